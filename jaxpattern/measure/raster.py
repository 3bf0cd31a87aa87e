"""The peak and the half-power widths of a main lobe that was sampled over two angles."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.measure.beam import LEAST_ERROR
from jaxpattern.measure.locate import LOBE_END, steady_floor
from jaxpattern.measure.rows import NEPERS_PER_DB, decibels, power_of

# The logarithm of a typical lobe's field is −a·r² − q·r⁴, at r beamwidths. q has a prior deviation.
_QUARTIC, _QUARTIC_DOUBT = 0.3, 0.4
_HALF = np.log(2) / 2
_REACH = 0.75
_ROUNDS = 6


class RasterBeam(NamedTuple):
    """As a `Beam`, but the centre and the widths are pairs.

    The middle of each row moves by `skew` degrees for each degree upward, as it does when the source moves
    during the scan. The second width is the one that is left without that shear.
    """

    centre: Any
    width: Any
    peak_db: Any
    floor_db: Any
    width_error: Any
    centre_error: Any
    peak_error_db: Any
    floor_error_db: Any
    noise_db: Any
    quietest_db: Any
    skew: Any


def measure_raster(offsets: np.ndarray, gain_db: np.ndarray, weights: np.ndarray) -> RasterBeam | None:
    """Measure the lobe at the highest point, from which `offsets` count in degrees on the sky.

    The lobe may be skewed. The result is None unless the level falls away on all sides.
    """
    levels = gain_db - gain_db.max()
    quietest = power_of(np.percentile(levels, 5))
    strong = np.abs(offsets[:, levels >= min(decibels(0.4 + 0.6 * quietest), np.sort(levels)[-9])])
    # Half of an ellipse's points lie within 0.23 beamwidths of either axis, down to −4 dB.
    widths, centre = 4.3 * np.percentile(strong, 55, axis=1) + strong.mean(axis=1) / 2 + 1e-9, np.zeros(2)
    floor, floor_error, peak, skew, noise_db = 0.95 * quietest, 0.0, 1.0, 0.0, 0.1
    for _ in range(_ROUNDS):
        x, y = (offsets - centre[:, None]) / widths[:, None]
        squares = np.maximum(x * x + y * y + skew * x * y, 0)
        beam = power_of(levels) - floor
        near = (squares <= max(_REACH**2, np.sort(squares)[8])) & (beam > 0)
        near &= beam >= min(0.06 * peak, np.sort(beam[near])[-9:].min(initial=np.inf))
        order = np.flatnonzero(near)[np.lexsort((x[near], np.round(8 * y[near])))]
        x, y, r4, beam = x[order], y[order], squares[order] ** 2, beam[order]
        terms = np.column_stack([1 + 0 * x, x, y, x * x, y * y, x * y, r4])
        # Noise in dB is in proportion to the total power, and scatter is worse on the flanks.
        lobe = peak * 2 ** (-4 * squares[order])
        trust = weights[order] / ((1 + floor / lobe) ** 2 + 0.1 * peak / lobe)
        if np.linalg.matrix_rank(terms[:, :5], rtol=1e-4) < 5:
            return None
        priors = np.diag(np.r_[np.zeros(5), 1, _QUARTIC_DOUBT**-2] * (NEPERS_PER_DB * noise_db) ** 2 + 1e-12)
        inverse, targets = np.linalg.inv(terms.T * trust @ terms + priors), np.log(beam) / 2 + _QUARTIC * r4
        solution = inverse @ (terms.T * trust @ targets)
        residuals = (terms @ solution - targets) * np.sqrt(trust)
        bends = -np.array([[solution[3], solution[5] / 2], [solution[5] / 2, solution[4]]])
        if (
            np.linalg.eigvalsh(bends)[0] < 0.05
            or (np.abs(shift := np.linalg.solve(2 * bends, solution[1:3])) > 2).any()
        ):
            return None
        quartic, bend = max(_QUARTIC - solution[6], -0.5), np.diag(bends)
        half_squares = 2 * _HALF / (bend + np.sqrt(np.maximum(bend**2 + 4 * quartic * _HALF, 0)))
        centre, widths = centre + widths * shift, widths * 2 * np.sqrt(half_squares)
        peak, skew = np.exp(2 * solution[0] + solution[1:3] @ shift), 2 * bends[0, 1] / np.sqrt(bend.prod())
        variance = residuals @ residuals / max(residuals.size - 6, 1) + 1e-10
        noise_db = min(variance, np.mean(np.diff(residuals) ** 2) / 2 + 1e-10) ** 0.5 / NEPERS_PER_DB
        used = floor
        quietest, floor, floor_error = _floor(levels, np.sqrt(squares), peak + floor, widths.max(), noise_db)
    if variance > 0.5 * np.var(targets) or (widths > 170).any():
        return None

    # What is not white repeats along both axes, over about a third of the lobe.
    smooth_share = max(1 - 1.2 * (NEPERS_PER_DB * noise_db) ** 2 / variance, 0)
    covariance = inverse * variance * (1 + smooth_share * residuals.size / 9)
    gradients = np.column_stack([np.zeros((2, 3)), np.eye(2), np.zeros(2), np.full(2, 0.25)]) / (
        2 * bend[:, None] + quartic
    )
    floor_share = floor_error / peak
    width_error = np.sqrt(
        np.diag(gradients @ covariance @ gradients.T) + LEAST_ERROR**2 + (0.7 * floor_share) ** 2
    )
    shear = -skew / 2 * widths[0] / widths[1]
    widths = widths / [1, np.sqrt(1 - skew**2 / 4)]
    return RasterBeam(
        centre,
        widths,
        float(gain_db.max() + decibels(peak)),
        float(gain_db.max() + decibels(used)),
        widths * width_error,
        widths * np.sqrt(np.diag(covariance)[1:3] / (2 * bend) ** 2 + LEAST_ERROR**2 / 4),
        float(np.sqrt(covariance[0, 0] + (LEAST_ERROR**2 + floor_share**2) / 4) / NEPERS_PER_DB),
        float(floor_error / max(used, 1e-30) / (2 * NEPERS_PER_DB)),
        float(noise_db),
        float(gain_db.max() + decibels(quietest)),
        float(shear),
    )


def _floor(
    levels: np.ndarray, distances: np.ndarray, top: float, width: float, noise_db: float
) -> tuple[float, float, float]:
    """The power of the quietest part, the steady noise in it, and the error of that."""
    is_outer = distances >= min(LOBE_END, np.percentile(distances, 90))
    low_db, mean_db = np.percentile(levels[is_outer], 10), levels[is_outer].mean()
    luck_db = 1.5 * noise_db
    quietest = power_of(min(mean_db, low_db + luck_db)) / top
    given = (
        quietest,
        2 * distances[is_outer].mean(),
        mean_db - low_db - luck_db,
        width,
        luck_db / np.sqrt(is_outer.sum()),
    )
    floor, error = steady_floor(*map(np.asarray, given))
    return top * quietest, top * float(floor), top * float(error)
