"""Straight segments that keep a cut's power: over each side's sidelobes, and about each knot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fitting.masks.beam import BeamPoints
from fitting.masks.piecewise.polyline import Polyline, Shares
from fitting.masks.piecewise.sides import WIDEST_LOBE, Side, emphasis, knot_places

_MOST_POINTS = 4000
_MOST_PLACES = 200
_SCALINGS = 400
# The main lobe's shortest segment, as a share of a sidelobe's width. A shorter one would follow the noise.
_FINEST = 0.15
# No knot lies further than this below the mean level about it, where a long segment could otherwise dive.
_DEEPEST_DB = 3.0


class _Run(NamedTuple):
    """Points at distinct, ascending distances. Each has the degrees it stands for, and its mean power."""

    distances: np.ndarray
    spans: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, distances: np.ndarray, spans: np.ndarray, levels: np.ndarray) -> "_Run":
        """Points that are repeated or needlessly dense are merged, with their power kept."""
        firsts = knot_places(distances)
        if firsts.size > _MOST_POINTS:
            firsts = firsts[_spread(firsts.size, _MOST_POINTS)]
        widths, powers = (np.add.reduceat(values, firsts) for values in (spans, spans * 10 ** (levels / 10)))
        return cls(distances[firsts], widths, powers / widths)


def average_polylines(
    beam: BeamPoints, sides: Sequence[Side], segments: int, sidelobes_from: float | None
) -> list[Polyline]:
    """A polyline for each side. The sidelobes are fitted first, and the main lobe then comes down to them."""
    spans, levels = beam.spans, beam.gain_db - beam.top_db
    width = min(beam.beamwidth, WIDEST_LOBE)
    # The main lobe keeps a third of the segments, and two if it can, since one cannot follow its curve.
    for_sidelobes = max(segments - max(segments // 3, 2), 1)
    lobes, tails = [], []
    for side in sides:
        distances, widths, own = side.distances, spans[side.points], levels[side.points]
        count = int(np.searchsorted(side.distances, sidelobes_from or np.inf))
        tail = Polyline(np.zeros(0), np.zeros(0))
        if count < side.points.size:
            outer = distances[count:], widths[count:], own[count:]
            tail = _sidelobes(*outer, for_sidelobes, width, beam.beamwidth)
        # The axis takes the level of the nearest point, and stands for next to no angle of its own.
        widths = np.r_[1e-9 * spans.min(), widths[:count]]
        lobes.append(_Run.of(np.r_[0, distances[:count]], widths, np.r_[levels[0], own[:count]]))
        tails.append(tail)

    # Each side would choose its own peak. The higher is then held for both, so that 0° is the top.
    pairs = list(zip(lobes, tails, strict=True))
    peak = max(_whole_side(run, tail, segments, _FINEST * width, None).levels.max() for run, tail in pairs)
    polylines = [_whole_side(run, tail, segments, _FINEST * width, peak) for run, tail in pairs]
    return [Polyline(knots, fitted + beam.top_db) for knots, fitted in polylines]


def _sidelobes(
    distances: np.ndarray,
    spans: np.ndarray,
    levels: np.ndarray,
    segments: int,
    width: float,
    beamwidth: float,
) -> Polyline:
    run, measured = _Run.of(distances, spans, levels), spans @ 10 ** (levels / 10)
    if np.ptp(distances) < width / 2:
        return Polyline(distances[:1], np.minimum(_decibels(measured / spans.sum(keepdims=True)), 0))
    local = _local_levels(run, width)
    # A segment shorter than a lobe would follow the nulls.
    chosen = _chord_knots(run.distances, local, emphasis(run.distances, beamwidth), segments, width)
    line = _keeping_power(run, run.distances[chosen], local[chosen] - _DEEPEST_DB, np.zeros(chosen.size))
    # Knots that stopped at a limit leave a little of the total over.
    for _ in range(4):
        shift = _decibels(measured / (spans @ 10 ** (line.level(distances) / 10)))
        line = Polyline(line.knots, np.minimum(line.levels + shift, 0))
    return line


def _whole_side(lobe: _Run, tail: Polyline, segments: int, width: float, peak: float | None) -> Polyline:
    """The main lobe, on the segments that the sidelobes have left, joined to them."""
    distances = np.r_[lobe.distances, tail.knots[:1]]
    levels = np.r_[_decibels(lobe.powers), tail.levels[:1]]
    places = knot_places(distances)
    # Weighting by field keeps the knots out of the first null.
    weights = np.r_[lobe.spans * np.sqrt(lobe.powers), np.zeros(tail.knots[:1].size)]
    left = segments - max(tail.knots.size - 1, 0)
    if tail.knots.size:
        levels = np.maximum(levels, tail.levels[0])
    chosen = places[_chord_knots(distances[places], levels[places], weights[places], left, width)]
    highest = np.full(chosen.size, 0.0 if peak is None else peak)
    lowest = levels[chosen] - _DEEPEST_DB
    if peak is not None:
        lowest[0] = peak
    if tail.knots.size:
        lowest[1:] = np.maximum(lowest[1:], tail.levels[0])
        highest[-1] = tail.levels[0]
    line = _keeping_power(lobe, distances[chosen], lowest, highest)
    return Polyline(np.r_[line.knots, tail.knots[1:]], np.r_[line.levels, tail.levels[1:]])


def _keeping_power(run: _Run, knots: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> Polyline:
    """Levels, within limits, that give each knot the same share of power in the mask as in the data.

    Each step scales every knot by its shortfall. This is iterative scaling, which always converges.
    """
    shares = Shares.of(knots, run.distances)
    tiny = np.finfo(float).tiny
    measured = shares.gather(run.spans * run.powers) + tiny
    levels = np.minimum(lowest + _DEEPEST_DB, highest)
    for _ in range(_SCALINGS):
        held = shares.gather(run.spans * 10 ** (shares.blend(levels) / 10)) + tiny
        levels = np.clip(levels + _decibels(measured / held), lowest, highest)
    return Polyline(knots, levels)


def _local_levels(run: _Run, width: float) -> np.ndarray:
    """The mean power in dB over `width` degrees about each point, and over its neighbours at the least."""
    index, distances = np.arange(run.distances.size), run.distances
    centres = np.clip(distances, distances[0] + width / 2, distances[-1] - width / 2)
    first = np.clip(np.searchsorted(distances, centres - width / 2), 0, np.maximum(index - 1, 0))
    stop = np.clip(np.searchsorted(distances, centres + width / 2, "right"), index + 2, index.size)
    # Differences of a running sum would lose the faint lobes beside the strong ones.
    edges = np.column_stack([first, stop]).ravel()
    power, span = (np.add.reduceat(np.r_[v, 0], edges)[::2] for v in (run.spans * run.powers, run.spans))
    return _decibels(power / span)


def _chord_knots(
    distances: np.ndarray, levels: np.ndarray, weights: np.ndarray, segments: int, shortest: float
) -> np.ndarray:
    """The indices of the points whose chords follow the levels best, by dynamic programming."""
    places = _spread(distances.size, _MOST_PLACES)
    knots, heights = distances[places], levels[places]
    errors = np.full((places.size, places.size), np.inf)
    for row, start in enumerate(places[:-1]):
        run, rise, weight = distances[start:] - knots[row], levels[start:] - heights[row], weights[start:]
        ends = places[row + 1 :] - start
        slopes = rise[ends] / run[ends]
        rises, both, runs = (np.cumsum(weight * term)[ends] for term in (rise**2, rise * run, run**2))
        errors[row, row + 1 :] = rises - 2 * slopes * both + slopes**2 * runs
    errors[knots - knots[:, None] < min(shortest, knots[-1] - knots[0])] = np.inf

    # A segment of no length costs nothing, so a path may use fewer than it is allowed.
    np.fill_diagonal(errors, 0)
    totals, origins = np.where(places == 0, 0, np.inf), []
    for _ in range(segments):
        costs = totals[:, None] + errors
        totals = costs.min(axis=0)
        origins.append(costs.argmin(axis=0))
    path = [places.size - 1]
    for origin in origins[::-1]:
        path.append(origin[path[-1]])
    return places[np.unique(path)]


def _spread(size: int, count: int) -> np.ndarray:
    """Up to `count` indices from first to last, closer together near the first, where the detail is."""
    if size <= count:
        return np.arange(size)
    return np.unique(np.round((size - 1) * np.linspace(0, 1, count) ** 2).astype(int))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)
