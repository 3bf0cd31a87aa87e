"""Fit every candidate through a falling softening floor, and choose how deep to trust the model."""

from typing import Any, NamedTuple

import numpy as np

from fitting.candidates import Candidate
from fitting.objective import EXPONENT, FLOOR, SHAPE, VARIABLES, Data, Model, Problem, pad
from fitting.samples import MIN_ANGLES, Samples
from fitting.solvers import descend, levenberg_marquardt
from fitting.survey import MainLobe
from fitting.uncertainty import correlation_length, independent_points


class Stage(NamedTuple):
    """A softening floor, in dB from the peak, and the weight of what lies outside the beam's core."""

    softening_db: float
    outer_weight: float = 1.0


# The first stage sees little but the main lobe, and the last is plain least squares in dB.
_STAGES = (Stage(-6, 0.1), Stage(-15), Stage(-28), Stage(-40), Stage(-100))
SIDELOBE_STAGE = _STAGES[2]
_CORE_BEAMWIDTHS = 0.65
_ITERATIONS = 60
# Real antennas leave 2 to 6 dB rms among their sidelobes, so less than this is correlated noise.
_CLOSE_DB = 1.0
# A misfit that is no noise repeats in every measurement, so more points are no more evidence.
_MOST_POINTS_IN_A_MISFIT = 8
_IS_FLOOR = np.arange(VARIABLES) == FLOOR


class Trial(NamedTuple):
    """A candidate's solution at one stage, without padding.

    With ``floor_apart``, the noise floor was fitted by itself in plain dB, and then held.
    When ``is_anchored``, the variables were afterwards moved to match the measured beamwidth.
    """

    candidate: Candidate
    stage: Stage
    variables: np.ndarray
    cost: float
    residuals: np.ndarray
    jacobian: np.ndarray
    remaining: float
    floor_apart: bool = False
    is_anchored: bool = False


