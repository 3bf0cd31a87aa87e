"""How near `fitting.fit` comes to the true beam of simulated range measurements, with no hints.

Usage: python -m benchmarks.accuracy [CUTS OF EACH KIND]
"""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import fitting
from benchmarks.range_simulator import KINDS, Measurement, measure

_HEADER = (
    "| Antenna | θ3 within 2% | Within 5% | Worst θ3 | Worst peak | 95% intervals hold | Warnings a cut |"
)


class Accuracy(NamedTuple):
    """Shares of the cuts, and the worst errors. A cut that could not be fitted is infinitely wrong."""

    within_2: float
    within_5: float
    worst_width: float
    worst_peak_db: float
    intervals_hold: float

    @classmethod
    def of(cls, cuts: Sequence[Measurement], widths: object, errors: object, peaks_db: object) -> "Accuracy":
        true_widths, true_peaks = np.array([(cut.beamwidth, cut.peak_db) for cut in cuts]).T
        misses = np.nan_to_num(np.abs(widths - true_widths), nan=np.inf, posinf=np.inf)
        peak_misses = np.nan_to_num(np.abs(peaks_db - true_peaks), nan=np.inf, posinf=np.inf)
        shares = misses / true_widths
        held = misses <= 1.96 * np.asarray(errors)
        return cls(
            np.mean(shares <= 0.02), np.mean(shares <= 0.05), shares.max(), peak_misses.max(), held.mean()
        )


def _fitted(cut: Measurement) -> tuple[float, ...]:
    try:
        result = fitting.fit(cut.angles, cut.gain_db)
    except ValueError:
        return np.nan, np.nan, np.nan, 0
    return (
        result.params["beamwidth"],
        result.stderr["beamwidth"],
        result.params["peak_db"],
        len(result.warnings),
    )


def main(count: int = 400) -> None:
    print(_HEADER, "|---" * 7 + "|", sep="\n")
    for kind in KINDS:
        cuts = [measure(kind, seed) for seed in range(count)]
        *found, warnings = np.array([_fitted(cut) for cut in cuts]).T
        a = Accuracy.of(cuts, *found)
        print(
            f"| {kind} | {a.within_2:.1%} | {a.within_5:.1%} | {a.worst_width:.1%} "
            f"| {a.worst_peak_db:.2f} dB | {a.intervals_hold:.1%} | {warnings.mean():.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
