"""Rows that stand in for missing data: sentinels, end markers and padding."""

import numpy as np

from jaxpattern.io.cut import NO_FIELD_DB, Floats
from jaxpattern.io.reading.table.trace import Trace

UNPADDED = "unpadded"
"""In a level's name, this says that constant ends are data."""

_SENTINELS = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32768)
# Instruments send 9.9e37 for infinity and 9.91e37 for no reading.
_OVERFLOW = 1e30
_MIN_PADDING_ROWS = 5
_PADDING_STEP_DB = 3
_LONE_PEAK_DB = 20


def drop_sentinels(trace: Trace) -> None:
    """Drop rows with no value, or with one of the usual codes for none."""
    trace.drop(np.isnan(trace.angles) | np.isnan(trace.levels), "the angle or level is empty or not a number")
    size = np.abs(trace.levels)
    code = np.isin(size, _SENTINELS)
    # 999 is a fair reading among linear counts of that size.
    code &= (trace.levels < 0) | (size > 3 * size[~code & (size < _OVERFLOW)].max(initial=0))
    # A level of −∞ dB is a linear zero, and so a reading.
    overflow = ((size > _OVERFLOW) & (trace.levels != -np.inf)) | (np.abs(trace.angles) > _OVERFLOW)
    trace.drop(code | overflow, "an infinite value, or a sentinel such as -9999.99")


def drop_end_markers(trace: Trace) -> None:
    """Drop a lone row far beyond either end at the lowest level, put there to bound an interpolation."""
    gaps = np.diff(trace.angles)
    if gaps.size < 20:
        return
    far = max(20 * np.median(gaps), (trace.angles[-2] - trace.angles[1]) / 2)
    lone = np.zeros(trace.angles.size, dtype=bool)
    lone[[0, -1]] = gaps[[0, -1]] > far
    lowest = (trace.levels == trace.levels.min()) & (trace.levels > NO_FIELD_DB)
    trace.drop(lone & lowest, "a sentinel far beyond the measured angles")


def warn_of_zeros(trace: Trace) -> None:
    """A logger may write 0 for a missed reading, which would pass for the peak or for a null."""
    zero = trace.levels == 0
    if zero.any() and trace.angles[zero].any() and trace.levels[~zero].max(initial=-np.inf) < -_LONE_PEAK_DB:
        trace.source.warn(
            f"the level on {trace.source.row_word} {trace.lines[zero][0]} is exactly 0 dB, and those that "
            f"are not lie over {_LONE_PEAK_DB} dB lower. If 0 marks a missed reading, empty those cells."
        )
    strong = trace.levels > trace.levels.max() - _PADDING_STEP_DB
    if (holes := (trace.levels[1:-1] <= NO_FIELD_DB) & strong[:-2] & strong[2:]).any():
        trace.source.warn(
            f"there is no gain on {trace.source.row_word} {trace.lines[1:-1][holes][0]}, in the middle of "
            "the main lobe. If 0 marks a missed reading, empty those cells."
        )


def drop_padding(trace: Trace) -> None:
    """Drop a constant run at either end that the data do not lead into; report one that they do."""
    padding = np.zeros(trace.levels.size, dtype=bool)
    for run, is_padding in constant_ends(trace.angles, trace.levels):
        padding[run] = is_padding
        if not is_padding:
            first, last = trace.angles[run][[0, -1]]
            trace.source.note(
                f"Kept a constant {trace.levels[run][0]:g} dB from {first:g}° to {last:g}°, which may be "
                "padding or clipping and not a noise floor."
            )
    trace.drop(padding, "the end of the cut is padded with a constant")


def constant_ends(angles: Floats, levels: Floats) -> list[tuple[slice, bool]]:
    """The runs of one level at either end, and whether each looks like padding."""
    changes = np.flatnonzero(np.diff(levels))
    if changes.size < _MIN_PADDING_ROWS:
        return []
    start, stop = changes[0] + 1, changes[-1] + 1
    inner = levels[start:stop]
    ends = (slice(start), levels[0], inner[0]), (slice(stop, None), levels[-1], inner[-1])
    led_into = [level for _, level, neighbour in ends if abs(level - neighbour) <= _PADDING_STEP_DB]
    runs = []
    for run, level, _ in ends:
        flat_top = level == levels.max() and angles[run][0] <= 0 <= angles[run][-1]
        if levels[run].size >= _MIN_PADDING_ROWS and level > NO_FIELD_DB:
            runs.append((run, not (level in led_into or level == inner.min() or flat_top)))
    return runs
