"""Recognise a beam that is shaped on one side, and guess its csc² on a grid. It needs no compilation."""

from typing import NamedTuple

import numpy as np

from fitting.result import add_powers
from fitting.samples import Samples
from fitting.search import SIDELOBE_STAGE
from fitting.survey import MainLobe, lobe_outline
from jaxpattern.patterns.cosecant import NULL_FACTOR
from jaxpattern.patterns.tables import RECTANGULAR_TAPERS

_MOST_POINTS = 400


class Guess(NamedTuple):
    """A rough csc², in degrees. The floor is in dB from the peak, and ``sign`` is the side of the tail."""

    sign: int
    beamwidth: float
    tilt: float
    start: float
    end: float
    floor: float

    def level(self, angles: np.ndarray) -> np.ndarray:
        """The level in dB from the peak."""
        beam = _unended(self.sign * angles, self.beamwidth, self.sign * self.tilt, self.sign * self.start)
        return np.where(self.sign * (angles - self.end) > 0, self.floor, np.maximum(beam, self.floor))


def heavier_side(samples: Samples, lobe: MainLobe) -> tuple[int, bool]:
    """The side of the beam that falls more slowly, and whether it is shaped: high, and without nulls."""
    angles, levels, scatter = lobe_outline(samples, lobe)
    distance = np.where(np.abs(angles - lobe.pointing) <= 90, angles - lobe.pointing, 0) / lobe.beamwidth
    levels = levels - lobe.peak_db
    zones = {sign: levels[(sign * distance > 1.2) & (sign * distance < 2.5)] for sign in (1, -1)}
    means = {sign: zone.mean() if zone.size else -np.inf for sign, zone in zones.items()}
    sign = max(means, key=lambda side: means[side])
    is_slope = (sign * distance > 0.5) & (sign * distance < 2.5)
    slope = levels[is_slope][::sign]
    climb = np.max(slope - np.minimum.accumulate(slope) - 4 * scatter[is_slope][::sign], initial=0)
    if zones[-sign].size:
        return sign, bool(means[sign] > max(means[-sign] + 5, -30) and climb < 6)
    return sign, bool(means[sign] > -30 and climb < 2)


def guess_cosecant(samples: Samples, lobe: MainLobe, sign: int, fixed: dict[str, float]) -> Guess | None:
    """The best of a grid of csc² beams; None if the beam is on the wrong side of the horizon for any."""
    points = np.flatnonzero((np.abs(samples.angles - lobe.pointing) <= 90) & samples.trusted)
    # The main lobe keeps its share of the points however narrow it is.
    is_near = np.abs(samples.angles[points] - lobe.pointing) < 2 * lobe.beamwidth
    parts = [part[:: 2 * part.size // _MOST_POINTS + 1] for part in (points[is_near], points[~is_near])]
    points = np.sort(np.concatenate(parts))[::sign]
    angles, levels = sign * samples.angles[points], samples.gain_db[points] - lobe.peak_db
    crown = levels > levels.max() - 1 - 2 * lobe.noise_db
    crest = np.median(angles[crown]) if samples.restored is None else sign * lobe.pointing

    widths = [fixed["beamwidth"]] if "beamwidth" in fixed else lobe.beamwidth * np.geomspace(0.3, 1.15, 8)
    grid = np.meshgrid(widths, np.linspace(-0.2, 0.2, 5), [0.15, 0.5, 0.7, 0.85, 1.0])
    width, shift, share = (values.reshape(-1, 1) for values in grid)
    tilt = np.full_like(width, sign * fixed["pointing"]) if "pointing" in fixed else crest + shift * width
    start = np.full_like(width, sign * fixed["start"]) if "start" in fixed else tilt + share * width
    latest = np.minimum(tilt + 1.1 * width, sign * fixed.get("end", sign * 89))
    valid = ((start > np.maximum(tilt, 0)) & (start < latest) & (tilt > -90) & (width <= 90)).ravel()
    if not valid.any():
        return None
    width, tilt, start = width[valid], tilt[valid], start[valid]

    behind = levels[angles < crest - 1.3 * lobe.beamwidth]
    floor = min(np.median(behind) if behind.size >= 3 else np.percentile(levels, 2), -6)
    floor = fixed.get("floor", floor)
    measured = add_powers(levels, SIDELOBE_STAGE.softening_db)
    kept = np.maximum(_unended(angles, width, tilt, start), floor)
    kept, ended = ((add_powers(beam, SIDELOBE_STAGE.softening_db) - measured) ** 2 for beam in (kept, floor))
    costs = np.where(angles > start, end_costs(kept, ended), np.inf)
    if not np.isfinite(costs).any():
        return None
    best, last = np.unravel_index(np.argmin(costs), costs.shape)
    end = min(angles[last : last + 2].mean(), 90)
    return Guess(sign, width[best, 0], sign * tilt[best, 0], sign * start[best, 0], sign * end, floor)


def end_costs(kept: np.ndarray, ended: np.ndarray) -> np.ndarray:
    """The total cost with each point as the tail's last, from each point's cost before and after the end."""
    return np.cumsum(kept - ended, axis=-1) + ended.sum()


def _unended(
    angles: np.ndarray, width: np.ndarray | float, tilt: np.ndarray | float, start: np.ndarray | float
) -> np.ndarray:
    """A ground csc² with neither end nor floor, in NumPy so that a pencil beam's fit compiles no csc²."""
    field = np.sinc(RECTANGULAR_TAPERS[0].k * np.sin(np.radians(np.minimum(angles, start) - tilt)) / width)
    field = field * np.sin(np.radians(start)) / np.sin(np.radians(np.clip(angles, start, 90)))
    return 20 * np.log10(np.where(angles < tilt - width / NULL_FACTOR, 0, np.abs(field)) + 1e-15)
