"""What the samples show without any model: the main lobe, for start values, and the highest lobes."""

from typing import NamedTuple

import numpy as np

from fitting.cleaning import run_around
from fitting.samples import Samples
from jaxpattern.special.numerics import HALF_POWER_DB


class MainLobe(NamedTuple):
    """A rough main lobe. When ``one_sided``, ``pointing`` is an assumed axis of symmetry.

    ``alone`` says that the data end before they could level off onto a noise floor.
    """

    pointing: float
    beamwidth: float
    peak_db: float
    noise_db: float
    one_sided: bool
    alone: bool

    @property
    def notes(self) -> list[str]:
        """What was assumed in finding it."""
        return [f"The data are one-sided: taken as symmetric about {self.pointing:g}°."] * self.one_sided


def find_main_lobe(samples: Samples, pointing: float | None) -> MainLobe:
    """Locate the main lobe, about ``pointing`` if that is known."""
    angles, levels = _merge_repeats(samples)
    front = np.abs(angles - (angles[np.argmax(levels)] if pointing is None else pointing)) <= 120
    angles, levels = angles[front], levels[front]
    if angles.size < 3:
        raise ValueError("no main lobe: too few points lie near the peak")
    smooth = _smoothed(angles, levels)
    top = int(np.argmax(smooth))
    peak = float(smooth[top])
    noise = point_noise(levels[run_around(smooth, top, peak - 6)])
    depth = peak - smooth.min()
    if depth < 1 or _is_noise(levels):
        raise ValueError(f"no main lobe: the data are flat or only noise, varying by {np.ptp(levels):.2g} dB")
    if levels[run_around(smooth, top, peak - 15)].size < 2:
        raise ValueError("no main lobe is resolved: too few points lie within 15 dB of the peak")

    drop = min(HALF_POWER_DB, 0.7 * depth)
    edges = [_crossing(angles[top::step], peak - smooth[top::step], drop) for step in (-1, 1)]
    found = [edge for edge in edges if edge is not None]
    stretch = np.sqrt(HALF_POWER_DB / drop)
    one_sided = False
    if len(found) == 2:
        centre = (found[0] + found[1]) / 2
        if pointing is not None and not found[0] <= pointing <= found[1]:
            raise ValueError(f"no main lobe at pointing={pointing:g}: the peak is near {centre:.4g}°")
    elif pointing is None:
        end = angles[0] if edges[0] is None else angles[-1]
        crown = run_around(smooth, top, peak - 4.5)
        centre, one_sided = _axis(angles[crown], levels[crown], end, found[0])
    if pointing is not None:
        centre = pointing
    width = 2 * stretch * np.mean(np.abs(np.array(found) - centre))
    if not 0 < width < 180:
        raise ValueError("no main lobe: the data do not fall by 3 dB within 90° of their peak")
    alone = bool(np.abs(angles - centre).max() < 1.1 * width)
    return MainLobe(float(centre), float(width), peak, noise, one_sided, alone)


def highest_sidelobe(samples: Samples, lobe: MainLobe) -> float | None:
    """The level of the highest point past the main lobe's first clear dip, within 90° on either side."""
    angles, levels, scatter = lobe_outline(samples, lobe)
    # Noise alone spans about seven deviations over a long record.
    prominence = np.maximum(0.7, 7.5 * scatter)
    crests = []
    for step in (-1, 1):
        distance = step * (angles - lobe.pointing)
        side = np.flatnonzero((distance > lobe.beamwidth / 2) & (distance <= 90))[::step]
        risen = levels[side] - np.minimum.accumulate(levels[side]) > prominence[side]
        if risen.any():
            crests.append(float(levels[side[np.argmax(risen) :]].max()))
    return max(crests, default=None)


