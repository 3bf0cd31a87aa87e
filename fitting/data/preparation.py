"""From raw rows to clean ones: in order, about their peak, and without what is not a measurement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fitting.data import cleaning
from fitting.data.batch import Raw
from fitting.data.inputs import MIN_ANGLES, inside_window
from fitting.data.outliers import outliers, spikes
from jaxpattern.io.cut import NO_FIELD_DB
from jaxpattern.measure import Rows
from jaxpattern.measure.rows import backend, take


class Samples(NamedTuple):
    """The points of a cut that were kept, in order, and unwrapped so that the seam is 180° from the peak.

    `weights` multiply the squared residuals, and their mean is 1.
    """

    angles: np.ndarray
    gain_db: np.ndarray
    notes: list[str]
    weights: np.ndarray

    def __repr__(self) -> str:
        return f"<Samples: {self.angles.size} points from {self.angles.min():g}° to {self.angles.max():g}°>"


@dataclass
class Cleaned:
    """Clean rows. `ignored` counts the points left out, by reason, and `errors` says why a row failed.

    A clipped peak is not among the points. `clipped` has its angles, and guesses at its levels.
    """

    rows: Rows
    errors: dict[int, str]
    ignored: dict[str, np.ndarray] = field(default_factory=dict)
    clipped: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def drop(self, unwanted: np.ndarray, reason: str = "") -> None:
        """Leave points out, and fail the rows that then hold no shape."""
        unwanted = unwanted & (self.rows.weights > 0)
        if unwanted.any():
            self.rows = compacted(self.rows, (self.rows.weights > 0) & ~unwanted)
            if reason:
                self.ignored[reason] = np.count_nonzero(unwanted, axis=1)
                self.require_a_shape(f" but for those {reason}", self.ignored[reason] > 0)

    def require_a_shape(self, when: str, among: Any = True) -> None:
        angles, levels = self.rows[:2]
        counts = np.count_nonzero(angles[:, 1:] != angles[:, :-1], axis=1) + (self.rows.sizes > 0)
        for row in np.flatnonzero(((counts < MIN_ANGLES) | (np.ptp(levels, axis=1) < 1e-6)) & among).tolist():
            few = f"too few points{when}: {counts[row]} distinct angles, and a fit needs {MIN_ANGLES}"
            flat = f"the data are flat at {levels[row, 0]:zg} dB{when}: there is no main lobe to fit"
            self.errors.setdefault(row, few if counts[row] < MIN_ANGLES else flat)


def clean(raw: Raw, window: Any, axis: float | None) -> Cleaned:
    """Drop what is not a measurement, and centre each row's turn on `axis`, or else on its peak."""
    is_kept = is_finite = np.isfinite(raw.angles + raw.gain_db) & (
        np.arange(raw.angles.shape[1]) < raw.sizes[:, None]
    )
    lost = raw.sizes - np.count_nonzero(is_finite, axis=1)
    if raw.weights is not None:
        is_kept = is_kept & (raw.weights > 0)
    if window is not None:
        is_kept = is_kept & inside_window(np.where(is_finite, raw.angles, 0), window)
    rows = Rows(raw.angles, raw.gain_db, is_kept * 1.0 if raw.weights is None else raw.weights, raw.sizes)
    cleaned = Cleaned(in_order(compacted(rows, is_kept)), dict(raw.errors), {"NaN or infinite": lost})
    cleaned.require_a_shape("" if window is None else " inside the window")
    cleaned.drop(cleaning.sentinels(*cleaned.rows[:2]), "taken for sentinels")
    cleaned.drop(cleaned.rows.gain_db <= NO_FIELD_DB, "without any gain, which has no level in dB")
    cleaned.drop(cleaning.padding(cleaned.rows), "taken for constant padding")
    cleaned.drop(spikes(cleaned.rows), "taken for isolated spikes")
    cleaned.rows = unwrapped(cleaned.rows, trusted(cleaned.rows) if raw.weights is not None else None, axis)
    cleaned.rows = normalised(cleaned.rows) if raw.weights is not None else cleaned.rows
    cleaned.drop(outliers(cleaned.rows), "taken for outliers")

    rows, peaks = cleaned.rows, cleaning.clipped_peaks(cleaned.rows)
    if peaks:
        is_clipped = np.zeros(rows.angles.shape, bool)
        for row, (inside, guesses) in peaks.items():
            is_clipped[row] = rows.gain_db[row] == rows.gain_db[row].max()
            is_clipped[row, inside] = True
            cleaned.clipped[row] = rows.angles[row, inside], guesses
        cleaned.drop(is_clipped, "taken for a clipped peak")
    return cleaned


