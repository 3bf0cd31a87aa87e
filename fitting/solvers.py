"""A bounded Levenberg-Marquardt, and a driver for optax optimisers. Both run under jit and vmap."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from fitting.objective import AnyModel, Data, Problem, linearize

_OPTAX_STEPS = 3000
# The longest step in each variable: a floor that the data hardly see would otherwise leap to a bound.
LONGEST_STEP = (0.2, float("inf"), 3.0, 10.0, 2.0, 1.0)

# From the variables to the residuals, and their Jacobian with a row per variable.
Linearized = Callable[[Array], tuple[Array, Array]]


class Solution(NamedTuple):
    """A point, with its residuals and Jacobian.

    ``remaining`` is about the squared distance from there to the minimum, in standard errors.
    """

    variables: Array
    cost: Array
    residuals: Array
    jacobian: Array
    remaining: Array


@partial(jax.jit, static_argnums=0)
def levenberg_marquardt(
    model: AnyModel, data: Data, problem: Problem, start: ArrayLike, iterations: ArrayLike
) -> Solution:
    """Minimise the sum of squares inside the bounds. With no iterations, only evaluate ``start``."""
    residuals = partial(linearize, model, data, problem)
    return least_squares(residuals, problem.lower, problem.upper, start, LONGEST_STEP, data.size, iterations)


def least_squares(
    linearized: Linearized,
    lower: ArrayLike,
    upper: ArrayLike,
    start: ArrayLike,
    longest_step: Any,
    size: ArrayLike,
    iterations: ArrayLike,
) -> Solution:
    """Levenberg-Marquardt for any model of ``size`` points. Equal bounds fix a variable."""
    first = jnp.clip(start, lower, upper)
    longest = jnp.asarray(longest_step, first.dtype)
    # One trace gives the shapes, and then serves the loop.
    linearized = jax.jit(linearized)

    def unfinished(state: tuple[Solution, Array, Array, Array]) -> Array:
        best, _, damping, count = state
        return (count <= iterations) & (best.remaining > 1e-3) & (damping < 1e8)

    def iterate(state: tuple[Solution, Array, Array, Array]) -> tuple[Solution, Array, Array, Array]:
        best, trial, damping, count = state
        residuals, jacobian = linearized(trial)
        new = Solution(trial, residuals @ residuals, residuals, jacobian, best.remaining)
        better = new.cost < best.cost
        best = jax.tree.map(partial(jnp.where, better), new, best)
        damping = jnp.where(better, jnp.maximum(damping / 5, 1e-7), damping * 6)

        gradient, curvature = best.jacobian @ best.residuals, best.jacobian @ best.jacobian.T
        blocked = jnp.where(gradient > 0, best.variables <= lower, best.variables >= upper)
        gradient = jnp.where(blocked, 0, gradient)
        curvature = jnp.where(blocked | blocked[:, None], 0, curvature)
        scale = jnp.maximum(jnp.diag(curvature), jnp.abs(gradient) / longest) + 1e-12
        both = jnp.stack([damping, jnp.full_like(damping, 1e-5)])
        ridges = both[:, None] * scale + jnp.abs(gradient) / longest
        step, full_step = jax.vmap(lambda ridge: solve_definite(curvature + jnp.diag(ridge), -gradient))(
            ridges
        )
        # Data without noise would otherwise ask for ever more digits.
        variance = best.cost / size + 1e3 * jnp.finfo(first.dtype).eps ** 0.75
        best = best._replace(
            remaining=jnp.where(jnp.isfinite(best.cost), -gradient @ full_step / variance, jnp.inf)
        )
        return best, jnp.clip(best.variables + step, lower, upper), damping, count + 1

    # The start is the first trial, so that the model is compiled only once.
    zeros, infinity = jnp.zeros_like(jax.eval_shape(linearized, first)[1]), jnp.full_like(first[0], jnp.inf)
    state = (
        Solution(first, infinity, zeros[0], zeros, infinity),
        first,
        jnp.full_like(infinity, 1e-2),
        jnp.array(0),
    )
    return lax.while_loop(unfinished, iterate, state)[0]


@partial(jax.jit, static_argnums=(0, 1))
def descend(model: AnyModel, optimizer: Any, data: Data, problem: Problem, start: Solution) -> Array:
    """:func:`minimize` for one of the Recommendation's models."""
    residuals = partial(linearize, model, data, problem)
    return minimize(optimizer, residuals, problem.lower, problem.upper, start, LONGEST_STEP, data.size)


def minimize(
    optimizer: Any,
    linearized: Linearized,
    low: ArrayLike,
    high: ArrayLike,
    start: Solution,
    longest_step: Any,
    size: ArrayLike,
) -> Array:
    """The best point that an optax optimiser visits from ``start``.

    The optimiser sees half the mean square, in variables of which one unit moves the curve by about
    1 dB rms, so that a learning rate means the same on every cut.
    """
    # Imported here because most fits never need it, and it is slow to load.
    import optax

    optimizer = optax.with_extra_args_support(optimizer)
    longest = jnp.asarray(longest_step, start.variables.dtype)
    unit = lax.rsqrt(jnp.sum(start.jacobian**2, axis=1) / size + (0.1 / longest) ** 2 + 1e-12)
    lower, upper = (low - start.variables) / unit, (high - start.variables) / unit

    def place(point: Array) -> Array:
        return jnp.clip(start.variables + unit * point, low, high)

    def loss_and_gradient(point: Array) -> tuple[Array, Array]:
        residuals, jacobian = linearized(place(point))
        gradient = unit * (jacobian @ residuals) / size
        blocked = jnp.where(gradient > 0, point <= lower, point >= upper) | (point < lower) | (point > upper)
        return residuals @ residuals / (2 * size), jnp.where(blocked, 0, gradient)

    # Line searches differentiate the loss in reverse mode, which a loop of traced length does not allow.
    loss = jax.custom_vjp(lambda point: loss_and_gradient(point)[0])
    loss.defvjp(loss_and_gradient, lambda gradient, weight: (weight * gradient,))

    def iterate(state: tuple[Any, ...]) -> tuple[Any, ...]:
        point, memory, best, lowest, count, last_gain = state
        value, gradient = loss_and_gradient(point)
        updates, memory = optimizer.update(gradient, memory, point, value=value, grad=gradient, value_fn=loss)
        last_gain = jnp.where(value < lowest * (1 - 1e-7), count, last_gain)
        best, lowest = jnp.where(value < lowest, point, best), jnp.fmin(value, lowest)
        return jnp.clip(point + updates, lower, upper), memory, best, lowest, count + 1, last_gain

    def unfinished(state: tuple[Any, ...]) -> Array:
        count, last_gain = state[-2:]
        return (count < _OPTAX_STEPS) & (count - last_gain < 100)

    origin = jnp.zeros_like(start.variables)
    state = (
        origin,
        optimizer.init(origin),
        origin,
        jnp.full_like(start.cost, jnp.inf),
        jnp.array(0),
        jnp.array(0),
    )
    return place(lax.while_loop(unfinished, iterate, state)[2])


def solve_definite(matrix: Array, vector: Array) -> Array:
    """Gauss-Jordan elimination of a positive definite system; LAPACK would load SciPy."""

    def eliminate(index: Array, rows: Array) -> Array:
        pivot = rows[index] / rows[index, index]
        return (rows - jnp.outer(rows[:, index], pivot)).at[index].set(pivot)

    return lax.fori_loop(0, len(vector), eliminate, jnp.column_stack([matrix, vector]))[:, -1]
