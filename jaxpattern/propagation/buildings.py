"""Building entry loss: Recommendation ITU-R P.2109."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxpattern.patterns.checks import choice
from jaxpattern.propagation.decibels import log10
from jaxpattern.propagation.inputs import PERCENTILE, are_allowed, between, checked_floats
from jaxpattern.special.numerics import from_db, nan_unless

COEFFICIENTS = {
    "traditional": (12.64, 3.72, 0.96, 9.6, 2.0, 9.1, -3.0, 4.5, -2.0),
    "efficient": (28.19, -3.0, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1),
}
"""Table 1: r to z for each class of building."""

LIMITS = {
    "frequency_mhz": between(80, 100_000, "MHz", "P.2109 holds"),
    "percent": PERCENTILE,
    "elevation_deg": between(-90, 90, "deg", "the path's elevation at the wall is"),
}


def p2109(
    frequency_mhz: Any, percent: Any = 50, *, building: str = "traditional", elevation_deg: Any = 0
) -> Array:
    """The loss into or out of a building, by ITU-R P.2109.

    Args:
        frequency_mhz: From 80 to 100,000 MHz.
        percent: The probability, in per cent, that the loss is no higher. Measurements back 1 to 99.
        building: "traditional", or "efficient" for one with metallised glass and foil-backed panels.
        elevation_deg: The path's elevation at the wall, in degrees.

    Returns:
        The loss in dB, in the shape that the numbers broadcast to.

    Example:
        >>> round(float(p2109(3500, building="efficient")), 1)
        30.9
    """
    choice("building", building, COEFFICIENTS)
    given = checked_floats(LIMITS, frequency_mhz=frequency_mhz, percent=percent, elevation_deg=elevation_deg)
    return _entry_loss(given, COEFFICIENTS[building])


@jax.jit
def _entry_loss(given: dict[str, Array], coefficients: tuple[float, ...]) -> Array:
    """Eqs 1 to 10: the sum in power of two log-normal losses and a floor of −3 dB."""
    r, s, t, u, v, w, x, y, z = coefficients
    decades, deviate = log10(given["frequency_mhz"] / 1000), ndtri(given["percent"] / 100)
    median = r + s * decades + t * decades**2 + 0.212 * jnp.abs(given["elevation_deg"])
    first = median + deviate * (u + v * decades)
    second = w + x * decades + deviate * (y + z * decades)
    return nan_unless(are_allowed(LIMITS, given), 10 * log10(from_db(first) + from_db(second) + 10**-0.3))
