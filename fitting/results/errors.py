"""From a solved problem to its parameters and their errors, for many rows at once. All of it traces."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.models.declaration import Attempt, Model, Values
from fitting.solver import constants as c
from fitting.solver.covariance import covariance
from fitting.solver.problem import NOISE, PEAK, REFERENCE, Problem, stack
from fitting.solver.search import pick
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, decibels, divide

# A level with a larger standard error is undetermined: so large an error is far from normal in dB.
UNDETERMINED_DB = 6
_LEVELS = ("noise_floor_db", "floor", "sll")
# A fit whose main lobe a bound holds has not converged.
_MAIN_LOBE = ("beamwidth", "pointing", "tilt", "peak_db", "scan")


class Estimate(NamedTuple):
    """What the data say of each row. `rivals` holds every candidate's parameters, as rows by candidates.

    `covariance` is that of `params`, and `spread` that of the solver's `numbers`, which have these
    `labels` and `slopes`. `params` may hold more than the model's parameters, such as curve_sll.
    """

    params: Values
    stderr: Values
    covariance: Any
    rivals: Values
    at_bound: Values
    converged: Any
    numbers: Any
    labels: Values
    spread: Any
    slopes: Any


def estimate(model: Model, attempt: Attempt, cuts: Any) -> Estimate:
    """The best candidate of each row, with errors that include the spread of its rivals and twins."""
    problem, solved = attempt.problem, attempt.solved
    xp, best, shape = backend(solved.numbers), solved.best[:, None], solved.scores.shape
    labels = problem.lane_labels(shape)
    rivals = describe(model, problem, solved.numbers, labels, cuts)
    params = {name: pick(value, solved.best) for name, value in rivals.items()}

    numbers, own = pick((solved.numbers, labels), best)
    spread, spans = covariance(problem, solved, model.lane_of_errors(attempt))
    slopes = _slopes(model, problem, numbers, own, cuts, list(params))
    matrix = slopes @ spread @ slopes.mT

    others, scores = rivals, solved.scores
    if solved.twins is not None:
        twins = describe(model, problem, solved.twins.numbers, labels, cuts)
        others = {name: xp.hstack([value, twins[name]]) for name, value in rivals.items()}
        scores = xp.hstack([scores, solved.twins.scores])
    chances = xp.exp(-scores / 2)
    chances = divide(chances, chances.sum(axis=1, keepdims=True))[..., None]
    gaps = stack([value - params[name][:, None] for name, value in others.items()])
    gaps = xp.where(xp.isfinite(gaps) & (chances > c.LEAST_CHANCE), gaps, 0)
    matrix = matrix + (gaps * chances).mT @ gaps
    stderr = dict(zip(params, xp.sqrt(xp.diagonal(matrix, axis1=1, axis2=2) + 1e-300).T, strict=True))
    stderr = at_least_measured(
        {name: xp.where(e > 1e-140, e, 0) for name, e in stderr.items()},
        cuts.least_errors,
        solved.fit.memory.scatter.anchored,
    )
    if "noise_floor_db" in stderr:  # Among scattered lobes, the quietest stretch only bounds the noise.
        unsure = (
            c.FLOOR_DOUBT_DB
            * solved.fit.memory.scatter.flawed
            * (params["noise_floor_db"] < params[PEAK] - 20)
        )
        stderr["noise_floor_db"] = xp.maximum(stderr["noise_floor_db"], unsure)
    for name in _LEVELS & stderr.keys():
        stderr[name] = xp.where(stderr[name] > UNDETERMINED_DB, xp.inf, stderr[name])
    if "noise_floor_db" in stderr:
        stderr["noise_floor_db"] = xp.where(spans[:, -1] > 0, stderr["noise_floor_db"], xp.inf)
    for index, name in enumerate(problem.variables):
        if name in stderr and name != PEAK:
            is_lost = spread[:, index, index] > (c.UNDETERMINED_SHARE * spans[:, index]) ** 2
            stderr[name] = xp.where(is_lost, xp.inf, stderr[name])

    lower, upper, strides = pick(problem.limits(shape), solved.best)
    margin = 1e-5 * xp.minimum(strides, upper - lower)
    stopped = (xp.minimum(numbers[:, 0] - lower, upper - numbers[:, 0]) < margin).T
    at_bound = {
        model.shown_as.get(name, name): is_at for name, is_at in zip(problem.variables, stopped, strict=True)
    }
    converged = (solved.remaining <= c.CONVERGED) & xp.isfinite(solved.scores.min(axis=1))
    for name in at_bound:
        converged = converged & ~(at_bound[name] & name.endswith(_MAIN_LOBE))
    at_bound.pop(NOISE)
    return Estimate(params, stderr, matrix, rivals, at_bound, converged, numbers, own, spread, slopes)


def describe(model: Model, problem: Problem, numbers: Any, labels: Values, cuts: Any) -> Values:
    """Every parameter of some lanes, as rows by lanes."""
    values = problem.values(numbers) | labels
    values["noise_floor_db"] = values[REFERENCE] + decibels(values[NOISE])
    described = model.describe(problem, values, cuts)
    found = values | described | model.fixed
    return {
        name: stack([found[name]], numbers.shape[:2])[..., 0] for name in {**model.parameters, **described}
    }


def at_least_measured(stderr: Values, measured: Values, anchored: Any) -> Values:
    """Where the measured beam holds the fit, the fit knows that beam no better than the samples do."""
    xp, found = backend(anchored), dict(stderr)
    for name in stderr.keys() & measured.keys():
        found[name] = xp.where(stderr[name] > 0, xp.maximum(stderr[name], anchored * measured[name]), 0)
    return found


def correlations(names: Sequence[str], matrix: np.ndarray, stderr: Values) -> dict[str, dict[str, float]]:
    """One row's correlations, for the parameters whose errors are finite and not 0."""
    errors = np.sqrt(np.maximum(np.diag(matrix), 0))
    varied = [i for i, name in enumerate(names) if errors[i] > 0 and 0 < stderr.get(name, 0) < np.inf]
    return {
        names[i]: {names[j]: float(np.clip(matrix[i, j] / errors[i] / errors[j], -1, 1)) for j in varied}
        for i in varied
    }


def _slopes(model: Model, problem: Problem, numbers: Any, labels: Values, cuts: Any, names: list[str]) -> Any:
    """Each parameter's derivatives in the solver's numbers, as rows by parameters by numbers."""
    xp, size = backend(numbers), numbers.shape[-1]
    identity, values = xp.eye(size, dtype=numbers.dtype), problem.values(numbers)
    found = {"noise_floor_db": identity[-1] / (2 * NEPERS_PER_DB * values[NOISE])}
    for unit, (name, variable) in zip(identity, problem.variables.items(), strict=True):
        value = values[name]
        # A square root has no finite slope at 0, so its slope a little way out stands in.
        found[name] = (
            unit
            * {"linear": 1 + 0 * value, "log": value, "square": 0.5 / xp.maximum(value, variable.step / 10)}[
                variable.scale
            ]
        )
    found |= model.slopes(problem, numbers, labels, cuts)
    zero = 0 * numbers[:, 0]
    return xp.stack(
        [zero if name in model.fixed else xp.nan_to_num(found.get(name, 0)) + zero for name in names], axis=1
    )
