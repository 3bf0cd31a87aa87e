"""Write jaxpattern/special/coefficients.py: python scripts/fit_coefficients.py

Each function is expanded in Chebyshev polynomials at 50 digits, cut at the lowest degree that meets the
tolerance of its float type, and rewritten in powers.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import mpmath as mp
import numpy as np

TARGET = Path(__file__).parents[1] / "jaxpattern" / "special" / "coefficients.py"
TOLERANCE = {"float32": 2e-8, "float64": 4e-17}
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


def arctangent(tolerance: float) -> list[float]:
    return fit(lambda s: mp.atan(mp.sqrt(s)) / mp.sqrt(s), 0, mp.tan(mp.pi / 8) ** 2, tolerance)


def sinc(tolerance: float) -> list[float]:
    # The result is multiplied by d² ≤ ¼.
    return fit(lambda s: (mp.sincpi(mp.sqrt(s)) - 1) / s, 0, 0.25, 4 * tolerance)


def log1p() -> list[float]:
    # The result is multiplied by s ≤ 0.42, and then costs about one ulp.
    return fit(
        lambda s: (mp.log1p(s) / s - 1) / s, mp.sqrt(0.5) - 1, mp.sqrt(2) - 1, 8 * TOLERANCE["float32"]
    )


def atanh() -> list[float]:
    reach = (3 - 2 * mp.sqrt(2)) ** 2
    return fit(
        lambda s: 2 * (mp.atanh(mp.sqrt(s)) / mp.sqrt(s) - 1) / s, 0, reach, TOLERANCE["float64"] / reach
    )


def lambda_near(tolerance: float) -> list[list[float]]:
    def scaled(order: int, t: mp.mpf) -> mp.mpf:
        return mp.hyp0f1(order + 1, -(t + 1) * BESSEL_SPLIT**2 / 8)

    # J is Λ times up to 11, so Λ needs the finer tolerance.
    return [fit(partial(scaled, order), -1, 1, tolerance / 4) for order in BESSEL_ORDERS]


def hankel(tolerance: float) -> list[list[float]]:
    def amplitude(order: int, part: str, s: mp.mpf) -> mp.mpf:
        x = BESSEL_SPLIT / mp.sqrt(s)
        value = mp.hankel1(order, x) * mp.sqrt(mp.pi * x / 2) * mp.expj(-x + (2 * order + 1) * mp.pi / 4)
        return value.real if part == "P" else value.imag * x

    # Rounding in the phase already costs this much.
    return [fit(partial(amplitude, n, part), 0, 1, max(tolerance, 2e-15)) for n in (0, 1) for part in "PQ"]


def row(values: list, indent: str) -> str:
    """Nested tuples, four numbers to a line."""
    if isinstance(values[0], list):
        lines = [row(inner, indent + "    ") + "," for inner in values]
    else:
        lines = [" ".join(f"{v!r}," for v in values[i : i + 4]) for i in range(0, len(values), 4)]
    return "(\n" + "".join(f"{indent}    {line}\n" for line in lines) + indent + ")"


def table(name: str, comment: str, build: Callable[[float], list]) -> str:
    lines = [f'    "{dtype}": {row(build(tolerance), "    ")},' for dtype, tolerance in TOLERANCE.items()]
    return "\n".join([f"# {comment}", f"{name} = {{", *lines, "}  # fmt: skip"])


def series(name: str, comment: str, values: list[float]) -> str:
    return f"# {comment}\n{name} = {row(values, '')}  # fmt: skip"


def main() -> None:
    mp.mp.dps = 50
    parts = [
        '"""Polynomial coefficients, lowest power first. Written by scripts/fit_coefficients.py."""',
        table("ARCTANGENT", "atan(t)/t in t², for |t| ≤ tan(π/8).", arctangent),
        table("SINC", "(sin(πd)/(πd) − 1)/d² in d², for |d| ≤ ½.", sinc),
        series("LOG1P_FLOAT32", "(ln(1 + s) − s)/s² in s, for 1 + s from √½ to √2.", log1p()),
        series("ATANH_FLOAT64", "2·(atanh(t) − t)/t³ in t², for t = s/(s + 2) over the same range.", atanh()),
        f"BESSEL_SPLIT = {BESSEL_SPLIT}",
        table("LAMBDA_NEAR", "Λₙ(x) for each n from 0, in 2·(x/split)² − 1, below the split.", lambda_near),
        table("HANKEL", "Hankel's P₀, x·Q₀, P₁ and x·Q₁ in (split/x)², above the split.", hankel),
    ]
    TARGET.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
