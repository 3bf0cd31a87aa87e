"""Further fits from a solved one: by an optax optimiser, and to bootstrap replicates."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.solver import constants as c
from fitting.solver.driver import Optax, run
from fitting.solver.likelihood import Curves, Likelihood, Targets, robust_cost
from fitting.solver.problem import Anchors, Kernel, Lanes, Points, Problem
from fitting.solver.search import Fit, assess_at, refine
from jaxpattern.measure.rows import NEPERS_PER_DB

_BLOCK = 1024


def with_optimizer(
    optimizer: Any,
    problem: Problem,
    points: Points,
    anchors: Anchors,
    start: Lanes,
    best: Any,
    fit: Fit,
) -> tuple[np.ndarray, np.ndarray, Fit]:
    """One row's numbers, `remaining` and fit after an optimiser alone has run from `start`.

    It sees the scatter of the `best` fit, after a falling extra one that keeps it out of the nulls' minima.
    """
    kernel, constants = problem.kernel, problem.constants
    likelihood = Likelihood(Curves(kernel, start.labels, constants), Targets.of(points, anchors))
    scatter = jax.tree.map(lambda a: a[:, None], fit.memory.scatter)
    fields, slopes = likelihood.linearize(best)
    numbers = start.numbers
    # Points of no weight pad the row, so that cuts of about one length share a compilation.
    padded = Points(*(np.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, -a.shape[-1] % _BLOCK)]) for a in points))
    for extra in (*c.OPTAX_SOFTENINGS, 0):
        weights = 1 / (1 / (fit.memory.weights[:, None] + 1e-30) + extra**2)
        # One unit moves the curve by about 1 dB rms, so that a learning rate means the same on every cut.
        weights = weights / (NEPERS_PER_DB**2 * (weights * fields**2).sum())
        units = (
            (weights * np.array(slopes) ** 2).sum(axis=(1, 2, 3)) + (0.1 / start.limits.strides) ** 2
        ) ** -0.5
        weights = np.insert(
            weights, [points.fields.shape[1]] * (-points.fields.shape[1] % _BLOCK), 0, axis=-1
        )
        lanes = start._replace(numbers=np.clip(numbers, *start.limits[:2]))
        numbers = np.asarray(_minimize(optimizer, kernel, constants, padded, anchors, lanes, weights, units))
    found = assess_at(likelihood, points, numbers, scatter)
    excess = np.diff([robust_cost(f.memory.residuals, fit.memory.weights) for f in (fit, found)], axis=0)[0]
    return numbers, np.maximum(excess, 0), found


@partial(jax.jit, static_argnums=(0, 1))
def _minimize(
    optimizer: Any,
    kernel: Kernel,
    constants: Any,
    points: Points,
    anchors: Anchors,
    lanes: Lanes,
    weights: Array,
    units: Array,
) -> Array:
    likelihood = Likelihood(Curves(kernel, lanes.labels, constants), Targets.of(points, anchors))
    lower, upper = ((limit - lanes.numbers) / units for limit in lanes.limits[:2])

    def place(point: Array) -> Array:
        return jnp.clip(lanes.numbers + units * point, *lanes.limits[:2])

    # The curves give their own slopes, and some of them could not be differentiated in reverse.
    def with_gradient(point: Array) -> tuple[Array, Array]:
        fields, slopes = likelihood.linearize(place(point))
        residuals = fields - likelihood.targets.fields
        gradient = units * jnp.stack(
            [(weights * residuals * slope).sum(axis=-1) for slope in slopes], axis=-1
        )
        return (weights * residuals**2).sum() / 2, jnp.where((point < lower) | (point > upper), 0, gradient)

    loss = jax.custom_vjp(lambda point: with_gradient(point)[0])
    loss.defvjp(with_gradient, lambda gradient, weight: (weight * gradient,))
    method = Optax(optimizer, lambda point, _: loss(point), lower, upper)
    return place(run(method, jnp.zeros_like(lanes.numbers), c.OPTAX_STEPS).best)


def replicates(
    problem: Problem,
    points: Points,
    anchors: Anchors,
    best: Lanes,
    fit: Fit,
    count: int,
    seed: int,
) -> np.ndarray:
    """The numbers of a wild block bootstrap of one row: each replicate flips whole blocks of residuals.

    Residuals stay at their own angles, so noise that grows down the pattern is kept, and so is correlation
    within a block. The anchors move by their own errors.
    """
    rng, size = np.random.default_rng(seed), points.fields.shape[1]
    residuals = fit.memory.residuals[0, :size]
    length = max(min(math.ceil(6 * (fit.correlation[0] - 1)), size // 8), 1)
    numbers = []
    for rows in np.diff([*range(0, count, max(2**15 // size, 1)), count]).tolist():
        blocks = (np.arange(size) + rng.integers(length, size=(rows, 1))) // length
        signs = np.take_along_axis(rng.choice([-1, 1], (rows, size // length + 2)), blocks, axis=1)
        own, measured, lanes = jax.tree.map(
            lambda a, rows=rows: np.repeat(a, rows, axis=0), (points, anchors, best)
        )
        own = own._replace(fields=(own.fields + (1 - signs) * residuals).astype(residuals.dtype))
        shifts = rng.normal(size=measured.fields.shape) / np.sqrt(measured.weights + 1e-6)
        measured = measured._replace(fields=(measured.fields + shifts).astype(residuals.dtype))
        numbers.append(refine(problem.kernel, problem.constants, own, measured, lanes).numbers[:, 0])
    return np.vstack(numbers)
