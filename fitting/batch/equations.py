"""The normal equations of one cut against a tabulated field, and damped steps on them.

The solver of a single fit carries its whole Jacobian from step to step. Under ``vmap`` that traffic
costs more than the arithmetic, so this one keeps only the products of the Jacobian's rows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.batch.tables import look_up
from fitting.solvers import solve_definite
from jaxpattern.special.logarithm import log
from jaxpattern.special.trig import cos_deg, sin_deg

# ln(K/θ3); the pointing in degrees; the peak in dB; the floor as a power; the pedestal's share.
SIZE, POINTING, PEAK, FLOOR, SHARE = range(5)
DB_PER_LOG = 10 / math.log(10)

_LONGEST_STEP = np.array([0.15, np.inf, 3.0, np.inf, 0.25])


class Targets(NamedTuple):
    """A cut in the form that the solver needs. ``softening`` is a power added to data and model alike."""

    sines: Array
    cosines: Array
    powers: Array
    weights: Array
    softening: Array


class Limits(NamedTuple):
    """A variable is fixed by equal bounds."""

    lower: Array
    upper: Array


def linearize(cubics: Array, targets: Targets, variables: Array) -> tuple[list[Array], Array]:
    """The rows of the Jacobian followed by the residuals in softened dB; and the beam's power.

    The Jacobian is written out, since its rows share nearly all their work. All is in the targets' precision.
    """
    size, pointing = jnp.exp(variables[SIZE]), variables[POINTING]
    numbers = size * sin_deg(pointing), size * cos_deg(pointing), jnp.exp(variables[PEAK] / DB_PER_LOG)
    # The barrier stops XLA from working these out again for every point.
    sine, cosine, peak, floor, share = lax.optimization_barrier(
        jnp.stack([*numbers, variables[FLOOR], variables[SHARE]]).astype(cubics.dtype)
    )
    x = targets.sines * cosine - targets.cosines * sine
    turning = -math.radians(1) * (targets.cosines * cosine + targets.sines * sine)
    field, slope, change = look_up(cubics, share, x)
    power = peak * field**2 + floor + targets.softening
    per_power = DB_PER_LOG * targets.weights / power
    per_field = 2 * peak * field * per_power
    residuals = DB_PER_LOG * targets.weights * log(power / (targets.powers + targets.softening))
    rows = [per_field * row for row in (x * slope, turning * slope, field / (2 * DB_PER_LOG))]
    return [*rows, per_power, per_field * change, residuals], peak * field**2


def products(rows: Sequence[Array]) -> Array:
    """The matrix of the rows' dot products. On a CPU, stacking the rows first is slower."""
    first, second = np.tril_indices(len(rows))
    places = np.zeros((len(rows), len(rows)), np.int32)
    places[first, second] = places[second, first] = range(first.size)
    pairs = zip(first.tolist(), second.tolist(), strict=True)
    return jnp.stack([rows[i] @ rows[j] for i, j in pairs])[places].astype(float)


def step(variables: Array, equations: Array, limits: Limits, damping: Array | float) -> tuple[Array, Array]:
    """The next point, and the fall in the sum of squares that the equations promise there."""
    gradient, curvature = equations[-1, :-1], equations[:-1, :-1]
    blocked = jnp.where(gradient > 0, variables <= limits.lower, variables >= limits.upper)
    gradient, curvature = jnp.where(blocked, 0, gradient), jnp.where(blocked | blocked[:, None], 0, curvature)
    change = solve_definite(curvature + jnp.diag(damping * jnp.diag(curvature) + 1e-30), -gradient)
    shortened = change / jnp.maximum(jnp.max(jnp.abs(change) / _LONGEST_STEP), 1)
    return jnp.clip(variables + shortened, *limits), -gradient @ change


def descend(cubics: Array, targets: Targets, limits: Limits, start: Array, iterations: Array) -> Array:
    """Levenberg-Marquardt in the table's precision, for a set number of steps, so that no row waits."""
    targets = jax.tree.map(lambda values: values.astype(cubics.dtype), targets)

    def iterate(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        trial, best, equations, damping = state
        new = products(linearize(cubics, targets, trial)[0])
        better = new[-1, -1] < equations[-1, -1]
        best, equations = jnp.where(better, trial, best), jnp.where(better, new, equations)
        damping = jnp.where(better, jnp.maximum(damping / 10, 1e-5), jnp.maximum(10 * damping, 0.1))
        return step(best, equations, limits, damping)[0], best, equations, damping

    unknown = jnp.full((start.size + 1, start.size + 1), jnp.inf)
    return lax.fori_loop(0, iterations, iterate, (start, start, unknown, jnp.array(1e-2)))[0]
