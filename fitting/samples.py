"""Turn raw arrays into clean, sorted samples."""

from typing import Any, NamedTuple

import numpy as np

MIN_ANGLES = 7
_LARGEST_ANGLE = 720.0
_LARGEST_LEVEL = 900.0


class Samples(NamedTuple):
    """A cut, sorted by angle and unwrapped so that its peak is at least 180° from the seam."""

    angles: np.ndarray
    gain_db: np.ndarray
    notes: list[str]


def prepare(angles: Any, gain_db: Any, pointing: float | None) -> Samples:
    """Drop what is not a measurement, and centre the turn on ``pointing``, or else on the peak."""
    angles, gain_db = _as_vector("angles", angles), _as_vector("gain_db", gain_db)
    if angles.size != gain_db.size:
        raise ValueError(f"angles and gain_db differ in length: {angles.size} and {gain_db.size}")
    if angles.size == 0:
        raise ValueError("the cut is empty: there are no points to fit")
    finite = np.isfinite(angles) & np.isfinite(gain_db)
    if not finite.any():
        raise ValueError("the cut has no finite points: every row holds NaN or infinity")
    notes = [] if finite.all() else [f"Ignored {np.sum(~finite)} points that are NaN or infinite."]
    order = np.flatnonzero(finite)[np.lexsort((gain_db[finite], angles[finite]))]
    angles, gain_db = angles[order], gain_db[order]
    _require_a_shape(angles, gain_db)

    for find, kind in ((_fillers, "sentinels or constant padding"), (_spikes, "isolated spikes")):
        unwanted = find(angles, gain_db)
        if unwanted.any():
            angles, gain_db = angles[~unwanted], gain_db[~unwanted]
            notes.append(f"Ignored {unwanted.sum()} points that look like {kind}.")
            _require_a_shape(angles, gain_db, f" once {kind} are left out")

    centre = angles[np.argmax(gain_db)] if pointing is None else pointing
    if pointing is None and centre > 180 and np.any(np.abs(angles - (centre - 360)) < 10):
        centre -= 360  # A beam on the seam of 0 to 360° points near 0.
    angles = angles - 360 * np.floor((angles - centre + 180) / 360)
    order = np.argsort(angles, kind="stable")
    return Samples(angles[order], gain_db[order], notes)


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


def _require_a_shape(angles: np.ndarray, gain_db: np.ndarray, when: str = "") -> None:
    count = np.unique(angles).size
    if count < MIN_ANGLES:
        raise ValueError(f"too few points{when}: {count} distinct angles, and a fit needs {MIN_ANGLES}")
    if np.ptp(gain_db) < 1e-6:
        raise ValueError(f"the data are flat at {gain_db[0]:g} dB{when}: there is no main lobe to fit")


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
