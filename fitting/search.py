"""Fit every candidate through a falling softening floor, and choose how deep to trust the model."""

from typing import Any, NamedTuple

import numpy as np

from fitting.candidates import Candidate
from fitting.objective import EXPONENT, FLOOR, SHAPE, VARIABLES, Data, Problem, pad
from fitting.solvers import descend, levenberg_marquardt
from fitting.survey import MainLobe


class Stage(NamedTuple):
    """A softening floor, in dB from the peak, and the weight of what lies outside the beam's core."""

    softening_db: float
    outer_weight: float = 1.0


# The first stage sees little but the main lobe, and the last is plain least squares in dB.
_STAGES = (Stage(-6, 0.1), Stage(-15), Stage(-28), Stage(-40), Stage(-100))
_CORE_BEAMWIDTHS = 0.65
_ITERATIONS = 60
_IS_FLOOR = np.arange(VARIABLES) == FLOOR


class Trial(NamedTuple):
    """A candidate's solution at one stage, without padding.

    With ``floor_apart``, the noise floor was fitted by itself in plain dB, and then held.
    """

    candidate: Candidate
    stage: Stage
    variables: np.ndarray
    cost: float
    residuals: np.ndarray
    jacobian: np.ndarray
    remaining: float
    floor_apart: bool = False


