"""Turn raw arrays into clean, sorted samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitting import cleaning

MIN_ANGLES = 7


class Samples(NamedTuple):
    """A cut, sorted by angle and unwrapped so that its peak is at least 180° from the seam.

    ``weights`` multiply the squared residuals, and their mean is 1.
    ``restored`` holds the angles of a clipped peak, which is not among the points, and guesses at its levels.
    """

    angles: np.ndarray
    gain_db: np.ndarray
    notes: list[str]
    weights: np.ndarray
    restored: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def trusted(self) -> np.ndarray:
        """Which points show the lobes: not those with 20 times the usual σ, or 5 times a neighbour's."""
        best_nearby = sliding_window_view(np.pad(self.weights, 2), 5).max(axis=1)
        return self.weights >= np.maximum(np.percentile(self.weights, 75) / 20**2, best_nearby / 5**2)

    @property
    def spread(self) -> np.ndarray:
        """Each point's σ over the median σ, and at least 1."""
        return np.sqrt(np.maximum(np.median(self.weights) / self.weights, 1))

    def only(self, kept: np.ndarray, reason: str = "") -> "Samples":
        """The points that a mask or an index selects, with a note on the rest if there is a ``reason``."""
        weights = self.weights[kept]
        lost = self.angles.size - weights.size
        note = f"Ignored {lost} point{'s' * (lost > 1)}: {reason}."
        notes = [*self.notes, note] if lost and reason else self.notes
        scale = weights.mean() if weights.size else 1
        return self._replace(
            angles=self.angles[kept], gain_db=self.gain_db[kept], notes=notes, weights=weights / scale
        )


def prepare(
    angles: Any,
    gain_db: Any,
    pointing: float | None = None,
    *,
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    keep_floor: bool = False,
) -> Samples:
    """Drop what is not a measurement, and centre the turn on ``pointing``, or else on the peak.

    ``keep_floor`` keeps a constant lowest level, for a model that has one.
    """
    angles, gain_db = as_vectors(angles, gain_db)
    finite = np.isfinite(angles) & np.isfinite(gain_db)
    samples = Samples(angles, gain_db, [], point_weights(weights, sigma, finite))
    samples = samples.only(finite, "NaN or infinite")
    samples = samples.only(samples.weights > 0)
    if window is not None:
        samples = samples.only(inside_window(samples.angles, window))
    samples = samples.only(np.lexsort((samples.gain_db, samples.angles)))
    _require_a_shape(samples, "" if window is None else " inside the window")

    samples = _without(samples, cleaning.sentinels(samples.angles, samples.gain_db), "sentinels")
    is_floor = keep_floor & (samples.gain_db == samples.gain_db.min())
    filler = cleaning.padding(samples.angles, samples.gain_db)
    samples = _without(samples, filler & ~is_floor, "constant padding")
    samples = _without(samples, cleaning.spikes(samples.angles, samples.gain_db), "isolated spikes")

    centre = _peak_angle(samples) if pointing is None else pointing
    samples = samples._replace(angles=samples.angles - 360 * np.floor((samples.angles - centre + 180) / 360))
    samples = samples.only(np.argsort(samples.angles, kind="stable"))
    samples = _without(
        samples, cleaning.outliers(samples.angles, samples.gain_db, samples.spread), "outliers"
    )
    return _without_clipping(samples)


def _peak_angle(samples: Samples) -> float:
    """Where the data are highest, within ±180°. Of equal peaks, the nearest to 0° counts."""
    levels = np.where(samples.trusted, samples.gain_db, -np.inf)
    angles = samples.angles[levels == levels.max()]
    return min(angles - 360 * np.ceil((angles - 180) / 360), key=abs)


def _without(samples: Samples, unwanted: np.ndarray, kind: str) -> Samples:
    samples = samples.only(~unwanted, f"taken for {kind}")
    _require_a_shape(samples, f" without {kind}")
    return samples


