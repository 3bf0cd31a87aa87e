"""`Terrain`: heights on the device, at places and along great circles."""

import dataclasses
import math
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.frames import to_frame
from jaxpattern.patterns.checks import number
from jaxpattern.patterns.model import STATIC, pytree
from jaxpattern.propagation.inputs import LATITUDE, LONGITUDE, between, common_shape
from jaxpattern.propagation.terrain import great_circle
from jaxpattern.propagation.terrain.great_circle import KM_PER_DEGREE, Route, Site, checked_site
from jaxpattern.propagation.terrain.mosaic import NO_HEIGHT, Mosaic, Region, unwrapped_together
from jaxpattern.propagation.terrain.sources import Lattice, TerrainError, place_name
from jaxpattern.reprs import fields_repr
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import is_traced, nan_unless

if TYPE_CHECKING:
    import pandas

STEP = between(1, 10_000, "m", "the step along a profile is")
_FINEST_STEP_M = 30.0
_MOST_PROFILE_POINTS = 2**26
# A place on a tile's very edge has a sliver of its weight on the nodes beyond.
_LEAST_KNOWN_WEIGHT = 0.99
# Polders and the noise of a survey stay above this.
_DEEP_M = -10


class Profile(NamedTuple):
    """The ground along great circles, from `Terrain.profile`.

    Points run along the last axis of each array, and a shorter path repeats its end.

    Attributes:
        distance_km: Each point's distance from the start, in km.
        height_m: The ground's height above the sea, in metres.
        latitude_deg: In degrees north.
        longitude_deg: In degrees east.
    """

    distance_km: Array
    height_m: Array
    latitude_deg: Array
    longitude_deg: Array

    def __repr__(self) -> str:
        return fields_repr(self, self._asdict())

    def to_frame(self) -> "pandas.DataFrame":
        """The points as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each point and a column for each attribute. With several paths, a first column `path`
            numbers them from 0, and the repeats that pad the shorter ones are left out.
        """
        columns = {
            name: np.reshape(x, (-1, x.shape[-1])) for name, x in jax.device_get(self)._asdict().items()
        }
        is_new = np.diff(columns["distance_km"], prepend=-1) > 0
        paths = {"path": np.nonzero(is_new)[0]} if self.distance_km.ndim > 1 else {}
        return to_frame(paths | {name: column[is_new] for name, column in columns.items()})


