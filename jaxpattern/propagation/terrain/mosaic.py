"""A set of elevation files, and the one grid that a region of them is joined into."""

import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxpattern.propagation.terrain import voids
from jaxpattern.propagation.terrain.sources import (
    Lattice,
    Source,
    TerrainError,
    place_name,
    tile_corner,
    tile_name,
)

NO_HEIGHT = -32768
"""What the grid holds in a void, and where no file lies."""

SEA_WORDS = ("missing", "voids", "negative")
LARGEST_BYTES = 2**30
SMALL_BYTES = 2**27

# Values outside the range of dry land are fillers that the file did not declare.
_LOWEST_M, _HIGHEST_M = -500, 9000
# So are those below the deepest sea, in a file that has the sea floor.
_DEEPEST_M = -11_100
_STRIP_SAMPLES = 2**22
_ON_NODE = 5e-3
_DISAGREEMENT_M = 50


class Region(NamedTuple):
    """A box in degrees. Across the 180th meridian `east` goes on past 180."""

    south: float
    north: float
    west: float
    east: float


class _Taps(NamedTuple):
    """For a run of the grid's nodes on one axis: the file's node before each, and the share of the next."""

    nodes: slice
    before: np.ndarray
    share: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Mosaic:
    """Files, finest first, and what the user has declared. `sea` holds `SEA_WORDS` and names of tiles."""

    sources: tuple[Source, ...]
    sea: frozenset[str]
    fills_voids: bool
    spacing_arcsec: float | None

    @cached_property
    def per_degree(self) -> tuple[float, float]:
        """The grid's rows and columns to a degree."""
        if self.spacing_arcsec:
            return 3600 / self.spacing_arcsec, 3600 / self.spacing_arcsec
        lattices = [source.lattice for source in self.sources]
        return max(one.rows_per_degree for one in lattices), max(one.columns_per_degree for one in lattices)

    @cached_property
    def extent(self) -> Region:
        """The least box round the files and the tiles that are declared as sea."""
        boxes = [
            Region(s.lattice.south, s.lattice.north, s.lattice.west, s.lattice.east) for s in self.sources
        ]
        south, north, west, east = np.array(boxes + list(self._sea_tiles())).T
        starts = unwrapped_together(west)
        return Region(*map(float, (south.min(), north.max(), starts.min(), (starts + east - west).max())))

    @cached_property
    def whole(self) -> Lattice:
        """The nodes over the whole extent."""
        return self.lattice(self.extent)

    def lattice(self, region: Region) -> Lattice:
        """Nodes over a region, in step with the finest file's, with two to spare on each side."""
        anchor, (down, across) = self.sources[0].lattice, self.per_degree
        origin = anchor.west + 360 * round((region.west - anchor.west) / 360)
        top = math.floor((anchor.north - region.north) * down + _ON_NODE) - 2
        left = math.floor((region.west - origin) * across + _ON_NODE) - 2
        rows = math.ceil((anchor.north - region.south) * down - _ON_NODE) + 3 - top
        columns = math.ceil((region.east - origin) * across - _ON_NODE) + 3 - left
        return Lattice(anchor.north - top / down, origin + left / across, down, across, rows, columns)

    def heights(self, lattice: Lattice) -> np.ndarray:
        """The height at each node in metres, or `NO_HEIGHT`."""
        grid: np.ndarray = np.full((lattice.rows, lattice.columns), NO_HEIGHT, self._dtype(lattice))
        # A pixel reaches half a step beyond its centre, which closes the seams between unlike grids.
        for rim in (_ON_NODE, 0.5):
            for source in self.sources:
                if rim == _ON_NODE or not _is_in_step(source.lattice, lattice):
                    self._paste(grid, lattice, source, rim)
        for tile in self._sea_tiles():
            for rows, columns in _overlaps(lattice, Lattice(tile.north, tile.west, 1, 1, 2, 2), 1e-7):
                part = grid[rows.nodes, columns.nodes]
                part[part == NO_HEIGHT] = 0
        if "missing" in self.sea:
            self._flood(grid, lattice)
        return grid

    def why_no_height(self, latitude: float, longitude: float) -> str:
        """The cause and the remedy, for a place at which the grid has no height."""
        place = place_name(latitude, longitude)
        for source in (source for source in self.sources if source.lattice.holds(latitude, longitude)):
            remedy = "it is too wide to interpolate" if self.fills_voids else 'pass voids="interpolate"'
            return (
                f"{source.name} has a void at {place}: {remedy}, or use a model whose voids are filled; "
                'if its voids are sea, pass sea="voids", and if it holds the sea floor, sea="negative"'
            )
        name = tile_name(latitude, longitude)
        return (
            f"no terrain file covers {place}: add the tile {name}, or if it is open sea, declare it with "
            f'sea=["{name}"], or every absent tile with sea="missing"'
        )

    def _sea_tiles(self) -> Iterator[Region]:
        for south, west in filter(None, map(tile_corner, self.sea)):
            yield Region(south, south + 1, west, west + 1)

    def _dtype(self, lattice: Lattice) -> type:
        """Whole metres halve a large grid. A small one stays float, so that `jax.grad` can take it."""
        count = lattice.rows * lattice.columns
        is_whole = all(s.is_whole_metres and _is_in_step(s.lattice, lattice) for s in self.sources)
        dtype = np.int16 if is_whole and 4 * count > SMALL_BYTES else np.float32
        if (size := count * np.dtype(dtype).itemsize) > LARGEST_BYTES:
            spacing = 3600 / lattice.rows_per_degree
            enough = 3 * math.ceil(spacing * math.sqrt(size / LARGEST_BYTES) / 3)
            raise TerrainError(
                f"the terrain from {place_name(lattice.south, lattice.west)} to "
                f"{place_name(lattice.north, lattice.east)} would take {size / 2**30:.1f} GB at "
                f"{spacing:.3g}″, over the limit of 1 GB: read it with spacing_arcsec={enough}, or take less"
            )
        return dtype

    def _paste(self, grid: np.ndarray, lattice: Lattice, source: Source, rim: float) -> None:
        """Fill the nodes that a file covers and that no earlier file has filled, a strip at a time."""
        thinning = max(source.lattice.rows_per_degree / lattice.rows_per_degree, 1)
        for rows, columns in _overlaps(lattice, source.lattice, rim):
            width = max(int(np.ptp(columns.before)) + 2, len(columns.before))
            step = max(int(_STRIP_SAMPLES / (width * thinning)), 1)
            for start in range(0, len(rows.before), step):
                strip = slice(start, start + step)
                part = grid[rows.nodes, columns.nodes][strip]
                heights = self._resampled(
                    source, _Taps(strip, rows.before[strip], rows.share[strip]), columns
                )
                is_known, is_taken = ~np.isnan(heights), part != NO_HEIGHT
                _require_agreement(source, part[is_known & is_taken], heights[is_known & is_taken], part.size)
                is_new = is_known & ~is_taken
                part[is_new] = np.rint(heights[is_new]) if grid.dtype == np.int16 else heights[is_new]

    def _resampled(self, source: Source, rows: _Taps, columns: _Taps) -> np.ndarray:
        margin = voids.WIDEST_VOID + 1 if self.fills_voids else 0
        windows = [
            slice(max(int(taps.before[0]) - margin, 0), min(int(taps.before[-1]) + 2 + margin, count))
            for taps, count in ((rows, source.lattice.rows), (columns, source.lattice.columns))
        ]
        heights = source.read(*windows)
        if "negative" in self.sea:
            heights = np.where(heights < _DEEPEST_M, np.nan, np.maximum(heights, 0))
        heights[(heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
        if "voids" in self.sea:
            heights = np.nan_to_num(heights)
        elif self.fills_voids:
            heights = voids.interpolated(heights)
        for axis, (taps, window) in enumerate(zip((rows, columns), windows, strict=True)):
            first = heights.take(taps.before - window.start, axis)
            if taps.share.any():
                second = heights.take(taps.before - window.start + (taps.share > 0), axis)
                first += (second - first) * np.expand_dims(taps.share, 1 - axis).astype(np.float32)
            heights = first
        return heights

    def _flood(self, grid: np.ndarray, lattice: Lattice) -> None:
        """Put the sea wherever no file lies. A void within a file stays a void."""
        covers = [taps for source in self.sources for taps in _overlaps(lattice, source.lattice, _ON_NODE)]
        for row, heights in enumerate(grid):
            is_open = heights == NO_HEIGHT
            for rows, columns in covers:
                if rows.nodes.start <= row < rows.nodes.stop:
                    is_open[columns.nodes] = False
            heights[is_open] = 0


def unwrapped_together(longitudes: np.ndarray) -> np.ndarray:
    """The same meridians within the least span, which may run past 180°."""
    wrapped = (longitudes + 180) % 360 - 180
    ordered = np.sort(wrapped, axis=None)
    first = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
    return np.where(wrapped < first, wrapped + 360, wrapped)


def _overlaps(grid: Lattice, file: Lattice, rim: float) -> Iterator[tuple[_Taps, _Taps]]:
    """The rows and columns of the grid that a file covers, to within `rim` of the file's steps."""
    down = (file.north - grid.north + np.arange(grid.rows) / grid.rows_per_degree) * file.rows_per_degree
    if rows := _taps(down, file.rows, rim):
        east = grid.west - file.west + np.arange(grid.columns) / grid.columns_per_degree
        for turn in (-360, 0, 360):
            if columns := _taps((east + turn) * file.columns_per_degree, file.columns, rim):
                yield rows, columns


def _taps(places: np.ndarray, count: int, rim: float) -> _Taps | None:
    (inside,) = np.nonzero((places >= -rim) & (places <= count - 1 + rim))
    if not inside.size:
        return None
    places = np.clip(places[inside], 0, count - 1)
    places = np.where(np.abs(places - np.rint(places)) < min(rim, _ON_NODE), np.rint(places), places)
    return _Taps(slice(inside[0], inside[-1] + 1), places.astype(int), places % 1)


def _is_in_step(file: Lattice, grid: Lattice) -> bool:
    """Whether each of the grid's nodes that a file covers is one of the file's own."""
    steps = np.array([file.rows_per_degree, file.columns_per_degree])
    ratios = steps / (grid.rows_per_degree, grid.columns_per_degree)
    offsets = steps * (file.north - grid.north, file.west - grid.west)
    return bool(
        np.allclose(ratios, np.rint(ratios), 0, 1e-9) and np.allclose(offsets, np.rint(offsets), 0, _ON_NODE)
    )


def _require_agreement(source: Source, earlier: np.ndarray, heights: np.ndarray, strip_size: int) -> None:
    """Downloads come with masks and quality maps on the same grid, which must not pass for heights."""
    if earlier.size > max(strip_size // 10, 100) and np.median(np.abs(earlier - heights)) > _DISAGREEMENT_M:
        raise TerrainError(
            f"{source.name} covers the same ground as another file, with very different values: if one is "
            "a mask or a quality map, move it away, or give a list of the elevation files alone"
        )
