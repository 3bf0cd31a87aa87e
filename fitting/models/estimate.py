"""From the ranked fits to parameters with errors, and to a band about the curve."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fitting import uncertainty
from fitting.bootstrap import block_signs, is_wider
from fitting.estimate import weighted_rms
from fitting.evidence import CONVERGED
from fitting.models.problem import Values, Variable
from fitting.models.profile import Derived
from fitting.models.stages import Outcome
from fitting.uncertainty import UNDETERMINED_DB

# An error of this share of a variable's range comes from the bounds, not from the data.
_UNDETERMINED = 0.3
_MAIN_LOBE = ("beamwidth", "pointing", "peak_db", "scan")


class Estimate(NamedTuple):
    """What the data say of each parameter. ``steps`` are plausible errors in the solver's numbers."""

    params: Values
    stderr: Values
    correlations: dict[str, Values]
    at_bound: list[str]
    converged: bool
    ranking: list[dict[str, Any]]
    steps: np.ndarray
    bootstrap: dict[str, np.ndarray] | None


def estimate(
    outcome: Outcome,
    derive: Callable[[Values], Derived],
    least_errors: Mapping[str, float],
    bootstrap: int = 0,
    seed: int = 0,
    widening: float = 1.0,
) -> Estimate:
    """The best fit's parameters. ``least_errors`` are lower limits to their errors, which may be infinite.

    ``widening`` multiplies the covariance, for correlation in the misfit that its order does not show.
    """
    problem, best = outcome.problem, outcome.trials[0]
    variables, values = problem.variables, best.values
    spans = np.array([_span(v) if name in problem.free else 0 for name, v in variables.items()])
    covariance = widening * uncertainty.covariance(best.residuals, best.jacobian, spans)
    steps = uncertainty.draw(np.zeros(spans.size), covariance, 4 * max(100, spans.size), seed)
    deriveds = [derive(trial.values) for trial in outcome.trials]
    gradients = dict(zip(variables, np.eye(spans.size), strict=True))
    gradients |= {name: gradient for name, (_, gradient) in deriveds[0].items()}
    sensitivity = np.array(list(gradients.values()))

    replicates = None
    if bootstrap:
        refits = _refits(outcome, bootstrap, seed)
        moves = np.array([problem.inward(refit) for refit in refits]) - problem.inward(values)
        replicates = {name: np.array([refit[name] for refit in refits]) for name in variables}
        replicates |= {name: value + moves @ gradient for name, (value, gradient) in deriveds[0].items()}
        steps = moves if is_wider(moves, covariance) else steps
        stretch = np.sqrt(np.maximum(np.mean(moves**2, axis=0) / np.maximum(np.diag(covariance), 1e-100), 1))
        covariance = covariance * np.outer(stretch, stretch)

    errors, correlations = uncertainty.summarize(list(gradients), sensitivity @ covariance @ sensitivity.T)
    deviations = dict(zip(variables, np.sqrt(np.diag(covariance)).tolist(), strict=True))
    for (name, variable), span in zip(variables.items(), spans, strict=True):
        limit = min(_UNDETERMINED * span, UNDETERMINED_DB if name == "noise_floor_db" else math.inf)
        if name not in deriveds[0]:
            is_lost = deviations[name] > limit > 0
            errors[name] = math.inf if is_lost else _outward_error(variable, values[name], deviations[name])
    if outcome.core is not None:
        # The main lobe was held, so the misfit of the sidelobes says little about how well it is known.
        # A floor or a pedestal hardly changes a main lobe of a given width.
        is_seen = [not name.endswith(("noise_floor_db", "pedestal")) for name in variables]
        alone = uncertainty.covariance(outcome.core.residuals, outcome.core.jacobian, spans * is_seen)
        shift = problem.inward(outcome.core.values) - problem.inward(values)
        for name in (name for name in variables if name.endswith(_MAIN_LOBE) and name not in deriveds[0]):
            deviation = math.hypot(
                math.sqrt(gradients[name] @ alone @ gradients[name]), gradients[name] @ shift
            )
            errors[name] = _outward_error(variables[name], values[name], deviation)
    rivals = [
        trial.values | {name: float(value) for name, (value, _) in derived.items()}
        for trial, derived in zip(outcome.trials, deriveds, strict=True)
    ]
    chances = np.exp(-(np.array(outcome.scores) - min(outcome.scores)) / (2 * widening)).round(8)
    for name, value in rivals[0].items():
        gaps = [rival[name] - value if math.isfinite(rival[name] - value) else 0 for rival in rivals]
        spread = math.sqrt(errors[name] ** 2 + np.average(np.square(gaps), weights=chances))
        errors[name] = max(spread, least_errors.get(name, 0))
    if errors.get("sll", 0) > UNDETERMINED_DB:
        errors["sll"] = math.inf

    known = [name for name in correlations if math.isfinite(errors[name])]
    correlations = {name: {other: correlations[name][other] for other in known} for name in known}
    stopped = [name for name in problem.free if _is_at_bound(variables[name], values[name])]
    is_held = any(name.endswith(_MAIN_LOBE) for name in stopped)
    at_bound = [name for name in stopped if name != "noise_floor_db" and math.isfinite(errors[name])]
    ranking = [
        rival | {"rms_db": _rms(outcome, trial.values), "score": score}
        for rival, trial, score in zip(rivals, outcome.trials, outcome.scores, strict=True)
    ]
    converged = best.remaining < CONVERGED and not is_held
    return Estimate(rivals[0], errors, correlations, at_bound, converged, ranking, steps, replicates)


def _refits(outcome: Outcome, count: int, seed: int) -> list[Values]:
    problem, points, softening_db, (best, *_) = outcome[:4]
    shifts = (block_signs(best.residuals, count, seed) - 1) * best.residuals
    return [problem.solve(points, softening_db, best.values, 20, shift=shift).values for shift in shifts]


def _span(variable: Variable) -> float:
    return min(variable.inward(variable.high) - variable.inward(variable.low), 100 * variable.stride)


def _outward_error(variable: Variable, value: float, deviation: float) -> float:
    if variable.scale != "square":
        return deviation * (value if variable.scale == "log" else 1)
    # Half the longer side of the interval of two deviations, which is lopsided near 0.
    ends = (math.sqrt(max(value**2 + side * deviation, 0)) for side in (-2, 2))
    return max(abs(end - value) for end in ends) / 2


def _is_at_bound(variable: Variable, value: float) -> bool:
    return min(value - variable.low, variable.high - value) < 1e-5 * variable.step


def _rms(outcome: Outcome, values: Values) -> float:
    level, _ = outcome.problem.evaluate(values, outcome.points.coordinates)
    return weighted_rms(level - outcome.points.gain_db, outcome.weights)
