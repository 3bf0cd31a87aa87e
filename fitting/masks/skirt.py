"""The rest of a mask: from a break on the main lobe, straight in log angle down to a knee, then level.

The search runs over the break and the knee. For each pair, the data then set the slope A.
"""

import math
from typing import NamedTuple

import numpy as np

from fitting.masks.lobe import Lobe
from fitting.masks.search import SLACK_DB, allowance, highest_but, looseness, minimise

# A in dB per neper. A gentler slope would overflow B in float32, and a floor serves as well.
_GENTLEST, _STEEPEST = 1.0, 200.0
_LOWEST_FLOOR_DB = -150.0
_FIRST_BREAK = 1e-3  # Beamwidths.
_THINNED_POINTS = 512
_BIN_NEPERS = 0.02


class SkirtMask(NamedTuple):
    """A whole mask. Angles are degrees from the axis, and `slope` is A, or 0 for a mask with no skirt."""

    lobe: Lobe
    break_angle: float
    knee: float
    slope: float

    def level(self, distances: np.ndarray) -> np.ndarray:
        """In dB from the mask's peak."""
        lobe, knees, slopes = self.lobe, np.array([self.knee]), np.array([self.slope])
        return _levels(lobe, self.break_angle, knees, slopes, distances)[0]

    def constants(self) -> dict[str, float]:
        """The arguments of `jaxpattern.custom_mask`."""
        a, start = max(self.slope, _GENTLEST), float(self.lobe.level(self.break_angle))
        return {
            "a": a,
            "b": math.exp(-start / a) * self.lobe.beamwidth / self.break_angle,
            "floor": float(self.level(np.array([180.0]))[0]),
            "break_angle": self.break_angle,
            "margin": self.lobe.margin,
        }


def covering_outline(lobe: Lobe, distances: np.ndarray, levels: np.ndarray, coverage: float) -> SkirtMask:
    """The tightest mask on this lobe that covers the given share of the points."""
    spared = allowance(levels.size, coverage)
    exposed = distances[levels > lobe.level(distances)]
    last_break = min(exposed[spared:].min(initial=np.inf) * (1 - 1e-3), lobe.end, distances[-1])
    binding = np.ones(levels.size, bool)
    if spared == 0:  # Only a point that is higher than all those beyond it can touch the mask.
        binding = levels >= np.maximum.accumulate(levels[::-1])[::-1]
    padded = np.maximum(levels, np.minimum(levels + SLACK_DB, 0))
    thinned = np.linspace(0, levels.size - 1, min(levels.size, _THINNED_POINTS)).astype(int)

    def slopes_for(break_angle: float, knees: np.ndarray) -> np.ndarray:
        outer = binding & (distances > break_angle)
        drops = lobe.level(break_angle) - padded[outer]
        nepers = np.maximum(_nepers(break_angle, knees, distances[outer]), 1e-12)
        left = max(spared - int(np.sum(exposed <= break_angle)), 0)
        return _within_limits(-highest_but(-drops / nepers, left), break_angle, knees)

    def costs_for(break_angle: float, knees: np.ndarray) -> np.ndarray:
        slopes = slopes_for(break_angle, knees)
        masks = _levels(lobe, break_angle, knees, slopes, distances[thinned])
        return np.where(slopes >= 0, looseness(masks, levels[thinned], coverage), np.inf)

    first_break = min(_FIRST_BREAK * lobe.beamwidth, distances[-1])
    break_angle, knee = minimise(
        lambda breaks, knees: np.array([costs_for(angle, knees) for angle in breaks]),
        [
            (first_break, max(last_break, first_break)),
            (min(lobe.beamwidth / 2, distances[-1]), distances[-1]),
        ],
    )
    return SkirtMask(lobe, break_angle, knee, max(float(slopes_for(break_angle, np.array([knee]))[0]), 0))


