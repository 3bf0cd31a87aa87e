"""Weighted sums over some stations of a group, as the receiver scans."""

import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxpattern.scene.engine.batch import Batch
from jaxpattern.scene.engine.convolution.aggregate import convolved
from jaxpattern.scene.engine.convolution.arrivals import Arrivals
from jaxpattern.scene.engine.convolution.layout import Receiver, lay_out
from jaxpattern.scene.engine.convolution.plan import Grid, convolves, grid_for
from jaxpattern.scene.engine.subsets.links import (
    MOST_ROWS,
    GroupLinks,
    one_ahead,
    only_receiver,
    padded_parts,
)
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.world import World
from jaxpattern.special.numerics import from_db

_FEWEST_ROWS = 8
# Bounding its error and summing the strongest sources take a convolution this much longer than its grid.
_CONVOLUTION_OVERHEAD = 2


class Steady(NamedTuple):
    """All that the sums over steady links need, on the device. Their paths are worked out only once."""

    victims: Batch
    world: World
    arrivals: Arrivals
    instants: Instants


class StationSums:
    """A large sum of steady links is convolved, if the scene's own would be. Any other is taken in tiles."""

    def __init__(self, links: GroupLinks, method: Method) -> None:
        self.links, work = links, links.work
        self.grid, self.fewest_convolved = None, 0.0
        self._kept, self._kept_rows = np.empty((0, 0)), dict[int, int]()
        if convolves(work, work.size, method):
            victim = work.victims.outline(work.world)
            self.grid = grid_for(victim, links.count, links.instant_count, links.links)
            cost = _CONVOLUTION_OVERHEAD * victim.pose_count * self.grid.cost(links.count)
            self.fewest_convolved = cost * (method == "auto")

    @cached_property
    def steady(self) -> Steady:
        stations, work = self.links.per_station, self.links.work
        world = dataclasses.replace(work.world, propagation=None, path_loss=None, profile_points=0)
        arrivals = Arrivals(stations.direction, jax.device_put(stations.isotropic))
        return jax.device_put(Steady(work.victims, world, arrivals, work.instants))

    def total(self, rows: np.ndarray, when: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """[sums, when], for weights [sums, rows]."""
        if self.grid and len(rows) * len(when) > len(weights) * self.fewest_convolved:
            return np.stack([self._convolved(rows, one)[when] for one in weights])
        if len(when) == self.links.instant_count and 0 < len(rows) <= min(
            self.links.links // len(when), MOST_ROWS
        ):
            powers = self._whole_series(rows, when)
            return (weights.astype(powers.dtype) @ powers).astype(float)
        found = np.zeros((len(weights), len(when)))
        for part, columns, powers in self._tiles(rows, when):
            found[:, columns] += weights[:, part].astype(powers.dtype) @ powers
        return found

    def _whole_series(self, rows: np.ndarray, when: np.ndarray) -> np.ndarray:
        """[rows, instants]. They are kept, since a bisection's next steps ask for parts of them."""
        places = (
            [self._kept_rows.get(row) for row in rows.tolist()]
            if len(rows) < len(self._kept_rows)
            else [None]
        )
        if None not in places:
            return self._kept[np.array(places)]
        for number, (part, columns, powers) in enumerate(self._tiles(rows, when)):
            if not number:
                self._kept = np.empty((len(rows), len(when)), powers.dtype)
            self._kept[part, columns] = powers
        self._kept_rows = {row: place for place, row in enumerate(rows.tolist())}
        return self._kept

    def _convolved(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        spread = np.zeros(self.links.count, self.links.per_station.isotropic.dtype)
        spread[rows] = weights
        return np.asarray(_convolved(self.steady, spread, self.grid), float)

    def _tiles(self, rows: np.ndarray, when: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        if not self.links.is_steady:
            for part, columns, tile in self.links.tiles(rows, when):
                yield part, columns, tile.received
            return
        height, width = min(
            self._shapes, key=lambda s: math.ceil(len(rows) / s[0]) * math.ceil(len(when) / s[1])
        )
        begun = (
            (part, columns, _steady_tile(self.steady, sources, numbers))
            for columns, numbers in padded_parts(when, width)
            for part, sources in padded_parts(rows, height)
        )
        for part, columns, powers in one_ahead(begun):
            yield part, columns, np.asarray(powers)[: part.stop - part.start, : columns.stop - columns.start]

    @cached_property
    def _shapes(self) -> list[tuple[int, int]]:
        """A wide tile for a few stations at every instant, and a tall one for many at a few."""
        count, instants, links = self.links.count, self.links.instant_count, max(self.links.links // 2, 1)
        widths = (min(instants, max(links // min(rows, count), 1)) for rows in (_FEWEST_ROWS, MOST_ROWS))
        return [(min(count, 8 * MOST_ROWS, links // width), width) for width in widths]


@jax.jit
def _steady_tile(steady: Steady, rows: Array, when: Array) -> Array:
    victim = only_receiver(steady.victims, steady.world)
    instants = jax.tree.map(lambda column: column[when], steady.instants)

    def one_source(arrival: Arrivals) -> Array:
        return arrival.power * from_db(jax.vmap(victim.gain(arrival.direction))(instants))

    return jax.vmap(one_source)(steady.arrivals.take(rows))


@partial(jax.jit, static_argnums=2)
def _convolved(steady: Steady, weights: Any, grid: Grid) -> Array:
    victim = only_receiver(steady.victims, steady.world)
    arrivals = steady.arrivals._replace(power=steady.arrivals.power * weights)
    layout = lay_out(victim, arrivals, steady.instants, grid)
    return convolved(Receiver(layout, arrivals, steady.instants), detailed=False).aggregate
