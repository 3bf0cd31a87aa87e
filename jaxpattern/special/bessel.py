"""Bessel functions of the first kind: which series serves each order, and the rules for their derivatives."""

import math
from functools import partial
from typing import Any, TypeGuard

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import gammaln

from jaxpattern.quantities import magnitudes
from jaxpattern.special.bessel_series import Pair, chosen_series, real_series, whole_series
from jaxpattern.special.coefficients import LAMBDA_NEAR
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import Numbers, common_floats

MAX_ORDER = 8
# That of a dish with the steepest tabled taper.
_HIGHEST_CHOSEN = 5


def bessel_lambda(order: Numbers, x: Numbers) -> Array:
    """The normalised Bessel function Λᵥ(x) = Γ(ν + 1)·(2/x)^ν·Jᵥ(x), which is the field of a dish.

    Args:
        order: ν, any real number from 0 to 8. A Python integer compiles only its own, faster formula.
            A traced order out of range gives NaN.
        x: Real numbers, which broadcast against the order.

    Returns:
        Λᵥ(x), which is 1 at 0 and even in x. It is differentiable in both arguments.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.special.bessel_lambda(0.5, 1.0)), 5)  # sin(x)/x
        0.84147
    """
    order, x = _checked_arguments(order, x)
    return _lambda(order, x)


def bessel_j(order: Numbers, x: Numbers) -> Array:
    """The Bessel function of the first kind, Jᵥ(x).

    Args:
        order: ν, any real number from 0 to 8. A Python integer compiles only its own, faster formula.
            A traced order out of range gives NaN.
        x: Real numbers, which broadcast against the order.

    Returns:
        Jᵥ(x), which is NaN for a fractional order and a negative x. It is differentiable in both arguments.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.special.bessel_j(1, 2.0)), 5)
        0.57672
    """
    order, x = _checked_arguments(order, x)
    return _whole_j(order, x) if isinstance(order, int) else _real_j(order, x)


def bessel_lambda_blend(order: int | Array, weight: Array, x: Array) -> Array:
    """weight·Λ₁(x) + (1 − weight)·Λᵥ(x), unchecked. An array of integer orders holds 1 to 5."""
    if isinstance(order, Array) and order.dtype.kind == "i":
        first, other = (_chosen_lambda(_HIGHEST_CHOSEN, each, x) for each in (jnp.ones_like(order), order))
        return weight * first + (1 - weight) * other
    return _sum((1, order), (weight, 1 - weight), x)


def _checked_arguments(order: Any, x: Numbers) -> tuple[int | Array, Array]:
    order, x = magnitudes({"order": order, "x": x}, "", "")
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


def _whole_lambda(order: int, x: Array) -> Array:
    return _whole_sum((order,), (jnp.ones((), x.dtype),), x)


_whole_sum = jax.custom_jvp(whole_series, nondiff_argnums=(0,))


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


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _chosen_lambda(highest: int, order: Array, x: Array) -> Array:
    """Λ of whole orders up to `highest` that are known only at run time, from one short formula."""
    return chosen_series(order, x) if _has_series(highest, x) else _real_lambda(order.astype(x.dtype), x)


@_chosen_lambda.defjvp
def _chosen_lambda_jvp(highest: int, primals: Pair, tangents: Pair) -> Pair:
    order, x = primals
    slope = -x * _chosen_lambda(highest + 1, order + 1, x) / (2 * order + 2).astype(x.dtype)
    return _chosen_lambda(highest, order, x), slope * tangents[1]


_real_lambda = jax.custom_jvp(real_series)


@partial(_real_lambda.defjvp, symbolic_zeros=True)
def _real_lambda_jvp(primals: tuple[Array, Array], tangents: tuple[Any, Any]) -> tuple[Array, Array]:
    (order, x), (d_order, d_x) = primals, tangents
    if isinstance(d_order, SymbolicZero):
        return _real_lambda(order, x), _slope(order, x) * d_x
    # The derivative in the order has no closed form, so it is that of the series.
    value, rate = jax.jvp(lambda order: real_series(order, x), (order,), (jnp.ones_like(order),))
    return value, rate * d_order + (0 if isinstance(d_x, SymbolicZero) else _slope(order, x) * d_x)
