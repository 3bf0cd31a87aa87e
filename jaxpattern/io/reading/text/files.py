"""From a path to text, within the size limits, whatever the encoding and line ends."""

import codecs
import os
import re
from pathlib import Path

from jaxpattern.io.notes import Note
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.text import encoding
from jaxpattern.io.reading.text.file_kinds import (
    SAVE_AS_TEXT,
    ZIP_SIGNATURE,
    Kind,
    archive_kind,
    binary_kind,
    markup_kind,
)
from jaxpattern.io.reading.text.workbook import sheet_text

# A full sphere at 0.1° is 6.5 million rows, and 1.1 GB in the widest format.
MAX_BYTES = 4 * 2**30
MAX_LINES = 40_000_000
MAX_LINE_BYTES = 2**20
_BLOCK_BYTES = 2**20
_SPLIT = "Export one frequency, or a coarser grid"
_CONTROLS = bytes([*range(0x09), *range(0x0E, 0x1A)])
_NOT_CONTROLS = bytes(set(range(256)) - set(_CONTROLS))


def read_text(path: str | os.PathLike[str]) -> tuple[str, tuple[Note, ...]]:
    """A text file in any encoding, with line feeds for line ends, and a note if the encoding was guessed.

    Raises:
        PatternFileError: The file is missing, empty, binary or too large.
    """
    source = Source(os.fspath(path))
    return _clean(_read_bytes(source, workbooks=False), source).decode(), tuple(source.notes)


def load(path: str | os.PathLike[str], sheet: str | int | None = None, *, verbatim: bool = False) -> Source:
    """Open a text file or a workbook's sheet. Unless `verbatim`, typographic signs become plain ones."""
    source = Source(os.fspath(path))
    data = _read_bytes(source, workbooks=True)
    if data.startswith(ZIP_SIGNATURE):
        _refuse(source, archive_kind(data), "a table")
        data = sheet_text(source, data, sheet)
    elif sheet is not None:
        raise source.error("the file is no xlsx workbook, so it has no sheets", "Leave out sheet= (--sheet)")
    data = _clean(data, source)
    if not source.sheets:
        _refuse(source, markup_kind(data), "a table")
    source.fill(data)
    if (lengths := source.line_lengths()).max() > MAX_LINE_BYTES:
        cause = f"the line is over the limit of {MAX_LINE_BYTES >> 20} MiB"
        raise source.error(cause, "Put each row on a line of its own", lengths.argmax() + 1)
    if not verbatim and not data.isascii():
        source.fill(b"".join(encoding.plain(text).encode() for _, text in source.blocks()))
    return source


def _refuse(source: Source, kind: Kind | None, wanted: str) -> None:
    if kind:
        raise source.error(f"this is {kind.name}, not {wanted}", kind.remedy)


def _read_bytes(source: Source, workbooks: bool) -> bytearray:
    path = Path(source.name)
    too_big = source.error(f"the file is over the limit of {MAX_BYTES >> 30} GiB", _SPLIT)
    try:
        if path.is_dir():
            raise source.error("this is a directory", "Name a file inside it")
        if path.stat().st_size > MAX_BYTES:
            raise too_big
        with path.open("rb") as stream:
            data = bytearray(stream.read(encoding.HEAD_BYTES))
            head = bytes(data)
            zipped = workbooks and head.startswith(ZIP_SIGNATURE)
            if not zipped:
                _refuse(source, binary_kind(head), "text")
            narrow = not zipped and not encoding.wide_encoding(head)
            lines = 0
            # The limits are checked while reading, to stop early and because a pipe reports no size.
            while block := stream.read(_BLOCK_BYTES):
                data += block
                lines += block.count(b"\n") or block.count(b"\r")
                if len(data) > MAX_BYTES:
                    raise too_big
                if lines > MAX_LINES:
                    raise source.error(f"the file is over the limit of {MAX_LINES:,} lines", _SPLIT)
                if narrow and len(block) == _BLOCK_BYTES:
                    _refuse_controls(source, data, len(data) - len(block))
    except FileNotFoundError:
        raise source.error("no such file", "Check the path") from None
    except OSError as error:
        raise source.error(f"cannot be read ({error.strerror})", "Check the path and permissions") from None
    return data


def _refuse_controls(source: Source, data: bytearray, start: int = 0) -> None:
    for at in range(start, len(data), _BLOCK_BYTES):
        if found := data[at : at + _BLOCK_BYTES].translate(None, _NOT_CONTROLS):
            cause = f"found the control character {found[0]:#04x}, so the file is binary or damaged"
            raise source.error(cause, SAVE_AS_TEXT, data.count(b"\n", 0, data.index(found[0], at)) + 1)


def _clean(data: bytearray, source: Source) -> bytearray:
    """UTF-8 without marks or padding, in which every line ends with a line feed."""
    data = _to_utf8(data, source)
    while data and data[-1] in b"\0\x1a":
        data.pop()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n") if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n") if b"\r" in data else data
    if not re.search(rb"\S", data):
        raise source.error("the file is empty", "Export it again")
    _refuse_controls(source, data)
    if not data.endswith(b"\n"):
        data += b"\n"
    return data


def _to_utf8(data: bytearray, source: Source) -> bytearray:
    if wide := encoding.wide_encoding(bytes(data[: encoding.HEAD_BYTES])):
        try:
            return bytearray(data.decode(wide).lstrip("\ufeff"), "utf-8")
        except UnicodeDecodeError:
            raise source.error(f"the file is binary, or damaged {wide} text", SAVE_AS_TEXT) from None
    while data.startswith(codecs.BOM_UTF8):
        del data[: len(codecs.BOM_UTF8)]
    try:
        if not data.isascii():
            data.decode()
        return data
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
    text = data.decode(errors="replace")
    if 3 * text.count("\ufffd") <= len(data) - len(text):
        source.note("Replaced stray bytes that are not UTF-8, as the rest of the file is.")
        return bytearray(text, "utf-8")
    page = encoding.code_page(bytes(data[start : start + encoding.HEAD_BYTES]))
    source.note(f"The file is not UTF-8: assumed the {page} code page.")
    return bytearray(data.decode(page, errors="replace"), "utf-8")
