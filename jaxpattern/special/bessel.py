"""Bessel functions Jᵥ, and Λᵥ(x) = Γ(ν + 1)·(2/x)ᵛ·Jᵥ(x), the pattern of a circular aperture.

Near zero Λ is summed and J follows from it; far from zero it is the other way round. A Python integer
order gets straight-line code that fuses into its caller. Any other order gets short loops, which compile fast.
"""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from jaxpattern.special.coefficients import HANKEL_FROM
from jaxpattern.special.hankel import ASYMPTOTIC_FROM, real_order_j, whole_order_j
from jaxpattern.special.polynomial import Numbers, common_floats, horner

MAX_ORDER = 8
# Half the number of orders that Miller's recurrence descends: J of the top one is negligible.
_MILLER_PAIRS = {"float32": 14, "float64": 25}


def bessel_j(order: Numbers, x: Numbers) -> jax.Array:
    """The Bessel function of the first kind, Jᵥ(x), differentiable in both arguments, which broadcast.

    The order is any real number from 0 to 8; a Python `int` is fastest. Outside that range a concrete order
    raises `ValueError` and a traced one gives NaN. So does a negative x with a fractional order give NaN.

    >>> round(float(bessel_j(1, 2.0)), 5)
    0.57672
    """
    _check_order(order)
    if isinstance(order, int | np.integer):
        return _whole_j(int(order), *common_floats(x))
    return _checked_real_j(*common_floats(order, x))


def bessel_lambda(order: Numbers, x: Numbers) -> jax.Array:
    """Λᵥ(x) = Γ(ν + 1)·(2/x)ᵛ·Jᵥ(x), which is even in x and 1 at x = 0. Orders are as in `bessel_j`.

    >>> bessel_lambda(2.5, [0, 3]).round(3)
    Array([1.   , 0.498], dtype=float32)
    """
    _check_order(order)
    if isinstance(order, int | np.integer):
        return _whole_lambda(int(order), *common_floats(x))
    return _checked_real_lambda(*common_floats(order, x))


def bessel_lambda_blend(order: Numbers, weight: Numbers, x: Numbers) -> jax.Array:
    """weight·Λ₁(x) + (1 − weight)·Λᵥ(x): the pattern of a tapered circular aperture on a pedestal.

    With a Python `int` order, both terms come from one evaluation of J₀ and J₁.
    """
    _check_order(order)
    if isinstance(order, int | np.integer):
        return _whole_blend(int(order), *common_floats(weight, x))
    return _real_blend(*common_floats(order, weight, x))


def _check_order(order: Numbers) -> None:
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(order)):
        return
    orders = np.asarray(order)
    outside = orders[(orders < 0) | (orders > MAX_ORDER)]
    if outside.size:
        raise ValueError(f"Bessel order {outside[0]:g} is out of range: pass an order from 0 to {MAX_ORDER}")


def _series_limit(order: int, x: jax.Array) -> float:
    """Where the power series hands over: before it cancels badly, and after upward recurrence is stable."""
    start = HANKEL_FROM[x.dtype.name]
    return start + (2.4 * (math.sqrt(order + 1) - 1) if x.dtype == jnp.float32 else order / 2)


def _lambda_series(order: int, x: jax.Array) -> jax.Array:
    """Λₙ(x) by its power series in (x/2)², with x held at the series' limit."""
    limit = _series_limit(order, x) ** 2 / 4
    coefficients = [1.0]
    while abs(coefficients[-1]) * limit ** (k := len(coefficients)) > float(jnp.finfo(x.dtype).eps) * k * k:
        coefficients.append(-coefficients[-1] / (k * (k + order)))
    return horner(coefficients, jnp.minimum(0.25 * x * x, limit))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@partial(jax.jit, static_argnums=0)
def _whole_lambda(order: int, x: jax.Array) -> jax.Array:
    # The same bound for every order lets the compiler share J₀ and J₁ between them.
    far = jnp.maximum(jnp.abs(x), HANKEL_FROM[x.dtype.name])
    large = float(math.factorial(order) * 2**order) * (1 / far) ** order * whole_order_j(order, far)
    return jnp.where(jnp.abs(x) < _series_limit(order, x), _lambda_series(order, x), large)


