"""From many start values to ranked fits: screen and search on a few points, then refine on all of them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from fitting.solver import constants as c
from fitting.solver.driver import Descent, LevenbergMarquardt, run
from fitting.solver.likelihood import Curves, Likelihood, Memory, Scatter, Targets, log, robust_cost
from fitting.solver.problem import Anchors, Kernel, Lanes, Points, Problem
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, divide, take

# Runs a stage on all the rows: (stage, its static arguments, the constants, its arguments by row).
Runner = Callable[[Callable[..., Any], tuple[Any, ...], Any, Any], Any]


class Fit(NamedTuple):
    """Each row's best lane, at the points and then the anchors.

    `power` is the beam's, without the noise. `inflation` multiplies the covariance that the weights give.
    `correlation` is the number of neighbouring residuals that are worth one independent one.
    """

    memory: Memory
    power: Any
    rms_db: Any
    inflation: Any
    correlation: Any

    @property
    def tempering(self) -> Any:
        """What divides the scores. The weights of scattered points already allow for their correlation."""
        return 1 + self.memory.scatter.flawed + (1 - self.memory.scatter.flawed) ** 2 * (self.correlation - 1)


class Valleys(NamedTuple):
    """A minimum for each of some lanes, with its curvature and its score above the best lane's."""

    numbers: Any
    curvatures: Any
    scores: Any


class Solved(NamedTuple):
    """Every candidate's numbers, curvature and score above the best one's, and the `best` one's fit.

    A candidate's *twin* is a second minimum of it. Its score is infinite if the search found none.
    """

    numbers: Any
    curvatures: Any
    scores: Any
    best: Any
    remaining: Any
    fit: Fit
    twins: Valleys | None = None


def directly(stage: Callable[..., Any], statics: tuple[Any, ...], constants: Any, by_row: Any) -> Any:
    """The runner that compiles nothing: NumPy arrays are worked on by NumPy, and JAX's are traced."""
    return stage(*statics, constants, *by_row)


def search(problem: Problem, points: Points, anchors: Anchors, runner: Runner = directly) -> Solved:
    """Fit every candidate to every row."""
    xp, shape = backend(*points), (points.fields.shape[0], problem.shape[1])
    lanes, points, anchors = in_precision((problem.lanes(shape), points, anchors), problem.dtype, xp)
    settings = problem.kernel, min(problem.tries, lanes.numbers.shape[2]), problem.steps, problem.has_twins
    explored, twins = runner(
        _explore, settings, problem.constants, (thinned(points, problem.few), anchors, lanes)
    )
    order = xp.argsort(explored.scores, axis=1)[:, : problem.finalists]
    finalists = pick(lanes._replace(numbers=explored.numbers), order)
    if twins is not None:
        finalists = _with_twins(finalists, pick(twins, order))
    found = runner(refine, (problem.kernel,), problem.constants, (points, anchors, finalists))
    if twins is not None:
        found = _deeper_first(found)

    is_placed = order[:, None] == xp.arange(shape[1])[:, None]
    is_finalist, place = is_placed.any(axis=2), xp.argmax(is_placed, axis=2)
    last = xp.where(xp.isfinite(found.scores), found.scores, 0).max(axis=1, keepdims=True)

    def merged(refined: Any, rough: Valleys) -> Valleys:
        rough = rough._replace(scores=xp.maximum(rough.scores, last))
        return _either(is_finalist, pick(Valleys(*refined[:3]), place), rough)

    return found._replace(
        **merged(found, explored)._asdict(),
        best=take(order, found.best),
        twins=None if twins is None else merged(found.twins, twins),
    )


def refine(kernel: Kernel, constants: Any, points: Points, anchors: Anchors, lanes: Lanes) -> Solved:
    """Reweight and solve on all the points, and rank the lanes."""
    xp, targets = backend(lanes.numbers), Targets.of(points, anchors)
    likelihood = Likelihood(Curves(kernel, lanes.labels, constants), targets)
    final, end, scores = _descend(likelihood, lanes, c.REFINING_STEPS)
    best = xp.argmin(scores, axis=1)
    numbers, memory, remaining = pick((end.numbers, end.at.memory, end.remaining), best)
    fit = assess(targets, points, numbers, memory)
    return Solved(final, end.at.curvature, scores / fit.tempering[:, None], best, remaining, fit)


def rank(memory: Memory, is_point: Any, free: Any, penalties: Any, must_explain: Any) -> Any:
    """Each lane's information criterion above the best one's, for so many `free` variables.

    All the lanes are weighed as the one with the least variance is. `is_point` marks what steers the fit.
    """
    xp, scatter = backend(memory.residuals), memory.scatter
    penalties = penalties + c.LAST_RESORT * must_explain * (scatter.flawed > c.EXPLAINED)
    if penalties.shape[1] == 1:
        return xp.where(xp.isfinite(penalties + memory.residuals[..., 0]), 0 * penalties, xp.inf)
    count = is_point.sum(axis=-1).astype(memory.weights.dtype)
    spread = penalties / 100 - log(xp.where(is_point, memory.weights, 1)).sum(axis=-1) / count
    leader = xp.argmin(xp.where(xp.isfinite(spread), spread, xp.inf), axis=1)[:, None]
    weights, flawed = pick((memory.weights, scatter.flawed), leader)
    independent = 1 / ((1 - flawed) / xp.maximum(count, 8) + flawed / (c.NEAR_KNOTS * c.SAMPLES_PER_KNOT))
    scores = robust_cost(memory.residuals, weights) + free * xp.log(independent) + penalties
    scores = xp.where(xp.isfinite(scores + spread), scores, xp.inf)
    return scores - xp.minimum(scores.min(axis=1, keepdims=True), 1e30)


