"""The fit of one clean cut, from start values to a verdict, written to run under ``vmap``."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from fitting.batch.equations import (
    DB_PER_LOG,
    FLOOR,
    PEAK,
    POINTING,
    SHARE,
    SIZE,
    Limits,
    Targets,
    descend,
    linearize,
    products,
    step,
)
from fitting.batch.tables import LARGEST_X
from jaxpattern.special.logarithm import log
from jaxpattern.special.trig import cos_deg, sin_deg

NO_FLOOR = 1e-20

# The stages that find the right minimum need only a few points from near the beam.
# Each has a softening in dB and a reach in beamwidths, and frees the pedestal or not: the sidelobes come in
# a few at a time, so that none is taken for its neighbour.
_NEAR_POINTS = 64
_NEAR_STAGES = ((-12, 1.0, False), (-25, 2.5, True), (-35, 6.0, True))
_LAST_SOFTENING_DB = -50
_EXACT_DB, _HARMLESS_DB = 0.003, 0.05  # Misfits that pass for none: overall, and in the beam.
_FADING_DB = 8.0  # The most that receiver noise moves a softened point.
_WIDTH_DEPTH_DB = 8.0  # Below noise on the peak, and above any sidelobe.


class Points(NamedTuple):
    """A cut in order of angle, counted from its highest point. Padding comes last, with a weight of 0."""

    offsets: Array
    levels: Array
    weights: Array


class Attempt(NamedTuple):
    """Where the pedestal's share starts, and how many steps each stage takes."""

    share: float
    near_steps: int
    last_steps: int


class Taper(NamedTuple):
    """A candidate's table in both precisions, its half-power x at the start, and its level behind."""

    cubics: Array
    rough_cubics: Array
    half_power_x: ArrayLike
    back_db: float


class Outcome(NamedTuple):
    """A fit. It is ``explained`` if it converged and left only noise, so that its errors hold.

    ``curvature`` is J·Jᵀ, and ``scatter`` is the same with each point weighted by its squared residual.
    """

    variables: Array
    curvature: Array
    scatter: Array
    cost: Array
    size: Array
    rms_db: Array
    explained: Array


@jax.jit
def fit_rows(points: Points, held: Array, taper: Taper, attempt: Attempt) -> Outcome:
    """Fit each row. ``held`` has its fixed variables, and NaN for the free ones."""
    return jax.vmap(_fit, (0, 0, None, None))(points, held, taper, attempt)


def _fit(points: Points, held: Array, taper: Taper, attempt: Attempt) -> Outcome:
    centre, width = _rough_beam(points)
    size = jnp.log(taper.half_power_x / sin_deg(width / 2))
    limits = Limits(
        jnp.where(jnp.isnan(held), jnp.stack([size - 1, centre - width, -10, NO_FLOOR, 0]), held),
        jnp.where(jnp.isnan(held), jnp.stack([size + 1, centre + width, 10, 0.1, 1]), held),
    )
    start = jnp.clip(jnp.stack([size, centre, 0, 1e-5, attempt.share]), *limits)
    # As in a single fit, points behind the antenna count in the rms but do not steer.
    weights = jnp.where(jnp.abs(points.offsets) <= 90, points.weights, 0)
    columns = sin_deg(points.offsets), cos_deg(points.offsets), jnp.exp(points.levels / DB_PER_LOG), weights

    def stage(variables: Array, setting: Array) -> tuple[Array, None]:
        softening_db, reach, frees_share = setting
        sines, cosines, powers, weights = (column[_near(points, centre, reach * width)] for column in columns)
        targets = Targets(sines, cosines, powers, weights, jnp.exp(softening_db / DB_PER_LOG))
        pinned = (jnp.arange(start.size) == SHARE) & (frees_share == 0)
        own = Limits(*(jnp.where(pinned, variables, limit) for limit in limits))
        return descend(taper.rough_cubics, targets, own, variables, jnp.asarray(attempt.near_steps)), None

    variables, _ = lax.scan(stage, start, jnp.array(_NEAR_STAGES, float))
    # Receiver noise fades, and would bias a fit in dB that was softened by less than its own power.
    targets = Targets(*columns, jnp.maximum(10 ** (_LAST_SOFTENING_DB / 10), 5 * variables[FLOOR]))
    variables = descend(taper.rough_cubics, targets, limits, variables, jnp.asarray(attempt.last_steps))
    return _finish(points, taper, targets, limits, variables, width)


