"""What a filter passes of a pulse, which may be a linear chirp: its peak power, or its energy.

The spectrum has a core, as wide as the chirp or as 1/τ, and outside it skirts, which come from the pulse's
two edges. The skirts are the envelope of the sidelobes, so the result has no nulls for a study to fall into.
Microseconds and MHz are each other's reciprocals.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.scene.physics.spectrum.curves import Values
from jaxpattern.scene.physics.spectrum.segments import (
    FAR_MHZ,
    Segments,
    looped_sum,
    mean_exp,
    product_integrals,
)
from jaxpattern.special.fusion import once
from jaxpattern.special.logarithm import log

# The core falls to the skirts over this share of the pulse's resolution, which leaves its energy whole.
_CORNER = 0.3
# In a slow filter the body and the ringing add as fields. In a fast one they still overlap this far.
_LEAST_TOGETHER = 0.3
# Ringing that is weaker than this share of the body is in quadrature with it, and adds as a power.
_WEAK_RINGING = 0.25
# The square of a smaller field would leave float32's range in a gradient.
_LEAST_FIELD = 1e-15
# Skirts are followed this many times as far as the filter's span, and each piece of it takes these steps.
_SKIRT_REACH = 30
_SKIRT_STEPS = 6


class Pulse(NamedTuple):
    """A trapezoid of unit height, whose width is taken at half of that. Without a chirp or a rise, 0."""

    width_us: Array
    chirp_mhz: Array
    rise_us: Array

    @classmethod
    def of(cls, transmitter: Values) -> "Pulse":
        width = transmitter["pulse_width_us"]
        return cls(width, *(transmitter.get(key, 0 * width) for key in ("chirp_mhz", "rise_time_us")))

    @property
    def core_mhz(self) -> Array:
        return jnp.maximum(self.chirp_mhz, 1 / self.width_us)

    @property
    def resolution_mhz(self) -> Array:
        """The band that the pulse fills at one moment. A narrower filter cannot follow it."""
        return jnp.sqrt(self.core_mhz / self.width_us)

    def edge_fields(self, beyond_mhz: Array) -> tuple[Array, Array]:
        """The spectra of its nearer and its farther edge this far outside the core, relative to the core."""
        near = beyond_mhz + (self.core_mhz - self.chirp_mhz) / 2
        far = near + self.chirp_mhz
        # Where a chirp ends, its spectrum is a Fresnel integral at half of its full height.
        softened = jnp.sqrt(near**2 + self.chirp_mhz / (math.pi**2 * self.width_us))
        scale = self.resolution_mhz / (2 * math.pi)
        return scale * self._rounding(near) / softened, scale * self._rounding(far) / far

    def core(self) -> Segments:
        """The core's power: a corner, the flat top and the other corner."""
        half, corner = self.core_mhz / 2, _CORNER * self.resolution_mhz
        edge = 2 * jnp.log(sum(self.edge_fields(0 * half)))
        offsets = jnp.stack([-half, corner - half, half - corner, half])
        return Segments.through(offsets, edge * np.array([1, 0, 0, 1], edge.dtype))

    def _rounding(self, offset_mhz: Array) -> Array:
        """The envelope of sinc(offset·rise), by which a sloping edge's spectrum is below a step's."""
        return lax.rsqrt(jnp.hypot(1, (math.pi * offset_mhz * self.rise_us) ** 2))


def energy_share(pulse: Pulse, response: Segments, detuning_mhz: Array) -> Array:
    """SM.337's integral for the pulse's own spectrum."""
    coherence = _coherence(_width_mhz(response) * pulse.width_us)

    def power(beyond_mhz: Array, is_held: Array) -> Array:
        near, far = pulse.edge_fields(beyond_mhz)
        # A held level takes the sidelobes' mean, where a narrow passband takes their tops.
        return near**2 + far**2 + jnp.where(is_held, 0, 2 * coherence * near * far)

    core = product_integrals(pulse.core().shifted(detuning_mhz), response).sum()
    skirts = _skirt_integrals(pulse, power, response, detuning_mhz).sum()
    return jnp.minimum((core + skirts) / pulse.core_mhz, jnp.exp(response.highest()))


def peak_share(pulse: Pulse, mask: Segments | None, response: Segments, detuning_mhz: Array) -> Array:
    """The highest power out of the filter. A mask takes the place of the skirts.

    The pulse's body passes as the filter's field near its frequency, and on tune that is M.1461's rule. Each
    edge also makes the filter ring. The spectrum of a step is odd, so there the two skirts subtract.
    """
    field, bandwidth_mhz, resolution = response.to_the_power(0.5), _width_mhz(response), pulse.resolution_mhz
    is_slow = _coherence(bandwidth_mhz / resolution)
    body = _body(pulse, field, detuning_mhz, _corner_loss(pulse, field, detuning_mhz) if mask is None else 0)
    if mask is None:
        coherence = _coherence(bandwidth_mhz * pulse.width_us)

        def both_edges(beyond_mhz: Array, _: Array) -> Array:
            near, far = pulse.edge_fields(beyond_mhz)
            return near + coherence * far

        upper, lower = _skirt_integrals(pulse, both_edges, field, detuning_mhz)
    else:
        # A mask bounds the sum of both edges' fields, which only a slow filter sees at once.
        upper, lower = _mask_integrals(pulse, mask.to_the_power(0.5), field, detuning_mhz) * (1 + is_slow) / 2
    ringing, together = upper - lower, _LEAST_TOGETHER + (1 - _LEAST_TOGETHER) * is_slow
    in_phase = together * _softened(ringing, jnp.hypot(ringing, _WEAK_RINGING * body))
    power = (body**2 + ringing**2 + 2 * body * in_phase) / resolution**2
    return jnp.minimum(power, jnp.exp(response.highest()))


