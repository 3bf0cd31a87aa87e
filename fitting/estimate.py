"""From ranked fits to the public parameters' errors, whichever of the Recommendation's models it is."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.bootstrap import is_wider, replicate
from fitting.candidates import Candidate
from fitting.ensemble import Ensemble
from fitting.evidence import CONVERGED
from fitting.objective import FLOOR, NO_ROW, PEAK, POINTING, SIZE, START, VARIABLES, Model
from fitting.search import Search
from fitting.trials import Stage, Trial, holding
from fitting.uncertainty import correlation_length, covariance, draw, plausible_floors, summarize

Describe = Callable[[Candidate, np.ndarray], dict[str, float]]

_DRAWS = 400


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
    if search.is_explained and not isinstance(candidate.model, Model) and candidate.free[START]:
        matrix = _with_profiled_start(search, trial, matrix)
    # An aperture's free size and taper trade along a ridge of equal beamwidth.
    has_ridge = isinstance(candidate.model, Model) and candidate.row == NO_ROW and candidate.free[SIZE]
    slopes = _slopes(trial, describe, [*names, "true_beamwidth" if has_ridge else "beamwidth"])
    spread, centre = slopes[:-1] @ matrix @ slopes[:-1].T, describe(candidate, final.variables)
    rows, bootstrap = draw(final.variables, matrix, _DRAWS, effort.seed), None
    beamwidths = None
    if has_ridge and (width := centre["true_beamwidth"]) < 180:
        beamwidths = np.minimum(width * np.exp((rows - final.variables) @ slopes[-1] / width), 180)
    if effort.bootstrap:
        refits = _refits(search, trial, final, matrix[FLOOR, FLOOR] ** 0.5, effort)
        replicates = [describe(candidate, row) for row in refits]
        bootstrap = {name: np.array([entry[name] for entry in replicates]) for name in names}
        gaps = np.array([_difference(entry, centre, names) for entry in replicates])
        spread = _larger(gaps.T @ gaps / len(gaps), spread)
        if is_wider(refits - final.variables, matrix):
            rows, beamwidths = refits, None
    name = candidate.model.family.name if isinstance(candidate.model, Model) else candidate.model.platform
    rows[:, FLOOR] = plausible_floors(rows[:, FLOOR], final.variables[FLOOR], search.lowest_db)
    rows = np.clip(rows, candidate.lower, candidate.upper)
    ensemble = Ensemble(
        name, candidate.row, candidate.tied, search.origin, search.lobe.peak_db, rows, beamwidths
    )
    return Estimate(names, spread, bootstrap, ensemble)


def bound_names(trial: Trial, names: dict[int, str], unknown: Collection[str] = ()) -> list[str]:
    """The ``names`` of the variables that stopped at a bound, but for those that are ``unknown`` anyway."""
    lower, upper = trial.candidate.lower, trial.candidate.upper
    stopped = np.minimum(trial.variables - lower, upper - trial.variables) < 1e-6 * (upper - lower)
    return [name for index, name in names.items() if stopped[index] and name not in unknown]


def has_converged(trial: Trial) -> bool:
    """Within half a standard error of a minimum, which no bound on the main lobe's variables holds."""
    return trial.remaining < CONVERGED and not bound_names(trial, dict.fromkeys((SIZE, POINTING, PEAK), ""))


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


def _with_profiled_start(search: Search, trial: Trial, matrix: np.ndarray) -> np.ndarray:
    """The covariance, with a csc²'s start no looser than refits at other starts show it to be.

    Where the tail is tangent to the lobe, its level has no slope in the start, so the linear error is vast.
    """
    candidate, is_start = trial.candidate, np.arange(VARIABLES) == START
    step = matrix[START] / math.sqrt(matrix[START, START])
    allowed = 4 * correlation_length(trial.residuals) * np.mean(trial.residuals**2) + 1e-9

    def fits(reach: float) -> bool:
        moved = np.clip(trial.variables + reach * step, candidate.lower, candidate.upper)
        refit = search.solve(holding(candidate, moved, is_start), trial.stage, moved, 8)
        return refit.cost <= trial.cost + allowed

    share = 1.0
    while share > 0.01 and not (fits(1.6 * share) or fits(-1.6 * share)):
        share *= 0.8
    return matrix - (1 - share**2) * np.outer(step, step)


def _refits(search: Search, trial: Trial, final: Trial, floor_error: float, effort: Effort) -> np.ndarray:
    """The variables of the bootstrap's replicates, about those of ``final``."""
    candidate = trial.candidate
    held = holding(candidate, trial.variables, (np.arange(VARIABLES) == FLOOR) & trial.floor_apart)
    rows = replicate(search, trial._replace(candidate=held), effort.bootstrap, effort.seed)
    if trial.floor_apart:  # The floor that was held in the refits keeps its own error.
        rows[:, FLOOR] += np.random.default_rng(effort.seed).normal(0, floor_error, len(rows))
    return np.clip(rows + final.variables - trial.variables, candidate.lower, candidate.upper)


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
