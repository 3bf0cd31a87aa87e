"""The richer models and their parameters, as plain data."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple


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


_BEAM = {
    "beamwidth": Parameter("°", "half-power width", 1e-4, 180),
    "pointing": Parameter("°", "angle of the pattern's 0° in the data"),
    "peak_db": Parameter("dB", "level of the pattern's 0 dB in the data"),
    "noise_floor_db": Parameter("dB", "noise floor of the data"),
    "sll": Parameter("dB", "highest sidelobe, from the peak"),
    "n": Parameter("", "exponent of the taper", 0, 6, is_whole=True),
    "pedestal": Parameter("", "field at the edge over field at the centre", 0, 1),
    "k": Parameter("°", "beamwidth factor: beamwidth times size in wavelengths"),
}
PARAMETERS = _BEAM | {
    "blockage": Parameter("", "blocked length or diameter over the aperture's", 0, 0.5),
    "quadratic_phase": Parameter("°", "size of the quadratic phase error at the edge", 0, 180),
    "cubic_phase": Parameter("°", "cubic phase lag at the edge", -180, 180),
    "count": Parameter("", "number of elements", 2, 10_000, is_whole=True),
    "spacing": Parameter("λ", "distance between elements", 0.01, 20),
    "scan": Parameter("°", "angle of the beam from the array's normal", -90, 90),
    "element_exponent": Parameter("", "q of an element whose power is cos^q", 0, 15),
    "aperture_wavelengths": Parameter("λ", "length of the aperture", 0.5),
    "nodes": Parameter("", "points at which the illumination is free"),
    "smoothness": Parameter("", "weight of the penalty on the illumination's curvature", 1e-12, 1e12),
    "held_out_rms_db": Parameter("dB", "rms error on points left out of the fit"),
    "gain": Parameter("dBi", "peak gain of the antenna"),
}
PARAMETERS |= {
    f"{plane}_{name}": entry._replace(meaning=f"{entry.meaning}, in {plane}")
    for plane in ("azimuth", "elevation")
    for name, entry in _BEAM.items()
}


def _info(title: str, equation: str, *names: str) -> ModelInfo:
    every = ("beamwidth", "pointing", "peak_db", *names, "sll", "noise_floor_db")
    return ModelInfo(title, equation, {name: PARAMETERS[name] for name in every})


_FAULTS = ("n", "pedestal", "blockage", "quadratic_phase", "cubic_phase", "k")
MODELS = {
    "linear_array": _info(
        "Linear array",
        "cos^q θ·|Σ wₘ·exp(2πi·m·d·(sin θ − sin ω))|², with weights wₘ = C + (1 − C)·cosⁿ",
        *("count", "spacing", "scan", "n", "pedestal", "element_exponent"),
    ),
    "imperfect_rectangular": _info(
        "Rectangular aperture with blockage and phase error",
        "|∫ (C + (1 − C)·cosⁿ(πt/2))·exp(i·(u·t − β·t² − γ·t³)) dt|² over b < |t| < 1",
        *_FAULTS,
    ),
    "imperfect_circular": _info(
        "Circular aperture with blockage and phase error",
        "|∫ (C + (1 − C)·(1 − ρ²)ⁿ)·exp(−i·β·ρ²)·J₀(u·ρ − γ·ρ³)·ρ dρ|² over b < ρ < 1",
        *_FAULTS,
    ),
    "free_form": _info(
        "Free-form illumination",
        "|∫ f(t)·exp(i·u·t) dt|² over |t| < 1, for a complex f that runs straight between its nodes",
        *("aperture_wavelengths", "nodes", "smoothness", "held_out_rms_db"),
    ),
}


def check_names(names: Collection[str], allowed: Collection[str], action: str) -> None:
    """Raise unless every name is among those that the model lets the caller fix, free or bound."""
    for name in names:
        if name not in allowed:
            shown = ", ".join(list(allowed)[:24]) + ", …" * (len(allowed) > 24)
            remedy = f"choose from {shown}" if allowed else "leave that option out"
            raise ValueError(f"this model has no parameter {name!r} to {action}: {remedy}")


def check_fixed(fixed: Mapping[str, Any] | None, allowed: Collection[str]) -> dict[str, float]:
    """The values to hold, as floats within their ranges."""
    check_names(fixed or {}, allowed, "fix")
    return {name: check_value(name, value, PARAMETERS[name]) for name, value in (fixed or {}).items()}


def check_value(name: str, value: Any, entry: Parameter) -> float:
    """One number within its parameter's range. A noise floor may be −inf, for none."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name}={value!r} is not a number: it is the {entry.meaning}") from None
    is_finite = math.isfinite(number) or (name == "noise_floor_db" and number < 0)
    if not (is_finite and entry.low <= number <= entry.high) or (entry.is_whole and not number.is_integer()):
        kind = "whole number" if entry.is_whole else "finite number"
        limits = f" from {entry.low:g} to {entry.high:g}" if math.isfinite(entry.low) else ""
        raise ValueError(f"{name}={number:g} is out of range: it is the {entry.meaning}, a {kind}{limits}")
    return number
