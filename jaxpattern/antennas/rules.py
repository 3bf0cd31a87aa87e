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
    """θ3 ≈ 70·λ/D in degrees, for an aperture D/λ = ``wavelengths`` across."""
    return _TYPICAL_K / _positive("wavelengths", magnitude("wavelengths", wavelengths, WAVELENGTHS))


def size_from_beamwidth(beamwidth: Any) -> Array:
    """D/λ ≈ 70/θ3, for a beamwidth in degrees."""
    return _TYPICAL_K / _positive("beamwidth", magnitude("beamwidth", beamwidth, "deg"))


def gain_from_beamwidth(beamwidth: Any, elevation_beamwidth: Any = None) -> Array:
    """The peak gain ≈ 44.5 − 20·log10 θ3 in dBi. For a fan beam, θ3 is the two widths' geometric mean.

    >>> float(gain_from_beamwidth(10.0))
    24.5
    """
    other = beamwidth if elevation_beamwidth is None else elevation_beamwidth
    widths = {"beamwidth": beamwidth, "elevation_beamwidth": other}
    first, second = map(_positive, widths, magnitudes(widths, "deg", "deg"))
    return _GAIN_OF_ONE_DEGREE - 10 * jnp.log10(first * second)


def beamwidth_from_gain(gain: Any) -> Array:
    """The θ3 in degrees of a pencil beam with this peak gain in dBi."""
    gain = checks.number("gain", magnitude("gain", gain, "dBi"))
    return 10 ** ((_GAIN_OF_ONE_DEGREE - as_float(gain)) / 20)


def _positive(name: str, value: Any) -> Array:
    value = as_float(checks.number(name, value, lambda v: v > 0, "it is positive"))
    return nan_unless(value > 0, value)
