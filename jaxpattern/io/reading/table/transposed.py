"""A cut that was saved along rows: the angles on one line and the levels on the next."""

from itertools import islice, zip_longest

import numpy as np

from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table.trace import MIN_CUT_ROWS
from jaxpattern.io.reading.text import cells

_MAX_LINES = 40
_MAX_TRACES = 3  # More make a matrix.
_MIN_SAMPLES = 10


def turn_upright(source: Source) -> None:
    """Make such rows the source's columns."""
    lines = list(islice(source.lines(), _MAX_LINES + 1))
    if len(lines) > _MAX_LINES:
        return
    separator = cells.find_separator([text[:2000] for _, text in lines])
    split = {line: cells.split(text, separator) for line, text in lines}
    counts = {line: np.isfinite(cells.readings(row)).sum() for line, row in split.items()}
    rows = [split[line] for line, count in counts.items() if count >= _MIN_SAMPLES]
    short = sum(1 < count < _MIN_SAMPLES for count in counts.values())
    if not 2 <= len(rows) <= _MAX_TRACES or short >= MIN_CUT_ROWS:
        return
    source.note_dropped([line for line, count in counts.items() if count < _MIN_SAMPLES], "no row of samples")
    source.note("The samples run along the rows: read each row as a column, and each column as a line.")
    source.fill("".join("\t".join(row) + "\n" for row in zip_longest(*rows, fillvalue="")).encode())
