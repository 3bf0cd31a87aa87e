"""A logarithm that vectorises: on a CPU, JAX 0.10's float64 one is a scalar library call."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.special.polynomial import polynomial

# ln m = 2·atanh(s) with s = (m − 1)/(m + 1); ten terms reach float64 for m between √½ and √2.
_ATANH_SERIES = [2 / (2 * k + 1) for k in range(10)]
_MANTISSA_BITS = 52


def log(x: Array) -> Array:
    """ln x, for positive, normal x. NaN gives NaN."""
    return _log64(x) if x.dtype == jnp.float64 else jnp.log(x)


@jax.custom_jvp
def _log64(x: Array) -> Array:
    return lax.platform_dependent(x, cpu=_series_log, default=jnp.log)


@_log64.defjvp
def _log64_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _log64(*primals), tangents[0] / primals[0]


def _series_log(x: Array) -> Array:
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - np.float64(math.sqrt(0.5)).view(np.int64)) >> _MANTISSA_BITS
    mantissa = lax.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), jnp.float64)
    s = (mantissa - 1) / (mantissa + 1)
    # Through int32, since AVX2 cannot convert int64 to float.
    result = exponent.astype(jnp.int32).astype(x.dtype) * math.log(2) + s * polynomial(_ATANH_SERIES, s * s)
    return jnp.where(x < jnp.inf, result, x)
