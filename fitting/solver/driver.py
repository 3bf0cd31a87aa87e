"""One loop, and the two methods that it drives: a bounded Levenberg-Marquardt, and any optax optimiser."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.solver.constants import OPTAX_PATIENCE
from fitting.solver.problem import Limits
from fitting.solver.quotient import quotient
from jaxpattern.measure.rows import backend

_LARGEST_UNROLLED = 8


class Method(Protocol):
    def init(self, start: Any) -> Any: ...
    def step(self, state: Any) -> Any: ...
    def terminate(self, state: Any) -> Any: ...


def run(method: Method, start: Any, steps: Any) -> Any:
    """The method's state once all its lanes terminate, or after so many steps."""

    def unfinished(carry: tuple[Any, Any]) -> Any:
        return (carry[1] < steps) & ~method.terminate(carry[0]).all()

    def advance(carry: tuple[Any, Any]) -> tuple[Any, Any]:
        return method.step(carry[0]), carry[1] + 1

    carry = method.init(start), np.int32(0)
    if backend(start) is not np:
        return lax.while_loop(unfinished, advance, carry)[0]
    while unfinished(carry):
        carry = advance(carry)
    return carry[0]


class Linearized(NamedTuple):
    """A weighted sum of squares about a point: half its gradient, and half its Gauss-Newton curvature.

    An objective that reweights keeps its weights in `memory`, and gives in `old_cost` the sum under the
    weights that it was handed, which is the one to compare with the last point's.
    """

    cost: Any
    old_cost: Any
    gradient: Any
    curvature: Any
    memory: Any = None


class Descent(NamedTuple):
    """Each lane's best point. `remaining` is its squared distance to a minimum, in standard errors."""

    numbers: Any
    at: Linearized
    trial: Any
    damping: Any
    remaining: Any


class LevenbergMarquardt(NamedTuple):
    """Minimise `objective(numbers, memory)`, whose residuals have unit variance, inside the limits.

    The numbers' leading axes are independent lanes. A lane that has terminated stays as it is.
    """

    objective: Callable[[Any, Any], Linearized]
    limits: Limits
    tolerance: Any
    memory: Any = None

    def init(self, start: Any) -> Descent:
        # The start is the first trial, so that the objective is compiled only once.
        xp = backend(start)
        first, infinity = xp.clip(start, *self.limits[:2]), xp.full(start.shape[:-1], xp.inf, start.dtype)
        curvature = xp.zeros((*start.shape, start.shape[-1]), start.dtype)
        unknown = Linearized(infinity, infinity, xp.zeros_like(first), curvature, self.memory)
        return Descent(first, unknown, first, xp.full_like(infinity, 5e-3), infinity)

    def step(self, state: Descent) -> Descent:
        xp, new = backend(state.trial), self.objective(state.trial, state.at.memory)
        is_moving, rounding = ~self.terminate(state), 1 + 64 * xp.finfo(state.trial.dtype).eps
        is_better = is_moving & (new.old_cost <= state.at.cost * rounding) & xp.isfinite(new.cost)

        def chosen(first: Any, second: Any) -> Any:
            return xp.where(
                is_better.reshape(is_better.shape + (1,) * (first.ndim - is_better.ndim)), first, second
            )

        numbers, at = jax.tree.map(chosen, (state.trial, new), state[:2])
        damping = chosen(xp.maximum(state.damping / 10, 1e-7), xp.clip(state.damping * 8, 0.03, 1e7))
        damping = xp.where(is_moving, damping, state.damping)
        move, full = newton_step(numbers, at, self.limits, xp.stack([damping, 0 * damping + 1e-7]))
        remaining = xp.where(xp.isfinite(at.cost), -(at.gradient * full).sum(axis=-1), xp.inf)
        return Descent(numbers, at, xp.clip(numbers + move, *self.limits[:2]), damping, remaining)

    def terminate(self, state: Descent) -> Any:
        is_lost = (state.at.cost == np.inf) & (state.damping > 0.01)
        return (state.remaining <= self.tolerance) | (state.damping > 1e6) | is_lost