def _without_clipping(samples: Samples) -> Samples:
    clipped = cleaning.clipped_peak(samples.angles, samples.gain_db)
    if clipped is None:
        return samples
    inside, guesses = clipped
    level = samples.gain_db.max()
    unwanted = samples.gain_db == level
    unwanted[inside] = True
    samples = samples._replace(restored=(samples.angles[inside], guesses))
    return _without(samples, unwanted, f"a peak clipped at {level:g} dB")


def point_weights(weights: Any, sigma: Any, finite: np.ndarray) -> np.ndarray:
    """A checked weight for each point. Those of points that are not ``finite`` are ignored."""
    if weights is not None and sigma is not None:
        raise ValueError("give either weights or sigma, not both: weights are 1/sigma²")
    if weights is None and sigma is None:
        return np.ones(finite.size)
    name = "weights" if sigma is None else "sigma"
    values = as_vector(name, weights if sigma is None else sigma)
    if values.size not in (1, finite.size):
        raise ValueError(f"{name} has {values.size} values for {finite.size} points: give one for each")
    values = np.where(finite, values, values[0] if values.size == 1 else 1.0)
    allowed = (values >= 0) & (values < np.inf) if sigma is None else values > 0
    if not allowed.all():
        rule = "weights are finite and not negative" if sigma is None else "sigma is positive, in dB"
        index = np.argmin(allowed)
        raise ValueError(f"{name}={values[index]:g} at point {index} is out of range: {rule}")
    values = values if sigma is None else values**-2.0
    if not values[finite].any():
        raise ValueError(f"{name} leaves no point with any weight")
    return values


def inside_window(angles: np.ndarray, window: Any) -> np.ndarray:
    """Which angles lie in a window, counted upward from its first limit, so that it may cross the seam."""
    limits = as_vector("window", window)
    if limits.size != 2 or np.isnan(limits).any() or limits[0] == limits[1]:
        raise ValueError(f"window={window!r} is not two different angles, such as (-10, 10)")
    low, high = limits
    if np.isinf(limits).any() or high - low >= 360:
        return (angles >= low) & (angles <= high)
    if 0 < low - high <= 180:
        raise ValueError(f"window={window!r} is reversed: give the lower angle first")
    return (angles - low + 1e-9) % 360 <= (high - low) % 360 + 2e-9


def from_cut(angles: Any, gain_db: Any) -> tuple[Any, Any]:
    """The angles and levels of a cut that was passed alone, or else the two as they were passed."""
    if isinstance(gain_db, str):
        raise ValueError(
            f"gain_db={gain_db!r} is no list of levels: name an option, as in model= or envelope="
        )
    if hasattr(angles, "gain_db") == (gain_db is not None):
        raise ValueError("pass either a cut from read_cut, or both angles and gain_db")
    return (angles.angles, angles.gain_db) if gain_db is None else (angles, gain_db)


def as_vectors(angles: Any, gain_db: Any) -> tuple[np.ndarray, np.ndarray]:
    """Angles and levels as two float vectors of one length, with at least one finite point."""
    angles, gain_db = as_vector("angles", angles), as_vector("gain_db", gain_db)
    if angles.size != gain_db.size:
        raise ValueError(f"angles and gain_db differ in length: {angles.size} and {gain_db.size}")
    if angles.size == 0:
        raise ValueError("the cut is empty: it has no points")
    if not np.any(np.isfinite(angles) & np.isfinite(gain_db)):
        raise ValueError("the cut has no finite points: every row holds NaN or infinity")
    return angles, gain_db


def as_vector(name: str, values: Any) -> np.ndarray:
    try:
        array = np.ma.asarray(values)
        if np.iscomplexobj(array):
            raise ValueError("they are complex; for a field, pass 20*log10(abs(field))")
        vector = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be real numbers: {error}") from None
    if vector.squeeze().ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {vector.shape}: pass one cut")
    return vector.ravel()


def _require_a_shape(samples: Samples, when: str) -> None:
    count = np.unique(samples.angles).size
    if count < MIN_ANGLES:
        raise ValueError(f"too few points{when}: {count} distinct angles, and a fit needs {MIN_ANGLES}")
    if np.ptp(samples.gain_db) < 1e-6:
        raise ValueError(
            f"the data are flat at {samples.gain_db[0]:zg} dB{when}: there is no main lobe to fit"
        )
