"""The radio climate of a path: its zones, the effective radius of the earth, and how often ducts form."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.propagation.decibels import exp10, log10

EARTH_RADIUS_KM = 6371.0
ANOMALOUS_RADIUS_KM = 3 * EARTH_RADIUS_KM
"""Eq. 6b: the effective radius that is exceeded for β0 per cent of the time."""

COASTAL, INLAND, SEA = 1, 2, 3
FAR_FROM_COAST_KM = 500.0


class Climate(NamedTuple):
    """What the zones and the latitude say of a path.

    Attributes:
        sea_fraction: ω, the share of the path that is over the sea.
        longest_land_km: dtm, the longest stretch of land, coastal or inland.
        longest_inland_km: dlm, the longest stretch inland.
        anomalous_percent: β0, the share of the time with a lapse rate over 100 N-units/km near the ground.
    """

    sea_fraction: Array
    longest_land_km: Array
    longest_inland_km: Array
    anomalous_percent: Array


def median_radius_km(delta_n: Array) -> Array:
    """Eqs 5 and 6a."""
    return EARTH_RADIUS_KM * 157 / (157 - delta_n)


def path_climate(distance: Array, zone: Array, latitude: Array) -> Climate:
    """Eq. 7 and the longest stretches. A zone changes half-way between two points."""
    length = distance[..., -1]
    if zone.shape[-1] == 1:
        zone = zone[..., 0]
        sea, land, inland = (length * is_in for is_in in (zone == SEA, zone != SEA, zone == INLAND))
    else:
        ends = jnp.concatenate([(distance[..., 1:] + distance[..., :-1]) / 2, distance[..., -1:]], axis=-1)
        sea = jnp.sum(jnp.diff(ends, prepend=0) * (zone == SEA), axis=-1)
        land, inland = _longest_stretch(ends, zone != SEA), _longest_stretch(ends, zone == INLAND)
    return Climate(sea / length, land, inland, anomalous_percent(latitude, land, inland))


def _longest_stretch(ends: Array, is_in: Array) -> Array:
    """The longest run of points that are in a zone, given the distance at which each point's share ends."""
    breaks = jnp.where(is_in, 0, ends)
    start = lax.associative_scan(lambda a, b: jnp.where(b > a, b, a), breaks, axis=breaks.ndim - 1)
    lengths = ends - start
    return jnp.take_along_axis(lengths, jnp.argmax(lengths, axis=-1, keepdims=True), axis=-1)[..., 0]


def inland_factor(longest_inland_km: Array) -> Array:
    """Eq. 3a: τ."""
    return -jnp.expm1(-4.12e-4 * longest_inland_km**2.41)


def anomalous_percent(latitude: Array, longest_land_km: Array, longest_inland_km: Array) -> Array:
    """Eqs 2 to 4: β0, with μ1 as its logarithm."""
    tau, latitude = inland_factor(longest_inland_km), jnp.abs(latitude)
    mu1 = 0.2 * log10(exp10(-longest_land_km / (16 - 6.6 * tau)) + exp10(-5 * (0.496 + 0.354 * tau)))
    mu1 = jnp.minimum(mu1, 0)
    temperate = exp10(1.67 - 0.015 * latitude + mu1 * (1 - 0.935 + 0.0176 * latitude))
    return jnp.where(latitude <= 70, temperate, 4.17 * exp10(1.3 * mu1))