@_whole_lambda.defjvp
def _whole_lambda_jvp(
    order: int, primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    (x,), (dx,) = primals, tangents
    return _whole_lambda(order, x), x * _whole_lambda(order + 1, x) * (-0.5 / (order + 1)) * dx


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@partial(jax.jit, static_argnums=0)
def _whole_j(order: int, x: jax.Array) -> jax.Array:
    near = jnp.abs(x) < _series_limit(order, x)
    small = jnp.where(near, 0.5 * x, 0) ** order * (1 / math.factorial(order)) * _lambda_series(order, x)
    large = whole_order_j(order, jnp.maximum(jnp.abs(x), HANKEL_FROM[x.dtype.name]))
    return jnp.where(near, small, jnp.sign(x) * large if order % 2 else large)


@_whole_j.defjvp
def _whole_j_jvp(
    order: int, primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    (x,), (dx,) = primals, tangents
    slope = 0.5 * (_whole_j(order - 1, x) - _whole_j(order + 1, x)) if order else -_whole_j(1, x)
    return _whole_j(order, x), slope * dx


def _lambda_miller(order: jax.Array, x: jax.Array) -> jax.Array:
    """Λᵥ(x) for |x| ≤ `ASYMPTOTIC_FROM`, by downward recurrence from an arbitrary start.

    With q = (x/2)², Λᵥ₋₁ = Λᵥ − q·Λᵥ₊₁/(ν(ν + 1)). Neumann's sum Σ Γ(ν + k)/(k!·Γ(ν + 2k))·qᵏ·Λᵥ₊₂ₖ = 1
    fixes the scale. The power series would lose eight digits to cancellation over this range.
    """
    q = 0.25 * x * x

    def descend(state: tuple[jax.Array, ...], k: jax.Array) -> tuple[tuple[jax.Array, ...], None]:
        even, odd, total = state
        n = order + 2 * k
        odd = even - 1 / ((n + 2) * (n + 3)) * q * odd
        even = odd - 1 / ((n + 1) * (n + 2)) * q * even
        # (ν + k)/(ν + 2k), written so that it is 1 and not 0/0 at ν = k = 0.
        share = 1 - k / jnp.where(k == 0, 1, n)
        return (even, odd, even + share / ((k + 1) * (n + 1)) * q * total), None

    ones = jnp.ones_like(order * x)
    steps = jnp.arange(_MILLER_PAIRS[x.dtype.name], dtype=x.dtype)
    (value, _, total), _ = jax.lax.scan(descend, (ones, ones, ones), steps, reverse=True)
    return value / total


@jax.jit
def _real_lambda_value(order: jax.Array, x: jax.Array) -> jax.Array:
    limit = ASYMPTOTIC_FROM[x.dtype.name]
    near = jnp.abs(x) < limit
    far = jnp.where(near, limit, jnp.abs(x))
    large = jnp.exp(jax.lax.lgamma(order + 1) - order * jnp.log(0.5 * far)) * real_order_j(order, far)
    return jnp.where(near, _lambda_miller(order, jnp.where(near, x, 0)), large)


@jax.custom_jvp
def _real_lambda(order: jax.Array, x: jax.Array) -> jax.Array:
    return _real_lambda_value(order, x)


@partial(_real_lambda.defjvp, symbolic_zeros=True)
def _real_lambda_jvp(
    primals: tuple[jax.Array, jax.Array], tangents: tuple[jax.Array, jax.Array]
) -> tuple[jax.Array, jax.Array]:
    (order, x), (d_order, dx) = primals, tangents
    if isinstance(d_order, SymbolicZero):
        value = _real_lambda(order, x)
        tangent = jnp.zeros_like(value)
    else:
        # The slope in the order has no closed form. One forward pass finds it, whatever the number of
        # tangents, and leaves reverse mode no loop history to store.
        value, slope = jax.jvp(lambda nu: _real_lambda_value(nu, x), (order,), (jnp.ones_like(order),))
        tangent = slope * d_order
    if not isinstance(dx, SymbolicZero):
        tangent += x * _real_lambda(order + 1, x) * (-0.5 / (order + 1)) * dx
    return value, tangent


def _nan_outside_range(order: jax.Array) -> jax.Array:
    # A product, so that the derivatives are NaN too.
    return order * jnp.where((order >= 0) & (order <= MAX_ORDER), jnp.ones_like(order), jnp.nan)


@jax.jit
def _checked_real_lambda(order: jax.Array, x: jax.Array) -> jax.Array:
    return _real_lambda(_nan_outside_range(order), x)


def _power(base: jax.Array, exponent: jax.Array) -> jax.Array:
    """baseᵉˣᵖᵒⁿᵉⁿᵗ, whose derivatives at base 0 are finite for whole exponents, unlike `jnp.power`'s."""
    nearest = jnp.rint(exponent)
    whole = exponent == nearest
    # This factor is 1 where it is used, and is there to carry the slope in the exponent.
    carrier = jnp.exp((exponent - nearest) * jnp.log(jnp.where(base == 0, 1, jnp.abs(base))))
    repeated = jax.lax.pow(*jnp.broadcast_arrays(base, nearest.astype(jnp.int32)))
    return jnp.where(whole, repeated * carrier, jnp.where(whole, 1, base) ** exponent)


@jax.jit
def _checked_real_j(order: jax.Array, x: jax.Array) -> jax.Array:
    order = _nan_outside_range(order)
    limit = ASYMPTOTIC_FROM[x.dtype.name]
    near = jnp.abs(x) < limit
    close = jnp.where(near, x, 1)
    small = _power(0.5 * close, order) * jnp.exp(-jax.lax.lgamma(order + 1)) * _lambda_miller(order, close)
    reflection = jnp.where(order % 1 == 0, 1 - 2 * (jax.lax.stop_gradient(order) % 2), jnp.nan)
    large = jnp.where(x < 0, reflection, 1) * real_order_j(order, jnp.where(near, limit, jnp.abs(x)))
    return jnp.where(near, small, large)


@partial(jax.jit, static_argnums=0)
def _whole_blend(order: int, weight: jax.Array, x: jax.Array) -> jax.Array:
    tapered = _whole_lambda(order, x)
    return tapered + weight * (_whole_lambda(1, x) - tapered)


@jax.jit
def _real_blend(order: jax.Array, weight: jax.Array, x: jax.Array) -> jax.Array:
    tapered = _checked_real_lambda(order, x)
    return tapered + weight * (_whole_lambda(1, x) - tapered)
