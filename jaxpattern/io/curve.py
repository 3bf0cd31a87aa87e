"""A sampled cut as a curve, and the peak, beamwidth and sidelobes that its samples show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxpattern.io.cut import Floats, wrap

HALF_POWER_DB = 10 * np.log10(2)
# A rise of less than this is ripple, and no sidelobe.
_PROMINENCE_DB = 0.5
_NEAR_PEAK_DB = 0.5


class Lobe(NamedTuple):
    angle: float
    level_db: float  # from the peak


@dataclass(frozen=True)
class Figures:
    """None stands for what the samples do not reach."""

    peak_angle: float
    peak_db: float
    beamwidth: float | None
    left_sidelobe: Lobe | None
    right_sidelobe: Lobe | None
    highest_sidelobe: Lobe | None


@dataclass(frozen=True, eq=False)
class Curve:
    """Distinct, ascending angles with no seam among them, and their levels."""

    angles: Floats
    gain_db: Floats
    is_circle: bool
    is_mirrored: bool

    @classmethod
    def of(cls, angles: Floats, gain_db: Floats) -> "Curve":
        """Average repeated angles, and mirror a cut that starts from its peak at 0°."""
        angles, group, counts = np.unique(angles, return_inverse=True, return_counts=True)
        gain_db = np.bincount(group, gain_db) / counts
        short = angles < 0 if angles[-1] > -angles[0] else angles > 0
        # A traced plot may stray a little past 0°.
        start = np.abs(angles) <= 0.01 * np.abs(angles).max()
        is_mirrored = bool(start.any() and start[short].all() and (~short).sum() > 1)
        if is_mirrored := is_mirrored and bool(
            gain_db[np.abs(angles).argmin()] >= gain_db.max() - _NEAR_PEAK_DB
        ):
            angles, rows = np.unique(np.concatenate([angles[~short], -angles[~short]]), return_index=True)
            gain_db = np.tile(gain_db[~short], 2)[rows]
        gaps = np.diff(angles, append=angles[0] + 360)
        widest, second = np.argsort(gaps)[[-1, -2]]
        is_circle = bool(gaps[widest] <= 2.01 * gaps[second] and gaps[widest] <= 90)
        if not is_circle and widest < angles.size - 1:
            angles = np.concatenate([angles[widest + 1 :], angles[: widest + 1] + 360])
            angles, rows = np.unique(angles, return_index=True)
            gain_db = np.roll(gain_db, -widest - 1)[rows]
        return cls(angles, gain_db, is_circle, is_mirrored)

    def __call__(self, angles: Floats) -> Floats:
        """Levels interpolated in dB. Outside the samples, the nearer end's."""
        if self.is_circle:
            return np.interp(angles, self.angles, self.gain_db, period=360)
        middle = (self.angles[0] + self.angles[-1]) / 2
        return np.interp(middle + wrap(angles - middle), self.angles, self.gain_db)

    def covers(self, plane: str | None) -> bool:
        """Whether the samples span the circle or, in elevation, its front half."""
        reach = 89 if plane == "elevation" else 179
        return self.is_circle or bool(self.angles[0] <= -reach and self.angles[-1] >= reach)

    def figures(self) -> Figures:
        ties = np.flatnonzero(self.gain_db == self.gain_db.max())
        peak = ties[np.abs(wrap(self.angles[ties])).argmin()]
        centre, levels = self.angles[peak], self.gain_db - self.gain_db[peak]
        widths, firsts, highests = [], [], []
        for sign in (-1, 1):
            away = sign * (self.angles - centre)
            away = away % 360 if self.is_circle else away
            order = np.flatnonzero(away >= 0)
            order = order[np.argsort(away[order], kind="stable")]
            width, first, highest = _side(away[order], levels[order], 180 if self.is_circle else 360)
            lobes = [
                None
                if index is None
                else Lobe(float(wrap(self.angles[order[index]])), float(levels[order[index]]))
                for index in (first, highest)
            ]
            widths.append(width)
            firsts.append(lobes[0])
            highests.append(lobes[1])
        return Figures(
            float(wrap(centre)),
            float(self.gain_db[peak]),
            None if widths[0] is None or widths[1] is None else widths[0] + widths[1],
            firsts[0],
            firsts[1],
            max(filter(None, highests), key=lambda lobe: lobe.level_db, default=None),
        )


def _side(away: Floats, levels: Floats, reach: float) -> tuple[float | None, int | None, int | None]:
    """Going away from the peak: the half-power angle, and the indices of the first and highest sidelobes."""
    below = np.flatnonzero(levels <= -HALF_POWER_DB)
    if not below.size:
        return None, None, None
    edge = below[0]
    width = float(np.interp(-HALF_POWER_DB, levels[[edge, edge - 1]], away[[edge, edge - 1]]))
    rises = np.flatnonzero(levels[edge:] > np.minimum.accumulate(levels[edge:]) + _PROMINENCE_DB)
    if not rises.size:
        return width, None, None
    start = edge + rises[0]
    falls = np.flatnonzero(levels[start:] < np.maximum.accumulate(levels[start:]) - _PROMINENCE_DB)
    first = int(start + levels[start : start + falls[0]].argmax()) if falls.size else None
    if first is None or away[first] > reach:
        return width, None, None
    return width, first, int(start + levels[start : np.searchsorted(away, reach, "right")].argmax())
