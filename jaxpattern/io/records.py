"""A general table with a header, such as a list of stations, as named columns."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats
from jaxpattern.io.encoding import plain
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.loading import load
from jaxpattern.io.source import BLOCK_LINES, Source
from jaxpattern.io.table import cells

_HEAD_LINES = 100
_MAX_COLUMNS = 100_000
_EMPTY = {"", "-", "--", "n/a", "#n/a", "na", "nan", "none", "null"}
_COMMENT = re.compile(r"\s*(?:#(?!N/A|\s*[,;\t|])|//)+ ?")
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average)\b:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|-|°|deg|degrees|k?m|ft|[kmg]?hz|db[a-z]?|[km]?w|rpm|s", re.IGNORECASE)

_Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Records:
    """The rows under a header.

    Attributes:
        file: The path as given.
        names: The header's cells as written, with a row of units joined on in brackets.
        header_line: The line that they are on.
        lines: The line of each row, counted from 1.
        notes: Every dropped row and every assumption made in reading.
    """

    file: str
    names: tuple[str, ...]
    header_line: int
    lines: NDArray[np.int64]
    notes: tuple[str, ...]
    _columns: tuple[str, ...] = field(repr=False)  # each one's cells, a line apiece

    def __len__(self) -> int:
        return self.lines.size

    def text(self, column: str | int) -> list[str]:
        """The cells of a column, by name or 0-based index, trimmed. An empty cell is an empty string."""
        return [cell.strip() for cell in self._column(column).split("\n")[:-1]]

    def numbers(self, column: str | int) -> Floats:
        """The values of a column, with NaN where a cell is empty or says so ("n/a").

        Raises:
            PatternFileError: A cell is no finite number, or may hold a thousands separator.
        """
        text = plain(self._column(column))
        commas = any(map(cells.has_decimal_comma, self._columns))
        if doubt := cells.doubtful_thousands(text, commas):
            raise PatternFileError(self.file, int(self.lines[doubt[0]]), doubt[1], cells.PLAIN_NUMBERS)
        texts = text.split("\n")[:-1]
        values = cells.numbers(texts)
        for row in np.flatnonzero(~np.isfinite(values)):
            if texts[row].strip().lower() not in _EMPTY:
                name = column if isinstance(column, str) else self.names[column]
                cause = f"{texts[row].strip()[:60]!r} in column {name!r} is not a finite number"
                raise PatternFileError(self.file, int(self.lines[row]), cause, "Correct or empty the cell")
        return values

    def _column(self, column: str | int) -> str:
        return self._columns[self.names.index(column) if isinstance(column, str) else column]


def read_records(path: str | os.PathLike[str], *, sheet: str | int | None = None) -> Records:
    """Read a CSV, TSV, text or xlsx table with a header, keeping text columns and empty cells.

    Titles, comments, repeated headers and trailers are dropped and reported in `notes`.

    Raises:
        PatternFileError: The file cannot be read, has no header, or has a row that is longer than it.
    """
    source = load(path, sheet, verbatim=True)
    head = list(islice(source.lines(), _HEAD_LINES))
    separator = "\t" if source.is_workbook else _find_separator([text for _, text in head])
    header_line, last_header_line, header, names = _find_header(source, head, separator)
    source.note_dropped([line for line, _ in head if line < header_line], "text above the table")

    lines: list[NDArray[np.int64]] = []
    columns: list[list[str]] = [[] for _ in names]
    rows = _data_rows(source, _rows(source, last_header_line + 1, separator), header, separator)
    while block := list(islice(rows, BLOCK_LINES)):
        lines.append(np.array([line for line, _ in block]))
        for column, texts in zip(columns, zip(*(row for _, row in block), strict=True), strict=True):
            column.append("\n".join(texts) + "\n")
    if not lines:
        raise source.error("there are no rows under the header", "Add at least one", header_line)
    joined = ["".join(column) for column in columns]
    kept = [index for index, name in enumerate(names) if name or joined[index].strip()]
    return Records(
        source.name,
        tuple(names[index] for index in kept),
        header_line,
        np.concatenate(lines),
        tuple(source.notes),
        tuple(joined[index] for index in kept),
    )


def _find_separator(lines: list[str]) -> str:
    """The separator that gives most lines the same number of cells."""

    def agreement(separator: str) -> int:
        widths = Counter(len(cells.split(line, separator)) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {separator: agreement(separator) for separator in ("\t", ";", "|", ",", " ")}
    # Names and titles hold spaces, so those separate cells only where nothing else can.
    marked = max("\t;|,", key=scores.__getitem__)
    in_header = any(
        marked in line and not re.search(rf"\d[{marked}]|[{marked}]\s*-?\d", line) for line in lines
    )
    return (
        marked
        if (scores[marked] > 1 and in_header) or scores[marked] >= scores[" "] + (marked == ",")
        else " "
    )


def _find_header(
    source: Source, head: list[tuple[int, str]], separator: str
) -> tuple[int, int, list[str], list[str]]:
    """The header's first and last line, its cells, and its names with their units."""
    rows = [(line, cells.split(plain(_uncommented(text)), separator)) for line, text in head]
    counts = [sum(cells.number(cell) is not None for cell in row) for _, row in rows]
    widths = [sum(map(bool, row)) for _, row in rows]
    numeric = [width for width, count in zip(widths, counts, strict=True) if count]
    usual = Counter(numeric).most_common(1)[0][0] if numeric else max(widths, default=0)
    worded = [index for index, count in enumerate(counts) if not count and widths[index]]
    full = [index for index in worded if widths[index] >= usual - 1 and widths[index] >= min(usual, 2)]
    full = [index for index in full if not _is_units(rows[index][1])]
    if not full:
        raise source.error("found no header", "Name the columns in the row above the data", head[0][0])
    start = next((i for i in range(full[0], len(rows)) if counts[i] and widths[i] >= usual - 1), len(rows))
    # Of the lines of words above the data, a title comes earlier than the header and a remark is a comment.
    index = max(
        (index for index in full if index < start),
        key=lambda i: (
            not _COMMENT.match(head[i][1]),
            len(rows[i][1]) == len(rows[start - len(rows)][1]),
            widths[i],
            i,
        ),
    )
    line, header = rows[index]
    if len(header) > _MAX_COLUMNS:
        raise source.error(f"there are over {_MAX_COLUMNS:,} columns", "Put each record on its own row", line)
    if index + 1 < len(rows) and _is_units(units := rows[index + 1][1]):
        units = [unit.strip("()[]- ") for unit in units] + [""] * len(header)
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=False)]
        return line, rows[index + 1][0], header, names
    return line, line, header, header


