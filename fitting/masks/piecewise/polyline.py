"""Straight segments over distances from the axis, and their best levels once the knots are chosen."""

from typing import NamedTuple

import numpy as np

_TOLERANCE_DB = 1e-7
_MOST_PIVOTS = 200  # For each knot. Fewer than ten are usual.
_REWEIGHTINGS = 80
_SMALLEST_RESIDUAL_DB = 1e-3


class Polyline(NamedTuple):
    """Levels in dB at ascending knots, in degrees from the axis."""

    knots: np.ndarray
    levels: np.ndarray

    def level(self, distances: np.ndarray) -> np.ndarray:
        """In dB. The last level holds beyond the last knot."""
        return np.interp(distances, self.knots, self.levels)


class Shares(NamedTuple):
    """Each point lies `fraction` of the way along a `segment`, and is shared between its two knots."""

    segment: np.ndarray
    fraction: np.ndarray
    knot_count: int

    @classmethod
    def of(cls, knots: np.ndarray, distances: np.ndarray) -> "Shares":
        """A point outside the knots belongs to the nearest one."""
        places = np.interp(distances, knots, np.arange(knots.size))
        segment = np.minimum(places.astype(int), knots.size - 2)
        return cls(segment, places - segment, knots.size)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Each knot's share of the points' values."""
        inner = np.bincount(self.segment, values * (1 - self.fraction), self.knot_count)
        return inner + np.bincount(self.segment + 1, values * self.fraction, self.knot_count)

    def blend(self, levels: np.ndarray) -> np.ndarray:
        """The level at each point, from those at the knots."""
        return levels[self.segment] + self.fraction * np.diff(levels)[self.segment]


def lowest_cover(
    knots: np.ndarray, costs: np.ndarray, distances: np.ndarray, bounds: np.ndarray, ceiling: float
) -> Polyline:
    """The cheapest polyline that starts at `ceiling`, stays under it, and is over every point's bound.

    `costs` are the positive prices of a dB at each knot. This is a linear programme, solved by the dual
    simplex method: one constraint for each knot is held tight, and the most violated takes the place of one.
    """
    shares, identity = Shares.of(knots, distances), np.eye(knots.size)
    tight, targets = identity.copy(), np.r_[ceiling, np.full(knots.size - 1, bounds.min())]
    for _ in range(_MOST_PIVOTS * knots.size):
        levels = np.linalg.solve(tight, targets)
        excess = bounds - shares.blend(levels)
        worst, highest = np.argmax(excess), np.argmax(levels)
        if levels[highest] > ceiling + _TOLERANCE_DB:
            row, target = -identity[highest], -ceiling
        elif excess[worst] > _TOLERANCE_DB:
            segment, fraction = shares.segment[worst], shares.fraction[worst]
            row, target = (1 - fraction) * identity[segment] + fraction * identity[segment + 1], bounds[worst]
        else:
            return Polyline(knots, np.minimum(levels, ceiling))
        prices, rates = np.linalg.solve(tight.T, np.column_stack([costs, row])).T
        # The first constraint is an equality, so it never leaves.
        able = 1 + np.flatnonzero(rates[1:] > 1e-12 * np.abs(rates).max())
        leaving = able[np.argmin(prices[able] / rates[able])]
        tight[leaving], targets[leaving] = row, target
    raise ArithmeticError("the levels of the mask did not settle: try another number of segments")


def through_quantile(knots: np.ndarray, distances: np.ndarray, levels: np.ndarray, share: float) -> Polyline:
    """The polyline with about this share of the points under it everywhere, by reweighted least squares."""
    shares, weights = Shares.of(knots, distances), np.ones(levels.size)
    both = shares.fraction * (1 - shares.fraction)
    # A slight pull toward the data at each knot settles a knot that no point depends on.
    pull, start = 1e-9, np.interp(knots, distances, levels)
    for _ in range(_REWEIGHTINGS):
        coupling = np.bincount(shares.segment, weights * both, knots.size - 1)
        diagonal = shares.gather(weights) - np.r_[coupling, 0] - np.r_[0, coupling] + pull
        matrix = np.diag(diagonal) + np.diag(coupling, 1) + np.diag(coupling, -1)
        fitted = np.linalg.solve(matrix, shares.gather(weights * levels) + pull * start)
        excess = levels - shares.blend(fitted)
        weights = np.where(excess > 0, share, 1 - share) / np.maximum(np.abs(excess), _SMALLEST_RESIDUAL_DB)
    return Polyline(knots, fitted)
