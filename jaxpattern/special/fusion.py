"""Ways to tell XLA where one fused loop should end and the next begin."""

from typing import Any

import jax
import jax.numpy as jnp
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


def new_loop(x: Array) -> Array:
    """The same numbers, at the end of a loop on a CPU, provided that they are used twice.

    There a long chain of dependent steps leaves the processor waiting, and two short loops run faster.
    """
    return lax.platform_dependent(x, cpu=lambda x: lax.optimization_barrier(once(x)), default=lambda x: x)
