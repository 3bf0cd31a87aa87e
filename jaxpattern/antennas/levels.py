"""From a level below the peak to a gain, and whether that gain was ever given."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.model import Model


class _NotGiven(float):
    def __repr__(self) -> str:
        return "0.0"


NO_GAIN = _NotGiven(-0.0)
"""The default gain of an antenna made of cuts.

It adds as 0 dBi, and its sign tells it from a stated 0, even in a stack of models or another process.
"""

NO_GAIN_REMEDY = (
    "has no gain, so its peak is 0 dBi: cuts give only its shape. "
    "Set gain in dBi, or gain = 0 if that is meant"
)


def lacks_gain(antenna: Any) -> Any:
    """Whether a concrete antenna, or each of a stack of them, was made with `NO_GAIN`."""
    gain = np.asarray(vars(antenna).get("gain", 0.0) if isinstance(antenna, Model) else 0.0)
    return (gain == 0) & np.signbit(gain)


def level_unit(antenna: Any) -> str:
    """The unit of a concrete antenna's levels: "dBi", or "dB" from the peak if it was given no gain."""
    return "dB" if lacks_gain(antenna).all() else "dBi"


def in_dbi(level: Array, gain: Any, floor: Any) -> Array:
    """`level` held above `floor`, which may be None, and raised by the peak `gain`."""
    if floor is not None:
        level = jnp.maximum(level, checks.decibels_down(floor).astype(level.dtype))
    return level + jnp.asarray(gain, level.dtype)
