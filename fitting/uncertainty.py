"""Standard errors that allow for uneven noise, correlated misfit and the choice of model."""

from collections.abc import Callable

import numpy as np

from fitting.objective import FLOOR
from fitting.options import PARAMETERS
from fitting.search import Trial, correlation_length

Describe = Callable[[np.ndarray], dict[str, float]]


def standard_errors(trial: Trial, describe: Describe) -> dict[str, float]:
    """The errors of one candidate's parameters, propagated from those of its free variables."""
    free = np.flatnonzero(trial.candidate.free)
    size = trial.residuals.size
    if free.size == 0:
        return dict.fromkeys(PARAMETERS, 0.0)
    jacobian, spans = trial.jacobian[free], (trial.candidate.upper - trial.candidate.lower)[free]
    variance = (trial.cost / max(size - free.size, 1)) + 1e-12
    length = correlation_length(trial.residuals)
    # The bounds act as a weak prior, which keeps a direction that the data cannot see finite.
    scaled = jacobian * spans[:, None]
    inverse = np.linalg.pinv(scaled @ scaled.T + length * variance * np.eye(free.size), 1e-15, hermitian=True)
    leverage = np.minimum(np.sum(scaled * (inverse @ scaled), axis=0), 0.9)

    sensitivity = _slopes(trial, describe, free) * spans
    classical = variance * np.sum(sensitivity * (sensitivity @ inverse), axis=1)
    sandwich = (sensitivity @ inverse @ scaled) ** 2 @ (trial.residuals / (1 - leverage)) ** 2
    errors = np.sqrt(length * np.maximum(classical, sandwich))
    return dict(zip(PARAMETERS, map(float, errors), strict=True))


def floor_error(trial: Trial) -> float:
    """The error of a floor that was fitted alone."""
    information = trial.jacobian[FLOOR] @ trial.jacobian[FLOOR] + 1e-30
    variance = trial.cost / trial.residuals.size * correlation_length(trial.residuals)
    return float(np.sqrt(variance / information))


def widen_for_rivals(
    errors: dict[str, float], scores: list[float], rivals: list[dict[str, float]]
) -> dict[str, float]:
    """Add the spread of all candidates about the first, each weighted by its probability."""
    weights = np.exp((scores[0] - np.array(scores)) / 2)
    widened = {}
    for name, error in errors.items():
        gaps = [0 if rival[name] == rivals[0][name] else rival[name] - rivals[0][name] for rival in rivals]
        widened[name] = float(np.sqrt(error**2 + np.average(np.square(gaps), weights=weights)))
    return widened


def _slopes(trial: Trial, describe: Describe, free: np.ndarray) -> np.ndarray:
    """d(parameter)/d(variable), by differences that stay inside the bounds."""
    lower, upper = trial.candidate.lower, trial.candidate.upper
    columns = []
    for index in free:
        step = 1e-3 * (upper - lower) * (np.arange(lower.size) == index)
        ends = np.clip(trial.variables - step, lower, upper), np.clip(trial.variables + step, lower, upper)
        low, high = map(describe, ends)
        rises = [0 if high[name] == low[name] else high[name] - low[name] for name in PARAMETERS]
        columns.append(np.array(rises) / (ends[1] - ends[0])[index])
    return np.column_stack(columns)
