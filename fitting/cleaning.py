"""Find the points of a sorted cut that are not measurements of the antenna."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

LARGEST_ANGLE = 720.0
LARGEST_LEVEL = 900.0

# With fewer points in the beamwidth, one point may be a whole sidelobe.
_DENSE_BEAM = 8


def sentinels(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Values that no measurement takes, and the lowest level if it also stands at an impossible angle."""
    is_far, is_lowest = np.abs(angles) > LARGEST_ANGLE, gain_db == gain_db.min()
    return (np.abs(gain_db) > LARGEST_LEVEL) | is_far | (is_lowest & is_lowest[is_far].any())


def padding(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """A repeated lowest level, and constant runs that step away from either end."""
    lowest = gain_db == gain_db.min()
    # A symmetric cut meets its lowest level twice, or four times over a full turn.
    filler = lowest & (np.unique(angles[lowest]).size > 4)
    for direction in (1, -1):
        levels, places = gain_db[::direction], angles[::direction]
        run = np.argmax(levels != levels[0])
        if run >= 2 and abs(levels[run] - levels[0]) > 3 and places[run - 1] != places[0]:
            filler[::direction][:run] = True
    return filler


def spikes(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Single points that would pass for the peak, however coarse the cut."""
    before, after = np.r_[gain_db[1], gain_db[:-1]], np.r_[gain_db[1:], gain_db[-2]]
    high, top = np.maximum(before, after), _running_median(gain_db, 1).max()
    # A coarsely sampled beam also stands above its neighbours, but then those are the next highest points.
    return (gain_db > top - 6) & (gain_db > high + 10) & (high < top - 10)


def outliers(angles: np.ndarray, gain_db: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Up to three neighbouring points that leave the curve faster than a lobe of this antenna could.

    ``spread`` says how much noisier than usual each point is known to be.
    """
    smooth = _running_median(gain_db, 3)
    beam = angles[run_around(smooth, int(np.argmax(smooth)), smooth.max() - 3)]
    count = np.unique(beam).size
    # The median wipes out a coarsely sampled beam, and leaves its sidelobes to pass for a dense one.
    is_wiped_out = count < 2 * _DENSE_BEAM and _running_median(gain_db, 1).max() > smooth.max() + 1.5
    if count < _DENSE_BEAM or is_wiped_out:
        return np.zeros(angles.size, bool)
    reach = 3 if count >= 2 * _DENSE_BEAM else 2
    around = sliding_window_view(np.pad(angles, reach, "edge"), 2 * reach + 1)
    is_dense = around[:, -1] - around[:, 0] <= 0.7 * np.ptp(beam)
    excess = gain_db - _running_median(gain_db, reach)
    # The scatter nearby includes the curve's own roughness, which spares ragged lobes and deep noise.
    scatter = _running_median(np.abs(np.diff(gain_db, 2, prepend=gain_db[1], append=gain_db[-2])), 20) / 1.65
    stands_out = np.abs(excess) > spread * np.maximum(6 * scatter, 2.5)
    suspects, sound = np.flatnonzero(stands_out & is_dense), np.flatnonzero(~stands_out)
    # A null or a narrow lobe is as sharp as an outlier, but the curve's slope differs on its two sides.
    nearby = sound[np.clip(np.searchsorted(sound, suspects) + np.arange(-2, 2)[:, None], 0, sound.size - 1)]
    slopes = np.diff(gain_db[nearby], axis=0) / np.maximum(np.diff(nearby, axis=0), 1)
    bend, scatter = np.abs(slopes[2] - slopes[0]), scatter[suspects]
    height = gain_db[suspects] - np.interp(suspects, sound, gain_db[sound])
    # Noise and clutter fade deeply too, so a dropout counts only on a smooth stretch.
    is_possible = (height > 0) | ((bend < 2) & (scatter < 1))
    is_outlier = is_possible & (np.abs(height) > np.maximum(2.5 + 2 * bend, 6 * scatter))
    return np.isin(np.arange(angles.size), suspects[is_outlier])


def clipped_peak(angles: np.ndarray, gain_db: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The points of a main lobe that saturated, and a rough guess at their levels; None if it did not."""
    top = np.flatnonzero(gain_db == gain_db.max())
    run = max(np.split(top, 1 + np.flatnonzero(np.diff(top) > 4)), key=len)
    low, high = angles[run[[0, -1]]]
    if np.unique(angles[run]).size < 3 or (run[0] == 0 and run[-1] == angles.size - 1):
        return None
    # One-sided data end on the axis.
    centre = low if run[0] == 0 else high if run[-1] == angles.size - 1 else (low + high) / 2
    distance = np.abs(angles - centre) / max(high - centre, centre - low)
    flank = np.flatnonzero(
        (distance > 1.001) & (distance <= max(1.4, np.sort(distance)[run.size :][:2].max()))
    )
    if flank.size == 0:
        return None
    drop, rise = gain_db.max() - gain_db[flank], distance[flank] ** 2 - 1
    depth = drop @ rise / (rise @ rise)
    # Rounding flattens a peak too, but by less than one step of the levels.
    if depth < max(4 * np.diff(np.unique(gain_db)).min(), 0.3):
        return None
    inside = np.arange(run[0], run[-1] + 1)
    return inside, gain_db.max() + min(0.8 * depth, 20) * (1 - distance[inside] ** 2)


def run_around(levels: np.ndarray, top: int, limit: float) -> slice:
    """The run around index ``top`` that stays above ``limit``."""
    below = np.flatnonzero(levels < limit)
    return slice(
        int(below[below < top].max(initial=-1) + 1), int(below[below > top].min(initial=levels.size))
    )


def _running_median(values: np.ndarray, reach: int) -> np.ndarray:
    return np.median(sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1), axis=1)