def _rough_beam(points: Points) -> tuple[Array, Array]:
    """The middle and the half-power width of a parabola that is as wide as the top of the data."""
    on_top = jnp.where((points.levels > -_WIDTH_DEPTH_DB) & (points.weights > 0), points.offsets, 0)
    low, high = on_top.min(), on_top.max()
    return (low + high) / 2, jnp.clip((high - low) * math.sqrt(3.2 / _WIDTH_DEPTH_DB), 1e-6, 90)


def _near(points: Points, centre: Array, reach: Array) -> Array:
    first, end = jnp.searchsorted(points.offsets, jnp.stack([centre - reach, centre + reach]))
    return first + jnp.arange(_NEAR_POINTS) * (end - first) // _NEAR_POINTS


def _finish(
    points: Points, taper: Taper, targets: Targets, limits: Limits, variables: Array, width: Array
) -> Outcome:
    """Judge the fit in float64, and take the last step."""
    rows, beam = linearize(taper.cubics, targets, variables)
    equations, residuals = products(rows), rows[-1]
    used, steers = points.weights > 0, targets.weights > 0
    back = jnp.exp((variables[PEAK] + taper.back_db) / DB_PER_LOG)
    misfit = DB_PER_LOG * log(jnp.where(steers, beam, back) + variables[FLOOR]) - points.levels
    offsets = jnp.where(steers, (points.offsets - variables[POINTING]) / width, jnp.inf)
    square, total, count, left, right, outer = _sums(
        jnp.where(used, misfit**2, 0),
        used,
        steers,
        (offsets > -1) & (offsets < 0),
        (offsets > 0) & (offsets < 1),
        steers & (jnp.abs(offsets) > 2),
    )

    variables, promised = step(variables, equations, limits, 1e-9)
    inside = (variables > limits.lower) & (variables < limits.upper) | (limits.lower == limits.upper)
    explained = (
        # The last step is under one standard error, so the next would be far less.
        (promised < equations[-1, -1] / count + 1e-6 * count)
        & inside[:FLOOR].all()
        & (variables[FLOOR] < 0.01)
        & (jnp.exp(variables[SIZE]) < LARGEST_X)
        & ((left >= 4) & (right >= 4) & (outer >= 8))
        & _is_noise(residuals, jnp.abs(offsets))
    )
    scatter = products([row * residuals for row in rows[:-1]])
    rms_db = jnp.sqrt(square / total)
    return Outcome(variables, equations[:-1, :-1], scatter, equations[-1, -1], count, rms_db, explained)


def _is_noise(residuals: Array, distances: Array) -> Array:
    """Whether neighbours are unrelated and no point stands out, both in the beam and over the whole cut."""
    in_beam, in_front = distances < 0.5, distances < jnp.inf
    rms_db, signs = jnp.sqrt(residuals @ residuals / in_front.sum()), jnp.sign(residuals)
    # Signs show a misfit that the softening has made small. Lobes that are out of step show at one lag or
    # the other, however coarsely they are sampled.
    is_white = _is_white(residuals, 1) & _is_white(signs, 1, 0.25) & _is_white(signs, 2, 0.25) | (
        rms_db < _EXACT_DB
    )
    beam = jnp.where(in_beam, residuals, 0)
    # Noisy sidelobes pull a little on a quiet beam.
    is_white &= _is_white(beam, 1) | (
        beam @ beam < in_beam.sum() * jnp.maximum(rms_db / 4, _HARMLESS_DB) ** 2
    )
    return (
        is_white & _is_even(residuals, in_beam, 3 * _HARMLESS_DB) & _is_even(residuals, in_front, _FADING_DB)
    )


def _is_white(values: Array, lag: int, harmless: float = 0.1) -> Array:
    pairs = values[:-lag] * values[lag:]
    # Against its own spread, the sum of the products is a standard normal however uneven the noise is.
    return jnp.abs(pairs.sum()) < jnp.maximum(4 * jnp.sqrt(pairs @ pairs), harmless * values @ values)


def _is_even(residuals: Array, zone: Array, harmless_db: float) -> Array:
    squares = jnp.where(zone, residuals, 0) ** 2
    worst, (total, count) = squares.max(), _sums(squares, zone)
    return worst < (50 + 500 / count) * (total - worst) / count + harmless_db**2


def _sums(*terms: Array) -> list[Array]:
    return [jnp.sum(term.astype(float)) for term in terms]
