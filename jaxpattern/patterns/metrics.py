"""The beamwidth and the sidelobe level of any cut."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import Aperture, aperture_beamwidth, aperture_sidelobe
from jaxpattern.patterns.model import CutModel, as_part, prepare
from jaxpattern.special.numerics import HALF_POWER_DB, angle_from, as_float, nan_unless
from jaxpattern.special.roots import as_root, first_descent, slope, zoom

CutFunction = Callable[[Array], Array]

_STEP = 1 / 256
_STEPS_IN_HALF_TURN = 180 * 256


def half_power_beamwidth(cut: CutFunction) -> Array:
    """The full width of a cut between the points 3.01 dB below its peak. It is differentiable.

    Args:
        cut: A cut model, or any JAX function from degrees to dB whose beam is wider than about 0.02°.

    Returns:
        The width in degrees, or NaN if the cut never falls that far. An aperture's mask has the width of its
        theoretical curve.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.half_power_beamwidth(jp.rectangular(1.5, n=2, pedestal=0.2))), 2)
        1.5
    """
    if isinstance(cut, Aperture):
        return aperture_beamwidth(cut)
    return _beamwidth(prepare(as_part("cut", cut, CutModel)))


@jax.jit
def _beamwidth(cut: CutFunction) -> Array:
    sides, peak = _sides(cut)

    def excess(distance: Array) -> Array:
        return sides(distance) - peak + HALF_POWER_DB

    below = excess(_distances()) <= 0
    outer = jnp.argmax(below, axis=0).astype(float) * _STEP
    edges, _ = first_descent(excess, outer - 2 * _STEP, outer + _STEP)
    return nan_unless(below.any(axis=0).all(), edges.sum())


def sidelobe_level(cut: CutFunction) -> Array:
    """The level of a cut's highest sidelobe, which need not be the first. It is differentiable.

    Args:
        cut: A cut model, or any JAX function from degrees to dB whose beam is wider than about 0.02°.

    Returns:
        The level in dB from the peak, or −inf if the cut never rises again once it is below half power.
        An aperture's mask has the level of its theoretical curve.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.sidelobe_level(jp.rectangular(1.5))), 1)
        -13.3
    """
    if isinstance(cut, Aperture):
        return aperture_sidelobe(cut)
    return _sidelobe(prepare(as_part("cut", cut, CutModel)))


@jax.jit
def _sidelobe(cut: CutFunction) -> Array:
    sides, peak = _sides(cut)
    levels = lax.stop_gradient(sides(_distances()) - peak)
    is_past_beam = jnp.cumsum(levels <= -HALF_POWER_DB, axis=0) > 0
    # A climb is measured from the lowest point so far, so that rounding on a slope is not one.
    climbs = is_past_beam & (levels > lax.cummin(levels, axis=0) + 1e-3)
    crest = jnp.argmax(jnp.where(climbs, levels, -jnp.inf), axis=0).astype(float) * _STEP
    lobes = jnp.where(climbs.any(axis=0), sides(_refine_maximum(sides, crest)) - peak, -jnp.inf)
    return jnp.where(lobes[0] >= lobes[1], lobes[0], lobes[1])


def _sides(cut: CutFunction) -> tuple[CutFunction, Array]:
    """The cut against the distance from its peak, with left and right on the last axis; and that peak."""
    checks.single("cuts", cut, 0.0)

    def level(angle: Array) -> Array:
        return as_float(cut(angle_from(jnp.zeros((), angle.dtype), angle))).astype(angle.dtype)

    # Nearest to 0° first, so that it wins a tie with a mirror lobe behind the antenna.
    angles = (_distances() * jnp.array([-1.0, 1.0])).ravel()
    axis = _refine_maximum(level, angles[jnp.argmax(level(angles))])
    centre = lax.stop_gradient(axis)
    return lambda distance: level(centre + distance * jnp.array([-1.0, 1.0])), level(axis)


def _distances() -> Array:
    return jnp.arange(_STEPS_IN_HALF_TURN + 1, dtype=float)[:, None] * _STEP


def _refine_maximum(f: CutFunction, near: Array) -> Array:
    point, _ = zoom(
        f, near - _STEP, near + _STEP, lambda values: (jnp.argmax(values, axis=0), jnp.array(True))
    )
    # On a corner or a step the slope is not zero, and the maximum does not follow the slope's root.
    is_smooth = jnp.abs(slope(f)(point)) < 0.01 * jnp.abs(slope(f)(point + _STEP) - slope(f)(point - _STEP))
    return jnp.where(is_smooth, as_root(slope(f), point), point)
