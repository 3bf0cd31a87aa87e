"""The three models of clutter loss in Recommendation ITU-R P.2108-1."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from jaxpattern.patterns.checks import Limit, choice
from jaxpattern.propagation.decibels import exp10, knife_edge_db, log10
from jaxpattern.propagation.inputs import PERCENTILE, are_allowed, between, checked_floats, positive
from jaxpattern.special import atan2_deg, cos_deg, sin_deg
from jaxpattern.special.numerics import nan_unless

CLUTTER_HEIGHTS_M = {"water": 10, "open": 10, "suburban": 10, "urban": 15, "forest": 15, "dense_urban": 20}
"""Table 3: the representative height of each kind of surroundings."""

SHORTEST_KM = 0.25
HEIGHT_GAIN_LIMITS = {
    "frequency_mhz": between(30, 3000, "MHz", "P.2108's height gain holds"),
    "height_m": positive("m", "the antenna's height over the ground in metres"),
    "clutter_m": positive("m", "the clutter's height in metres"),
    "street_width_m": positive("m", "the street's width in metres"),
}
TERRESTRIAL_LIMITS = {
    "frequency_mhz": between(500, 67_000, "MHz", "P.2108's terrestrial model holds"),
    "distance_km": Limit(
        lambda km: (km >= SHORTEST_KM) & (km < np.inf), "P.2108's terrestrial model starts at 0.25 km", "km"
    ),
    "percent": PERCENTILE,
}
SLANT_LIMITS = {
    "frequency_mhz": between(10_000, 100_000, "MHz", "P.2108's model of slant paths holds"),
    "elevation_deg": between(0, 90, "deg", "a slant path's elevation is"),
    "percent": PERCENTILE,
}


def p2108_height_gain(
    frequency_mhz: Any, height_m: Any, surroundings: str, *, clutter_m: Any = None, street_width_m: Any = 27
) -> Array:
    """The median loss of an antenna that stands lower than the clutter round it: ITU-R P.2108, §3.1.

    Add it to a path's loss that was worked out to the top of the clutter. The numbers broadcast.

    Args:
        frequency_mhz: From 30 to 3,000 MHz.
        height_m: The antenna's height above the ground, in metres.
        surroundings: "water", "open", "suburban", "urban", "forest" or "dense_urban".
        clutter_m: The clutter's height in metres. By default it is 10, 15 or 20, by the surroundings.
        street_width_m: The width of the street, in metres.

    Returns:
        The loss in dB, which is 0 at and above the clutter's height.

    Example:
        >>> round(float(p2108_height_gain(1500, 2, "urban")), 1)
        24.5
    """
    choice("surroundings", surroundings, CLUTTER_HEIGHTS_M)
    given = checked_floats(
        HEIGHT_GAIN_LIMITS,
        frequency_mhz=frequency_mhz,
        height_m=height_m,
        clutter_m=CLUTTER_HEIGHTS_M[surroundings] if clutter_m is None else clutter_m,
        street_width_m=street_width_m,
    )
    return _height_gain(given, surroundings in ("water", "open"))


def p2108_terrestrial(frequency_mhz: Any, distance_km: Any, percent: Any = 50) -> Array:
    """The clutter loss at one end of a path along the ground, in a town or suburb: ITU-R P.2108, §3.2.

    Args:
        frequency_mhz: From 500 to 67,000 MHz.
        distance_km: The path's length in km: 0.25 or more, and 1 or more if both ends are in clutter.
        percent: The percentage of locations at which the loss is no higher.

    Returns:
        The loss in dB, in the shape that the arguments broadcast to.

    Example:
        >>> round(float(p2108_terrestrial(3500, 1, percent=0.1)), 1)
        16.8
    """
    given = {"frequency_mhz": frequency_mhz, "distance_km": distance_km, "percent": percent}
    return _terrestrial(checked_floats(TERRESTRIAL_LIMITS, **given))


def p2108_slant(frequency_mhz: Any, elevation_deg: Any, percent: Any = 50) -> Array:
    """The clutter loss from a town towards an aircraft or a satellite: ITU-R P.2108, §3.3.

    Args:
        frequency_mhz: From 10,000 to 100,000 MHz.
        elevation_deg: The path's elevation at the end that is in clutter, from 0° to 90°.
        percent: The percentage of locations at which the loss is no higher.

    Returns:
        The loss in dB, in the shape that the arguments broadcast to.

    Example:
        >>> round(float(p2108_slant(30_000, 2, percent=5)), 1)
        7.7
    """
    given = {"frequency_mhz": frequency_mhz, "elevation_deg": elevation_deg, "percent": percent}
    return _slant(checked_floats(SLANT_LIMITS, **given))


@partial(jax.jit, static_argnums=1)
def _height_gain(given: dict[str, Array], is_open: bool) -> Array:
    """Eqs 2a to 2g."""
    ghz, height, clutter = given["frequency_mhz"] / 1000, given["height_m"], given["clutter_m"]
    is_under = height < clutter
    if is_open:
        loss = -(21.8 + 6.2 * log10(ghz)) * log10(height / clutter)
    else:
        depth = jnp.where(is_under, clutter - height, 1)
        loss = knife_edge_db(0.342 * jnp.sqrt(ghz * depth * atan2_deg(depth, given["street_width_m"]))) - 6.03
    return nan_unless(are_allowed(HEIGHT_GAIN_LIMITS, given), jnp.where(is_under, loss, 0))


@jax.jit
def _terrestrial(given: dict[str, Array]) -> Array:
    """Eq. 6: the loss never exceeds that of a path of 2 km."""
    ghz, km, deviate = given["frequency_mhz"] / 1000, given["distance_km"], ndtri(given["percent"] / 100)
    loss = jnp.minimum(*(_terrestrial_at(ghz, length, deviate) for length in (km, jnp.full_like(km, 2))))
    return nan_unless(are_allowed(TERRESTRIAL_LIMITS, given), loss)


def _terrestrial_at(ghz: Array, km: Array, deviate: Array) -> Array:
    """Eqs 3 to 5: a blend of the losses of long and short paths, whose deviations are 4 and 6 dB."""
    # Eq. 4a, with 10^−12.5 taken out of the sum so that its derivative stays in float32's range.
    long = exp10(-0.2 * (25 - 2 * log10(ghz**-5 + 1e-4)))
    short = exp10(-0.2 * (32.98 + 23.9 * log10(km) + 3 * log10(ghz)))
    return -5 * log10(long + short) + deviate * jnp.sqrt((16 * long + 36 * short) / (long + short))


@jax.jit
def _slant(given: dict[str, Array]) -> Array:
    """Eq. 7."""
    ghz, elevation, share = given["frequency_mhz"] / 1000, given["elevation_deg"], given["percent"] / 100
    lowness = 1 - elevation / 90
    angle = math.degrees(0.05) * lowness + elevation
    base = -93 * ghz**0.175 * jnp.log1p(-share) * cos_deg(angle) / sin_deg(angle)
    # At the zenith both the base and its exponent vanish, and the power tends to 1.
    loss = jnp.where(base > 0, base, 1) ** (lowness / 2) - 1 + 0.6 * ndtri(share)
    return nan_unless(are_allowed(SLANT_LIMITS, given), loss)
