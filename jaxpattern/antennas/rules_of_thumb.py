"""M.1851-2's rules of thumb between an antenna's size, beamwidth and gain, for when little is known."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.quantities import WAVELENGTHS, magnitude, magnitudes
from jaxpattern.special.numerics import as_float, nan_unless

_TYPICAL_K = 70.0
_GAIN_OF_ONE_DEGREE = 44.5


def beamwidth_from_size(wavelengths: Any) -> Array:
    """Estimate a beamwidth from an aperture's size, by M.1851's rule of thumb θ3 ≈ 70·λ/D.

    Args:
        wavelengths: D/λ, the aperture's length or diameter in wavelengths.

    Returns:
        The half-power beamwidth in degrees.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.beamwidth_from_size(35))
        2.0
    """
    return _TYPICAL_K / _positive("wavelengths", magnitude("wavelengths", wavelengths, WAVELENGTHS))


def size_from_beamwidth(beamwidth: Any) -> Array:
    """Estimate an aperture's size from its beamwidth, by M.1851's rule of thumb D/λ ≈ 70/θ3.

    Args:
        beamwidth: θ3, the half-power beamwidth in degrees.

    Returns:
        The aperture's length or diameter in wavelengths.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.size_from_beamwidth(2))
        35.0
    """
    return _TYPICAL_K / _positive("beamwidth", magnitude("beamwidth", beamwidth, "deg"))


def gain_from_beamwidth(beamwidth: Any, elevation_beamwidth: Any = None) -> Array:
    """Estimate a peak gain from a beamwidth, by M.1851's rule of thumb G ≈ 44.5 − 20·log10 θ3.

    Args:
        beamwidth: θ3, the half-power beamwidth in degrees.
        elevation_beamwidth: A fan beam's other width, in degrees. θ3 is then the geometric mean of the two.

    Returns:
        The peak gain in dBi.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.gain_from_beamwidth(10.0))
        24.5
    """
    other = beamwidth if elevation_beamwidth is None else elevation_beamwidth
    widths = {"beamwidth": beamwidth, "elevation_beamwidth": other}
    first, second = map(_positive, widths, magnitudes(widths, "deg", "deg"))
    return _GAIN_OF_ONE_DEGREE - 10 * jnp.log10(first * second)


def beamwidth_from_gain(gain: Any) -> Array:
    """Estimate a pencil beam's width from its gain, by the inverse of `gain_from_beamwidth`.

    Args:
        gain: The peak gain in dBi.

    Returns:
        The half-power beamwidth in degrees.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.beamwidth_from_gain(24.5)), 2)
        10.0
    """
    gain = checks.number("gain", magnitude("gain", gain, "dBi"))
    return 10 ** ((_GAIN_OF_ONE_DEGREE - as_float(gain)) / 20)


def _positive(name: str, value: Any) -> Array:
    value = as_float(checks.number(name, value, lambda v: v > 0, "it is positive"))
    return nan_unless(value > 0, value)
