"""A file being read: its numbered lines, and what is found out on the way."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.notes import Kind, Note

BLOCK_LINES = 4096
_SCAN_BYTES = 2**22
_LISTED_RUNS = 100


class Source:
    """Lines count from 1. They stay in one UTF-8 buffer, since a string for each costs several times more."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.notes: list[Note] = []
        self.sheets: list[str] = []  # a workbook's
        self.sheet = ""  # the one that was read
        self.prefers_total = False  # of the polarisations, to the first of them
        self.heeded: set[str] = set()  # the options that had an effect
        self.row_word = "line"  # what messages call a row
        self.title = ""
        self.frequencies: list[float] = []
        self.frequency: float | None = None
        self.fill(b"")

    def fill(self, data: bytes | bytearray) -> None:
        """Take the file's text, in which every line ends with a line feed."""
        self._data = data
        codes = np.frombuffer(data, np.uint8)
        scans = range(0, codes.size, _SCAN_BYTES)
        ends = [np.flatnonzero(codes[at : at + _SCAN_BYTES] == ord("\n")) + (at + 1) for at in scans]
        self._starts = np.concatenate([[0], *ends])
        self.end = self._starts.size  # one past the last line

    def line_lengths(self) -> np.ndarray:
        return np.diff(self._starts)

    def text(self, first: int, stop: int) -> str:
        """Lines `first` up to but not including `stop`, each with its line feed."""
        start, end = self._starts[min(first, self.end) - 1], self._starts[min(stop, self.end) - 1]
        return self._data[start:end].decode(errors="replace")

    def line(self, number: int) -> str:
        return self.text(number, number + 1)[:-1]

    def blocks(self, first: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """The text in runs of whole lines, each with the number of its first."""
        stop = self.end if stop is None else min(stop, self.end)
        for start in range(first, stop, BLOCK_LINES):
            yield start, self.text(start, min(start + BLOCK_LINES, stop))

    def lines(self, first: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, with their numbers."""
        for start, text in self.blocks(first, stop):
            yield from ((n, line) for n, line in enumerate(text.split("\n"), start) if line.strip())

    def worded_lines(self) -> Iterator[tuple[int, str]]:
        """The lines that start with anything but a number, stripped, found without visiting the rest."""
        word = rb"[ \t]*+(?![-+]?[.,]?\d|[\s,;]*?\n)"
        if re.match(word, self._data):
            yield 1, self.line(1).strip()
        for match in re.finditer(rb"\n" + word + rb".", self._data):
            number = int(self._starts.searchsorted(match.start() + 1)) + 1
            yield number, self.line(number).strip()

    def error(self, cause: str, remedy: str, line: int | np.integer | None = None) -> PatternFileError:
        if line is not None and self.row_word != "line":
            return PatternFileError(self.name, None, f"at {self.row_word} {line}, {cause}", remedy)
        return PatternFileError(self.name, None if line is None else int(line), cause, remedy)

    def note(self, text: str, kind: Kind = "remark") -> None:
        """Record an assumption once."""
        if (note := Note(text, kind)) not in self.notes:
            self.notes.append(note)

    def warn(self, text: str) -> None:
        """Record something that the user must look at."""
        self.note(text, "warning")

    def note_dropped(self, lines: ArrayLike, reason: str) -> None:
        """Report dropped lines, with consecutive ones as a range."""
        numbers = np.unique(lines)
        if numbers.size:
            breaks = np.diff(numbers) > 1
            runs = zip(numbers[np.r_[True, breaks]], numbers[np.r_[breaks, True]], strict=True)
            shown = [f"{a}-{b}" if b > a else f"{a}" for a, b in islice(runs, _LISTED_RUNS)]
            listed = ", ".join(shown) + (f" and others, {numbers.size:,} in all" if next(runs, None) else "")
            self.note(
                f"Dropped {self.row_word}{'s' if numbers.size > 1 else ''} {listed}: {reason}.", "dropped"
            )
