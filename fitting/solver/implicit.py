"""The exact fixed point of reweighting and stepping, and its derivatives by the implicit function theorem.

The weights follow the data too, so the point holds a lane's scatter as well as its numbers.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from fitting.solver.constants import EXACT_STEPS
from fitting.solver.driver import Linearized, newton_step, run
from fitting.solver.likelihood import Likelihood, Scatter, weighted_products
from fitting.solver.problem import Limits
from jaxpattern.special.fusion import once

Point = tuple[Array, Scatter]


def settled(likelihood: Likelihood, limits: Limits, point: Point) -> Point:
    """The fixed point near a solver's result, to the last digits."""
    flat, change, unravel = _flattened(likelihood, limits, point)
    method = _Relaxation(change, 1e3 * float(jnp.finfo(flat.dtype).eps) ** 0.9)
    return unravel(run(method, flat, EXACT_STEPS)[0])


def with_derivatives(likelihood: Likelihood, limits: Limits, point: Point) -> Point:
    """A settled point, as a function of all that the likelihood and the limits depend on."""
    flat, change, unravel = _flattened(likelihood, limits, point)
    scales = jnp.abs(lax.stop_gradient(flat)) + 1e-9

    def solve_linear(linear: Callable[[Array], Array], vector: Array) -> Array:
        matrix = jax.jacfwd(linear)(jnp.zeros_like(vector))
        return scales * jnp.linalg.solve(matrix * scales / scales[:, None], vector / scales)

    return unravel(lax.custom_root(change, flat, lambda _, root: root, solve_linear))


def _flattened(
    likelihood: Likelihood, limits: Limits, point: Point
) -> tuple[Array, Callable[[Array], Array], Callable[[Array], Point]]:
    """The point as a vector, what one round of the solver adds to such a vector, and the way back."""
    flat, unravel = ravel_pytree(point)

    def change(vector: Array) -> Array:
        numbers, scatter = unravel(vector)
        # Without these breaks, XLA would compile a copy of the whole chain into each of the gradient's loops.
        fields, slopes = once(likelihood.linearize(numbers))
        memory = once(likelihood.reweigh(fields, scatter))
        gradient = (jnp.stack(slopes, axis=-2) * (memory.weights * memory.residuals)[..., None, :]).sum(-1)
        # Any curvature gives the same fixed point, so none of it is differentiated.
        curvature = weighted_products(*lax.stop_gradient((slopes, memory.weights)))
        at, damping = Linearized(0, 0, gradient, curvature), jnp.full(numbers.shape[:-1], 1e-7, numbers.dtype)
        moved = numbers + newton_step(numbers, at, limits._replace(strides=jnp.inf), damping)
        moved = jnp.where(moved <= limits.lower, limits.lower, moved)
        moved = jnp.where(moved >= limits.upper, limits.upper, moved)
        scatter = likelihood.estimate_scatter(fields, numbers[..., -1], memory.variances)
        return ravel_pytree((moved, scatter))[0] - vector

    return flat, change, unravel


class _Relaxation(NamedTuple):
    """Iterate towards a fixed point, with shorter steps whenever they swing to and fro.

    The state is the point, its last relative change, and the share of a change that is taken.
    """

    change: Callable[[Array], Array]
    tolerance: float

    def init(self, start: Array) -> tuple[Array, Array, Array]:
        return start, jnp.full_like(start, jnp.inf), jnp.ones((), start.dtype)

    def step(self, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        point, last, share = state
        change = self.change(point)
        relative = jnp.nan_to_num(change / (jnp.abs(point) + jnp.abs(change) + 1e-12))
        is_swinging = relative @ jnp.nan_to_num(last, posinf=0) < -0.5 * relative @ relative
        share = jnp.where(is_swinging, share / 2, jnp.minimum(share * 1.2, 1))
        return point + share * jnp.nan_to_num(change), relative, share

    def terminate(self, state: tuple[Array, Array, Array]) -> Array:
        return jnp.abs(state[1]).max() < self.tolerance
