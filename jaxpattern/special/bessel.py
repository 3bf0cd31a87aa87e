"""Bessel functions of the first kind, by series.

A whole order takes a Chebyshev series near zero. A real one takes the power series at a higher order and
recurs downward. Far out, both take Hankel's series at the two lowest orders and recur upward. Each
recurrence runs in the direction that is stable in its range.
"""

import math
from functools import partial
from itertools import zip_longest
from typing import Any, TypeGuard

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import gammaln

from jaxpattern.special.coefficients import BESSEL_SPLIT, HANKEL, LAMBDA_NEAR
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import Numbers, common_floats, polynomial
from jaxpattern.special.trig import cospi, sinpi

Pair = tuple[Array, Array]

MAX_ORDER = 8
# Each derivative in x raises the order by one.
_MAX_INTERNAL_ORDER = 12
_REAL_SPLIT = 16
_ORDER_LIFT = 40
_POWER_TERMS = 20
_HANKEL_TERMS = 10
# 2π in three parts, the first two so short that their whole multiples are exact in float32.
_TURN = (6.28125, 0.0019350051879882812, 3.0199159819567527e-07)


def bessel_lambda(order: Numbers, x: Numbers) -> Array:
    """Λᵥ(x) = Γ(ν + 1)·(2/x)^ν·Jᵥ(x), which is 1 at 0 and even in x.

    The order is any real number from 0 to 8; it broadcasts and differentiates. A Python integer compiles
    only its own, faster formula. A traced order out of range gives NaN.

    >>> round(float(bessel_lambda(0.5, 1.0)), 5)  # sin(x)/x
    0.84147
    """
    order, x = _prepare(order, x)
    return _lambda(order, x)


def bessel_j(order: Numbers, x: Numbers) -> Array:
    """Jᵥ(x), for orders as in :func:`bessel_lambda`. A fractional order gives NaN for x < 0.

    >>> round(float(bessel_j(1, 2.0)), 5)
    0.57672
    """
    order, x = _prepare(order, x)
    return _whole_j(order, x) if isinstance(order, int) else _real_j(order, x)


def bessel_lambda_blend(order: int | Array, weight: Array, x: Array) -> Array:
    """weight·Λ₁(x) + (1 − weight)·Λᵥ(x), unchecked."""
    return _sum((1, order), (weight, 1 - weight), x)


def _prepare(order: Any, x: Numbers) -> tuple[int | Array, Array]:
    if not is_traced(order):
        values = np.asarray(order)
        refused = (values < 0) | (values > MAX_ORDER)
        if refused.any():
            raise ValueError(f"order={values[refused][0]:g} is out of range: give 0 to {MAX_ORDER}")
    (x,) = common_floats(x)
    if isinstance(order, int | np.integer):
        return int(order), x
    order = jnp.asarray(order, x.dtype)
    return order * jnp.where((order >= 0) & (order <= MAX_ORDER), jnp.ones_like(order), jnp.nan), x


def _has_series(order: int | Array, x: Array) -> TypeGuard[int]:
    return isinstance(order, int) and order < len(LAMBDA_NEAR[x.dtype.name])


def _sum(orders: tuple[Any, ...], weights: tuple[Array, ...], x: Array) -> Array:
    if all(_has_series(order, x) for order in orders):
        return _whole_sum(orders, weights, x)
    terms = [weight * _lambda(order, x) for order, weight in zip(orders, weights, strict=True)]
    return sum(terms[1:], terms[0])


def _lambda(order: int | Array, x: Array) -> Array:
    if _has_series(order, x):
        return _whole_lambda(order, x)
    return _real_lambda(jnp.asarray(order, x.dtype), x)


def _slope(order: int | Array, x: Array) -> Array:
    return -x * _lambda(order + 1, x) / (2 * order + 2)


@partial(jax.jit, static_argnums=0)
def _whole_j(order: int, x: Array) -> Array:
    # Dividing first keeps a high power of x within float32.
    return _whole_lambda(order, x) * (x / (2 * math.factorial(order) ** (1 / max(order, 1)))) ** order


