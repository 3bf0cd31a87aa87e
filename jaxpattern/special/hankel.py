"""Jᵥ(x) for large x in Hankel's form, √(2/πx)·(P·cos χ − Q·sin χ) with χ = x − (2ν + 1)π/4 (DLMF 10.17.3)."""

import math

import jax
import jax.numpy as jnp

from jaxpattern.special.coefficients import HANKEL_P0, HANKEL_P1, HANKEL_Q0, HANKEL_Q1
from jaxpattern.special.polynomial import horner
from jaxpattern.special.trig import cospi, sinpi

# π in two parts. The first is so short that its product with a count of half-turns is exact.
_PI_PARTS = {
    "float32": (3.140625, 9.676535897932385e-4),
    "float64": (3.1415927410125732, -8.742278000372486e-8),
}
# Pairs of terms of the asymptotic series: enough from `ASYMPTOTIC_FROM` upward, for orders up to 10.
_TERM_PAIRS = {"float32": 5, "float64": 10}
ASYMPTOTIC_FROM = {"float32": 12.0, "float64": 20.0}


def _half_turns(x: jax.Array) -> jax.Array:
    """x/π less a whole number of turns. Plain division would lose three digits at x = 2000."""
    high, low = _PI_PARTS[x.dtype.name]
    whole = 2 * jnp.rint(x * (0.5 / math.pi))
    return (x - whole * high - whole * low) * (1 / math.pi)


def whole_order_j(order: int, x: jax.Array) -> jax.Array:
    """Jₙ(x) from J₀ and J₁ by upward recurrence: for x ≥ `HANKEL_FROM`, and not much below n."""
    dtype = x.dtype.name
    phase = _half_turns(x) - 0.25
    sine, cosine = sinpi(phase), cospi(phase)
    inverse = 1 / x
    p0, q0, p1, q1 = (
        horner(c[dtype], inverse * inverse) for c in (HANKEL_P0, HANKEL_Q0, HANKEL_P1, HANKEL_Q1)
    )
    this, following = p0 * cosine - q0 * inverse * sine, p1 * sine + q1 * inverse * cosine
    for n in range(1, order + 1):
        this, following = following, 2 * n * inverse * following - this
    return jnp.sqrt(2 / math.pi * inverse) * this


def real_order_j(order: jax.Array, x: jax.Array) -> jax.Array:
    """Jᵥ(x) by the asymptotic series, for x ≥ `ASYMPTOTIC_FROM`."""
    inverse = 1 / x

    def ratio(k: jax.Array | int) -> jax.Array:
        """Term k of the series over term k − 1, less their powers of x."""
        return (order * order - (k - 0.5) ** 2) * (0.5 / k)

    def nest(sums: tuple[jax.Array, jax.Array], k: jax.Array) -> tuple[tuple[jax.Array, jax.Array], None]:
        p, q = sums
        shared = ratio(k) * (inverse * inverse)
        return (1 - ratio(k - 1) * shared * p, 1 - ratio(k + 1) * shared * q), None

    ones = jnp.ones_like(order * x)
    evens = jnp.arange(2, 2 * _TERM_PAIRS[x.dtype.name], 2, dtype=x.dtype)
    (p, q), _ = jax.lax.scan(nest, (ones, ones), evens, reverse=True)
    phase = _half_turns(x) - (0.5 * order + 0.25)
    return jnp.sqrt(2 / math.pi * inverse) * (p * cospi(phase) - ratio(1) * inverse * q * sinpi(phase))
