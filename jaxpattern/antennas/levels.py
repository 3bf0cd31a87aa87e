"""From a level below the peak to a gain."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.patterns import checks


def in_dbi(level: Array, gain: Any, floor: Any) -> Array:
    """``level`` held above ``floor``, which may be None, and raised by the peak ``gain``."""
    if floor is not None:
        level = jnp.maximum(level, checks.decibels_down(floor).astype(level.dtype))
    return level + jnp.asarray(gain, level.dtype)
