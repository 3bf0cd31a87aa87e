"""What every elevation file is to the rest: a grid of heights in latitude and longitude, read in windows."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_TILE_NAME = re.compile(r"(?<![a-z0-9])([ns])(\d\d)_?([ew])(\d\d\d)(?!\d)", re.IGNORECASE)


class TerrainError(ValueError):
    """An elevation file cannot be used, or the terrain has no height where one is needed."""


class Lattice(NamedTuple):
    """Nodes in rows from north to south and columns from west to east, from `north`, `west`."""

    north: float
    west: float
    rows_per_degree: float
    columns_per_degree: float
    rows: int
    columns: int

    @property
    def south(self) -> float:
        return self.north - (self.rows - 1) / self.rows_per_degree

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) / self.columns_per_degree

    def unwrapped(self, longitude: float) -> float:
        """The same meridian, counted within half a turn of the lattice's middle."""
        return longitude - 360 * round((longitude - (self.west + self.east) / 2) / 360)

    def holds(self, latitude: float, longitude: float) -> bool:
        return self.south <= latitude <= self.north and self.west <= self.unwrapped(longitude) <= self.east


class Source(NamedTuple):
    """One grid in a file. `read` takes slices of rows and columns, and gives metres with NaN in voids."""

    name: str
    path: str
    lattice: Lattice
    is_whole_metres: bool
    read: Callable[[slice, slice], np.ndarray]


def tile_corner(name: str) -> tuple[int, int] | None:
    """The latitude and longitude of the south-west corner that a name such as N44W072 states."""
    if not (match := _TILE_NAME.search(name)):
        return None
    latitude = int(match[2]) * (1 if match[1] in "Nn" else -1)
    longitude = int(match[4]) * (1 if match[3] in "Ee" else -1)
    return (latitude, longitude) if -90 <= latitude < 90 and -180 <= longitude < 180 else None


def tile_name(latitude: float, longitude: float) -> str:
    """The name of the one-degree tile that holds a place."""
    south, west = math.floor(latitude), (math.floor(longitude) + 180) % 360 - 180
    return f"{'NS'[south < 0]}{abs(south):02d}{'EW'[west < 0]}{abs(west):03d}"


def place_name(latitude: float, longitude: float) -> str:
    """A place as a message gives it."""
    longitude = (longitude + 180) % 360 - 180
    hemisphere, side = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.4f}° {hemisphere}, {abs(longitude):.4f}° {side}"
