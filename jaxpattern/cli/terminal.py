"""A console that shows any text literally, in any encoding."""

import unicodedata

from rich.console import Console

_ASCII_SPELLING = {"±": "+/-", "°": " deg", "θ": "theta", "λ": "lambda", "−": "-", "–": "-", "²": "^2"}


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
