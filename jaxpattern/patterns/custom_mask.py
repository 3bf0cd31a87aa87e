"""A mask of the Recommendation's form with constants of your own, such as one fitted to a measurement."""

from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.families import Exponent, for_exponent
from jaxpattern.patterns.masks import Skirt, crossing_break, mask_level
from jaxpattern.patterns.model import STATIC, CutModel, PreparedCut, factory, pytree
from jaxpattern.patterns.prepared_aperture import PreparedAperture
from jaxpattern.special.numerics import angle_from, nan_unless

ENVELOPES = ("peak", "average")


@pytree
class CustomMask(CutModel):
    """A cut from `custom_mask`, whose numbers are its leaves."""

    lobe: Aperture
    a: Any
    b: Any
    floor: Any
    break_angle: Any
    margin: Any
    envelope: str = field(metadata=STATIC)

    def prepared(self) -> "_PreparedMask":
        return _prepare(self)

    def landmarks(self) -> Array:
        return _prepare(self).landmarks()

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "custom_mask", dict(vars(self))


@pytree
class _PreparedMask(PreparedCut):
    """The skirt's offset is −margin, so that one sum raises the lobe alone. `validity` is 1 or NaN."""

    lobe: PreparedAperture
    skirt: Skirt
    floor: Array
    break_angle: Array
    validity: Array
    envelope: str = field(metadata=STATIC)

    def _evaluate(self, *angles: Array) -> Array:
        (angle,) = angles
        skirt = Skirt(*(term.astype(angle.dtype) for term in self.skirt))
        # The break only picks a piece, so it has no part in the derivative.
        break_angle = lax.stop_gradient(self.break_angle).astype(angle.dtype)

        def level(n: Exponent) -> Array:
            offset = angle_from(self.lobe.scan.astype(angle.dtype), angle)
            distance = jnp.abs(offset)
            result = mask_level(self.lobe.lobes._replace(n=n).field(offset), distance, skirt, break_angle)
            result -= skirt.offset
            # Without a margin there is nothing to cut off, and boresight keeps its curvature.
            result = jnp.where((result > 0) & (skirt.offset < 0) & (distance <= break_angle), 0, result)
            return jnp.maximum(result, self.floor.astype(angle.dtype)) * self.validity.astype(angle.dtype)

        return for_exponent(self.lobe.lobes.n, level)

    def landmarks(self) -> Array:
        steps = self.lobe.scan + self.break_angle * jnp.array([-1.0, 1.0])
        return jnp.concatenate([self.lobe.landmarks(), steps])


@jax.jit
def _prepare(model: CustomMask) -> _PreparedMask:
    lobe = model.lobe.prepared()
    a, b, margin, floor, beamwidth = (
        jnp.asarray(leaf).astype(float)
        for leaf in (model.a, model.b, model.margin, model.floor, model.lobe.beamwidth)
    )
    skirt = Skirt(a, b / beamwidth, -margin)
    valid = (a > 0) & (b > 0) & (margin >= 0) & (floor <= 0) & jnp.isfinite(a + b + margin)
    if model.break_angle is None:
        break_angle = crossing_break(lobe.lobes, skirt)
    else:
        break_angle = jnp.asarray(model.break_angle).astype(float)
        valid &= (break_angle > 0) & (break_angle <= 90)
    return _PreparedMask(lobe, skirt, floor, break_angle, nan_unless(valid, lobe.validity), model.envelope)


@factory
def custom_mask(
    lobe: Aperture,
    *,
    a: Any,
    b: Any,
    floor: Any,
    break_angle: Any = None,
    margin: Any = 0.0,
    envelope: str = "peak",
) -> CustomMask:
    """A mask of the Recommendation's form, with constants of your own.

    It follows an aperture's main lobe out to a break. Beyond that it follows the skirt −A·ln(B·r), where r is
    the angle from the axis in beamwidths, down to a floor.

    Args:
        lobe: The theoretical curve of `rectangular` or `circular`. It gives θ3 and the scan.
        a: A, the skirt's slope in dB per neper of angle.
        b: B. The skirt would reach 0 dB at θ3/B.
        floor: The lowest level, in dB from the peak.
        break_angle: Where the skirt takes over, in degrees from the axis, up to 90. By default it is where
            the curve first falls through the skirt.
        margin: The main lobe is raised by this many dB and cut off at 0 dB, to clear measured ripple.
        envelope: "peak" or "average". It says what the mask is for, and changes no level.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> mask = jp.custom_mask(jp.rectangular(1.4, n=2), a=8, b=6, floor=-45)
        >>> round(float(mask(14.0)), 2)
        -32.75
    """
    if not isinstance(lobe, Aperture) or lobe.envelope != "theoretical":
        raise ValueError("lobe must be the theoretical curve of an aperture, such as rectangular(1.4, n=2)")
    checks.choice("envelope", envelope, ENVELOPES)
    a = checks.number("a", a, lambda a: a > 0, "the skirt is −a·ln(b·r), so a is positive", "dB")
    b = checks.number("b", b, lambda b: b > 0, "the skirt is −a·ln(b·r), so b is positive")
    if floor is None:
        raise ValueError("floor=None is not a level: a mask needs a floor, in dB from the peak")
    if break_angle is not None:
        remedy = "it is in degrees from the axis, above 0 and up to 90"
        break_angle = checks.number("break_angle", break_angle, lambda x: (x > 0) & (x <= 90), remedy, "deg")
    remedy = "it raises the main lobe, so is not negative"
    margin = checks.number("margin", margin, lambda m: m >= 0, remedy, "dB")
    return CustomMask(lobe, a, b, checks.floor(floor), break_angle, margin, envelope)
