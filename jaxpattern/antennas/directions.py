"""Directions in an antenna's own frame: x to the right, y up and z along its boresight."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.patterns.model import AntennaModel
from jaxpattern.special.numerics import angle_from
from jaxpattern.special.trig import atan2_deg, cos_deg, sin_deg

# Far below any beam's width, and far enough above zero that its cube does not vanish.
_BESIDE_AXIS = {"float32": 1e-10, "float64": 1e-20}


def folded(azimuth: Array, elevation: Array) -> tuple[Array, Array]:
    """The same direction with its azimuth within ±180° and its elevation within ±90°."""
    zero = jnp.zeros((), azimuth.dtype)
    elevation = angle_from(zero, elevation)
    is_over_pole = jnp.abs(elevation) > 90
    azimuth = angle_from(jnp.where(is_over_pole, 180, zero), azimuth)
    return azimuth, jnp.where(is_over_pole, jnp.copysign(180, elevation) - elevation, elevation)


def gain_toward(antenna: Any, *angles: Array) -> Array:
    """A nested antenna's gain. Models wrap angles themselves, but a user's function may not."""
    return antenna(*(angles if isinstance(antenna, AntennaModel) else folded(*angles)))


def unit_vector(azimuth: Array, elevation: Array) -> tuple[Array, Array, Array]:
    """x, y and z of a direction. x and y are the sin θ·cos φ and sin θ·sin φ of eqs 52 and 53."""
    level = cos_deg(elevation)
    return level * sin_deg(azimuth), sin_deg(elevation), level * cos_deg(azimuth)


def off_axis(x: Array, y: Array, z: Array) -> Array:
    """ψ, the angle of a unit vector from the boresight, in degrees.

    ψ itself is a cone at 0. Rounding its tip lets a smooth beam keep its true slope and curvature there.
    """
    return atan2_deg(jnp.sqrt(x * x + y * y + _BESIDE_AXIS[x.dtype.name] ** 2), z)