@pytree
class Terrain:
    """An elevation model, from `read_terrain`. It is a pytree, and a function of latitude and longitude.

    Heights are in metres above the sea, and bilinear between the model's samples. Where there is none, a
    concrete place raises `TerrainError` and a traced one gives NaN.

    Attributes:
        heights: The grid in memory, in metres, with rows from north to south. A terrain that is too large to
            hold has None, until `within` chooses a region.
        sea_share: The share of that grid that is at exactly 0 m, or 1 if any sea was declared.
        depth_share: The share of it that is more than 10 m below sea level.
    """

    heights: Array | None
    lattice: Lattice | None = dataclasses.field(metadata=STATIC)
    mosaic: Mosaic = dataclasses.field(metadata=STATIC)
    sea_share: float = dataclasses.field(default=0.0, metadata=STATIC)
    depth_share: float = dataclasses.field(default=0.0, metadata=STATIC)

    def __repr__(self) -> str:
        south, north, west, east = self.mosaic.extent
        corners = f"{place_name(south, west)} to {place_name(north, east)}"
        spacing = 3600 / self.mosaic.per_degree[0]
        return f"<Terrain of {len(self.mosaic.sources)} file(s) at {spacing:.3g}″, {corners}>"

    @property
    def step_m(self) -> float:
        """The default step along a profile: the samples' spacing from north to south, and 30 m at least."""
        return max(1000 * KM_PER_DEGREE / self.mosaic.per_degree[0], _FINEST_STEP_M)

    def __call__(self, latitude_deg: Any, longitude_deg: Any) -> Array:
        """The ground's height.

        Args:
            latitude_deg: In degrees north.
            longitude_deg: In degrees east. The two broadcast.

        Returns:
            Metres above the sea.

        Example:
            >>> from jaxpattern.propagation import read_terrain
            >>> float(read_terrain("examples/simulated_terrain.zip")(40.02, -39.98))
            0.0
        """
        site = checked_site("the", (latitude_deg, longitude_deg))
        terrain = self.covering(site)
        heights = _heights_at(terrain, site)
        terrain.require_heights(heights, *site.degrees)
        return heights

    def profile(self, start: Any, end: Any, *, step_m: float | None = None) -> Profile:
        """The ground along the great circle between two places, in even steps.

        Args:
            start: (latitude, longitude) in degrees. Each may be an array, for many paths.
            end: The same for the other end.
            step_m: The longest step in metres. By default it is the terrain's `step_m`.

        Returns:
            A `Profile` of `distance_km`, `height_m`, `latitude_deg` and `longitude_deg`.

        Example:
            >>> from jaxpattern.propagation import read_terrain
            >>> island = read_terrain("examples/simulated_terrain.zip")
            >>> round(float(island.profile((40.3, -39.5), (40.7, -39.5)).distance_km[-1]), 1)
            44.5
        """
        ends = checked_site("start", start), checked_site("end", end)
        shape = common_shape({"start": site_shape(ends[0]), "end": site_shape(ends[1])})
        step_km = (self.step_m if step_m is None else number("step_m", step_m, *STEP)) / 1000
        longest, terrain = longest_km(*ends), self.covering(*ends)
        count = great_circle.point_count(longest or terrain.span_km, step_km)
        if math.prod(shape) * count > _MOST_PROFILE_POINTS:
            raise ValueError(
                f"{math.prod(shape):,} profiles of {count:,} points are too many to hold: take fewer at a "
                "time, or call a P452 model, which keeps no profiles"
            )
        profile = sampled_profile(terrain, *ends, step_km, count)
        terrain.require_heights(*profile[1:])
        if longest and not is_traced(profile):
            used = (
                int(np.max(np.sum(np.asarray(profile.distance_km < profile.distance_km[..., -1:]), -1))) + 1
            )
            profile = Profile(*(column[..., :used] for column in profile))
        return profile

    def within(self, south: float, north: float, west: float, east: float) -> "Terrain":
        """The terrain with one region in memory, which a large one needs before its places are traced.

        Args:
            south: The least latitude, in degrees.
            north: The greatest latitude, in degrees.
            west: The western longitude, in degrees.
            east: The eastern longitude, in degrees.

        Returns:
            A `Terrain` that holds at least that region.

        Example:
            >>> from jaxpattern.propagation import read_terrain
            >>> part = read_terrain("examples/simulated_terrain.zip").within(40.2, 40.8, -39.8, -39.2)
        """
        south, north = number("south", south, *LATITUDE), number("north", north, *LATITUDE)
        west, east = number("west", west, *LONGITUDE), number("east", east, *LONGITUDE)
        if south > north:
            raise ValueError(f"south={south:g} is north of north={north:g}: give south, north, west, east")
        return self.holding(Region(south, north, west, east if east >= west else east + 360))

    def holding(self, region: Region) -> "Terrain":
        """Internal: this terrain if it has the region in memory, and otherwise one that has."""
        if self.lattice is not None:
            west = self.lattice.unwrapped((region.west + region.east) / 2) - (region.east - region.west) / 2
            has_rows = self.lattice.south <= region.south and region.north <= self.lattice.north
            has_columns = self.lattice.west <= west and west + region.east - region.west <= self.lattice.east
            if self._is_whole or (has_rows and has_columns):
                return self
        # Tenths of a degree let nearby requests share one grid, and its compiled kernels.
        low, high = (lambda x: math.floor(10 * x) / 10), (lambda x: math.ceil(10 * x) / 10)
        rounded = Region(low(region.south), high(region.north), low(region.west), high(region.east))
        return _latest_region(self.mosaic, rounded)

    def covering(self, *sites: Site) -> "Terrain":
        """Internal: a terrain that has in memory every great circle between these places."""
        if self._is_whole or is_traced(sites):
            return self.in_memory()
        latitudes, longitudes = (np.concatenate([np.ravel(s.degrees[i]) for s in sites]) for i in (0, 1))
        return self.holding(region_round(latitudes, longitudes))

    def in_memory(self) -> "Terrain":
        """Internal: this terrain, for use with traced places."""
        if self.lattice is None:
            raise TerrainError(
                "this terrain is too large to hold whole, and traced places do not say which part is needed: "
                "use terrain.within(south, north, west, east)"
            )
        return self

    @property
    def span_km(self) -> float:
        """Internal: a length that no path across the part in memory exceeds."""
        assert self.lattice is not None
        south, north = self.lattice.south, self.lattice.north
        widest = math.cos(math.radians(min(max(south, 0), north)))
        return KM_PER_DEGREE * math.hypot(north - south, (self.lattice.east - self.lattice.west) * widest)

    @property
    def _is_whole(self) -> bool:
        return self.lattice == self.mosaic.whole

    def sample(self, site: Site) -> Array:
        """In a kernel: the heights at places, with NaN where there is none."""
        grid = self.lattice
        assert grid is not None and self.heights is not None
        # Whole degrees come off first, which is exact.
        north, middle = round(grid.north), round((grid.west + grid.east) / 2)
        down = ((north - site.latitude) - site.latitude_rest) + (grid.north - north)
        east = great_circle.degrees_east(middle, site.longitude) + site.longitude_rest
        row, column = down * grid.rows_per_degree, (east + (middle - grid.west)) * grid.columns_per_degree
        row, column = once((row, column))
        is_held = (row >= 0) & (row <= grid.rows - 1) & (column >= 0) & (column <= grid.columns - 1)
        heights = _bilinear(self.heights, row, column)
        if "missing" in self.mosaic.sea and self._is_whole:
            # The grid's rim is sea, and so is all beyond it.
            is_held = (jnp.abs(site.degrees[0]) <= 90) & jnp.isfinite(column)
        return nan_unless(is_held, heights)

    def require_heights(self, heights: Array, latitudes: Array, longitudes: Array) -> None:
        """Internal: raise for the first of these places that has no height, unless they are traced."""
        if is_traced((heights, latitudes, longitudes)) or not (is_absent := np.isnan(heights)).any():
            return
        first = np.unravel_index(np.argmax(is_absent), is_absent.shape)
        latitude, longitude = (
            float(np.broadcast_to(x, is_absent.shape)[first]) for x in (latitudes, longitudes)
        )
        if self.lattice is not None and not self._is_whole and not self.lattice.holds(latitude, longitude):
            raise TerrainError(
                f"{place_name(latitude, longitude)} is outside the part of the terrain that is in memory: "
                "widen it with terrain.within(south, north, west, east)"
            )
        raise TerrainError(self.mosaic.why_no_height(latitude, longitude))


