"""Where stations can be during a run, which decides the terrain to hold and the length of its profiles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.propagation import P452
from jaxpattern.propagation.terrain.great_circle import KM_PER_DEGREE
from jaxpattern.propagation.terrain.model import region_round
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import refusing
from jaxpattern.scene.model.stations import Stations
from jaxpattern.special.numerics import is_traced

_PLACING = ("lat_deg", "lon_deg", "radius_m", "user_radius_m", "speed_m_s", "course_deg", *keys.VELOCITY[:2])
# Stations move on the ellipsoid, whose degrees differ from the sphere's by less than this factor.
_ALLOWANCE = 1.01


class _Spread(NamedTuple):
    """Unit vectors from the earth's centre as [places, 3], and the degrees a station may be from each."""

    centres: np.ndarray
    margins: np.ndarray


def fitted_to(
    model: P452, sources: Sequence[Stations], victims: Sequence[Stations], times: Any
) -> tuple[P452, int | None]:
    """The model with the terrain under these stations' paths in memory, and the points that a profile needs.

    If the stations' places are traced, it gives the model as it is and no number.
    """
    placing = [group.values.get(key) for group in (*sources, *victims) for key in _PLACING]
    if is_traced(placing) or (is_traced(times) and any(map(_travels, (*sources, *victims)))):
        return model, None
    span = (0.0, 0.0) if is_traced(times) else (np.min(times), np.max(times))
    first, second = (_spread(groups, *span) for groups in (sources, victims))
    if model.terrain is not None:
        both = _Spread(*map(np.concatenate, zip(first, second, strict=True)))
        with refusing("propagation"):
            model = model.over(model.terrain.holding(region_round(*_corners(both))))
    # No path is longer than the way round by one of the receivers.
    hub = second.centres[len(second.centres) // 2]
    degrees = sum(np.max(_degrees_from(hub, side.centres) + side.margins) for side in (first, second))
    return model, model.point_count(max(float(degrees) * KM_PER_DEGREE, 1))


def _travels(group: Stations) -> bool:
    return group.has("speed_m_s", *keys.VELOCITY[:2])


def _spread(groups: Sequence[Stations], earliest: float, latest: float) -> _Spread:
    parts = [
        _spread_at(group, time)
        for group in groups
        for time in ({earliest, latest} if _travels(group) else {0})
    ]
    return _Spread(*map(np.concatenate, zip(*parts, strict=True)))


def _spread_at(group: Stations, time: float) -> _Spread:
    lat, lon, course = (np.radians(group.column(key)) for key in ("lat_deg", "lon_deg", "course_deg"))
    upward = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    metres = group.column("radius_m") + group.column("user_radius_m")
    margins = _ALLOWANCE * metres / (1000 * KM_PER_DEGREE)
    if not time:
        return _Spread(upward, margins)
    eastward = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1)
    east = group.column("east_m_s") + group.column("speed_m_s") * np.sin(course)
    north = group.column("north_m_s") + group.column("speed_m_s") * np.cos(course)
    step = east[:, None] * eastward + north[:, None] * np.cross(upward, eastward)
    step *= np.radians(time / (1000 * KM_PER_DEGREE))
    arc = np.linalg.norm(step, axis=1, keepdims=True)
    moved = upward * np.cos(arc) + step * np.sinc(arc / np.pi)
    return _Spread(moved, margins + (_ALLOWANCE - 1) * np.degrees(arc[:, 0]))


def _degrees_from(hub: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.degrees(np.arccos(np.clip(centres @ hub, -1, 1)))


def _corners(spread: _Spread) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of two corners of a box round each place."""
    x, y, z = spread.centres.T
    latitudes = np.degrees(np.arctan2(z, np.hypot(x, y))) + np.outer((-1, 1), spread.margins)
    latitudes = np.clip(latitudes, -89.9, 89.9)
    widths = np.minimum(spread.margins / np.cos(np.radians(np.abs(latitudes).max(axis=0))), 89)
    return latitudes.ravel(), (np.degrees(np.arctan2(y, x)) + np.outer((-1, 1), widths)).ravel()
