"""Attenuation by oxygen and water vapour, line by line: Recommendation ITU-R P.676, Annex 1."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.inputs import are_allowed, between, checked_floats
from jaxpattern.propagation.spectral_lines import OXYGEN, WATER_VAPOUR
from jaxpattern.reprs import fields_repr
from jaxpattern.special.numerics import nan_unless

LIMITS = {
    "frequency_mhz": between(100, 1e6, "MHz", "the gases are modelled"),
    "pressure_hpa": between(0.001, 1200, "hPa", "the dry air's pressure is"),
    "temperature_c": between(-120, 70, "degC", "the air's temperature is"),
    "vapour_g_m3": between(0, 100, "g/m3", "the density of water vapour is"),
}


class GasAttenuation(NamedTuple):
    """Specific attenuations in dB/km."""

    oxygen_db_km: Array
    water_vapour_db_km: Array

    def __repr__(self) -> str:
        return fields_repr(self, self._asdict())

    @property
    def total_db_km(self) -> Array:
        """The sum of the two."""
        return self.oxygen_db_km + self.water_vapour_db_km


def p676(
    frequency_mhz: Any, *, pressure_hpa: Any = 1013.25, temperature_c: Any = 15, vapour_g_m3: Any = 7.5
) -> GasAttenuation:
    """The specific attenuation of the air by ITU-R P.676, Annex 1. The arguments broadcast.

    Args:
        frequency_mhz: From 100 MHz to 1,000 GHz, in MHz.
        pressure_hpa: The pressure of the dry air, in hPa.
        temperature_c: The air's temperature, in °C.
        vapour_g_m3: The density of water vapour, in g/m³.

    Returns:
        `oxygen_db_km`, `water_vapour_db_km` and their sum `total_db_km`, in dB/km.

    Example:
        >>> round(float(p676(60_000).total_db_km), 1)
        14.8
    """
    air = {"pressure_hpa": pressure_hpa, "temperature_c": temperature_c, "vapour_g_m3": vapour_g_m3}
    return _p676(checked_floats(LIMITS, frequency_mhz=frequency_mhz, **air))


@jax.jit
def _p676(given: dict[str, Array]) -> GasAttenuation:
    air = given["pressure_hpa"], given["temperature_c"], given["vapour_g_m3"]
    parts = specific_attenuation(given["frequency_mhz"] / 1000, *air)
    return GasAttenuation(*(nan_unless(are_allowed(LIMITS, given), part) for part in parts))


def specific_attenuation(ghz: Array, pressure: Array, celsius: Array, density: Array) -> GasAttenuation:
    """Eqs 1, 2 and 4."""
    kelvin = celsius + 273.15
    air = ghz, pressure, density * kelvin / 216.7, 300 / kelvin
    by_line = [value[..., None] for value in air]
    dry = _oxygen_lines(*by_line).sum(-1) + _dry_continuum(*air)
    return GasAttenuation(0.182 * ghz * dry, 0.182 * ghz * _water_lines(*by_line).sum(-1))


def _oxygen_lines(ghz: Array, dry: Array, vapour: Array, theta: Array) -> Array:
    """Eqs 3, 6 and 7: each line's strength times its shape. The pressures are in hPa, and θ is 300 K/T."""
    centre, a1, a2, a3, a4, a5, a6 = jnp.asarray(OXYGEN, ghz.dtype).T
    strength = a1 * 1e-7 * dry * theta**3 * jnp.exp(a2 * (1 - theta))
    width = a3 * 1e-4 * (dry * theta ** (0.8 - a4) + 1.1 * vapour * theta)
    overlap = (a5 + a6 * theta) * 1e-4 * (dry + vapour) * theta**0.8
    return strength * _line_shape(ghz, centre, jnp.sqrt(width**2 + 2.25e-6), overlap)


def _water_lines(ghz: Array, dry: Array, vapour: Array, theta: Array) -> Array:
    """Eqs 3 and 6 for water vapour, whose lines do not interfere."""
    centre, b1, b2, b3, b4, b5, b6 = jnp.asarray(WATER_VAPOUR, ghz.dtype).T
    strength = b1 * 0.1 * vapour * theta**3.5 * jnp.exp(b2 * (1 - theta))
    width = b3 * 1e-4 * (dry * theta**b4 + b5 * vapour * theta**b6)
    width = 0.535 * width + jnp.sqrt(0.217 * width**2 + 2.1316e-12 * centre**2 / theta)
    return strength * _line_shape(ghz, centre, width, 0.0)


def _line_shape(ghz: Array, centre: Array, width: Array, overlap: Array | float) -> Array:
    """Eq. 5."""
    near, far = ((width - overlap * gap) / (gap**2 + width**2) for gap in (centre - ghz, centre + ghz))
    return ghz / centre * (near + far)


def _dry_continuum(ghz: Array, dry: Array, vapour: Array, theta: Array) -> Array:
    """Eqs 8 and 9: oxygen's Debye spectrum, and nitrogen's absorption under pressure."""
    width = 5.6e-4 * (dry + vapour) * theta**0.8
    debye = 6.14e-5 * width / (width**2 + ghz**2)
    nitrogen = 1.4e-12 * dry * theta**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return ghz * dry * theta**2 * (debye + nitrogen)