def _uncommented(text: str) -> str:
    return text[comment.end() :] if (comment := _COMMENT.match(text)) else text


def _is_units(row: list[str]) -> bool:
    return any(row) and all(_UNIT.fullmatch(cell) for cell in row if cell)


def _rows(source: Source, first: int, separator: str) -> Iterator[_Row]:
    if separator == " ":
        yield from ((line, cells.split(text, " ")) for line, text in source.lines(first))
        return
    texts = (line for _, block in source.blocks(first) for line in block[:-1].split("\n"))
    # The space keeps apart the words of a quoted cell that runs over several lines.
    reader = csv.reader((f"{text} " for text in texts), delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if first + reader.line_num - line > 1 and separator in "".join(row[-1:]):
                raise csv.Error
            yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise source.error("a quote is opened and never closed", "Close or remove it", line) from None


def _data_rows(source: Source, rows: Iterator[_Row], header: list[str], separator: str) -> Iterator[_Row]:
    """The rows of data, each as wide as the header."""
    width, dropped, short = len(header), [], []
    for line, row in rows:
        first = row[0].strip() if row else ""
        if len(row) == width > 2 and row[1] and first and first != header[0] and first[0] not in "#/":
            if len(first) > 12 or not _SUMMARY.fullmatch(first):
                yield line, row
                continue
        filled = [cell.strip() for cell in row if cell.strip()]
        if not filled:
            continue
        remark = width > 1 and not any(cells.number(plain(cell)) is not None for cell in filled)
        remark &= len(filled) == 1 or len(row) != width or filled == [name for name in header if name]
        if remark or _COMMENT.match(f"{first}{separator}") or _SUMMARY.fullmatch(first):
            dropped.append(line)
            continue
        if any(cell.strip() for cell in row[width:]) or (separator == " " and len(row) < width):
            raise source.error(
                f"the row has {len(row)} cells and the header has {width}",
                "Give each row a cell per column, and quote a cell that holds the separator",
                line,
            )
        if len(row) < width and not source.is_workbook:
            short.append(line)
        yield line, (row + [""] * width)[:width]
    source.note_dropped(dropped, "a comment, total or other text, and not a row of the table")
    if short:
        source.note(f"Took the missing last cells of {len(short)} row(s) as empty, from line {short[0]}.")
