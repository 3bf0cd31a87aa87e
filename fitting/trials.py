"""One run of the solver: a candidate against a cut, at one softening."""

from typing import NamedTuple

import numpy as np

from fitting.candidates import Candidate
from fitting.objective import Data, Problem, pad
from fitting.samples import MIN_ANGLES, Samples
from fitting.solvers import levenberg_marquardt
from fitting.survey import MainLobe


class Stage(NamedTuple):
    """A softening floor, in dB from the peak, and the weight of what lies outside the beam's core."""

    softening_db: float
    outer_weight: float = 1.0


_CORE_BEAMWIDTHS = 0.65
ITERATIONS = 60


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


class Trials:
    """The points within 90° of a cut's peak, ready to solve. ``angles`` and ``levels`` count from the peak.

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
        self.lowest_db = float(samples.gain_db.min()) - lobe.peak_db
        self.data: Data = pad(front.angles - self.origin, self.levels, dtype)
        # A coarse or clipped cut needs a wider core, to hold more points than the main lobe has unknowns.
        nearest = np.sort(np.abs(self.angles))
        reach = max(_CORE_BEAMWIDTHS * lobe.beamwidth, nearest[4], nearest[0] + 0.25 * lobe.beamwidth)
        self.core = np.abs(self.angles) <= reach

    def misfit(self, trial: Trial) -> np.ndarray:
        """The model minus the data, in dB that are neither softened nor weighted."""
        return self.curve(trial.candidate, trial.variables, self.front.angles - self.origin) - self.levels

    def curve(self, candidate: Candidate, variables: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """The model in dB at its own ``angles``. The solver evaluates it, which saves a compilation."""
        variables, ones = variables.astype(self.dtype), np.ones_like(self.data.angles)
        row, tied = np.int32(candidate.row), np.bool_(candidate.tied)
        problem = Problem(variables, variables, self.dtype.type(0), ones, row, tied)
        levels = []
        for part in np.split(angles, range(ones.size, angles.size, ones.size)):
            data = Data(np.resize(part, ones.size).astype(self.dtype), ones, np.int32(part.size))
            found = levenberg_marquardt(candidate.model, data, problem, variables, np.int32(0))
            levels.append(np.asarray(found.residuals, float)[: part.size])
        return np.concatenate(levels)

    def solve(
        self, candidate: Candidate, stage: Stage, start: np.ndarray, iterations: int = ITERATIONS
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

    def stretch(self, trial: Trial) -> np.ndarray:
        """Plain dB per unit of residual, at each point, for a point of average weight."""
        softening = 1 + 10 ** ((trial.stage.softening_db - self.levels) / 10)
        return softening * np.sqrt(self.front.weights) / self._weights(trial.stage)

    def _weights(self, stage: Stage) -> np.ndarray:
        weights = np.where(self.core, 1, stage.outer_weight)
        return weights * np.sqrt(self.front.weights)


def holding(candidate: Candidate, variables: np.ndarray, held: np.ndarray) -> Candidate:
    """The candidate with the ``held`` variables fixed at these values."""
    lower, upper = (np.where(held, variables, bound) for bound in (candidate.lower, candidate.upper))
    return candidate._replace(lower=lower, upper=upper)
