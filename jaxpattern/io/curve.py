"""A sampled cut as a curve, and the peak, beamwidth and sidelobes that its samples show."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxpattern.io.cut import Floats, wrap
from jaxpattern.measure import Figures, Lobe, read_figures

_NEAR_PEAK_DB = 0.5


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
        angles, levels = self.angles, self.gain_db
        if self.is_circle:  # A turn to either side shows where a lobe behind the antenna falls again.
            angles, levels, peak = (
                np.r_[angles - 360, angles, angles + 360],
                np.tile(levels, 3),
                peak + angles.size,
            )
        found = read_figures(angles, levels, int(peak), 180 if self.is_circle else 360)
        lobes = {name: lobe for name, lobe in vars(found).items() if isinstance(lobe, Lobe)}
        turned: dict[str, Any] = {
            name: lobe._replace(angle=_wrapped(lobe.angle)) for name, lobe in lobes.items()
        }
        return replace(found, peak_angle=_wrapped(found.peak_angle), **turned)


def _wrapped(angle: float) -> float:
    return round(float(wrap(np.array(angle))), 10) + 0.0
