"""Filling the holes in an elevation model from their edges."""

import numpy as np

WIDEST_VOID = 128
"""In samples. Across a wider hole a straight line says little about the ground."""


def interpolated(heights: np.ndarray) -> np.ndarray:
    """The heights, with each NaN bridged along its row and its column. The shorter bridge counts for more."""
    is_void = np.isnan(heights)
    if not is_void.any():
        return heights
    rows, columns = np.nonzero(is_void)
    across, across_weight = _bridged(heights, rows, columns)
    down, down_weight = _bridged(heights.T, columns, rows)
    filled = heights.copy()
    with np.errstate(invalid="ignore"):
        filled[is_void] = (across * across_weight + down * down_weight) / (across_weight + down_weight)
    return filled


def _bridged(heights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each void's height between the nearest two in its row, and a weight that is 0 without those two."""
    width = heights.shape[1]
    index, is_void = np.arange(width, dtype=np.int32), np.isnan(heights)
    before = np.maximum.accumulate(np.where(is_void, -1, index), axis=1)[rows, columns]
    after = np.minimum.accumulate(np.where(is_void, width, index)[:, ::-1], axis=1)[:, ::-1][rows, columns]
    span = after - before
    is_bridged = (before >= 0) & (after < width) & (span <= WIDEST_VOID + 1)
    first, last = heights[rows, before], heights[rows, after % width]
    return np.where(is_bridged, first + (last - first) * (columns - before) / span, 0), is_bridged / span
