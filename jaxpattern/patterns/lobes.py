"""An aperture's theoretical curve in plain numbers, whichever way it was specified."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpattern.patterns.families import Exponent, Family
from jaxpattern.special.sinc import central_sinc


class Lobes(NamedTuple):
    """The curve depends on K and θ3 only through `size` = K/θ3, the aperture in wavelengths."""

    family: Family
    n: Exponent
    pedestal: Array | None
    size: Array

    def field(self, offset: Array, *, main_lobe: bool = False) -> Array:
        """The signed field at `offset` degrees from the axis, in its precision. It holds to ±90°."""
        # In front of the antenna the sine needs no argument reduction, which is most of its cost.
        x = jnp.radians(self.size).astype(offset.dtype) * offset * central_sinc(offset / 180)
        return self.family.field(self.n, self.pedestal, x, main_lobe=main_lobe)

    def angle_of(self, x: Array | float) -> Array:
        """The angle from the axis at which the field's argument is `x`; 90° if it never gets there."""
        sine = x / self.size
        is_hidden = sine >= 1
        return jnp.where(is_hidden, 90, jnp.degrees(jnp.arcsin(jnp.where(is_hidden, 0, sine))))
