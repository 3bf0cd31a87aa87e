"""A mask's main lobe as one polynomial, which makes every family and taper the same short kernel."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import chebyshev

from jaxpattern.patterns.lobes import Lobes
from jaxpattern.special.polynomial import polynomial

# Enough to reach rounding for every tabled mask, whose breaks all come before x = 3.
_TERMS = {"float32": 16, "float64": 26}


class LobeSeries(NamedTuple):
    """The field is 1 + q·P(2q − 1), with q = (α/reach)², so that boresight is exact."""

    coefficients: Array
    inverse_reach: Array

    @classmethod
    def of(cls, lobes: Lobes, reach: Array) -> "LobeSeries":
        """Interpolate the lobe at Chebyshev's points out to ``reach`` degrees."""
        reach = lax.stop_gradient(jnp.broadcast_arrays(reach, lobes.size)[0])
        terms = _TERMS[reach.dtype.name]
        nodes = -np.cos(np.pi * np.arange(terms) / (terms - 1))
        q = jnp.asarray((nodes[1:] + 1) / 2, reach.dtype).reshape(-1, *[1] * reach.ndim)
        on_axis = lobes.curvature() / 2 * reach**2
        coefficients = jnp.concatenate([on_axis[None], (lobes.field(reach * jnp.sqrt(q)) - 1) / q])
        to_powers = [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, terms - 1 - k)) for k in range(terms)]
        # In two steps, since the product of these matrices is too large to round.
        for matrix in (np.linalg.inv(chebyshev.chebvander(nodes, terms - 1)), np.transpose(to_powers)):
            coefficients = jnp.tensordot(matrix.astype(q.dtype), coefficients, 1, precision="highest")
        return cls(coefficients, 1 / reach)

    def field(self, offset: Array) -> Array:
        """The field at ``offset`` degrees from the axis. Beyond the reach it is only finite."""
        q = (offset * self.inverse_reach.astype(offset.dtype)) ** 2
        q = jnp.where(q > 2, 2, q)
        return 1 + q * polynomial(list(self.coefficients.astype(offset.dtype)), 2 * q - 1)