def newton_step(numbers: Any, at: Linearized, limits: Limits, damping: Any) -> Any:
    """The damped step. A variable stays at a bound that it presses on, and moves a stride at most."""
    xp = backend(numbers, at.gradient)
    is_blocked = xp.where(at.gradient > 0, numbers <= limits.lower, numbers >= limits.upper)
    gradient = xp.where(is_blocked, 0, at.gradient)
    curvature = xp.where(is_blocked[..., None] | is_blocked[..., None, :], 0, at.curvature)
    leash = xp.abs(gradient) / limits.strides
    ridge = damping[..., None] * (xp.diagonal(curvature, axis1=-2, axis2=-1) + leash) + leash + 1e-25
    return solve_definite(
        curvature + ridge[..., None] * xp.eye(numbers.shape[-1], dtype=ridge.dtype), -gradient
    )


def solve_definite(matrices: Any, vectors: Any) -> Any:
    """The solutions of positive definite systems, in which rows of very different sizes do no harm."""
    xp, size = backend(matrices, vectors), vectors.shape[-1]
    if xp is np or size > _LARGEST_UNROLLED:
        scales = xp.diagonal(matrices, axis1=-2, axis2=-1) ** -0.5
        scaled = matrices * scales[..., None] * scales[..., None, :]
        scaled = scaled + 4 * xp.finfo(scaled.dtype).eps * xp.eye(size, dtype=scaled.dtype)
        return scales * xp.linalg.solve(scaled, (scales * vectors)[..., None])[..., 0]
    # Gaussian elimination with the lanes along the last axes, where XLA vectorises over them.
    lanes = jnp.broadcast_to(vectors, matrices.shape[:-1])[..., None]
    rows = jnp.moveaxis(jnp.concatenate([matrices, lanes], axis=-1), (-2, -1), (0, 1))
    for index in range(size):
        pivot = quotient(rows[index], rows[index, index])
        rows = jnp.where(
            (np.arange(size) == index).reshape(-1, *[1] * pivot.ndim),
            pivot,
            rows - rows[:, index, None] * pivot,
        )
    return jnp.moveaxis(rows[:, -1], 0, -1)


class Visit(NamedTuple):
    """Where an optax optimiser is, and the best point that it has visited."""

    point: Array
    memory: Any
    best: Array
    lowest: Array
    steps: Array
    last_gain: Array


class Optax(NamedTuple):
    """An optax optimiser on `loss(point, steps)`, inside bounds. It stops after `patience` idle steps."""

    optimizer: Any
    loss: Callable[[Array, Array], Array]
    lower: Any = -np.inf
    upper: Any = np.inf
    patience: int = OPTAX_PATIENCE

    def init(self, start: Array) -> Visit:
        zero = jnp.zeros((), jnp.int32)
        return Visit(start, self.optimizer.init(start), start, jnp.full((), jnp.inf, start.dtype), zero, zero)

    def step(self, state: Visit) -> Visit:
        import optax  # Most fits never need it, and it is slow to load.

        def loss(point: Array) -> Array:
            return self.loss(point, state.steps)

        point, (value, gradient) = state.point, jax.value_and_grad(loss)(state.point)
        gradient = jnp.where(jnp.where(gradient > 0, point <= self.lower, point >= self.upper), 0, gradient)
        updates, memory = optax.with_extra_args_support(self.optimizer).update(
            gradient, state.memory, point, value=value, grad=gradient, value_fn=loss
        )
        return Visit(
            jnp.clip(point + updates, self.lower, self.upper),
            memory,
            jnp.where(value < state.lowest, point, state.best),
            jnp.fmin(value, state.lowest),
            state.steps + 1,
            jnp.where(value < state.lowest * (1 - 1e-7), state.steps, state.last_gain),
        )

    def terminate(self, state: Visit) -> Array:
        return state.steps - state.last_gain >= self.patience
