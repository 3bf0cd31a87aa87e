"""What the samples show without any model: the main lobe, for start values, and the highest sidelobe."""

from typing import NamedTuple

import numpy as np

from fitting.samples import Samples

_HALF_POWER_DB = 3.0103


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


def find_main_lobe(samples: Samples, pointing: float | None) -> MainLobe:
    """Locate the main lobe, about ``pointing`` if that is known."""
    angles, levels = _merge_repeats(samples)
    front = np.abs(angles - (angles[np.argmax(levels)] if pointing is None else pointing)) <= 120
    angles, levels = angles[front], levels[front]
    if angles.size < 3:
        raise ValueError("no main lobe: too few points lie near the peak")
    smooth = _running_mean(levels, _smoothing_reach(levels))
    top = int(np.argmax(smooth))
    peak = float(smooth[top])
    first, last = _extent(smooth, top, peak - 6)
    noise = _point_noise(levels[first : last + 1])
    depth = peak - smooth.min()
    if depth < 1 or _is_noise(levels):
        raise ValueError(f"no main lobe: the data are flat or only noise, varying by {np.ptp(levels):.2g} dB")
    if last - first < 1:
        raise ValueError("no main lobe is resolved: too few points lie within 6 dB of the peak")

    drop = min(_HALF_POWER_DB, 0.7 * depth)
    edges = [_crossing(angles[top::step], smooth[top::step], peak - drop) for step in (-1, 1)]
    found = [edge for edge in edges if edge is not None]
    stretch = np.sqrt(_HALF_POWER_DB / drop)
    one_sided = False
    if len(found) == 2:
        centre = (found[0] + found[1]) / 2
        if pointing is not None and not found[0] <= pointing <= found[1]:
            raise ValueError(f"no main lobe at pointing={pointing:g}: the peak is near {centre:.4g}°")
    elif pointing is None:
        end = angles[0] if edges[0] is None else angles[-1]
        first, last = _extent(smooth, top, peak - 4.5)
        centre, one_sided = _axis(angles[first : last + 1], levels[first : last + 1], end, found[0])
    if pointing is not None:
        centre = pointing
    width = 2 * stretch * np.mean(np.abs(np.array(found) - centre))
    if not 0 < width < 180:
        raise ValueError("no main lobe: the data do not fall by 3 dB within 90° of their peak")
    alone = bool(np.abs(angles - centre).max() < 1.1 * width)
    return MainLobe(float(centre), float(width), peak, noise, one_sided, alone)


def highest_sidelobe(samples: Samples, lobe: MainLobe) -> float | None:
    """The level of the highest point past the main lobe's first clear dip, on either side."""
    angles, levels = _merge_repeats(samples)
    reach = int(np.sum(np.abs(angles - lobe.pointing) < lobe.beamwidth / 2)) // 16
    smooth = 10 * np.log10(_running_mean(10 ** ((levels - lobe.peak_db) / 10), reach)) + lobe.peak_db
    noise = max(lobe.noise_db, min(_point_noise(levels), 0.5))
    # Noise alone spans about seven deviations over a long record.
    prominence = max(0.7, 7.5 * noise / np.sqrt(2 * reach + 1))
    crests = []
    for step in (-1, 1):
        side = np.flatnonzero(step * (angles - lobe.pointing) > lobe.beamwidth / 2)[::step]
        risen = smooth[side] - np.minimum.accumulate(smooth[side]) > prominence
        if risen.any():
            crests.append(float(smooth[side[np.argmax(risen) :]].max()))
    return max(crests, default=None)


def _point_noise(levels: np.ndarray) -> float:
    """The deviation of white noise on a smooth curve, from third differences, which cancel a parabola."""
    if levels.size < 8:
        return 0.0
    return float(1.4826 * np.median(np.abs(np.diff(levels, 3))) / np.sqrt(20))


def _smoothing_reach(levels: np.ndarray) -> int:
    """Enough points to bring the noise to about 0.3 dB, but always a small part of the main lobe."""
    first, last = _extent(levels, int(np.argmax(levels)), levels.max() - 15)
    noise = _point_noise(levels[first : last + 1])
    count = int(np.sum(levels[first : last + 1] > levels.max() - _HALF_POWER_DB - 3 * noise))
    return max(count // 12, min(count // 6, int((noise / 0.3) ** 2 / 2)))


def _is_noise(levels: np.ndarray) -> bool:
    """Whether neighbouring points are unrelated, and none stands out as a coarsely sampled beam would."""
    power = 10 ** ((levels - levels.max()) / 10)
    return bool(
        levels.size >= 16 and np.var(np.diff(power)) > 1.2 * np.var(power) and np.median(power) > 0.03
    )


def _merge_repeats(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    angles, group, counts = np.unique(samples.angles, return_inverse=True, return_counts=True)
    return angles, np.bincount(group, samples.gain_db) / counts


def _running_mean(values: np.ndarray, reach: int) -> np.ndarray:
    window = np.ones(2 * reach + 1)
    return np.convolve(values, window, "same") / np.convolve(np.ones(values.size), window, "same")


def _extent(levels: np.ndarray, top: int, limit: float) -> tuple[int, int]:
    """The first and last index of the run around ``top`` that stays above ``limit``."""
    below = np.flatnonzero(levels < limit)
    return int(below[below < top].max(initial=-1) + 1), int(below[below > top].min(initial=levels.size) - 1)


def _crossing(angles: np.ndarray, levels: np.ndarray, limit: float) -> float | None:
    if levels.min() > limit:
        return None
    past = np.argmax(levels <= limit)
    return float(np.interp(limit, levels[[past, past - 1]], angles[[past, past - 1]]))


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