def lobe_outline(samples: Samples, lobe: MainLobe) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Angles, the mean power in dB over a small part of a lobe about each, and the noise left in that."""
    angles, levels = _merge_repeats(samples)
    weights, reach = np.interp(angles, samples.angles, samples.spread**-2), lobe.beamwidth / 16
    weight, counts = running_mean(angles, weights, reach)
    power = running_mean(angles, weights * 10 ** ((levels - lobe.peak_db) / 10), reach)[0] / weight
    noise = max(lobe.noise_db, min(point_noise(levels), 0.5))
    return angles, lobe.peak_db + 10 * np.log10(np.maximum(power, 1e-14)), noise / np.sqrt(counts * weight)


def half_power_edges(angles: np.ndarray, levels: np.ndarray) -> list[float]:
    """Where the highest lobe has fallen by 3 dB, on each side on which it does."""
    top = int(np.argmax(levels))
    drops = levels[top] - levels
    edges = (_crossing(angles[top::step], drops[top::step], HALF_POWER_DB) for step in (-1, 1))
    return [edge for edge in edges if edge is not None]


def _smoothed(angles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The levels averaged to a noise of about 0.3 dB, but always over a small part of the main lobe."""
    lobe = run_around(levels, int(np.argmax(levels)), levels.max() - 15)
    noise = point_noise(levels[lobe])
    beam = angles[lobe][levels[lobe] > levels.max() - HALF_POWER_DB - 3 * noise]
    reach = max(beam.size // 12, min(beam.size // 6, int((noise / 0.3) ** 2 / 2)))
    return running_mean(angles, levels, (reach + 0.5) * np.median(np.diff(beam)))[0] if reach else levels


def running_mean(angles: np.ndarray, values: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the values within ``reach`` degrees of each angle, and how many they are."""
    first, last = np.searchsorted(angles, angles - reach), np.searchsorted(angles, angles + reach, "right")
    totals = np.r_[0, np.cumsum(values)]
    return (totals[last] - totals[first]) / (last - first), last - first


def point_noise(levels: np.ndarray, stride: int = 1) -> float:
    """The deviation of white noise on a smooth curve, from third differences, which cancel a parabola."""
    if levels.size < 3 * stride + 5:
        return 0.0
    for _ in range(3):
        levels = levels[stride:] - levels[:-stride]
    return float(1.4826 * np.median(np.abs(levels)) / np.sqrt(20))


def _is_noise(levels: np.ndarray) -> bool:
    """Whether neighbouring points are unrelated, and none stands out as a coarsely sampled beam would."""
    power = 10 ** ((levels - levels.max()) / 10)
    return bool(
        levels.size >= 16 and np.var(np.diff(power)) > 1.2 * np.var(power) and np.median(power) > 0.03
    )


def _merge_repeats(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """One level for each angle, from the trusted points and the guess at a clipped peak."""
    points = np.stack([samples.angles, samples.gain_db])[:, samples.trusted]
    if samples.restored is not None:
        points = np.hstack([points, samples.restored])
    angles, group, counts = np.unique(points[0], return_inverse=True, return_counts=True)
    return angles, np.bincount(group, points[1]) / counts


def _crossing(angles: np.ndarray, drops: np.ndarray, limit: float) -> float | None:
    if drops.max() < limit:
        return None
    past = np.argmax(drops >= limit)
    # The root of the drop is nearly linear in the angle, which matters on a coarse cut.
    roots = np.sqrt(np.maximum(drops[past - 1 : past + 1], 0))
    return float(np.interp(limit**0.5, roots, angles[past - 1 : past + 1]))


def _axis(angles: np.ndarray, levels: np.ndarray, end: float, edge: float) -> tuple[float, bool]:
    """The axis of a lobe that the data's ``end`` cuts short, and whether it is assumed, not measured."""
    width = 2 * abs(edge - end)
    if angles.size < 5:
        return (0.0 if abs(end) < 0.25 * width else end), True
    (curve, slope, _), covariance = np.polyfit((angles - end) / width, levels, 2, cov=True)
    for axis in (0.0, end):
        # The slope that the parabola has there, against its error and a 5% shift of the axis.
        direction = np.array([2 * (axis - end) / width, 1, 0])
        allowed = 3.5 * np.sqrt(direction @ covariance @ direction) + 1.2
        if abs(axis - end) < 0.3 * width and abs(direction[0] * curve + slope) < allowed:
            return axis, True
    vertex = end - width * slope / (2 * curve) if curve < -2 else np.inf
    if not angles[0] - 0.25 * width < vertex < angles[-1] + 0.25 * width:
        raise ValueError(
            f"no main lobe: the data are still rising where they end, at {end:g}°; "
            'if you know where the peak is, pass fixed={"pointing": …}'
        )
    return float(vertex), False
