"""Finding the header and the rows of numbers among titles, comments and trailers."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats
from jaxpattern.io.source import Source
from jaxpattern.io.table import headers
from jaxpattern.io.table.cells import find_separator, is_decimal_comma, number, split, unit_suffix
from jaxpattern.io.table.trace import MIN_ROWS

MAX_COLUMNS = 4096
_HEADER_SEARCH_LINES = 8
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|[%!*]|//)+ ?")
_HEADER_WORD = re.compile(r'"[^"]*"|\S+(?: ?[(\[][^()\[\]]{0,40}[)\]])*')


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: list[str]
    values: Floats  # NaN where the cell is no number

    def __str__(self) -> str:
        return f"column {self.index}" + (f" ({self.name[:60]!r})" if self.name else "")


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: NDArray[np.int64]
    preamble: str
    decimal_comma: bool


class _Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: list[float | None]


def parse_table(source: Source) -> Table:
    """Split a file into named columns, and report the lines that belong to none."""
    content = {n: text for n, text in enumerate(source.lines, 1) if text.strip() and not _COMMENT.match(text)}
    separator = find_separator(list(content.values()))
    rows = [_row(source, line, text, separator) for line, text in content.items()]
    rows = [row for row in rows if row.cells]
    data, width = _data_rows(source, rows, separator)
    first = data[0].line
    names, header_lines = _header(source, first, separator, width)
    if separator == ",":
        _check_bare_decimal_commas(source, data, names)

    used = {row.line for row in data} | header_lines
    unused = [row.line for row in rows if row.line not in used]
    source.note_dropped((line for line in unused if line < first), "text above the table")
    source.note_dropped((line for line in unused if line > first), "not a whole row of the table")

    columns = [_column(data, index, names[index] if index < len(names) else "") for index in range(width)]
    return Table(
        columns,
        np.array([row.line for row in data]),
        " ".join(text for n, text in enumerate(source.lines[: first - 1], 1) if n not in header_lines),
        any(is_decimal_comma(cell) for column in columns for cell in column.cells),
    )


def _row(source: Source, line: int, text: str, separator: str) -> _Row:
    cells = split(text, separator)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        raise source.error(f"there are over {MAX_COLUMNS} columns", "Put each angle on its own row", line)
    return _Row(line, cells, [number(cell) for cell in cells])


def _numeric(row: _Row) -> tuple[int, ...]:
    return tuple(index for index, value in enumerate(row.numbers) if value is not None)


def _data_rows(source: Source, rows: list[_Row], separator: str) -> tuple[list[_Row], int]:
    """The rows shaped like the commonest row of numbers, and their width."""
    shapes = Counter((numeric, len(row.cells)) for row in rows if len(numeric := _numeric(row)) > 1)
    if not shapes or shapes.total() < MIN_ROWS:
        raise source.error(
            f"found {shapes.total()} rows with two or more numbers, and a pattern needs at least {MIN_ROWS}",
            "Give a table with an angle and a level on each row, each in a cell of its own",
            rows[0].line if rows else None,
        )
    (numeric, width), _ = shapes.most_common(1)[0]

    def fits(row: _Row) -> bool:
        if separator == " " and len(row.cells) != width:
            # Spaces cannot show which cell is missing or extra, but words at the end do no harm.
            return _numeric(row) == numeric
        return any(index < len(row.cells) and row.numbers[index] is not None for index in numeric)

    def opens_table(row: _Row) -> bool:
        # A title or a header may hold numbers too, but it has words where the rows have none.
        words = (index for index, cell in enumerate(row.cells) if cell and row.numbers[index] is None)
        return fits(row) and len(_numeric(row)) > 1 and not any(index in numeric[:2] for index in words)

    start = next(index for index, row in enumerate(rows) if opens_table(row))
    data = [row for row in rows[start:] if fits(row)]
    if len(data) < max(MIN_ROWS, shapes.total() / 2):
        raise source.error(
            "the rows of numbers differ in length or layout",
            "Give one table, with commas, semicolons or tabs between its cells",
            next(
                row.line
                for row in rows
                if len(_numeric(row)) > 1 and (row.line < data[0].line or not fits(row))
            ),
        )
    # A few long rows must not blow every other row up to their width.
    return data, min(max(len(row.cells) for row in data), width if separator == " " else 4 * width)


def _header(source: Source, first: int, separator: str, width: int) -> tuple[list[str], set[int]]:
    """The column names, joined with a row of units if there is one, and the lines that they are on."""
    found: list[tuple[int, list[str]]] = []
    for line in range(first - 1, max(0, first - 1 - _HEADER_SEARCH_LINES), -1):
        text = source.lines[line - 1]
        comment = _COMMENT.match(text)
        text = text[comment.end() :] if comment else text
        names = _names(text, separator, width)
        if sum(map(bool, names)) > 1 and any(char.isalpha() for char in text):
            found.append((line, names))
    if not found:
        return [], set()
    # Remarks may sit between the header and the rows, so prefer a line that names an angle.
    named = [item for item in found if any(map(headers.is_angle, item[1]))]
    line, names = (named or found)[0]
    if not named and _COMMENT.match(source.lines[line - 1]) and not any(map(headers.is_level, names)):
        return [], set()
    above = next((item for item in found if item[0] < line), None)
    if above and all(map(headers.is_only_unit, names)):
        joined = [f"{name} {unit}".strip() for name, unit in zip(above[1], names, strict=False)]
        return joined + above[1][len(names) :], {above[0], line}
    return names, {line}


def _names(text: str, separator: str, width: int) -> list[str]:
    if separator != " " and separator in text:
        return split(text, separator)
    for names in (re.split(r"\s{2,}|\t", text.strip()), _HEADER_WORD.findall(text), re.split("[,;]", text)):
        if len(names) == width:
            return [name.strip('" ') for name in names]
    return []


def _check_bare_decimal_commas(source: Source, data: list[_Row], names: list[str]) -> None:
    if not names or any("." in cell for row in data for cell in row.cells):
        return
    for row in data:
        if any(cell.isdigit() for cell in row.cells[len(names) :]):
            raise source.error(
                "the row has more cells than the header, so commas seem to mark both cells and decimals",
                "Save the table with semicolons between cells, or with decimal points",
                row.line,
            )


def _column(data: list[_Row], index: int, name: str) -> Column:
    cells = [row.cells[index] if index < len(row.cells) else "" for row in data]
    values = np.array([row.numbers[index] if index < len(row.cells) else None for row in data], np.float64)
    suffix = unit_suffix(cells[len(cells) // 2])
    return Column(index, f"{name} {suffix}".strip() if suffix not in name else name, cells, values)
