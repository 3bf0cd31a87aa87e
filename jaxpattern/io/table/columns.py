"""Choosing the angle and level columns."""

import numpy as np

from jaxpattern.io.source import Source
from jaxpattern.io.table import headers
from jaxpattern.io.table.cells import PLAIN_NUMBERS, doubtful_thousands, number
from jaxpattern.io.table.layout import Column, Table
from jaxpattern.io.table.trace import MIN_ROWS

_CHOOSE = "Name the angle and the level with columns= (--columns)"
_LISTED_COLUMNS = 12
_SWEEP = 0.85


def choose_columns(
    source: Source, table: Table, wanted: tuple[str | int, str | int] | None
) -> tuple[Column, Column]:
    """The angle and level columns: as asked for, else by name, else by their shape."""
    if wanted is None:
        angle, level = _infer(source, table)
    else:
        angle, level = (_find(source, table, key) for key in wanted)
        if angle is level:
            raise source.error(f"{angle} is given as both the angle and the level", _CHOOSE)
    for column in (angle, level):
        if doubt := doubtful_thousands(column.text, table.decimal_comma):
            raise source.error(doubt[1], PLAIN_NUMBERS, table.lines[doubt[0]])
    return angle, level


def distinct(column: Column) -> int:
    """How many different numbers a column holds."""
    return np.unique(column.values[np.isfinite(column.values)]).size


def _listed(columns: list[Column]) -> str:
    more = len(columns) - _LISTED_COLUMNS
    return ", ".join(map(str, columns[:_LISTED_COLUMNS])) + (f" and {more} more" if more > 0 else "")


def _find(source: Source, table: Table, key: str | int) -> Column:
    text = str(key).strip().casefold()
    named = table.columns if isinstance(key, str) else []
    matches = (
        [column for column in named if column.name.casefold() == text]
        or [column for column in table.columns if str(column.index) == text]
        or [
            column
            for column in named
            if column.name.casefold().replace("[", "(").split("(")[0].strip() == text
        ]
    )
    if len(matches) != 1:
        cause = f"{len(matches)} columns are named {key!r}" if matches else f"there is no column {key!r}"
        raise source.error(cause, f"Give columns= (--columns) two of: {_listed(table.columns)}")
    return matches[0]


def _infer(source: Source, table: Table) -> tuple[Column, Column]:
    numeric = [column for column in table.columns if np.isfinite(column.values).sum() >= MIN_ROWS]
    usable = [column for column in numeric if not headers.is_auxiliary(column.name)]
    # "Plane" labels the rows, but "E-plane" heads a trace.
    usable = [c for c in usable if not headers.is_key(c.name) or distinct(c) > table.lines.size / 5]
    if len(usable) < 2:
        raise source.error(f"found no angle and level among {_listed(table.columns)}", _CHOOSE)
    angles = [column for column in usable if headers.is_angle(column.name)]
    angle = _swept(angles) if angles else _unnamed_angle(source, table, usable)
    others = [column for column in usable if column is not angle and column not in angles]
    if not others and len(usable) == 2:
        # "Angle, Azimuth" names the second column after the plane of its cut.
        others = [column for column in angles if column is not angle]
    levels = [column for column in others if headers.is_level(column.name)] or others
    levels = [column for column in levels if distinct(column) > 1] or levels
    if not levels:
        raise source.error(f"found no level among {_listed(table.columns)}", _CHOOSE)
    if all(number(column.name) is not None for column in levels) and len(levels) > _LISTED_COLUMNS:
        raise source.error("the table is a matrix of many cuts", f"{_CHOOSE} to pick one", table.lines[0])

    level = min(levels, key=lambda column: headers.is_cross_polar(column.name))
    # Traces side by side may each bring their own angles.
    if level.index > 1 and (left := table.columns[level.index - 1]) in angles:
        between = table.columns[angle.index + 1 : left.index]
        angle = left if any(column in levels for column in between) else angle
    if len(numeric) > 2 or not angles:
        source.notes.append(f"Took the angle from {angle} and the level from {level}.")
    if rest := [column for column in others if column is not level]:
        source.notes.append(f"The file also holds {_listed(rest)}: choose with columns= (--columns).")
    return angle, level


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
        raise source.error(
            f"there is no angle among {_listed(table.columns)}, so this is no pattern", _CHOOSE
        )
    first, *rest = candidates
    if headers.has_other_unit(first.name):
        raise source.error(f"{first} is a swept parameter and not an angle, so this is no pattern", _CHOOSE)
    if not rest:
        return first
    if len(usable) > 2:
        # A row counter or a second coordinate would pass for the angle or the level.
        if _sweep_score(rest[0]) > _SWEEP or _sweep_score(first) < _SWEEP:
            raise source.error(f"cannot tell the angle from the level among {_listed(usable)}", _CHOOSE)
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
