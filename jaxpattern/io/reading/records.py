"""A general table with a header, such as a list of stations, as named columns."""

import csv
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.record_header import COMMENT, UNIT, find_header, find_separator
from jaxpattern.io.reading.source import BLOCK_LINES, Source
from jaxpattern.io.reading.table.headers import may_be_thousands
from jaxpattern.io.reading.text import cells
from jaxpattern.io.reading.text.encoding import plain
from jaxpattern.io.reading.text.files import load
from jaxpattern.io.reading.text.thousands import PLAIN_NUMBERS, Notation

_HEAD_LINES = 100
_TRAILER_LINES = 8
_EMPTY = {"", "-", "--", "n/a", "#n/a", "na", "nan", "none", "null"}
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average)\b:?", re.IGNORECASE)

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
    notes: tuple[Note, ...]
    _columns: tuple[str, ...] = field(repr=False)  # each one's cells, a line apiece
    _notation: Notation = field(repr=False)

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
        name = column if isinstance(column, str) else self.names[column]
        text = plain(self._column(column))
        # A cell may repeat its column's unit, but one that states another must not lose it.
        if unit := re.search(rf"[ _(\[]({UNIT})[)\]]?$", name, re.IGNORECASE):
            text = re.sub(rf"(?<=\d) ?{unit[1]} *$", "", text, flags=re.IGNORECASE | re.MULTILINE)
            if other := re.search(r"\d ?(db[a-z]*|m?rad) *$", text, re.IGNORECASE | re.MULTILINE):
                line = int(self.lines[text.count("\n", 0, other.start())])
                cause = f"the cell is in {other[1]}, and column {name!r} in {unit[1]}"
                raise PatternFileError(self.file, line, cause, "Convert the cell")
        if doubt := self._notation.doubt(text, may_be_thousands(name)):
            raise PatternFileError(self.file, int(self.lines[doubt[0]]), doubt[1], PLAIN_NUMBERS)
        texts = text.split("\n")[:-1]
        values = cells.numbers(texts)
        for row in np.flatnonzero(~np.isfinite(values)):
            if texts[row].strip().lower() not in _EMPTY:
                cause = f"{texts[row].strip()[:60]!r} in column {name!r} is not a finite number"
                raise PatternFileError(self.file, int(self.lines[row]), cause, "Correct or empty the cell")
        return values

    def _column(self, column: str | int) -> str:
        return self._columns[self.names.index(column) if isinstance(column, str) else column]


def read_records(path: str | os.PathLike[str], *, sheet: str | int | None = None) -> Records:
    """Read a CSV, TSV, text or xlsx table with a header, keeping text columns and empty cells.

    Titles, comments, repeated headers and trailers are dropped and reported in `notes`.

    Raises:
        PatternFileError: The file cannot be read, has no header, or has a row that is longer than
            it or holds only text.
    """
    source = load(path, sheet, verbatim=True)
    head = list(islice(source.lines(), _HEAD_LINES))
    separator = "\t" if source.sheets else find_separator(head)
    header = find_header(source, head, separator)
    header_line, names = header.line, header.names
    titles = [line for line, text in head if line < header_line and text.strip(" \t,;")]
    source.note_dropped(titles, "text above the table")

    lines: list[NDArray[np.int64]] = []
    columns: list[list[str]] = [[] for _ in names]
    rows = _data_rows(source, _rows(source, header.last_line + 1, separator), header.cells, separator)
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
        Notation.of(joined, separator, bool(source.sheets)),
    )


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
    trailer = source.end - _TRAILER_LINES
    # Text between two rows may be a row that has lost its numbers, so it cannot just be dropped.
    has_begun, stray = False, None
    for line, row in rows:
        first = row[0].strip() if row else ""
        is_plain = len(row) == width > 2 and row[1] and first and first != header[0] and first[0] not in "#/"
        if is_plain and line < trailer and stray is None:
            has_begun = True
            yield line, row
            continue
        filled = [plain(cell.strip()) for cell in row if cell.strip()]
        if not filled:
            continue
        is_text = width > 1 and all(cells.number(cell) is None for cell in filled)
        is_text &= len(filled) == 1 or len(row) != width or filled == list(filter(None, header))
        is_comment = COMMENT.match(f"{first}{separator}")
        if is_text or is_comment or (line >= trailer and _SUMMARY.fullmatch(first)):
            if has_begun and is_text and not is_comment and filled != list(filter(None, header)):
                stray = stray or line
            dropped.append(line)
            continue
        if stray:
            raise source.error("the row has text but no numbers", "Complete it, or start it with #", stray)
        has_begun = True
        if any(cell.strip() for cell in row[width:]) or (separator == " " and len(row) < width):
            raise source.error(
                f"the row has {len(row)} cells and the header has {width}",
                "Give each row a cell per column, and quote a cell that holds the separator",
                line,
            )
        if len(row) < width and not source.sheets:
            short.append(line)
        yield line, (row + [""] * width)[:width]
    source.note_dropped(dropped, "a comment, total or other text, and not a row of the table")
    if short:
        source.note(f"Took the missing last cells of {len(short)} row(s) as empty, from line {short[0]}.")
