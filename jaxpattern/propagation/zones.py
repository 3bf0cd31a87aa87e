"""P.452's radio-climatic zones along a profile, from the terrain's own coastline."""

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.propagation.clear_air.climate import COASTAL, FAR_FROM_COAST_KM, INLAND, SEA

ZONES = {"coastal": COASTAL, "inland": INLAND, "sea": SEA}

# The Recommendation's bounds of coastal land.
_COASTAL_HEIGHT_M, _COASTAL_REACH_KM = 100, 50


def zones_by_height(distance: Array, height: Array) -> Array:
    """Sea where the ground is at exactly 0 m, as SRTM has it, and coastal on low land near that sea."""
    is_sea, distance = height == 0, lax.stop_gradient(distance)
    behind = lax.associative_scan(jnp.maximum, jnp.where(is_sea, distance, -jnp.inf), axis=height.ndim - 1)
    ahead = lax.associative_scan(jnp.minimum, jnp.where(is_sea, distance, jnp.inf), True, height.ndim - 1)
    is_near = jnp.minimum(distance - behind, ahead - distance) <= _COASTAL_REACH_KM
    return jnp.where(is_sea, SEA, jnp.where(is_near & (height <= _COASTAL_HEIGHT_M), COASTAL, INLAND))


def coast_distances_km(distance: Array, zone: Array) -> tuple[Array, Array]:
    """How far each end is from the first point of sea along the path."""
    if zone.shape[-1] == 1:
        km = jnp.where(zone[..., 0] == SEA, 0, FAR_FROM_COAST_KM)
        return km, km
    first, last = (
        jnp.take_along_axis(km, jnp.argmin(jnp.where(zone == SEA, km, jnp.inf), -1, keepdims=True), -1)[
            ..., 0
        ]
        for km in (distance, distance[..., -1:] - distance)
    )
    has_sea = (zone == SEA).any(axis=-1)
    return jnp.where(has_sea, first, FAR_FROM_COAST_KM), jnp.where(has_sea, last, FAR_FROM_COAST_KM)
