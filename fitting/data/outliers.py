"""Find single bad points in sorted rows.

Spikes are sought first, since one would be taken for the peak on which a row is then centred. The other
outliers are sought once the main lobe is in one piece.
"""

import numpy as np

from jaxpattern.measure import Rows
from jaxpattern.measure.rows import spanned, take

# The top of the main lobe reaches this far down.
_TOP_DB = 6
# A spike stands this far above its neighbours. In a raster, one this far above the beam needs no other sign.
_SPIKE_DB, _TOWERING_DB = 10, 15
_LEAST_OUTLIER_DB = 2.5
_LONGEST_OUTLIER = 3
# A cut's roughness is taken over this many points on either side.
_REACH = 20


def spikes(rows: Rows) -> np.ndarray:
    """Single points that would pass for the peak, however coarse the cut."""
    levels = rows.gain_db
    around = np.hstack([levels[:, 1:2], levels, levels[:, -1:]])
    around[np.arange(len(levels)), rows.sizes + 1] = take(levels, rows.sizes - 2)
    high = np.maximum(around[:, :-2], around[:, 2:])
    top = np.minimum(levels, high).max(axis=1, keepdims=True, where=rows.weights > 0, initial=-np.inf)
    # A coarsely sampled beam also stands above its neighbours, but then those are the next highest points.
    return _passes_for_peak(levels, high, top) & (high < top - _SPIKE_DB) & (rows.weights > 0)


def raster_spikes(levels: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The same among a raster's highest points, each with a level that stands for those `around` it."""
    top = around.max()
    return (_passes_for_peak(levels, around, top) & (around < top - _TOP_DB)) | (levels > top + _TOWERING_DB)


def outliers(rows: Rows) -> np.ndarray:
    """The points that leave the curve. On a coarse cut only those on top of the main lobe can be told."""
    return _short_runs(rows) | _dip_on_top(rows) | _bump_on_top(rows)


def _passes_for_peak(levels: np.ndarray, around: np.ndarray, top: np.ndarray) -> np.ndarray:
    return (levels > top - _TOP_DB) & (levels > around + _SPIKE_DB)


def _dip_on_top(rows: Rows) -> np.ndarray:
    """A lone low point on top of the main lobe, however coarse the cut. Noise would make more than one."""
    levels, found = rows.gain_db, np.zeros(rows.gain_db.shape, bool)
    top = levels.max(axis=1, keepdims=True)
    window = spanned(levels > top - _TOP_DB)
    before, at, after = (levels[:, window][:, part] for part in (np.s_[:-2], np.s_[1:-1], np.s_[2:]))
    low, high = np.minimum(before, after), np.maximum(before, after)
    depths = (low - at) * ((high > top - 3) & (low > top - _TOP_DB))
    is_lone = np.count_nonzero(depths > _LEAST_OUTLIER_DB / 2, axis=1, keepdims=True) == 1
    found[:, window][:, 1:-1] = is_lone & (depths > _LEAST_OUTLIER_DB)
    return found


def _bump_on_top(rows: Rows) -> np.ndarray:
    """A highest point that stands out of the lobe's top. A true lobe falls ever faster."""
    top, found = np.argmax(rows.gain_db, axis=1), np.zeros(rows.gain_db.shape, bool)
    rises = np.diff(take(rows.gain_db, top[:, None] + np.arange(-2, 3)), axis=1) * [1, 1, -1, -1]
    first, second = rises[:, 1:3], rises[:, ::3]
    is_false = (first > 1.5 * _LEAST_OUTLIER_DB) & (first < 12) & (second < 0.7 * first)
    found[np.arange(top.size), top] = is_false.all(axis=1) & (top > 1) & (top < rows.sizes - 2)
    return found


def _short_runs(rows: Rows) -> np.ndarray:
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
