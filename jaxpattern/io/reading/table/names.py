"""Finding the names of a table's columns in the lines above its rows."""

import re

from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.text.cells import filled_down, split

_HEADER_SEARCH_LINES = 8
_MAX_HEADER_WORDS = 6
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|[%!*]|//)+ ?")
_HEADER_WORD = re.compile(r'"[^"]*"|\S+(?: ?[(\[][^()\[\]]{0,40}[)\]])*')


def find_names(source: Source, first: int, separator: str, width: int) -> tuple[list[str], set[int]]:
    """The column names, joined with a row of units if there is one, and the lines that they are on."""
    found: list[tuple[int, list[str]]] = []
    for line in range(first - 1, max(0, first - 1 - _HEADER_SEARCH_LINES), -1):
        text = source.line(line)
        comment = COMMENT.match(text)
        text = text[comment.end() :] if comment else text
        names = _names(text, separator, width)
        if sum(map(bool, names)) > 1 and any(char.isalpha() for char in text):
            found.append((line, names))
    if not found:
        return [], set()
    # Remarks may sit between the header and the rows, so prefer a line that names an angle.
    named = [item for item in found if any(map(headers.is_angle, item[1]))]
    line, names = (named or found)[0]
    if not named and COMMENT.match(source.line(line)) and not any(map(headers.is_level, names)):
        return [], set()
    above = next((item for item in found if item[0] < line), None)
    if above and all(map(headers.is_only_unit, names)):
        joined = [f"{name} {unit}".strip() for name, unit in zip(above[1], names, strict=False)]
        return joined + above[1][len(names) :], {above[0], line}
    groups = _groups(split(source.line(line - 1), separator)) if line > 1 and separator != " " else []
    if 0 < len(groups) <= len(names):
        groups += groups[-1:] * (len(names) - len(groups))
        return [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)], {
            line - 1,
            line,
        }
    return names, {line}


def _groups(cells: list[str]) -> list[str]:
    """A row that heads groups of columns by plane, frequency or polarisation, with merged cells filled."""
    labels = [cell for cell in cells if cell]
    kinds = (headers.plane, headers.held_angle, headers.frequency_of, _is_polarisation)
    if len(set(labels)) < 2 or not any(all(map(kind, labels)) for kind in kinds):
        return []
    return filled_down(cells)


def _is_polarisation(label: str) -> bool:
    return words.CO_POLAR.within(label) or words.CROSS_POLAR.within(label)


def _names(text: str, separator: str, width: int) -> list[str]:
    if separator != " " and separator in text:
        return split(text, separator)
    for names in (re.split(r"\s{2,}|\t", text.strip()), _HEADER_WORD.findall(text), re.split("[,;]", text)):
        if len(names) == width:
            return [name.strip('" ') for name in names]
    return _two_names(_HEADER_WORD.findall(text[:200])) if width == 2 else []


def _two_names(parts: list[str]) -> list[str]:
    """Part a header such as "Off-axis angle Relative gain (dB)", which has spaces within its names too."""
    for at in range(len(parts) - 1, 0, -1) if len(parts) <= _MAX_HEADER_WORDS else ():
        left, right = " ".join(parts[:at]), " ".join(parts[at:])
        if headers.is_angle(parts[at - 1]) and headers.is_angle(left) and headers.is_level(right):
            return [left, right]
    return []
