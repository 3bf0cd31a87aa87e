"""What the fits of every richer model to one cut share, before the search and after it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fitting import review
from fitting.estimate import weighted_rms
from fitting.models.estimate import estimate
from fitting.models.problem import Points, Values, Variable
from fitting.models.profile import Derived, linear_ensemble
from fitting.models.stages import Outcome, level_variables
from fitting.result import FitResult, add_powers
from fitting.samples import MIN_ANGLES, Samples
from fitting.survey import MainLobe, highest_sidelobe
from fitting.uncertainty import plausible_floors
from jaxpattern.io.cut import wrap


class Request(NamedTuple):
    """A cleaned cut, its rough main lobe, and the caller's checked options."""

    name: str
    samples: Samples
    lobe: MainLobe
    fixed: Values
    optimizer: Any
    dtype: np.dtype
    bootstrap: int
    seed: int

    def points(self, normal: float | None = None, reach: float = 90) -> Points:
        """The points within ``reach`` of the antenna's normal, which is at the peak unless it is given."""
        angles = self.samples.angles
        front = np.abs(wrap(angles - (self.lobe.pointing if normal is None else normal))) <= reach
        if front.sum() < MIN_ANGLES:
            raise ValueError(
                f"too few points: {front.sum()} lie in front of the antenna, and a fit needs {MIN_ANGLES}"
            )
        distance = np.abs(angles - self.lobe.pointing) / self.lobe.beamwidth
        return Points(angles[None], self.samples.gain_db, self.samples.weights, distance).only(front)

    def frame(self) -> tuple[dict[str, Variable], Values]:
        """The variables that place a pattern in the data, and their start values."""
        lobe = self.lobe
        variables, start = level_variables(self.samples.gain_db, lobe.peak_db, self.fixed, not lobe.alone)
        pointing = Variable(
            lobe.pointing - lobe.beamwidth, lobe.pointing + lobe.beamwidth, lobe.beamwidth / 4
        )
        held = self.fixed.get("pointing", lobe.pointing if lobe.one_sided else None)
        return {"pointing": pointing.held_at(held), **variables}, {"pointing": lobe.pointing, **start}

    @property
    def has_sidelobes(self) -> bool:
        """Whether the data rise again anywhere past the main lobe."""
        return highest_sidelobe(self.samples, self.lobe) is not None


def conclude(
    request: Request,
    outcome: Outcome,
    build: Callable[[Values], Any],
    derive: Callable[[Values], Derived],
    *,
    order: Collection[str],
    least_errors: Mapping[str, float],
    notes: Collection[str] = (),
) -> FitResult:
    """The result of a search, with its parameters in this ``order``. ``build`` makes the pattern of them."""
    least_errors = {**least_errors} | ({} if request.has_sidelobes else {"sll": math.inf})
    least_errors = {name: error for name, error in least_errors.items() if name not in request.fixed}
    found = estimate(outcome, derive, least_errors, request.bootstrap, request.seed)
    whole = [name for name, variable in outcome.problem.variables.items() if variable.scale == "whole"]

    def public(row: dict[str, Any]) -> dict[str, Any]:
        return row | request.fixed | {name: round(row[name]) for name in whole}

    params = {name: public(found.params)[name] for name in order}
    shown = [*(name for name in order if name in ("beamwidth", "pedestal", "sll", *whole)), "rms_db", "score"]
    best = outcome.trials[0].values
    floor, floor_steps = best["noise_floor_db"], found.steps[:, list(best).index("noise_floor_db")]
    floors = plausible_floors(floor + floor_steps, floor, request.samples.gain_db.min())
    result = FitResult(
        model=request.name,
        pattern=build(found.params),
        params=params,
        stderr={name: found.stderr[name] for name in order},
        rms_db=math.nan,
        converged=found.converged,
        warnings=list(notes),
        ranking=[
            {"model": request.name} | {name: public(row)[name] for name in shown} for row in found.ranking
        ],
        correlations=found.correlations,
        at_bound=found.at_bound,
        bootstrap=found.bootstrap and {name: found.bootstrap[name] for name in order},
        ensemble=linear_ensemble(outcome.problem.without_floor(best), found.steps, floors),
    )
    return reviewed(request, result, outcome.problem.free)


def reviewed(request: Request, result: FitResult, independent: Collection[str]) -> FitResult:
    """The result with its data, its misfit and every general warning."""
    samples, lobe, params = request.samples, request.lobe, result.params
    # An array or a user's model need not peak at 0 dB. Equal shapes share one compilation.
    beam = lobe.pointing + lobe.beamwidth * np.linspace(-0.5, 0.5, samples.angles.size)
    curve_db, beam_db = (np.asarray(result.pattern(a - result.origin), float) for a in (samples.angles, beam))
    peak_db = params["peak_db"] + beam_db.max()
    predicted = add_powers(curve_db + params["peak_db"], params["noise_floor_db"])
    rms_db = weighted_rms(predicted - samples.gain_db, samples.weights)
    sidelobe = highest_sidelobe(samples, lobe)
    stderr = dict(result.stderr)
    if lobe.alone and "noise_floor_db" not in request.fixed:
        stderr["noise_floor_db"] = math.inf
    result = replace(
        result,
        stderr=stderr,
        rms_db=rms_db,
        ranking=[result.ranking[0] | {"rms_db": rms_db}, *result.ranking[1:]],
        measured_sidelobe_db=None if sidelobe is None else float(sidelobe - peak_db),
        measured_back_lobe_db=review.back_lobe(samples, lobe, peak_db),
        model_sidelobe_db=params["sll"] if math.isfinite(params["sll"]) else None,
        fixed=list(request.fixed),
        data=samples,
    )
    general = [
        *review.parameter_warnings(result, independent),
        *review.curve_warnings(result, lobe, curve_db),
    ]
    return replace(result, warnings=[*samples.notes, *lobe.notes, *general, *result.warnings])
