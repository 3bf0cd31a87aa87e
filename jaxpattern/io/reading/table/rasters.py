"""Tables over two angles: a row for each direction, or a column for each cut."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import PLANES, Floats, Mask, wrap
from jaxpattern.io.reading.choices import listed
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.slicing import cut_elevation
from jaxpattern.io.reading.surfaces.surface import AZ_EL, THETA_PHI, Surface
from jaxpattern.io.reading.table import captions, headers, words
from jaxpattern.io.reading.table.columns import (
    Pair,
    check_numbers,
    distinct,
    find_column,
    is_held,
    named_angles,
)
from jaxpattern.io.reading.table.fillers import drop_sentinels
from jaxpattern.io.reading.table.layout import Column, Table
from jaxpattern.io.reading.table.trace import MIN_CUT_ROWS, Trace
from jaxpattern.io.reading.table.units import DEGREES_PER_OPTION, convert_angles, convert_levels

_MAX_PLANES = 4
_AZIMUTH_JITTER = 1.0
_ELEVATION_JITTER = 3.0


def second_angle(source: Source, table: Table, pairs: list[Pair], options: Options) -> Column | None:
    """The column that, with the angle, gives each row's direction; None if the table is in one plane."""
    angle, level = pairs[0]
    if options.columns and len(options.columns) == 3:
        given = (find_column(source, table, key) for key in options.columns[:2])
        other = next(column for column in given if column is not angle)
        is_cut = headers.axis(other.name) in PLANES and options.plane in (None, *PLANES)
        return None if is_cut and is_held(other, angle) else other
    for column in named_angles(table.columns):
        # A second angle with a level before it belongs to another trace, side by side.
        beside = min(angle.index, column.index) < level.index < max(angle.index, column.index)
        if column is angle or any(column is other for _, other in pairs) or not distinct(column):
            continue
        if beside and any(headers.is_level(c.name) for c in table.columns[max(angle.index, column.index) :]):
            continue
        # An angle in planes of φ is θ, whatever its name.
        axis = headers.axis(angle.name) or ("theta" if headers.axis(column.name) == "phi" else None)
        if axis and headers.axis(column.name) == headers.PARTNERS[axis]:
            if axis in ("theta", "phi") and distinct(column) == 1:
                return column
            if _moves(angle, column) or crossed_cuts(angle, column, np.isfinite(angle.values)):
                return column
        elif distinct(column) > _MAX_PLANES and _moves(angle, column):
            raise source.error(
                f"the table is a raster over {angle} and {column}, whose names do not say which is which",
                "Give columns= (--columns) the azimuth, the elevation and the level",
            )
    return None


def _moves(angle: Column, other: Column) -> bool:
    """Whether a second angle moves freely of the first, by more than a positioner's jitter."""
    rows = (np.abs(angle.values) < 1e30) & (np.abs(other.values) < 1e30)
    if not rows.any() or is_held(other, angle):
        return False
    x, y = angle.values[rows], other.values[rows]
    if np.unique(x).size * distinct(other) <= 1.2 * x.size and distinct(other) > 1:
        return True
    if distinct(other) <= _MAX_PLANES:
        return bool(np.ptp(y) >= min(1, 0.1 * np.ptp(x)) > 0)
    travel = np.abs(np.diff(y[np.lexsort((y, x))])).sum()
    return bool(np.ptp(y) > 0.02 * np.ptp(x) and travel > 4 * np.ptp(y))


def crossed_cuts(angle: Column, other: Column, rows: Mask) -> list[tuple[Column, Mask]]:
    """An azimuth sweep and an elevation sweep in the same columns, each with its rows; or nothing."""
    valid = rows & np.isfinite(angle.values) & np.isfinite(other.values)
    if not headers.plane(angle.name) or not valid.any():
        return []
    still = []
    for column in (other, angle):
        values, counts = np.unique(column.values[valid], return_counts=True)
        still.append(rows & (column.values == values[counts.argmax()]))
    alone = min((still[0] & ~still[1]).sum(), (still[1] & ~still[0]).sum())
    if alone < MIN_CUT_ROWS or (valid & ~still[0] & ~still[1]).any():
        return []
    return [(angle, still[0] | (rows & ~valid)), (other, still[1])]


def long_surface(
    source: Source, table: Table, options: Options, pairs: list[Pair], other: Column, rows: Mask
) -> Surface:
    angle, level = pairs[0]
    check_numbers(source, table, other)
    _note_others(source, level, [column for _, column in pairs[1:]])
    angles = [captions.with_angle_unit(source, column, table.preamble) for column in (angle, other)]
    level = captions.with_level_unit(source, level, table.preamble)
    columns = [(column, column.values[rows]) for column in (*angles, level)]
    return make_surface(source, options, table.lines[rows], *columns)


