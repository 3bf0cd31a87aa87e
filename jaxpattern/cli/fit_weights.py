"""A column or variable of errors or weights, lined up with the points that were read from its file."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.io import Cut, Raster
from jaxpattern.io.reading.arrays.containers import find_container
from jaxpattern.io.reading.arrays.reader import read_variable
from jaxpattern.io.reading.records import Records, read_records
from jaxpattern.io.reading.source import Source


def read_column(path: Path, column: str, data: Cut | Raster, sheet: Any) -> np.ndarray:
    """The column's value for each point. The reader sorts and drops rows, so they are matched by line."""
    if data.lines is None:
        raise ValueError(f"{path}: column {column!r} needs a table with a row for each point that is fitted")
    if container := find_container(path):
        values = read_variable(Source(str(path)), container, column)
        row_word, lines = "sample", np.arange(1, values.size + 1)
    else:
        records = read_records(path, sheet=sheet)
        row_word, lines, values = "line", records.lines, records.numbers(_find(records, column))
    values = np.append(values, np.nan)
    rows = np.where(np.isin(data.lines, lines), np.searchsorted(lines, data.lines), -1)
    if (empty := data.lines[np.isnan(values[rows])]).size:
        raise ValueError(f"{path}, {row_word} {empty.min()}: column {column!r} has no value")
    return values[rows]


def _find(records: Records, column: str) -> int:
    names = [name.casefold() for name in records.names]
    if column.casefold() in names:
        return names.index(column.casefold())
    if column.isdecimal() and int(column) < len(names):
        return int(column)
    raise ValueError(f"{records.file} has no column {column!r}: choose from {', '.join(records.names)}")
