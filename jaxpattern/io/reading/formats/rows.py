"""Rows of numbers in the formats that fix their layout, and the levels that they stand for."""

import io
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import MAX_DB, MIN_POINTS, NO_FIELD_DB, Cut, Floats, sorted_cut
from jaxpattern.io.reading.decibels import with_finite_nulls
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.text.cells import number

EXPORT_AGAIN = "The file is cut short or damaged: export it again"
TOLERANCE = r"(?: ?(?:±|\+/?-) ?[\d.,]+)?"  # after a header's gain

_NOT_FINITE = re.compile(r"[-+]?(?:inf|nan)[a-z()]*", re.IGNORECASE)
_REMARK = re.compile(r"[#!%]|\*\*|//")
# Fortran leaves out the E of a three-digit exponent.
_BARE_EXPONENT = re.compile(r"(?<=\.\d)(\d*)([-+]\d{3})$")


def line_of(*numbers: str) -> str:
    """For a signature, a pattern for one line of numbers: those given, and any number for an empty string.

    A comma is a decimal mark unless commas alone part the numbers.
    """
    exponent = r"(?:[ed]?[-+]\d+|[ed]\d+)?"
    spaced = r"[ \t,;]++".join(number or rf"[-+]?[.,]?\d[\d.,]*+{exponent}" for number in numbers)
    commas = " *+, *+".join(number or rf"[-+]?\.?\d[\d.]*+{exponent}" for number in numbers)
    return rf"(?:{spaced}|{commas})\n"


class Rows(NamedTuple):
    lines: NDArray[np.int64]
    values: Floats  # [row, column]


def fields(line: str) -> list[str]:
    """The fields of a line, parted by spaces, tabs or semicolons, or else by commas."""
    line = _REMARK.split(line, maxsplit=1)[0].replace('"', " ").strip(" \t,;")
    if "." in line or ", " in line:
        return re.sub("[,;]", " ", line).split()
    spaced = line.replace(";", " ").split()
    return spaced if len(spaced) > 1 else line.replace(",", " ").split()


def value(field: str) -> float | None:
    found = number(field)
    return number(_BARE_EXPONENT.sub(r"\1e\2", field[:64])) if found is None else found


def count(source: Source, text: str, line: int) -> int:
    """A header's number of rows, which the file must have room for."""
    found = value(text)
    if found is None or not 0 <= found < np.inf or found % 1:
        raise source.error(f"{text[:40]!r} is no count of rows", "Correct the header", line)
    check_room(source, int(found), line)
    return int(found)


def check_room(source: Source, promised: int, line: int) -> None:
    if promised > (room := source.end - 1 - line):
        cause = f"the header promises {promised:,} rows, but only {room:,} lines follow"
        raise source.error(cause, EXPORT_AGAIN, line)


def check_count(source: Source, promised: int, found: int, line: int) -> None:
    if promised != found:
        cause = f"the header promises {promised:,} rows, but {found:,} follow"
        raise source.error(cause, "Correct the count, or export the file again", line)


def read_rows(source: Source, first: int, stop: int, width: int, unused: range = range(0)) -> Rows:
    """The rows on lines `first` up to `stop`: `width` numbers each, blank lines and comments aside.

    The `unused` columns may be infinite or NaN, as an axial ratio can be.
    """
    lines, values = [np.empty(0, np.int64)], [np.empty((0, width))]
    for start, text in source.blocks(first, stop):
        block = _read_plain(start, text.rstrip(), width) or _read_untidy(source, start, text, width, unused)
        lines.append(block.lines)
        values.append(block.values)
    return Rows(np.concatenate(lines), np.concatenate(values))


def _read_plain(start: int, text: str, width: int) -> Rows | None:
    try:
        delimiter = "," if width > 1 and "," in text and "." in text else None
        values = np.loadtxt(io.StringIO(text), ndmin=2, comments=None, delimiter=delimiter) if text else None
    except ValueError:
        return None
    if values is None or values.shape != (text.count("\n") + 1, width) or not (np.abs(values) < 1e100).all():
        return None
    return Rows(start + np.arange(len(values)), values)


def _read_untidy(source: Source, start: int, text: str, width: int, unused: range) -> Rows:
    lines, rows = [], []
    for line, content in enumerate(text.split("\n"), start):
        if not (cells := fields(content)):
            continue
        if width == 1 and re.fullmatch(r"[-+]?\d+,\d+", whole := content.strip(' \t,;"')):
            cells = [whole]
        row = [
            0.0 if i in unused and _NOT_FINITE.fullmatch(cell) else value(cell)
            for i, cell in enumerate(cells)
        ]
        if bad := [
            cell for cell, found in zip(cells, row, strict=True) if found is None or not abs(found) < 1e100
        ]:
            raise source.error(f"{bad[0][:40]!r} is not a finite number", "Correct the row", line)
        if len(row) != width:
            raise source.error(f"the row has {len(row)} numbers and should have {width}", EXPORT_AGAIN, line)
        lines.append(line)
        rows.append(row)
    return Rows(np.array(lines, np.int64), np.array(rows, np.float64).reshape(-1, width))


def is_remark(text: str) -> bool:
    return bool(_REMARK.match(text))


def sections(source: Source) -> list[tuple[int, str, int]]:
    """Each line of words that is no remark: its number, its text, and the number of the next."""
    worded = [(line, text) for line, text in source.worded_lines() if not is_remark(text)]
    stops = [line for line, _ in worded[1:]] + [source.end]
    return [(line, text, stop) for (line, text), stop in zip(worded, stops, strict=False)]


def check_angles(source: Source, lines: NDArray[np.int64], *columns: Floats) -> None:
    for angles in columns:
        if (beyond := np.abs(angles) > 720).any():
            raise source.error(f"{angles[beyond][0]:g}° is no angle", "Correct the row", lines[beyond][0])


def make_cut(
    source: Source, line: int, rows: Rows, angles: Floats, gain_db: Floats, plane: str | None, unit: str
) -> Cut:
    """A cut from the rows under the header on `line`, without sentinels."""
    check_angles(source, rows.lines, angles)
    gain_db = with_finite_nulls(source, rows.lines, gain_db)
    real = np.abs(gain_db) <= MAX_DB
    source.note_dropped(rows.lines[~real], f"a sentinel level beyond ±{MAX_DB} dB")
    cut = sorted_cut(angles[real], gain_db[real], plane, unit)
    if cut.angles.size < MIN_POINTS:
        cause = f"the cut has {cut.angles.size} usable angle(s), and needs at least {MIN_POINTS}"
        raise source.error(cause, EXPORT_AGAIN, line)
    repeats = np.delete(rows.lines[real], np.unique(np.round(angles[real] % 360, 9), return_index=True)[1])
    if cut.angles.size < real.sum():
        source.note_dropped(repeats, "the angle repeats an earlier one")
    return cut


def floored(source: Source, lines: NDArray[np.int64], gain_db: Floats) -> Floats:
    """Levels for a grid, which can spare no point: where there is no field, a very low level stands in."""
    if (peak := gain_db.max()) < NO_FIELD_DB:
        raise source.error("the field is zero everywhere", "Export the pattern again", lines[0])
    if peak > MAX_DB:
        raise source.error(f"{peak:g} dB is no level", "Correct the row", lines[gain_db.argmax()])
    if (empty := gain_db < NO_FIELD_DB).any():
        source.note(
            f"Set {empty.sum()} point(s) with no field to {NO_FIELD_DB:g} dB, from line {lines[empty][0]}."
        )
    return np.maximum(gain_db, NO_FIELD_DB)