def wide_surface(
    source: Source, table: Table, options: Options, pairs: list[Pair], rows: Mask
) -> Surface | None:
    """The surface of columns that are headed such as "Gain, Phi=90", if there are any."""
    angle, level = pairs[0]
    first = headers.held_angle(level.name)
    if not first or not (axis := first.axis or headers.PARTNERS.get(str(headers.axis(angle.name)))):
        return None
    held = {column: headers.held_angle(column.name) for _, column in pairs}
    alike = {column: found for column, found in held.items() if found and found[::2] == first[::2]}
    _note_others(source, level, [column for column in held if column not in alike])
    check_numbers(source, table, *alike)
    size = int(rows.sum())
    other = Column(level.index, f"{axis} (deg)", "", np.empty(0))
    return make_surface(
        source,
        options,
        np.tile(table.lines[rows], len(alike)),
        (captions.with_angle_unit(source, angle, table.preamble), np.tile(angle.values[rows], len(alike))),
        (other, np.repeat([found.degrees for found in alike.values()], size)),
        (
            captions.with_level_unit(source, level, table.preamble),
            np.concatenate([column.values[rows] for column in alike]),
        ),
    )


def _note_others(source: Source, level: Column, others: list[Column]) -> None:
    if others:
        source.note(f"Read {level}. The file also holds {listed(others)}: choose with columns= (--columns).")


def make_surface(
    source: Source,
    options: Options,
    lines: NDArray[np.int64],
    first: tuple[Column, Floats],
    second: tuple[Column, Floats],
    level: tuple[Column, Floats],
) -> Surface:
    """Clean and convert samples over two angles. Unless their names differ, the first is the azimuth."""
    trace = Trace(source, lines, first[1], level[1], second[1])
    for column in (first[0], second[0]):
        drop_sentinels(trace)
        convert_angles(trace, column, options.angle_unit)
        trace.swap_angles()
    unit = convert_levels(trace, level[0], options.unit)
    assert trace.others is not None

    axes = headers.axis(first[0].name), headers.axis(second[0].name)
    tilt_first = axes[0] in ("theta", "elevation") or axes[1] in ("phi", "azimuth")
    tilt, turn = (trace.angles, trace.others) if tilt_first else (trace.others, trace.angles)
    if {"theta", "phi"} & set(axes) and "elevation" not in axes:
        surface = Surface.of(THETA_PHI, tilt, turn, trace.levels, unit, boresight=options.boresight)
        return replace(surface, lines=trace.lines)
    if tilt.min() >= 0 and 120 < tilt.max() <= 180 and np.ptp(wrap(turn)) > 180:
        source.note(
            f"The elevation runs from 0° to {tilt.max():g}°: took it as the angle down from the zenith."
        )
        tilt = 90 - tilt
    if (sides := _either_side_of_zenith(turn, tilt)) is not None:
        turn, tilt_first = sides, True
    surface = Surface.of(AZ_EL, tilt, turn, trace.levels, unit, conical=not tilt_first)
    is_positioned = not any(words.ON_THE_SKY.within(column.name) for column in (first[0], second[0]))
    return replace(surface, lines=trace.lines, is_positioned=is_positioned)


def _either_side_of_zenith(azimuth: Floats, elevation: Floats) -> Floats | None:
    """The azimuths without their jitter, if the elevation sweeps up on one side and down on the other."""
    # The positioner may swing round while it points straight up.
    aside = elevation < 90 - _AZIMUTH_JITTER / 2
    if aside.all() and elevation.max() < 90 - 2 * np.abs(np.diff(np.sort(elevation))).max():
        return None
    if aside.sum() < MIN_CUT_ROWS:
        return None
    offsets = wrap(azimuth - azimuth[aside][0])
    behind = np.abs(offsets) > 90
    errors = wrap(offsets - 180 * behind)[aside]
    if np.ptp(errors) > _AZIMUTH_JITTER or behind[aside].all() or not behind[aside].any():
        return None
    return azimuth[aside][0] + np.median(errors) + 180 * behind


def held_elevation(trace: Trace, table: Table, options: Options, pair: Pair) -> float | None:
    """The elevation in degrees that another column holds all along an azimuth cut, if there is one."""
    angle, level = pair
    if headers.axis(angle.name) != "azimuth" or words.ON_THE_SKY.within(angle.name):
        return None
    rows = np.searchsorted(table.lines, trace.lines)
    for column in named_angles(table.columns):
        values = column.values[rows]
        values = values[np.abs(values) < 1e30]
        if headers.axis(column.name) != "elevation" or column.index == level.index or not values.size:
            continue
        names = (captions.with_angle_unit(trace.source, c, table.preamble).name for c in (column, angle))
        stated = next(filter(None, map(headers.degrees_per_unit, names)), 1.0)
        scale = DEGREES_PER_OPTION[options.angle_unit] if options.angle_unit else stated
        low, middle, high = np.percentile(values, [5, 50, 95]) * scale
        if high - low <= _ELEVATION_JITTER and abs(middle) <= 180:
            return cut_elevation(trace.source, middle)
    return None
