"""Search for a free-form illumination, on all the points and with each fold of them left out in turn."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fitting.models import line_source
from fitting.models.line_source import FLOOR, SIZE, Objective
from fitting.models.request import Request
from fitting.solver.driver import Descent
from jaxpattern.measure.rows import decibels, power_of

FOLDS = 4

_NODE_COUNTS = (65, 129)
# K at the starts, and its limits. An aperture that is too large does no harm: its edges go dark.
_START_K, _K_RANGE = (54, 66, 84, 135), (45, 160)
_RANDOM_STARTS = 2
_SEARCH_SMOOTHNESS = 1e-5
_CORE_WEIGHT = _ANCHOR_WEIGHT = 100
_BRIDGE_WEIGHT = 2
# In beamwidths. A gap narrower than this hides no null, and a wider one may hide a lobe.
_NARROWEST_GAP, _WIDEST_GAP = 1 / 40, 1 / 2
# The blocks that are left out, in beamwidths: wide enough that interpolated data cannot give them away.
_BLOCK_WIDTH = 1 / 12


class _Points(NamedTuple):
    """Levels count from the measured peak, and `distance` from the beam, in beamwidths."""

    angles: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    distance: np.ndarray


class IlluminationSearch:
    """The fits to one cut. Close points are averaged, into eight bins or more for each lobe."""

    def __init__(
        self, request: Request, cuts: Any, wavelengths: float | None, floors_db: Any, floor_start: float
    ) -> None:
        """`floors_db` are the limits of the noise floor, from the measured peak."""
        beam, size = cuts.beam, cuts.rows.sizes[0]
        self.request, self.origin, self.is_even = request, beam.peak_angle.item(), beam.one_sided[0]
        self.floor_start, width = floor_start, 2 * math.degrees(math.sin(math.radians(beam.width.item() / 2)))
        columns = cuts.rows.angles, cuts.rows.gain_db - beam.peak_db, cuts.rows.weights, cuts.distances
        every = _Points(*(column[0, :size] for column in columns))
        self.sizes = (
            np.array(_START_K) / width if wavelengths is None else np.full(len(_START_K), wavelengths)
        )
        self.width, edges = width, beam.centre + np.array([-0.5, 0.5]) * beam.width
        powers = np.array([1, 0.5, 0.5]) + power_of(beam.floor_db - beam.peak_db)
        self.anchors = np.r_[self.origin, edges], decibels(powers)
        # N nodes can shape the pattern out to x = (N − 1)/2.
        typical = 1.15 * self.sizes[1]
        reach = (
            1.15 * self.sizes.max() * np.sin(np.radians(min(np.abs(every.angles - self.origin).max(), 90)))
        )
        self.nodes = next((n for n in _NODE_COUNTS if n - 1 >= 2 * reach), _NODE_COUNTS[-1])
        self.reach = math.degrees(math.asin(min((self.nodes - 1) / 2 / typical, 1)))
        self.points = _Points(*np.array(every)[:, np.abs(every.angles - self.origin) <= self.reach + 1e-9])
        self.length = 8 * (self.nodes - 1)
        self.bins, self.folds = _binned(self.points, self.length, beam.width.item())

        size_range = np.log(np.array(_K_RANGE) / width if wavelengths is None else [wavelengths] * 2)
        free = np.outer([-np.inf, np.inf], np.ones(2 * self.nodes))
        self.bounds = np.column_stack([free, size_range, floors_db]).astype(request.dtype)

    def explore(self, smoothness: float | None) -> np.ndarray | None:
        """The optimiser's best end for each fold, and last for all the points; None if it diverged."""
        each = [self.objective(smoothness or _SEARCH_SMOOTHNESS, fold) for fold in (*range(FOLDS), None)]
        objective = each[0]._replace(levels=[o.levels for o in each], weights=[o.weights for o in each])
        optimizer = _default_optimizer() if self.request.optimizer is None else self.request.optimizer
        # Single precision is twice as fast, and the polish restores the digits.
        given = (*objective, *self.bounds, self.starts())
        single = [
            np.asarray(a, bool if np.ndim(a) == 0 and isinstance(a, np.bool_) else np.float32) for a in given
        ]
        ends, costs = map(np.asarray, line_source.explore(optimizer, Objective(*single[:-3]), *single[-3:]))
        ends, costs = (np.moveaxis(a, 1, 0).reshape(FOLDS + 1, -1, *a.shape[3:]) for a in (ends, costs))
        if not np.isfinite(costs).any(axis=1).all():
            return None
        return ends[np.arange(FOLDS + 1), np.nanargmin(costs, axis=1)]

    def starts(self) -> np.ndarray:
        """For each size, a taper of about the right beamwidth, with a few smooth complex ripples."""
        t, rng = np.linspace(-1, 1, self.nodes), np.random.default_rng(self.request.seed)
        depth = np.interp(self.sizes * self.width, (51, 60, 68, 83), (0, 0.35, 0.65, 1))
        lit_share = np.minimum(83 / (self.sizes * self.width), 1)[:, None]
        tapers = (1 + depth[:, None] * np.cos(np.pi * np.clip(t / lit_share, -1, 1))) / lit_share
        ripples = rng.normal(size=(self.sizes.size, _RANDOM_STARTS, 8, 2)) @ [0.04, 0.08j]
        lit = tapers[:, None] + ripples @ np.cos(np.pi / 2 * np.outer(np.arange(2, 10), t + 1))
        tail = np.column_stack([np.log(self.sizes), 0 * self.sizes + self.floor_start - 6])
        starts = np.concatenate(
            [lit.real, lit.imag, np.repeat(tail[:, None], _RANDOM_STARTS, axis=1)], axis=-1
        )
        return np.repeat(np.clip(starts, *self.bounds)[:, None], FOLDS + 1, axis=1)

    def objective(self, smoothness: float, fold: int | None, is_anchored: bool = False) -> Objective:
        """The cost with this fold left out, and without constraints. The anchors are the measured beam."""
        points = self.points
        weights = points.weights * np.where(points.distance < 0.65, _CORE_WEIGHT, 1)
        totals = np.bincount(self.bins, weights, self.length)
        sines, levels = (
            np.bincount(self.bins, weights * column, self.length) / np.maximum(totals, 1e-300)
            for column in (self._sines(points.angles), points.levels)
        )
        kept = np.bincount(self.bins, weights * (self.folds != fold), self.length)
        columns = np.hstack(
            [
                [sines, levels, kept / points.weights[self.folds != fold].sum()],
                self._bridges(sines, levels, kept > 0),
                [self._sines(self.anchors[0]), self.anchors[1], np.full(3, _ANCHOR_WEIGHT * is_anchored)],
            ]
        )
        numbers = (np.asarray(a, self.request.dtype) for a in (*columns, smoothness))
        constraints = np.zeros((4, self.bounds.shape[1]), self.request.dtype)
        return Objective(*numbers, self.is_even, constraints, constraints[:, 0])  # type: ignore[call-arg]

    def polish(self, objective: Objective, start: np.ndarray, steps: int) -> Descent:
        """Levenberg-Marquardt from `start`."""
        return line_source.polish(objective, self.bounds, np.asarray(start, self.request.dtype), steps)

    def evaluate(self, numbers: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The level from the measured peak in front of the aperture, and its Jacobian."""
        return line_source.in_blocks(numbers, self._sines(angles), self.is_even)

    def misfit(self, numbers: np.ndarray, fold: int | None = None) -> np.ndarray:
        """The model minus the data, at the points of one fold or of all."""
        chosen = np.s_[:] if fold is None else self.folds == fold
        return self.evaluate(numbers, self.points.angles[chosen])[0] - self.points.levels[chosen]

    def recentred(self, numbers: np.ndarray, pointing: float) -> np.ndarray:
        """Move the aperture's normal to `pointing`, and give the numbers for nearly the same pattern."""
        shift = math.exp(numbers[SIZE]) * self._sines(np.array(pointing))
        lit = line_source.illumination(numbers) * np.exp(1j * np.pi * shift * np.linspace(-1, 1, self.nodes))
        self.origin = pointing
        return np.r_[lit.real, lit.imag, numbers[SIZE], numbers[FLOOR]]

    def _bridges(self, sines: np.ndarray, levels: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Sines, levels and weights of faint made-up points on straight lines across the data's small gaps.

        Without them a null may be any depth between two points, which is where a fit errs most.
        """
        grid = np.linspace(sines[0], sines[self.bins.max()], self.length // 2)
        sines, levels = sines[is_kept], levels[is_kept]
        after = np.clip(np.searchsorted(sines, grid), 1, sines.size - 1)
        gap = np.degrees(sines[after] - sines[after - 1]) / self.width
        is_bridged = (gap > _NARROWEST_GAP) & (gap < _WIDEST_GAP) & (grid > sines[0]) & (grid < sines[-1])
        return np.array([grid, np.interp(grid, sines, levels), is_bridged * _BRIDGE_WEIGHT / grid.size])

    def _sines(self, angles: np.ndarray) -> np.ndarray:
        return np.sin(np.radians(angles - self.origin))


def _binned(points: _Points, length: int, beamwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's bin and fold. A bin lies within one fold."""
    angles = points.angles
    _, first, bins = np.unique(angles, return_index=True, return_inverse=True)
    if first.size > length:
        sines = np.sin(np.radians(angles - angles[np.argmin(points.distance)]))
        cells = ((sines - sines.min()) / np.ptp(sines) * (length - 1e-6)).astype(int)
        _, first, bins = np.unique(cells, return_index=True, return_inverse=True)
    blocks = np.floor((angles[first] - angles.min()) / (_BLOCK_WIDTH * min(beamwidth, np.ptp(angles) / 2)))
    ranks = np.unique(blocks, return_inverse=True)[1]
    # The two end blocks always stay in, since predicting them would be extrapolation.
    return bins, np.where((ranks == 0) | (ranks == ranks.max()), FOLDS, ranks % FOLDS)[bins]


@cache
def _default_optimizer() -> Any:
    import optax  # It is slow to load.

    return optax.adam(optax.cosine_decay_schedule(0.03, line_source.STEPS, alpha=0.03))
