"""Find what a recorder puts in place of a measurement: sentinels, padding and a clipped peak.

A fault that few cuts have is first sought by a quick sign of it, and only those rows are looked at closely.
"""

from typing import Any

import numpy as np

from jaxpattern.io.cut import NO_FIELD_DB
from jaxpattern.measure import Rows
from jaxpattern.measure.rows import take

LARGEST_ANGLE = 720.0
LARGEST_LEVEL = 900.0

_DEEPEST_FLOOR_DB = 99


def is_plausible(angles: Any, gain_db: Any) -> Any:
    """Whether a point could be a measurement: it is neither NaN nor a sentinel, and it has some gain."""
    return (abs(angles) <= LARGEST_ANGLE) & (gain_db > NO_FIELD_DB) & (gain_db <= LARGEST_LEVEL)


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
