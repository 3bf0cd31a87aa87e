"""The few functions that the Recommendations' formulas are written in."""

import math

import jax.numpy as jnp
from jax import Array


def log10(x: Array) -> Array:
    """The common logarithm. XLA's own is used, as it would copy a polynomial into dozens of small kernels."""
    return jnp.log(x) * (1 / math.log(10))


def exp10(x: Array) -> Array:
    """10 to the power x."""
    return jnp.exp(x * math.log(10))


def soft_maximum(first: Array, second: Array, width: float) -> Array:
    """width·ln(exp(first/width) + exp(second/width)), without the overflow of that form."""
    is_first = first >= second
    larger, gap = jnp.where(is_first, first, second), jnp.where(is_first, first - second, second - first)
    return larger + width * jnp.log(1 + jnp.exp(-gap / width))


def knife_edge_db(nu: Array) -> Array:
    """J(ν), the loss of one knife edge: eq. 13 of P.452, which P.2108 uses too."""
    shifted = jnp.maximum(nu, -0.78) - 0.1
    return jnp.where(nu <= -0.78, 0, 6.9 + 20 * log10(jnp.sqrt(shifted**2 + 1) + shifted))
