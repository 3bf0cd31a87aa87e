"""The distance and bearing from one place to another as a map shows them, whatever their heights."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.scene.model.exact import exact
from jaxpattern.scene.physics import geometry
from jaxpattern.scene.physics.geometry import (
    ECCENTRICITY_SQUARED,
    EQUATORIAL_RADIUS_M,
    MEAN_RADIUS_M,
    Place,
)

_NEWTON_STEPS = 4


def ground_track(origin: Place, place: Place, is_geodetic: bool) -> tuple[Array, Array]:
    """Metres over the ground, and degrees clockwise from north at the origin."""
    ends = [end._replace(z=exact(0.0)) for end in (origin, place)]
    if not is_geodetic:
        sight = geometry.flat_sight(*ends)
        return sight.distance, geometry.angles(sight.outward)[0]
    sight = geometry.geodetic_sight(ends[0], ends[1], jnp.ones(()))
    half_arc = jnp.arcsin(jnp.minimum(sight.distance / (2 * MEAN_RADIUS_M), 1))
    return 2 * MEAN_RADIUS_M * half_arc, geometry.angles(sight.outward)[0]


def track_ends(lon_deg: float, lat_deg: float, distance_m: np.ndarray, bearing_deg: np.ndarray) -> np.ndarray:
    """Undo `ground_track` on WGS-84, as [places, 2] of longitude and latitude.

    The longitudes run on from the origin's, and so may pass ±180°.
    """
    sine, cosine = np.sin(np.radians(lat_deg)), np.cos(np.radians(lat_deg))
    up, east, north = np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]])
    squash = np.array([1, 1, 1 - ECCENTRICITY_SQUARED])
    origin = up * squash * EQUATORIAL_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    bearing, dip = np.radians(bearing_deg)[:, None], distance_m[:, None] / (2 * MEAN_RADIUS_M)
    level, chord = np.sin(bearing) * east + np.cos(bearing) * north, 2 * MEAN_RADIUS_M * np.sin(dip)
    for _ in range(_NEWTON_STEPS):
        end = origin + chord * (np.cos(dip) * level - np.sin(dip) * up)
        height = np.sqrt((end**2 / squash).sum(axis=1, keepdims=True)) - EQUATORIAL_RADIUS_M
        dip = dip + height / np.maximum(chord * np.cos(dip), 1)
    x, y, z = end.T
    turn, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, squash[2] * np.hypot(x, y))])
    return np.column_stack([lon_deg + turn, latitude])
