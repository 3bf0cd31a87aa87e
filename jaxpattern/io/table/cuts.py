"""Telling one cut from several that share a table."""

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.source import Source
from jaxpattern.io.table import headers
from jaxpattern.io.table.columns import distinct
from jaxpattern.io.table.layout import Column, Table
from jaxpattern.io.table.trace import Mask, Trace

_MIN_CUT_ROWS = 5
# More planes than this are a raster, whose first plane is an edge that misses the beam.
_MAX_PLANES = 4
_LISTED_CUTS = 8
_SEAM_JUMP = 340


def first_group(source: Source, table: Table, angle: Column, level: Column) -> Mask:
    """The rows of the first cut in a long-form table, where other columns say which cut a row is in."""
    rows = np.isfinite(angle.values)
    others = [column for column in table.columns if column is not angle and column is not level]
    for column in others:
        # A second angle with a level before it belongs to another trace, side by side.
        beside = min(angle.index, column.index) < level.index < max(angle.index, column.index)
        if headers.is_angle(column.name) and not beside and _is_raster(angle, column):
            raise source.error(
                f"the table is a raster over {angle} and {column}, not one cut",
                "Save the rows of one cut through the peak as a file of their own",
            )
    selected = np.ones_like(rows)
    for column in others:
        labels = np.array(column.text.split("\n")[:-1], dtype=object)
        names = [name for name in dict.fromkeys(labels[rows & selected]) if name]
        if headers.is_level(column.name) or not 1 < len(names) <= rows.sum() / _MIN_CUT_ROWS:
            continue
        group = labels == names[0]
        first, rest = angle.values[rows & selected & group], angle.values[rows & selected & ~group]
        if first.size < _MIN_CUT_ROWS:
            continue
        repeats = np.isin(first, rest).mean() > 0.5 and np.unique(first).size > 0.9 * first.size
        if (repeats or headers.is_key(column.name)) and _overlap(first, rest):
            selected &= group
            listed = ", ".join(names[1:_LISTED_CUTS]) + (", …" if len(names) > _LISTED_CUTS else "")
            source.notes.append(
                f"WARNING: the file holds {len(names)} cuts by {column}. Read the first, {names[0]}, and "
                f"left out {listed}: save another as its own file to read it."
            )
    return selected


def first_sweep(trace: Trace) -> Mask:
    """The rows of the first cut, where several follow one another and the angle starts again."""
    steps = np.diff(trace.angles)
    direction = np.sign(np.sign(steps).sum())
    starts = np.flatnonzero(direction * steps < -np.ptp(trace.angles) / 4) + 1
    sweeps = np.split(trace.angles, starts)
    # Crossing the seam also jumps back, but onto new angles.
    for count in range(1, min(len(sweeps), 3)):
        first, following = np.concatenate(sweeps[:count]), sweeps[count]
        steady = (direction * np.diff(first) >= 0).mean() > 0.9 if first.size >= _MIN_CUT_ROWS else False
        if steady and following.size >= _MIN_CUT_ROWS and _overlap(first, following):
            stop = first.size
            if abs(following[0] - first[-1]) > _SEAM_JUMP:
                # A rotation that began mid-circle goes on across the seam until it is back at its start.
                stop += min(int((direction * (following - first[0]) < 0).sum()), following.size - 1)
            line = trace.lines[stop]
            trace.source.notes.append(
                f"WARNING: the angles start again at line {line}, so the file holds "
                f"several cuts. Read the first, and left out lines {line}-{trace.lines[-1]}: "
                "save another as its own file to read it, or sort the rows to pool them."
            )
            return np.arange(trace.angles.size) < stop
    return np.ones(trace.angles.size, dtype=bool)


def _overlap(first: Floats, second: Floats) -> bool:
    shared = min(first.max(), second.max()) / 2 - max(first.min(), second.min()) / 2
    return bool(shared > 0.5 * min(v.max() / 2 - v.min() / 2 for v in (first, second)) > 0)


def _is_raster(angle: Column, other: Column) -> bool:
    """Whether a second angle moves freely of the first, by more than a positioner's jitter."""
    rows = (np.abs(angle.values) < 1e30) & (np.abs(other.values) < 1e30)
    if not rows.any() or distinct(other) <= _MAX_PLANES:
        return False
    x, y = angle.values[rows], other.values[rows]
    travel = np.abs(np.diff(y[np.lexsort((y, x))])).sum()
    return bool(np.ptp(y) > 0.02 * np.ptp(x) and travel > 4 * np.ptp(y))
