"""The equations behind a result, as they stand in a report. Their numbers are those of M.1851-2."""

from collections.abc import Iterator
from typing import Any

from fitting.masks import MaskCheck
from fitting.models import MODELS

_FIELDS = {
    "rectangular": (
        "Rectangular aperture (§2.1, eqs 1 to 13)",
        "F(μ) = ∫ f(x)·exp(jμx) dx over |x| ≤ 1, with f = C + (1 − C)·cosⁿ(πx/2) and μ = π·K·sin(α)/θ3",
    ),
    "circular": (
        "Circular aperture (§4, eqs 31 to 34, with the factor C restored on the first term)",
        "F(u) = C·Λ₁(u) + (1 − C)·Λₙ₊₁(u)/(n + 1), with Λᵥ(u) = Γ(ν + 1)·(2/u)^ν·Jᵥ(u) and u = π·K·sin(α)/θ3",
    ),
}
_LEVEL = ("Pattern", "G(α) = 20·log₁₀|F/F(0)| within 90° of the axis, and the tabled floor behind")
_COSECANT = (
    "Cosecant-squared beam (§2.2, eqs 22 to 30)",
    "G(θ) = U(θ) = 20·log₁₀|sin μ/μ| from the null to the start, with μ = π·50.8·sin(θ − tilt)/θ3; "
    "U(start) + 20·log₁₀(sin start/sin θ) from the start to the end; the floor elsewhere and at the least",
)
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


def _equations(result: Any) -> Iterator[tuple[str, str]]:
    if isinstance(result, MaskCheck):
        yield _EXCESS
    elif hasattr(result, "cuts"):
        for fit in result.cuts.values():
            yield from _equations(fit)
        kind = result.pattern.definition()[0]
        if not result.cuts:
            yield _FIELDS["circular" if kind == "elliptical" else "rectangular"]
        if kind in _ANTENNAS:
            yield _ANTENNAS[kind]
    elif result.model == "mask":
        yield _FIELDS[result.details["family"]]
    elif result.model == "cosecant":
        yield from (_COSECANT, ("Level of a csc² beam", "level(θ) = peak_db + G(θ)"))
    elif result.model in _FIELDS:
        yield from (_FIELDS[result.model], _LEVEL, _FRAME)
    else:
        if result.model in MODELS:
            yield f"{MODELS[result.model].title}: relative power", MODELS[result.model].equation
        yield _FRAME
