"""§4.3: tropospheric scatter."""

import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.clear_air.geometry import Geometry
from jaxpattern.propagation.decibels import log10

VAPOUR_DENSITY = 3.0
"""In g/m³, for the gases along the whole path."""


def median_troposcatter_db(path: Geometry, ghz: Array, n0: Array, gains: Array, gases_db_km: Array) -> Array:
    """Eqs 45, 45a and 45b at 50%. `gains` is the sum of the two antennas', in dBi."""
    frequency_term = 25 * log10(ghz) - 2.5 * log10(ghz / 2) ** 2
    coupling = 0.051 * jnp.exp(0.055 * gains)
    spreading = 20 * log10(path.distance_km) + 0.573 * path.angular_distance_mrad
    return 190 + frequency_term + spreading - 0.15 * n0 + coupling + gases_db_km * path.distance_km


def troposcatter_db(median: Array, percent: Array) -> Array:
    """Eq. 45: Lbs. Its last term has an infinite slope at 50%, where it is taken as level."""
    decades = log10(50 / percent)
    is_rarer = (percent < 50) & (decades > 0)
    return median - 10.1 * jnp.where(is_rarer, jnp.where(is_rarer, decades, 1) ** 0.7, 0)
