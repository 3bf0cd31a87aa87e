"""Checks of factory arguments. Concrete values raise here; traced ones become NaN in the kernels."""

from collections.abc import Callable, Collection
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpattern.special.numerics import is_traced


def choice(name: str, value: Any, allowed: Collection[Any]) -> None:
    """Raise unless ``value`` is one of ``allowed``."""
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer) or value not in allowed:
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, allowed))}")


def number(name: str, value: Any, is_allowed: Callable[[Any], Any], remedy: str) -> Any:
    """``value`` as a leaf: a Python float, a float array or a tracer."""
    if is_traced(value):
        return jnp.asarray(value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name}={value!r} is not a number or an array of numbers") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name}={value!r} is not a number or an array of numbers")
    array = array.astype(np.float32 if array.dtype == np.float32 else np.float64)
    refused = ~(np.isfinite(array) & is_allowed(array))
    if refused.any():
        raise ValueError(f"{name}={array[refused][0]:g} is out of range: {remedy}")
    return plain(array) if array.ndim == 0 else array


def plain(value: Any) -> Any:
    """A number or array as Python floats. Going through text keeps a float32 −13.2 on its table's edge."""
    return np.asarray(value).astype(str).astype(float).tolist()
