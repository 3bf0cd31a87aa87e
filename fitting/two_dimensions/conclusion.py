"""From the best search of a raster to its result: errors, pattern and warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fitting import review
from fitting.estimate import weighted_rms
from fitting.models.estimate import estimate
from fitting.models.problem import Problem, Values
from fitting.models.profile import Derived, measure_cut
from fitting.models.stages import Outcome
from fitting.two_dimensions.apertures import RasterModel
from fitting.two_dimensions.frame import seen_from
from fitting.two_dimensions.result import AntennaFit, settle_gain
from fitting.two_dimensions.samples import Survey
from fitting.uncertainty import correlation_length
from jaxpattern.io.cut import PLANES

COMMON = (
    *(f"{plane}_{name}" for name in ("beamwidth", "pointing") for plane in PLANES),
    "peak_db",
    "noise_floor_db",
)
# In beamwidths: no taper has its first sidelobe nearer than this.
SIDELOBES_FROM = 1.4


def model_of(outcome: Outcome) -> RasterModel:
    """The family that was searched."""
    assert isinstance(outcome.problem.curve, RasterModel)
    return outcome.problem.curve


def conclude(
    outcome: Outcome, found: Survey, fixed: Values, gain: float | None, is_absolute: bool
) -> AntennaFit:
    """The result of the best search, without its ranking."""
    model, problem, points = model_of(outcome), outcome.problem, found.points
    has_sidelobes = bool(points.distance.max() > 1.25 * SIDELOBES_FROM)
    tapers = [prefix + name for prefix in model.prefixes for name in ("n", "pedestal")]
    unknown = (
        [] if has_sidelobes else [name for name in (*tapers, "sll", "noise_floor_db") if name not in fixed]
    )
    # The errors allow for misfit that is correlated along the rows, and this adds that across them.
    offsets = found.offsets[:, found.in_front]
    widening = correlation_length(
        outcome.trials[0].residuals[np.lexsort((offsets[1], np.round(4 * offsets[0])))]
    )
    best = estimate(outcome, partial(_sidelobe, problem), dict.fromkeys(unknown, math.inf), widening=widening)
    order = (*COMMON[:-1], *tapers, "sll", "noise_floor_db")
    stderr = {name: best.stderr[name] for name in order}
    params = {name: fixed.get(name, best.params[name]) for name in order}
    params |= {name: round(params[name]) for name in tapers[::2]}
    measured = (params["peak_db"], stderr["peak_db"]) if is_absolute else None
    params["gain"], gain_error, notes = settle_gain(gain, measured, params)
    result = AntennaFit(
        model=model.family,
        pattern=model.pattern(params),
        params=params,
        stderr=stderr,
        rms_db=math.nan,
        converged=best.converged,
        origin=(params["azimuth_pointing"], params["elevation_pointing"]),
        model_sidelobe_db=params["sll"] if math.isfinite(params["sll"]) else None,
        correlations=best.correlations,
        at_bound=best.at_bound,
    )
    misfit = result.predict(*points.coordinates) - points.gain_db
    strongest = _strongest_sidelobe(found) if has_sidelobes else None
    general = review.parameter_warnings(result, problem.free)  # type: ignore[arg-type]
    return replace(
        result,
        stderr=stderr | {"gain": gain_error},
        rms_db=weighted_rms(misfit, points.weights),
        measured_sidelobe_db=None
        if strongest is None
        else float(points.gain_db[strongest] - params["peak_db"]),
        warnings=[*found.notes, *general, *_warnings(params, found, misfit, strongest), *notes],
    )


def _sidelobe(problem: Problem, values: Values) -> Derived:
    """The higher of the two principal planes' sidelobes."""
    evaluate, tilt = problem.without_floor(values), values["elevation_pointing"]

    def across(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The antenna's own horizon, which leaves the circle of constant elevation.
        x, y, z = seen_from(0, -tilt, angles, 0 * angles, np)
        return evaluate(
            np.degrees([np.arctan2(x, z), np.arcsin(y)]) + np.array([[values["azimuth_pointing"]], [0]])
        )

    def up(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return evaluate(np.array([0 * angles + values["azimuth_pointing"], tilt + angles]))

    lobes = (
        measure_cut(cut, 0, values[f"{plane}_beamwidth"])["sll"]
        for plane, cut in zip(PLANES, (across, up), strict=True)
    )
    return {"sll": max(lobes, key=lambda lobe: lobe[0])}


def _strongest_sidelobe(found: Survey) -> int:
    """The third highest point outside the main lobe, since one or two may be noise."""
    outside = np.flatnonzero(found.points.distance > SIDELOBES_FROM)
    return int(outside[np.argsort(-found.points.gain_db[outside])[:3][-1]])


def _warnings(params: Values, found: Survey, misfit: np.ndarray, strongest: int | None) -> Iterator[str]:
    points = found.points
    core = points.distance < 0.65
    # Neighbours differ by √2 times the noise, and the median of a normal's size is 0.67.
    noise = np.median(np.abs(np.diff(misfit[core]))) / 0.95 if core.sum() > 8 else 0
    if core.any() and (rms := np.sqrt(np.mean(misfit[core] ** 2))) > 0.5 + 2 * noise:
        yield f"The model misses the main lobe by {rms:.1f} dB rms."
    if np.sum(points.distance <= 0.5) < 5:
        yield "Fewer than five points lie within the beamwidth, so it is poorly resolved."
    if strongest is None:
        yield "The data hold no sidelobes, so the model's are an extrapolation from the main lobe."
        return
    measured, (azimuth, elevation) = (
        points.gain_db[strongest] - params["peak_db"],
        points.coordinates[:, strongest],
    )
    if measured - params["sll"] > 3 and misfit[strongest] < -3:
        yield (
            f"The model understates the highest measured sidelobe by {measured - params['sll']:.1f} dB "
            f"({params['sll']:.1f} against {measured:.1f} dB, "
            f"at azimuth {azimuth:.3g}°, elevation {elevation:.3g}°). "
            "If that is the antenna's, a study built on the model would be unsafe; if it is a reflection or "
            "clutter, leave it out with a window."
        )
    far = points.distance > 3
    if far.sum() >= 20 and (excess := -np.percentile(misfit[far], 5)) > 6 + 3 * noise:
        yield f"Beyond three beamwidths, 5% of the points are {excess:.1f} dB or more above the model."
