"""Directions as a pointed antenna sees them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitting.data.inputs import as_vector
from jaxpattern.io.cut import wrap

_HIGHEST_ELEVATION = 89


def seen_from(
    boresight_az: Any, boresight_el: Any, azimuth: Any, elevation: Any, backend: Any, skew: Any = 0
) -> tuple[Any, Any, Any]:
    """x to the right, y up and z ahead, from degrees. `backend` is NumPy or jax.numpy.

    The source is taken to have moved `skew` degrees to the right on the sky for each degree upward.
    """
    azimuth = azimuth - skew * (elevation - boresight_el) / backend.maximum(
        backend.cos(backend.radians(boresight_el)), 0.02
    )
    turn, rise, tilt = (backend.radians(angle) for angle in (azimuth - boresight_az, elevation, boresight_el))
    # 1 − cos(turn), in the form that keeps its digits on a narrow beam.
    sag = 2 * backend.cos(rise) * backend.sin(turn / 2) ** 2
    offset = backend.radians(elevation - boresight_el)
    return (
        backend.cos(rise) * backend.sin(turn),
        backend.sin(offset) + backend.sin(tilt) * sag,
        backend.cos(offset) - backend.cos(tilt) * sag,
    )


def on_sky(turn: Any, elevation: Any) -> Any:
    """The angle between two directions at one elevation whose azimuths differ by `turn`, with its sign."""
    if not np.any(elevation):
        return turn
    angle = 2 * np.degrees(np.arcsin(np.cos(np.radians(elevation)) * np.sin(np.radians(wrap(turn)) / 2)))
    return np.where(elevation == 0, turn, angle)


def in_azimuth(angle: Any, elevation: Any) -> Any:
    """The inverse of `on_sky`."""
    if not np.any(elevation):
        return angle
    sine = np.clip(np.sin(np.radians(angle) / 2) / np.cos(np.radians(elevation)), -1, 1)
    return np.where(elevation == 0, angle, 2 * np.degrees(np.arcsin(sine)))


def check_elevation(elevation_deg: Any, planes: Sequence[str | None]) -> np.ndarray:
    """The elevation at which each of some cuts was measured. `planes` has None where that is unknown."""
    count = len(planes)
    values = as_vector("elevation_deg", 0.0 if elevation_deg is None else elevation_deg)
    if values.size not in (1, count):
        raise ValueError(
            f"elevation_deg has {values.size} values for {count} cuts: give one, or one for each"
        )
    if not np.all(is_allowed := np.abs(values) <= _HIGHEST_ELEVATION):
        raise ValueError(
            f"elevation_deg={values[np.argmin(is_allowed)]:g} is out of range: "
            f"it is the elevation at which an azimuth cut was measured, within ±{_HIGHEST_ELEVATION}°"
        )
    if np.any((values != 0) & (np.array(planes, object) == "elevation")):
        raise ValueError("this is an elevation cut, and only an azimuth cut takes elevation_deg=")
    return np.broadcast_to(values, count)
