"""Fit 1,000 cuts of 601 points with fit_many, and with loops of SciPy and lmfit.

The loops fit the same five unknowns by the same method: start values from the main lobe, then least squares
in dB through a falling floor, without which half of the fits stop in a local minimum.
"""

import math
from collections.abc import Callable, Iterator

import lmfit
import numpy as np
from scipy import optimize

import fitting
from benchmarks.harness import OURS, Contender, Row, contest, peer

CUTS = 1000
ANGLES = np.linspace(-15, 15, 601)
NOISE_DB = 0.3
SOFTENINGS_DB = (-15, -28, -50)
# A cut is recovered if its beamwidth is right to 1% and its pedestal to 0.02.
BEAMWIDTH_TOLERANCE, PEDESTAL_TOLERANCE, RECOVERY = 0.01, 0.02, 0.99
# K/θ3, pointing, peak_db, floor_db, pedestal.
LOWER, UPPER = np.array([5, -15, -100, -200, 0]), np.array([500, 15, 100, 100, 1])
SCALES = np.array([1, 0.02, 0.3, 3, 0.03])


def field(x: np.ndarray, pedestal: float) -> np.ndarray:
    """cos² on a pedestal, with one sine for each point."""
    share = 2 * pedestal / (1 + pedestal)
    return np.sinc(x) * (share + (1 - share) / (1 - x * x))


def level(variables: np.ndarray, softening: float) -> np.ndarray:
    size, pointing, peak_db, floor_db, pedestal = variables
    beam = field(size * np.sin(np.radians(ANGLES - pointing)), pedestal) ** 2
    return 10 * np.log10(10 ** (peak_db / 10) * beam + (10 ** (floor_db / 10) + softening))


def half_power_x(pedestal: float) -> float:
    return optimize.brentq(lambda x: field(x, pedestal) - 0.5**0.5, 0.1, 0.9)


def make_cuts(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Simulated cuts, and the beamwidth and pedestal of each."""
    rng = np.random.default_rng(0)
    truths = rng.uniform([1, 0.05], [3, 0.6], (count, 2))
    gains = rng.normal(0, NOISE_DB, (count, ANGLES.size))
    for gain, (beamwidth, pedestal) in zip(gains, truths, strict=True):
        size = half_power_x(pedestal) / math.sin(math.radians(beamwidth / 2))
        peak_db = rng.uniform(-30, 40)
        gain += level(np.array([size, rng.uniform(-1, 1), peak_db, peak_db - 50, pedestal]), 0)
    return gains, truths


def fit_in_stages(gain: np.ndarray, solve: Callable[..., np.ndarray]) -> tuple[float, float]:
    top = gain.max()
    beam = ANGLES[gain > top - 8]
    variables = np.array([70 / (0.63 * np.ptp(beam)), beam.mean(), top, top - 45, 0.35])
    for softening_db in SOFTENINGS_DB:
        softening = 10 ** ((top + softening_db) / 10)
        target = 10 * np.log10(10 ** (gain / 10) + softening)
        # The early stages only have to find the right valley, and cannot see the floor.
        tolerance = 1e-5 if softening_db == SOFTENINGS_DB[-1] else 1e-3
        variables[3] = top - 45
        variables = solve(lambda v, s=softening, t=target: level(v, s) - t, variables, tolerance)
    return 2 * math.degrees(math.asin(half_power_x(variables[4]) / variables[0])), variables[4]


def scipy_bounded(residuals: Callable, start: np.ndarray, tolerance: float) -> np.ndarray:
    return optimize.least_squares(residuals, start, bounds=(LOWER, UPPER), x_scale=SCALES, ftol=tolerance).x


def scipy_minpack(residuals: Callable, start: np.ndarray, tolerance: float) -> np.ndarray:
    return optimize.least_squares(residuals, start, method="lm", x_scale=SCALES, ftol=tolerance).x


def with_lmfit(residuals: Callable, start: np.ndarray, tolerance: float) -> np.ndarray:
    parameters = lmfit.Parameters()
    # Unbounded, as for MINPACK above: lmfit's transformation of bounds recovers fewer cuts.
    parameters.add_many(*((f"v{index}", value) for index, value in enumerate(start)))
    found = lmfit.minimize(
        lambda p: residuals([value.value for value in p.values()]),
        parameters,
        ftol=tolerance,
        diag=1 / SCALES,
        calc_covar=False,
    )
    return np.array([value.value for value in found.params.values()])


def with_fit_many(gains: np.ndarray) -> np.ndarray:
    params = fitting.fit_many(ANGLES, gains, model="rectangular", fixed={"n": 2}).params
    return np.column_stack([params["beamwidth"], params["pedestal"]])


def in_a_loop(gains: np.ndarray, solve: Callable[..., np.ndarray]) -> np.ndarray:
    return np.array([fit_in_stages(gain, solve) for gain in gains])


def rows() -> Iterator[Row]:
    gains, truths = make_cuts(CUTS)

    def both_recover(*results: np.ndarray) -> bool:
        limits = np.column_stack([BEAMWIDTH_TOLERANCE * truths[:, 0], np.full(CUTS, PEDESTAL_TOLERANCE)])
        return all((np.abs(found - truths) < limits).all(axis=1).mean() >= RECOVERY for found in results)

    contenders = {
        OURS: Contender(with_fit_many, (gains,), at_least=None),
        "SciPy least_squares, trf": peer(in_a_loop, gains, scipy_bounded, goal=50),
        "SciPy least_squares, lm": peer(in_a_loop, gains, scipy_minpack, goal=50),
        "lmfit": peer(in_a_loop, gains, with_lmfit),
    }
    yield from contest("1,000 fits", "float64", contenders, both_recover)
