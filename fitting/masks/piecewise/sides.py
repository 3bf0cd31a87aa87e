"""Part a cut into its two sides, and join their polylines into one model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fitting.masks.beam import BeamPoints
from fitting.masks.piecewise.polyline import Polyline
from jaxpattern.measure.rows import HALF_POWER_DB
from jaxpattern.patterns.piecewise_mask import PiecewiseMask, piecewise_mask

# A sidelobe is taken to be as wide as the beam, up to this many degrees. A wider dip is the pattern's shape.
WIDEST_LOBE = 20.0

# Knots stay this far apart, in degrees and as a share of their angle, so that float32 tells them apart.
_CLOSEST_DEGREES, _CLOSEST_SHARE = 1e-6, 1e-5


class Side(NamedTuple):
    """The points on one side of the axis, nearest first.

    `points` index the beam's arrays. `reach` is how far this side was measured, in degrees: any points
    beyond that are the other side's, mirrored.
    """

    points: np.ndarray
    distances: np.ndarray
    reach: float

    @property
    def is_mirrored(self) -> bool:
        """Whether it borrows points from the other side."""
        return bool(self.distances[-1] > self.reach)


def split(beam: BeamPoints) -> list[Side]:
    """The side below the axis, then the side above. One that ends before half power mirrors the other."""
    distances, offsets, sides = beam.distances, beam.offsets, []
    for sign in (-1, 1):
        own = sign * offsets > -_CLOSEST_DEGREES
        reach = float(distances[own].max(initial=0))
        has_fallen = (beam.gain_db[own] < beam.top_db - HALF_POWER_DB).any() and reach > _CLOSEST_DEGREES
        is_short = reach < min(beam.beamwidth, distances[-1]) / 2
        if np.sum(own) < 2 or (is_short and not (has_fallen and reach > beam.beamwidth / 4)):
            own |= distances > reach
        sides.append(Side(np.flatnonzero(own), distances[own], reach))
    return sides


def knot_places(distances: np.ndarray) -> np.ndarray:
    """The indices of the ascending distances that may be knots. The first and the last always may."""
    cells = np.floor(np.log1p(distances * (_CLOSEST_SHARE / _CLOSEST_DEGREES)) / _CLOSEST_SHARE)
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    # Two points may be close across the edge of a cell. Of a run of neighbouring cells, the even ones stay.
    cells = cells[firsts]
    is_apart = (np.diff(cells, append=np.inf) > 1) & (np.diff(cells, prepend=-np.inf) > 1)
    inner = (is_apart | (cells % 2 == 0)) & (cells > cells[0] + 1) & (cells < cells[-1] - 1)
    return np.unique(np.r_[0, firsts[inner], distances.size - 1])


def emphasis(distances: np.ndarray, beamwidth: float) -> np.ndarray:
    """How much each point counts. A quarter goes to the beam, which far points would otherwise outvote."""
    near = 1 / (1 + distances / beamwidth) ** 2
    return 0.75 / distances.size + 0.25 * near / near.sum()


def join(polylines: Sequence[Polyline], envelope: str) -> tuple[PiecewiseMask, float]:
    """The model of both sides, and the level of its 0 dB."""
    below, above = polylines
    levels = np.r_[below.levels[:0:-1], above.levels]
    peak_db = float(levels.max())
    angles = np.r_[-below.knots[:0:-1], above.knots]
    return piecewise_mask(angles, levels - peak_db, envelope=envelope), peak_db


def half_power_width(polylines: Sequence[Polyline]) -> float:
    """The degrees between the first falls to half power. A side that has none counts as 180°."""
    width = 0.0
    for knots, levels in polylines:
        half = levels[0] - HALF_POWER_DB
        under = int(np.argmax(levels < half))
        width += np.interp(half, levels[[under, under - 1]], knots[[under, under - 1]]) if under else 180
    return float(width)