class Search:
    """The fits to the points within 90° of a cut's peak. ``angles`` and ``levels`` count from that peak.

    The model's own angles count from ``origin``, which is the rough peak too unless it is given.
    """

    def __init__(
        self, samples: Samples, lobe: MainLobe, dtype: np.dtype, origin: float | None = None
    ) -> None:
        # Behind the antenna the model is a constant, which says nothing about the beam.
        front = samples.only(np.abs(samples.angles - lobe.pointing) <= 90)
        if front.angles.size < MIN_ANGLES:
            raise ValueError(
                f"too few points: {front.angles.size} lie within 90° of the peak; a fit needs {MIN_ANGLES}"
            )
        self.front, self.lobe, self.dtype = front, lobe, dtype
        self.origin = lobe.pointing if origin is None else origin
        self.angles, self.levels = front.angles - lobe.pointing, front.gain_db - lobe.peak_db
        self.data: Data = pad(front.angles - self.origin, self.levels, dtype)
        # A coarse or clipped cut needs a wider core, to hold more points than the main lobe has unknowns.
        nearest = np.sort(np.abs(self.angles))
        reach = max(_CORE_BEAMWIDTHS * lobe.beamwidth, nearest[4], nearest[0] + 0.25 * lobe.beamwidth)
        self.core = np.abs(self.angles) <= reach
        self.leaders: dict[Stage, Trial] = {}
        self.is_explained = False

    def run(self, candidates: list[Candidate]) -> list[tuple[float, Trial]]:
        """Each candidate's score above the best one's, and its fit; best first."""
        stages = list(zip(*(self._through_stages(candidate) for candidate in candidates), strict=True))
        leaders = [min(stage, key=lambda trial: trial.cost) for stage in stages]
        self.leaders = dict(zip(_STAGES, leaders, strict=True))
        trusted = [index for index, trial in enumerate(leaders) if self._holds_main_lobe(trial, leaders[0])]
        chosen = min(trusted, key=lambda index: self._deviance(leaders[index]), default=0)
        self.is_explained = chosen > 0 and self._is_noise(leaders[chosen])
        if not self.is_explained and not isinstance(candidates[0].model, Model):
            chosen = 0  # A csc²'s tail reaches into the core, where it hides the harm done to the main lobe.
        if self.is_explained:
            trials = [self.solve(t.candidate, t.stage, t.variables, 4 * _ITERATIONS) for t in stages[chosen]]
        else:
            trials = [self._with_plain_floor(trial) for trial in stages[chosen]]
        independent = max(self.angles.size / correlation_length(leaders[chosen].residuals), 8)
        scores = np.array([self._score(trial, independent) for trial in trials])
        scores -= scores.min()
        if not self.is_explained:
            worth = min(independent_points(leaders[chosen].residuals), _MOST_POINTS_IN_A_MISFIT)
            scores *= min(worth / independent, 1)
        return sorted(zip(scores.tolist(), trials, strict=True), key=lambda pair: pair[0])

    def with_optimizer(self, trial: Trial, optimizer: Any) -> Trial:
        """The same candidate, fitted afresh from its start values by an optax optimiser alone."""
        candidate = holding(trial.candidate, trial.variables, _IS_FLOOR & trial.floor_apart)
        stages = [stage for stage in _STAGES[1:] if stage.softening_db >= trial.stage.softening_db]
        variables = min(candidate.starts, key=lambda start: abs(start - trial.variables)[SHAPE])
        for stage in stages or [trial.stage]:
            problem = self.problem(candidate, stage)
            start = _with_floor(variables, candidate.starts[0][FLOOR]).astype(self.dtype)
            point = levenberg_marquardt(candidate.model, self.data, problem, start, np.int32(0))
            variables = np.asarray(descend(candidate.model, optimizer, self.data, problem, point))
        result = self.solve(candidate, trial.stage, variables, 0)
        # Stopping in a worse minimum is not convergence either.
        excess = (result.cost - trial.cost) / (trial.cost / self.angles.size + 1e-4)
        remaining = max(min(result.remaining, excess + trial.remaining), excess)
        return result._replace(candidate=trial.candidate, remaining=remaining, floor_apart=trial.floor_apart)

    def misfit(self, trial: Trial) -> np.ndarray:
        """The model minus the data, in dB that are neither softened nor weighted."""
        plain = self.solve(trial.candidate, Stage(-300), trial.variables, 0)
        return plain.residuals / np.sqrt(self.front.weights)

    def _is_noise(self, trial: Trial) -> bool:
        """Whether the residuals near the beam are white, or else small even among the sidelobes."""
        is_near, stretch = np.abs(self.angles) < 8 * self.lobe.beamwidth, self._stretch(trial)
        near, negligible = trial.residuals[is_near], 0.01 / stretch[is_near]
        correlation = near[1:] @ near[:-1] / (near @ near + negligible @ negligible)
        if correlation < 0.15 + 2 / np.sqrt(near.size):
            return True
        outer = (trial.residuals * stretch)[is_near & (np.abs(self.angles) > self.lobe.beamwidth)]
        return bool(outer.size >= 40 and np.mean(outer**2) < _CLOSE_DB**2)

    def solve(
        self, candidate: Candidate, stage: Stage, start: np.ndarray, iterations: int = _ITERATIONS
    ) -> Trial:
        """One run of Levenberg-Marquardt."""
        problem = self.problem(candidate, stage)
        found = levenberg_marquardt(
            candidate.model, self.data, problem, start.astype(self.dtype), np.int32(iterations)
        )
        residuals, jacobian = (np.asarray(a)[..., : self.angles.size].astype(float) for a in found[2:4])
        variables = np.clip(np.asarray(found.variables, float), candidate.lower, candidate.upper)
        return Trial(
            candidate, stage, variables, float(found.cost), residuals, jacobian, float(found.remaining)
        )

    def problem(self, candidate: Candidate, stage: Stage) -> Problem:
        """What the solver needs to fit a candidate at a stage."""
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
            variables = self.solve(holding(candidate, start, ~_IS_FLOOR), _STAGES[-1], start).variables
            trial = self.solve(
                holding(candidate, variables, _IS_FLOOR), trial.stage, variables, 2 * _ITERATIONS
            )
        return trial._replace(candidate=candidate, floor_apart=bool(candidate.free[FLOOR]))

    def _holds_main_lobe(self, trial: Trial, reference: Trial) -> bool:
        """Whether a deeper stage fits the main lobe as well as the first did, within what noise explains."""
        count = int(self.core.sum())
        misfit, least = (np.sum((t.residuals * self._stretch(t))[self.core] ** 2) for t in (trial, reference))
        if self._is_noise(trial):
            strong = trial.residuals[self.levels > min(-20, np.sort(self.levels)[-min(20, self.levels.size)])]
            variance = max(least / max(count - 3, 1), (1.4826 * np.median(np.abs(strong))) ** 2)
            slack = max(25, min(25 * correlation_length(trial.residuals), 3 * count))
            return bool(misfit <= least + slack * variance + count * 0.03**2)
        return bool(misfit <= 1.2 * least + count * 0.03**2)

    def _stretch(self, trial: Trial) -> np.ndarray:
        """Plain dB per unit of residual, at each point, for a point of average weight."""
        softening = 1 + 10 ** ((trial.stage.softening_db - self.levels) / 10)
        return softening * np.sqrt(self.front.weights) / self._weights(trial.stage)

    def _weights(self, stage: Stage) -> np.ndarray:
        weights = np.where(self.core, 1, stage.outer_weight)
        return weights * np.sqrt(self.front.weights)

    def _deviance(self, trial: Trial) -> float:
        """−2·ln(likelihood) of the data in plain dB, which compares different softenings (Box and Cox)."""
        size = self.angles.size
        return float(size * np.log(trial.cost / size + 1e-12) + 2 * np.sum(np.log(self._stretch(trial))))

    def _score(self, trial: Trial, independent: float) -> float:
        """The Bayesian information criterion. A near tie goes to an n that the pedestal tables have."""
        candidate = trial.candidate
        penalty = candidate.free.sum() * np.log(independent)
        if isinstance(candidate.model, Model):
            penalty += candidate.lower[EXPONENT] not in {
                0,
                *(r.n for r in candidate.model.family.pedestal_rows),
            }
        return float(independent * np.log(trial.cost / self.angles.size + 1e-10) + penalty)


def _with_floor(variables: np.ndarray, floor: float) -> np.ndarray:
    return np.where(_IS_FLOOR, floor, variables)


def holding(candidate: Candidate, variables: np.ndarray, held: np.ndarray) -> Candidate:
    """The candidate with the ``held`` variables fixed at these values."""
    lower, upper = (np.where(held, variables, bound) for bound in (candidate.lower, candidate.upper))
    return candidate._replace(lower=lower, upper=upper)
