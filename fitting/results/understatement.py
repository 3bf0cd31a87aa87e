"""By how much a model's sidelobes lie under the measured ones, which would make a study unsafe."""

from typing import NamedTuple

import numpy as np

from fitting.data.cuts import Cuts
from fitting.solver.search import Fit
from jaxpattern.measure.rows import decibels, power_of, spanned, take

UNSAFE_DB = 3.0
ZONES = ("back lobes", "far sidelobes", "near sidelobes")
# In beamwidths: where the near sidelobes start, where the far ones do, and the spacing of crests at the most.
_NEAR_FROM, _FAR_FROM, _LOBE = 0.75, 3.0, 1.5
# A point is clear of the noise by this many deviations. Noise that fades has crests this far above its mean.
_CLEAR, _FADING_CREST = 3.5, 10.0


class Understatement(NamedTuple):
    """The worst point of each of `ZONES` in each row: its excess, level from the peak, and offset."""

    excess_db: np.ndarray
    level_db: np.ndarray
    offset: np.ndarray


def understatement(fit: Fit, floors: np.ndarray, cuts: Cuts) -> Understatement:
    """The data against the model's highest level from each angle outward.

    The model counts without its noise floor, which is no part of its pattern, and the data without theirs.
    """
    scatter, found = fit.memory.scatter, np.zeros((3, len(ZONES), len(cuts)))
    is_noise = ~scatter.powers.any(axis=1) & ((fit.correlation < 1.5) | (fit.rms_db < 1))
    rows = np.flatnonzero(~is_noise | (np.abs(cuts.outline.offsets[:, [0, -1]]).max(axis=1) > 90))
    if rows.size:
        offsets, levels, noise_db = (column[rows].astype(np.float32, copy=False) for column in cuts.outline)
        curve, width, is_noise = fit.power[rows], cuts.beam.width[rows, None], is_noise[rows, None]
        if (
            not np.array_equal(cuts.shown.sizes, cuts.rows.sizes)
            or "taken for a clipped peak" in cuts.ignored
        ):
            pairs = zip(cuts.shown.angles[rows], cuts.rows.angles[rows], curve, strict=True)
            curve = np.array([np.interp(*pair) for pair in pairs])
        curve, width, distances = curve.astype(np.float32), width.astype(np.float32), np.abs(offsets)
        is_behind, is_far = distances > 90, distances > _FAR_FROM * width
        envelope = np.where(is_behind, curve, _envelope(curve * ~is_behind, offsets, width))
        floor = floors[rows, None] * np.where(is_noise & (scatter.fading[rows, None] > 0), _FADING_CREST, 1)
        floor = floor.astype(np.float32)
        powers = power_of(levels)
        is_clear = powers * (1 - 0.23 * _CLEAR * noise_db) > 1.4 * floor + 2 * envelope
        ratios = np.where(is_clear & (is_behind | ~is_noise), (powers - floor) / (envelope + 1e-30), 0)
        zones = is_behind, is_far & ~is_behind, ~is_far & ~is_behind & (distances > _NEAR_FROM * width)
        for zone, is_inside in enumerate(zones):
            own = ratios * is_inside
            worst = np.argmax(own, axis=1)
            found[:, zone, rows] = decibels(take(own, worst)), take(levels, worst), take(offsets, worst)
    return Understatement(*found)


def _envelope(curve: np.ndarray, offsets: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The highest power from each point outward. Near an end of the data, the last crest stands in."""
    envelope = np.empty_like(curve)
    for side in (-1, 1):
        window = spanned(side * offsets >= 0)
        outward, distances = curve[:, window][:, ::-side], side * offsets[:, window][:, ::-side]
        crests = np.maximum.accumulate(outward, axis=1)
        last = np.maximum(np.minimum(distances[:, :1], 90) - _LOBE * width, 1.2 * width)
        crests = np.maximum(crests, take(crests, np.count_nonzero(distances > last, axis=1) - 1)[:, None])
        np.copyto(envelope[:, window], crests[:, ::-side], where=side * offsets[:, window] >= 0)
    return envelope
