"""A logarithm for fused loops. On a CPU, XLA's is longer in float32, and in float64 may be a scalar call."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.special.coefficients import ATANH_FLOAT64, LOG1P_FLOAT32
from jaxpattern.special.polynomial import polynomial


@jax.custom_jvp
@jax.jit
def log(x: Array) -> Array:
    """ln x, for positive, normal x. NaN gives NaN."""
    return lax.platform_dependent(x, cpu=_series_log, default=jnp.log)


log.defjvps(lambda tangent, _, x: tangent / x)


def _series_log(x: Array) -> Array:
    """x is 2ᵉ·(1 + s), with 1 + s between √½ and √2."""
    integer, places = np.dtype(f"i{x.dtype.itemsize}"), jnp.finfo(x.dtype).nmant
    bits = lax.bitcast_convert_type(x, integer)
    exponent = (bits - np.array(math.sqrt(0.5), x.dtype).view(integer)) >> places
    s = lax.bitcast_convert_type(bits - (exponent << places), x.dtype) - 1
    if x.dtype == jnp.float32:
        rest = s * polynomial((1.0, *LOG1P_FLOAT32), s)
    else:
        # ln(1 + s) = 2·atanh(t), whose division saves more than half of the terms.
        t = s / (s + 2)
        rest = t * polynomial((2.0, *ATANH_FLOAT64), t * t)
    # Through int32, since AVX2 cannot convert int64 to float.
    return jnp.where(x < jnp.inf, exponent.astype(jnp.int32).astype(x.dtype) * math.log(2) + rest, x)
