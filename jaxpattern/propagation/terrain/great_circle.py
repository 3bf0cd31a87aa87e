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
SHORTEST_KM = 1e-3
"""Two antennas over one spot still need a profile, so a shorter path counts as this long."""


class Site(NamedTuple):
    """A place in degrees. Each coordinate is the sum of a value and a small rest, which float32 would drop."""

    latitude: Array
    longitude: Array
    latitude_rest: Array
    longitude_rest: Array

    @property
    def degrees(self) -> tuple[Array, Array]:
        """The latitude and the longitude, rounded."""
        return self.latitude + self.latitude_rest, self.longitude + self.longitude_rest

    @property
    def wrapped_degrees(self) -> tuple[Array, Array]:
        """The same, with the longitude within ±180."""
        return self.degrees[0], degrees_east(0, self.degrees[1])


class Route(NamedTuple):
    """A great circle: its start, its length, and the east and north parts of the direction that it leaves in."""

    start: Site
    length_km: Array
    east: Array
    north: Array

    def sites(self, km: Array) -> Site:
        """The places at these distances from the start, which run along a new last axis."""
        latitude, longitude, latitude_rest, longitude_rest = (part[..., None] for part in self.start)
        sine, cosine = once((sin_deg(latitude + latitude_rest), cos_deg(latitude + latitude_rest)))
        aside, along = sin_deg(km / KM_PER_DEGREE), cos_deg(km / KM_PER_DEGREE)
        east, north = self.east[..., None] * aside, self.north[..., None] * aside
        # The new vertical has this part outward from the earth's axis, in the plane of the start's meridian.
        outward = along * cosine - north * sine
        radial, is_near = jnp.sqrt(outward**2 + east**2), outward > 0
        excess = jnp.where(is_near, east**2 / jnp.where(is_near, radial + outward, 1), radial - outward)
        rise = atan2_deg(north - excess * sine, along + excess * cosine)
        return Site(
            latitude, longitude, *once((latitude_rest + rise, longitude_rest + atan2_deg(east, outward)))
        )

    def distances(self, step_km: Any, count: int) -> Array:
        """Even steps of at most ``step_km``, or as short as ``count`` points allow. The end is repeated."""
        steps = jnp.clip(jnp.ceil(self.length_km / step_km), FEWEST_POINTS - 1, count - 1)[..., None]
        index, length = jnp.arange(count, dtype=self.length_km.dtype), self.length_km[..., None]
        return jnp.where(index < steps, index * (length / steps), length)


def route(start: Site, end: Site) -> Route:
    """The shorter great circle between two places."""
    rise = (end.latitude - start.latitude) + (end.latitude_rest - start.latitude_rest)
    turn = degrees_east(start.longitude, end.longitude) + (end.longitude_rest - start.longitude_rest)
    here, there = start.degrees[0], end.degrees[0]
    inward = cos_deg(there) * 2 * sin_deg(turn / 2) ** 2
    east, north = cos_deg(there) * sin_deg(turn), sin_deg(rise) + sin_deg(here) * inward
    is_apart = east**2 + north**2 > 1e-20
    north = jnp.where(is_apart, north, 1e-10)
    aside = jnp.sqrt(east**2 + north**2)
    km = KM_PER_DEGREE * atan2_deg(aside, cos_deg(rise) - cos_deg(here) * inward)
    return Route(start, *once((jnp.maximum(km, SHORTEST_KM), east / aside, north / aside)))


def degrees_east(origin: Any, longitude: Array) -> Array:
    """How far east of ``origin`` a longitude is, within ±180. Half a turn comes off each, which is exact."""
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
    values = [part.astype(dtype) if is_traced(part) else np.array(part, dtype) for part in degrees]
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
