"""Splitting lines into cells, and reading numbers as people write them."""

import contextlib
import csv
import math
import re
from typing import TypeVar

import numpy as np

from jaxpattern.io.cut import Floats

PLAIN_NUMBERS = "Save the table with decimal points and no thousands separators"

_Cell = TypeVar("_Cell")

# In order of preference: a comma may be a decimal mark, and a space may be padding.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_SAMPLE_LINES = 200
_MAX_NUMBER_LENGTH = 64

_UNIT = r"°|deg(?:rees?)?|m?rad|db[a-z]{0,2}"
_DECORATED = re.compile(rf"'?([-+]?) ?([\d.,' ]*\d[.,]?)(?:[ed]([-+]?\d+))?(-?) ?({_UNIT})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_DECIMAL_COMMA = re.compile(
    r"^ *(?![-+]?[1-9]\d{0,2}(?:,\d{3})+ *$)[-+−(']?[\d.' ]{0,30},\d+(?![\d.,])", re.MULTILINE
)
_SPACED_UNIT = re.compile(rf"(?<=\d) ({_UNIT})(?!\S)", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')
_REMARK = re.compile(r"\s(?:#|//|!|%)(?:\s|[a-zA-Z]{2}[a-z]).*")


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding or a remark at the end."""
    if '"' not in line:
        line = _REMARK.sub("", line)
    if separator == " ":
        cells = _WORD.findall(_SPACED_UNIT.sub(r"\1", line))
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


def unit_suffix(cell: str) -> str:
    """The unit written after a number, as in "-3 dB", or an empty string."""
    match = _DECORATED.fullmatch(cell[:_MAX_NUMBER_LENGTH])
    return (match[5] or "") if match else ""


def numbers(cells: list[str]) -> Floats:
    """The values of many cells, with NaN for text."""
    joined = "\n".join(cells)
    if "_" not in joined and ",\n" not in f"{joined}\n":
        with contextlib.suppress(ValueError):
            pointed = joined.replace(",", ".").split("\n") if "," in joined else cells
            return np.fromiter(map(float, pointed), np.float64, len(cells))
    known = {cell: number(cell.strip()) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.float64)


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


def has_decimal_comma(column: str) -> bool:
    """Whether any cell, one to a line, has a comma that cannot be a thousands separator."""
    return "," in column and bool(_DECIMAL_COMMA.search(column))


def doubtful_thousands(column: str, decimal_comma: bool) -> tuple[int, str] | None:
    """The row of a cell such as 1,234 whose mark is not the table's decimal mark, and what to say of it."""
    # One column may use points throughout while its neighbour uses commas.
    if "," not in column:
        return None
    mark = r"\." if decimal_comma else ","
    if not (match := re.search(rf"^ *([-+]?[1-9]\d{{0,2}}{mark}\d{{3}}) *$", column, re.MULTILINE)):
        return None
    cause = f"{match[1]!r} may have a decimal mark or a thousands separator"
    return column.count("\n", 0, match.start()), cause


def find_separator(lines: list[str]) -> str:
    """The separator that turns most of the text into numbers."""
    sample = lines[:: math.ceil(len(lines) / _SAMPLE_LINES) or 1]

    def score(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in split(line, separator) if cell]
            numbers = sum(number(cell) is not None for cell in cells)
            total += numbers / len(cells) if numbers > 1 else 0
        return total

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # A stray title or trailer must not outvote a separator that can mark empty cells.
    return next(separator for separator in _SEPARATORS if scores[separator] >= 0.9 * max(scores.values()))
