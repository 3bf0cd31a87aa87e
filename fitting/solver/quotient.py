"""A division whose derivative stays finite under a tiny denominator."""

from typing import Any

import jax
import numpy as np
from jax import Array

from jaxpattern.measure.rows import backend


def quotient(numerator: Any, denominator: Any) -> Any:
    """The same as `/`, for a denominator that may be as small as a variance in a null.

    JAX differentiates a division through the denominator's inverse square. In float32 that is infinite
    below 5e-20, and then gives NaN even where nothing depends on the quotient.
    """
    is_numpy = backend(numerator, denominator) is np
    return numerator / denominator if is_numpy else _quotient(numerator, denominator)


@jax.custom_jvp
def _quotient(numerator: Array, denominator: Array) -> Array:
    return numerator / denominator


@_quotient.defjvp
def _with_tangent(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    result = _quotient(*primals)
    return result, (tangents[0] - result * tangents[1]) / primals[1]
