"""Finding the rows of numbers among titles, comments and trailers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table.names import COMMENT, find_names
from jaxpattern.io.reading.table.trace import MIN_ROWS
from jaxpattern.io.reading.table.words import COMPLEX_FIELD
from jaxpattern.io.reading.text.cells import (
    are_complex,
    find_separator,
    reading,
    readings,
    split,
    split_block,
    unit_suffix,
)
from jaxpattern.io.reading.text.thousands import Notation

MAX_COLUMNS = 4096
_PREAMBLE_LINES = 200
_SAMPLE_RUN, _SAMPLE_RUNS = 20, 50


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str  # the heading, with whatever else tells the role and the unit
    text: str  # the cells, a line apiece
    values: Floats  # NaN where the cell is no number
    heading: str = ""  # as the file has it
    is_variable: bool = False  # of an array file, so that the heading is its path

    def __str__(self) -> str:
        if self.is_variable:
            return f"variable {self.heading!r}"
        return f"column {self.index}" + (f" ({self.name[:60]!r})" if self.name else "")

    def described(self, words: str) -> "Column":
        """The same column, with these words in its name."""
        return replace(self, name=f"{self.name} ({words})".strip())


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: NDArray[np.int64]
    separator: str
    preamble: list[str]  # the lines above the header
    breaks: list[int]  # the lines of text among and under the rows
    notation: Notation


class _Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: list[float | None]


@dataclass(frozen=True)
class _Shape:
    """What the commonest row of numbers looks like."""

    separator: str
    numeric: tuple[int, ...]
    width: int

    def fits(self, row: _Row) -> bool:
        if self.separator == " " and len(row.cells) != self.width:
            # Spaces cannot show which cell is missing or extra, but words at the end do no harm.
            return _numeric(row) == self.numeric
        return any(index < len(row.cells) and row.numbers[index] is not None for index in self.numeric)

    def opens_table(self, row: _Row) -> bool:
        # A title or a header may hold numbers too, but it has words where the rows have none.
        words = (index for index, cell in enumerate(row.cells) if cell and row.numbers[index] is None)
        return self.fits(row) and len(_numeric(row)) > 1 and not any(i in self.numeric[:2] for i in words)


def parse_table(source: Source) -> Table:
    """Split a file into named columns, and report the lines that belong to none."""
    sample = _sample_lines(source)
    separator = find_separator([text for _, text in sample])
    shape, width = _find_shape(source, list(_rows(source, sample, separator)), separator)
    above = []
    for row in _rows(source, source.lines(), separator):
        if shape.opens_table(row):
            break
        above.append(row.line)
    first = row.line
    names, header_lines = find_names(source, first, separator, width)
    width = width if separator == " " else min(max(width, len(names)), 4 * shape.width)
    source.note_dropped([line for line in above if line not in header_lines], "text above the table")

    lines, texts, values, breaks = _read_rows(source, first, shape, width)
    source.note_dropped(breaks, "not a whole row of the table")
    columns = [
        text_column(index, names[index] if index < len(names) else "", texts[index], values[index])
        for index in range(width)
    ]
    if separator == ",":
        _check_bare_decimal_commas(source, lines, columns, names)
    preamble = source.lines(max(1, first - _PREAMBLE_LINES), first)
    return Table(
        columns,
        lines,
        separator,
        [text[:500] for line, text in preamble if line not in header_lines],
        breaks,
        Notation.of(texts, separator, bool(source.sheets)),
    )


def _sample_lines(source: Source) -> list[tuple[int, str]]:
    """Every line of a short file, or runs of lines spread through a long one, without comments."""
    stride = max(_SAMPLE_RUN, source.end // _SAMPLE_RUNS)
    runs = (source.lines(start, start + _SAMPLE_RUN) for start in range(1, source.end, stride))
    sample = [(line, text) for run in runs for line, text in run if not COMMENT.match(text)]
    if len(sample) >= _SAMPLE_RUN * _SAMPLE_RUNS / 2:
        return sample
    lines = ((line, text) for line, text in source.lines() if not COMMENT.match(text))
    return list(islice(lines, 2 * _SAMPLE_RUN * _SAMPLE_RUNS))


def _rows(source: Source, lines: Iterable[tuple[int, str]], separator: str) -> Iterator[_Row]:
    rows = (_row(source, line, text, separator) for line, text in lines if not COMMENT.match(text))
    return (row for row in rows if row.cells)


def _row(source: Source, line: int, text: str, separator: str) -> _Row:
    cells = split(text, separator)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        raise source.error(f"there are over {MAX_COLUMNS} columns", "Put each angle on its own row", line)
    return _Row(line, cells, [reading(cell) for cell in cells])


def _numeric(row: _Row) -> tuple[int, ...]:
    return tuple(index for index, value in enumerate(row.numbers) if value is not None)


def _find_shape(source: Source, rows: list[_Row], separator: str) -> tuple[_Shape, int]:
    """The shape of the commonest row of numbers, and the width of the table."""
    numbered = [row for row in rows if len(_numeric(row)) > 1]
    if len(numbered) < MIN_ROWS:
        raise source.error(
            f"found {len(numbered)} rows with two or more numbers, and a pattern needs at least {MIN_ROWS}",
            "Give a table with an angle and a level on each row, each in a cell of its own",
            rows[0].line if rows else None,
        )
    shape = _Shape(separator, *Counter((_numeric(r), len(r.cells)) for r in numbered).most_common(1)[0][0])
    first = next(row.line for row in rows if shape.opens_table(row))
    data = [row for row in rows if row.line >= first and shape.fits(row)]
    if len(data) < max(MIN_ROWS, len(numbered) / 2):
        raise source.error(
            "the rows of numbers differ in length or layout",
            "Give one table, with commas, semicolons or tabs between its cells",
            next(row.line for row in numbered if row.line < first or not shape.fits(row)),
        )
    # A few long rows must not blow every other row up to their width.
    return shape, min(max(len(row.cells) for row in data), shape.width * (1 if separator == " " else 4))


def _read_rows(
    source: Source, first: int, shape: _Shape, width: int
) -> tuple[NDArray[np.int64], list[str], list[Floats], list[int]]:
    """Each row's line, each column's text and values, and the other lines. Tidy blocks are read at once."""
    lines, dropped = [], []
    texts: list[list[str]] = [[] for _ in range(width)]
    values: list[list[Floats]] = [[] for _ in range(width)]
    for start, text in source.blocks(first):
        count = text.count("\n")
        found = np.arange(start, start + count)
        padded = width if shape.separator == " " else text.partition("\n")[0].count(shape.separator) + 1
        cells = split_block(text, shape.separator, padded) if padded >= width else None
        parsed = [readings(column) for column in cells[:width]] if cells else []
        if not cells or np.isnan([parsed[index] for index in shape.numeric]).all(axis=0).any():
            rows = list(_rows(source, source.lines(start, start + count), shape.separator))
            dropped += [row.line for row in rows if not shape.fits(row)]
            rows = [row for row in rows if shape.fits(row)]
            found = np.array([row.line for row in rows], np.int64)
            cells = [[row.cells[i] if i < len(row.cells) else "" for row in rows] for i in range(width)]
            parsed = [readings(column) for column in cells]
        lines.append(found)
        for index in range(width if found.size else 0):
            texts[index].append("\n".join(cells[index]) + "\n")
            values[index].append(parsed[index])
    return np.concatenate(lines), [*map("".join, texts)], [*map(np.concatenate, values)], dropped


def _check_bare_decimal_commas(
    source: Source, lines: NDArray[np.int64], columns: list[Column], names: list[str]
) -> None:
    if not names or len(names) >= len(columns) or any("." in column.text for column in columns):
        return
    if (extra := np.any([column.values >= 0 for column in columns[len(names) :]], axis=0)).any():
        raise source.error(
            "the row has more cells than the header, so commas seem to mark both cells and decimals",
            "Save the table with semicolons between cells, or with decimal points",
            lines[extra][0],
        )


def text_column(index: int, name: str, text: str, values: Floats) -> Column:
    """A column, with what its cells say of their unit added to its name."""
    middle = text.rfind("\n", 0, len(text) // 2) + 1
    suffix = unit_suffix(text[middle : text.index("\n", middle)].strip())
    column = Column(index, f"{name} {suffix}".strip() if suffix not in name else name, text, values, name)
    return column.described(COMPLEX_FIELD) if _has_complex_cells(text, values) else column


def _has_complex_cells(text: str, values: Floats) -> bool:
    """Whether a column holds fields, and not text with a stray cell such as "2J"."""
    marked = any(mark in text for mark in "ijIJ(∠") and np.isfinite(values).mean() > 0.5
    return bool(marked) and are_complex(set(text.split("\n")))
