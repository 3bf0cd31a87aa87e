"""The cuts of a batch, in whatever form they came, read a few at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.data.inputs import as_vector, as_vectors, inside_window, point_weights, refuse_both, without_unit
from fitting.data.sky import check_elevation
from jaxpattern.quantities import dimensions


class Raw(NamedTuple):
    """Rows as they were given, each padded with its last point. `weights` is None if none were given.

    A row that could not be read is empty, and has its reason in `errors`.
    """

    angles: np.ndarray
    gain_db: np.ndarray
    weights: np.ndarray | None
    sizes: np.ndarray
    elevations: np.ndarray
    errors: dict[int, str]


class Batch:
    """Each of angles, weights and sigma is either shared by all the cuts or has a row for each."""

    def __init__(
        self, angles: Any, gains_db: Any, weights: Any, sigma: Any, window: Any, elevation_deg: Any = None
    ) -> None:
        planes: Any = None
        if len(named := dimensions(gains_db)) == 2 and named[:1] == dimensions(angles):
            gains_db = gains_db.transpose()
        if gains_db is None:
            cuts: list[Any] = list(angles) if np.iterable(angles) else [None]
            if not all(hasattr(cut, "gain_db") for cut in cuts):
                raise ValueError("pass either a list of cuts from read_cut, or both angles and gains_db")
            angles, gains_db = [cut.angles for cut in cuts], [cut.gain_db for cut in cuts]
            planes = [getattr(cut, "plane", None) for cut in cuts]
            if elevation_deg is None:
                elevation_deg = [getattr(cut, "elevation_deg", None) or 0 for cut in cuts]
        refuse_both(weights, sigma)
        if window is not None:
            inside_window(np.zeros(1), window)
        self.gains_db, self.window = _indexable("gains_db", gains_db), window
        if not _has_rows(self.gains_db) and np.size(self.gains_db):
            raise ValueError("gains_db needs a row for each cut: for a single cut, use fit")
        given = {"angles": angles, "weights": weights, "sigma": sigma}
        self.columns = {name: self._column(name, value) for name, value in given.items() if value is not None}
        self.elevations = check_elevation(elevation_deg, planes or [None] * len(self))
        self.is_azimuth = (self.elevations != 0) | (np.array(planes, object) == "azimuth")

    def __len__(self) -> int:
        return len(self.gains_db)

    def lengths(self, indices: range) -> np.ndarray:
        """How many points each of some rows has."""
        rows = (self.gains_db[index] for index in indices)
        return np.array([len(row) if isinstance(row, Sequence) else np.size(row) for row in rows], int)

    def read(self, indices: np.ndarray) -> Raw:
        """Some rows as one array."""
        rows, errors = [], {}
        for place, index in enumerate(indices.tolist()):
            try:
                rows.append(self._row(index))
            except ValueError as error:
                rows.append((np.empty(0),) * 3)
                errors[place] = str(error)
        sizes, has_weights = np.array([row[0].size for row in rows]), len(self.columns) > 1
        table = np.zeros((2 + has_weights, len(rows), max(sizes.max(), 8)))
        for place, row in enumerate(rows):
            for column, values in zip(table, row, strict=False):
                column[place, : values.size] = values
                column[place, values.size :] = values[-1] if values.size else 0
        return Raw(
            table[0], table[1], table[2] if has_weights else None, sizes, self.elevations[indices], errors
        )

    def _row(self, index: int) -> tuple[np.ndarray, ...]:
        angles, levels = as_vectors(self.columns["angles"][index], self.gains_db[index])
        if len(self.columns) == 1:
            return angles, levels
        weights, sigma = (
            self.columns[name][index] if name in self.columns else None for name in ("weights", "sigma")
        )
        return angles, levels, point_weights(weights, sigma, np.isfinite(angles + levels))

    def _column(self, name: str, values: Any) -> Sequence[Any]:
        values = _indexable(name, values)
        if not _has_rows(values):
            return [as_vector(name, values)] * len(self)
        if len(values) != len(self):
            raise ValueError(f"{name} has {len(values)} rows and gains_db has {len(self)}: they must match")
        return values


def _indexable(name: str, values: Any) -> Any:
    """A list, or a NumPy view: indexing a JAX array is slow, and indexing a data frame gives a column."""
    return (
        values
        if isinstance(values, list | tuple)
        else np.atleast_1d(np.asanyarray(without_unit(name, values)))
    )


def _has_rows(values: Any) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.ndim > 1
    return any(np.iterable(item) and not isinstance(item, str) for item in values)
