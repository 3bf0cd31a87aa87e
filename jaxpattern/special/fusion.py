"""Ways to tell XLA where one fused loop should end and the next begin."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def once(tree: Any) -> Any:
    """The same numbers, which the compiler will now keep rather than work out afresh for each use.

    On a CPU it copies cheap operations into every loop that reads their result, however long their chain:
    a station's sines would be redone for each link. It never copies a division, so this divides by 1.
    (JAX 0.10 drops `optimization_barrier` before it decides.)
    """

    def divided(x: Array) -> Array:
        return x / lax.stop_gradient(jnp.where(jnp.isnan(x), x, 1))

    return jax.tree.map(divided, tree)


@jax.custom_jvp
def new_loop(x: Array) -> Array:
    """The same numbers, at the end of a loop on a CPU, provided that they are used twice.

    There a long chain of dependent steps leaves the processor waiting, and two short loops run faster.
    """
    return lax.platform_dependent(x, cpu=lambda x: lax.optimization_barrier(once(x)), default=lambda x: x)


# Derivatives have loops of their own.
new_loop.defjvp(lambda primals, tangents: (primals[0], tangents[0]))


@jax.custom_jvp
def together(*arrays: Array) -> tuple[Array, ...]:
    """The same arrays, of one shape, which on a CPU come from one loop and so share their common steps.

    There only a reduction can have several outputs, so this takes the last of two rows.
    """

    def last_rows(*arrays: Array) -> tuple[Array, ...]:
        zeros = [np.zeros((), x.dtype) for x in arrays]
        padding = [(1, 0, 0)] + [(0, 0, 0)] * arrays[0].ndim
        padded = [lax.pad(x[None], zero, padding) for x, zero in zip(arrays, zeros, strict=True)]
        return tuple(lax.reduce(padded, zeros, lambda _, last: last, (0,)))

    return lax.platform_dependent(*arrays, cpu=last_rows, default=lambda *arrays: arrays)


together.defjvp(lambda arrays, tangents: (together(*arrays), tuple(tangents)))


@jax.custom_jvp
def sums(*arrays: Array) -> tuple[Array, ...]:
    """The sums of arrays of one shape along their last axis, from one loop that stores none of them."""
    zeros = [np.zeros((), x.dtype) for x in arrays]

    def added(first: Any, second: Any) -> list[Array]:
        return [a + b for a, b in zip(first, second, strict=True)]

    return tuple(lax.reduce(list(arrays), zeros, added, (arrays[0].ndim - 1,)))


sums.defjvp(lambda arrays, tangents: (sums(*arrays), tuple(tangent.sum(axis=-1) for tangent in tangents)))


@jax.custom_jvp
def reciprocal(x: Array) -> Array:
    """1/x, whose derivatives take no further division. Each division that is used twice ends a loop."""
    return 1 / x


reciprocal.defjvps(lambda tangent, result, _: -(tangent * result) * result)
