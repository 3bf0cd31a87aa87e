"""Choosing the angle and level columns."""

from dataclasses import replace

import numpy as np

from jaxpattern.io.cut import PLANES
from jaxpattern.io.reading.choices import choose_frequency, listed
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers
from jaxpattern.io.reading.table.layout import Column, Table
from jaxpattern.io.reading.table.levels import in_order, refuse_unreadable, unreadable, with_modulus
from jaxpattern.io.reading.table.trace import MIN_ROWS
from jaxpattern.io.reading.text.thousands import PLAIN_NUMBERS

_CHOOSE = "Name the angle and the level with columns= (--columns)"
_SWEEP = 0.85

Pair = tuple[Column, Column]


def choose_columns(source: Source, table: Table, options: Options) -> list[Pair]:
    """The angle and level of each trace, likeliest first: as asked for, else by name, else by shape."""
    if options.columns is None:
        pairs = _infer(source, table)
    else:
        angle, level = (find_column(source, table, options.columns[end]) for end in (0, -1))
        if angle is level:
            raise source.error(f"{angle} is given as both the angle and the level", _CHOOSE)
        if not np.isfinite(level.values).any():
            raise unreadable(source, table, level)
        if len(options.columns) == 3:
            middle = find_column(source, table, options.columns[1])
            if middle in (angle, level):
                raise source.error(
                    f"{middle} is given twice", "Give columns= (--columns) three different ones"
                )
            if headers.axis(middle.name) in PLANES and is_held(angle, middle):
                angle = middle
        pairs = [(angle, level)]
    frequencies = [headers.frequency_of(level.name) for _, level in pairs]
    chosen = [pairs[index] for index in choose_frequency(source, options, frequencies)]
    return sorted(
        chosen, key=lambda pair: options.frequency is not None and not headers.frequency_of(pair[1].name)
    )


def check_numbers(source: Source, table: Table, *columns: Column) -> None:
    for column in columns:
        # Levels with no unit are taken as dB if they are mostly negative.
        is_linear = headers.level_unit(column.name) in ("power", "field") or (column.values < 0).mean() < 0.5
        if doubt := table.notation.doubt(column.text, is_linear and headers.may_be_thousands(column.name)):
            raise source.error(doubt[1], PLAIN_NUMBERS, table.lines[doubt[0]])


def distinct(column: Column) -> int:
    """How many different numbers a column holds."""
    return np.unique(column.values[np.isfinite(column.values)]).size


def is_held(column: Column, swept: Column) -> bool:
    """Whether an angle stands still, or only jitters, while another one sweeps."""
    rows = (np.abs(column.values) < 1e30) & (np.abs(swept.values) < 1e30)
    held, moving = column.values[rows], swept.values[rows]
    if held.size < MIN_ROWS or np.ptp(moving) == 0:
        return False
    if np.ptp(held) == 0:
        return True
    # A raster passes over its angles again and again, or else moves the other one smoothly.
    steps = np.abs((np.diff(moving) + 180) % 360 - 180)
    is_one_pass = steps.sum() <= 1.2 * np.ptp(moving) and np.median(steps) >= 0.5 * steps.mean()
    is_jitter = np.median(np.abs(np.diff(held))) > 0.5 * held.std()
    return bool(is_one_pass and is_jitter and np.ptp(held) <= 0.15 * steps.sum())


def with_given_axes(source: Source, table: Table, options: Options) -> Table:
    """Three given columns are the azimuth, the elevation and the level, unless their names say otherwise."""
    if not options.columns or len(options.columns) < 3:
        return table
    given = [find_column(source, table, key) for key in options.columns[:2]]
    first, second = (headers.axis(column.name) for column in given)
    if not {first, second} <= {None, *PLANES}:
        return table
    axes = PLANES[::-1] if first == "elevation" or second == "azimuth" else PLANES
    named = {c: c.described(axis) for c, axis in zip(given, axes, strict=True) if not headers.axis(c.name)}
    return replace(table, columns=[named.get(column, column) for column in table.columns])


def find_column(source: Source, table: Table, key: str | int) -> Column:
    text = str(key).strip().casefold()
    named = table.columns if isinstance(key, str) else []
    matches = (
        [column for column in named if text in (column.name.casefold(), column.heading.casefold())]
        or [column for column in table.columns if str(column.index) == text]
        or [column for column in table.columns if column.name == text]
        or [column for column in named if _without_unit(column.name) == text]
    )
    if len(matches) != 1:
        cause = f"{len(matches)} columns are named {key!r}" if matches else f"there is no column {key!r}"
        raise source.error(cause, f"Give columns= (--columns) two of: {listed(table.columns)}")
    return matches[0]


def named_angles(columns: list[Column]) -> list[Column]:
    """The columns that are named as angles. Beside Theta and Phi, any other is a solver's parameter."""
    angles = [column for column in columns if headers.is_angle(column.name)]
    bare = [column for column in angles if _without_unit(column.name) in ("theta", "phi")]
    return bare if len({_without_unit(column.name) for column in bare}) == 2 else angles


