"""Splitting lines into cells, and reading numbers as people write them."""

import contextlib
import csv
import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from jaxpattern.io.cut import Floats

_Cell = TypeVar("_Cell")

# In order of preference: a comma may be a decimal mark, and a space may be padding.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_SAMPLE_LINES = 200
_MAX_NUMBER_LENGTH = 64
_MAX_COMPLEX_LENGTH = 2 * _MAX_NUMBER_LENGTH

_UNIT = r"°|deg(?:rees?)?|m?rad|db[a-z]{0,2}"
_DECORATED = re.compile(rf"'?([-+]?) ?([\d.,' ]*\d[.,]?)(?:[ed]([-+]?\d+))?(-?) ?({_UNIT})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_SIZE = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
_POINTED = r"[-+]?\d*\.\d*(?:e[-+]?\d+)?"
# As Python, MATLAB, Excel, textbooks, and Fortran or C++ write them. Each group is a part of the modulus.
_COMPLEX = re.compile(
    rf"\(?(?:[-+]?({_SIZE}) ?(?:\+-?|-) ?(?:({_SIZE}) ?\*?[ij]|[ij] ?\*?({_SIZE}))|[-+]?({_SIZE})[ij])\)?"
    rf"|\( ?({_POINTED}) ?, ?({_POINTED}) ?\)|({_SIZE}) ?∠ ?[-+]?{_SIZE}°?",
    re.IGNORECASE,
)
_SPACED_IMAGINARY = re.compile(rf"(?<=\d) ([-+]) +({_SIZE}[ij])(?![^\s)])", re.IGNORECASE)
_SPACED_UNIT = re.compile(rf"(?<=\d) ({_UNIT})(?!\S)", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')
_REMARK = re.compile(r"\s(?:#|//|!|%)(?:\s|[a-zA-Z]{2}[a-z]).*")


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding or a remark at the end."""
    if '"' not in line:
        line = _REMARK.sub("", line)
    if separator == " ":
        cells = _WORD.findall(_SPACED_IMAGINARY.sub(r"\1\2", _SPACED_UNIT.sub(r"\1", line)))
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().removeprefix("=").strip('" ') for cell in cells]


def number(cell: str) -> float | None:
    """The value of a cell, or None for text. A lone comma or point is a decimal mark."""
    if "_" in cell or len(cell) > _MAX_NUMBER_LENGTH:
        return None
    try:
        return float(cell.replace(",", ".") if cell[-1:] != "," else cell)
    except ValueError:
        pass
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    if not (match := _DECORATED.fullmatch(cell)):
        return None
    sign, digits, exponent, trailing_minus, _ = match.groups()
    if digits.endswith(","):
        return None
    if (grouped := _GROUPED.fullmatch(digits)) and not re.fullmatch(r"\d+[.,]\d+", digits):
        digits = digits.replace(grouped[1], "")
    try:
        return float(f"{sign}{trailing_minus}{digits.replace(',', '.')}e{exponent or 0}")
    except ValueError:
        return None


def modulus(cell: str) -> float | None:
    """The size of a complex number, or None for any other cell.

    >>> modulus("(3-4j)"), modulus("3 + 4i"), modulus("(3.0,4.0)"), modulus("5")
    (5.0, 5.0, 5.0, None)
    """
    if not (match := _COMPLEX.fullmatch(cell[:_MAX_COMPLEX_LENGTH])):
        return None
    parts = [number(part) for part in match.groups() if part]
    return None if None in parts else math.hypot(*(part or 0 for part in parts))


def reading(cell: str) -> float | None:
    """The value of a cell in a pattern, where a complex number stands for its modulus."""
    value = number(cell)
    return modulus(cell) if value is None else value


def are_complex(cells: Iterable[str]) -> bool:
    """Whether any is complex: a column of fields may write its real ones as plain numbers."""
    return any(modulus(cell.strip()) is not None for cell in cells)


def unit_suffix(cell: str) -> str:
    """The unit written after a number, as in "-3 dB", or an empty string."""
    match = _DECORATED.fullmatch(cell[:_MAX_NUMBER_LENGTH])
    return (match[5] or "") if match else ""


def numbers(cells: list[str], parse: Callable[[str], float | None] = number) -> Floats:
    """The values of many cells, with NaN for text."""
    joined = "\n".join(cells)
    if "_" not in joined and ",\n" not in f"{joined}\n":
        with contextlib.suppress(ValueError):
            pointed = joined.replace(",", ".").split("\n") if "," in joined else cells
            return np.fromiter(map(float, pointed), np.float64, len(cells))
    known = {cell: parse(cell.strip()) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.float64)


def readings(cells: list[str]) -> Floats:
    return numbers(cells, reading)


def split_block(text: str, separator: str, width: int) -> list[list[str]] | None:
    """The columns of many lines at once, or None unless each line is a plain row of `width` cells."""
    if any(mark in text for mark in "#%!*/="):
        return None
    if '"' in text:
        # Quotes can go where they guard no separator.
        if separator in "".join(text.split('"')[1::2]):
            return None
        text = text.replace('"', "")
    # Each line's end becomes a cell, so that a short row cannot borrow from a long one.
    marked = text.replace("\n", f"{separator}\0{separator}")
    flat = marked.split() if separator == " " else marked.split(separator)[:-1]
    rows = text.count("\n")
    if len(flat) != rows * (width + 1) or flat[width :: width + 1].count("\0") != rows:
        return None
    return [flat[index :: width + 1] for index in range(width)]


def filled_down(cells: list[_Cell]) -> list[_Cell]:
    """The cells, with each blank one repeating the one before."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def find_separator(lines: list[str]) -> str:
    """The separator that turns most of the text into numbers."""
    sample = lines[:: math.ceil(len(lines) / _SAMPLE_LINES) or 1]

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in split(line, separator) if cell]
            numbers = sum(reading(cell) is not None for cell in cells)
            total += numbers / len(cells) if numbers > 1 else 0
        return total

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # A stray title or trailer must not outvote a separator that can mark empty cells.
    return next(separator for separator in _SEPARATORS if scores[separator] >= 0.9 * max(scores.values()))
