"""Signs that angles which should be in degrees were given in radians."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxpattern.special.numerics import is_traced

# The Recommendation's narrowest beam is 0.25°. A beam of 2.8° or less is under this in radians.
_NARROWEST_BEAM = 0.05
_ANGLES = ("scan", "scan_az", "scan_el", "tilt", "subarray_tilt", "end")
_TABLE_AXES = ("angles", "azimuths", "elevations")
# The ends, in half turns, of a table over a circle or half of one.
_WHOLE_SPANS = np.array([(-1, 1), (0, 2), (0, 1), (-0.5, 0.5)]) * math.pi
_FULL_TURN = 2 * math.pi + 0.02


def are_converted(angles: Any) -> bool:
    """Whether they are what `np.radians` makes of round numbers of degrees, which chance does not give."""
    angles = np.abs(np.asarray(angles, float))
    if not 0 < angles.max(initial=0) <= _FULL_TURN:
        return False
    hundredths = 100 * np.degrees(angles)
    return bool((np.abs(hundredths - np.rint(hundredths)) <= 1e-13 * hundredths).all())


def are_bearings(angles: Any) -> bool:
    """Whether they look like compass directions in radians: spread over one turn, or such as 1.57."""
    angles = np.asarray(angles, float).ravel()
    if not 0 < np.abs(angles).max() <= _FULL_TURN or np.ptp(angles) > _FULL_TURN:
        return False
    if (np.abs(angles - angles.round(1)) < 1e-6).all():
        return False
    if np.ptp(angles) > math.pi and np.unique(angles).size >= 3:
        return True
    nearest = np.radians(15 * np.rint(np.degrees(angles) / 15))
    return any((np.abs(angles - nearest.round(digits)) < 1e-6).all() for digits in range(2, 7))


def are_coordinates(latitudes: Any, longitudes: Any) -> bool:
    """Whether places given to many digits all lie in the open sea near 0°, 0°, as any in radians do."""
    latitudes, longitudes = np.abs(np.asarray(latitudes, float)), np.abs(np.asarray(longitudes, float))
    # Made-up geometry stands on the equator, or at round angles.
    if latitudes.max() > math.pi / 2 or longitudes.max() > math.pi or latitudes.min() < 0.1:
        return False
    return all((np.abs(angles - angles.round(2)) > 1e-6).any() for angles in (latitudes, longitudes))


def as_radians(name: str, angles: Any) -> str:
    """The doubt, in words, with the largest of the angles as an example."""
    angles = np.asarray(angles).ravel()
    angle = float(angles[np.abs(angles).argmax()])
    return (
        f"{name} = {angle:.4g} is taken in degrees but looks like radians: "
        f"if it is, give {math.degrees(angle):.4g}"
    )


def doubts_of_angles(fields: Mapping[str, Any]) -> Iterator[str]:
    """The first of a model's fields that seems to be in radians. One such doubt speaks for them all."""
    for name, value in fields.items():
        is_width = name.endswith("beamwidth")
        if not (is_width or name in _ANGLES or name in _TABLE_AXES) or is_traced(value):
            continue
        value = np.asarray(value)
        if name in _TABLE_AXES:
            is_doubtful = (np.abs(_WHOLE_SPANS - [value.min(), value.max()]) < 0.002).all(axis=1).any()
        elif is_doubtful := is_width and (value < _NARROWEST_BEAM).any():
            value = value.min()
        if is_doubtful or are_converted(value):
            yield as_radians(name, value)
            return
