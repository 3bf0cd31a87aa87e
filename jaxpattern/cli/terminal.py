"""A console that shows any text literally, in any encoding."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table

_ASCII_SPELLING = {"±": "+/-", "°": " deg", "θ": "theta", "λ": "lambda", "−": "-", "–": "-", "²": "^2"}


class Terminal:
    """Lines and tables on standard output."""

    def __init__(self) -> None:
        self.console = make_console()

    def say(self, text: str, style: str | None = None) -> None:
        """Print one line, which the terminal may wrap."""
        self.console.print(printable(text, self.console.encoding), style=style, soft_wrap=True)

    def tabulate(
        self, headers: Sequence[str], numeric: Collection[str], rows: Iterable[Sequence[str]]
    ) -> None:
        """Print a table, with the `numeric` columns to the right."""
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for header in headers:
            # Folding keeps every digit on a narrow terminal, where rich would cut them off.
            justify: JustifyMethod = "right" if header in numeric else "left"
            table.add_column(printable(header, self.console.encoding), justify=justify, overflow="fold")
        for row in rows:
            table.add_row(*(printable(cell, self.console.encoding) for cell in row))
        self.console.print("", table, "", sep="")


def make_console() -> Console:
    """Markup is off because file names and headers may hold [brackets] and :colons:."""
    return Console(markup=False, emoji=False, highlight=False)


def printable(text: str, encoding: str) -> str:
    """Spell out or escape control characters and whatever the encoding lacks.

    >>> printable("θ3 = 1.4°", "ascii")
    'theta3 = 1.4 deg'
    """
    return "".join(_spell(character, encoding) for character in text)


def _spell(character: str, encoding: str) -> str:
    if unicodedata.category(character) != "Cc" and character.encode(encoding, "ignore"):
        return character
    return _ASCII_SPELLING.get(character, ascii(character)[1:-1])
