"""Choose the knots of the lowest polyline over a set of points.

Dynamic programming finds the best path through a grid of places and levels. The first grid spans the whole
side, so the search does not depend on a start. Each later one is finer, and lies about the last path.
"""

import numpy as np

from fitting.masks.piecewise.polyline import Polyline
from fitting.masks.piecewise.sides import knot_places

_MOST_POINTS = 1500
_FIRST_PLACES = 100
_FIRST_RISES_DB = np.r_[0, np.geomspace(0.05, 25, 19), np.inf]
# Each later grid reaches this many dB above and below the last path, and this share of the way along it.
_REFINEMENTS = ((2.0, 0.5), (1.0, 0.25), (0.5, 0.1), (0.2, 0.2), (0.1, 0.04), (0.03, 0.02))
_LEVEL_STEPS = np.array([-1, -0.6, -0.3, -0.1, 0, 0.1, 0.3, 0.6, 1])
_PLACE_STEPS = np.array([-1, -0.4, 0, 0.4, 1])


def covering_knots(
    distances: np.ndarray, bounds: np.ndarray, weights: np.ndarray, segments: int
) -> np.ndarray:
    """The knots of at most this many segments over `bounds`, with the least weighted sum of levels.

    The distances are distinct and ascend from 0. The first bound is the highest, and no knot is above it.
    """
    places = knot_places(distances)
    weights, bounds = np.add.reduceat(weights, places), np.maximum.reduceat(bounds, places)
    distances = distances[places]
    if distances.size <= segments + 1:
        return distances
    kept = _highest_in_groups(bounds, weights, _MOST_POINTS)
    distances, bounds, weights = distances[kept], bounds[kept], np.add.reduceat(weights, kept)

    places = _highest_in_groups(bounds, weights, max(_FIRST_PLACES, 3 * segments))
    path = _cheapest(distances, bounds, weights, places, bounds[places, None] + _FIRST_RISES_DB, segments)
    for height, share in _REFINEMENTS:
        now = np.searchsorted(distances, path.knots)
        gaps = np.diff(now, prepend=now[0], append=now[-1])
        moves = np.where(_PLACE_STEPS < 0, gaps[:-1, None], gaps[1:, None]) * share * np.abs(_PLACE_STEPS)
        moves = np.sign(_PLACE_STEPS) * np.maximum(moves.round(), np.ceil(2 * np.abs(_PLACE_STEPS)))
        places = np.unique(np.clip(now[:, None] + moves.astype(int), 0, distances.size - 1))
        levels = path.level(distances[places])[:, None] + height * _LEVEL_STEPS
        path = _cheapest(distances, bounds, weights, places, levels, segments)
    return path.knots


def _highest_in_groups(bounds: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """The indices of both ends, and of the highest point in each of `count` runs of equal weight."""
    if bounds.size <= count:
        return np.arange(bounds.size)
    groups = (np.cumsum(weights) * (count / weights.sum())).astype(int)
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    return np.unique(np.r_[0, np.lexsort((-bounds, groups))[firsts], bounds.size - 1])


def _cheapest(
    distances: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    places: np.ndarray,
    levels: np.ndarray,
    segments: int,
) -> Polyline:
    """The best path whose knots are among `places`, each at one of its row of ascending `levels`."""
    levels = np.clip(levels, bounds[places, None], bounds[0])
    lowest = _lowest_clear_starts(distances, bounds, places, levels)
    start_price, end_price = _prices(distances, weights, places)

    # totals[s][i, p] is the least cost of reaching level p at place i with s segments.
    totals = [np.where(places[:, None] == 0, 0, np.full(levels.shape, np.inf))]
    start_cost, end_cost = start_price[..., None] * levels[:, None], end_price[..., None] * levels
    best_above = np.full((places.size, places.size, levels.shape[1] + 1), np.inf)
    lookup = np.arange(places.size**2).reshape(start_price.shape)[..., None] * best_above.shape[-1] + lowest
    for _ in range(segments):
        # A start that clears the points still does when it is raised, so any level from the lowest will do.
        leaving = totals[-1][:, None] + start_cost
        best_above[..., -2::-1] = np.minimum.accumulate(leaving[..., ::-1], axis=-1)
        totals.append(np.min(best_above.take(lookup) + end_cost, axis=0))

    # Of paths that cost the same, the one with the fewest segments is taken.
    used = int(np.argmin([total[-1].min() + 1e-9 * count for count, total in enumerate(totals)]))
    path = [(places.size - 1, int(np.argmin(totals[used][-1])))]
    for total in totals[:used][::-1]:
        place, level = path[-1]
        is_clear = np.arange(levels.shape[1]) >= lowest[:, place, level, None]
        costs = np.where(is_clear, total + start_cost[:, place], np.inf) + end_cost[:, place, level, None]
        path.append(divmod(int(np.argmin(costs)), levels.shape[1]))
    rows, columns = np.array(path[::-1]).T
    return Polyline(distances[places[rows]], levels[rows, columns])


def _lowest_clear_starts(
    distances: np.ndarray, bounds: np.ndarray, places: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """[i, j, q] is the lowest level at place i from which a segment to level q at place j clears the points.

    It is the number of levels if there is none, or if j is not beyond i.
    """
    lowest = np.full((places.size, *levels.shape), levels.shape[1])
    for row, start in enumerate(places[:-1]):
        runs, ends = distances[start + 1 :] - distances[start], places[row + 1 :] - start - 1
        slopes = np.maximum.accumulate((bounds[start + 1 :] - levels[row, :, None]) / runs, axis=1)
        needed = levels[row, :, None] + slopes[:, ends] * runs[ends]
        lowest[row, row + 1 :] = np.sum(needed[..., None] > levels[row + 1 :] + 1e-9, axis=0)
    return lowest


def _prices(distances: np.ndarray, weights: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a dB at the start, and at the end, of a segment from place i to place j adds to the sum."""
    mass, moment, knots = (
        values[places] - values[places, None]
        for values in (np.cumsum(weights), np.cumsum(weights * distances), distances)
    )
    end = (moment - distances[places, None] * mass) / np.where(knots > 0, knots, np.inf)
    return mass - end, end
