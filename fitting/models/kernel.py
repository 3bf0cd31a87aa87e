"""The residuals of any curve and their solvers, in blocks, so that one compilation serves any length."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from fitting.objective import linearize_blocks
from fitting.solvers import Solution, least_squares, minimize

# From the variables by name, the coordinates (a row each) and a constant pytree, to dB below peak_db.
Curve = Callable[[Mapping[str, Array], Array, Any], Array]

BLOCK = 256


class Kernel(NamedTuple):
    """The choices that each cost a compilation."""

    curve: Curve
    names: tuple[str, ...]


class Data(NamedTuple):
    """Padded points, of which the first ``size`` are real, and the scale of each of the solver's numbers."""

    coordinates: Any
    softened_db: Any
    root_weights: Any
    size: Any
    softening: Any
    reference_db: Any
    constants: Any
    is_log: Any
    is_square: Any


def _linearize(kernel: Kernel, data: Data, numbers: Array) -> tuple[Array, Array]:
    def residuals(numbers: Array, coordinates: Array, measured: Array, root_weights: Array) -> Array:
        roots = jnp.sqrt(jnp.where(data.is_square, numbers, 1) + 1e-8)
        plain = jnp.where(data.is_square, roots, numbers)
        plain = jnp.where(data.is_log, jnp.exp(jnp.where(data.is_log, numbers, 0)), plain)
        values = dict(zip(kernel.names, plain, strict=True))
        level = kernel.curve(values, coordinates, data.constants).astype(numbers.dtype) + values["peak_db"]
        power = sum(10 ** ((db - data.reference_db) / 10) for db in (level, values["noise_floor_db"]))
        return root_weights * (10 * jnp.log10(power + data.softening) - measured)

    values, slopes = linearize_blocks(residuals, numbers, data[:3], data.size, BLOCK)
    # A model of the user's may have no slope on an exact null, which should not stop the rest.
    return values, jnp.where(jnp.isfinite(slopes), slopes, 0)


@partial(jax.jit, static_argnums=0)
def solve(
    kernel: Kernel, data: Data, lower: Array, upper: Array, steps: Array, start: Array, iterations: Array
) -> Solution:
    """Bounded Levenberg-Marquardt."""
    return least_squares(partial(_linearize, kernel, data), lower, upper, start, steps, data.size, iterations)


@partial(jax.jit, static_argnums=(0, 1))
def descend(
    optimizer: Any, kernel: Kernel, data: Data, lower: Array, upper: Array, steps: Array, start: Solution
) -> Array:
    """The best point that an optax optimiser visits."""
    return minimize(optimizer, partial(_linearize, kernel, data), lower, upper, start, steps, data.size)
