"""The tapers that an aperture's fit tries, each as tables over one variable, its *shape*, from 0 to 1.

The shape is the pedestal's share of the field, or else the place of the SLL in a row of Table 3 or 10.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fitting.models.field_tables import SHARES, cubics, landmarks, pedestal_of, share_of, taper_samples
from jaxpattern.measure.rows import backend
from jaxpattern.patterns.families import FAMILIES

# A row's upper limit belongs to the next row, also after rounding to float32.
_ROW_MARGIN_DB = 1e-4


class Taper(NamedTuple):
    """A family with one n, and with a `row` of its pedestal table if the SLL is what is fitted."""

    family: str
    n: float
    row: int | None = None

    @property
    def sll_range(self) -> tuple[float, float]:
        family = FAMILIES[self.family]
        if self.n == 0:
            return family.uniform_sll, family.uniform_sll
        row = family.pedestal_rows[self.row or 0]
        return row.low + _ROW_MARGIN_DB, row.high - _ROW_MARGIN_DB


class Tables(NamedTuple):
    """Columns of all the tapers, one after another. `ridge` ties ln(K/θ3) to the shape.

    `sll` is the curve's own. `tabled_k` and `tabled_sll` come from the `row`, or are NaN without one.
    """

    share: np.ndarray
    half_power_x: np.ndarray
    sll: np.ndarray
    tabled_k: np.ndarray
    tabled_sll: np.ndarray
    ridge: np.ndarray
    cubics: np.ndarray


@lru_cache(maxsize=8)
def tabulate(tapers: tuple[Taper, ...], ridge: str | None, dtype: np.dtype) -> Tables:
    """The tapers' tables. The ridge is the logarithm of the column that it names, or else 0."""
    columns = dict(zip(Tables._fields, np.hstack([_columns(taper) for taper in tapers]), strict=False))
    columns["ridge"] = np.log(columns[ridge]) if ridge else 0 * columns["share"]
    columns["cubics"] = np.vstack([cubics(taper.family, taper.n) for taper in tapers])
    return Tables(**{name: column.astype(dtype) for name, column in columns.items()})


def read(column: Any, taper: Any, shape: Any) -> tuple[Any, Any]:
    """A column's value for a taper's index and a shape, and its slope in the shape."""
    xp, place = backend(column, taper, shape), shape * (SHARES.size - 1)
    step = xp.clip(xp.floor(xp.nan_to_num(place)), 0, SHARES.size - 2)
    index = (taper * SHARES.size + step).astype(np.int32)
    # A cubic through the neighbours has a slope with no steps, which the fit's derivatives need.
    before, low, high, after = (xp.take(column, index + shift, mode="clip") for shift in (-1, 0, 1, 2))
    t, rise = place - step, high - low
    first = xp.where(step == 0, 1.5 * rise - (after - high) / 2, (high - before) / 2)
    second = xp.where(step == SHARES.size - 2, 1.5 * rise - (low - before) / 2, (after - low) / 2)
    square, cube = 3 * rise - 2 * first - second, first + second - 2 * rise
    slope = first + t * (2 * square + 3 * t * cube)
    return low + t * (first + t * (square + t * cube)), slope * (SHARES.size - 1)


def mean_illumination(taper: Taper) -> float:
    return float(taper_samples(taper.family, taper.n).sum())


def pedestal(tables: Tables, tapers: tuple[Taper, ...], taper: Any, shape: Any) -> Any:
    """C for a taper's index and a shape."""
    means = backend(taper, shape).asarray(
        [mean_illumination(each) for each in tapers], dtype=tables.share.dtype
    )
    return pedestal_of(read(tables.share, taper, shape)[0], means[taper.astype(np.int32)])


@lru_cache(maxsize=64)
def _columns(taper: Taper) -> np.ndarray:
    share: Any = SHARES
    k = sll = np.nan * share
    if taper.row is not None:
        family, sll = FAMILIES[taper.family], np.linspace(*taper.sll_range, SHARES.size)
        row = family.pedestal_rows[taper.row] if taper.n else family.uniform_row
        with jax.ensure_compile_time_eval(), jax.enable_x64():
            k, edge = (np.asarray(formula(jnp.asarray(sll))) + 0 * sll for formula in (row.k, row.pedestal))
        share = share_of(edge, mean_illumination(taper))
    return np.array([share, *landmarks(taper.family, taper.n, share), k, sll])