def _without_unit(name: str) -> str:
    return name.casefold().replace("[", "(").split("(")[0].strip()


def _infer(source: Source, table: Table) -> list[Pair]:
    numeric = [column for column in table.columns if np.isfinite(column.values).sum() >= MIN_ROWS]
    usable = [column for column in numeric if not headers.is_auxiliary(column.name)]
    # "Plane" labels the rows, but "E-plane" heads a trace.
    usable = [c for c in usable if not headers.is_key(c.name) or distinct(c) > table.lines.size / 5]
    if len(usable) == 1 and headers.is_level(usable[0].name):
        # With no other angle, "azimuth error" is the offset from the boresight.
        usable += [column for column in numeric if headers.axis(column.name) and column not in usable][:1]
    if all(headers.is_angle(column.name) for column in usable):
        usable += [c for c in numeric if headers.may_be_noise_temperature(c.name) and c not in usable]
    if len(usable) < 2:
        refuse_unreadable(source, table, None)
        swept = any(headers.is_frequency(column.name) and distinct(column) > 1 for column in numeric)
        reason = ", so this is a sweep of frequency and no pattern" if swept else ""
        raise source.error(f"found no angle and level among {listed(table.columns)}{reason}", _CHOOSE)
    angles = named_angles(usable)
    if angles and max(map(distinct, angles)) == 1:
        cause = f"no angle changes among {listed(table.columns)}, so this is a parameter sweep and no pattern"
        raise source.error(cause, "Export the level against an angle", table.lines[0])
    angle = _swept(angles) if angles else _unnamed_angle(source, table, usable)
    others = [column for column in usable if column is not angle and column not in angles]
    if not others:
        refuse_unreadable(source, table, None)
    if not others and not headers.axis(angles[0].name):
        # "Angle, Azimuth, Elevation" names the levels after the planes of their cuts.
        angle, *others = angles
        others = [column for column in others if headers.degrees_per_unit(column.name) is None]
    others = with_modulus(source, others)
    levels = [column for column in others if headers.is_level(column.name)] or others
    levels = [column for column in levels if distinct(column) > 1] or levels
    if not levels:
        raise source.error(f"found no level among {listed(table.columns)}", _CHOOSE)

    levels = in_order(source, levels, others)
    refuse_unreadable(source, table, levels[0])
    pairs = [(_own_angle(table, angle, angles, level, levels), level) for level in levels]
    if not angles or (len(numeric) > 2 and len(levels) == 1):
        source.note(f"Took the angle from {pairs[0][0]} and the level from {levels[0]}.")
    if rest := [column for column in others if column not in levels]:
        source.note(f"The file also holds {listed(rest)}: choose with columns= (--columns).")
    return pairs


def _own_angle(
    table: Table, angle: Column, angles: list[Column], level: Column, levels: list[Column]
) -> Column:
    """Traces side by side may each bring their own angles."""
    if level.index > 1 and (left := table.columns[level.index - 1]) in angles and left not in levels:
        return left if any(column in levels for column in table.columns[: left.index]) else angle
    return angle


def _swept(angles: list[Column]) -> Column:
    """The angle that moves, where another is fixed, stepped or only jitters."""
    most = max(map(distinct, angles))
    stepping = [column for column in angles if distinct(column) > most / 4]
    sweeping = [column for column in stepping if _sweep_score(column) > _SWEEP]
    return (sweeping or stepping or angles)[0]


def _unnamed_angle(source: Source, table: Table, usable: list[Column]) -> Column:
    candidates = [column for column in usable if not headers.is_level(column.name)]
    candidates = [column for column in candidates if distinct(column) > 1]
    if not candidates:
        raise source.error(f"there is no angle among {listed(table.columns)}, so this is no pattern", _CHOOSE)
    first, *rest = candidates
    if headers.has_other_unit(first.name):
        raise source.error(f"{first} is a swept parameter and not an angle, so this is no pattern", _CHOOSE)
    if not rest:
        return first
    if len(usable) > 2:
        # A row counter or a second coordinate would pass for the angle or the level.
        if _sweep_score(rest[0]) > _SWEEP or _sweep_score(first) < _SWEEP:
            raise source.error(f"cannot tell the angle from the level among {listed(usable)}", _CHOOSE)
        return first
    return rest[0] if _sweep_score(rest[0]) > max(_SWEEP, _sweep_score(first) + 0.2) else first


def _sweep_score(column: Column) -> float:
    """From 0 to 1: how steadily the values run one way, or how evenly they are spaced once sorted."""
    values = column.values[np.abs(column.values) < 1e30]
    steps = np.diff(values)
    gaps = np.diff(np.unique(values))
    if gaps.size == 0:
        return 0.0
    steady = abs(np.sign(steps).sum()) / np.count_nonzero(steps)
    # Rounded levels are evenly spaced too, but each comes up a different number of times.
    counts = np.unique(values, return_counts=True)[1]
    even = min(np.isclose(gaps, np.median(gaps), rtol=0.02).mean(), (counts == np.median(counts)).mean())
    return float(max(steady, even))
