"""Angles and levels on their way to becoming a cut, each with its line number."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats, Mask, wrap
from jaxpattern.io.reading.source import Source

MIN_ROWS = 3
MIN_CUT_ROWS = 5  # to count as one of several cuts in a table


@dataclass
class Trace:
    source: Source
    lines: NDArray[np.int64]
    angles: Floats
    levels: Floats
    others: Floats | None = None  # a raster's second angle

    def keep(self, rows: Mask | NDArray[np.intp]) -> None:
        self.lines, self.angles, self.levels = self.lines[rows], self.angles[rows], self.levels[rows]
        self.others = None if self.others is None else self.others[rows]

    def swap_angles(self) -> None:
        assert self.others is not None
        self.angles, self.others = self.others, self.angles

    def drop(self, rows: Mask, reason: str) -> None:
        """Remove rows and report them, or stop if too few would be left."""
        if not rows.any():
            return
        if np.count_nonzero(~rows) < MIN_ROWS:
            raise self.source.error(
                f"fewer than {MIN_ROWS} rows are usable: {reason}",
                "Check the file, or set columns= (--columns) and unit= (--unit)",
                self.lines[rows].min(),
            )
        self.source.note_dropped(self.lines[rows], reason)
        self.keep(~rows)

    def wrap_and_sort(self) -> None:
        if np.abs(self.angles).max() > 180:
            self.source.note("Wrapped the angles to ±180°.")
        self.angles = wrap(self.angles)
        self.keep(np.argsort(self.angles, kind="stable"))