def assess(targets: Targets, points: Points, numbers: Any, memory: Memory) -> Fit:
    """The fit of one lane in each row, from arrays that have no axis of lanes."""
    xp, size = backend(numbers), points.fields.shape[1]
    fields = (memory.residuals + targets.fields[:, 0])[:, :size]
    misfit_db = log(xp.maximum(fields, 1e-12) / xp.maximum(points.fields, 1e-15)) / NEPERS_PER_DB
    rms_db = xp.sqrt(divide((points.weights * misfit_db**2).sum(axis=1), points.weights.sum(axis=1)) + 1e-30)

    is_point = targets.weights[:, 0] > 0
    scaled, count = (
        memory.residuals * xp.sqrt(memory.weights + 1e-30) * is_point,
        is_point.sum(axis=1).astype(fields.dtype),
    )
    correlation = correlation_length(scaled, count) ** points.coordinates.shape[1]
    correlation = xp.clip(correlation, 1, xp.maximum(count / (c.NEAR_KNOTS * c.SAMPLES_PER_KNOT), 1))
    spare, flawed = xp.maximum(count - numbers.shape[-1], 1), memory.scatter.flawed
    # Few points leave the variance itself in doubt, as in Student's t.
    measured = correlation * (scaled**2).sum(axis=1) / spare * (1 + 2.5 * correlation / spare)
    # The weights of scattered points already allow for their correlation.
    inflation = flawed + (1 - flawed) ** 2 * measured + 1e-3
    return Fit(
        memory._replace(variances=None),
        xp.maximum(fields**2 - numbers[:, -1:], 0),
        rms_db,
        inflation,
        correlation,
    )


def assess_at(likelihood: Likelihood, points: Points, numbers: Any, scatter: Scatter) -> Fit:
    """`assess` for a single lane of any numbers, under this scatter."""
    memory = jax.tree.map(lambda a: a[:, 0], likelihood.reweigh(likelihood.fields(numbers), scatter))
    return assess(likelihood.targets, points, numbers[:, 0], memory)


def correlation_length(residuals: Any, count: Any) -> Any:
    """How many neighbouring residuals are worth one independent one. Chance correlations count as 0."""
    xp, total = backend(residuals), (residuals**2).sum(axis=-1) + 1e-30
    length, is_real, chance = 1, True, xp.minimum(2 / xp.sqrt(count + 1), 0.25)
    for lag, width in zip(c.LAGS, np.gradient([0, *c.LAGS])[1:].tolist(), strict=True):
        correlation = (residuals[..., lag:] * residuals[..., :-lag]).sum(axis=-1) / total
        is_real = is_real & (correlation > chance)
        length = length + 2 * width * correlation * is_real
    return length


def thinned(points: Points, count: int) -> Points:
    """At most `count` points of each row, which crowd about the beam and on the strong lobes."""
    xp, dimensions = backend(*points), points.coordinates.shape[1]
    away, fields = (a.astype(np.float32) for a in (1 + xp.abs(points.distances), points.fields))
    worth = 1 / (away**dimensions * xp.sqrt(away)) + 0.3 * xp.minimum(fields * fields, 1)
    totals = xp.cumsum(worth * ((points.distances >= 0) & (points.weights > 0)), axis=1)
    marks = (xp.arange(count, dtype=totals.dtype) + 0.5) / count * totals[:, -1:]
    if xp is np:
        chosen = np.array([row.searchsorted(row_marks) for row, row_marks in zip(totals, marks, strict=True)])
    else:
        chosen = jax.vmap(xp.searchsorted)(totals, marks)
    is_new = xp.diff(chosen, axis=1, prepend=-1) > 0
    coordinates = xp.stack([take(points.coordinates[:, axis], chosen) for axis in range(dimensions)], axis=1)
    fields, weights, distances = (take(column, chosen) for column in points[1:])
    return Points(coordinates, fields, weights * is_new, distances)


def pick(tree: Any, lanes: Any) -> Any:
    """The chosen lanes of each row, from every array of a tree."""
    rows = backend(lanes).arange(lanes.shape[0]).reshape(-1, *[1] * (lanes.ndim - 1))
    return jax.tree.map(lambda a: backend(a, lanes).asarray(a)[rows, lanes], tree)


def in_precision(tree: Any, dtype: np.dtype, xp: Any) -> Any:
    """Every array of a tree as one of this backend's."""
    return jax.tree.map(lambda a: xp.asarray(a, dtype=dtype), tree)


