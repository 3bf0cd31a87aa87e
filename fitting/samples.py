"""Turn raw arrays into clean, sorted samples."""

from typing import Any, NamedTuple

import numpy as np

MIN_ANGLES = 7
_LARGEST_ANGLE = 720.0
_LARGEST_LEVEL = 900.0


class Samples(NamedTuple):
    """A cut, sorted by angle and unwrapped so that its peak is at least 180° from the seam.

    ``weights`` multiply the squared residuals, and their mean is 1.
    """

    angles: np.ndarray
    gain_db: np.ndarray
    notes: list[str]
    weights: np.ndarray

    def only(self, kept: np.ndarray, reason: str = "") -> "Samples":
        """The points that a mask or an index selects, with a note on the rest if there is a ``reason``."""
        weights = self.weights[kept]
        lost = self.angles.size - weights.size
        notes = [*self.notes, f"Ignored {lost} points {reason}."] if lost and reason else self.notes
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
) -> Samples:
    """Drop what is not a measurement, and centre the turn on ``pointing``, or else on the peak."""
    angles, gain_db = _as_vector("angles", angles), _as_vector("gain_db", gain_db)
    if angles.size != gain_db.size:
        raise ValueError(f"angles and gain_db differ in length: {angles.size} and {gain_db.size}")
    if angles.size == 0:
        raise ValueError("the cut is empty: there are no points to fit")
    finite = np.isfinite(angles) & np.isfinite(gain_db)
    if not finite.any():
        raise ValueError("the cut has no finite points: every row holds NaN or infinity")
    samples = Samples(angles, gain_db, [], _weights(weights, sigma, finite))
    samples = samples.only(finite, "that are NaN or infinite")
    samples = samples.only(samples.weights > 0)
    if window is not None:
        samples = samples.only(_inside(samples.angles, window))
    samples = samples.only(np.lexsort((samples.gain_db, samples.angles)))
    _require_a_shape(samples, "" if window is None else " inside the window")

    for find, kind in ((_fillers, "sentinels or constant padding"), (_spikes, "isolated spikes")):
        samples = samples.only(~find(samples.angles, samples.gain_db), f"that look like {kind}")
        _require_a_shape(samples, f" once {kind} are left out")

    centre = samples.angles[np.argmax(samples.gain_db)] if pointing is None else pointing
    if pointing is None:
        centre -= 360 * np.ceil((centre - 180) / 360)
    samples = samples._replace(angles=samples.angles - 360 * np.floor((samples.angles - centre + 180) / 360))
    return samples.only(np.argsort(samples.angles, kind="stable"))


def _weights(weights: Any, sigma: Any, finite: np.ndarray) -> np.ndarray:
    if weights is not None and sigma is not None:
        raise ValueError("give either weights or sigma, not both: weights are 1/sigma²")
    if weights is None and sigma is None:
        return np.ones(finite.size)
    name = "weights" if sigma is None else "sigma"
    values = _as_vector(name, weights if sigma is None else sigma)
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


def _inside(angles: np.ndarray, window: Any) -> np.ndarray:
    """Which angles lie in a window, counted upward from its first limit, so that it may cross the seam."""
    limits = _as_vector("window", window)
    if limits.size != 2 or np.isnan(limits).any() or limits[0] == limits[1]:
        raise ValueError(f"window={window!r} is not two different angles, such as (-10, 10)")
    low, high = limits
    if np.isinf(limits).any() or high - low >= 360:
        return (angles >= low) & (angles <= high)
    if low - high > 0 and low - high <= 180:
        raise ValueError(f"window={window!r} is reversed: give the lower angle first")
    return (angles - low + 1e-9) % 360 <= (high - low) % 360 + 2e-9


def _as_vector(name: str, values: Any) -> np.ndarray:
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
            f"the data are flat at {samples.gain_db[0]:g} dB{when}: there is no main lobe to fit"
        )


def _fillers(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Impossible values, a repeated lowest level, and constant runs that step away from either end."""
    impossible = np.abs(gain_db) > _LARGEST_LEVEL
    filler = impossible | (np.abs(angles) > _LARGEST_ANGLE)
    if filler.all():
        return filler
    # A symmetric cut meets its lowest level twice, or four times over a full turn.
    lowest = gain_db == gain_db[~impossible].min()
    if np.unique(angles[lowest]).size > 4:
        filler |= lowest
    for direction in (1, -1):
        levels = gain_db[::direction]
        run = np.argmax(levels != levels[0])
        if (
            run >= 2
            and abs(levels[run] - levels[0]) > 3
            and angles[::direction][run - 1] != angles[::direction][0]
        ):
            filler[::direction][:run] = True
    return filler


def _spikes(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Single points that would pass for the peak, or that drop out of the main lobe."""
    before, after = np.r_[gain_db[1], gain_db[:-1]], np.r_[gain_db[1:], gain_db[-2]]
    high, low = np.maximum(before, after), np.minimum(before, after)
    top = np.median([before, gain_db, after], axis=0).max()
    # A coarsely sampled beam also stands above its neighbours, but then those are the next highest points.
    rises = (gain_db > top - 6) & (gain_db > high + 10) & (high < top - 10)
    on_smooth_lobe = (low > top - 6) & (high - low < 2) & (np.sum(gain_db > top - 3) >= 8)
    return rises | (on_smooth_lobe & (np.abs(gain_db - (high + low) / 2) > 6))
