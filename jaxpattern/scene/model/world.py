"""The part of a scene that every link sees."""

import dataclasses
from typing import Any

from jaxpattern.patterns.model import STATIC, pytree
from jaxpattern.scene.model.equipment import JudgedPower


@pytree
class World:
    """What all the links of a scene share."""

    frequency_mhz: Any
    frequency_rounding: Any
    k_factor: Any
    key: Any
    path_loss: Any
    is_random: bool = dataclasses.field(metadata=STATIC)
    random_activity: bool = dataclasses.field(metadata=STATIC)
    loss_percentile: Any = 50.0
    earth_blocks: bool = dataclasses.field(default=False, metadata=STATIC)
    propagation: Any = None
    profile_points: int = dataclasses.field(default=0, metadata=STATIC)
    # A search over tunings takes each link's whole power, and applies the filters itself.
    ignores_spectra: bool = dataclasses.field(default=False, metadata=STATIC)
    judged_power: JudgedPower = dataclasses.field(default="peak", metadata=STATIC)
