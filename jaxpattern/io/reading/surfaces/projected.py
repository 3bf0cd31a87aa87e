"""A grid over projection angles, which STK calls its rectangular system.

The azimuth is that of the direction's shadow on the horizontal plane, and so is the usual one. The second
angle, called the slope here, is that of its shadow on the vertical plane through the boresight:
tan(elevation) = tan(slope) · cos(azimuth). Both pass ±90° together, behind the antenna.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxpattern.io.cut import Floats, Mask

_MAX_GRID_POINTS = 2_000_000
_MAX_REFINEMENT = 4


def are_directions(azimuth: Floats, slope: Floats) -> Mask:
    """Whether each pair names one direction, and not both a forward and a backward one, or a whole arc."""
    across, down = np.sign(90 - np.abs(azimuth)), np.sign(90 - np.abs(slope))
    # The poles come with the front half, where their sign is beyond doubt.
    return np.where(down == 0, across > 0, across * down >= 0)


def elevation_of(azimuth: Floats, slope: Floats) -> Floats:
    azimuth, slope = np.radians(azimuth), np.radians(slope)
    height = np.sin(slope) * np.abs(np.cos(azimuth))
    return np.round(np.degrees(np.arctan2(height, np.abs(np.cos(slope)))), 9) + 0.0


@dataclass(frozen=True, eq=False)
class ProjectedGrid:
    """Samples that are directions, in degrees within ±180, to interpolate along their meridians."""

    azimuth: Floats
    slope: Floats
    gain_db: Floats

    @cached_property
    def azimuths(self) -> Floats:
        return np.unique(self.azimuth)

    def elevations(self) -> Floats:
        """Elevations that are close enough to follow the samples, which crowd together toward the sides."""
        nodes = np.unique(elevation_of(np.zeros(1), self.slope))
        parts = int(np.clip(_MAX_GRID_POINTS // (nodes.size * self.azimuths.size), 1, _MAX_REFINEMENT))
        finer = np.interp(np.arange((nodes.size - 1) * parts + 1) / parts, np.arange(nodes.size), nodes)
        peak = self.gain_db.argmax()
        return np.union1d(np.round(finer, 9), elevation_of(self.azimuth[peak], self.slope[peak]))

    def levels(self, elevations: Floats) -> Floats:
        """A row for each of these elevations and a column for each azimuth, with NaN beyond the samples."""
        table = np.full((elevations.size, self.azimuths.size), np.nan)
        # Behind the antenna, the slope counts from the back.
        slope = np.where(np.abs(self.slope) > 90, np.copysign(180, self.slope) - self.slope, self.slope)
        order = np.lexsort((slope, self.azimuth))
        meridians = np.split(order, np.flatnonzero(np.diff(self.azimuth[order])) + 1)
        sine, cosine = np.sin(np.radians(elevations)), np.cos(np.radians(elevations))
        for column, (azimuth, rows) in enumerate(zip(self.azimuths, meridians, strict=True)):
            wanted = np.degrees(np.arctan2(sine, cosine * abs(np.cos(np.radians(azimuth)))))
            inside = (wanted > slope[rows[0]] - 1e-6) & (wanted < slope[rows[-1]] + 1e-6)
            table[inside, column] = np.interp(wanted[inside], slope[rows], self.gain_db[rows])
        return table