def loaded(mosaic: Mosaic, lattice: Lattice) -> Terrain:
    """A terrain with these nodes on the device."""
    heights = mosaic.heights(lattice)
    some = heights[::4, ::4]
    sea_share = 1.0 if mosaic.sea else float(np.mean(some == 0))
    depth_share = float(np.mean((some < _DEEP_M) & (some != NO_HEIGHT)))
    with jax.ensure_compile_time_eval():
        return Terrain(jax.device_put(heights), lattice, mosaic, sea_share, depth_share)


@lru_cache(maxsize=1)
def _latest_region(mosaic: Mosaic, region: Region) -> Terrain:
    return loaded(mosaic, mosaic.lattice(region))


def region_round(latitudes: np.ndarray, longitudes: np.ndarray) -> Region:
    """A box round some places, and round the great circles between them, which bow towards the pole."""
    longitudes = unwrapped_together(longitudes)
    west, east = float(longitudes.min()), float(longitudes.max())
    squeeze = math.cos(math.radians(min(east - west, 179) / 2))
    ends = np.array([latitudes.min(), latitudes.max()], float)
    reached = np.append(ends, np.degrees(np.arctan(np.tan(np.radians(ends)) / squeeze)))
    return Region(float(reached.min()), float(reached.max()), west, east)


def site_shape(site: Site) -> tuple[int, ...]:
    """The shape of an array of places."""
    return np.broadcast_shapes(*map(np.shape, site))


def longest_km(start: Site, end: Site) -> float | None:
    """The length of the longest of some paths, or None if their ends are traced."""
    if is_traced((start, end)):
        return None
    with jax.ensure_compile_time_eval():
        longest = float(np.max(np.asarray(_route(start, end).length_km), initial=great_circle.SHORTEST_KM))
    if longest > great_circle.LONGEST_KM:
        raise ValueError(
            f"a path is {longest:,.0f} km long, over the limit of {great_circle.LONGEST_KM:,} km: "
            "check that the latitude comes first, and the signs of both"
        )
    return longest


def _bilinear(grid: Array, row: Array, column: Array) -> Array:
    """Between the four nodes round each place. A place off the grid takes the nearest node."""
    rows, columns = grid.shape
    row, column = jnp.clip(row, 0, rows - 1), jnp.clip(column, 0, columns - 1)
    top, left = (jnp.clip(x.astype(jnp.int32), 0, count - 2) for x, count in ((row, rows), (column, columns)))
    down, across, first = row - top, column - left, top * columns + left

    def blend(a: Array, b: Array, c: Array, d: Array) -> Array:
        upper = a + (b - a) * across
        return upper + (c + (d - c) * across - upper) * down

    nodes = [
        grid.ravel().at[first + offset].get(mode="promise_in_bounds", wrap_negative_indices=False)
        for offset in (0, 1, columns, columns + 1)
    ]
    known = blend(*((node != NO_HEIGHT).astype(row.dtype) for node in nodes))
    heights = blend(*(jnp.where(node != NO_HEIGHT, node, 0).astype(row.dtype) for node in nodes))
    return heights / jnp.where(known >= _LEAST_KNOWN_WEIGHT, known, jnp.nan)


_route = jax.jit(great_circle.route)
_heights_at = jax.jit(Terrain.sample)


def along(terrain: Terrain | None, route: Route, step_km: float, count: int) -> Profile:
    """In a kernel: profiles of `count` points. Without terrain the ground is at sea level."""
    distance = route.distances(step_km, count)
    sites = route.sites(distance)
    heights = terrain.sample(sites) if terrain else jnp.zeros_like(distance)
    latitude, longitude = sites.degrees
    return Profile(distance, heights, latitude, great_circle.degrees_east(0, longitude))


@partial(jax.jit, static_argnums=4)
def sampled_profile(terrain: Terrain | None, start: Site, end: Site, step_km: float, count: int) -> Profile:
    """The profiles between places, unchecked."""
    return along(terrain, great_circle.route(start, end), step_km, count)
