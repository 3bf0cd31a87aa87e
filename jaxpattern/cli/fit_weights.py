"""A table's column of errors or weights, lined up with the points that were read from that table."""

from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.io import Cut, Raster
from jaxpattern.io.cut import wrap
from jaxpattern.io.records import Records, read_records


def read_column(path: Path, column: str, data: Cut | Raster, sheet: Any) -> np.ndarray:
    """The column's value for each point. The reader sorts and drops rows, so they are matched by angle."""
    records = read_records(path, sheet=sheet)
    values = records.numbers(_find(records, column))
    wanted = _keys([data.angles] if isinstance(data, Cut) else [data.azimuth, data.elevation])
    for angles in permutations(_angle_columns(records), 1 if isinstance(data, Cut) else 2):
        keys = _keys(list(angles))
        rows = np.flatnonzero(np.isin(keys, wanted))
        if rows.size == wanted.size and np.isin(wanted, keys).all():
            # Both sorts are stable, so repeated angles keep the file's order.
            matched = np.empty_like(rows)
            matched[np.argsort(wanted, kind="stable")] = rows[np.argsort(keys[rows], kind="stable")]
            if (empty := matched[np.isnan(values[matched])]).size:
                raise ValueError(f"{path}, line {records.lines[empty.min()]}: column {column!r} is empty")
            return values[matched]
    raise ValueError(
        f"{path}: cannot tell which rows of column {column!r} belong to the points that were read. "
        "Keep one cut in the table, and remove the rows that have no level"
    )


def _find(records: Records, column: str) -> int:
    names = [name.casefold() for name in records.names]
    if column.casefold() in names:
        return names.index(column.casefold())
    if column.isdecimal() and int(column) < len(names):
        return int(column)
    raise ValueError(f"{records.file} has no column {column!r}: choose from {', '.join(records.names)}")


def _angle_columns(records: Records) -> Iterator[np.ndarray]:
    """Each column of numbers, taken as degrees and as radians."""
    for index in range(len(records.names)):
        try:
            values = records.numbers(index)
        except ValueError:
            continue
        yield from (values, np.degrees(values))


def _keys(angles: list[np.ndarray]) -> np.ndarray:
    """One number for each direction. The odd offset keeps round angles off the edges of the rounding."""
    first, *second = (np.floor(wrap(column) * 1e7 + 0.37) for column in angles)
    return first + 1j * (second[0] if second else 0)
