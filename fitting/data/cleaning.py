"""Find the points of sorted rows that are not measurements of the antenna.

A fault that few cuts have is first sought by a quick sign of it, and only those rows are looked at closely.
"""

import numpy as np

from jaxpattern.measure import Rows
from jaxpattern.measure.rows import spanned, take

LARGEST_ANGLE = 720.0
LARGEST_LEVEL = 900.0

_DEEPEST_FLOOR_DB = 99
_LONGEST_OUTLIER = 3
_LEAST_OUTLIER_DB = 2.5
# A cut's roughness is taken over this many points on either side.
_REACH = 20


def sentinels(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Values that no measurement takes, and a row's lowest level if it also stands at an impossible angle."""
    is_far, found = np.abs(angles) > LARGEST_ANGLE, np.abs(gain_db) > LARGEST_LEVEL
    if is_far.any():
        is_lowest = gain_db == gain_db.min(axis=-1, keepdims=True)
        found |= is_far | (is_lowest & (is_lowest & is_far).any(axis=-1, keepdims=True))
    return found


def padding(rows: Rows) -> np.ndarray:
    """A repeated lowest level, and constant runs that step away from either end."""
    levels, found = rows.gain_db, np.zeros(rows.gain_db.shape, bool)
    is_lowest = (levels == levels.min(axis=1, keepdims=True)) & (rows.weights > 0)
    has_run = (levels[:, 0] == levels[:, 1]) | (take(levels, rows.sizes - 2) == levels[:, -1])
    for row in np.flatnonzero(((np.count_nonzero(is_lowest, axis=1) > 4) | has_run) & (rows.sizes > 2)):
        size = rows.sizes[row]
        found[row, :size] = _padding(rows.angles[row, :size], levels[row, :size])
    return found


def _padding(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    lowest = gain_db == gain_db.min()
    # A symmetric cut meets its lowest level twice, or four times over a full turn.
    filler = lowest & (np.unique(angles[lowest]).size > 4)
    for direction in (1, -1):
        levels, places = gain_db[::direction], angles[::direction]
        run = np.argmax(levels != levels[0])
        if run >= 2 and abs(levels[run] - levels[0]) > 3 and places[run - 1] != places[0]:
            filler[::direction][:run] = True
    return filler & ~(lowest & _is_floor(angles, gain_db, lowest))


def _is_floor(angles: np.ndarray, gain_db: np.ndarray, is_lowest: np.ndarray) -> bool:
    """Whether the main lobe itself falls onto the lowest level, as onto a baseline or a csc² beam's floor."""
    top = np.argmax(gain_db)
    for side in (np.s_[top::-1], np.s_[top:]):
        end = np.argmax(is_lowest[side])
        distances, drops = np.abs(angles[side][:end] - angles[top]), gain_db[top] - gain_db[side][:end]
        is_low = drops > min(3, np.ptp(gain_db) / 2)
        if end and is_low[-1] and distances[-1] < 4 * distances[np.argmax(is_low)]:
            return np.ptp(gain_db) < _DEEPEST_FLOOR_DB
    return False


def spikes(rows: Rows) -> np.ndarray:
    """Single points that would pass for the peak, however coarse the cut."""
    levels = rows.gain_db
    around = np.hstack([levels[:, 1:2], levels, levels[:, -1:]])
    around[np.arange(len(levels)), rows.sizes + 1] = take(levels, rows.sizes - 2)
    high = np.maximum(around[:, :-2], around[:, 2:])
    top = np.minimum(levels, high).max(axis=1, keepdims=True, where=rows.weights > 0, initial=-np.inf)
    # A coarsely sampled beam also stands above its neighbours, but then those are the next highest points.
    return (levels > top - 6) & (levels > high + 10) & (high < top - 10) & (rows.weights > 0)


def dropouts(rows: Rows) -> np.ndarray:
    """A lone low point on top of the main lobe, however coarse the cut. Noise would make more than one."""
    levels, found = rows.gain_db, np.zeros(rows.gain_db.shape, bool)
    top = levels.max(axis=1, keepdims=True)
    window = spanned(levels > top - 6)
    before, at, after = (levels[:, window][:, part] for part in (np.s_[:-2], np.s_[1:-1], np.s_[2:]))
    low, high = np.minimum(before, after), np.maximum(before, after)
    depths = (low - at) * ((high > top - 3) & (low > top - 6))
    is_lone = np.count_nonzero(depths > _LEAST_OUTLIER_DB / 2, axis=1, keepdims=True) == 1
    found[:, window][:, 1:-1] = is_lone & (depths > _LEAST_OUTLIER_DB)
    return found


def false_peaks(rows: Rows) -> np.ndarray:
    """A highest point that stands out of the lobe's top. A true lobe falls ever faster."""
    top, found = np.argmax(rows.gain_db, axis=1), np.zeros(rows.gain_db.shape, bool)
    rises = np.diff(take(rows.gain_db, top[:, None] + np.arange(-2, 3)), axis=1) * [1, 1, -1, -1]
    first, second = rises[:, 1:3], rises[:, ::3]
    is_false = (first > 1.5 * _LEAST_OUTLIER_DB) & (first < 12) & (second < 0.7 * first)
    found[np.arange(top.size), top] = is_false.all(axis=1) & (top > 1) & (top < rows.sizes - 2)
    return found


def outliers(rows: Rows) -> np.ndarray:
    """Up to three neighbouring points that leave the curve faster than a lobe of this antenna could."""
    angles, levels, weights, sizes = rows
    found, steps = np.zeros(levels.shape, bool), np.diff(levels, axis=1).astype(np.float32)
    longest, beam_step = _longest_outlier(rows)
    bends = np.abs(np.diff(steps, axis=1, prepend=steps[:, :1]))
    for length in range(1, _LONGEST_OUTLIER + 1):
        before, leaving, returning, after = (
            steps[:, i : steps.shape[1] - length - 2 + i] for i in (0, 1, length + 1, length + 2)
        )
        # A null or a narrow lobe is as sharp as an outlier, but the curve's slope differs on its two sides.
        bend, up, down = np.abs(after - before), leaving - before, after - returning
        least = _LEAST_OUTLIER_DB + 2 * bend
        is_suspect = (np.minimum(np.abs(up), np.abs(down)) > least) & (longest >= length)[:, None]
        row, place = np.divmod(np.flatnonzero(is_suspect), max(is_suspect.shape[1], 1))
        row, place = row[:, None], place[:, None]
        run, ends = place + 2 + np.arange(length), place + np.array([1, length + 2])
        (low, high), span = np.hsplit(levels[row, ends], 2), np.diff(angles[row, ends])
        heights = levels[row, run] - low - (high - low) * np.arange(1, length + 1) / (length + 1)
        # The roughness nearby spares ragged lobes and deep noise.
        around = np.clip(place - _REACH, 0, np.maximum(sizes[row] - 2 - 2 * _REACH, 0)) + np.arange(
            2 * _REACH + 1
        )
        rough = np.sort(bends[row, np.minimum(around, bends.shape[1] - 1)], axis=1)[:, [_REACH]] / 1.65
        is_outlier = np.abs(heights) * np.sqrt(np.minimum(weights[row, run], 1)) > np.maximum(
            least[row, place], 6 * rough
        )
        # Noise and clutter fade deeply too, so a dropout counts only on a smooth stretch.
        is_outlier &= (heights > 0) | ((bend[row, place] < 1.5) & (rough < 0.6) & (heights < -12 * rough))
        is_dense = span <= 2.5 * (length + 1) * beam_step[row]
        chosen = (is_outlier & is_dense & (ends[:, 1:] + 1 < sizes[row])).all(axis=1)
        found[row[chosen], run[chosen]] = True
    return found


def _longest_outlier(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """How many points in a row may be outliers, and the step between the beam's points.

    With fewer than about eight points in the beamwidth, one point may be a whole sidelobe.
    """
    pairs = np.minimum(rows.gain_db[:, 1:], rows.gain_db[:, :-1])
    top = np.argmax(np.minimum(pairs[:, 2:], pairs[:, :-2]), axis=1)[:, None] + 2
    longest = np.zeros(len(top), int)
    for stride, length in ((1, 2), (2, _LONGEST_OUTLIER)):
        crown = np.sort(take(rows.gain_db, top + stride * np.arange(-4, 5)), axis=1)
        longest[crown[:, -3] - crown[:, 2] < 2] = length
    ends = np.clip(top + np.array([-8, 8]), 0, rows.sizes[:, None] - 1)
    return longest, np.ptp(take(rows.angles, ends), axis=1) / np.maximum(np.ptp(ends, axis=1), 1)


def clipped_peaks(rows: Rows) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each row whose main lobe saturated, those points, and a rough guess at their levels."""
    is_top = (rows.gain_db == rows.gain_db.max(axis=1, keepdims=True)) & (rows.weights > 0)
    suspects = np.flatnonzero(np.count_nonzero(is_top, axis=1) >= 3).tolist()
    found = {row: _clipped_peak(*(column[row, : rows.sizes[row]] for column in rows[:2])) for row in suspects}
    return {row: peak for row, peak in found.items() if peak is not None}


def _clipped_peak(angles: np.ndarray, gain_db: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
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
