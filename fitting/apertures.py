"""Fit the rectangular and circular apertures, and put the best one into a result."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fitting import review
from fitting.anchor import anchored
from fitting.candidates import list_candidates
from fitting.ensemble import back_floor
from fitting.estimate import Effort, bound_names, estimate, has_converged, weighted_rms
from fitting.objective import EXPONENT, FLOOR, PEAK, POINTING, SHAPE, SIZE
from fitting.options import PARAMETERS, Options
from fitting.parameters import build_pattern, describe
from fitting.result import FitResult, add_powers
from fitting.samples import Samples
from fitting.search import Search
from fitting.survey import MainLobe, highest_sidelobe
from fitting.trials import Trial
from fitting.uncertainty import UNDETERMINED_DB

# A score this far above the best one's is 20 times less probable.
_RULED_OUT = 6.0


class ApertureFits:
    """Every aperture that the options allow, fitted to one cut and ranked."""

    def __init__(self, samples: Samples, lobe: MainLobe, options: Options) -> None:
        self.samples, self.lobe, self.options = samples, lobe, options
        self.search = Search(samples, lobe, options.dtype)
        self.describe = partial(describe, self.search, options)
        ranked = self.search.run(list_candidates(options, lobe, self.search.levels))
        self.scores, self.trials = [score for score, _ in ranked], [trial for _, trial in ranked]
        self.finals = [anchored(self.search, trial) for trial in self.trials]

    def ranking(self) -> list[dict[str, Any]]:
        """A row for each candidate, best first."""
        rows = []
        for trial, score in zip(self.finals, self.scores, strict=True):
            values = self.describe(trial.candidate, trial.variables)
            misfit = add_powers(self._curve(trial) + trial.variables[PEAK], trial.variables[FLOOR])
            misfit += self.lobe.peak_db - self.samples.gain_db
            rows.append(
                {"model": trial.candidate.model.family.name}
                | {name: values[name] for name in ("n", "pedestal", "beamwidth", "sll")}
                | {"rms_db": weighted_rms(misfit, self.samples.weights), "score": score}
            )
        return rows

    def result(self, effort: Effort) -> FitResult:
        """The best candidate, with its errors and warnings."""
        samples, lobe, options = self.samples, self.lobe, self.options
        if effort.optimizer is not None:
            self.finals[0] = anchored(
                self.search, self.search.with_optimizer(self.trials[0], effort.optimizer)
            )
        best, final, family = self.trials[0], self.finals[0], self.trials[0].candidate.model.family
        values = self.describe(final.candidate, final.variables)
        params = {name: values[name] for name in PARAMETERS}
        sidelobe = highest_sidelobe(samples, lobe)

        rivals = [self.describe(trial.candidate, trial.variables) for trial in self.trials]
        spread = estimate(self.search, best, final, self.describe, PARAMETERS, effort)
        spread = spread.widened(rivals, self.scores, params)
        overrides = self._known_errors(spread.fields({})["stderr"], sidelobe is not None)
        shape = "sll" if options.tabled else "pedestal"
        names = {SIZE: "beamwidth", POINTING: "pointing", PEAK: "peak_db", FLOOR: "noise_floor_db"}
        names |= {SHAPE: shape, EXPONENT: "n"}
        ranking = self.ranking()
        result = FitResult(
            model=family.name,
            pattern=build_pattern(family, params, options.tabled),
            params=params,
            rms_db=ranking[0]["rms_db"],
            converged=has_converged(final),
            warnings=list(samples.notes),
            ranking=ranking,
            measured_sidelobe_db=None if sidelobe is None else sidelobe - params["peak_db"],
            model_sidelobe_db=values["true_sll"],
            measured_back_lobe_db=review.back_lobe(samples, lobe, params["peak_db"]),
            at_bound=bound_names(final, names, overrides),
            fixed=list(options.fixed),
            data=samples,
            **spread.fields(overrides),
        )
        independent = [name for index, name in names.items() if best.candidate.free[index]]
        result.warnings.extend(self._assumptions(result, values["true_beamwidth"]))
        result.warnings.extend(review.curve_warnings(result, lobe, self._curve(final)))
        result.warnings.extend(review.parameter_warnings(result, independent))
        return result

    def _curve(self, trial: Trial) -> np.ndarray:
        """The pattern alone, at every angle of the cut."""
        bare, angles = trial.variables.copy(), self.samples.angles - self.lobe.pointing
        bare[[PEAK, FLOOR]] = 0, -300
        front = np.abs(angles - bare[POINTING]) <= 90
        curve = np.full(angles.size, back_floor(trial.candidate.model.family, bare[EXPONENT]), float)
        curve[front] = self.search.curve(trial.candidate, bare, angles[front])
        return curve

    @property
    def _is_n_a_guess(self) -> bool:
        """Whether n was chosen among tapers that all miss the data. The nearest is then not the true one."""
        return not self.search.is_explained and len({t.candidate.lower[EXPONENT] for t in self.trials}) > 1

    def _known_errors(self, errors: dict[str, float], has_sidelobes: bool) -> dict[str, float]:
        """Infinite errors for what the data cannot tell, and that of a whole n."""
        fixed = self.options.fixed
        unknown = ["noise_floor_db"] * (self.lobe.alone or errors["noise_floor_db"] > UNDETERMINED_DB)
        is_settled = fixed.keys() >= {"n", "pedestal"} or "sll" in fixed or fixed.get("n") == 0
        if not has_sidelobes and not is_settled:
            unknown += ["pedestal", "sll", "n", "k"]
        known = {}
        if self._is_n_a_guess and errors["n"] < 1:
            known["n"] = 1.0
        elif errors["n"] < 0.25 and not self.options.free_exponent:
            known["n"] = 0.0  # Its 95% interval holds no other whole number.
        return known | {name: math.inf for name in unknown if name not in fixed}

    def _assumptions(self, result: FitResult, true_beamwidth: float) -> Iterator[str]:
        yield from self.lobe.notes
        if self.finals[0].is_anchored:
            yield "No aperture has this main lobe's shape, so the fit matches its peak and half-power points."
        if abs(true_beamwidth / result.params["beamwidth"] - 1) > 0.05:
            yield (
                f"The fitted curve is {true_beamwidth:.4g}° wide at half power, "
                f"though its beamwidth parameter is {result.params['beamwidth']:.4g}°."
            )
        rival = next((row for row in result.ranking if row["model"] != result.model), None)
        if rival is not None and not self.search.is_explained and math.isfinite(result.stderr["sll"]):
            yield (
                "No M.1851 aperture explains the data to within their noise, so the ranking cannot tell "
                "whether the antenna is rectangular or circular: give the model if you know it."
            )
        elif rival is not None and rival["score"] < _RULED_OUT:
            yield f"The data cannot tell a {result.model} aperture from a {rival['model']} one."
        elif self._is_n_a_guess and math.isfinite(result.stderr["sll"]):
            yield (
                f"No {result.model} aperture explains the data to within their noise, so the ranking gives "
                "the nearest n, which need not be the antenna's."
            )
