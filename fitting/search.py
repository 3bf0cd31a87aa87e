"""Fit every candidate through a falling softening floor, and choose how deep to trust the model."""

from typing import Any, NamedTuple

import numpy as np

from fitting.candidates import Candidate
from fitting.objective import EXPONENT, FLOOR, SHAPE, Data, Problem, pad
from fitting.solvers import descend, levenberg_marquardt
from fitting.survey import MainLobe

# The first stage sees little but the main lobe, and the last is plain least squares in dB.
STAGES_DB = (-3.0, -15.0, -28.0, -40.0, -100.0)
_ITERATIONS = 60


class Trial(NamedTuple):
    """A candidate's solution at one stage, without padding."""

    candidate: Candidate
    softening_db: float
    variables: np.ndarray
    cost: float
    residuals: np.ndarray
    jacobian: np.ndarray
    remaining: float


class Search:
    """The fits to one cut, whose ``angles`` and ``levels`` count from the rough peak."""

    def __init__(self, angles: np.ndarray, levels: np.ndarray, lobe: MainLobe, dtype: np.dtype) -> None:
        self.angles, self.levels, self.lobe, self.dtype = angles, levels, lobe, dtype
        self.data: Data = pad(angles, levels, dtype)

    def run(self, candidates: list[Candidate]) -> list[tuple[float, Trial]]:
        """Each candidate's score and fit, best first."""
        stages = list(zip(*(self._through_stages(candidate) for candidate in candidates), strict=True))
        leaders = [min(stage, key=lambda trial: trial.cost) for stage in stages]
        trusted = [index for index, trial in enumerate(leaders) if self._holds_main_lobe(trial, leaders[0])]
        chosen = min(trusted, key=lambda index: self._deviance(leaders[index]), default=0)
        independent = max(self.angles.size / correlation_length(leaders[chosen].residuals), 8)
        scored = [(self._score(trial, independent), self._polish(trial)) for trial in stages[chosen]]
        return sorted(scored, key=lambda pair: pair[0])

    def with_optimizer(self, trial: Trial, optimizer: Any) -> Trial:
        """The same candidate, fitted afresh from its start values by an optax optimiser alone."""
        candidate = trial.candidate
        stages = [level for level in STAGES_DB if level >= trial.softening_db]
        variables = min(candidate.starts, key=lambda start: abs(start - trial.variables)[SHAPE])
        for level in stages[1:] or stages:
            problem = self._problem(candidate, level)
            start = _with_floor(variables, candidate.starts[0][FLOOR]).astype(self.dtype)
            point = levenberg_marquardt(candidate.model, self.data, problem, start, np.int32(0))
            variables = np.asarray(descend(candidate.model, optimizer, self.data, problem, point))
        result = self.solve(candidate, trial.softening_db, variables, 0)
        # Stopping in a worse minimum is not convergence either.
        excess = (result.cost - trial.cost) / (trial.cost / self.angles.size + 1e-4)
        return result._replace(remaining=max(min(result.remaining, excess + trial.remaining), excess))

    def settle_floor(self, trial: Trial) -> Trial:
        """Refit the floor alone in plain dB, where softening hid it and it took up unmatched sidelobes."""
        candidate = trial.candidate
        if not candidate.free[FLOOR] or self.is_noise(trial):
            return self.solve(candidate, STAGES_DB[-1], trial.variables, 0)
        only_floor = candidate._replace(
            lower=_with_floor(trial.variables, candidate.lower[FLOOR]),
            upper=_with_floor(trial.variables, candidate.upper[FLOOR]),
        )
        return self.solve(only_floor, STAGES_DB[-1], _with_floor(trial.variables, candidate.starts[0][FLOOR]))

    def is_noise(self, trial: Trial) -> bool:
        """Whether the residuals near the beam look like noise, so that the model explains those lobes."""
        near = trial.residuals[np.abs(self.angles) < 8 * self.lobe.beamwidth]
        correlation = near[1:] @ near[:-1] / (near @ near + near.size * 1e-4)
        return bool(correlation < 0.15 + 2 / np.sqrt(near.size))

    def solve(
        self, candidate: Candidate, softening_db: float, start: np.ndarray, iterations: int = _ITERATIONS
    ) -> Trial:
        """One run of Levenberg-Marquardt."""
        problem = self._problem(candidate, softening_db)
        found = levenberg_marquardt(
            candidate.model, self.data, problem, start.astype(self.dtype), np.int32(iterations)
        )
        residuals, jacobian = (np.asarray(a)[..., : self.angles.size].astype(float) for a in found[2:4])
        variables = np.clip(np.asarray(found.variables, float), candidate.lower, candidate.upper)
        return Trial(
            candidate, softening_db, variables, float(found.cost), residuals, jacobian, float(found.remaining)
        )

    def _problem(self, candidate: Candidate, softening_db: float) -> Problem:
        lower, upper = candidate.lower.astype(self.dtype), candidate.upper.astype(self.dtype)
        softening = self.dtype.type(10 ** (softening_db / 10))
        return Problem(lower, upper, softening, np.int32(candidate.row), np.bool_(candidate.tied))

    def _through_stages(self, candidate: Candidate) -> list[Trial]:
        trials = [self.solve(candidate, STAGES_DB[0], candidate.starts[0])]
        for level in STAGES_DB[1:]:
            # A softened stage cannot see a floor far below it, so that restarts too.
            starts = [_with_floor(trials[-1].variables, candidate.starts[0][FLOOR])]
            if level == STAGES_DB[1]:
                starts += candidate.starts[1:]
            trials.append(min((self.solve(candidate, level, s, 25) for s in starts), key=lambda t: t.cost))
        return trials

    def _polish(self, trial: Trial) -> Trial:
        return self.solve(trial.candidate, trial.softening_db, trial.variables, 4 * _ITERATIONS)

    def _holds_main_lobe(self, trial: Trial, reference: Trial) -> bool:
        """Whether a deeper stage fits the main lobe as well as the first did, within what noise explains."""
        core = np.abs(self.angles) < 0.7 * self.lobe.beamwidth
        count = int(core.sum())
        misfit, least = (np.sum((t.residuals * self._stretch(t))[core] ** 2) for t in (trial, reference))
        if self.is_noise(trial):
            strong = trial.residuals[self.levels > min(-20, np.sort(self.levels)[-min(20, self.levels.size)])]
            variance = max(least / max(count - 3, 1), (1.4826 * np.median(np.abs(strong))) ** 2)
            return bool(misfit <= least + 25 * variance + count * 0.03**2)
        return bool(misfit <= 1.2 * least + count * 0.03**2)

    def _stretch(self, trial: Trial) -> np.ndarray:
        """Plain dB per softened dB, at each point."""
        return 1 + 10 ** ((trial.softening_db - self.levels) / 10)

    def _deviance(self, trial: Trial) -> float:
        """−2·ln(likelihood) of the data in plain dB, which compares different softenings (Box and Cox)."""
        size = self.angles.size
        return float(size * np.log(trial.cost / size + 1e-12) + 2 * np.sum(np.log(self._stretch(trial))))

    def _score(self, trial: Trial, independent: float) -> float:
        """The Bayesian information criterion. A near tie goes to an n that the pedestal tables have."""
        candidate = trial.candidate
        tabled = {0, *(row.n for row in candidate.model.family.pedestal_rows)}
        penalty = candidate.free.sum() * np.log(independent) + (candidate.lower[EXPONENT] not in tabled)
        return float(independent * np.log(trial.cost / self.angles.size + 1e-10) + penalty)


def correlation_length(residuals: np.ndarray) -> float:
    """How many neighbouring residuals are worth one independent one."""
    spectrum = np.abs(np.fft.rfft(residuals, 2 * residuals.size)) ** 2
    covariance = np.fft.irfft(spectrum)[: residuals.size]
    positive = covariance[1 : np.argmax(np.r_[covariance, 0] <= 0)]
    return float(1 + 2 * positive.sum() / covariance[0]) if covariance[0] > 0 else 1.0


def _with_floor(variables: np.ndarray, floor: float) -> np.ndarray:
    return np.where(np.arange(variables.size) == FLOOR, floor, variables)
