"""Where stations are, how they see each other, and how a direction looks from a turned antenna."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpattern.scene.exact import Exact
from jaxpattern.special import atan2_deg, cos_deg, sin_deg

# WGS-84.
EQUATORIAL_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.694379990141317e-3
MEAN_RADIUS_M = 6_371_008.8


class Place(NamedTuple):
    """East, north and up in metres on a flat earth; or longitude, latitude and height on WGS-84."""

    x: Exact
    y: Exact
    z: Exact


class Vector(NamedTuple):
    """Components to the right, ahead and upward: east, north and up until it is turned."""

    right: Array
    ahead: Array
    up: Array


class Sight(NamedTuple):
    """The length of a path, and the direction in which it leaves each end, in that end's own frame."""

    distance: Array
    outward: Vector
    back: Vector


def flat_sight(start: Place, end: Place) -> Sight:
    line = Vector(end.x.minus(start.x), end.y.minus(start.y), end.z.minus(start.z))
    return Sight(_length(*line), line, Vector(*(-part for part in line)))


def geodetic_sight(start: Place, end: Place, k_factor: Array) -> Sight:
    outward, back = _chord(start, end), _chord(end, start)
    return Sight(_length(*outward), _refracted(outward, k_factor), _refracted(back, k_factor))


def flat_move(place: Place, step: Vector) -> Place:
    return Place(*(coordinate.shifted(part) for coordinate, part in zip(place, step, strict=True)))


def geodetic_move(place: Place, step: Vector) -> Place:
    """Along the great circle that sets out east and north as ``step`` does, so a ship stays on the sea."""
    latitude, height = place.y.rounded(), place.z.rounded()
    sine, cosine = sin_deg(latitude), cos_deg(latitude)
    squash = 1 - ECCENTRICITY_SQUARED * sine**2
    prime_vertical = EQUATORIAL_RADIUS_M / jnp.sqrt(squash)
    meridional = prime_vertical * (1 - ECCENTRICITY_SQUARED) / squash
    east, north = step.right / (prime_vertical + height), step.ahead / (meridional + height)
    arc = jnp.sqrt(east**2 + north**2 + 1e-20)
    shrink, along = sin_deg(jnp.degrees(arc)) / arc, cos_deg(jnp.degrees(arc))
    east, north = east * shrink, north * shrink
    # The new vertical, outward from the earth's axis in the old meridian and across that meridian.
    outward = along * cosine - north * sine
    radial = _length(outward, east)
    is_near = outward > 0
    excess = jnp.where(is_near, east**2 / jnp.where(is_near, radial + outward, 1), radial - outward)
    return Place(
        place.x.shifted(atan2_deg(east, outward)),
        place.y.shifted(atan2_deg(north - excess * sine, along + excess * cosine)),
        place.z.shifted(step.up),
    )


def turned(direction: Vector, azimuth: Array | None, elevation: Array | None, roll: Array | None) -> Vector:
    """``direction`` as seen by an antenna turned clockwise, then tilted up, then rolled right side down."""
    right, ahead, up = direction
    if azimuth is not None:
        ahead, right = _rotate(ahead, right, azimuth)
    if elevation is not None:
        ahead, up = _rotate(ahead, up, elevation)
    if roll is not None:
        up, right = _rotate(up, right, roll)
    return Vector(right, ahead, up)


def is_vertical(direction: Vector) -> Array:
    return (direction.right == 0) & (direction.ahead == 0)


def angles(direction: Vector) -> tuple[Array, Array]:
    """Azimuth and elevation. Straight up or down, where azimuth has no meaning, it counts as 0°."""
    azimuth = atan2_deg(direction.right, jnp.where(is_vertical(direction), 1, direction.ahead))
    return azimuth, atan2_deg(direction.up, _length(direction.right, direction.ahead))


def _rotate(first: Array, second: Array, angle: Array) -> tuple[Array, Array]:
    """Two components, once their axes have turned by ``angle`` from the first towards the second."""
    sine, cosine = sin_deg(angle), cos_deg(angle)
    return first * cosine + second * sine, second * cosine - first * sine


def _length(*parts: Array) -> Array:
    """The Euclidean norm, with a zero gradient at zero."""
    square = sum((part**2 for part in parts[1:]), parts[0] ** 2)
    return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


def _versine(angle: Array) -> Array:
    return 2 * sin_deg(angle / 2) ** 2


def _chord(start: Place, end: Place) -> Vector:
    """The straight line to ``end`` in the east-north-up frame of ``start``.

    Every term is a difference already. Subtracting earth-centred coordinates would lose metres in float32.
    """
    across, along = end.x.degrees_from(start.x), end.y.minus(start.y)
    sin1, cos1 = sin_deg(start.y.rounded()), cos_deg(start.y.rounded())
    sin2, cos2 = sin_deg(end.y.rounded()), cos_deg(end.y.rounded())
    sine_change = cos1 * sin_deg(along) - sin1 * _versine(along)
    w1, w2 = (jnp.sqrt(1 - ECCENTRICITY_SQUARED * sine**2) for sine in (sin1, sin2))
    normal = EQUATORIAL_RADIUS_M / w2
    normal_change = normal * ECCENTRICITY_SQUARED * sine_change * (sin1 + sin2) / (w1 * (w1 + w2))
    # The two verticals meet the earth's axis this far apart.
    axial = ECCENTRICITY_SQUARED * (normal * sine_change + sin1 * normal_change)
    reach = normal + end.z.rounded()
    drop = _versine(along) + cos1 * cos2 * _versine(across)
    return Vector(
        reach * cos2 * sin_deg(across),
        reach * (sin_deg(along) + sin1 * cos2 * _versine(across)) - axial * cos1,
        end.z.minus(start.z) + (normal_change - axial * sin1) - reach * drop,
    )


def _refracted(chord: Vector, k_factor: Array) -> Vector:
    """The ray is an arc of curvature (1 − 1/k)/a, so it leaves above its chord by half the angle it turns."""
    level = _length(chord.right, chord.ahead)
    lift = level * (1 - 1 / k_factor) * (90 / math.pi / MEAN_RADIUS_M)
    new_level, up = _rotate(level, chord.up, -lift)
    stretch = jnp.where(level == 0, 1, new_level / jnp.where(level == 0, 1, level))
    return Vector(chord.right * stretch, chord.ahead * stretch, up)
