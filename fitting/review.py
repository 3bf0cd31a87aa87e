"""Judge a finished fit of any model: what the data could not tell, and where the model is unsafe."""

import itertools
import math
from collections.abc import Iterable, Iterator

import jax
import numpy as np

from fitting.result import FitResult, add_powers
from fitting.samples import Samples
from fitting.survey import MainLobe, lobe_outline
from jaxpattern.io.cut import wrap

_UNSAFE_DB = 3.0
_CLEAR_DB = 10  # Above the noise floor.
_INSEPARABLE = 0.98


def parameter_warnings(result: FitResult, independent: Iterable[str] | None = None) -> Iterator[str]:
    """Warnings about the parameters. Only the ``independent`` ones, by default all, are compared in pairs."""
    if not result.converged:
        yield "The fit did not converge: check the fixed values, and the optimiser if you gave one."
    # Most cuts end above their noise floor, which is no cause for alarm.
    if unknown := [
        name for name, error in result.stderr.items() if math.isinf(error) and name != "noise_floor_db"
    ]:
        yield f"The data do not determine {', '.join(unknown)}."
    for name in result.at_bound:
        yield f"{name} stopped at its bound, {result.params[name]:.4g}."
    names = [name for name in independent or result.correlations if name in result.correlations]
    for first, second in itertools.combinations(names, 2):
        correlation = result.correlations[first][second]
        if abs(correlation) > _INSEPARABLE and (_is_loose(result, first) or _is_loose(result, second)):
            yield (
                f"The data can hardly tell {first} from {second} (correlation {correlation:+.3f}): "
                "fix one if you know it."
            )


def curve_warnings(result: FitResult, lobe: MainLobe, curve_db: np.ndarray | None = None) -> Iterator[str]:
    """Warnings about the curve. ``curve_db`` is ``result.pattern`` at the data's angles, if it is at hand."""
    data, params = result.data, result.params
    assert data is not None
    if curve_db is None:
        with jax.enable_x64():
            curve_db = np.asarray(result.pattern(data.angles - result.origin), float)
    curve_db, data = curve_db[data.trusted], data.only(data.trusted)
    offsets, levels = data.angles - lobe.pointing, data.gain_db - params["peak_db"]
    floor = params.get("noise_floor_db", -math.inf) - params["peak_db"]
    misfit = add_powers(curve_db, floor) - levels

    core = (levels > -6) & (np.abs(offsets) < lobe.beamwidth)
    if core.any() and (rms := np.sqrt(np.mean(misfit[core] ** 2))) > 0.5 + 2 * lobe.noise_db:
        yield f"The model misses the main lobe by {rms:.1f} dB rms."
    if data.restored is not None:
        yield "The peak is clipped, so its level and the beamwidth come from the flanks of the main lobe."
    elif np.sum(np.abs(offsets) <= lobe.beamwidth / 2) < 3:
        yield "Fewer than three points lie within the beamwidth, so it is poorly resolved."
    if result.model == "cosecant":
        return  # It has no lobes to compare, and warnings of its own.
    yield from _near_sidelobes(result, floor)
    yield from _shoulders(result, floor, offsets, levels, misfit, lobe.noise_db * data.spread)
    yield from _far_sidelobes(result, lobe, data, curve_db, misfit)


def back_lobe(samples: Samples, lobe: MainLobe, peak_db: float) -> float | None:
    """The highest level more than 90° from the peak, in dB from ``peak_db``."""
    angles, levels, _ = lobe_outline(samples, lobe)
    behind = levels[np.abs(angles - lobe.pointing) > 90]
    return float(behind.max() - peak_db) if behind.size else None


def _is_loose(result: FitResult, name: str) -> bool:
    """Whether an error is large enough to matter."""
    if name in ("beamwidth", "pointing", "tilt", "start"):
        return result.stderr[name] > 0.03 * result.params.get("beamwidth", 0)
    return result.stderr[name] > {"peak_db": 0.3, "floor": 1, "sll": 0.5, "pedestal": 0.02}.get(name, 0)


