"""Cells such as 1,234 and 17.464, whose mark may be a decimal mark or a thousands separator."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

PLAIN_NUMBERS = "Save the table with commas between cells, decimal points and no thousands separators"

_LEAD = r"[-+−]?[1-9]\d{0,2}"
_END = r"(?: ?[^\W\d]{1,3})? *$"  # A unit may follow.


def _cells(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^ *{pattern}", re.MULTILINE)


_AMBIGUOUS = {mark: _cells(rf"({_LEAD}[{mark}]\d{{3}}){_END}") for mark in ",."}
# A mark is shown to be the decimal one by a cell that it cannot be grouping, or by the other one's grouping.
_PROOF = {
    mark: _cells(
        rf"(?:(?!{_LEAD}[{mark}]\d{{3}}{_END})[-+−(']?[\d{other}' ]{{0,30}}[{mark}]\d+(?![\d.,])"
        rf"|{_LEAD}(?:[{other}]\d{{3}}){{2,}}{_END})"
    )
    for mark, other in (",.", ".,")
}
_HUNDREDS = _cells(rf"[-+−]?[1-9]\d\d{_END}")


def _shown(column: str) -> set[str]:
    return {mark for mark in ",." if _may_show(column, mark) and _PROOF[mark].search(column)}


def _may_show(column: str, mark: str) -> bool:
    """A quick test that spares the search of a long column with one decimal point in each cell."""
    other = "," if mark == "." else r"\."
    return mark in column or bool(re.search(rf"{other}\d{{3}}{other}", column))


@dataclass(frozen=True)
class Notation:
    """The decimal marks that a table's cells prove, and what parts those cells."""

    marks: frozenset[str] = frozenset()
    separator: str = ","
    is_workbook: bool = False

    @classmethod
    def of(cls, columns: Iterable[str], separator: str, is_workbook: bool) -> "Notation":
        """From each column's cells, a line apiece."""
        return cls(frozenset(mark for column in columns for mark in _shown(column)), separator, is_workbook)

    def doubt(self, column: str, may_be_thousands: bool) -> tuple[int, str] | None:
        """The row of the first cell that can be read in two ways, and what to say of it.

        Angles and decibels never reach the thousands, so only two marks in one column put those in doubt.
        """
        for mark in ",.":
            may_group = mark in column and self._may_group(mark, column, may_be_thousands)
            if may_group and (match := _AMBIGUOUS[mark].search(column)):
                cause = f"{match[1]!r} may have a decimal mark or a thousands separator"
                return column.count("\n", 0, match.start()), cause
        return None

    def _may_group(self, mark: str, column: str, may_be_thousands: bool) -> bool:
        other = "." if mark == "," else ","
        if self.marks == {mark}:
            return False
        own = _shown(column)
        if other in own or (other in column and other in self.marks):
            return True
        # One column may use points throughout while its neighbour uses commas.
        if mark in own or not may_be_thousands:
            return False
        if mark == ",":
            return "," not in self.marks
        if self.is_workbook:
            return False
        # Semicolons part the cells where commas are decimal marks, and 950 beside 1.216 suggests 1216.
        is_suspect = self.separator == ";" or (self.separator != "," and bool(_HUNDREDS.search(column)))
        return "," in self.marks or is_suspect
