"""From a table's columns to its cuts or its surface."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxpattern.io.cut import Cut, Mask
from jaxpattern.io.reading.choices import choose_frequency
from jaxpattern.io.reading.contents import Contents, Entry
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import captions, headers, words
from jaxpattern.io.reading.table.columns import Pair, check_numbers, choose_columns, with_given_axes
from jaxpattern.io.reading.table.cuts import split_groups
from jaxpattern.io.reading.table.fillers import (
    UNPADDED,
    drop_end_markers,
    drop_padding,
    drop_sentinels,
    warn_of_zeros,
)
from jaxpattern.io.reading.table.layout import Table, parse_table
from jaxpattern.io.reading.table.names import find_names
from jaxpattern.io.reading.table.rasters import (
    crossed_cuts,
    held_elevation,
    long_surface,
    second_angle,
    wide_surface,
)
from jaxpattern.io.reading.table.sweeps import drop_strays, split_sweeps, warn_of_raster
from jaxpattern.io.reading.table.trace import Trace
from jaxpattern.io.reading.table.transposed import turn_upright
from jaxpattern.io.reading.table.units import convert_angles, convert_levels, warn_of_two_way
from jaxpattern.io.reading.text.cells import filled_down


def read_table(source: Source, options: Options) -> Contents:
    turn_upright(source)
    return table_contents(source, parse_table(source), options)


def table_contents(source: Source, table: Table, options: Options) -> Contents:
    """The cuts or the surface in named columns, whatever kind of file they come from."""
    source.heeded |= {"unit", "angle_unit", "columns"}
    table = with_given_axes(source, table, options)
    pairs = choose_columns(source, table, options)
    angle, level = pairs[0]
    check_numbers(source, table, angle, level)
    if not options.two_way:
        warn_of_two_way(source, " ".join([*table.preamble, level.name]))

    other = second_angle(source, table, pairs, options)
    groups = split_groups(source, table, options, pairs, other)
    rows = next(iter(groups.values()))
    if other or len(groups) > 1 or len(pairs) > 1 or headers.held_angle(level.name):
        _note_frequency(source, table, options)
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


def _note_frequency(source: Source, table: Table, options: Options) -> None:
    if not source.frequencies:
        choose_frequency(source, options, [captions.read_caption([*table.preamble, source.sheet]).frequency])


def _entry(
    source: Source, table: Table, options: Options, pair: Pair, rows: Mask, plane: str | None
) -> Entry:
    named = plane or _plane(pair)

    def read() -> Cut:
        first, *rest = split_sweeps(_trace(source, table, options, pair, rows))
        if rest:
            source.warn(
                f"the angles start again at {source.row_word} {rest[0].lines[0]}: "
                "left out the rows from there on."
            )
        return _finish(first, table, options, pair, named)

    return Entry(str(pair[1]) if rows.all() or not named else f"the {named} cut in {pair[1]}", named, read)


def _sweep_entries(source: Source, table: Table, options: Options, pair: Pair, rows: Mask) -> list[Entry]:
    """The cuts that follow one another, each by its own title and header."""
    sweeps = split_sweeps(_trace(source, table, options, pair, rows))
    entries, frequencies = [], []
    for sweep, before in zip(sweeps, [None, *sweeps], strict=False):
        first, last = sweep.lines[[0, -1]]
        if before is None:
            above, own = [*captions.caption_lines(source, table.lines[0]), source.sheet], pair
        else:
            above = captions.caption_lines(source, first, before.lines[-1] + 1)
            own = _renamed(source, table, pair, first) if above else pair
        caption = captions.read_caption(above)
        plane = (_plane(own) or caption.plane) if before is None else (caption.plane or _plane(own))
        name = f"{source.row_word}s {first}-{last}" if len(sweeps) > 1 else str(pair[1])
        entries.append(Entry(name, plane, partial(_finish, sweep, table, options, own, plane), caption.phi))
        frequencies.append(caption.frequency)
    if not source.frequencies:
        # A title's frequency holds until the next.
        frequencies = filled_down(frequencies)
        entries = [entries[index] for index in choose_frequency(source, options, frequencies)]
    alike = [
        entry
        for entry in entries
        if entry.lies_in(entries[0].place if options.plane is None else options.plane)
    ]
    if len(alike) > 1 and options.select is None:
        source.warn(
            f"the angles start again in {alike[1].name}, so the file holds several cuts. "
            "Sort the rows to pool them."
        )
    return entries


def _renamed(source: Source, table: Table, pair: Pair, first_row: int) -> Pair:
    """The columns under a later header, whose unit of level may be another."""
    names, _ = find_names(source, first_row, table.separator, len(table.columns))
    angle, level = pair
    if len(names) <= max(angle.index, level.index) or not headers.is_angle(names[angle.index]):
        return pair
    return replace(angle, name=names[angle.index]), replace(level, name=names[level.index])


def _plane(pair: Pair) -> str | None:
    downward = "elevation" if words.DOWNWARD.within(pair[0].name) else None
    return headers.plane(pair[1].name) or headers.plane(pair[0].name) or downward


def _trace(source: Source, table: Table, options: Options, pair: Pair, rows: Mask) -> Trace:
    angle, level = pair
    check_numbers(source, table, angle, level)
    trace = Trace(source, table.lines[rows], angle.values[rows], level.values[rows])
    drop_sentinels(trace)
    drop_strays(trace, table.breaks)
    convert_angles(trace, captions.with_angle_unit(source, angle, table.preamble), options.angle_unit)
    if words.FROM_ZENITH.within(angle.name) and options.plane == "elevation":
        source.note(f"The angles in {angle} count from the zenith: took the elevation as 90° less.")
        trace.angles = 90 - trace.angles
    return trace


def _finish(trace: Trace, table: Table, options: Options, pair: Pair, plane: str | None) -> Cut:
    angle, level = pair
    trace = Trace(trace.source, trace.lines, trace.angles, trace.levels)
    trace.wrap_and_sort()
    unit = convert_levels(trace, captions.with_level_unit(trace.source, level, table.preamble), options.unit)
    warn_of_raster(trace)
    if UNPADDED not in level.name.lower():
        drop_end_markers(trace)
        drop_padding(trace)
        warn_of_zeros(trace)
    if np.ptp(trace.angles) == 0:
        raise trace.source.error(
            f"every angle in {angle} is the same", "Choose others with columns= (--columns)"
        )
    elevation = held_elevation(trace, table, options, pair) if plane == "azimuth" else None
    return Cut(trace.angles, trace.levels, plane=plane, unit=unit, lines=trace.lines, elevation_deg=elevation)
