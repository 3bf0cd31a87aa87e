"""Where stations are, how they see each other, and how a direction looks from a turned antenna."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.terrain.great_circle import Site
from jaxpattern.scene.model.exact import Exact
from jaxpattern.special import atan2_deg, cos_deg, sin_deg
from jaxpattern.special.fusion import once
from jaxpattern.special.polynomial import polynomial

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


class _Latitude(NamedTuple):
    """``w`` is the equatorial radius over the prime vertical's."""

    sine: Array
    cosine: Array
    w: Array


class _Change(NamedTuple):
    """Of a difference of latitude or longitude. The versine is 1 − cos."""

    sine: Array
    versine: Array

    def reversed(self) -> "_Change":
        return _Change(-self.sine, self.versine)


def site(place: Place) -> Site:
    return Site(place.y.value, place.x.value, place.y.rest, place.x.rest)


def flat_sight(start: Place, end: Place) -> Sight:
    line = Vector(end.x.minus(start.x), end.y.minus(start.y), end.z.minus(start.z))
    return Sight(_length(*line), line, Vector(*(-part for part in line)))


def geodetic_sight(start: Place, end: Place, k_factor: Array) -> Sight:
    here, there, rise = _latitude(start), _latitude(end), end.z.minus(start.z)
    across, along = _change(end.x.degrees_from(start.x)), _change(end.y.minus(start.y))
    outward = _chord(here, there, across, along, end.z.rounded(), rise)
    back = _chord(there, here, across.reversed(), along.reversed(), start.z.rounded(), -rise)
    return Sight(_length(*outward), _refracted(outward, k_factor), _refracted(back, k_factor))


def flat_move(place: Place, step: Vector) -> Place:
    return Place(*(coordinate.shifted(part) for coordinate, part in zip(place, step, strict=True)))


def geodetic_move(place: Place, step: Vector) -> Place:
    """Along the great circle that sets out east and north as ``step`` does, so a ship stays on the sea."""
    (sine, cosine, w), height = _latitude(place), place.z.rounded()
    prime_vertical = EQUATORIAL_RADIUS_M / w
    meridional = prime_vertical * (1 - ECCENTRICITY_SQUARED) / w**2
    east, north = step.right / (prime_vertical + height), step.ahead / (meridional + height)
    arc = jnp.sqrt(east**2 + north**2 + 1e-20)
    aside, along = _sin_cos(jnp.degrees(arc))
    east, north = east * aside / arc, north * aside / arc
    # The new vertical, outward from the earth's axis in the old meridian and across that meridian.
    outward = along * cosine - north * sine
    radial = _length(outward, east)
    is_near = outward > 0
    excess = jnp.where(is_near, east**2 / jnp.where(is_near, radial + outward, 1), radial - outward)
    return Place(
        place.x.shifted(once(atan2_deg(east, outward))),
        place.y.shifted(once(atan2_deg(north - excess * sine, along + excess * cosine))),
        place.z.shifted(step.up),
    )


def radius_in_ring(inner: Array, outer: Array, draw: Array) -> Array:
    """Even in area for a uniform draw. Counting inward from the rim keeps it off the centre itself."""
    return jnp.sqrt(outer**2 - draw * (outer**2 - inner**2))


def towards(bearing: Array, length: Array) -> Vector:
    """A level step."""
    sine, cosine = _sin_cos(bearing)
    return Vector(length * sine, length * cosine, jnp.zeros_like(length))


def direction_of(azimuth: Array, elevation: Array) -> Vector:
    """The unit vector that has these `angles`."""
    (right, ahead), (up, level) = _sin_cos(azimuth), _sin_cos(elevation)
    return Vector(level * right, level * ahead, up)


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
    return once((azimuth, atan2_deg(direction.up, _length(direction.right, direction.ahead))))


def _rotate(first: Array, second: Array, angle: Array) -> tuple[Array, Array]:
    """Two components, once their axes have turned by ``angle`` from the first towards the second."""
    sine, cosine = _sin_cos(angle)
    return first * cosine + second * sine, second * cosine - first * sine


def _length(*parts: Array) -> Array:
    """The Euclidean norm, with a zero gradient at zero."""
    square = sum((part**2 for part in parts[1:]), parts[0] ** 2)
    return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


def _sin_cos(angle: Array) -> tuple[Array, Array]:
    return once((sin_deg(angle), cos_deg(angle)))


def _latitude(place: Place) -> _Latitude:
    # From the nearer pole, where the cosine would otherwise lose the digits that ``rest`` holds.
    side = jnp.where(place.y.value < 0, -1, 1).astype(place.y.value.dtype)
    cosine, sine = _sin_cos((90 - side * place.y.value) - side * place.y.rest)
    return _Latitude(side * sine, cosine, jnp.sqrt(1 - ECCENTRICITY_SQUARED * sine**2))


def _change(angle: Array) -> _Change:
    sine, cosine = _sin_cos(angle / 2)
    return _Change(2 * sine * cosine, 2 * sine**2)


def _chord(
    start: _Latitude, end: _Latitude, across: _Change, along: _Change, height: Array, rise: Array
) -> Vector:
    """The straight line to a point at ``height``, in the east-north-up frame of one that is ``rise`` lower.

    Every term is a difference already. Subtracting earth-centred coordinates would lose metres in float32.
    """
    sine_change = start.cosine * along.sine - start.sine * along.versine
    normal = EQUATORIAL_RADIUS_M / end.w
    normal_change = (
        normal * ECCENTRICITY_SQUARED * sine_change * (start.sine + end.sine) / (start.w * (start.w + end.w))
    )
    # The two verticals meet the earth's axis this far apart.
    axial = ECCENTRICITY_SQUARED * (normal * sine_change + start.sine * normal_change)
    reach, inward = normal + height, end.cosine * across.versine
    return Vector(
        reach * end.cosine * across.sine,
        reach * (along.sine + start.sine * inward) - axial * start.cosine,
        rise + (normal_change - axial * start.sine) - reach * (along.versine + start.cosine * inward),
    )


def _refracted(chord: Vector, k_factor: Array) -> Vector:
    """The ray is an arc of curvature (1 − 1/k)/a, so it leaves above its chord by half the angle it turns."""
    half_curvature = (1 - 1 / k_factor) / (2 * MEAN_RADIUS_M)
    level_squared = chord.right**2 + chord.ahead**2
    # That angle is under 0.13 rad between any two places on the earth, so short series serve.
    square = level_squared * half_curvature**2
    cosine, lift = (
        polynomial([1, -1 / 2, 1 / 24], square),
        half_curvature * polynomial([1, -1 / 6, 1 / 120], square),
    )
    stretch = cosine - lift * chord.up
    return once(
        Vector(chord.right * stretch, chord.ahead * stretch, chord.up * cosine + lift * level_squared)
    )
