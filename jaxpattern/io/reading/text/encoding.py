"""Telling what a file's bytes are: text in some encoding, or something else."""

import codecs
import re
import unicodedata

HEAD_BYTES = 2**16
ZIP_SIGNATURE = b"PK\x03\x04"

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    ZIP_SIGNATURE: "an xlsx workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0": "a MATLAB file",
    b"%PDF": "a PDF document",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
# A degree sign after a number or in brackets, or a minus sign before a number, tells the page.
_SIGNS = {
    "gb18030": rb"[\d(\[]\xa1\xe3",
    "cp932": rb"[\d(\[]\x81\x8b|\x81\x7c\d",
    "cp949": rb"[\d(\[]\xa1\xc6",
    "cp850": rb"[\d(\[]\xf8[\s,;)\]]",
    "mac_roman": rb"[\d(\[]\xa1[\s,;)\]]",
}
_LOOKALIKES = (
    dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060", "")
)


def binary_kind(head: bytes) -> str | None:
    """What a file is, if it starts like a well-known binary one."""
    return next((kind for mark, kind in _BINARY_SIGNATURES.items() if head.startswith(mark)), None)


def wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file starts in, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, digits in UTF-16 show as a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def code_page(head: bytes) -> str:
    """The likeliest Windows code page of text that is not UTF-8."""
    for page, sign in _SIGNS.items():
        if re.search(sign, head):
            return page
    # Lone accents and degree signs give a detector too little to go on.
    if not re.search(rb"[\x80-\xff]{3}|\x81", head):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    match = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def plain(text: str) -> str:
    """Text with typographic minus signs, quotes, spaces and digits replaced by the plain ones.

    >>> plain("−１２.5º")
    '-12.5°'
    """
    if text.isascii():
        return text
    for lookalike, replacement in _LOOKALIKES.items():
        text = text.replace(lookalike, replacement)
    return unicodedata.normalize("NFKC", text)
