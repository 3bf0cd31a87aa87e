"""A table's column of errors or weights, lined up with the points that were read from that table."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.io import Cut, Raster
from jaxpattern.io.reading.records import Records, read_records


def read_column(path: Path, column: str, data: Cut | Raster, sheet: Any) -> np.ndarray:
    """The column's value for each point. The reader sorts and drops rows, so they are matched by line."""
    if data.lines is None:
        raise ValueError(f"{path}: column {column!r} needs a table with a row for each point that is fitted")
    records = read_records(path, sheet=sheet)
    values = np.append(records.numbers(_find(records, column)), np.nan)
    rows = np.where(np.isin(data.lines, records.lines), np.searchsorted(records.lines, data.lines), -1)
    if (empty := data.lines[np.isnan(values[rows])]).size:
        raise ValueError(f"{path}, line {empty.min()}: column {column!r} has no value")
    return values[rows]


def _find(records: Records, column: str) -> int:
    names = [name.casefold() for name in records.names]
    if column.casefold() in names:
        return names.index(column.casefold())
    if column.isdecimal() and int(column) < len(names):
        return int(column)
    raise ValueError(f"{records.file} has no column {column!r}: choose from {', '.join(records.names)}")
