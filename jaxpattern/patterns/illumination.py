"""M.1851's apertures with the faults of real ones: a blocked centre, defocus and coma."""

import math
from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH
from jaxpattern.patterns.centred_beam import CentredCut, find_beam
from jaxpattern.patterns.families import FAMILIES, MAX_EXPONENT
from jaxpattern.patterns.model import STATIC, CutModel, factory, pytree
from jaxpattern.patterns.radiation import quadrature_rule, radiate, series
from jaxpattern.patterns.tapers import taper_column
from jaxpattern.special.numerics import nan_unless

MAX_BLOCKAGE = 0.5
MAX_PHASE = 180
# Within those limits, the peak and both half-power points lie inside this x.
_BEAM_REACH = 3.5

_PHASE = checks.Limit(
    lambda p: abs(p) <= MAX_PHASE, f"it is the error at the edge, in degrees, within ±{MAX_PHASE}", "deg"
)
_LIMITS = {
    "beamwidth": checks.beamwidth_limit(MAX_BEAMWIDTH),
    "n": checks.Limit(
        lambda n: (n >= 0) & (n <= MAX_EXPONENT) & (n % 1 == 0),
        f"n is a whole number from 0 to {MAX_EXPONENT} in an imperfect aperture",
    ),
    "pedestal": checks.PEDESTAL,
    "blockage": checks.Limit(
        lambda b: (b >= 0) & (b <= MAX_BLOCKAGE),
        f"it is the blocked length or diameter over the aperture's, from 0 to {MAX_BLOCKAGE}",
    ),
    "quadratic_phase": _PHASE,
    "cubic_phase": _PHASE,
    "k": checks.BEAMWIDTH_FACTOR,
    "scan": checks.ANGLE,
    "floor": checks.FLOOR,
}


@pytree
class ImperfectAperture(CutModel):
    """A cut from `imperfect_rectangular` or `imperfect_circular`."""

    beamwidth: Any
    n: Any
    pedestal: Any
    blockage: Any
    quadratic_phase: Any
    cubic_phase: Any
    k: Any
    scan: Any
    floor: Any
    family: str = field(metadata=STATIC)

    def prepared(self) -> CentredCut:
        return _prepare(self)

    def landmarks(self) -> Array:
        return _prepare(self).landmarks()

    def definition(self) -> tuple[str, dict[str, Any]]:
        return f"imperfect_{self.family}", {name: getattr(self, name) for name in _LIMITS}


@pytree
class Radiator:
    """The series of the whole aperture and of its blocked part, which lie on the last axis.

    They are scaled to 1 at the peak, which is at x = `centre`. `width` is the half-power width in x.
    """

    near: Array
    far: Array
    scales: Array
    centre: Array
    width: Array
    is_disc: bool = field(metadata=STATIC)

    def field(self, x: Array) -> tuple[Array, Array]:
        """The real and imaginary field at `x` from the peak."""
        x = (x + self.centre.astype(x.dtype))[..., None] * self.scales.astype(x.dtype)
        real, imaginary = radiate(self.is_disc, self.near, self.far, x)
        return real.sum(axis=-1), imaginary.sum(axis=-1)


def _radiator(model: ImperfectAperture) -> Radiator:
    is_disc = model.family == "circular"
    numbers = jnp.broadcast_arrays(
        model.n, model.pedestal, model.blockage, model.quadratic_phase, model.cubic_phase
    )
    n, pedestal, blockage, quadratic, cubic = (number[..., None, None, None] for number in numbers)
    rule = jax.tree.map(lambda table: table.astype(n.dtype), quadrature_rule(is_disc)[:4])
    position, radius_squared, chord_weights, weights = rule

    # The axes are the part (whole or blocked), the position in the cut's plane, and the chord across it.
    scale = jnp.concatenate([jnp.ones_like(blockage), blockage], axis=-3)
    position, radius_squared = scale * position[:, None], scale**2 * radius_squared
    taper = 1 - radius_squared if is_disc else jnp.cos(math.pi / 2 * position)
    amplitude = pedestal + (1 - pedestal) * taper ** lax.stop_gradient(n)
    lag = jnp.radians(quadratic + cubic * position) * radius_squared
    area = (
        np.array([1, -1], n.dtype)[:, None, None] * scale ** (1 + is_disc) * weights[:, None] * chord_weights
    )
    sources = lax.complex(*(jnp.sum(area * amplitude * wave(-lag), axis=-1) for wave in (jnp.cos, jnp.sin)))

    def power(x: Array) -> Array:
        phase = math.pi * x[..., None, None] * position[..., 0]
        total = jnp.sum(sources * jnp.exp(lax.complex(jnp.zeros_like(phase), phase)), axis=(-2, -1))
        return total.real**2 + total.imag**2

    beam = find_beam(power, jnp.zeros_like(numbers[0]), _BEAM_REACH)
    near, far = series(is_disc, sources * lax.rsqrt(beam.peak)[..., None, None].astype(sources.dtype))
    return Radiator(near, far, scale[..., 0, 0], beam.centre, beam.right - beam.left, is_disc)


