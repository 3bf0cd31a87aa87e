"""A float64 step inside a float32 computation.

`jax.enable_x64` holds only while a function is traced, and `grad` and `vmap` trace it again later. So the
step is a primitive, which transforms into further steps of its own kind and opens only as it is compiled.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

_Step = Callable[..., Sequence[Array]]

_step = Primitive("in_float64")
_step.multiple_results = True


def in_float64(function: Callable[..., Array], *arrays: Array) -> Array:
    """``function`` of these float arrays, computed in float64 and rounded to their type.

    The function must close over no traced value.
    """
    dtype = arrays[0].dtype
    if dtype == jnp.float64:
        return function(*arrays)

    def widened(*arrays: Array) -> list[Array]:
        return [function(*(array.astype(jnp.float64) for array in arrays)).astype(dtype)]

    return _step.bind(*arrays, step=widened)[0]


@_step.def_impl
def _evaluate(*arrays: Array, step: _Step) -> Sequence[Array]:
    with jax.enable_x64():
        return step(*arrays)


@_step.def_abstract_eval
def _result_types(*types: Any, step: _Step) -> Sequence[Any]:
    with jax.enable_x64():
        return jax.make_jaxpr(step)(*types).out_avals


def _lower(context: Any, *arrays: Any, step: _Step) -> Any:
    with jax.enable_x64():
        return mlir.lower_fun(step, multiple_results=True)(context, *arrays)


def _batch(arrays: Sequence[Array], axes: Sequence[int | None], *, step: _Step) -> Any:
    results = _step.bind(*arrays, step=jax.vmap(step, tuple(axes)))
    return results, [0] * len(results)


def _jvp(primals: Sequence[Array], tangents: Sequence[Any], *, step: _Step) -> Any:
    varied = [index for index, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]
    count = len(primals)

    def change(*arrays: Array) -> Sequence[Array]:
        at = tuple(arrays[index] for index in varied)
        return jax.jvp(_of_some(step, arrays[:count], varied), at, arrays[count:])[1]

    changes = _step.bind(*primals, *(tangents[index] for index in varied), step=change)
    return _step.bind(*primals, step=step), changes


def _transpose(cotangents: Sequence[Any], *arguments: Any, step: _Step) -> list[Array | None]:
    linear = [index for index, argument in enumerate(arguments) if ad.is_undefined_primal(argument)]
    count = len(arguments)
    # The step is linear in these arguments, so its derivative at zero is its transpose.
    given = [jnp.zeros(x.aval.shape, x.aval.dtype) if ad.is_undefined_primal(x) else x for x in arguments]

    def transposed(*arrays: Array) -> Sequence[Array]:
        pull = jax.vjp(_of_some(step, arrays[:count], linear), *(arrays[index] for index in linear))[1]
        return list(pull(list(arrays[count:])))

    found = _step.bind(*given, *map(ad.instantiate_zeros, cotangents), step=transposed)
    return list(map(dict(zip(linear, found, strict=True)).get, range(count)))


def _of_some(step: _Step, arrays: Sequence[Array], places: Sequence[int]) -> _Step:
    """The step as a function of the arguments at these places alone."""

    def partial_step(*some: Array) -> list[Array]:
        changes = dict(zip(places, some, strict=True))
        return list(step(*(changes.get(index, array) for index, array in enumerate(arrays))))

    return partial_step


mlir.register_lowering(_step, _lower)
batching.primitive_batchers[_step] = _batch
ad.primitive_jvps[_step] = _jvp
ad.primitive_transposes[_step] = _transpose
