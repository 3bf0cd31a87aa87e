"""From a table's columns to its cuts or its surface."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from jaxpattern.io.contents import Contents, Entry
from jaxpattern.io.cut import Cut, Mask
from jaxpattern.io.options import Options
from jaxpattern.io.source import Source
from jaxpattern.io.table import headers
from jaxpattern.io.table.columns import Pair, check_numbers, choose_columns
from jaxpattern.io.table.cuts import split_groups, split_sweeps
from jaxpattern.io.table.fillers import UNPADDED, drop_end_markers, drop_padding, drop_sentinels
from jaxpattern.io.table.layout import Table, parse_table
from jaxpattern.io.table.rasters import crossed_cuts, long_surface, second_angle, wide_surface
from jaxpattern.io.table.trace import Trace
from jaxpattern.io.table.units import convert_angles, convert_levels, warn_of_two_way

_TITLE_LINES = 4


def read_table(source: Source, options: Options) -> Contents:
    source.heeded |= {"unit", "angle_unit", "columns"}
    table = parse_table(source)
    pairs = choose_columns(source, table, options)
    angle, level = pairs[0]
    check_numbers(source, table, angle, level)
    if not options.two_way:
        warn_of_two_way(source, f"{table.preamble} {level.name}")

    other = second_angle(source, table, pairs[0], options)
    groups = split_groups(source, table, options, pairs, other)
    rows = next(iter(groups.values()))
    if other is None:
        if surface := wide_surface(source, table, options, pairs, rows):
            return surface
    elif not (crossed := crossed_cuts(angle, other, rows)):
        return long_surface(source, table, options, pairs, other, rows)
    else:
        return [_entry(source, table, options, (column, level), line, None) for column, line in crossed]

    if len(groups) == len(pairs) == 1:
        return _sweep_entries(source, table, options, pairs[0], rows)
    return [
        _entry(source, table, options, pair, rows, plane) for pair in pairs for plane, rows in groups.items()
    ]


def _entry(
    source: Source, table: Table, options: Options, pair: Pair, rows: Mask, plane: str | None
) -> Entry:
    named = plane or _plane(pair)

    def read() -> Cut:
        first, *rest = split_sweeps(_trace(source, table, options, pair, rows))
        if rest:
            source.warn(
                f"the angles start again at line {rest[0].lines[0]}: left out the rows from there on."
            )
        return _finish(first, options, pair, named)

    return Entry(str(pair[1]) if rows.all() or not named else f"the {named} cut in {pair[1]}", named, read)


def _sweep_entries(source: Source, table: Table, options: Options, pair: Pair, rows: Mask) -> list[Entry]:
    sweeps = split_sweeps(_trace(source, table, options, pair, rows))
    planes = [_plane(pair) or _titled_plane(source, sweeps[0].lines[0], 1)]
    for before, sweep in pairwise(sweeps):
        planes.append(_titled_plane(source, sweep.lines[0], before.lines[-1] + 1) or _plane(pair))
    if (
        len(sweeps) > 1
        and options.select is None
        and sum(p == (options.plane or planes[0]) for p in planes) > 1
    ):
        source.warn(
            f"the angles start again at line {sweeps[1].lines[0]}, so the file holds several cuts. "
            "Sort the rows to pool them."
        )
    entries = []
    for sweep, plane in zip(sweeps, planes, strict=True):
        read: Callable[[], Cut] = partial(_finish, sweep, options, pair, plane)
        name = f"lines {sweep.lines[0]}-{sweep.lines[-1]}" if len(sweeps) > 1 else str(pair[1])
        entries.append(Entry(name, plane, read))
    return entries


def _plane(pair: Pair) -> str | None:
    return headers.plane(pair[1].name) or headers.plane(pair[0].name)


def _titled_plane(source: Source, first_row: int, earliest: int) -> str | None:
    """The plane that a title just above a block of rows names."""
    above = list(source.lines(max(earliest, first_row - _TITLE_LINES), first_row))
    titles = (text for _, text in reversed(above) if not any(map(str.isdigit, text)))
    return next(filter(None, map(headers.plane, titles)), None)


def _trace(source: Source, table: Table, options: Options, pair: Pair, rows: Mask) -> Trace:
    angle, level = pair
    check_numbers(source, table, angle, level)
    trace = Trace(source, table.lines[rows], angle.values[rows], level.values[rows])
    drop_sentinels(trace)
    convert_angles(trace, angle, options.angle_unit)
    return trace


def _finish(trace: Trace, options: Options, pair: Pair, plane: str | None) -> Cut:
    angle, level = pair
    trace = Trace(trace.source, trace.lines, trace.angles, trace.levels)
    trace.wrap_and_sort()
    unit = convert_levels(trace, level, options.unit)
    if UNPADDED not in level.name.lower():
        drop_end_markers(trace)
        drop_padding(trace)
    if np.ptp(trace.angles) == 0:
        raise trace.source.error(
            f"every angle in {angle} is the same", "Choose others with columns= (--columns)"
        )
    return Cut(trace.angles, trace.levels, plane=plane, unit=unit, lines=trace.lines)
