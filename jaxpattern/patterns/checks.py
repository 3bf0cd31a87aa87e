"""Checks of factory arguments. Concrete values raise here; traced ones become NaN in the kernels."""

import difflib
import math
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.quantities import dimensions, magnitude
from jaxpattern.special.numerics import is_traced, nan_unless

EDITIONS = (0, 1, 2)

# These limits are far above any radar's size, and keep a mistyped count from taking all the memory.
MAX_ELEMENTS = 1024**2
MAX_SUMMED = 100_000
"""The most elements that have a weight or a position of their own, and so are summed one by one."""


class PatternWarning(UserWarning):
    """A model is valid, but unlikely to be what a study wants."""


class Limit(NamedTuple):
    """A number's test, remedy and unit. The test serves NumPy values and, in a kernel, traced ones."""

    is_allowed: Callable[[Any], Any]
    remedy: str
    unit: str = ""


ANGLE = Limit(lambda angle: abs(angle) < math.inf, "it is a finite angle in degrees", "deg")
EFFICIENCY = Limit(lambda e: (e > 0) & (e <= 1), "it is a ratio of powers, above 0 and up to 1")
FLOOR = Limit(lambda level: level <= 0, "it is in dB from the peak, so negative", "dB")
GAIN = Limit(lambda gain: abs(gain) < math.inf, "it is a finite gain in dBi", "dBi")
TILT = Limit(lambda angle: abs(angle) < 90, "it is an elevation between -90 and 90 degrees", "deg")
BEAMWIDTH_FACTOR = Limit(lambda k: k > 0, "K is positive, in degrees, and typically 50 to 110", "deg")
PEDESTAL = Limit(
    lambda c: (c >= 0) & (c <= 1),
    "it is a ratio of fields from 0 to 1; for an edge taper in dB, give 10**(dB/20)",
)


def beamwidth_limit(most: float) -> Limit:
    """The limit of a beamwidth of up to `most` degrees."""
    remedy = f"a beamwidth is positive, in degrees, and at most {most}"
    return Limit(lambda b: (b > 0) & (b <= most), remedy, "deg")


def choice(name: str, value: Any, allowed: Collection[Any]) -> None:
    """Raise unless `value` is one of `allowed`."""
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer) or value not in allowed:
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, allowed))}")


def argument_names(
    kind: str, names: Iterable[Any], known: Collection[str], error: type[Exception] = ValueError
) -> None:
    """Raise for the first of `names` that this `kind` of model does not take."""
    for name in names:
        if name not in known:
            similar = difflib.get_close_matches(str(name).lower(), known, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"it takes {', '.join(known)}"
            if name == "gain" and kind in ("rectangular", "circular", "cosecant"):
                hint = "a cut is in dB from its peak, so give the gain to summed or revolved"
            raise error(f"a {kind} model has no {name!r}: {hint}")


def edition(value: Any, first: int = 0, feature: str = "") -> None:
    """Raise unless `value` is an edition that has a `feature`, which came in the `first`."""
    choice("edition", value, EDITIONS)
    if value < first:
        raise ValueError(f"edition {value} has no {feature}: use edition={first}")


def number(
    name: str,
    value: Any,
    is_allowed: Callable[[Any], Any] = np.isfinite,
    remedy: str = "it must be finite",
    unit: str = "",
) -> Any:
    """`value` as a leaf: a Python float, a float array or a tracer. A quantity is converted to `unit`."""
    value = without_unit(name, value, unit)
    if is_traced(value):
        return jnp.asarray(value)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name}={reprlib.repr(value)} is not a number or an array of numbers")
    array = array.astype(np.float32 if array.dtype == np.float32 else np.float64)
    refused = ~(np.isfinite(array) & is_allowed(array))
    if refused.any():
        shown = np.broadcast_to(array, refused.shape)[refused][0]
        raise ValueError(f"{name}={shown:g} is out of range: {remedy}")
    return plain(array) if array.ndim == 0 else array


def numbers(
    limits: Mapping[str, Limit], values: Mapping[str, Any], optional: Collection[str] = ()
) -> dict[str, Any]:
    """Each of `values` as a leaf within the limit of its name. The `optional` ones may be None."""
    return {
        name: None if value is None and name in optional else number(name, value, *limits[name])
        for name, value in values.items()
    }


def are_allowed(limits: Mapping[str, Limit], values: Mapping[str, Any]) -> Array:
    """In a kernel: where each of `values` that is given, and has a limit, is finite and within it."""
    allowed = jnp.asarray(True)
    for name, limit in limits.items():
        if (value := values.get(name)) is not None:
            allowed &= jnp.isfinite(value) & limit.is_allowed(value)
    return allowed


def without_unit(name: str, value: Any, unit: str) -> Any:
    """A parameter's numbers in `unit`. Named axes are refused, as they could later meet the wrong ones."""
    if dimensions(value):
        raise ValueError(
            f"{name} has the named dimensions {dimensions(value)}, but a model keeps no names and broadcasts "
            "by position: pass its .values"
        )
    return magnitude(name, value, unit)


def count(name: str, value: Any, least: int = 1, most: int = MAX_ELEMENTS) -> int:
    """`value` as a Python integer, for a number that sets an array's shape."""
    if is_traced(value) or np.ndim(value):
        raise ValueError(f"{name} sets the size of an array, so it is one plain integer and cannot be traced")
    remedy = f"it is a whole number, {least} or more"
    return size(name, int(number(name, value, lambda n: (n >= least) & (n == np.floor(n)), remedy)), most)


def size(name: str, value: int, most: int) -> int:
    """Refuse a size over its limit, before anything of that size is made."""
    if value > most:
        raise ValueError(
            f"{name} is {value:,.12g}, over the limit of {most:,}: give less, or model so large an antenna "
            "as an aperture, with rectangular or circular"
        )
    return value


def floor(value: Any) -> Any:
    """A floor in dB from the peak as a leaf, or None."""
    return None if value is None else number("floor", value, *FLOOR)


def single(kind: str, model: Any, *angles: float) -> None:
    """Raise if `model` is a batch, whose axes a search or an integral would mix with its own."""
    if shape := jax.eval_shape(lambda model, *angles: model(*angles), model, *angles).shape:
        raise ValueError(f"this is a batch of {kind}, of shape {shape}: take them one by one with jax.vmap")


def decibels_down(level: Any) -> Array:
    """In a kernel: a level that may not be above the peak, and NaN if it is."""
    level = jnp.asarray(level).astype(float)
    return nan_unless(level <= 0, level)


def plain(value: Any) -> Any:
    """A number or array as Python floats. Going through text keeps a float32 −13.2 on its table's edge."""
    array = np.asarray(value)
    return (array.astype(str) if array.dtype == np.float32 else array).astype(float).tolist()