def average_outline(
    lobe: Lobe, distances: np.ndarray, levels: np.ndarray, spans: np.ndarray, sidelobes_from: float
) -> SkirtMask:
    """The mask that holds the measured power beyond `sidelobes_from`, and nearly so beyond any angle."""
    powers = spans * 10 ** (levels / 10)
    outer = distances >= sidelobes_from
    # Bins that are even in log angle, with an edge where the sidelobes start.
    nepers = np.log(np.maximum(distances, 1e-300) / sidelobes_from)
    near = outer | (distances > lobe.beamwidth / 2)
    numbers, bins = np.unique(np.floor(nepers[near] / _BIN_NEPERS), return_inverse=True)
    bin_spans, bin_powers = np.bincount(bins, spans[near]), np.bincount(bins, powers[near])
    centres = np.bincount(bins, (spans * distances)[near]) / bin_spans
    is_sidelobe = numbers >= 0
    # The last few points are too few to average, and the nearest sidelobes matter most.
    weights = np.sqrt(_beyond(bin_spans) / bin_spans.sum() / centres)

    def slopes_for(break_angle: float, knees: np.ndarray, *points: np.ndarray) -> np.ndarray:
        angles, widths, power = points
        nepers = _nepers(break_angle, knees, angles) * (math.log(10) / 10)
        wanted = math.log(power.sum()) - float(lobe.level(break_angle)) * math.log(10) / 10
        slopes = np.zeros(knees.size)
        for _ in range(8):  # Newton's method, on a convex function.
            terms = widths * np.exp(-slopes[:, None] * nepers) + 1e-300
            total = terms.sum(axis=1)
            slopes += (np.log(total) - wanted) * total / np.maximum(np.sum(terms * nepers, axis=1), 1e-300)
            slopes = np.clip(slopes, 0, _STEEPEST)
        return _within_limits(slopes, break_angle, knees)

    def costs_for(break_angle: float, knees: np.ndarray) -> np.ndarray:
        slopes = slopes_for(break_angle, knees, *(a[is_sidelobe] for a in (centres, bin_spans, bin_powers)))
        masks = bin_spans * 10 ** (_levels(lobe, break_angle, knees, slopes, centres) / 10)
        errors = 10 * np.log10(_beyond(masks) / _beyond(bin_powers))
        return errors**2 @ weights / weights.sum() + 1e3 * errors[:, np.argmax(is_sidelobe)] ** 2

    last_break = min(sidelobes_from, lobe.end)
    break_angle, knee = minimise(
        lambda breaks, knees: np.array([costs_for(angle, knees) for angle in breaks]),
        [(min(lobe.beamwidth, last_break) / 2, last_break), (sidelobes_from, distances[-1])],
    )
    slopes = slopes_for(break_angle, np.array([knee]), distances[outer], spans[outer], powers[outer])
    return SkirtMask(lobe, break_angle, knee, float(slopes[0]))


def _nepers(break_angle: float, knees: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """How far the skirt has run at each distance, with a row for each knee."""
    logs = np.log(np.maximum(distances, break_angle) / break_angle)
    return np.minimum(logs, np.log(np.maximum(knees, break_angle) / break_angle)[:, None])


def _levels(
    lobe: Lobe, break_angle: float, knees: np.ndarray, slopes: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    lobe_levels = lobe.level(np.minimum(distances, break_angle))
    return lobe_levels - slopes[:, None] * _nepers(break_angle, knees, distances)


def _within_limits(slopes: np.ndarray, break_angle: float, knees: np.ndarray) -> np.ndarray:
    """The slopes that a model can hold. Each change raises the mask, and a rising skirt stays negative."""
    to_lowest = -_LOWEST_FLOOR_DB / np.maximum(np.log(knees / break_angle), 1e-12)
    slopes = np.minimum(slopes, np.minimum(to_lowest, _STEEPEST))
    return np.where(slopes < _GENTLEST, np.minimum(slopes, 0), slopes)


def _beyond(values: np.ndarray) -> np.ndarray:
    """The sum from each place to the end of the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
