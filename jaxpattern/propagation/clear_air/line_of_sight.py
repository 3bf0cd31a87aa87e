"""§4.1: free space, gases, and the enhancement by multipath and focusing."""

import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.clear_air.geometry import Geometry
from jaxpattern.propagation.decibels import log10


def vapour_density(sea_fraction: Array) -> Array:
    """Eq. 9a, in g/m³."""
    return 7.5 + 2.5 * sea_fraction


def free_space_db(path: Geometry, ghz: Array, gases_db_km: Array) -> Array:
    """Eqs 8 and 9: Lbfsg, along the slant between the antennas."""
    km = jnp.hypot(path.distance_km, (path.transmitter.altitude_m - path.receiver.altitude_m) / 1000)
    return 92.4 + 20 * log10(ghz * km) + gases_db_km * km


def focusing_db(path: Geometry) -> Array:
    """Eq. 10: the change in loss for each decade of the time percentage."""
    return -2.6 * jnp.expm1(-0.1 * (path.transmitter.horizon_km + path.receiver.horizon_km))


def line_of_sight_db(free_space: Array, focusing: Array, percent: Array) -> Array:
    """Eqs 10 to 12: Lb0p, and Lb0β at a percentage of β0."""
    return free_space + focusing * log10(percent / 50)
