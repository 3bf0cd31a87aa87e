"""Cheap reverse-mode derivatives for long elementwise formulas."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def pointwise(function: Callable[..., Array], *arguments: Any) -> Array:
    """``function(*arguments)``, where each argument is None or an array that just broadcasts.

    Reverse mode would store dozens of its intermediate arrays. This stores one partial derivative for each
    argument instead, which forward mode finds in one fused loop. ``function`` must close over no tracer.
    """
    return function(*arguments)


@partial(pointwise.defjvp, symbolic_zeros=True)
def _pointwise_jvp(function: Callable[..., Array], primals: Any, tangents: Any) -> tuple[Array, Array]:
    def partial_derivative(index: int) -> Array:
        def varied(argument: Array) -> Array:
            return function(*primals[:index], argument, *primals[index + 1 :])

        return jax.jvp(varied, (primals[index],), (jnp.ones_like(primals[index]),))[1]

    value = function(*primals)
    change = jnp.zeros_like(value)
    for index, tangent in enumerate(tangents):
        if (
            tangent is not None
            and not isinstance(tangent, SymbolicZero)
            and tangent.dtype != jax.dtypes.float0
        ):
            change += partial_derivative(index) * tangent
    return value, change
