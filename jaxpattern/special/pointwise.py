"""Cheap reverse-mode derivatives for long elementwise formulas.

In each, the arguments are pytrees whose arrays just broadcast, and `function` closes over no tracer.
Leaves that are not JAX arrays stay as they are, so that they can choose a formula.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxpattern.special.fusion import together

Formula = Callable[..., Array]

# A gradient keeps about seven arrays, and past 32 MB the system hands them over afresh on each call.
_LARGEST_WHOLE_BYTES = 2**22
_BLOCK_BYTES = 2**20


def pointwise(function: Formula, *arguments: Any, one_loop: bool = False) -> Array:
    """`function(*arguments)`, of which reverse mode stores one partial derivative for each argument.

    It would otherwise store dozens of intermediate arrays. With `one_loop` the value and the partial
    derivatives share their work, but not their loop with anything else.
    """
    function, arrays = _of_arrays(function, arguments)
    return _pointwise(function, one_loop, *arrays)


def blockwise(function: Formula, x: Array, *parameters: Any) -> Array:
    """`function(x, *parameters)`, which a CPU differentiates a block at a time if `x` is large."""
    is_large = isinstance(x.size, int) and x.size * x.dtype.itemsize > _LARGEST_WHOLE_BYTES
    # A loop over blocks would gather an array that several devices share, and refuse one on a named axis.
    is_one_cpu = jax.default_backend() == "cpu" and jax.device_count() == 1
    is_plain = is_one_cpu and not any(jax.typeof(x).sharding.spec)
    if not (is_large and is_plain) or any(map(jnp.ndim, jax.tree.leaves(parameters))):
        return function(x, *parameters)
    function, arrays = _of_arrays(function, (x, *parameters))
    return _blockwise(function, *arrays)


def _of_arrays(function: Formula, arguments: Sequence[Any]) -> tuple[Formula, list[Array]]:
    """The function of its arguments' arrays alone, and those arrays."""
    leaves, structure = jax.tree.flatten(arguments)
    places = [index for index, leaf in enumerate(leaves) if isinstance(leaf, Array)]
    constants = [None if isinstance(leaf, Array) else leaf for leaf in leaves]

    def flat(*arrays: Array) -> Array:
        merged = _replaced(constants, dict(zip(places, arrays, strict=True)))
        return function(*jax.tree.unflatten(structure, merged))

    return flat, [leaves[index] for index in places]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _pointwise(function: Formula, one_loop: bool, *arguments: Any) -> Array:
    return function(*arguments)


@partial(_pointwise.defjvp, symbolic_zeros=True)
def _pointwise_jvp(function: Formula, one_loop: bool, primals: Any, tangents: Any) -> tuple[Array, Array]:
    varied = _varied(tangents)
    value = function(*primals)
    slopes = [_change(function, primals, {index: jnp.ones_like(primals[index])}) for index in varied]
    if one_loop and slopes:
        value, *slopes = together(value, *slopes)
    terms = (
        slope * tangent.astype(slope.dtype) for slope, tangent in zip(slopes, varied.values(), strict=True)
    )
    return value, sum(terms, jnp.zeros_like(value))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _blockwise(function: Formula, *arguments: Any) -> Array:
    return function(*arguments)


@partial(_blockwise.defjvp, symbolic_zeros=True)
def _blockwise_jvp(function: Formula, primals: Any, tangents: Any) -> tuple[Array, Array]:
    def in_blocks(x: Array, *parameters: Any) -> Array:
        count = -(-x.size * x.dtype.itemsize // _BLOCK_BYTES)
        blocks = jnp.pad(x.ravel(), (0, -x.size % count)).reshape(count, -1)
        values = lax.map(jax.checkpoint(lambda block: function(block, *parameters)), blocks)
        return values.ravel()[: x.size].reshape(x.shape)

    return function(*primals), _change(in_blocks, primals, _varied(tangents))


def _varied(tangents: Sequence[Any]) -> dict[int, Array]:
    """The tangents that may not be zero, by position."""
    return {
        index: tangent
        for index, tangent in enumerate(tangents)
        if not (isinstance(tangent, SymbolicZero) or tangent.dtype == jax.dtypes.float0)
    }


def _change(function: Formula, primals: Sequence[Any], tangents: dict[int, Array]) -> Array:
    """The tangent of the result, with the arguments that have none held constant."""
    varied = {index: primals[index] for index in tangents}
    return jax.jvp(lambda varied: function(*_replaced(primals, varied)), (varied,), (tangents,))[1]


def _replaced(items: Sequence[Any], changes: dict[int, Array]) -> list[Any]:
    return [changes.get(index, item) for index, item in enumerate(items)]