class Search:
    """The fits to one cut, whose ``angles`` and ``levels`` count from the rough peak."""

    def __init__(self, angles: np.ndarray, levels: np.ndarray, lobe: MainLobe, dtype: np.dtype) -> None:
        self.angles, self.levels, self.lobe, self.dtype = angles, levels, lobe, dtype
        self.data: Data = pad(angles, levels, dtype)
        # A coarse cut needs a wider core, to hold more points than the main lobe has unknowns.
        self.core = np.abs(angles) <= max(_CORE_BEAMWIDTHS * lobe.beamwidth, np.sort(np.abs(angles))[4])

    def run(self, candidates: list[Candidate]) -> list[tuple[float, Trial]]:
        """Each candidate's score and fit, best first."""
        stages = list(zip(*(self._through_stages(candidate) for candidate in candidates), strict=True))
        leaders = [min(stage, key=lambda trial: trial.cost) for stage in stages]
        trusted = [index for index, trial in enumerate(leaders) if self._holds_main_lobe(trial, leaders[0])]
        chosen = min(trusted, key=lambda index: self._deviance(leaders[index]), default=0)
        independent = max(self.angles.size / correlation_length(leaders[chosen].residuals), 8)
        if chosen > 0 and self._is_noise(leaders[chosen]):
            trials = [self.solve(t.candidate, t.stage, t.variables, 4 * _ITERATIONS) for t in stages[chosen]]
        else:
            trials = [self._with_plain_floor(trial) for trial in stages[chosen]]
        scored = [(self._score(trial, independent), trial) for trial in trials]
        return sorted(scored, key=lambda pair: pair[0])

    def with_optimizer(self, trial: Trial, optimizer: Any) -> Trial:
        """The same candidate, fitted afresh from its start values by an optax optimiser alone."""
        candidate = _holding(trial.candidate, trial.variables, _IS_FLOOR & trial.floor_apart)
        stages = _STAGES[: _STAGES.index(trial.stage) + 1]
        variables = min(candidate.starts, key=lambda start: abs(start - trial.variables)[SHAPE])
        for stage in stages[1:] or stages:
            problem = self._problem(candidate, stage)
            start = _with_floor(variables, candidate.starts[0][FLOOR]).astype(self.dtype)
            point = levenberg_marquardt(candidate.model, self.data, problem, start, np.int32(0))
            variables = np.asarray(descend(candidate.model, optimizer, self.data, problem, point))
        result = self.solve(candidate, trial.stage, variables, 0)
        # Stopping in a worse minimum is not convergence either.
        excess = (result.cost - trial.cost) / (trial.cost / self.angles.size + 1e-4)
        remaining = max(min(result.remaining, excess + trial.remaining), excess)
        return result._replace(candidate=trial.candidate, remaining=remaining, floor_apart=trial.floor_apart)

    def in_plain_db(self, trial: Trial) -> Trial:
        """The same point, with residuals that are neither softened nor weighted."""
        return self.solve(trial.candidate, Stage(-300), trial.variables, 0)

    def _is_noise(self, trial: Trial) -> bool:
        """Whether the residuals near the beam look like noise, so that the model explains those lobes."""
        is_near = np.abs(self.angles) < 8 * self.lobe.beamwidth
        near, negligible = trial.residuals[is_near], 0.01 / self._stretch(trial)[is_near]
        correlation = near[1:] @ near[:-1] / (near @ near + negligible @ negligible)
        return bool(correlation < 0.15 + 2 / np.sqrt(near.size))

    def solve(
        self, candidate: Candidate, stage: Stage, start: np.ndarray, iterations: int = _ITERATIONS
    ) -> Trial:
        """One run of Levenberg-Marquardt."""
        problem = self._problem(candidate, stage)
        found = levenberg_marquardt(
            candidate.model, self.data, problem, start.astype(self.dtype), np.int32(iterations)
        )
        residuals, jacobian = (np.asarray(a)[..., : self.angles.size].astype(float) for a in found[2:4])
        variables = np.clip(np.asarray(found.variables, float), candidate.lower, candidate.upper)
        return Trial(
            candidate, stage, variables, float(found.cost), residuals, jacobian, float(found.remaining)
        )

    def _problem(self, candidate: Candidate, stage: Stage) -> Problem:
        lower, upper = candidate.lower.astype(self.dtype), candidate.upper.astype(self.dtype)
        softening = self.dtype.type(10 ** (stage.softening_db / 10))
        weights = np.zeros_like(self.data.angles)
        weights[: self.angles.size] = self._weights(stage)
        return Problem(lower, upper, softening, weights, np.int32(candidate.row), np.bool_(candidate.tied))

    def _through_stages(self, candidate: Candidate) -> list[Trial]:
        trials = [self.solve(candidate, _STAGES[0], candidate.starts[0])]
        for stage in _STAGES[1:]:
            # A softened stage cannot see a floor far below it, so that restarts too.
            starts = [_with_floor(trials[-1].variables, candidate.starts[0][FLOOR])]
            if stage == _STAGES[1]:
                starts += candidate.starts[1:]
            trials.append(min((self.solve(candidate, stage, s, 25) for s in starts), key=lambda t: t.cost))
        return trials

    def _with_plain_floor(self, trial: Trial) -> Trial:
        """Fit the floor apart: under softening it takes up unmatched sidelobes, which narrows the beam."""
        candidate = trial.candidate
        for _ in range(2):
            start = _with_floor(trial.variables, candidate.starts[0][FLOOR])
            variables = self.solve(_holding(candidate, start, ~_IS_FLOOR), _STAGES[-1], start).variables
            trial = self.solve(
                _holding(candidate, variables, _IS_FLOOR), trial.stage, variables, 2 * _ITERATIONS
            )
        return trial._replace(candidate=candidate, floor_apart=bool(candidate.free[FLOOR]))

    def _holds_main_lobe(self, trial: Trial, reference: Trial) -> bool:
        """Whether a deeper stage fits the main lobe as well as the first did, within what noise explains."""
        count = int(self.core.sum())
        misfit, least = (np.sum((t.residuals * self._stretch(t))[self.core] ** 2) for t in (trial, reference))
        if self._is_noise(trial):
            strong = trial.residuals[self.levels > min(-20, np.sort(self.levels)[-min(20, self.levels.size)])]
            variance = max(least / max(count - 3, 1), (1.4826 * np.median(np.abs(strong))) ** 2)
            return bool(misfit <= least + 25 * variance + count * 0.03**2)
        return bool(misfit <= 1.2 * least + count * 0.03**2)

    def _stretch(self, trial: Trial) -> np.ndarray:
        """Plain dB per unit of residual, at each point."""
        return (1 + 10 ** ((trial.stage.softening_db - self.levels) / 10)) / self._weights(trial.stage)

    def _weights(self, stage: Stage) -> np.ndarray:
        return np.where(self.core, 1, stage.outer_weight)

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
    return np.where(_IS_FLOOR, floor, variables)


def _holding(candidate: Candidate, variables: np.ndarray, held: np.ndarray) -> Candidate:
    lower, upper = (np.where(held, variables, bound) for bound in (candidate.lower, candidate.upper))
    return candidate._replace(lower=lower, upper=upper)
