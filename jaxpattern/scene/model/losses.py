"""The checks that a scene's stations suit its propagation model and their own clutter and buildings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxpattern.patterns.checks import Limit
from jaxpattern.propagation import P452, buildings, clutter
from jaxpattern.propagation.clear_air.api import LIMITS
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.stations import Stations
from jaxpattern.special.numerics import is_traced

_CLUTTER_LIMITS = {"p2108": clutter.TERRESTRIAL_LIMITS, "p2108_slant": clutter.SLANT_LIMITS}


def check_propagation(model: Any, path_loss: Any, earth_blocks: bool, groups: Sequence[Stations]) -> None:
    """Raise unless the scene has one kind of propagation, and its stations can use it."""
    given = {
        "propagation": model is not None,
        "path_loss": path_loss is not None,
        "earth_blocks": earth_blocks,
    }
    if len(kinds := [name for name, is_given in given.items() if is_given]) > 1:
        raise SceneError(f"give either {kinds[0]} or {kinds[1]}: each decides the paths' losses", kinds[1])
    if model is None:
        return
    if not isinstance(model, P452):
        raise SceneError(
            f"propagation = {model!r:.40} is not a propagation.P452; your own function goes in path_loss",
            "propagation",
        )
    if not groups[0].has("lat_deg"):
        raise SceneError("P.452 needs stations placed by lat_deg and lon_deg, not in metres", "propagation")
    for group in groups:
        key = "height_m" if group.has("height_m") else "altitude_m"
        lowest = np.inf if is_traced(group.values[key]) else np.min(group.values[key])
        if lowest <= 0 and (key == "height_m" or model.terrain is None):
            raise SceneError(
                f"a {group.role} has {key} = {lowest:g}, but P.452 needs antennas above the ground"
            )


def check_frequencies(
    model: P452 | None, frequency_mhz: Any, sources: Sequence[Stations], victims: Sequence[Stations]
) -> None:
    """Raise if a transmitter's frequency is outside the range of a model that its paths go through."""
    for group in sources:
        frequency = group.values.get("frequency_mhz", frequency_mhz)
        for limit in () if is_traced(frequency) else _frequency_limits(model, (group, *victims)):
            for refused in np.extract(~limit.is_allowed(np.asarray(frequency)), frequency)[:1]:
                raise SceneError(
                    f"frequency_mhz = {refused:g} is out of range: {limit.remedy}", "frequency_mhz"
                )


def _frequency_limits(model: P452 | None, groups: Sequence[Stations]) -> Iterator[Limit]:
    if model is not None:
        yield LIMITS["frequency_mhz"]
    for group in groups:
        if group.clutter:
            yield _CLUTTER_LIMITS[group.clutter]["frequency_mhz"]
        if group.building:
            yield buildings.LIMITS["frequency_mhz"]