@jax.jit
def _real_j(order: Array, x: Array) -> Array:
    is_zero = x == 0
    size = jnp.where(is_zero, 1, jnp.abs(x))
    power = (size / 2) ** order * jnp.exp(-gammaln(order + 1))
    # Up to its curvature, (x/2)^ν/ν! at 0 is a polynomial for a whole order, and flat for a higher one.
    at_zero = jnp.select([order == 0, order == 1, order == 2], [jnp.ones_like(x), x / 2, x * x / 8], 0)
    is_whole = order == jnp.round(order)
    sign = jnp.where(x < 0, jnp.where(is_whole, 1 - 2 * (lax.stop_gradient(order) % 2), jnp.nan), 1)
    return _real_lambda(order, x) * jnp.where(is_zero, at_zero, sign * power)


def _half_turns(x: Array) -> Array:
    """x/π less whole turns, which come off first so that a large x keeps its phase."""
    turns = jnp.round(x * (0.5 / math.pi))
    for part in _TURN:
        x = x - turns * part
    return x * (1 / math.pi)


def _whole_lambda(order: int, x: Array) -> Array:
    return _whole_sum((order,), (jnp.ones((), x.dtype),), x)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@partial(jax.jit, static_argnums=0)
def _whole_sum(orders: tuple[int, ...], weights: tuple[Array, ...], x: Array) -> Array:
    """Σ weight·Λ(x) over whole orders, for the price of one: they share each series."""
    x = jnp.abs(x)
    rows = zip_longest(*(LAMBDA_NEAR[x.dtype.name][order] for order in orders), fillvalue=0.0)
    blended = [sum(weight * term for weight, term in zip(weights, row, strict=True)) for row in rows]
    near = polynomial(blended, x * x * (2 / BESSEL_SPLIT**2) - 1)

    # XLA splits a fused loop at a square root that is used twice, but not at rsqrt. Yet in float64 rsqrt is
    # a scalar call, which costs far more than the split.
    root = lax.rsqrt(x) if x.dtype == jnp.float32 else jnp.sqrt(1 / x)
    inverse = root * root
    p0, q0, p1, q1 = (polynomial(series, (BESSEL_SPLIT * inverse) ** 2) for series in HANKEL[x.dtype.name])
    phase = _half_turns(x) - 0.25
    sine, cosine = sinpi(phase), cospi(phase)
    waves = [p0 * cosine - q0 * inverse * sine, p1 * sine + q1 * inverse * cosine]
    for k in range(1, max(orders)):
        waves.append(2 * k * inverse * waves[-1] - waves[-2])
    far = sum(
        weight * math.factorial(order) * math.sqrt(2 / math.pi) * root * (2 * inverse) ** order * waves[order]
        for order, weight in zip(orders, weights, strict=True)
    )
    return jnp.where(x < BESSEL_SPLIT, near, far)


@partial(_whole_sum.defjvp, symbolic_zeros=True)
def _whole_sum_jvp(orders: tuple[int, ...], primals: Any, tangents: Any) -> tuple[Array, Array]:
    (weights, x), (d_weights, d_x) = primals, tangents
    value = _whole_sum(orders, weights, x)
    change = jnp.zeros_like(value)
    for order, d_weight in zip(orders, d_weights, strict=True):
        if not isinstance(d_weight, SymbolicZero):
            change += _whole_lambda(order, x) * d_weight
    if not isinstance(d_x, SymbolicZero):
        scaled = tuple(weight / (2 * order + 2) for order, weight in zip(orders, weights, strict=True))
        change -= x * _sum(tuple(order + 1 for order in orders), scaled, x) * d_x
    return value, change


@jax.jit
def _real_series(order: Array, x: Array) -> Array:
    is_near = jnp.abs(x) < _REAL_SPLIT
    near = _recur_downward(order, jnp.where(is_near, x, 0))
    return jnp.where(is_near, near, _recur_upward(order, jnp.where(is_near, _REAL_SPLIT, jnp.abs(x))))


_real_lambda = jax.custom_jvp(_real_series)


@partial(_real_lambda.defjvp, symbolic_zeros=True)
def _real_lambda_jvp(primals: tuple[Array, Array], tangents: tuple[Any, Any]) -> tuple[Array, Array]:
    (order, x), (d_order, d_x) = primals, tangents
    if isinstance(d_order, SymbolicZero):
        return _real_lambda(order, x), _slope(order, x) * d_x
    # The derivative in the order has no closed form, so it is that of the series.
    value, rate = jax.jvp(lambda order: _real_series(order, x), (order,), (jnp.ones_like(order),))
    return value, rate * d_order + (0 if isinstance(d_x, SymbolicZero) else _slope(order, x) * d_x)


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
