"""Numbers carried with their float32 rounding error, for the few places where seven digits are too few.

A longitude in float32 is good to a metre or two, and an hour on a float32 clock to 0.02° of a radar's turn.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.special.numerics import angle_from, is_traced


class Exact(NamedTuple):
    """The number ``value + rest``, where the sum itself would round."""

    value: Array
    rest: Array

    def rounded(self) -> Array:
        return self.value + self.rest

    def shifted(self, amount: Array) -> "Exact":
        return Exact(self.value, self.rest + amount)

    def scaled(self, factor: Any) -> "Exact":
        """Times a sign or a power of two."""
        return Exact(self.value * factor, self.rest * factor)

    def minus(self, other: "Exact") -> Array:
        return (self.value - other.value) + (self.rest - other.rest)

    def degrees_from(self, other: "Exact") -> Array:
        """The difference of two angles, the short way round."""
        return angle_from(other.value, self.value) + (self.rest - other.rest)


def rounding_error(value: Any) -> Any:
    """What float32 will drop from a concrete number. A traced one has been rounded already."""
    if is_traced(value):
        return 0.0
    wide = np.asarray(value, np.float64)
    return (wide - wide.astype(np.float32)).astype(np.float32)


def exact(value: Any, error: Any = 0.0) -> Exact:
    """``value`` in the working precision, with its `rounding_error` where that precision needs it."""
    value = jnp.asarray(value).astype(float)
    rest = lax.stop_gradient(jnp.asarray(error)) if value.dtype == jnp.float32 else jnp.zeros_like(value)
    return Exact(value, rest.astype(value.dtype))


def cycles(rate: Exact, time: Exact, period: Exact) -> tuple[Array, Array]:
    """rate·time/period as the nearest whole number and the fraction left, which keeps all its digits."""
    whole = lax.stop_gradient(jnp.round(rate.value * time.value / period.value))
    left = _product(rate, time).minus(_product(exact(whole), period))
    return whole, left / period.value


def _product(a: Exact, b: Exact) -> Exact:
    """Dekker's: the product of two 12-bit heads is exact, with or without fused multiply-adds."""
    a, b = _split(a), _split(b)
    return Exact(a.value * b.value, a.value * b.rest + a.rest * b.rounded())


def _split(x: Exact) -> Exact:
    bits = lax.bitcast_convert_type(lax.stop_gradient(x.value).astype(jnp.float32), jnp.int32)
    head = lax.bitcast_convert_type(bits & -(1 << 12), jnp.float32).astype(x.value.dtype)
    return Exact(head, (x.value - head) + x.rest)
