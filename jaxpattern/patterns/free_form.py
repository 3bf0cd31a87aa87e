"""The cut of a line source whose amplitude and phase are given point by point."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.centred_beam import Beam, CentredCut, find_beam
from jaxpattern.patterns.model import CutModel, factory, pytree
from jaxpattern.quantities import WAVELENGTHS
from jaxpattern.special.numerics import is_traced, nan_unless
from jaxpattern.special.polynomial import polynomial

DEFAULT_FLOOR = -60.0
# The search for the beam grows as the square of the nodes.
_MAX_NODES = 10_000

# Taylor's series of (1 − cos a)/a² and (a − sin a)/a³ in a², which reach float64 for |a| < 1.
_EVEN_SERIES = [(-1) ** k / math.factorial(2 * k + 2) for k in range(9)]
_ODD_SERIES = [(-1) ** k / math.factorial(2 * k + 3) for k in range(9)]


@pytree
class FreeForm(CutModel):
    """A cut from `free_form`, whose numbers are its leaves."""

    aperture_wavelengths: Any
    amplitude: Any
    phase: Any
    scan: Any
    floor: Any

    def prepared(self) -> CentredCut:
        return _prepare(self)

    def landmarks(self) -> Array:
        return _prepare(self).landmarks()

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "free_form", dict(vars(self))


def phasor(half_turns: Array) -> Array:
    """exp(iπ·`half_turns`). The loop over the nodes costs far more, so the native functions serve."""
    radians = math.pi * (half_turns - 2 * jnp.round(half_turns / 2))
    return lax.complex(jnp.cos(radians), jnp.sin(radians))


def ramp_field(half_turns: Array) -> Array:
    """The integral of (1 − s)·exp(iπ·`half_turns`·s), for s from 0 to 1."""
    is_small = jnp.abs(half_turns) < 1 / math.pi
    small, half_turns = math.pi * jnp.where(is_small, half_turns, 0), jnp.where(is_small, 1, half_turns)
    large, wave = math.pi * half_turns, phasor(half_turns)
    even = jnp.where(is_small, polynomial(_EVEN_SERIES, small**2), (1 - wave.real) / large**2)
    odd = jnp.where(is_small, small * polynomial(_ODD_SERIES, small**2), (large - wave.imag) / large**2)
    return lax.complex(even, odd)


@jax.jit
def line_field(illumination: Array, x: Array) -> Array:
    """The mean of f(t)·exp(iπ·x·(t + 1)), for an f that runs straight between the values on the last axis."""
    intervals = illumination.shape[-1] - 1
    advance, ramp = phasor(2 * x / intervals), ramp_field(2 * x / intervals)
    values = jnp.moveaxis(illumination, -1, 0).astype(advance.dtype)

    def add_node(total: Array, value: Array) -> tuple[Array, None]:
        return total * advance + value, None

    zero = jnp.zeros(jnp.broadcast_shapes(x.shape, values.shape[1:]), advance.dtype)
    total, _ = lax.scan(add_node, zero, values, reverse=True)
    # Every node has a ramp on each side, but for the outer sides of the two ends.
    ends = ramp.conj() * values[0] + ramp * values[-1] * phasor(2 * x)
    return ((ramp + ramp.conj()) * total - ends) / intervals


def line_beam(illumination: Array) -> Beam:
    """The main lobe of that illumination, wherever its phase sends it."""

    def power(x: Array) -> Array:
        field = line_field(illumination, x)
        return field.real**2 + field.imag**2

    return find_beam(power, jnp.zeros_like(illumination[..., 0].real), illumination.shape[-1] / 2 + 2)


class _Line(NamedTuple):
    illumination: Array
    centre: Array

    def field(self, x: Array) -> tuple[Array, Array]:
        value = line_field(self.illumination, x + self.centre.astype(x.dtype))
        return value.real, value.imag


@jax.jit
def _prepare(model: FreeForm) -> CentredCut:
    model = jax.tree.map(lambda leaf: jnp.asarray(leaf).astype(float), model)
    lag = jnp.radians(model.phase)
    illumination = lax.complex(model.amplitude * jnp.cos(lag), -model.amplitude * jnp.sin(lag))
    beam = line_beam(illumination)
    illumination *= lax.rsqrt(beam.peak)[..., None].astype(illumination.dtype)
    valid = (model.aperture_wavelengths > 0) & (model.amplitude >= 0).all(axis=-1) & (beam.peak > 0)
    size = nan_unless(valid, model.aperture_wavelengths)
    return CentredCut(_Line(illumination, beam.centre), size, model.scan, model.floor)


@factory
def free_form(
    aperture_wavelengths: Any,
    amplitude: Any,
    phase: Any = 0.0,
    *,
    scan: Any = 0.0,
    floor: Any = DEFAULT_FLOOR,
) -> FreeForm:
    """A line source whose complex illumination runs straight between evenly spaced nodes, edge to edge.

    It also gives one cut of any plane aperture, from that aperture's projection on the cut's plane.
    The peak is 0 dB at `scan`, so the amplitude's scale and a tilt of the phase are taken out.

    Args:
        aperture_wavelengths: The length, in wavelengths.
        amplitude: The field at two or more nodes, on the last axis, from the side of negative angles.
        phase: The phase lag at each node, in degrees.
        scan: The angle of the beam's axis, in degrees.
        floor: The level beyond ±90°, in dB from the peak.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> triangular = jp.free_form(40, [0, 1, 0])
        >>> round(float(triangular(4.1)), 1)  # The first sidelobe.
        -26.5
    """
    remedy = "it is the aperture's length over the wavelength, so positive"
    size = checks.number("aperture_wavelengths", aperture_wavelengths, lambda s: s > 0, remedy, WAVELENGTHS)
    remedy = "it is a field, not dB; for a negative one, add 180 to its phase"
    amplitude = checks.number("amplitude", amplitude, lambda a: a >= 0, remedy)
    phase = checks.number("phase", phase, *checks.ANGLE)
    nodes = np.shape(amplitude)[-1:]
    if nodes < (2,):
        raise ValueError("amplitude needs two or more nodes: [1, 1] is the uniform aperture")
    checks.size("the number of nodes", nodes[0], _MAX_NODES)
    if np.shape(phase)[-1:] not in ((), nodes):
        raise ValueError(
            f"amplitude has {nodes[0]} nodes and phase has {np.shape(phase)[-1]}: they must match"
        )
    if not is_traced(amplitude) and not np.any(amplitude, axis=-1).all():
        raise ValueError("amplitude is 0 at every node, so the aperture radiates nothing")
    scan = checks.number("scan", scan, *checks.ANGLE)
    floor = checks.number("floor", floor, *checks.FLOOR)
    return FreeForm(size, amplitude, phase, scan, floor)
