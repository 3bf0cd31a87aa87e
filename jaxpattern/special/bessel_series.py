"""The series for Λᵥ(x) = Γ(ν + 1)·(2/x)^ν·Jᵥ(x).

A whole order takes a Chebyshev series near zero. A real one takes the power series at a higher order and
recurs downward. Far out, both take Hankel's series at the two lowest orders and recur upward. Each
recurrence runs in the direction that is stable in its range.
"""

import math
from functools import partial
from itertools import zip_longest
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxpattern.special.coefficients import BESSEL_SPLIT, HANKEL, LAMBDA_NEAR
from jaxpattern.special.polynomial import polynomial
from jaxpattern.special.trig import cospi, sinpi

Pair = tuple[Array, Array]

# Each derivative in x raises the order by one.
_MAX_INTERNAL_ORDER = 12
_REAL_SPLIT = 16
_ORDER_LIFT = 40
_POWER_TERMS = 20
_HANKEL_TERMS = 10
# 2π in three parts, the first two so short that their whole multiples are exact in float32.
_TURN = (6.28125, 0.0019350051879882812, 3.0199159819567527e-07)


@partial(jax.jit, static_argnums=0)
def whole_series(orders: tuple[int, ...], weights: tuple[Array, ...], x: Array) -> Array:
    """Σ weight·Λ(x) over whole orders, for the price of one: they share each series."""
    x = jnp.abs(x)
    rows = zip_longest(*(LAMBDA_NEAR[x.dtype.name][order] for order in orders), fillvalue=0.0)
    blended = [sum(weight * term for weight, term in zip(weights, row, strict=True)) for row in rows]
    far_terms = _far_lambdas(max(orders), x)
    far = sum(weight * far_terms[order] for order, weight in zip(orders, weights, strict=True))
    return _joined(blended, far, x)


@jax.jit
def chosen_series(order: Array, x: Array) -> Array:
    """Λ of integer orders that are known only at run time."""
    x, table = jnp.abs(x), LAMBDA_NEAR[x.dtype.name]
    near_series = jnp.asarray(list(zip_longest(*table, fillvalue=0.0)), x.dtype)[:, order]
    order, x = jnp.broadcast_arrays(order, x)
    return _joined(list(near_series), lax.select_n(order, *_far_lambdas(len(table) - 1, x)), x)


@jax.jit
def real_series(order: Array, x: Array) -> Array:
    """Λ of real orders."""
    is_near = jnp.abs(x) < _REAL_SPLIT
    near = _recur_downward(order, jnp.where(is_near, x, 0))
    return jnp.where(is_near, near, _recur_upward(order, jnp.where(is_near, _REAL_SPLIT, jnp.abs(x))))


def _joined(near_series: Any, far: Any, x: Array) -> Array:
    return jnp.where(x < BESSEL_SPLIT, polynomial(near_series, x * x * (2 / BESSEL_SPLIT**2) - 1), far)


def _far_lambdas(highest: int, x: Array) -> list[Array]:
    """Λ₀, Λ₁ and so on, above the split."""
    # XLA splits a fused loop at a square root that is used twice, but not at rsqrt. Yet in float64 rsqrt is
    # a scalar call, which costs far more than the split.
    root = lax.rsqrt(x) if x.dtype == jnp.float32 else jnp.sqrt(1 / x)
    inverse = root * root
    p0, q0, p1, q1 = (polynomial(series, (BESSEL_SPLIT * inverse) ** 2) for series in HANKEL[x.dtype.name])
    phase = _half_turns(x) - 0.25
    sine, cosine = sinpi(phase), cospi(phase)
    size = math.sqrt(2 / math.pi) * root
    terms = [
        size * (p0 * cosine - q0 * inverse * sine),
        2 * size * inverse * (p1 * sine + q1 * inverse * cosine),
    ]
    square = inverse * inverse
    for k in range(1, highest):
        terms.append(4 * k * (k + 1) * square * (terms[-1] - terms[-2]))
    return terms


def _half_turns(x: Array) -> Array:
    """x/π less whole turns, which come off first so that a large x keeps its phase."""
    turns = jnp.round(x * (0.5 / math.pi))
    for part in _TURN:
        x = x - turns * part
    return x * (1 / math.pi)


def _recur_downward(order: Array, x: Array) -> Array:
    quarter_square, top = x * x / 4, order + _ORDER_LIFT

    def add_term(pair: Pair, k: Array) -> tuple[Pair, None]:
        step = quarter_square / k
        return (1 - step * pair[0] / (top + k), 1 - step * pair[1] / (top + k + 1)), None

    def lower(pair: Pair, lift: Array) -> tuple[Pair, None]:
        return (pair[0] - quarter_square * pair[1] / ((order + lift) * (order + lift + 1)), pair[0]), None

    one = jnp.ones(jnp.broadcast_shapes(order.shape, x.shape), x.dtype)
    pair, _ = lax.scan(add_term, (one, one), jnp.arange(_POWER_TERMS, 0, -1, dtype=x.dtype))
    return lax.scan(lower, pair, jnp.arange(_ORDER_LIFT, 0, -1, dtype=x.dtype))[0][0]


def _recur_upward(order: Array, x: Array) -> Array:
    order, x = jnp.broadcast_arrays(order, x)
    steps = lax.stop_gradient(jnp.floor(order))
    base = order - steps
    lowest = jnp.stack([base, base + 1])
    mu, w = 4 * lowest**2, 1 / (8 * x)

    def add_term(pair: Pair, k: Array) -> tuple[Pair, None]:
        a, b, c = ((mu - (2 * j - 1) ** 2) * w / j for j in (2 * k - 1, 2 * k, 2 * k + 1))
        return (1 - a * b * pair[0], 1 - b * c * pair[1]), None

    def raise_order(pair: Pair, k: Array) -> tuple[Pair, None]:
        higher = 2 * (base + k) / x * pair[1] - pair[0]
        return (jnp.where(k <= steps, pair[1], pair[0]), jnp.where(k <= steps, higher, pair[1])), None

    one = jnp.ones_like(mu)
    (p, q), _ = lax.scan(add_term, (one, one), jnp.arange(_HANKEL_TERMS, 0, -1, dtype=x.dtype))
    phase = _half_turns(x) - 0.25 - lowest / 2
    waves = p * cospi(phase) - q * (mu - 1) * w * sinpi(phase)
    counts = jnp.arange(1, _MAX_INTERNAL_ORDER + 1, dtype=x.dtype)
    (wave, _), _ = lax.scan(raise_order, (waves[0], waves[1]), counts)
    return wave * jnp.exp(gammaln(order + 1) + (order + 0.5) * jnp.log(2 / x)) / math.sqrt(math.pi)
