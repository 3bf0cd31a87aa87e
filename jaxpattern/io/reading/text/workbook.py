"""A sheet of an xlsx workbook as tab-separated text, so that row numbers are line numbers."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.source import Source

MAX_UNPACKED_BYTES = 2**30
_MAX_ROWS = 2**20  # Excel's own limit
_PEEK_ROWS = 200


def sheet_text(source: Source, data: bytearray, sheet: str | int | None) -> bytearray:
    """The sheet of that name or number from 1, or else the first that holds a table."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                cause = f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GiB"
                raise source.error(cause, "Save the sheet as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            text = bytearray()
            chosen = _choose(source, book.worksheets, sheet)
            source.sheets, source.sheet = [other.title for other in book.worksheets], chosen.title
            for row in _rows(chosen):
                text += ("\t".join(map(_cell, row)).rstrip("\t") + "\n").encode()
                if len(text) > MAX_UNPACKED_BYTES:
                    raise source.error("the sheet's text is over the limit", "Save the table alone as CSV")
            return text
    except PatternFileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        cause = f"this is a zip archive but no readable xlsx workbook ({str(error)[:100]})"
        raise source.error(cause, "Save the table again as xlsx or CSV") from None


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table short.
    return islice(sheet.iter_rows(values_only=True), _MAX_ROWS)


def _choose(source: Source, sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        key = str(wanted).strip().casefold()
        named = [sheet for sheet in sheets if sheet.title.strip().casefold() == key]
        if matches := named or [sheet for n, sheet in enumerate(sheets, 1) if str(n) == key]:
            return matches[0]
        listed = ", ".join(repr(sheet.title) for sheet in sheets)
        raise source.error(f"there is no sheet {wanted!r}", f"Give sheet= (--sheet) one of {listed}")
    # A cover sheet may hold a few numbers, but seldom ten rows of them.
    chosen = max(sheets, key=lambda sheet: (sheet.sheet_state == "visible", min(_numeric_rows(sheet), 10)))
    if rest := ", ".join(repr(sheet.title) for sheet in sheets if sheet is not chosen):
        source.note(f"Read sheet {chosen.title!r} and left out {rest}: choose with sheet= (--sheet).")
    return chosen


def _numeric_rows(sheet: Any) -> int:
    rows = islice(_rows(sheet), _PEEK_ROWS)
    return sum(sum(bool(re.match(r"\W{0,2}\d", _cell(value))) for value in row) > 1 for row in rows)


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = re.sub(r"[\x00-\x1f]+", " ", value)
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
