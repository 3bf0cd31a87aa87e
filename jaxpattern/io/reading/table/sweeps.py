"""Cuts that follow one another in the same columns, and stray rows round them."""

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.table.trace import MIN_CUT_ROWS, Trace

_MAX_SWEEPS = 32
_SEAM_JUMP = 340
_MIN_PASSES = 4
_SAME_PEAK_DB = 1


def drop_strays(trace: Trace, breaks: list[int]) -> None:
    """Drop a count above a sweep, and a few figures under a line of text (`breaks`) after it."""
    size = trace.lines.size
    if size < 3 * MIN_CUT_ROWS:
        return
    if trace.angles[0] == size - 1 and not _goes_on(trace.angles[:0:-1], trace.angles[0]):
        trace.drop(np.arange(size) == 0, "a count of the rows")
    for line in breaks[-MIN_CUT_ROWS:]:
        after = trace.lines > line
        if 0 < after.sum() < MIN_CUT_ROWS and not _goes_on(trace.angles[~after], trace.angles[after][0]):
            trace.drop(after, "figures under the table")


def _goes_on(angles: Floats, angle: float) -> bool:
    """Whether an angle may be the next of these."""
    steps = (np.diff(np.append(angles, angle)) + 180) % 360 - 180
    return bool(min(0, 5 * steps[:-1].min()) <= steps[-1] <= max(0, 5 * steps[:-1].max()))


def split_sweeps(trace: Trace) -> list[Trace]:
    """The cuts that follow one another, where the angle starts again."""
    sweeps: list[Trace] = []
    start = 0
    while start < trace.angles.size:
        rest = trace.angles[start:]
        part = slice(start, start + (_first_sweep(rest) if len(sweeps) < _MAX_SWEEPS else rest.size))
        sweeps.append(Trace(trace.source, trace.lines[part], trace.angles[part], trace.levels[part]))
        start = part.stop
    return sweeps


def _first_sweep(angles: Floats) -> int:
    steps = np.diff(angles)
    direction = np.sign(np.sign(steps).sum())
    starts = np.flatnonzero(direction * steps < -np.ptp(angles) / 4)[:3] + 1
    sweeps = np.split(angles, starts)
    # Crossing the seam also jumps back, but onto new angles.
    for count in range(1, min(len(sweeps), 3)):
        first, following = np.concatenate(sweeps[:count]), sweeps[count]
        steady = (direction * np.diff(first) >= 0).mean() > 0.9 if first.size >= MIN_CUT_ROWS else False
        if steady and following.size >= MIN_CUT_ROWS and overlap(first, following):
            if abs(following[0] - first[-1]) <= _SEAM_JUMP:
                return first.size
            # A rotation that began mid-circle goes on across the seam until it is back at its start.
            return first.size + min(int((direction * (following - first[0]) < 0).sum()), following.size - 1)
    return angles.size


def overlap(first: Floats, second: Floats) -> bool:
    shared = min(first.max(), second.max()) / 2 - max(first.min(), second.min()) / 2
    return bool(shared > 0.5 * min(v.max() / 2 - v.min() / 2 for v in (first, second)) > 0)


def warn_of_raster(trace: Trace) -> None:
    """A scan that goes to and fro is one cut only if every pass meets the same peak."""
    in_time = np.argsort(trace.lines)
    trace = Trace(trace.source, trace.lines[in_time], trace.angles[in_time], trace.levels[in_time])
    moving = np.flatnonzero(np.diff(trace.angles))
    steps = (np.diff(trace.angles)[moving] + 180) % 360 - 180
    turns = moving[1:][np.diff(np.sign(steps)) != 0]
    if not _MIN_PASSES - 1 <= turns.size <= trace.angles.size / 3:
        return
    starts = np.r_[0, turns]
    peak = trace.angles[trace.levels.argmax()]
    low, high = (extreme.reduceat(trace.angles, starts) for extreme in (np.minimum, np.maximum))
    passes = (low < peak) & (peak < high) & (np.diff(starts, append=trace.angles.size) >= MIN_CUT_ROWS)
    tops = np.maximum.reduceat(trace.levels, starts)[passes]
    if tops.size >= _MIN_PASSES and np.ptp(tops) > _SAME_PEAK_DB:
        trace.source.warn(
            f"the angle sweeps to and fro {tops.size} times, with peaks up to {np.ptp(tops):.1f} dB apart, "
            "and the sweeps were pooled. For a raster, give columns= (--columns) both angles and the level."
        )
