"""A file's bytes as lines of text, and the notes gathered while reading them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from jaxpattern.io.errors import PatternFileError

MAX_BYTES = 512 * 2**20
# A row takes about 0.8 kB while it is parsed, so the size alone does not bound memory.
MAX_LINES = 2_000_000
_BLOCK_BYTES = 2**16
_SAVE_AS_TEXT = "Save the angles and levels as a CSV or text table"

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "an xlsx workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an xls workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "a PNG image",
    b"%PDF": "a PDF document",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060")
)


@dataclass
class Source:
    """A text file being read."""

    name: str
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, remedy: str, line: int | None = None) -> PatternFileError:
        return PatternFileError(self.name, None if line is None else int(line), cause, remedy)

    def note_dropped(self, lines: Iterable[int], reason: str) -> None:
        """Report dropped lines, with consecutive ones as a range."""
        numbers = sorted(lines)
        runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda item: item[1] - item[0])]
        if runs:
            listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
            self.notes.append(f"Dropped line{'s' if len(numbers) > 1 else ''} {listed}: {reason}.")


def load(path: Path) -> Source:
    """Read and decode a text file, whatever its encoding and line ends."""
    source = Source(str(path))
    text = _decode(_read_bytes(path, source), source).rstrip("\0\x1a")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    if not text.strip():
        raise source.error("the file is empty", "Export the pattern again")
    if control := re.search(r"[\x00-\x08\x0e-\x19]", text):
        cause = f"found the control character {ord(control[0]):#04x}, so the file is binary or damaged"
        raise source.error(cause, _SAVE_AS_TEXT, text.count("\n", 0, control.start()) + 1)
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise source.error(f"the file is over the limit of {MAX_LINES:,} lines", "Export one cut from it")
    source.lines = re.split(r"\r{0,2}\n|\r", text)
    return source


def _read_bytes(path: Path, source: Source) -> bytes:
    too_big = source.error(f"the file is over the limit of {MAX_BYTES >> 20} MiB", "Export one cut from it")
    try:
        if path.is_dir():
            raise source.error("this is a directory", "Name a pattern file inside it")
        if path.stat().st_size > MAX_BYTES:
            raise too_big
        data = bytearray()
        with path.open("rb") as stream:
            # A pipe reports no size, so the limit is checked again while reading.
            while block := stream.read(_BLOCK_BYTES):
                data += block
                if len(data) > MAX_BYTES:
                    raise too_big
    except FileNotFoundError:
        raise source.error("no such file", "Check the path") from None
    except OSError as error:
        raise source.error(f"cannot be read ({error.strerror})", "Check the path and permissions") from None
    return bytes(data)


def _decode(data: bytes, source: Source) -> str:
    for signature, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
            raise source.error(f"this is {kind}, not text", _SAVE_AS_TEXT)
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise source.error(f"the file is binary, or damaged {encoding} text", _SAVE_AS_TEXT) from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _code_page(data)
    source.notes.append(f"The file is not UTF-8: assumed the {encoding} code page.")
    return data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, digits in UTF-16 show as a zero in every other byte.
    head = data[:_BLOCK_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    head = data[:_BLOCK_BYTES]
    # Lone accents and degree signs give a detector too little to go on.
    if not re.search(rb"[\x80-\xff]{3}|\x81", head):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    match = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"
