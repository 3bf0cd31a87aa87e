"""A warning's stable code, and the same advice in the words of the shell."""

import re
from collections.abc import Iterable

from jaxpattern.io.notes import Note

# What Python's users are told, and what stands for it in a command.
_SHELL = {
    r"fit_mask\(form=\"piecewise\"\)": "--mask peak --form piecewise",
    r"\bfit_mask\b": "--mask",
    r"\b(jp|jaxpattern)\.tabulated\b": "the table itself",
    r"fixed=\{\"(\w+)\": ([^}]+)\}": r"--fix \1=\2",
    r"\belevation_deg=$": "--at-elevation",
    r"\belevation_deg=": "--at-elevation ",
    r"\b(segments|bootstrap|coverage|seed)=(?=[-\d])": r"--\1 ",
    r"\bmodel=\"(\w+)\"": r"--model \1",
    r"\b(model|gain|window)=(?=[ ,.]|$)": r"--\1",
    r"\bFor one cut use fit\b": "For one cut leave out --raster",
}


class FitWarning(str):
    """The text of a warning. Its `code` names the kind, and stays the same when the wording changes."""

    __slots__ = ("code",)
    code: str

    def __new__(cls, text: str, code: str = "") -> "FitWarning":
        warning = super().__new__(cls, text)
        warning.code = code
        return warning


def codes(warnings: Iterable[str]) -> list[str]:
    """The code of each warning. That of a reader's note names its kind."""
    return [
        f"reading-{text.kind}" if isinstance(text, Note) else getattr(text, "code", "") for text in warnings
    ]


def in_shell_words(text: str) -> str:
    """A verdict, a warning or an error, with the command's options in place of Python's names.

    >>> in_shell_words('Use fit_mask, or pass fixed={"pointing": 3}.')
    'Use --mask, or pass --fix pointing=3.'
    """
    for python, shell in _SHELL.items():
        text = re.sub(python, shell, text)
    return text
