"""Short reprs: an object as the call that makes it, with long arrays summarised. It imports no JAX."""

import inspect
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_MOST_LISTED = 6


def call_repr(maker: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
    """The call of a function or a class on these arguments, without those that are at their defaults."""
    parts, is_positional = [], True
    for name, parameter in inspect.signature(maker).parameters.items():
        is_required = parameter.default is parameter.empty
        is_positional &= is_required and name in arguments and parameter.kind is not parameter.KEYWORD_ONLY
        if name in arguments and (is_required or brief(arguments[name]) != brief(parameter.default)):
            parts.append(("" if is_positional else f"{name}=") + brief(arguments[name]))
    return f"{maker.__name__}({', '.join(parts)})"


def fields_repr(owner: Any, fields: Mapping[str, Any]) -> str:
    """The owner's class with each of these values by name, but for those that are None."""
    parts = (f"{name}={brief(value)}" for name, value in fields.items() if value is not None)
    return f"{type(owner).__name__}({', '.join(parts)})"


def brief(value: Any) -> str:
    """Any value in a few characters. Numbers keep six digits, and a long array gives its size and range.

    >>> brief({"x": np.array([0.5, 1]), "y": np.arange(100)})
    "{'x': [0.5, 1], 'y': <100 values from 0 to 99>}"
    """
    if isinstance(value, float | complex | np.number):
        return f"{value:.6g}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {brief(item)}" for key, item in value.items()) + "}"
    if hasattr(value, "shape") and hasattr(value, "dtype"):
        return _brief_array(value)
    if inspect.isroutine(value) or (callable(value) and hasattr(value, "__name__")):
        return value.__name__
    return reprlib.repr(value) if type(value) in (list, tuple, bytes) else repr(value)


def _brief_array(value: Any) -> str:
    try:
        array = np.asarray(value)
    except (TypeError, RuntimeError):  # It is traced, or its values are not on this host.
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        return f"<{value.dtype}[{', '.join(map(str, value.shape))}]>"
    if not array.ndim:
        return brief(array.item())
    if array.size <= _MOST_LISTED and len(array) <= _MOST_LISTED:
        return f"[{', '.join(map(_brief_array, array))}]"
    size = "×".join(map(str, array.shape))
    if array.dtype.kind == "b":
        return f"<{size} values, {array.sum()} true>"
    if array.dtype.kind == "c":
        return f"<{size} complex values>"
    known = array[~np.isnan(array)]
    extent = f" from {known.min():.4g} to {known.max():.4g}" if known.size else ""
    missing = f", {array.size - known.size} NaN" if known.size < array.size else ""
    return f"<{size} values{extent}{missing}>"