@jax.jit
def _prepare(model: ImperfectAperture) -> CentredCut:
    model = jax.tree.map(lambda leaf: jnp.asarray(leaf).astype(float), model)
    source = _radiator(model)
    size = (jnp.degrees(source.width) if model.k is None else model.k) / model.beamwidth
    for name, limit in _LIMITS.items():
        if getattr(model, name) is not None:
            size = nan_unless(limit.is_allowed(getattr(model, name)), size)
    floor = taper_column(FAMILIES[model.family], "floor", model.n) if model.floor is None else model.floor
    return CentredCut(source, size, model.scan, floor)


@factory
def imperfect_rectangular(
    beamwidth: Any,
    *,
    n: Any = 0,
    pedestal: Any = 0.0,
    blockage: Any = 0.0,
    quadratic_phase: Any = 0.0,
    cubic_phase: Any = 0.0,
    k: Any = None,
    scan: Any = 0.0,
    floor: Any = None,
) -> ImperfectAperture:
    """The cut of a line source with the faults of a real one: a blocked centre, and errors of phase.

    It is lit by C + (1 − C)·cosⁿ(πt/2) for t from −1 to 1, is dark for |t| < b, and has a phase lag of
    β·t² + γ·t³. The peak is 0 dB at `scan`: the squint and the loss of gain that the faults cause are taken
    out. Without faults this is `rectangular` with the same n and pedestal.

    Args:
        beamwidth: θ3, the half-power beamwidth with the faults, in degrees.
        n: The exponent, a whole number from 0 to 6.
        pedestal: C, the field at the edge over the field at the centre, from 0 to 1.
        blockage: b, the blocked length over the aperture's, from 0 to 0.5.
        quadratic_phase: β in degrees, within ±180. It fills the nulls, and its sign changes nothing.
        cubic_phase: γ in degrees, within ±180. A positive one raises the sidelobes at positive angles.
        k: K in degrees, so that the aperture is K/θ3 wavelengths. By default, the half-power value.
        scan: The angle of the beam's axis, in degrees.
        floor: The level beyond ±90°, in dB. By default, the Recommendation's floor for this n.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> blocked = jp.imperfect_rectangular(1.5, n=2, pedestal=0.2, blockage=0.1)
        >>> round(float(blocked(2.5)), 1)
        -14.4
    """
    return _checked(
        "rectangular", beamwidth, n, pedestal, blockage, quadratic_phase, cubic_phase, k, scan, floor
    )


@factory
def imperfect_circular(
    beamwidth: Any,
    *,
    n: Any = 0,
    pedestal: Any = 0.0,
    blockage: Any = 0.0,
    quadratic_phase: Any = 0.0,
    cubic_phase: Any = 0.0,
    k: Any = None,
    scan: Any = 0.0,
    floor: Any = None,
) -> ImperfectAperture:
    """The cut of a dish with the faults of a real one: a blocked centre, defocus and coma.

    It is lit by C + (1 − C)·(1 − ρ²)ⁿ for a radius ρ up to 1, is dark for ρ < b, and has a phase lag of
    β·ρ² + γ·ρ³·cos φ. The cut is in the plane of the coma, φ = 0, and its peak is 0 dB at `scan`.

    Args:
        beamwidth: θ3, the half-power beamwidth with the faults, in degrees.
        n: The exponent, a whole number from 0 to 6.
        pedestal: C, the field at the rim over the field at the centre, from 0 to 1.
        blockage: b, the blocked diameter over the dish's, from 0 to 0.5.
        quadratic_phase: β, the defocus, in degrees within ±180. It fills the nulls, whatever its sign.
        cubic_phase: γ, the coma, in degrees within ±180. It raises the sidelobes on the side of its sign.
        k: K in degrees, so that the dish is K/θ3 wavelengths across. By default, the half-power value.
        scan: The angle of the beam's axis, in degrees.
        floor: The level beyond ±90°, in dB. By default, the Recommendation's floor for this n.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> jp.imperfect_circular(1.5, n=2, blockage=0.1).replace(cubic_phase=30)
        imperfect_circular(1.5, n=2, blockage=0.1, cubic_phase=30)
    """
    return _checked(
        "circular", beamwidth, n, pedestal, blockage, quadratic_phase, cubic_phase, k, scan, floor
    )


def _checked(family: str, *values: Any) -> ImperfectAperture:
    leaves = {
        name: None if value is None and name in ("k", "floor") else checks.number(name, value, *limit)
        for (name, limit), value in zip(_LIMITS.items(), values, strict=True)
    }
    return ImperfectAperture(**leaves, family=family)
