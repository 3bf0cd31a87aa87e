"""Special functions that vectorise, differentiate and export, with no knowledge of antennas."""

from jaxpattern.special.bessel import bessel_j, bessel_lambda
from jaxpattern.special.trig import atan2_deg, cos_deg, cospi, sin_deg, sinpi

__all__ = ["atan2_deg", "bessel_j", "bessel_lambda", "cos_deg", "cospi", "sin_deg", "sinpi"]
