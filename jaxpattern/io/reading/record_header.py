"""Finding the separator and the header of a general table, whose rows may be mostly text."""

import re
from collections import Counter
from typing import NamedTuple

from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.text import cells
from jaxpattern.io.reading.text.encoding import plain

COMMENT = re.compile(r"\s*(?:#(?!N/A|\s*[,;\t|])|//)+ ?")
UNIT = r"°|deg|degrees|k?m|ft|[kmg]?hz|db[a-z]?|[km]?w|rpm|s"

_MAX_COLUMNS = 100_000
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|-|{UNIT}", re.IGNORECASE)

Lines = list[tuple[int, str]]


class Header(NamedTuple):
    line: int
    last_line: int  # that of a row of units, if there is one
    cells: list[str]
    names: list[str]  # with their units


class _Row(NamedTuple):
    line: int
    cells: list[str]
    filled: int
    has_number: bool
    is_comment: bool


def find_separator(head: Lines) -> str:
    """The separator that gives most lines the same number of cells."""
    lines = [text for _, text in head]

    def agreement(separator: str) -> int:
        widths = Counter(len(cells.split(line, separator)) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {separator: agreement(separator) for separator in "\t;|, "}
    marked = max("\t;|,", key=scores.__getitem__)
    # Names and titles hold spaces, so those part cells only where a comma is a decimal mark or absent.
    in_header = any(re.search(rf"\D[{marked}]\D", line) for line in lines)
    return (
        marked
        if (in_header and scores[marked] >= max(2, scores[" "] / 2)) or scores[marked] > scores[" "]
        else " "
    )


def find_header(source: Source, head: Lines, separator: str) -> Header:
    rows = [_row(line, text, separator) for line, text in head]
    widths = Counter(row.filled for row in rows if row.has_number)
    usual = max(widths, key=lambda width: (widths[width], width), default=max(row.filled for row in rows))
    full = [row for row in rows if row.filled >= max(usual - 1, min(usual, 2))]
    worded = [row for row in full if not row.has_number and not _is_units(row.cells)]
    data = [row for row in full if worded and row.has_number and row.line > worded[0].line]
    early = [row for row in full if worded and row.has_number and row.line < worded[0].line]
    if not worded or len(early) > max(len(data), 2) or (early and not data and worded[0].filled < usual):
        raise source.error("found no header", "Name the columns in the row above the data", head[0][0])
    first = data[0] if data else rows[-1]
    # Of the lines of words above the data, a title comes earlier than the header and a remark is a comment.
    header = max(
        (row for row in worded if row.line < first.line or not data),
        key=lambda row: (
            len(row.cells) == len(first.cells),
            not row.is_comment,
            row.filled,
            row.line * (1 if data else -1),
        ),
    )
    if len(header.cells) > _MAX_COLUMNS:
        raise source.error(f"there are over {_MAX_COLUMNS:,} columns", "Give each record a row", header.line)
    below = next((row for row in rows if row.line > header.line), None)
    if below is None or not _is_units(below.cells):
        return Header(header.line, header.line, header.cells, header.cells)
    units = [unit.strip("()[]- ") for unit in below.cells] + [""] * len(header.cells)
    names = [f"{name} ({unit})" if unit else name for name, unit in zip(header.cells, units, strict=False)]
    return Header(header.line, below.line, header.cells, names)


def _row(line: int, text: str, separator: str) -> _Row:
    comment = COMMENT.match(text)
    row = cells.split(plain(text[comment.end() :] if comment else text), separator)
    has_number = any(cells.number(cell) is not None for cell in row)
    return _Row(line, row, sum(map(bool, row)), has_number, bool(comment))


def _is_units(row: list[str]) -> bool:
    return any(row) and all(_UNIT_CELL.fullmatch(cell) for cell in row if cell)
