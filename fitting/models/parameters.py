"""What a parameter is, and the checks of the values that the caller gives."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from jaxpattern import quantities
from jaxpattern.patterns.families import MAX_EXPONENT
from jaxpattern.quantities import ANY_DB, magnitude
from jaxpattern.special.numerics import is_traced

_TINY = 1e-9
_UNITS = {"": "", "°": "deg", "dB": ANY_DB, "dBi": "dBi", "λ": quantities.WAVELENGTHS}


class Parameter(NamedTuple):
    """What a parameter means, and the values at which it may be fixed."""

    unit: str
    meaning: str
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False


class ModelInfo(NamedTuple):
    """A model, for tables and reports."""

    title: str
    equation: str
    parameters: dict[str, Parameter]


def positive(unit: str, meaning: str, high: float = math.inf) -> Parameter:
    return Parameter(unit, meaning, _TINY, high)


def negative(unit: str, meaning: str) -> Parameter:
    return Parameter(unit, meaning, high=-_TINY)


# The parameters that several models share.
BEAM = {
    "beamwidth": positive("°", "half-power width θ3", 180),
    "pointing": Parameter("°", "direction of the beam, before any scan"),
    "peak_db": Parameter("dB", "level of the peak"),
}
TAPER = {
    "n": Parameter("", "exponent of the taper", 0, MAX_EXPONENT, is_whole=True),
    "pedestal": Parameter("", "edge illumination C", 0, 1),
}
K = {"k": positive("°", "beamwidth factor K")}
SLL = {"sll": negative("dB", "highest sidelobe, from the peak")}
NOISE_FLOOR = {"noise_floor_db": Parameter("dB", "noise floor of the data")}
WAVELENGTHS = {"aperture_wavelengths": Parameter("λ", "length or diameter of the aperture", 0.5)}
SKEW = {"skew": Parameter("", "shift in azimuth on the sky for each degree of elevation", -10, 10)}
GAIN = Parameter("dBi", "peak gain of the antenna")


def check_names(names: Collection[str], allowed: Collection[str], action: str) -> None:
    """Raise unless every name is among those that the model lets the caller fix, free or bound."""
    for name in names:
        if name not in allowed:
            shown = ", ".join(list(allowed)[:24]) + ", …" * (len(allowed) > 24)
            remedy = f"choose from {shown}" if allowed else "leave that option out"
            raise ValueError(f"unknown parameter: this model has no parameter {name!r} to {action}; {remedy}")


def check_fixed(fixed: Mapping[str, Any], allowed: Mapping[str, Parameter]) -> dict[str, Any]:
    """The values to hold, as floats within their ranges."""
    check_names(fixed, allowed, "fix")
    return {name: check_value(name, value, allowed[name]) for name, value in fixed.items()}


def check_value(name: str, value: Any, entry: Parameter) -> Any:
    """One number within its parameter's range, or a traced one. A noise floor may be −inf, for none."""
    if is_traced(value):
        return value
    value = magnitude(name, value, _UNITS[entry.unit])
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name}={value!r} is not a number: it is the {entry.meaning}") from None
    is_finite = math.isfinite(number) or (name == "noise_floor_db" and number < 0)
    if not (is_finite and entry.low <= number <= entry.high) or (entry.is_whole and not number.is_integer()):
        kind = {entry.is_whole: "whole", entry.low == _TINY: "positive", entry.high == -_TINY: "negative"}
        ends = [
            f" {word} {end:g}"
            for word, end in (("from", entry.low), ("up to", entry.high))
            if _TINY != abs(end) < math.inf
        ]
        limits = "".join(ends).replace(" up to", " to" if len(ends) == 2 else " up to")
        raise ValueError(
            f"{name}={number:g} is out of range: it is the {entry.meaning}, "
            f"a {kind.get(True, 'finite')} number{limits}"
        )
    return number