def _explore(
    kernel: Kernel,
    tries: int,
    steps: int,
    has_twins: bool,
    constants: Any,
    points: Points,
    anchors: Anchors,
    lanes: Lanes,
) -> tuple[Valleys, Valleys | None]:
    """Each candidate's best minimum from its most promising starts, and its twin if that is wanted."""
    xp, targets = backend(lanes.numbers), Targets.of(points, anchors)
    rows, candidates, starts, size = lanes.numbers.shape

    def repeated(count: int) -> tuple[Likelihood, Lanes]:
        own = jax.tree.map(lambda a: xp.repeat(a, count, axis=1), lanes._replace(numbers=None))
        return Likelihood(Curves(kernel, own.labels, constants), targets, c.SEARCH_HOLD), own

    numbers = lanes.numbers.reshape(rows, -1, size)
    if starts > tries:
        likelihood, own = repeated(starts)
        fields = likelihood.fields(xp.clip(numbers, *own.limits[:2]))
        gaps = (fields - targets.fields) / (fields + targets.fields + 2 * c.SCREENING_FIELD)
        numbers = pick(numbers, _least((targets.weights * gaps**2).sum(axis=-1), candidates, tries))
    likelihood, own = repeated(tries)
    numbers, end, scores = _descend(likelihood, own._replace(numbers=numbers), steps)
    tried = Valleys(numbers, end.at.curvature, scores)
    best = pick(tried, _least(scores, candidates, 1))
    if not has_twins:
        return best, None
    beside = jax.tree.map(lambda a: xp.repeat(a, tries, axis=1), best)
    distances = _distances(beside, tried)
    is_twin = (distances > c.SAME_VALLEY) & (scores < beside.scores - 2 * math.log(c.LEAST_CHANCE))
    tried = _either(is_twin, tried, beside._replace(scores=xp.full_like(scores, xp.inf)))
    # The twin is the minimum that would add most to the errors: its chance times its squared distance.
    return best, pick(tried, _least(tried.scores / 2 - xp.log(xp.fmax(distances, 1)), candidates, 1))


def _with_twins(lanes: Lanes, twins: Valleys) -> Lanes:
    """The lanes, and then their twins. A twin that was not found ranks last."""
    xp = backend(lanes.numbers)
    penalties = xp.where(xp.isfinite(twins.scores), lanes.penalties, xp.inf)
    others = lanes._replace(numbers=twins.numbers, penalties=penalties)
    return jax.tree.map(lambda *halves: xp.concatenate(halves, axis=1), lanes, others)


def _deeper_first(found: Solved) -> Solved:
    """From lanes that are followed by their twins, the better of each pair, with the other as its twin."""
    xp, count = backend(found.scores), found.scores.shape[1] // 2
    first, second = (Valleys(*(a[:, half] for a in found[:3])) for half in (np.s_[:count], np.s_[count:]))
    is_swapped = (second.scores < first.scores) | (found.best[:, None] == count + xp.arange(count))
    deeper, twins = _either(is_swapped, second, first), _either(is_swapped, first, second)
    scores = xp.where(_distances(deeper, twins) > c.SAME_VALLEY, twins.scores, xp.inf)
    return found._replace(**deeper._asdict(), best=found.best % count, twins=twins._replace(scores=scores))


def _distances(first: Valleys, second: Valleys) -> Any:
    """The squared distance between two minima, in the standard errors of the first."""
    gaps = second.numbers - first.numbers
    return (first.curvatures * gaps[..., None] * gaps[..., None, :]).sum(axis=(-2, -1))


def _either(is_first: Any, first: Valleys, second: Valleys) -> Valleys:
    xp = backend(is_first)
    masks = is_first[..., None], is_first[..., None, None], is_first
    return Valleys(*map(xp.where, masks, first, second))


def _least(costs: Any, candidates: int, count: int) -> Any:
    """The lanes of each candidate's `count` least costs."""
    xp = backend(costs)
    costs = xp.where(xp.isnan(costs), xp.inf, costs).reshape(len(costs), candidates, -1)
    order = xp.argmin(costs, axis=2)[..., None] if count == 1 else xp.argsort(costs, axis=2)[..., :count]
    return (order + costs.shape[2] * xp.arange(candidates)[:, None]).reshape(len(costs), -1)


def _descend(likelihood: Likelihood, lanes: Lanes, steps: int) -> tuple[Any, Descent, Any]:
    """The lanes' numbers at their minima, the solver's state one step before, and the lanes' scores."""
    xp, memory = backend(lanes.numbers), likelihood.blank(lanes.numbers)
    end = run(
        LevenbergMarquardt(likelihood.evaluate, lanes.limits, c.CONVERGED, memory), lanes.numbers, steps
    )
    # So near a minimum the last step is safe, and it spares another pass.
    numbers = xp.where((end.remaining <= c.CONVERGED)[..., None], end.trial, end.numbers)
    penalties = xp.where(xp.isfinite(end.at.cost), lanes.penalties, xp.inf)
    free = (lanes.limits.lower < lanes.limits.upper).sum(axis=-1).astype(numbers.dtype)
    is_point = likelihood.targets.weights > 0
    return numbers, end, rank(end.at.memory, is_point, free, penalties, lanes.must_explain)
