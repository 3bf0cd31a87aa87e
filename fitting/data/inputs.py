"""Check the arrays that the caller passes."""

import math
from typing import Any

import numpy as np

from fitting.data.cleaning import is_plausible
from jaxpattern.io.cut import Cut, wrap
from jaxpattern.quantities import ANY_DB, magnitude, require_same_labels

MIN_ANGLES = 7
_UNITS = {"gain_db": ANY_DB, "gains_db": ANY_DB, "sigma": "dB", "weights": ""}


def without_unit(name: str, values: Any) -> Any:
    """An argument as plain numbers, whatever its unit. What is not a level or a weight is an angle."""
    return magnitude(name, values, _UNITS.get(name, "deg"))


def refuse_both(weights: Any, sigma: Any) -> None:
    if weights is not None and sigma is not None:
        raise ValueError("give either weights or sigma, not both: weights are 1/sigma²")


def point_weights(weights: Any, sigma: Any, finite: np.ndarray) -> np.ndarray:
    """A checked weight for each point. Those of points that are not `finite` are ignored."""
    refuse_both(weights, sigma)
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


def cut_arguments(cut: Any) -> tuple[Any, Any] | None:
    """A fit's first two arguments, from a cut or a pair of angles and levels. Anything else gives None."""
    if hasattr(cut, "gain_db"):
        return cut, None
    return (cut[0], cut[1]) if isinstance(cut, tuple | list | np.ndarray) and len(cut) == 2 else None


def level_unit(source: Any) -> str:
    """The unit of the levels of a cut or a raster, or "dB" for anything else."""
    return "dBi" if hasattr(source, "gain_db") and getattr(source, "unit", None) == "dBi" else "dB"


def copied_cut(source: Any, angles: np.ndarray, gain_db: np.ndarray) -> Cut:
    """The points for a result to keep, with the plane and the unit of `source` if that is a cut."""
    is_kept = is_plausible(angles, gain_db)
    angles, gain_db = wrap(angles[is_kept]), gain_db[is_kept]
    order = np.argsort(angles, kind="stable")
    return Cut(angles[order], gain_db[order], plane=getattr(source, "plane", None), unit=level_unit(source))


def as_vectors(angles: Any, gain_db: Any) -> tuple[np.ndarray, np.ndarray]:
    """Angles and levels as two float vectors of one length, with at least one finite point."""
    if type(angles) is not np.ndarray:
        require_same_labels({"angles": angles, "gain_db": gain_db})
    angles, gain_db = as_vector("angles", angles), as_vector("gain_db", gain_db)
    if angles.size != gain_db.size:
        raise ValueError(f"angles and gain_db differ in length: {angles.size} and {gain_db.size}")
    if angles.size == 0:
        raise ValueError("the cut is empty: it has no points")
    if not math.isfinite(angles[0] + gain_db[0]) and not np.any(np.isfinite(angles) & np.isfinite(gain_db)):
        raise ValueError("the cut has no finite points: every row holds NaN or infinity")
    if _are_swapped(angles, gain_db):
        raise ValueError(
            "gain_db rises in even steps and angles do not: give the angles first, then the levels"
        )
    return angles, gain_db


def _are_swapped(angles: np.ndarray, gain_db: np.ndarray) -> bool:
    if gain_db.size < MIN_ANGLES or not gain_db[0] < gain_db[1] < gain_db[2]:
        return False
    with np.errstate(invalid="ignore"):
        steps = np.diff(gain_db)
        return bool(
            np.ptp(steps) < 0.01 * steps[0] and (np.diff(angles) < 0).any() and (np.diff(angles) > 0).any()
        )


def look_linear(gain_db: np.ndarray) -> bool:
    """Whether most levels lie just above zero and none below, as powers do and decibels do not."""
    levels = gain_db[np.isfinite(gain_db)]
    return bool(levels.min() >= 0 and 0 < np.median(levels) < 0.1 * levels.max())


def as_vector(name: str, values: Any) -> np.ndarray:
    """A row of float64, with NaN where a value is masked."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return values
    values = without_unit(name, values)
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


def as_angles(angles: Any) -> np.ndarray:
    """Degrees of any shape, in float64."""
    return np.asarray(without_unit("angles", angles), np.float64)
