"""Paths on the sphere of P.452. Every formula works on differences, which keeps centimetres in float32."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.propagation.clear_air.api import FEWEST_POINTS
from jaxpattern.propagation.clear_air.climate import EARTH_RADIUS_KM
from jaxpattern.propagation.inputs import LATITUDE, LONGITUDE, checked
from jaxpattern.special import atan2_deg, cos_deg, sin_deg
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import is_traced

KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180
LONGEST_KM = 10_000
SHORTEST_KM = 1e-3
"""Two antennas over one spot still need a profile, so a shorter path counts as this long."""


class Site(NamedTuple):
    """A place in degrees. Each coordinate is a value plus a small rest, which float32 would drop."""

    latitude: Array
    longitude: Array
    latitude_rest: Array
    longitude_rest: Array

    @property
    def degrees(self) -> tuple[Array, Array]:
        """The latitude and the longitude, rounded."""
        return self.latitude + self.latitude_rest, self.longitude + self.longitude_rest


class Route(NamedTuple):
    """A great circle: its start, its length, and the east and north parts of its first direction."""

    start: Site
    length_km: Array
    east: Array
    north: Array

    def sites(self, km: Array) -> Site:
        """The places at these distances from the start, which run along a new last axis."""
        latitude, longitude, latitude_rest, longitude_rest = (part[..., None] for part in self.start)
        sine, cosine = _sin(latitude + latitude_rest), _cos(latitude + latitude_rest)
        # A path spans under 90°, so its points can be projected onto the plane that touches at its start.
        arc = jnp.minimum(km / KM_PER_DEGREE, 89.99)
        reach = sin_deg(arc) / cos_deg(arc)
        east, north = self.east[..., None] * reach, self.north[..., None] * reach
        # A point is this far out from the earth's axis in the plane of the start's meridian.
        outward = cosine - north * sine
        radial, is_near = jnp.sqrt(outward**2 + east**2), outward > 0
        excess = jnp.where(is_near, east**2, radial - outward) / jnp.where(is_near, radial + outward, 1)
        rise, turn = atan2_deg(north - excess * sine, 1 + excess * cosine), atan2_deg(east, outward)
        return Site(latitude, longitude, latitude_rest + rise, longitude_rest + turn)

    @property
    def centre_latitude(self) -> Array:
        """The latitude half-way along."""
        start, arc = self.start.degrees[0], self.length_km / (2 * KM_PER_DEGREE)
        sine = _sin(start) * _cos(arc) + _cos(start) * _sin(arc) * self.north
        return jnp.degrees(jnp.arcsin(jnp.clip(sine, -0.999999, 0.999999)))

    def distances(self, step_km: Any, count: int) -> Array:
        """Even steps of at most `step_km`, or as short as `count` points allow. The end is repeated."""
        steps = jnp.clip(jnp.ceil(self.length_km / step_km), FEWEST_POINTS - 1, count - 1)[..., None]
        index, length = jnp.arange(count, dtype=self.length_km.dtype), self.length_km[..., None]
        return jnp.where(index < steps, index * (length / steps), length)


def route(start: Site, end: Site) -> Route:
    """The shorter great circle between two places."""
    rise = (end.latitude - start.latitude) + (end.latitude_rest - start.latitude_rest)
    turn = degrees_east(start.longitude, end.longitude) + (end.longitude_rest - start.longitude_rest)
    here, there = start.degrees[0], end.degrees[0]
    inward = _cos(there) * 2 * _sin(turn / 2) ** 2
    east, north = _cos(there) * _sin(turn), _sin(rise) + _sin(here) * inward
    is_apart = east**2 + north**2 > 1e-20
    north = jnp.where(is_apart, north, 1e-10)
    aside = jnp.sqrt(east**2 + north**2)
    km = EARTH_RADIUS_KM * jnp.arctan2(aside, _cos(rise) - _cos(here) * inward)
    return Route(start, *once((jnp.maximum(km, SHORTEST_KM), east / aside, north / aside)))


def degrees_east(origin: Any, longitude: Array) -> Array:
    """How far east of `origin` a longitude is, within ±180. Half a turn comes off each, which is exact."""
    half_turns = 180 * jnp.round((longitude - origin) / 360)
    return (longitude - half_turns) - (origin + half_turns)


def checked_site(name: str, place: Any) -> Site:
    """A user's pair of latitude and longitude, each of which may be an array."""
    try:
        latitude, longitude = place
    except (TypeError, ValueError):
        raise ValueError(f"{name} is a pair in degrees: (latitude, longitude)") from None
    limits = {f"{name} latitude": LATITUDE, f"{name} longitude": LONGITUDE}
    degrees = checked(limits, **dict(zip(limits, (latitude, longitude), strict=True))).values()
    dtype = jnp.result_type(float, *degrees)
    values: list[Any] = [part.astype(dtype) if is_traced(part) else np.array(part, dtype) for part in degrees]
    rests: list[Any] = [
        np.zeros((), dtype) if is_traced(part) else np.array(np.asarray(part) - value, dtype)
        for part, value in zip(degrees, values, strict=True)
    ]
    return Site(*values, *rests)


def point_count(length_km: float, step_km: float) -> int:
    """Enough points for a path, rounded up to one of four sizes an octave so that kernels are reused."""
    needed = max(math.ceil(length_km / step_km) + 2, 16)
    grain = 2 ** (needed.bit_length() - 3)
    return -(-needed // grain) * grain


def _sin(degrees: Array) -> Array:
    """XLA's own, for what is worked out once a path: it compiles far faster than a polynomial."""
    return jnp.sin(jnp.radians(degrees))


def _cos(degrees: Array) -> Array:
    return jnp.cos(jnp.radians(degrees))
