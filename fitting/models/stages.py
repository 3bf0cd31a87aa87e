"""From many start values to one fit: screen them, lower a softening floor, and hold the main lobe."""

import math
from typing import Any, NamedTuple

import numpy as np

from fitting.candidates import NO_FLOOR_DB
from fitting.evidence import deviance, effective_size, shortfall
from fitting.models.kernel import BLOCK
from fitting.models.problem import Points, Problem, Trial, Values, Variable
from fitting.uncertainty import correlation_length

_SOFTENINGS_DB = (-15, -28, -40, -100)
_CORE_BEAMWIDTHS = 0.65
_CORE_WEIGHTS = tuple(8**power for power in range(8))
# How much worse than its best the main lobe may be matched, in dB rms, for the sidelobes' sake.
_CORE_SLACK_DB = 0.04
_FINALISTS = 4


class Outcome(NamedTuple):
    """The fits, best first, with their BICs above the best, and the objective that they minimise.

    ``weights`` are the caller's, and those of ``points`` also hold the main lobe.
    ``core`` is the fit to the main lobe alone, if the sidelobes were at odds with it.
    """

    problem: Problem
    points: Points
    softening_db: float
    trials: list[Trial]
    scores: list[float]
    weights: np.ndarray
    core: Trial | None


def level_variables(
    gain_db: np.ndarray, peak_db: float, fixed: Values, has_floor: bool
) -> tuple[dict[str, Variable], Values]:
    """peak_db and noise_floor_db, which every problem has, with their start values."""
    lowest = max(gain_db.min() - 40, peak_db + NO_FLOOR_DB)
    floor = fixed.get("noise_floor_db", None if has_floor else lowest)
    variables = {
        "peak_db": Variable(peak_db - 20, peak_db + 20, 3).held_at(fixed.get("peak_db")),
        "noise_floor_db": Variable(lowest, peak_db - 3, 10).held_at(
            floor and max(floor, peak_db + NO_FLOOR_DB)
        ),
    }
    return variables, {
        "peak_db": peak_db,
        "noise_floor_db": min(np.percentile(gain_db, 10) - 1, peak_db - 10),
    }


def search(
    problem: Problem, points: Points, starts: list[Values], optimizer: Any, tries: int = 10
) -> Outcome:
    """Fit from the ``tries`` most promising starts. The best fit for each set of whole numbers is ranked."""
    few = _thinned(points)
    screened = [problem.solve(few, -22, start, 0) for start in starts]
    screened = sorted((trial for trial in screened if math.isfinite(trial.cost)), key=_cost)
    if not screened:
        raise ValueError(
            "the model gives NaN or infinity at its start values: check them, and any fixed ones"
        )
    origins = [trial.values for trial in _varied(problem, screened, tries)]
    floor = {"noise_floor_db": origins[0]["noise_floor_db"]}

    def through_stages(start: Values) -> list[Trial]:
        trials: list[Trial] = []
        for softening in _SOFTENINGS_DB:
            # A softened stage cannot see a floor far below it, so that restarts.
            trials.append(problem.solve(few, softening, (trials[-1].values if trials else start) | floor, 20))
        return trials

    paths = [through_stages(start) for start in origins]
    stretches = 1 + 10 ** (np.add.outer(_SOFTENINGS_DB, problem.reference_db - few.gain_db) / 10)
    depth = min(
        range(1, len(_SOFTENINGS_DB)),
        key=lambda i: deviance(min(path[i].cost for path in paths), stretches[i]),
    )
    softening = _SOFTENINGS_DB[depth]
    ends = sorted((path[depth] for path in paths), key=_cost)
    finalists = _best_of_each(problem, _with_neighbours(problem, few, softening, ends))[:_FINALISTS]

    weighted, leader, core = _hold_main_lobe(problem, points, softening, finalists[0].values)
    outcome = Outcome(problem, weighted, softening, [], [], points.weights, core)
    rivals = [trial.values for trial in finalists[1:]]
    if core is not None:
        # The sidelobes led the rivals astray too, and they may never find their way back.
        rivals += [leader | _whole_numbers(problem, rival) for rival in rivals]
        tried = [problem.solve(weighted, softening, rival, 30) for rival in rivals]
        rivals = [trial.values for trial in _best_of_each(problem, tried)]
    outcome = refit(outcome, problem, [leader, *rivals])
    if optimizer is not None:
        best = outcome.trials[0].values
        origin = origins[int(np.argmin([path[depth].cost for path in paths]))]
        outcome = with_optimizer(outcome, origin | _whole_numbers(problem, best), optimizer)
    return outcome