def _width_mhz(response: Segments) -> Array:
    """The width of the flat filter that rings for as long. Shallow skirts add little to it."""
    return response.area() ** 2 / response.to_the_power(2).area()


def _coherence(periods: Array) -> Array:
    """How far two impulses add in a filter, when this many times 1/bandwidth lies between them."""
    return 1 / (1 + 2 * periods**2)


def _body(pulse: Pulse, field: Segments, detuning_mhz: Array, corner_loss: Array | float) -> Array:
    """The integral of the filter's field over the pulse's resolution, at the best moment of its sweep."""
    resolution = pulse.resolution_mhz
    sweep = (pulse.core_mhz - resolution) / 2
    # The best moment is at the filter's centre, unless it has another lobe, such as an image response.
    tried = jnp.concatenate([field.start, (field.start + field.end) / 2, jnp.zeros_like(sweep)[None]])
    swept = jnp.clip(tried - detuning_mhz, -sweep, sweep)
    integrals = product_integrals(Segments.flat(detuning_mhz + swept - resolution / 2, resolution), field)
    in_corner = jnp.maximum(1 - (sweep - jnp.abs(swept)) / (_CORNER * resolution), 0)
    return (integrals - in_corner * corner_loss).max()


def _corner_loss(pulse: Pulse, field: Segments, detuning_mhz: Array) -> Array:
    """What the body lacks at a corner of the core. If the filter covers both, the skirts make up for it."""
    core = pulse.core().to_the_power(0.5).shifted(detuning_mhz)
    both = jax.tree.map(lambda *fields: jnp.hstack(fields), core.to_the_power(0), core)
    square, rounded = product_integrals(both, field).reshape(2, -1)
    lower, _, upper = square - rounded
    return _softened(upper - lower, jnp.abs(upper) + jnp.abs(lower))


def _softened(field: Array, size: Array) -> Array:
    """|field| where it is the whole of `size`, but smooth through 0, where it lies on tune."""
    return field**2 / jnp.maximum(size, _LEAST_FIELD)


def _mask_integrals(pulse: Pulse, mask: Segments, field: Segments, detuning_mhz: Array) -> Array:
    """The integrals of a mask times the filter, above the core and below it."""
    above = Segments.flat(pulse.core_mhz / 2, jnp.full_like(detuning_mhz, FAR_MHZ))
    sides = (mask.within(side).shifted(detuning_mhz) for side in (above, above.mirrored()))
    return jnp.stack([product_integrals(side, field).sum() for side in sides])


def _skirt_integrals(
    pulse: Pulse, skirt: Callable[[Array, Array], Array], curve: Segments, detuning_mhz: Array
) -> Array:
    """The integrals of a skirt times the filter's curve, above the core and below it.

    `skirt` takes the distance outside the core, and whether the curve's level is held there. It falls nearly
    as a power of the distance, so each piece of the curve is cut into steps of one ratio.
    """
    span = jnp.where(curve.is_held, 0, curve.width).sum()
    reach = _SKIRT_REACH * (jnp.abs(detuning_mhz) + span + pulse.core_mhz)
    origin = pulse.resolution_mhz / 2

    def of_piece(piece: Segments) -> Array:
        part = piece.shifted(-pulse.core_mhz / 2).within(Segments.flat(0 * reach, reach))
        part = jax.tree.map(jnp.squeeze, part)
        nearest = part.start + origin
        growth = jnp.log1p(part.width / nearest)
        whole = mean_exp(0 * growth, growth)

        def levels(share: Array) -> tuple[Array, Array]:
            """Of the skirt and of the curve, after this share of the steps."""
            # This is expm1(growth·share)/expm1(growth), which holds for a piece of no width as well.
            along = share * mean_exp(0 * growth, growth * share) / whole
            own = log(skirt(part.start + part.width * along, piece.is_held))
            return own, part.first + (part.last - part.first) * along

        def of_step(step: Array) -> Array:
            before, after = step / _SKIRT_STEPS, (step + 1) / _SKIRT_STEPS
            (own, passed), (next_own, next_passed) = once((levels(before), levels(after)))
            fall = next_own - own
            area = mean_exp(own + growth * before, next_own + growth * after)
            return area * mean_exp(passed, next_passed + fall) / mean_exp(0 * fall, fall)

        return nearest * growth / _SKIRT_STEPS * looped_sum(of_step, jnp.arange(float(_SKIRT_STEPS)))

    upper = curve.shifted(-detuning_mhz)
    sides = jax.tree.map(lambda *both: jnp.stack(both), upper, upper.mirrored())
    return lax.map(lambda side: looped_sum(of_piece, side), sides)
