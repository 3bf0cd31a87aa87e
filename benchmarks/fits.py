"""Fit 1,000 cuts with fit_many, and with loops of SciPy and lmfit, all for the same five unknowns.

On ideal cuts the loops use least squares in dB through a falling floor, without which half of the fits stop
in a local minimum. On flawed ones they reweight by the scatter and hold the main lobe, without which they
would not be as accurate.
"""

import math
from collections.abc import Callable, Iterator

import lmfit
import numpy as np
from scipy import optimize

import fitting
from benchmarks.accuracy import Accuracy
from benchmarks.harness import OURS, Contender, Row, contest, peer
from benchmarks.range_simulator import Measurement, measure

CUTS = 1000
ANGLES = np.linspace(-15, 15, 601)
NOISE_DB = 0.3
SOFTENINGS_DB = (-15, -28, -50)
REWEIGHTINGS = 4
# A cut is recovered if its beamwidth is right to 1% and its pedestal to 0.02.
BEAMWIDTH_TOLERANCE, PEDESTAL_TOLERANCE, RECOVERY = 0.01, 0.02, 0.99
# K/θ3, pointing, peak_db, floor_db, pedestal.
LOWER, UPPER = np.array([5, -15, -100, -200, 0]), np.array([500, 15, 100, 100, 1])
SCALES = np.array([1, 0.02, 0.3, 3, 0.03])


def field(x: np.ndarray, pedestal: float) -> np.ndarray:
    """cos² on a pedestal, with one sine for each point."""
    share = 2 * pedestal / (1 + pedestal)
    return np.sinc(x) * (share + (1 - share) / (1 - x * x))


def level(variables: np.ndarray, softening: float, angles: np.ndarray = ANGLES) -> np.ndarray:
    size, pointing, peak_db, floor_db, pedestal = variables
    beam = field(size * np.sin(np.radians(angles - pointing)), pedestal) ** 2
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


def half_power_points(angles: np.ndarray, gain: np.ndarray) -> tuple[float, float, float]:
    """The half-power angles and the peak in dB of a quartic through the main lobe's field."""
    top = np.argmax(gain)
    below = np.flatnonzero(gain < gain[top] - 3)
    low, high = (
        angles[below[below < top][-1] + np.arange(2)].mean(),
        angles[below[below > top][0] - np.arange(2)].mean(),
    )
    for _ in range(2):
        centre, width = (low + high) / 2, high - low
        near = np.abs(angles - centre) < 0.95 * width
        fields = 10 ** ((gain[near] - gain[top]) / 20)
        quartic = np.polyfit((angles[near] - centre) / width, fields, 4, w=1 / np.maximum(fields, 0.5))
        grid = np.linspace(-0.7, 0.7, 141)
        curve = np.polyval(quartic, grid)
        crest = np.argmax(curve)
        sides = np.s_[: crest + 1], np.s_[: crest - 1 : -1]
        low, high = (
            centre + width * np.interp(curve[crest] * 0.5**0.5, curve[side], grid[side]) for side in sides
        )
    return low, high, gain[top] + 20 * math.log10(curve[crest])


def fit_reweighted(cut: Measurement, solve: Callable[..., np.ndarray]) -> tuple[float, float]:
    """Residuals in field, over a scatter on nine knots, with the main lobe as three points."""
    low, high, peak_db = half_power_points(cut.angles, cut.gain_db)
    centre, width = (low + high) / 2, high - low
    front = np.abs(cut.angles - centre) < 90
    angles = np.r_[cut.angles[front], low, centre, high]
    fields = np.r_[10 ** ((cut.gain_db[front] - peak_db) / 20), 0.5**0.5, 1, 0.5**0.5]
    octaves = np.log2(np.clip(np.abs(angles[:-3] - centre) / width, 0.5, 128)) + 1
    knots = np.round(octaves).astype(int)
    counts = np.maximum(np.bincount(knots, minlength=9), 1)

    def misfit(variables: np.ndarray) -> np.ndarray:
        size, pointing, gain_db, floor_db, pedestal = variables
        beam = field(size * np.sin(np.radians(angles - pointing)), pedestal) ** 2
        return np.sqrt(10 ** (gain_db / 10) * beam + 10 ** (floor_db / 10)) - fields

    variables = np.array([half_power_x(0.3) / math.sin(math.radians(width / 2)), centre, 0, -50, 0.3])
    for _ in range(REWEIGHTINGS):
        scatter = np.bincount(knots, misfit(variables)[:-3] ** 2, 9) / counts
        scatter = np.maximum(scatter, scatter[:4].max()) * np.maximum(counts / 4, 1)
        roots = np.r_[np.interp(octaves, np.arange(9), scatter) ** -0.5, np.full(3, 1 / 0.002)]
        variables = solve(lambda v, roots=roots: roots * misfit(v), variables, 1e-3)
        variables[4] = np.clip(variables[4], 0, 1)
    return 2 * math.degrees(math.asin(half_power_x(variables[4]) / variables[0])), peak_db + variables[2]


def flawed_rows() -> Iterator[Row]:
    cuts = [measure("flawed aperture", seed) for seed in range(CUTS)]

    def ours(angles: list[np.ndarray], gains: list[np.ndarray]) -> np.ndarray:
        batch = fitting.fit_many(angles, gains, model="rectangular", fixed={"n": 2})
        assert batch.vectorised.mean() >= 0.95
        return np.column_stack([batch.params["beamwidth"], batch.params["peak_db"]])

    def looped(solve: Callable[..., np.ndarray]) -> np.ndarray:
        return np.array([fit_reweighted(cut, solve) for cut in cuts])

    def both_are_right(*results: np.ndarray) -> bool:
        # The loop may be a little less accurate, which only makes it quicker.
        own, other = (Accuracy.of(cuts, found[:, 0], 0, found[:, 1]) for found in results)
        return own.within_2 >= max(other.within_2, 0.97) and other.within_2 >= 0.95

    contenders = {
        OURS: Contender(ours, ([cut.angles for cut in cuts], [cut.gain_db for cut in cuts]), at_least=None),
        "SciPy least_squares, trf": peer(looped, scipy_bounded, goal=50),
        "SciPy least_squares, lm": peer(looped, scipy_minpack, goal=50),
    }
    yield from contest("1,000 fits of flawed, ragged cuts", "float64", contenders, both_are_right)


def rows() -> Iterator[Row]:
    yield from flawed_rows()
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
    yield from contest("1,000 fits of ideal cuts", "float64", contenders, both_recover)
