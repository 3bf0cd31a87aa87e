"""Radii round a receiver as a closed line on the ground, and as GeoJSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.physics.ground_track import track_ends

_LONGEST_SIDE_DEG, _PIECES_IN_RADIUS = 1.0, 50
# A polygon must not touch itself, so sectors without a radius keep this one.
_LEAST_RADIUS_M = 0.5


def outline(centre: Mapping[str, float], radii_m: np.ndarray) -> np.ndarray:
    """[points, 2] on the axes of `centre`: closed, anticlockwise, and just outside each sector's arc."""
    width = 360 / len(radii_m)
    sides = math.ceil(width / _LONGEST_SIDE_DEG)
    bearing = (np.arange(len(radii_m))[:, None] + np.linspace(-0.5, 0.5, sides + 1)).ravel() * width
    distance = np.repeat(np.maximum(radii_m, _LEAST_RADIUS_M), sides + 1) / math.cos(
        math.radians(width / sides / 2)
    )
    is_first = np.arange(len(bearing)) % (sides + 1) == 0
    kept = np.flatnonzero(~(is_first & (distance == np.roll(distance, 1))))[::-1]
    bearing, distance = (column[np.append(kept, kept[0])] for column in (bearing, distance))
    if "lat_deg" in centre:
        return track_ends(centre["lon_deg"], centre["lat_deg"], *_with_short_radials(distance, bearing))
    turn = np.radians(bearing)
    return np.column_stack([np.sin(turn), np.cos(turn)]) * distance[:, None] + [
        centre["east_m"],
        centre["north_m"],
    ]


def _with_short_radials(distance: np.ndarray, bearing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A map joins points straight in longitude and latitude, which strays from a long side of a sector."""
    pieces = np.maximum(np.ceil(np.abs(np.diff(distance)) / distance.max() * _PIECES_IN_RADIUS), 1).astype(
        int
    )
    places = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), np.arange(len(distance)))
    return np.interp(places, np.arange(len(distance)), distance), bearing[places.astype(int)]


def geojson(
    centre: Mapping[str, float],
    overall_m: float,
    radii_m: np.ndarray,
    properties: dict[str, Any],
    origin: Any,
) -> dict[str, Any]:
    lon, lat = on_the_earth(centre, origin)
    place = {"lon_deg": (lon + 180) % 360 - 180, "lat_deg": lat}

    def polygon(radii: np.ndarray) -> dict[str, Any] | None:
        points = outline(place, radii)
        if np.abs(np.diff(points[:, 0])).max() > 180:
            raise SceneError(
                "the outline goes round a pole, which GeoJSON cannot show: use the radii by bearing"
            )
        return {"type": "Polygon", "coordinates": [points.round(8).tolist()]} if overall_m else None

    parts = {
        "by bearing": polygon(radii_m),
        "overall": polygon(np.array([overall_m])),
        "receiver": {"type": "Point", "coordinates": [round(value, 8) for value in place.values()]},
    }
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"part": part, **properties}}
        for part, geometry in parts.items()
    ]
    return {"type": "FeatureCollection", "features": features}


def on_the_earth(centre: Mapping[str, float], origin: Any) -> tuple[float, float]:
    """The longitude and latitude of a place, which needs an origin if it is in metres."""
    if "lat_deg" in centre:
        if origin is not None:
            raise SceneError("this scene has latitudes and longitudes of its own: give no origin", "origin")
        return centre["lon_deg"], centre["lat_deg"]
    if origin is None or np.shape(origin) != (2,):
        raise SceneError(
            "GeoJSON needs latitudes and longitudes, but this scene is in metres: give as the origin the "
            "latitude and longitude of its point (0, 0)",
            "origin",
        )
    lat, lon = (
        keys.one_number(key, value, keys.COLUMNS["receiver"][key])
        for key, value in zip(("lat_deg", "lon_deg"), origin, strict=True)
    )
    east, north = np.array([centre["east_m"]]), np.array([centre["north_m"]])
    [(lon, lat)] = track_ends(lon, lat, np.hypot(east, north), np.degrees(np.arctan2(east, north))).tolist()
    return lon, lat