def refit(outcome: Outcome, problem: Problem, starts: list[Values]) -> Outcome:
    """Polish each start under an outcome's objective, and rank the results."""
    points, softening_db = outcome.points, outcome.softening_db
    trials = sorted((problem.solve(points, softening_db, start, 30) for start in starts), key=_cost)
    trials[0] = problem.solve(points, softening_db, trials[0].values, 150)
    size = points.gain_db.size
    independent = effective_size(trials[0].residuals)
    scores = [
        independent * math.log((t.cost + 1e-10 * size) / (trials[0].cost + 1e-10 * size)) for t in trials
    ]
    return outcome._replace(problem=problem, trials=trials, scores=scores)


def _cost(trial: Trial) -> float:
    return trial.cost


def _whole_numbers(problem: Problem, values: Values) -> Values:
    return {name: values[name] for name, variable in problem.variables.items() if variable.scale == "whole"}


def _best_of_each(problem: Problem, trials: list[Trial]) -> list[Trial]:
    groups = {tuple(_whole_numbers(problem, t.values).values()): t for t in sorted(trials, key=_cost)[::-1]}
    return sorted(groups.values(), key=_cost)


def _varied(problem: Problem, trials: list[Trial], count: int) -> list[Trial]:
    """The best of each set of whole numbers, and then the best of the rest."""
    leaders = _best_of_each(problem, trials)[:count]
    return [*leaders, *(t for t in trials if not any(t is leader for leader in leaders))][:count]


def _with_neighbours(
    problem: Problem, points: Points, softening_db: float, trials: list[Trial]
) -> list[Trial]:
    """The best fit is also the best start for the other whole numbers."""
    others = [_whole_numbers(problem, trial.values) for trial in _best_of_each(problem, trials)[1:]]
    softer = (problem.solve(points, _SOFTENINGS_DB[1], trials[0].values | whole, 15) for whole in others)
    return [*trials, *(problem.solve(points, softening_db, trial.values, 20) for trial in softer)]


def _thinned(points: Points) -> Points:
    """One block of points, shared between the strongest lobes, the near sidelobes and the rest."""
    is_strong = points.gain_db > points.gain_db.max() - 10
    zones = [is_strong, ~is_strong & (points.distance < 6), ~is_strong & (points.distance >= 6)]
    members = [np.flatnonzero(zone) for zone in zones]
    shares = np.outer(np.linspace(1, 5, 200), (56, 140, 60)).astype(int)
    counts = np.minimum(shares, [zone.size for zone in members])
    chosen = counts[counts.sum(axis=1) <= BLOCK][-1]
    picks = [
        zone[np.linspace(0, zone.size - 1, n).astype(int)] for zone, n in zip(members, chosen, strict=True)
    ]
    return points.only(np.sort(np.concatenate(picks)))


def _hold_main_lobe(
    problem: Problem, points: Points, softening_db: float, start: Values
) -> tuple[Points, Values, Trial | None]:
    """Weight the main lobe until sidelobes that the model cannot match no longer bend it."""
    nearest = np.sort(points.distance)[min(4, points.distance.size - 1)]
    is_core = points.distance <= max(_CORE_BEAMWIDTHS, nearest)
    core = points.only(is_core)
    held = problem.holding({"noise_floor_db": start["noise_floor_db"]})
    alone, count = held.solve(core, softening_db, start, 20), core.gain_db.size
    least = alone.cost * count / max(count - len(held.free), count / 2)
    for weight in _CORE_WEIGHTS:
        weighted = points._replace(weights=points.weights * np.where(is_core, weight, 1))
        # The last fit may lie in a valley that the sidelobes dug, so the main lobe's own fit is a start too.
        starts = [start] if weight == 1 else [start, alone.values]
        trial = min((problem.solve(weighted, softening_db, values, 30) for values in starts), key=_cost)
        start, near = trial.values, trial.residuals[points.distance < 6]
        # Where the model explains the near lobes, the main lobe's misfit is only their noise.
        is_noise = weight == 1 and correlation_length(near) < 1.5
        allowed = (
            1.02 * least
            + count * _CORE_SLACK_DB**2
            + 25 * is_noise * max(least / count, min(np.median(near**2), 0.25))
        )
        if np.sum(trial.residuals[is_core] ** 2) / weight <= allowed:
            break
    return weighted, start, None if weight == 1 else alone


def with_optimizer(outcome: Outcome, start: Values, optimizer: Any) -> Outcome:
    """The best candidate, fitted afresh from its start values by an optax optimiser alone."""
    problem, points, softening_db, (best, *others) = outcome[:4]
    floor = {"noise_floor_db": start["noise_floor_db"]}
    for softening in _SOFTENINGS_DB[: _SOFTENINGS_DB.index(softening_db)]:
        start = problem.solve(_thinned(points), softening, start, 0, optimizer).values | floor
    trial = problem.solve(points, softening_db, start, 0, optimizer)
    remaining = shortfall(trial, best, points.gain_db.size)
    return outcome._replace(trials=[trial._replace(remaining=remaining), *others])
