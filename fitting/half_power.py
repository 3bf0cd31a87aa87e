"""Where the tapers on a pedestal fall to half power, in x = K·sin(α)/θ3."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns.radiation import quadrature_rule


@partial(jax.jit, static_argnums=0)
def half_power_x(family: str, n: Array, pedestal: Array) -> Array:
    """By Newton's method on the aperture integral, which compiles faster than a search of each formula."""
    position, radius_squared, chord_weights, weights = (
        a.astype(n.dtype) for a in quadrature_rule(family == "circular")[:4]
    )
    taper = 1 - radius_squared if family == "circular" else np.cos(math.pi / 2 * position[:, None])
    lit = pedestal[:, None] + (1 - pedestal[:, None]) * (
        taper ** lax.stop_gradient(n)[:, None, None] @ chord_weights
    )
    lit = lit * weights / (lit @ weights)[:, None]

    def newton(x: Array, _: None) -> tuple[Array, None]:
        phase = math.pi * x[:, None] * position
        slope = -math.pi * jnp.sum(lit * position * jnp.sin(phase), axis=1)
        return x - (jnp.sum(lit * jnp.cos(phase), axis=1) - 0.5**0.5) / slope, None

    return lax.scan(newton, jnp.full_like(n, 0.6), length=5)[0]
