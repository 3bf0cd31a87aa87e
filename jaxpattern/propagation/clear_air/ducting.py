"""§4.4: ducting and reflection from layers."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.clear_air.climate import Climate, inland_factor
from jaxpattern.propagation.clear_air.geometry import Geometry, Terminal
from jaxpattern.propagation.decibels import exp10, log10


class Duct(NamedTuple):
    """The loss that does not vary with time, and log β, the slope in dB a decade, and Γ of eq. 53."""

    steady_db: Array
    log_percent: Array
    slope_db: Array
    exponent: Array


def duct(
    path: Geometry, climate: Climate, ghz: Array, coasts_km: tuple[Array, Array], gases_db_km: Array
) -> Duct:
    """Eqs 46 and 50, short of the time percentage."""
    km, log_percent = path.distance_km, _log_duct_percent(path, climate)
    steady = _coupling_db(path, ghz, coasts_km, climate.sea_fraction) + _angular_db(path, ghz)
    return Duct(steady + gases_db_km * km, log_percent, 1.2 + 3.7e-3 * km, _exponent(log_percent, km))


def ducting_db(duct: Duct, percent: Array) -> Array:
    """Eq. 53, added to the steady loss: Lba."""
    decades = log10(percent) - duct.log_percent
    return duct.steady_db - 12 + duct.slope_db * decades + 12 * exp10(duct.exponent * decades)


def _coupling_db(path: Geometry, ghz: Array, coasts_km: tuple[Array, Array], sea: Array) -> Array:
    """Eqs 47 and 47a: Af, the loss between the antennas and the duct."""
    ends = path.transmitter, path.receiver
    long_waves = jnp.where(ghz < 0.5, 45.375 - 137 * ghz + 92.5 * ghz**2, 0)
    loss = 102.45 + 20 * log10(ghz * (ends[0].horizon_km + ends[1].horizon_km)) + long_waves
    for end, coast_km in zip(ends, coasts_km, strict=True):
        loss += _site_shielding_db(end, ghz) + _sea_coupling_db(end, coast_km, sea)
    return loss


def _site_shielding_db(end: Terminal, ghz: Array) -> Array:
    """Eqs 48 and 48a: Ast or Asr."""
    angle = jnp.maximum(end.horizon_mrad - 0.1 * end.horizon_km, 0)
    return 20 * log10(1 + 0.361 * angle * jnp.sqrt(ghz * end.horizon_km)) + 0.264 * angle * ghz ** (1 / 3)


def _sea_coupling_db(end: Terminal, coast_km: Array, sea: Array) -> Array:
    """Eq. 49: Act or Acr."""
    applies = (sea >= 0.75) & (coast_km <= end.horizon_km) & (coast_km <= 5)
    gain = 3 * jnp.exp(-0.25 * coast_km**2) * (1 + jnp.tanh(0.07 * (50 - end.altitude_m)))
    return jnp.where(applies, -gain, 0)


def _angular_db(path: Geometry, ghz: Array) -> Array:
    """Eqs 51, 52 and 52a: γd·θ′."""
    first, last = (jnp.minimum(e.horizon_mrad, 0.1 * e.horizon_km) for e in (path.transmitter, path.receiver))
    angle = 1000 * path.distance_km / path.earth_radius_km + first + last
    return 5e-5 * path.earth_radius_km * ghz ** (1 / 3) * angle


def _log_duct_percent(path: Geometry, climate: Climate) -> Array:
    """Eqs 54 to 56: log β. Over mountains β itself is too small for float32."""
    km, first, last = path.distance_km, path.transmitter, path.receiver
    alpha = jnp.maximum(-0.6 - 3.5e-9 * km**3.1 * inland_factor(climate.longest_inland_km), -3.4)
    heights = jnp.sqrt(first.ducting_height_m) + jnp.sqrt(last.ducting_height_m)
    log_mu2 = jnp.minimum(alpha * log10(500 / path.earth_radius_km * (km / heights) ** 2), 0)
    between = jnp.minimum(km - first.horizon_km - last.horizon_km, 40)
    log_mu3 = -4.6e-5 / math.log(10) * jnp.maximum(path.roughness_m - 10, 0) * (43 + 6 * between)
    return log10(climate.anomalous_percent) + log_mu2 + log_mu3


def _exponent(log_percent: Array, km: Array) -> Array:
    """Eq. 53a: Γ."""
    decay = (9.51 - 4.8 * log_percent + 0.198 * log_percent**2) * 1e-6 * km**1.13
    return 1.076 / (2.0058 - log_percent) ** 1.012 * jnp.exp(-decay)
