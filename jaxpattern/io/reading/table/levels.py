"""Which of several columns of levels is the pattern."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from jaxpattern.io.cut import MAX_DB
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.choices import listed
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.layout import Column, Table
from jaxpattern.io.reading.table.trace import MIN_CUT_ROWS, MIN_ROWS

_MUCH_STRONGER_DB = 10
_DB_PER_DECADE = {"power": 10, "field": 20}
_MAX_COMPARED_COLUMNS, _COMPARED_ROWS = 16, 400
_NUMBER_LIKE = re.compile(r"[(\[{<>~≈=\s]{0,3}[-+]?[ij]?\.?\d")
_NO_VALUE = re.compile(r"-*|-?nan|n/?a|#.*", re.IGNORECASE)
_MOMENT = re.compile(r"\d:\d\d|\d[-/.]\w{1,3}[-/.]\d|\dT\d")


def rank(name: str) -> tuple[bool, ...]:
    """Low for the likeliest. Columns that rank alike keep the file's order."""
    return (
        words.SIDE_READING.within(name),
        words.CROSS_POLAR.within(name),
        words.NOISE_TEMPERATURE.within(name),
        "total" not in name.lower(),
        words.FIELD.within(name) and headers.level_unit(name) != "db",
    )


def in_order(source: Source, levels: list[Column], others: list[Column]) -> list[Column]:
    """The likeliest first: by name, or else the total of two `others`. With neither, the user must choose."""
    levels = sorted(levels, key=lambda column: rank(column.name))
    first = levels[0]
    is_unnamed = all(headers.is_unnamed(column.name) for column in levels)
    if len(levels) > 1 and (is_unnamed or not headers.is_level(first.name)):
        if total := _total(levels, others):
            source.note(f"Took {total} as the level, since it is the total of two other columns.")
            return [total, *(column for column in levels if column is not total)]
        if is_unnamed and not all(np.array_equal(c.values, first.values, equal_nan=True) for c in levels):
            raise source.error(
                f"{listed(levels)} may each be the level, and none has a name or is the total of two others",
                "Give columns= (--columns) the angle and the level, counting from 0",
            )
    _warn_of_stronger(source, levels)
    return levels


def _total(levels: list[Column], others: list[Column]) -> Column | None:
    """The column that is two others added as dB, as powers or as fields. A total is written last."""
    stride = max(1, levels[0].values.size // _COMPARED_ROWS)
    values = {c: c.values[::stride].clip(-1e30, 1e30) for c in others[:_MAX_COMPARED_COLUMNS]}
    per_db = np.log(10) / 10
    for total in reversed([column for column in levels if column in values]):
        known = values[total] > -MAX_DB
        level = values[total][known]
        for first, second in combinations([values[c][known] for c in values if c is not total], 2):
            with np.errstate(invalid="ignore"):
                matches = [np.abs(np.logaddexp(first * per_db, second * per_db) / per_db - level) <= 0.11]
            if (first >= 0).all() and (second >= 0).all() and level.size:
                slack = 0.01 * level + 1e-3 * level.max()
                matches += [
                    np.abs(sum_ - level) <= slack for sum_ in (first + second, np.hypot(first, second))
                ]
            if level.size and max(match.mean() for match in matches) >= 0.98:
                return total
    return None


def refuse_unreadable(source: Source, table: Table, chosen: Column | None) -> None:
    """Stop if a column without numbers is likelier to be the level than the one that was chosen, if any."""
    is_named = chosen is not None and headers.is_level(chosen.name)
    for column in table.columns:
        if np.isfinite(column.values).sum() >= MIN_ROWS:
            continue
        cells = {cell.strip() for cell in column.text[:20_000].split("\n")} - {""}
        numeric = sum(bool(_NUMBER_LIKE.match(cell) and not _MOMENT.search(cell)) for cell in cells)
        is_numeric = len(cells) > MIN_CUT_ROWS and numeric > len(cells) / 2
        # "Pattern" and "Signal" may head a column of labels.
        is_failed = all(map(_NO_VALUE.fullmatch, cells)) or headers.level_unit(column.name) or chosen is None
        if headers.is_level(column.name) and (is_numeric or is_failed):
            if chosen is None or not is_named or rank(column.name) < rank(chosen.name):
                raise unreadable(source, table, column)
            source.note(f"Left out {column}, which holds no numbers.", "warning" if is_numeric else "dropped")
        elif is_numeric and not (
            is_named or headers.is_auxiliary(column.name) or headers.is_key(column.name)
        ):
            raise unreadable(source, table, column)


def unreadable(source: Source, table: Table, column: Column) -> PatternFileError:
    cells = enumerate(column.text.split("\n")[: column.values.size])
    texts = ((row, cell) for row, cell in cells if cell.strip() and not np.isfinite(column.values[row]))
    row, cell = next(texts, (0, ""))
    found = f"has {cell.strip()[:40]!r}, which is no number" if cell else "is empty"
    return source.error(
        f"{column} seems to be the level, but {found}",
        "Write the levels as plain or complex numbers, or choose another column with columns= (--columns)",
        table.lines[row],
    )


def with_modulus(source: Source, columns: list[Column]) -> list[Column]:
    """The columns, with real and imaginary parts replaced by their modulus."""
    linear = [column for column in columns if not words.DB.within(column.name)]
    imaginary = next((column for column in linear if words.IMAGINARY.within(column.name)), None)
    real = next((c for c in linear if c is not imaginary and words.REAL.within(c.name)), None)
    if real is None or imaginary is None:
        return columns
    source.note(f"Took the modulus of {real} and {imaginary}.")
    modulus = replace(real, name="linear field", values=np.hypot(real.values, imaginary.values))
    parts = [c for c in linear if words.REAL.within(c.name) or words.IMAGINARY.within(c.name)]
    return [*(column for column in columns if column not in parts), modulus]


def _warn_of_stronger(source: Source, levels: list[Column]) -> None:
    """The first of two hands, components or channels may be the cross-polar one."""
    first, *rest = levels
    if not _may_be_component(first):
        return
    for column in filter(_may_be_component, rest):
        unit = headers.level_unit(first.name)
        peaks = [c.values.max(where=c.values < 1e30, initial=-MAX_DB) for c in (column, first)]
        if unit != headers.level_unit(column.name) or (unit in _DB_PER_DECADE and min(peaks) <= 0):
            continue
        if unit in _DB_PER_DECADE:
            peaks = [_DB_PER_DECADE[unit] * np.log10(peak) for peak in peaks]
        if _MUCH_STRONGER_DB < (excess := peaks[0] - peaks[1]) < MAX_DB:
            source.warn(f"{column} peaks {excess:.0f} dB above {first}, which may be cross-polar.")
            return


def _may_be_component(column: Column) -> bool:
    name = column.name
    if headers.level_unit(name) == "attenuation" or headers.plane(name) or headers.held_angle(name):
        return False
    is_channel = not headers.is_level(name.removesuffix(f"({words.COMPLEX_FIELD})"))
    return words.COMPONENT.within(name) or (is_channel and not words.CROSS_POLAR.within(name))