def compacted(rows: Rows, is_kept: Any) -> Rows:
    """Only these points, moved to the front of their rows."""
    xp = backend(*rows, is_kept)
    sizes, places = xp.count_nonzero(is_kept, axis=1), xp.arange(is_kept.shape[1])
    is_real = places < sizes[:, None]

    def moved(rows: Rows, is_kept: Any) -> list[Any]:
        order = take(xp.argsort(~is_kept, axis=1, stable=True), xp.minimum(places, rows.sizes[:, None] - 1))
        # A row with no point left holds zeros, so that no later step meets NaN.
        return [take(xp.where(is_kept, column, 0), order) for column in rows[:3]]

    is_changed = (
        True if xp is not np else (is_kept != is_real).any(axis=1) | (sizes != rows.sizes) | (sizes == 0)
    )
    rows = _where_needed(is_changed, moved, rows._replace(sizes=sizes), is_kept)
    return rows._replace(weights=rows.weights * is_real)


def in_order(rows: Rows) -> Rows:
    """Each row sorted by angle."""
    xp = backend(*rows)

    def ordered(rows: Rows) -> list[Any]:
        order = xp.argsort(xp.where(rows.weights > 0, rows.angles, xp.inf), axis=1, stable=True)
        order = take(order, xp.minimum(xp.arange(order.shape[1]), rows.sizes[:, None] - 1))
        return [
            take(rows.angles, order),
            take(rows.gain_db, order),
            take(rows.weights, order) * (rows.weights > 0),
        ]

    return _where_needed((rows.angles[:, 1:] < rows.angles[:, :-1]).any(axis=1), ordered, rows)


def _where_needed(is_needed: Any, change: Callable[..., list[Any]], rows: Rows, *more: Any) -> Rows:
    """The rows after a change that most of them do not need. Under JAX, all of them get it."""
    if backend(*rows) is not np:
        return Rows(*change(rows, *more), rows.sizes)  # type: ignore[call-arg]
    if not is_needed.any():
        return rows
    columns = [column.copy() for column in rows[:3]]
    changed = change(Rows(*(column[is_needed] for column in rows)), *(a[is_needed] for a in more))
    for column, part in zip(columns, changed, strict=True):
        column[is_needed] = part
    return Rows(*columns, rows.sizes)  # type: ignore[call-arg]


def normalised(rows: Rows) -> Rows:
    """With a mean weight of 1 in each row."""
    total = rows.weights.sum(axis=1, keepdims=True)
    return rows._replace(weights=rows.weights * rows.sizes[:, None] / (total + (total == 0)))


def trusted(rows: Rows) -> Any:
    """Which points show the lobes: not those with 20 times the usual σ, or 5 times a neighbour's."""
    xp, weights = backend(*rows), rows.weights
    usual = take(xp.sort(weights, axis=1), weights.shape[1] - 1 - rows.sizes // 4)[:, None]
    wide = xp.pad(weights, ((0, 0), (2, 2)))
    nearby = xp.maximum(xp.maximum(wide[:, :-4], wide[:, 1:-3]), xp.maximum(wide[:, 3:-1], wide[:, 4:]))
    return (weights > 0) & (weights >= xp.maximum(usual / 20**2, nearby / 5**2))


def unwrapped(rows: Rows, is_trusted: Any, axis: Any) -> Rows:
    """Each row within 180° of `axis`, or else of its peak. Of equal peaks, the nearest to 0° counts."""
    xp = backend(*rows)

    def turned(rows: Rows, is_trusted: Any) -> list[Any]:
        centre = axis
        if centre is None:
            levels = xp.where(is_trusted, rows.gain_db, -xp.inf)
            turns = rows.angles - 360 * xp.ceil((rows.angles - 180) / 360)
            is_top = levels == levels.max(axis=1, keepdims=True)
            centre = take(turns, xp.argmin(xp.where(is_top, xp.abs(turns), 999), axis=1))[:, None]
        return list(
            in_order(rows._replace(angles=rows.angles - 360 * xp.floor((rows.angles - centre + 180) / 360)))[
                :3
            ]
        )

    reach = 90 if axis is None else 180
    is_wide = (xp.abs(rows.angles[:, [0, -1]] - (0 if axis is None else axis)) >= reach).any(axis=1)
    return _where_needed(is_wide, turned, rows, rows.weights > 0 if is_trusted is None else is_trusted)
