"""Small guarded helpers shared by the kernels."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxpattern.special.logarithm import log
from jaxpattern.special.polynomial import common_floats

DB_PER_NEPER = 20 / math.log(10)
HALF_POWER_DB = 10 * math.log10(2)


def is_traced(value: Any) -> bool:
    """Whether the value, or any item of it, is known only at run time."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def as_float(x: Any) -> Array:
    """`x` as a float array: floats keep their type, and integers and lists take the default one."""
    (x,) = common_floats(x)
    return x


def magnitude(x: Array) -> Array:
    """|x|, held just above zero so that its logarithm and two derivatives of that stay finite."""
    least = float(jnp.finfo(x.dtype).tiny) ** 0.45
    return jnp.where(jnp.abs(x) < least, least, jnp.abs(x))


def field_db(field: Array) -> Array:
    """20·log10|field|, finite on an exact null."""
    return DB_PER_NEPER * log(magnitude(field))


def nan_unless(valid: Array, x: Array) -> Array:
    """`x` where valid, else NaN. It multiplies, so that the gradient is NaN there too."""
    return x * jnp.where(valid, jnp.ones((), x.dtype), jnp.nan)


def angle_from(reference: Array, angle: Array) -> Array:
    """`angle − reference` in degrees, wrapped to ±180."""
    reference = reference - 360 * jnp.round(reference / 360)
    # Whole turns come off before the subtraction, where removing them loses no digits.
    return (angle - 360 * jnp.round((angle - reference) / 360)) - reference


def power_db(power: Array) -> Array:
    """10·log10(power), finite on an exact null."""
    return DB_PER_NEPER / 2 * log(magnitude(power))


def from_db(level: Array) -> Array:
    """The linear power of a level in dB."""
    return jnp.exp(level * (2 / DB_PER_NEPER))
