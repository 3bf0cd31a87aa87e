"""Write jaxpattern/special/coefficients.py: python scripts/fit_coefficients.py

Each function is expanded in Chebyshev polynomials at 50 digits, cut at the lowest degree that meets the
tolerance of its float type, and rewritten in powers for Horner's rule.
"""

import json
from collections.abc import Callable
from functools import partial
from functools import partial
from pathlib import Path

import mpmath as mp
import numpy as np

TARGET = Path(__file__).parents[1] / "jaxpattern" / "special" / "coefficients.py"
TOLERANCE = {"float32": 2e-8, "float64": 4e-17}
HANKEL_FROM = {"float32": 3.0, "float64": 7.0}
NODES = 40
BESSEL_SPLIT = 8
# Orders 0 to 8, and two more for their derivatives.
BESSEL_ORDERS = range(11)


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


def arctangent(dtype: str) -> list[float]:
    return fit(lambda s: mp.atan(mp.sqrt(s)) / mp.sqrt(s), 0, mp.tan(mp.pi / 8) ** 2, TOLERANCE[dtype])


def hankel(order: int, part: str, dtype: str) -> list[float]:
    """Hankel's P or x·Q, in 1/x². Their asymptotic series diverge too early to be used this near to 0."""

    def function(inverse_square: mp.mpf) -> mp.mpf:
        x = 1 / mp.sqrt(inverse_square)
        p_iq = mp.hankel1(order, x) * mp.sqrt(mp.pi * x / 2) * mp.expj(mp.pi * (2 * order + 1) / 4 - x)
        return p_iq.real if part == "P" else x * p_iq.imag

    # The amplitude of J scales this error down, to about the rounding error of the recurrence.
    return fit(function, 0, HANKEL_FROM[dtype] ** -2, 10 * TOLERANCE[dtype])


def table(name: str, build: Callable[[str], list[float]]) -> str:
    lines = [f"{name} = {{"]
    for dtype in TOLERANCE:
        lines += [f'    "{dtype}": (', *(f"        {c!r}," for c in build(dtype)), "    ),"]
    return "\n".join([*lines, "}"])


def main() -> None:
    mp.mp.dps = 50
    parts = [
        '"""Polynomial coefficients, lowest power first. Written by scripts/fit_coefficients.py."""',
        "# atan(t)/t in t², for |t| ≤ tan(π/8).\n" + table("ARCTANGENT", arctangent),
        "# Hankel's P and x·Q of orders 0 and 1, in 1/x², from this x upward.\n"
        f"HANKEL_FROM = {json.dumps(HANKEL_FROM)}",
        *(table(f"HANKEL_{part}{order}", partial(hankel, order, part)) for order in (0, 1) for part in "PQ"),
    ]
    TARGET.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
