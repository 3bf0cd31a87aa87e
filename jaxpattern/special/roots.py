"""Roots and maxima of elementwise functions, by repeated grids, with implicit derivatives.

Grids find the *first* root or the *highest* maximum where Newton's method finds any, and they need one
copy of the function in the compiled program. The limits carry the shape of the function's parameters,
and a grid is a new leading axis.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

Function = Callable[[Array], Array]
Chooser = Callable[[Array], tuple[Array, Array]]

_INTERVALS = 1024


def zoom(f: Function, low: Array, high: Array, choose: Chooser) -> tuple[Array, Array]:
    """Narrow [low, high] to a point, with no derivative.

    `choose` maps the values on a grid to the index to close in on and a flag. The flag of the first,
    widest grid is returned with the point.
    """
    low, high = lax.stop_gradient(tuple(jnp.broadcast_arrays(low, high)))
    steps = jnp.arange(_INTERVALS + 1, dtype=low.dtype).reshape(-1, *[1] * low.ndim)

    def narrow(bracket: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        start, stop = bracket
        step = (stop - start) / _INTERVALS
        index, flag = choose(lax.stop_gradient(f(start + step * steps)))
        point = start + step * index.astype(step.dtype)
        return (jnp.maximum(point - step, low), jnp.minimum(point + step, high)), (point, flag)

    _, (points, flags) = lax.scan(narrow, (low, high), length=6 if low.dtype == jnp.float64 else 3)
    return lax.stop_gradient(points[-1]), flags[0]


def choose_descent(values: Array) -> tuple[Array, Array]:
    """The first step from above zero to zero or below, and whether there is one."""
    # Not by comparing neighbours: XLA computes shifted copies apart, and their roundings can hide a step.
    is_above = values > 0
    index = lax.broadcasted_iota(jnp.int32, values.shape, 0)
    descends = (values <= 0) & (index > jnp.argmax(is_above, axis=0).astype(jnp.int32))
    return jnp.argmax(descends, axis=0), is_above.any(axis=0) & descends.any(axis=0)


def choose_crest(values: Array) -> tuple[Array, Array]:
    """The highest point that is reached by climbing, and whether there is one."""
    climbs = values[1:] > values[:-1]
    return jnp.argmax(jnp.where(climbs, values[1:], -jnp.inf), axis=0) + 1, climbs.any(axis=0)


def as_root(f: Function, root: Array) -> Array:
    """Give a known root of `f` its derivatives, of any order, in whatever `f` closes over."""

    def divide(linear: Function, y: Array) -> Array:
        gradient = linear(jnp.ones_like(y))
        return y / jnp.where(gradient == 0, jnp.inf, gradient)

    return lax.custom_root(f, root, lambda _, guess: guess, divide)


def slope(f: Function) -> Function:
    """The derivative of an elementwise function."""
    return lambda x: jax.jvp(f, (x,), (jnp.ones_like(x),))[1]


def first_descent(f: Function, low: Array, high: Array) -> tuple[Array, Array]:
    """Where `f` first falls through zero on [low, high], and whether it does."""
    root, found = zoom(f, low, high, choose_descent)
    return as_root(f, root), found


def is_on_limit(point: Array, high: Array) -> Array:
    """Whether a search ended on its positive upper limit."""
    return point >= high * (1 - 1e-6)


def highest_crest(f: Function, low: Array, high: Array) -> tuple[Array, Array]:
    """Where `f` has its highest maximum past its first fall from `low`, and whether it has one."""
    point, found = zoom(f, low, high, choose_crest)
    return jnp.where(is_on_limit(point, high), high, as_root(slope(f), point)), found
