"""Fit every candidate through a falling softening floor, and choose how deep to trust the model."""

from typing import Any

import numpy as np

from fitting.candidates import Candidate
from fitting.evidence import deviance, effective_size, shortfall
from fitting.objective import EXPONENT, FLOOR, SHAPE, VARIABLES, Model
from fitting.solvers import descend, levenberg_marquardt
from fitting.trials import ITERATIONS, Stage, Trial, Trials, holding
from fitting.uncertainty import correlation_length, independent_points

# The first stage sees little but the main lobe, and the last is plain least squares in dB.
_STAGES = (Stage(-6, 0.1), Stage(-15), Stage(-28), Stage(-40), Stage(-100))
_SHALLOW, _FAVOURITES = 3, 3
SIDELOBE_STAGE = _STAGES[_SHALLOW - 1]
# Real antennas leave 2 to 6 dB rms among their sidelobes, so less than this is correlated noise.
_CLOSE_DB = 1.0
# A misfit that is no noise repeats in every measurement, so more points are no more evidence.
_MOST_POINTS_IN_A_MISFIT = 8
_IS_FLOOR = np.arange(VARIABLES) == FLOOR


class Search(Trials):
    """The search over candidates and stages.

    After a run, ``leaders`` holds each stage's best trial, and ``is_explained`` says that the best one leaves
    only noise.
    """

    leaders: dict[Stage, Trial]
    is_explained: bool

    def run(self, candidates: list[Candidate]) -> list[tuple[float, Trial]]:
        """Each candidate's score above the best one's, and its fit; best first."""
        paths = [self._extend(candidate, [], _SHALLOW) for candidate in candidates]
        # Only the favourites go deeper at first, since most real antennas gain nothing there.
        favourites = sorted(paths, key=lambda path: path[-1].cost)[:_FAVOURITES]
        for path in favourites:
            self._extend(path[0].candidate, path, len(_STAGES), restart=True)
        leaders = [
            min((path[index] for path in paths if index < len(path)), key=lambda trial: trial.cost)
            for index in range(len(_STAGES))
        ]
        self.leaders = dict(zip(_STAGES, leaders, strict=True))
        trusted = [index for index, trial in enumerate(leaders) if self._holds_main_lobe(trial, leaders[0])]
        chosen = min(trusted, key=lambda i: deviance(leaders[i].cost, self.stretch(leaders[i])), default=0)
        self.is_explained = chosen > 0 and self._is_noise(leaders[chosen])
        if not self.is_explained and not isinstance(candidates[0].model, Model):
            chosen = 0  # A csc²'s tail reaches into the core, where it hides the harm done to the main lobe.
        trials = [self._extend(path[0].candidate, path, chosen + 1)[chosen] for path in paths]
        if self.is_explained:
            trials = [self.solve(t.candidate, t.stage, t.variables, 4 * ITERATIONS) for t in trials]
        else:
            trials = [self._with_plain_floor(trial) for trial in trials]
        independent = effective_size(leaders[chosen].residuals)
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
        remaining = shortfall(result, trial, self.angles.size)
        return result._replace(candidate=trial.candidate, remaining=remaining, floor_apart=trial.floor_apart)

    def _is_noise(self, trial: Trial) -> bool:
        """Whether the residuals near the beam are white, or else small even among the sidelobes."""
        is_near, stretch = np.abs(self.angles) < 8 * self.lobe.beamwidth, self.stretch(trial)
        near, negligible = trial.residuals[is_near], 0.01 / stretch[is_near]
        correlation = near[1:] @ near[:-1] / (near @ near + negligible @ negligible)
        if correlation < 0.15 + 2 / np.sqrt(near.size):
            return True
        outer = (trial.residuals * stretch)[is_near & (np.abs(self.angles) > self.lobe.beamwidth)]
        return bool(outer.size >= 40 and np.mean(outer**2) < _CLOSE_DB**2)

    def _extend(
        self, candidate: Candidate, path: list[Trial], length: int, restart: bool = False
    ) -> list[Trial]:
        """Add a trial for each further stage. ``restart`` first tries the start values at the last one."""
        if not path:
            path.append(self.solve(candidate, _STAGES[0], candidate.starts[0]))
        if restart:
            fresh = [self.solve(candidate, path[-1].stage, start, 25) for start in candidate.starts]
            path[-1] = min(path[-1], *fresh, key=lambda trial: trial.cost)
        for stage in _STAGES[len(path) : length]:
            # A softened stage cannot see a floor far below it, so that restarts too.
            starts = [_with_floor(path[-1].variables, candidate.starts[0][FLOOR])]
            if stage == _STAGES[1]:
                starts += candidate.starts[1:]
            path.append(min((self.solve(candidate, stage, s, 25) for s in starts), key=lambda t: t.cost))
        return path

    def _with_plain_floor(self, trial: Trial) -> Trial:
        """Fit the floor apart: under softening it takes up unmatched sidelobes, which narrows the beam."""
        candidate = trial.candidate
        for _ in range(2):
            start = _with_floor(trial.variables, candidate.starts[0][FLOOR])
            variables = self.solve(holding(candidate, start, ~_IS_FLOOR), _STAGES[-1], start).variables
            trial = self.solve(
                holding(candidate, variables, _IS_FLOOR), trial.stage, variables, 2 * ITERATIONS
            )
        return trial._replace(candidate=candidate, floor_apart=bool(candidate.free[FLOOR]))

    def _holds_main_lobe(self, trial: Trial, reference: Trial) -> bool:
        """Whether a deeper stage fits the main lobe as well as the first did, within what noise explains."""
        count = int(self.core.sum())
        misfit, least = (np.sum((t.residuals * self.stretch(t))[self.core] ** 2) for t in (trial, reference))
        if self._is_noise(trial):
            strong = trial.residuals[self.levels > min(-20, np.sort(self.levels)[-min(20, self.levels.size)])]
            variance = max(least / max(count - 3, 1), (1.4826 * np.median(np.abs(strong))) ** 2)
            slack = max(25, min(25 * correlation_length(trial.residuals), 3 * count))
            return bool(misfit <= least + slack * variance + count * 0.03**2)
        return bool(misfit <= 1.2 * least + count * 0.03**2)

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
