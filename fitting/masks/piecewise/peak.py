"""The tightest straight segments over a cut, or over a share of its points."""

from collections.abc import Sequence

import numpy as np

from fitting.masks.beam import BeamPoints
from fitting.masks.piecewise.knots import covering_knots
from fitting.masks.piecewise.polyline import Polyline, Shares, lowest_cover, through_quantile
from fitting.masks.piecewise.sides import WIDEST_LOBE, Side, emphasis
from fitting.masks.search import SLACK_DB, allowance

# Nulls move with frequency and from one antenna to the next, so a mask follows one only this far down.
_NULL_DEPTH_DB = 6.0
# The least clearance, which is kept even at angles that float32 has moved.
_CLEARANCE_DB = 0.001
# The mask may fall this far before the highest point, so a top on the axis needs no level segment.
_ROOM_DB = 0.003
# A gap behind the antenna of up to this many usual steps is a part of the cut.
_CLOSING_STEPS = 3
_MOST_QUANTILE_POINTS = 20_000


def covering_polylines(
    beam: BeamPoints, sides: Sequence[Side], segments: int, coverage: float
) -> list[Polyline]:
    """A polyline for each side. Both start from the highest point that is covered."""
    if allowance(beam.angles.size, coverage) == 0:
        return _cover(beam, sides, beam.gain_db, segments)
    # The first knots ignore the levels, so that none is spent on a spike that could be left out.
    knots = [_even_knots(side.distances, beam.beamwidth, segments) for side in sides]
    for _ in range(2):
        polylines = _cover(beam, sides, _trimmed(beam, sides, knots, coverage), segments)
        knots = [line.knots for line in polylines]
    return polylines


def _cover(beam: BeamPoints, sides: Sequence[Side], levels: np.ndarray, segments: int) -> list[Polyline]:
    ceiling = levels.max() + SLACK_DB
    # Rounding an angle, the pointing, their difference and a knot to float32 moves a point by less than this.
    blur = np.finfo(np.float32).eps * (np.abs(beam.angles) + abs(beam.pointing) + 2 * beam.distances)
    behind = _level_behind(beam, levels)
    polylines = []
    for side in sides:
        firsts = np.flatnonzero(np.diff(side.distances, prepend=-1))
        distances, highest = side.distances[firsts], np.maximum.reduceat(levels[side.points], firsts)
        weights = np.add.reduceat(emphasis(side.distances, beam.beamwidth), firsts)
        moved = np.maximum.reduceat(blur[side.points], firsts)
        if side.distances[-1] > 90:
            highest[-1] = max(highest[-1], behind)
        bounds = np.minimum(
            _with_nulls_filled(distances, highest, beam.beamwidth) + SLACK_DB, ceiling - _ROOM_DB
        )

        off = distances > 0
        knots = covering_knots(
            np.r_[0, distances[off]], np.r_[ceiling, bounds[off]], np.r_[0, weights[off]], segments
        )
        costs = Shares.of(knots, distances).gather(weights)
        everywhere = np.r_[distances, distances - moved, distances + moved]
        bounds = np.r_[bounds, highest + _CLEARANCE_DB, highest + _CLEARANCE_DB]
        polylines.append(lowest_cover(knots, costs, everywhere, bounds, ceiling))
    return polylines


def _level_behind(beam: BeamPoints, levels: np.ndarray) -> float:
    """The higher of the two points on either side of 180°, if the cut goes all round; or else −inf."""
    offsets = beam.offsets
    angles = np.unique(offsets)
    if 360 - np.ptp(angles) > _CLOSING_STEPS * np.median(np.diff(angles)):
        return -np.inf
    return float(levels[(offsets == angles[0]) | (offsets == angles[-1])].max())


def _with_nulls_filled(distances: np.ndarray, levels: np.ndarray, beamwidth: float) -> np.ndarray:
    """Raise a single low point to its lower neighbour, and a null to near the lower lobe beside it."""
    index, last, reach = np.arange(levels.size), levels.size - 1, min(beamwidth, WIDEST_LOBE) / 2
    inner = np.clip(np.searchsorted(distances, distances - reach), 0, np.maximum(index - 1, 0))
    outer = np.searchsorted(distances, distances + reach, "right") - 1
    outer = np.clip(outer, np.minimum(index + 1, last), last)
    within, beyond = _highest_between(levels, inner, index), _highest_between(levels, index, outer)
    # The data may end in a null, so the last sidelobe is taken to recur beyond them.
    last_lobe = levels[inner[-1] :][distances[inner[-1] :] >= beamwidth].max(initial=-np.inf)
    beyond = np.where(outer == last, np.maximum(beyond, last_lobe), beyond)
    neighbours = np.minimum(levels[np.maximum(index - 1, 0)], levels[np.minimum(index + 1, last)])
    return np.maximum.reduce([levels, neighbours, np.minimum(within, beyond) - _NULL_DEPTH_DB])


def _highest_between(levels: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The highest level in each range of indices, as that of two overlapping runs of a power of two."""
    highest, runs, length = levels[first], levels, 1
    while (fits := last - first + 1 >= length).any():
        highest[fits] = np.maximum(runs[first[fits]], runs[last[fits] - length + 1])
        runs, length = np.maximum(runs[:-length], runs[length:]), 2 * length
    return highest


def _even_knots(distances: np.ndarray, beamwidth: float, segments: int) -> np.ndarray:
    """Knots that are even on the main lobe, and even in log angle beyond it."""
    return beamwidth * np.sinh(np.linspace(0, np.arcsinh(distances[-1] / beamwidth), segments + 1))


def _trimmed(
    beam: BeamPoints, sides: Sequence[Side], knots: Sequence[np.ndarray], coverage: float
) -> np.ndarray:
    """The levels, with the points that may be left out lowered to the local quantile of the cut."""
    levels = np.minimum(beam.gain_db, beam.top_db)
    quantile = np.full(levels.size, beam.top_db)
    for side, own_knots in zip(sides, knots, strict=True):
        some = slice(None, None, 1 + side.points.size // _MOST_QUANTILE_POINTS)
        line = through_quantile(own_knots, side.distances[some], levels[side.points[some]], coverage)
        own = side.distances <= side.reach
        quantile[side.points[own]] = np.minimum(line.level(side.distances[own]), beam.top_db)

    # Spikes above the beam go first. The beam gives up no more than its own share, and keeps its top.
    is_spike = beam.gain_db > beam.top_db
    order = np.lexsort((quantile - beam.gain_db, ~is_spike))
    order = order[(beam.gain_db > quantile)[order] & (beam.gain_db[order] != beam.top_db)]
    is_beam = (beam.distances <= beam.beamwidth) & ~is_spike
    is_allowed = ~is_beam[order] | (np.cumsum(is_beam[order]) <= allowance(int(is_beam.sum()), coverage))
    spared = order[is_allowed][: allowance(levels.size, coverage)]
    trimmed = beam.gain_db.copy()
    trimmed[spared] = quantile[spared]
    return trimmed
