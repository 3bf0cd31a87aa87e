"""Write jaxpattern/special/coefficients.py: python scripts/fit_coefficients.py

Each function is expanded in Chebyshev polynomials at 50 digits, cut at the lowest degree that meets the
tolerance of its float type, and rewritten in powers for Horner's rule.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp
import numpy as np

TARGET = Path(__file__).parents[1] / "jaxpattern" / "special" / "coefficients.py"
TOLERANCE = {"float32": 2e-8, "float64": 4e-17}
NODES = 40


def fit(function: Callable, low: float, high: float, tolerance: float) -> list[float]:
    """Coefficients, lowest power first, of a polynomial within `tolerance` of `function` on [low, high]."""
    middle, radius = (mp.mpf(high) + low) / 2, (mp.mpf(high) - low) / 2
    angles = [mp.pi * (j + 0.5) / NODES for j in range(NODES)]
    samples = [function(middle + radius * mp.cos(angle)) for angle in angles]
    series = [mp.fdot(samples, [mp.cos(k * angle) for angle in angles]) * 2 / NODES for k in range(NODES)]
    series[0] /= 2
    terms = next(k for k in range(1, NODES) if mp.fsum(series[k:], absolute=True) < tolerance)
    powers = np.polynomial.Polynomial(np.polynomial.chebyshev.cheb2poly(series[:terms]))
    return [float(c) for c in powers(np.polynomial.Polynomial([-middle / radius, 1 / radius])).coef]


def arctangent(tolerance: float) -> list[float]:
    return fit(lambda s: mp.atan(mp.sqrt(s)) / mp.sqrt(s), 0, mp.tan(mp.pi / 8) ** 2, tolerance)


def table(name: str, comment: str, build: Callable[[float], list[float]]) -> str:
    lines = [f"# {comment}", f"{name} = {{"]
    for dtype, tolerance in TOLERANCE.items():
        lines += [f'    "{dtype}": (', *(f"        {c!r}," for c in build(tolerance)), "    ),"]
    return "\n".join([*lines, "}"])


def main() -> None:
    mp.mp.dps = 50
    parts = [
        '"""Polynomial coefficients, lowest power first. Written by scripts/fit_coefficients.py."""',
        table("ARCTANGENT", "atan(t)/t in t², for |t| ≤ tan(π/8).", arctangent),
    ]
    TARGET.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
