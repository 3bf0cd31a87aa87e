"""The usual model of one element of an array."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.model import CutModel, factory, pytree
from jaxpattern.special.numerics import angle_from, nan_unless, power_db
from jaxpattern.special.trig import cos_deg

BACK_FLOOR = -100.0
"""An array's level behind its plane, in dB from its peak: low enough to add nothing to an integral."""

# An array's directivity takes a Bessel function of order (q + 1)/2, and ours go up to 8.
_MAX_EXPONENT = 15


@pytree
class CosineElement(CutModel):
    """An element's cut, from `jaxpattern.cosine_element`."""

    q: Any

    def of_cosine(self, cosine: Array) -> Array:
        """The level in dB in front, from the cosine of the angle off the normal."""
        q = jnp.asarray(self.q, cosine.dtype)
        return nan_unless((q >= 0) & (q <= _MAX_EXPONENT), q * power_db(cosine))

    def _evaluate(self, *angles: Array) -> Array:
        (angle,) = angles
        level = self.of_cosine(cos_deg(angle))
        is_behind = jnp.abs(angle_from(jnp.zeros((), angle.dtype), angle)) > 90
        return jnp.where(is_behind, BACK_FLOOR + 0 * level, level)

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "cosine_element", {"q": self.q}


@factory
def cosine_element(q: Any = 2.0) -> CosineElement:
    """The cut of an array's element whose **power** is cos^q of the angle from its normal.

    It radiates only in front, so its directivity is 2·(q + 1).

    Args:
        q: The exponent, from 0 to 15.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.cosine_element(2)(60.0)), 2)
        -6.02
    """
    remedy = f"q is from 0 to {_MAX_EXPONENT}; for a narrower element, pass an aperture as the element"
    return CosineElement(checks.number("q", q, lambda q: (q >= 0) & (q <= _MAX_EXPONENT), remedy))
