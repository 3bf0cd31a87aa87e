"""The cuts of a batch, in whatever form they came, and their packing into blocks of one shape."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.batch.kernel import Points
from fitting.cleaning import LARGEST_ANGLE, LARGEST_LEVEL
from fitting.samples import as_vector, inside_window

_SHORTEST = 640
# Smaller blocks pay more for XLA's dispatch, and larger ones leave the processor's cache.
_BLOCK_POINTS = 64 * _SHORTEST
_PADDING_ANGLE = 360.0


class Block(NamedTuple):
    """Some rows, ready for the solver. The last one is repeated to fill the block."""

    indices: np.ndarray
    points: Points
    top_angles: np.ndarray
    top_levels: np.ndarray
    missing: np.ndarray


class Rows:
    """Each of angles, weights and sigma is either shared by all the cuts or has a row for each."""

    def __init__(self, angles: Any, gains_db: Any, weights: Any, sigma: Any, window: Any) -> None:
        if gains_db is None:
            cuts: list[Any] = list(angles) if np.iterable(angles) else [None]
            if not all(hasattr(cut, "gain_db") for cut in cuts):
                raise ValueError("pass either a list of cuts from read_cut, or both angles and gains_db")
            angles, gains_db = [cut.angles for cut in cuts], [cut.gain_db for cut in cuts]
        if weights is not None and sigma is not None:
            raise ValueError("give either weights or sigma, not both: weights are 1/sigma²")
        if window is not None:
            inside_window(np.zeros(1), window)
        self.gains_db, self.window = _indexable(gains_db), window
        if not _has_rows(self.gains_db) and np.size(self.gains_db):
            raise ValueError("gains_db needs a row for each cut: for a single cut, use fit")
        given = {"angles": angles, "weights": weights, "sigma": sigma}
        self.columns = {name: self._column(name, value) for name, value in given.items() if value is not None}

    def __len__(self) -> int:
        return len(self.gains_db)

    def arguments(self, index: int) -> dict[str, Any]:
        """One row, as keywords of :func:`fitting.fit`."""
        row = {name: column[index] for name, column in self.columns.items()}
        return row | {"gain_db": self.gains_db[index], "window": self.window}

    def blocks(self, indices: np.ndarray) -> Iterator[np.ndarray]:
        """Group rows by their padded length, so that a few compilations serve every length."""
        lengths = np.array([_padded_length(self.gains_db[index]) for index in indices])
        for length in np.unique(lengths):
            group, count = indices[lengths == length], max(_BLOCK_POINTS // length, 1)
            for start in range(0, group.size, count):
                yield np.pad(group[start : start + count], (0, max(start + count - group.size, 0)), "edge")

    def pack(self, indices: np.ndarray) -> Block:
        """Put each row in order about its highest point. One that cannot be read is left empty."""
        shape = indices.size, _padded_length(self.gains_db[indices[0]])
        angles, levels, weights = np.zeros((3, *shape))
        for row, index in enumerate(indices):
            try:
                columns = self._read(index)
            except ValueError:
                continue
            size = columns[0].size
            angles[row, :size], levels[row, :size], weights[row, :size] = columns
        missing = np.sum(~np.isfinite(angles + levels), axis=1)
        kept = (np.abs(angles) <= LARGEST_ANGLE) & (np.abs(levels) <= LARGEST_LEVEL)
        # Sentinels and bad weights are for a single fit to explain.
        is_plain = (np.sum(~kept, axis=1) == missing) & np.all(np.isfinite(weights) | ~kept, axis=1)
        kept &= (weights > 0) & is_plain[:, None]
        if self.window is not None:
            kept[kept] = inside_window(angles[kept], self.window)

        rows, top = np.arange(shape[0]), np.argmax(np.where(kept, levels, -np.inf), axis=1)
        top_angles, top_levels = angles[rows, top], levels[rows, top]
        offsets = angles - top_angles[:, None]
        offsets = np.where(kept, offsets - 360 * np.rint(offsets / 360), _PADDING_ANGLE)
        packed = [offsets, np.where(kept, levels - top_levels[:, None], 0), np.where(kept, weights, 0)]
        packed[2] /= np.maximum(packed[2].max(axis=1, keepdims=True), 1e-300)
        if np.any(offsets[:, 1:] < offsets[:, :-1]):
            order = np.argsort(offsets, axis=1, kind="stable")
            packed = [np.take_along_axis(column, order, axis=1) for column in packed]
        return Block(indices, Points(*packed), top_angles, top_levels, missing)  # type: ignore[arg-type]

    def _read(self, index: int) -> tuple[np.ndarray, np.ndarray, Any]:
        """Angles, levels, and what multiplies each residual: NaN where that is out of range."""
        levels = _vector(self.gains_db[index])
        row = {name: _vector(column[index]) for name, column in self.columns.items()}
        if row["angles"].size != levels.size or any(v.size not in (1, levels.size) for v in row.values()):
            raise ValueError("the row's lengths differ")
        if "sigma" in row:
            return row["angles"], levels, 1 / np.where(row["sigma"] > 0, row["sigma"], np.nan)
        return row["angles"], levels, np.sqrt(row["weights"]) if "weights" in row else 1.0

    def _column(self, name: str, values: Any) -> Sequence[Any]:
        values = _indexable(values)
        if not _has_rows(values):
            return [as_vector(name, values)] * len(self)
        if len(values) != len(self):
            raise ValueError(f"{name} has {len(values)} rows and gains_db has {len(self)}: they must match")
        return values


def _indexable(values: Any) -> Any:
    """A list, or a NumPy view: indexing a JAX array is slow, and indexing a data frame gives a column."""
    return values if isinstance(values, list | tuple) else np.atleast_1d(np.asanyarray(values))


def _has_rows(values: Any) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.ndim > 1
    return any(np.iterable(item) and not isinstance(item, str) for item in values)


def _vector(values: Any) -> np.ndarray:
    is_plain = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind == "f"
    return values if is_plain else as_vector("a row", values)


def _padded_length(row: Any) -> int:
    size = (
        row.size if isinstance(row, np.ndarray) else len(row) if isinstance(row, Sequence) else np.size(row)
    )
    return _SHORTEST << (max(size - 1, 0) // _SHORTEST).bit_length()
