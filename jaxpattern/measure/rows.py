"""Cuts as the rows of one array, and the operations on them that work alike in NumPy and in JAX."""

from typing import Any, NamedTuple

import numpy as np

NEPERS_PER_DB = float(np.log(10) / 20)
HALF_POWER_DB = float(10 * np.log10(2))
_NUMPYS = (np.ndarray, np.generic)


class Rows(NamedTuple):
    """Cuts in order of angle. The first `sizes` points of each row are real.

    The rest is padding, which repeats the last point with a weight of 0. A weight is 1/σ², on any scale.
    """

    angles: Any
    gain_db: Any
    weights: Any
    sizes: Any

    @classmethod
    def of(cls, angles: np.ndarray, gain_db: np.ndarray) -> "Rows":
        """One cut, whose angles ascend."""
        return cls(angles[None], gain_db[None], np.ones((1, angles.size)), np.array([angles.size]))


def backend(*arrays: Any) -> Any:
    """jax.numpy if any of the arrays is JAX's, and else NumPy."""
    for array in arrays:
        if not isinstance(array, _NUMPYS) and hasattr(array, "__array_namespace__"):
            return array.__array_namespace__()
    return np


def take(values: Any, indices: Any) -> Any:
    """Each row's values at its own index, or row of indices, which are clipped to the row."""
    xp = backend(values, indices)
    starts = xp.arange(0, values.size, values.shape[1]).reshape(-1, *[1] * (indices.ndim - 1))
    return xp.take(values, starts + xp.minimum(xp.maximum(indices, 0), values.shape[1] - 1), mode="clip")


def spanned(is_needed: Any) -> slice:
    """The columns from the first to the last that any row needs. Under JAX, that has to be all of them."""
    if backend(is_needed) is not np or not (columns := np.flatnonzero(is_needed.any(axis=0))).size:
        return slice(0, None)
    return slice(int(columns[0]), int(columns[-1]) + 1)


def running_total(values: Any) -> Any:
    """The sum of the values before each index, up to and including the row's length."""
    return backend(values).cumulative_sum(values, axis=1, include_initial=True)


def even_cells(first: Any, end: Any, count: int) -> Any:
    """The `count` + 1 indices that cut each row's range into equal cells, of which some may be empty."""
    # Rounding to the nearest keeps an odd number of cells symmetric.
    return first[:, None] + (2 * (end - first)[:, None] * backend(first, end).arange(count + 1) + count) // (
        2 * count
    )


def cell_sums(totals: Any, cells: Any) -> Any:
    """The sum in each cell, from a `running_total`."""
    ends = take(totals, cells)
    return ends[:, 1:] - ends[:, :-1]


def divide(numerator: Any, denominator: Any) -> Any:
    """The quotient, or the numerator where the denominator is 0, so that no gradient is NaN."""
    return numerator / backend(denominator).where(denominator == 0, 1, denominator)


def power_of(level_db: Any) -> Any:
    """From dB to a ratio of powers."""
    return backend(level_db).exp(2 * NEPERS_PER_DB * level_db)


def decibels(power: Any) -> Any:
    """From a ratio of powers to dB, with a lower limit of −300 dB."""
    xp = backend(power)
    return xp.log(xp.maximum(power, 1e-30)) / (2 * NEPERS_PER_DB)
