"""Choose among the Recommendation's models: the apertures, and the csc² where the beam is shaped."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitting.apertures import ApertureFits
from fitting.cosecant import CosecantFits, ranking_row
from fitting.estimate import Effort, weighted_rms
from fitting.options import Options
from fitting.result import FitResult, add_powers
from fitting.samples import Samples
from fitting.search import SIDELOBE_STAGE
from fitting.shaped import guess_cosecant, heavier_side
from fitting.survey import MainLobe, find_main_lobe
from fitting.uncertainty import independent_points

# On one-sided data a csc² can mimic the mean of a pencil beam's sidelobes, so it must win clearly.
_ONE_SIDED_HANDICAP = 1.5


def fit_standard(prepared: Callable[..., Samples], options: Options, effort: Effort) -> FitResult:
    """The best model that the options allow. ``prepared(keep_floor=…)`` gives the samples."""
    samples, pointing = prepared(), options.fixed.get("pointing")
    lobe = find_main_lobe(samples, pointing)
    if not options.platforms:
        return ApertureFits(samples, lobe, options).result(effort)

    floored = _with_floor(samples, prepared(keep_floor=True), lobe)
    heavier, is_shaped = heavier_side(floored, lobe)
    sign = _side(options, heavier)
    guess = guess_cosecant(floored, lobe, sign, options.fixed)
    if not options.families:
        if guess is None:
            raise ValueError(f"no csc² fits a beam at {lobe.pointing:.3g}°: {_needs(sign, options)}")
        return CosecantFits(floored, lobe, guess, options).result(effort)

    apertures = ApertureFits(samples, lobe, options)
    is_shaped &= sign == heavier
    if guess is None:
        result = apertures.result(effort)
        if is_shaped and not apertures.search.is_explained and not lobe.one_sided:
            result.warnings.append(
                f"One side of the beam is shaped, but no csc² matches it: {_needs(sign, options)}."
            )
        return result

    curve, cosecant = lobe.peak_db + guess.level(samples.angles), None
    # A short tail does not look shaped, but even a rough csc² then beats every aperture by far.
    if is_shaped or (not apertures.search.is_explained and _cosecant_score(apertures, curve, handicap=4) < 0):
        cosecant = CosecantFits(floored, lobe, guess, options)
        curve = cosecant.curve(cosecant.trials[0], samples.angles)
    score = _cosecant_score(apertures, curve)
    if cosecant is not None and score < 0:
        result = cosecant.result(effort)
        rows = [row | {"score": row["score"] - score} for row in apertures.ranking()]
        return replace(result, ranking=result.ranking + rows)

    result = apertures.result(effort)
    if score > 0:
        row = ranking_row(
            sign, guess.beamwidth, weighted_rms(curve - samples.gain_db, samples.weights), score
        )
        result.ranking.append(row)
        result.ranking.sort(key=lambda row: row["score"])
    if cosecant is not None and not apertures.search.is_explained and not lobe.one_sided:
        result.warnings.append("One side of the beam is shaped, as by a plateau, but no csc² matches it.")
    return result


def _with_floor(samples: Samples, floored: Samples, lobe: MainLobe) -> Samples:
    """The cut with its constant lowest level, if one side has nothing else: then that is a csc²'s floor."""
    offsets = (samples.angles - lobe.pointing) / lobe.beamwidth
    return floored if min(offsets.max(), -offsets.min()) < 1.5 else samples


def _side(options: Options, heavier: int) -> int:
    if len(options.platforms) == 1:
        return 1 if options.platforms[0] == "ground" else -1
    held = options.fixed.get("end", options.fixed.get("start"))
    return heavier if held is None else int(math.copysign(1, held))


def _needs(sign: int, options: Options) -> str:
    platform, side = ("a ground", "above") if sign > 0 else ("an airborne", "below")
    return (
        f"the csc² law of {platform} radar starts {side} the horizon, between the peak and its first null, "
        "so the angles must be elevations" + ", and the fixed values must agree" * bool(options.fixed)
    )


def _cosecant_score(apertures: ApertureFits, curve_db: np.ndarray, handicap: float = 1) -> float:
    """A csc²'s score above the apertures' best, both judged down to the level of the sidelobes.

    ``handicap`` multiplies its cost.
    """
    search, softening = apertures.search, SIDELOBE_STAGE.softening_db
    levels = curve_db[np.abs(apertures.samples.angles - search.lobe.pointing) <= 90] - search.lobe.peak_db
    own = (add_powers(levels, softening) - add_powers(search.levels, softening)) * np.sqrt(
        search.front.weights
    )
    rival = search.leaders[SIDELOBE_STAGE].residuals
    costs = [residuals @ residuals + 1e-10 for residuals in (own, rival)]
    better = own if costs[0] < costs[1] else rival
    independent = independent_points(better) if min(costs) > 1e-4 * better.size else better.size
    offsets = search.angles / search.lobe.beamwidth
    handicap *= _ONE_SIDED_HANDICAP if min(offsets.max(), -offsets.min()) < 1.2 else 1
    return independent * math.log(handicap * costs[0] / costs[1])
