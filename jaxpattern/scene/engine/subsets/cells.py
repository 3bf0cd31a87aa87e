"""Stations that move, or are placed afresh in each trial, summed by where they are at each instant.

Such a station is inside a radius at one instant and outside it at the next. So what a search turns off is
not a station, but a cell of rings and sectors round the receiver.
"""

from typing import NamedTuple

import numpy as np

from jaxpattern.scene.engine.subsets.links import GroupLinks
from jaxpattern.scene.engine.subsets.spectra import Tunings


class Rings(NamedTuple):
    """A disc out to `inner_m`, then `number` rings of one ratio out to `outer_m`, then all the rest."""

    inner_m: float
    outer_m: float
    number: int

    @property
    def ratio(self) -> float:
        return (self.outer_m / self.inner_m) ** (1 / self.number)

    def outer_edges(self) -> np.ndarray:
        return np.append(np.floor(np.geomspace(self.inner_m, self.outer_m, self.number + 1)), np.inf)

    def holding(self, distance_m: np.ndarray) -> np.ndarray:
        steps = np.log(distance_m / self.inner_m) / np.log(self.ratio)
        return np.clip(np.ceil(steps), 0, self.number + 1).astype(np.intp)


class Cells(NamedTuple):
    """The cells from which any power comes.

    Attributes:
        powers: [sums, cells, instants], for the sums of `Tunings.weights`.
        distance_m: Each cell's outer edge, or the farthest that any station goes if that is nearer.
    """

    powers: np.ndarray
    distance_m: np.ndarray
    sector: np.ndarray
    farthest_m: float


def whole_metres(distance_m: np.ndarray) -> np.ndarray:
    """The least whole radius that has each distance well inside it, whatever float32 did to the distance."""
    return np.floor(distance_m.astype(float) * (1 + 1e-6)) + 1


def sector_of(bearing_deg: np.ndarray, sectors: int) -> np.ndarray:
    """The first sector is centred on north, and the rest follow clockwise."""
    turned = np.floor(bearing_deg * (sectors / 360) + 0.5).astype(np.intp)
    return np.take(np.arange(sectors), turned, mode="wrap")


def sum_in_cells(links: GroupLinks, tunings: Tunings, rings: Rings, sectors: int) -> Cells:
    rows, instants = np.arange(links.count), np.arange(links.instant_count)
    weights, farthest = tunings.weights(rows), 0.0
    flat = np.zeros((len(weights), (rings.number + 2) * sectors * len(instants)))
    for part, columns, tile in links.tiles(rows, instants):
        distance_m = whole_metres(tile.distance_m)
        cells = rings.holding(distance_m)
        if sectors > 1:
            cells = cells * sectors + sector_of(tile.bearing_deg, sectors)
        places = (cells * len(instants) + instants[columns]).ravel()
        for total, weight in zip(flat, weights[:, part, None], strict=True):
            np.add.at(total, places, (weight * tile.received).ravel())
        farthest = max(farthest, float(distance_m.max()))
    powers = flat.reshape(len(weights), -1, len(instants))
    used = np.flatnonzero(powers.any(axis=(0, 2)))
    return Cells(
        powers[:, used], np.minimum(rings.outer_edges()[used // sectors], farthest), used % sectors, farthest
    )
