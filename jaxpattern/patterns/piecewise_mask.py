"""A mask of straight segments in dB."""

from dataclasses import field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.custom_mask import ENVELOPES
from jaxpattern.patterns.model import STATIC, CutModel, factory, pytree
from jaxpattern.quantities import ANY_DB
from jaxpattern.special.interpolation import on_line
from jaxpattern.special.numerics import angle_from, is_traced


@pytree
class PiecewiseMask(CutModel):
    """A cut from `jaxpattern.piecewise_mask`.

    Unlike a tabulated cut it knows its envelope, so that a scene can warn of a peak mask in a sum. It also
    never takes a wide gap between two knots for the end of the data, or joins its ends behind the antenna.
    """

    angles: Any
    gain_db: Any
    envelope: str = field(metadata=STATIC)

    def _evaluate(self, *angles: Array) -> Array:
        (angle,) = angles
        knots, levels = jnp.asarray(self.angles, angle.dtype), jnp.asarray(self.gain_db, angle.dtype)
        place = on_line(knots, angle_from(jnp.zeros((), angle.dtype), angle), even=False)
        return place.blend(levels[place.before], levels[place.after]) - levels.max()

    def landmarks(self) -> Array:
        return jnp.append(jnp.asarray(self.angles, float), 180)

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "piecewise_mask", {"angles": self.angles, "gain_db": self.gain_db, "envelope": self.envelope}


@factory
def piecewise_mask(angles: Any, gain_db: Any, *, envelope: str = "peak") -> PiecewiseMask:
    """A mask of straight segments in dB between knots, differentiable in their angles and levels.

    Args:
        angles: The knots in degrees, ascending within ±180. The first and last levels hold out to ±180.
        gain_db: The level at each knot, in dB. The highest becomes 0 dB.
        envelope: "peak" or "average". It says what the mask is for, and changes no level.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> jp.piecewise_mask([-4, 0, 2], [-30, 0, -20])([1.0, 90.0]).tolist()
        [-10.0, -20.0]
    """
    checks.choice("envelope", envelope, ENVELOPES)
    angles = checks.number("angles", angles, lambda angle: abs(angle) <= 180, "knots lie within ±180°", "deg")
    gain_db = checks.number("gain_db", gain_db, unit=ANY_DB)
    if np.ndim(angles) != 1 or np.size(angles) < 2 or np.shape(angles) != np.shape(gain_db):
        raise ValueError(
            "angles and gain_db must be two lists of one length, 2 or more, "
            f"not of shapes {np.shape(angles)} and {np.shape(gain_db)}"
        )
    if not is_traced(angles) and (np.diff(angles.astype(np.float32)) <= 0).any():
        raise ValueError("angles must ascend, with no repeats: for a step, put two knots 0.001° apart")
    return PiecewiseMask(angles, gain_db, envelope)