def _near_sidelobes(result: FitResult, floor: float) -> Iterator[str]:
    measured, model = result.measured_sidelobe_db, result.model_sidelobe_db
    if model is None:
        return
    if measured is None:
        yield "The data hold no sidelobes, so the model's are an extrapolation from the main lobe."
    elif measured - model > _UNSAFE_DB:
        caveat = f" That lobe is within {_CLEAR_DB} dB of the noise floor, and may be noise."
        caveat *= measured < floor + _CLEAR_DB
        yield (
            f"The model understates the highest measured sidelobe by {measured - model:.1f} dB "
            f"({model:.1f} against {measured:.1f} dB): an interference study built on it would be "
            f"unsafe.{caveat}"
        )


def _shoulders(
    result: FitResult,
    floor: float,
    offsets: np.ndarray,
    levels: np.ndarray,
    misfit: np.ndarray,
    noise_db: np.ndarray,
) -> Iterator[str]:
    """Shoulders and plateaus have no crest, so the comparison of sidelobes misses them."""
    measured, model = result.measured_sidelobe_db, result.model_sidelobe_db
    if model is None:  # Then nothing was compared, and all that is clear of the noise counts.
        kind, known = "lobe or shoulder", floor + _CLEAR_DB
    else:
        kind, known = (
            "shoulder or plateau",
            max(model + _UNSAFE_DB, -math.inf if measured is None else measured + 1),
        )
    exposed = (misfit < -_UNSAFE_DB - 3 * noise_db) & (levels > known) & (np.abs(offsets) <= 90)
    if exposed.any():
        worst = np.argmin(np.where(exposed, misfit, 0))
        yield (
            f"A {kind} stands {-misfit[worst]:.1f} dB above the model, {offsets[worst]:.3g}° "
            "from the peak: the model understates it."
        )


def _far_sidelobes(
    result: FitResult, lobe: MainLobe, data: Samples, curve_db: np.ndarray, misfit: np.ndarray
) -> Iterator[str]:
    """Lobes that the fit may have taken for a noise floor, which is no part of the pattern."""
    angles, levels, scatter = lobe_outline(data, lobe)
    levels = levels - result.params["peak_db"]
    # The model's back starts 90° from its own axis, and one point of its front would hide all that is behind.
    shift = wrap(np.array(result.origin - lobe.pointing))
    axis = lobe.pointing + shift * (abs(shift) < lobe.beamwidth)
    distance, sampled = (np.abs(a - axis).round(6) for a in (angles, data.angles))
    for name, low, high in (("far sidelobes", 3 * lobe.beamwidth, 90), ("back lobes", 90, math.inf)):
        zone, points = (distance > low) & (distance <= high), (sampled > low) & (sampled <= high)
        if zone.sum() < 5 or _is_receiver_noise(data.angles[points], misfit[points], lobe):
            continue
        # The model's envelope is its highest level from a few lobes, and a few points, nearer the beam.
        order = np.flatnonzero(points if low == 90 else (sampled > 1.5 * lobe.beamwidth) & (sampled <= 90))
        order = order[np.argsort(sampled[order])]
        crests = np.maximum.accumulate(curve_db[order][::-1])[::-1]
        nearer = np.searchsorted(sampled[order], distance[zone] - 1.5 * lobe.beamwidth)
        excess = levels[zone] - crests[np.maximum(nearer - 8, 0)]
        worst = np.argmax(excess)
        if excess[worst] > _UNSAFE_DB + 3 * scatter[zone][worst]:
            yield (
                f"The model understates the {name} by up to {excess[worst]:.1f} dB: the data reach "
                f"{levels[zone][worst]:.1f} dB, {distance[zone][worst]:.3g}° from the peak. Unless that is "
                "noise, a study needs a mask from fit_mask: the pattern and its masks omit noise_floor_db."
            )


def _is_receiver_noise(angles: np.ndarray, misfit: np.ndarray, lobe: MainLobe) -> bool:
    """Whether the misfit is unrelated from point to point, on a cut fine enough to show lobes."""
    centred = misfit - misfit.mean()
    is_white = (
        centred[1:] @ centred[:-1]
        <= (0.1 + 3 / np.sqrt(misfit.size)) * (centred @ centred) + 1e-4 * misfit.size
    )
    is_fine = np.median(np.diff(angles)) < lobe.beamwidth / 3 or centred.std() < 0.5 + 2 * lobe.noise_db
    return bool(is_white and is_fine and misfit.mean() > -_UNSAFE_DB)
