"""From ranked fits to the public parameters' errors, whichever of the Recommendation's models it is."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.bootstrap import replicate
from fitting.candidates import Candidate
from fitting.ensemble import Ensemble
from fitting.objective import FLOOR, PEAK, POINTING, SIZE, VARIABLES, Model
from fitting.search import Search
from fitting.trials import Stage, Trial, holding
from fitting.uncertainty import covariance, draw, summarize

Describe = Callable[[Candidate, np.ndarray], dict[str, float]]

_DRAWS = 400
_LOST_FLOOR_DB = 6


class Effort(NamedTuple):
    """What the caller asks for beyond the fit itself."""

    optimizer: Any
    bootstrap: int
    seed: int


class Estimate(NamedTuple):
    """The covariance of the parameters ``names``, and the replicates and curves that go with it."""

    names: Sequence[str]
    matrix: np.ndarray
    bootstrap: dict[str, np.ndarray] | None
    ensemble: Ensemble

    def widened(
        self, rivals: Sequence[dict[str, float]], scores: Sequence[float], params: dict[str, float]
    ) -> "Estimate":
        """With the spread of the rival fits about ``params``, each weighted by its probability."""
        gaps = np.array([_difference(rival, params, self.names) for rival in rivals])
        chances = np.exp(-np.array(scores) / 2)
        return self._replace(matrix=self.matrix + gaps.T * chances / chances.sum() @ gaps)

    def fields(self, overrides: dict[str, float]) -> dict[str, Any]:
        """The uncertainty of a FitResult. ``overrides`` are errors that come from elsewhere."""
        is_kept = np.array([name not in overrides for name in self.names])
        errors, correlations = summarize(self.names, self.matrix * np.outer(is_kept, is_kept))
        return {
            "stderr": errors | overrides,
            "correlations": correlations,
            "bootstrap": self.bootstrap,
            "ensemble": self.ensemble,
        }


def estimate(
    search: Search, trial: Trial, final: Trial, describe: Describe, names: Sequence[str], effort: Effort
) -> Estimate:
    """The uncertainty of ``trial``, centred on ``final``, which is that fit after any last adjustment."""
    candidate = trial.candidate
    matrix = _variables_covariance(search, trial)
    slopes = _slopes(trial, describe, names)
    spread = slopes @ matrix @ slopes.T
    rows, bootstrap = draw(final.variables, matrix, _DRAWS, effort.seed), None
    if effort.bootstrap:
        held = holding(candidate, trial.variables, (np.arange(VARIABLES) == FLOOR) & trial.floor_apart)
        rows = replicate(search, trial._replace(candidate=held), effort.bootstrap, effort.seed)
        # The floor that was held in the refits keeps its own error.
        if trial.floor_apart:
            rows[:, FLOOR] += np.random.default_rng(effort.seed).normal(
                0, matrix[FLOOR, FLOOR] ** 0.5, len(rows)
            )
        rows = np.clip(rows + final.variables - trial.variables, candidate.lower, candidate.upper)
        replicates = [describe(candidate, row) for row in rows]
        bootstrap = {name: np.array([entry[name] for entry in replicates]) for name in names}
        centre = describe(candidate, final.variables)
        gaps = np.array([_difference(entry, centre, names) for entry in replicates])
        spread = _larger(gaps.T @ gaps / len(gaps), spread)
    name = candidate.model.family.name if isinstance(candidate.model, Model) else candidate.model.platform
    rows = np.clip(rows, candidate.lower, candidate.upper)
    if matrix[FLOOR, FLOOR] > _LOST_FLOOR_DB**2:
        # So large an error is not normal in dB: the floor may be any lower, but lies under every point.
        rows[:, FLOOR] = np.minimum(rows[:, FLOOR], max(final.variables[FLOOR], search.levels.min()))
    ensemble = Ensemble(name, candidate.row, candidate.tied, search.origin, search.lobe.peak_db, rows)
    return Estimate(names, spread, bootstrap, ensemble)


def bound_names(trial: Trial, names: dict[int, str], unknown: Collection[str] = ()) -> list[str]:
    """The ``names`` of the variables that stopped at a bound, but for those that are ``unknown`` anyway."""
    lower, upper = trial.candidate.lower, trial.candidate.upper
    stopped = np.minimum(trial.variables - lower, upper - trial.variables) < 1e-6 * (upper - lower)
    return [name for index, name in names.items() if stopped[index] and name not in unknown]


def has_converged(trial: Trial) -> bool:
    """Within half a standard error of a minimum, which no bound on the main lobe's variables holds."""
    return trial.remaining < 0.25 and not bound_names(trial, dict.fromkeys((SIZE, POINTING, PEAK), ""))


def weighted_rms(misfit: np.ndarray, weights: np.ndarray) -> float:
    """The root of the weighted mean square."""
    return math.sqrt(np.average(misfit**2, weights=weights))


def _variables_covariance(search: Search, trial: Trial) -> np.ndarray:
    spans = trial.candidate.upper - trial.candidate.lower
    if not trial.floor_apart:
        return covariance(trial.residuals, trial.jacobian, spans)
    is_floor = np.arange(VARIABLES) == FLOOR
    plain = search.solve(trial.candidate, Stage(-300), trial.variables, 0)
    floor = covariance(plain.residuals, plain.jacobian, spans * is_floor)
    return floor + covariance(trial.residuals, trial.jacobian, spans * ~is_floor)


def _larger(bootstrapped: np.ndarray, linearized: np.ndarray) -> np.ndarray:
    """The bootstrap's covariance, raised where a few long blocks of misfit make it the smaller one."""
    ratio = np.diag(linearized) / np.maximum(np.diag(bootstrapped), 1e-100)
    scale = np.sqrt(np.maximum(ratio, 1))
    return np.where(np.outer(ratio < 100, ratio < 100), bootstrapped * np.outer(scale, scale), linearized)


def _slopes(trial: Trial, describe: Describe, names: Sequence[str]) -> np.ndarray:
    """d(parameter)/d(variable), by differences that stay inside the bounds."""
    lower, upper = trial.candidate.lower, trial.candidate.upper
    slopes = np.zeros((len(names), VARIABLES))
    for index in np.flatnonzero(trial.candidate.free):
        step = 1e-3 * (upper - lower) * (np.arange(VARIABLES) == index)
        low, high = (np.clip(trial.variables + sign * step, lower, upper) for sign in (-1, 1))
        rise = _difference(describe(trial.candidate, high), describe(trial.candidate, low), names)
        slopes[:, index] = rise / (high - low)[index]
    return slopes


def _difference(first: dict[str, float], second: dict[str, float], names: Sequence[str]) -> np.ndarray:
    """Equal values differ by 0, even if they are infinite."""
    return np.array([0.0 if first[name] == second[name] else first[name] - second[name] for name in names])
