"""How much of a transmitter's power a receiver's filter takes in."""

import jax.numpy as jnp
from jax import Array

from jaxpattern.scene.physics.link_end import LinkEnd
from jaxpattern.special.numerics import nan_unless

# Bands that share less than this part of their detuning only touch.
TOUCHING = 4 * float(jnp.finfo(jnp.float32).eps)
# The transmitters of one group that agree in these keys have one spectrum.
SPECTRUM_KEYS = ("bandwidth_mhz",)


def accepted_share(source: LinkEnd, victim: LinkEnd, detuning_mhz: Array) -> Array:
    """The linear share of the power. ``detuning_mhz`` is the transmitter's centre less the receiver's."""
    passband, detuning = victim.station.bandwidth_mhz, jnp.abs(detuning_mhz)
    if not source.station.has("bandwidth_mhz"):
        return nan_unless(~jnp.isnan(detuning), (detuning <= passband / 2).astype(passband.dtype))
    emission = source.station.bandwidth_mhz
    common = jnp.minimum(jnp.minimum(emission, passband), (emission + passband) / 2 - detuning)
    # Adjacent channels touch, and the rounding of their edges must not leak from one into the other.
    return jnp.where(common <= TOUCHING * detuning, 0, common) / emission
