"""The equations behind a result, as they stand in a report. Their numbers are those of M.1851-2."""

from collections.abc import Iterator
from typing import Any

from fitting.masks import MaskCheck
from fitting.models.catalogue import MODELS
from jaxpattern.patterns.families import FAMILIES

_LEVEL = ("Pattern", "G(α) = 20·log₁₀|F/F(0)| within 90° of the axis, and the tabled floor behind")
_MASK = (
    "Mask (the form of Tables 5, 6, 12 and 13)",
    "The main lobe out to the break, then max(−A·ln(B·r), floor), with r = |α|/θ3",
)
_FITTED_MASK = (
    "Main lobe of a fitted mask",
    "min(20·log₁₀|F/F(0)| + margin, 0), with C = 0 and the printed K",
)
_PIECEWISE = (
    "Piecewise mask",
    "G(α) = Gᵢ + (Gᵢ₊₁ − Gᵢ)·(α − αᵢ)/(αᵢ₊₁ − αᵢ) between the knots (αᵢ, Gᵢ) and (αᵢ₊₁, Gᵢ₊₁)",
)
_EXCESS = ("Excess", "data − peak_db − mask(θ − pointing)")
_FRAME = (
    "In the data's frame",
    "level(θ) = 10·log₁₀(10^((peak_db + G(α))/10) + 10^(noise_floor_db/10)), with α = θ − pointing",
)
_ANTENNAS = {
    "summed": ("Sum of two cuts (§5, eqs 14 and 15)", "G(az, el) = gain + Gaz(az) + Gel(el)"),
    "weighted_sum": (
        "Weighted sum of two cuts (§5)",
        "G(az, el) = gain + (Gaz·w₁ + Gel·w₂)/√(w₁² + w₂²), with w₁ = gel·(1 − gaz) and w₂ = gaz·(1 − gel)",
    ),
    "elliptical": (
        "Elliptical dish",
        "The circular aperture's F at u = π·K·√((cos el·sin az/θaz)² + (sin el/θel)²)",
    ),
}


def equations(result: Any) -> dict[str, str]:
    """Each equation that the result uses, by its name."""
    if getattr(result, "form", None) == "piecewise":
        return dict([_PIECEWISE, _EXCESS])
    has_mask = not isinstance(result, MaskCheck) and getattr(result, "cuts", True)
    return dict([*_equations(result), *([_MASK, _FITTED_MASK, _EXCESS] if has_mask else ())])


def _declared(model: str) -> tuple[str, str]:
    return MODELS[model].title, MODELS[model].equation


def _equations(result: Any) -> Iterator[tuple[str, str]]:
    if isinstance(result, MaskCheck):
        yield _EXCESS
    elif hasattr(result, "cuts"):
        for fit in result.cuts.values():
            yield from _equations(fit)
        kind = result.pattern.definition()[0]
        if not result.cuts:
            yield _declared("circular" if kind == "elliptical" else "rectangular")
        if kind in _ANTENNAS:
            yield _ANTENNAS[kind]
    elif result.model == "mask":
        yield _declared(result.details["family"])
    elif result.model == "cosecant":
        yield from (_declared("cosecant"), ("Level of a csc² beam", "level(θ) = peak_db + G(θ)"))
    elif result.model in FAMILIES:
        yield from (_declared(result.model), _LEVEL, _FRAME)
    else:
        if result.model in MODELS:
            yield f"{MODELS[result.model].title}: relative power", MODELS[result.model].equation
        yield _FRAME
