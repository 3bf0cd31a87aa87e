"""Splitting lines into cells, and reading numbers as people write them."""

import csv
import math
import re

# In order of preference: a comma may be a decimal mark, and a space may be padding.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_SAMPLE_LINES = 200
_MAX_NUMBER_LENGTH = 64

_UNIT = r"°|deg(?:rees?)?|m?rad|db[a-z]{0,2}"
_DECORATED = re.compile(rf"'?([-+]?) ?([\d.,' ]*\d[.,]?)(?:[ed]([-+]?\d+))?(-?) ?({_UNIT})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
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


def doubtful_thousands(cells: list[str], decimal_comma: bool) -> int | None:
    """The index of a cell such as 1,234 whose mark is not the one that the table uses for decimals."""
    mark = r"\." if decimal_comma else ","
    doubtful = re.compile(rf"[-+]?[1-9]\d{{0,2}}{mark}\d{{3}}")
    return next((index for index, cell in enumerate(cells) if doubtful.fullmatch(cell)), None)


def is_decimal_comma(cell: str) -> bool:
    """Whether a cell has a comma that cannot be a thousands separator."""
    if "," not in cell or number(cell) is None:
        return False
    return cell.rfind(",") > cell.rfind(".") and not re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+", cell)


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
