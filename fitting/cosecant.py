"""Fit the cosecant-squared elevation pattern. Its end is a step, so that is searched, not solved for."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting import review
from fitting.candidates import NO_FLOOR_DB, Candidate
from fitting.estimate import Effort, bound_names, estimate, has_converged, weighted_rms
from fitting.objective import END, FLOOR, NO_ROW, PEAK, POINTING, SIZE, START, VARIABLES, CosecantModel
from fitting.options import COSECANT_PARAMETERS, Options
from fitting.result import FitResult
from fitting.samples import Samples
from fitting.search import SIDELOBE_STAGE, Search
from fitting.shaped import Guess, end_costs
from fitting.survey import MainLobe, running_mean
from fitting.trials import Stage, Trial, holding
from fitting.uncertainty import correlation_length
from jaxpattern.patterns.cosecant import cosecant

_IS_END = np.arange(VARIABLES) == END
# In beamwidths from the tilt: the Recommendation's default start, and the range between peak and null.
_DEFAULT_START, _EARLIEST_START, _LATEST_START = 0.5, 0.01, 1.1
_DEFAULT_FLOOR_DB = -55.0
_MISMATCH_DB = 3.0


class CosecantFits:
    """A csc² fitted to one cut, with the default start and with a free one, and ranked."""

    def __init__(self, samples: Samples, lobe: MainLobe, guess: Guess, options: Options) -> None:
        self.samples, self.options = samples, options
        self.model = CosecantModel("ground" if guess.sign > 0 else "airborne")
        self.lobe = lobe._replace(pointing=guess.tilt, beamwidth=guess.beamwidth)
        self.search = Search(samples, self.lobe, options.dtype, origin=0)
        for _ in range(3):
            ranked = self.search.run(list(self._candidates(guess)))
            end, self.end_error = self._search_end(ranked[0][1])
            if np.all(
                (guess.sign * (samples.angles - end) > 0) == (guess.sign * (samples.angles - guess.end) > 0)
            ):
                break
            guess = guess._replace(end=end)
        self.scores, self.trials = (
            [score for score, _ in ranked],
            [_ending(trial, end) for _, trial in ranked],
        )

    def describe(self, candidate: Candidate, variables: np.ndarray) -> dict[str, float]:
        """The public parameters."""
        beamwidth, tilt, start = math.exp(-variables[SIZE]), variables[POINTING], variables[START]
        start = tilt + self.model.sign * beamwidth * start if candidate.tied else start
        values = (
            beamwidth,
            tilt,
            tilt,
            start,
            variables[END],
            variables[FLOOR],
            self.lobe.peak_db + variables[PEAK],
        )
        return dict(zip(COSECANT_PARAMETERS, map(float, values), strict=True)) | self.options.fixed

    def result(self, effort: Effort) -> FitResult:
        """The better candidate, with its errors and warnings."""
        samples, final = self.samples, self.trials[0]
        if effort.optimizer is not None:
            final = self.search.with_optimizer(final, effort.optimizer)
        is_floor_hidden = "floor" not in self.options.fixed and not self._shows_floor(final)
        if is_floor_hidden:
            final = final._replace(variables=final.variables.copy())
            final.variables[FLOOR] = min(final.variables[FLOOR], _DEFAULT_FLOOR_DB)
        params = self.describe(final.candidate, final.variables)
        # The default start is a choice and not a measurement, so the errors are those with a free start.
        freest = max(self.trials, key=lambda trial: trial.candidate.free.sum())
        rivals = [self.describe(trial.candidate, trial.variables) for trial in self.trials]
        spread = estimate(self.search, freest, final, self.describe, COSECANT_PARAMETERS, effort)
        spread = spread.widened(rivals, self.scores, params)
        overrides = {"end": self.end_error}
        if is_floor_hidden:
            overrides["floor"] = math.inf
        rows = spread.ensemble.variables
        if math.isfinite(self.end_error):
            rows[:, END] += np.random.default_rng(effort.seed).normal(0, self.end_error, len(rows))
        names = {SIZE: "beamwidth", POINTING: "tilt", PEAK: "peak_db", FLOOR: "floor", START: "start"}
        curve = self.curve(final, samples.angles)
        rms_db = weighted_rms(curve - samples.gain_db, samples.weights)
        shape: dict[str, Any] = {name: params[name] for name in ("tilt", "start", "end", "floor")}
        result = FitResult(
            model="cosecant",
            pattern=cosecant(params["beamwidth"], platform=self.model.platform, **shape),
            params=params,
            rms_db=rms_db,
            converged=has_converged(final),
            warnings=list(samples.notes),
            ranking=[ranking_row(self.model.sign, params["beamwidth"], rms_db, 0.0)],
            measured_back_lobe_db=review.back_lobe(samples, self.lobe, params["peak_db"]),
            at_bound=bound_names(final, names, overrides),
            fixed=list(self.options.fixed),
            details={"platform": self.model.platform},
            data=samples,
            **spread.fields(overrides),
        )
        result.warnings.extend(self.mismatch(final))
        result.warnings.extend(review.curve_warnings(result, self.lobe, curve - params["peak_db"]))
        result.warnings.extend(review.parameter_warnings(result, names.values()))
        return result

    def curve(self, trial: Trial, angles: np.ndarray) -> np.ndarray:
        """A fit's level in the data's dB."""
        values = self.describe(trial.candidate, trial.variables)
        shape = (values[name] for name in Guess._fields[1:])
        return values["peak_db"] + Guess(self.model.sign, *shape).level(angles)

    def mismatch(self, trial: Trial) -> Iterator[str]:
        """Warnings where the data leave the csc² law on its own side, or stand above the floor elsewhere."""
        data, values = (
            self.samples.only(self.samples.trusted),
            self.describe(trial.candidate, trial.variables),
        )
        angles, curve = data.angles, self.curve(trial, data.angles)
        excess, counts = running_mean(angles, data.gain_db - curve, values["beamwidth"] / 4)
        is_gross = np.abs(excess) > _MISMATCH_DB + 3 * self.lobe.noise_db / np.sqrt(counts)
        is_tail = self.model.sign * (angles - values["start"]) > 0
        is_tail &= np.maximum(curve, data.gain_db) > values["peak_db"] + values["floor"] + 6
        if (is_gross & is_tail).any():
            worst = np.argmax(np.where(is_tail, excess, -np.inf))
            yield (
                f"No csc² matches this cut: its shaped side strays by {np.std(excess[is_tail]):.1f} dB rms, "
                "as a plateau with a roll-off does. The model understates it by up to "
                f"{max(excess[worst], 0):.1f} dB, at {angles[worst]:.3g}°; use tabulated for its shape."
            )
        if (is_gross & ~is_tail & (excess > 0)).any():
            worst = np.argmax(np.where(is_tail, -np.inf, excess))
            yield (
                f"The model understates the data outside its csc² part by up to {excess[worst]:.1f} dB, at "
                f"{angles[worst]:.3g}°: it has no sidelobes, only a floor."
            )

    def _candidates(self, guess: Guess) -> Iterator[Candidate]:
        fixed, sign, width = self.options.fixed, guess.sign, guess.beamwidth
        size, peak = -math.log(width), fixed.get("peak_db", self.lobe.peak_db) - self.lobe.peak_db
        centre = np.array([size, guess.tilt, peak, guess.floor, 0, fixed.get("end", guess.end)])
        lower = np.array([size - 1.5, guess.tilt - width, -20, max(guess.floor - 40, NO_FLOOR_DB), 0, 0])
        upper = np.array([size + 1.5, guess.tilt + width, 20, -3, 0, 0])
        held = (
            np.array([name in fixed for name in ("beamwidth", "pointing", "peak_db", "floor", "", "")])
            | _IS_END
        )

        def candidate(low: float, high: float, *values: float) -> Candidate:
            starts = [np.where(np.arange(VARIABLES) == START, value, centre) for value in values]
            lower[START], upper[START] = low, high
            return holding(
                Candidate(self.model, NO_ROW, "start" not in fixed, lower, upper, starts), centre, held
            )

        if "start" in fixed:
            yield candidate(*[fixed["start"]] * 3)
            return
        # Two starts give the tail nearly the same level, one on each side of where it is tangent to the lobe.
        shares = [share for share in (0.2, 0.5, 0.8) if sign * guess.tilt + share * width > 0]
        yield candidate(_EARLIEST_START, _LATEST_START, sign * (guess.start - guess.tilt) / width, *shares)
        if _DEFAULT_START in shares:
            yield candidate(*[_DEFAULT_START] * 3)

    def _search_end(self, trial: Trial) -> tuple[float, float]:
        """The middle of the ends that fit about as well as the best one, and a standard error for it."""
        if "end" in self.options.fixed:
            return self.options.fixed["end"], 0.0
        sign, front = self.model.sign, self.search.front
        values = self.describe(trial.candidate, trial.variables)
        # Where no csc² fits, softening keeps a deep floor from deciding where the tail stops.
        stage = Stage(-100) if self.search.is_explained else SIDELOBE_STAGE
        is_tail = (sign * (front.angles - values["start"]) > 0) & (sign * front.angles <= 90)
        if not is_tail.any():
            return sign * 90.0, math.inf
        squares = []
        for end in (sign * 90.0, values["start"] + sign * 1e-3):
            moved = _ending(trial, end)
            squares.append(
                self.search.solve(moved.candidate, stage, moved.variables, 0).residuals[is_tail][::sign] ** 2
            )
        costs, angles = end_costs(*squares), sign * front.angles[is_tail][::sign]
        residuals = self.search.solve(trial.candidate, stage, trial.variables, 0).residuals
        slack = 4 * correlation_length(residuals) * costs.min() / costs.size + 1e-9
        first, last = np.flatnonzero(costs <= costs.min() + slack)[[0, -1]]
        if last == angles.size - 1:
            return sign * angles[-1], math.inf
        return sign * (angles[first] + angles[last + 1]) / 2, (angles[last + 1] - angles[first]) / math.sqrt(
            12
        )

    def _shows_floor(self, trial: Trial) -> bool:
        """Whether the floor holds up some points, and does not just graze the noise at the tail's end."""
        deeper = trial._replace(variables=trial.variables - 10 * (np.arange(VARIABLES) == FLOOR))
        lift = self.curve(trial, self.search.front.angles) - self.curve(deeper, self.search.front.angles)
        return bool(np.sum(lift > 1) >= 2)


def ranking_row(sign: int, beamwidth: float, rms_db: float, score: float) -> dict[str, Any]:
    """A csc²'s row in a ranking, with the same keys as an aperture's."""
    row = {"model": "cosecant", "n": None, "pedestal": None, "beamwidth": float(beamwidth), "sll": None}
    return row | {"rms_db": rms_db, "score": score, "platform": "ground" if sign > 0 else "airborne"}


def _ending(trial: Trial, end: float) -> Trial:
    variables = np.where(_IS_END, end, trial.variables)
    return trial._replace(candidate=holding(trial.candidate, variables, _IS_END), variables=variables)
