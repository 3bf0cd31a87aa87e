"""Check what the caller asks for."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.patterns.families import FAMILIES, MAX_EXPONENT, Family

_ALLOWED = {
    "beamwidth": (lambda v: 0 < v <= 180, "a beamwidth is positive, in degrees, and at most 180"),
    "pointing": (math.isfinite, "it is a finite angle in degrees"),
    "peak_db": (math.isfinite, "it is a finite level in the data's dB"),
    "pedestal": (lambda v: 0 <= v <= 1, "it is a ratio of fields from 0 to 1"),
    "k": (lambda v: 0 < v < math.inf, "K is positive, in degrees, and typically 50 to 110"),
    "sll": (lambda v: v < 0, "sidelobe levels are negative"),
    "n": (lambda v: 0 <= v <= MAX_EXPONENT, f"n is from 0 to {MAX_EXPONENT}"),
    "noise_floor_db": (lambda v: v < math.inf, "it is a level in the data's dB, or -inf for none"),
}
PARAMETERS = tuple(_ALLOWED)

_ELEVATION = (lambda v: -90 <= v <= 90, "it is an elevation, from -90 to 90 degrees")
_COSECANT_ALLOWED = {
    "beamwidth": _ALLOWED["beamwidth"],
    "pointing": _ELEVATION,
    "tilt": _ELEVATION,
    "start": _ELEVATION,
    "end": _ELEVATION,
    "floor": (lambda v: -math.inf < v < 0, "it is in dB from the peak, so negative"),
    "peak_db": _ALLOWED["peak_db"],
}
COSECANT_PARAMETERS = tuple(_COSECANT_ALLOWED)
STANDARD_MODELS = ("auto", *FAMILIES, "cosecant")
PLATFORMS = ("ground", "airborne")


class Options(NamedTuple):
    """A checked request. When ``tabled``, Table 3 or 10 ties n, C and K to the SLL.

    ``families`` are the apertures to try, and ``platforms`` the csc² beams.
    """

    families: tuple[Family, ...]
    fixed: dict[str, float]
    free_exponent: bool
    tabled: bool
    wavelengths: float | None
    dtype: np.dtype
    platforms: tuple[str, ...] = ()


def check_options(
    model: str,
    fixed: Mapping[str, float] | None,
    free: Iterable[str],
    parameterization: str,
    aperture_wavelengths: float | None,
    dtype: Any,
    platform: str | None = None,
) -> Options:
    """Raise ValueError for a request that is out of range or contradicts itself."""
    if model not in STANDARD_MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(STANDARD_MODELS)}")
    if parameterization not in ("pedestal", "sll"):
        raise ValueError(f"unknown parameterization {parameterization!r}: choose pedestal or sll")
    if dtype not in ("float32", "float64") and np.dtype(dtype) not in (np.float32, np.float64):
        raise ValueError(f"dtype={dtype!r}: choose float32 or float64")
    free = {free} if isinstance(free, str) else set(free)
    fixed = dict(fixed or {})
    allowed = _COSECANT_ALLOWED if model == "cosecant" else _ALLOWED
    for name in (*fixed, *free):
        if name not in allowed:
            hint = '; that one needs model="cosecant"' * (name in _COSECANT_ALLOWED)
            raise ValueError(f"unknown parameter {name!r}: choose from {', '.join(allowed)}{hint}")
        if name in fixed and name in free:
            raise ValueError(f"{name} is both fixed and free")
    fixed = {name: _number(name, value, *allowed[name]) for name, value in fixed.items()}

    tabled = parameterization == "sll" or "sll" in fixed
    # Under "auto", asking for anything that only an aperture has rules the csc² out.
    suits_cosecant = fixed.keys() | free <= _COSECANT_ALLOWED.keys() and aperture_wavelengths is None
    platforms = _platforms(model, platform) if suits_cosecant else ()
    if model == "cosecant":
        if tabled or aperture_wavelengths is not None:
            raise ValueError('a csc² takes neither parameterization="sll" nor aperture_wavelengths')
        return Options((), _with_one_tilt(fixed), False, False, None, np.dtype(dtype), platforms)
    clashes = sorted(fixed.keys() & {"pedestal", "k"} | free & {"n"})
    if tabled and clashes:
        raise ValueError(
            f"the sll sets n, pedestal and k by Table 3 or 10, so {clashes[0]} cannot be set too"
        )
    wavelengths = None
    if aperture_wavelengths is not None:
        remedy = "it is the aperture's length or diameter over the wavelength, and above 0.5"
        wavelengths = _number(
            "aperture_wavelengths", aperture_wavelengths, lambda v: 0.5 < v < math.inf, remedy
        )
        if "beamwidth" in fixed and (tabled or "k" in fixed):
            raise ValueError(
                "aperture_wavelengths is k / beamwidth, so they cannot all be set: leave one out"
            )
    elif fixed.keys() >= {"k", "beamwidth"}:
        wavelengths = fixed["k"] / fixed["beamwidth"]
    families = tuple(FAMILIES.values()) if model == "auto" else (FAMILIES[model],)
    return Options(families, fixed, "n" in free, tabled, wavelengths, np.dtype(dtype), platforms)


def check_optimizer(optimizer: Any) -> None:
    """Raise ValueError unless it is None or an optax optimiser."""
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise ValueError(f"optimizer={optimizer!r} is not an optax optimiser, such as optax.adam(1e-2)")


def _platforms(model: str, platform: str | None) -> tuple[str, ...]:
    if platform not in (None, *PLATFORMS):
        raise ValueError(f"unknown platform {platform!r}: choose ground or airborne")
    if model in FAMILIES:
        if platform is not None:
            raise ValueError(f'a {model} aperture has no platform: leave it out, or use model="cosecant"')
        return ()
    return PLATFORMS if platform is None else (platform,)


def _with_one_tilt(fixed: dict[str, float]) -> dict[str, float]:
    tilts = {fixed[name] for name in ("tilt", "pointing") if name in fixed}
    if len(tilts) > 1:
        raise ValueError("a csc² points at its tilt, so tilt and pointing cannot differ: fix one of them")
    return fixed | dict.fromkeys(("tilt", "pointing"), *tilts) if tilts else fixed


def _number(name: str, value: Any, is_allowed: Any, remedy: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name}={value!r} is not a number: {remedy}") from None
    if not is_allowed(number):
        raise ValueError(f"{name}={number:g} is out of range: {remedy}")
    return number
