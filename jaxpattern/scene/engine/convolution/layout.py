"""One receiver's sources, instants and antenna, laid out on the grid.

The span of the sources' elevations is cut into bands, each of which holds the grid's rings. A layer is one
band with the antenna in one pose, and takes one convolution.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.blocks import Tally
from jaxpattern.scene.engine.convolution.arrivals import Arrivals, direct_tally
from jaxpattern.scene.engine.convolution.bounds import MARGIN
from jaxpattern.scene.engine.convolution.plan import Grid
from jaxpattern.scene.engine.convolution.transform import Positions
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.physics import aiming, geometry
from jaxpattern.scene.physics.link_end import LinkEnd
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import from_db

# Rings are never further apart than this, so that the narrowest beam cannot pass unseen between two.
_WIDEST_RING_DEG = 0.2
_NARROWEST_SPAN_DEG = 0.01
# Bins lie off the round angles, where a user's formula may divide by zero.
_FIRST_BIN = 0.375


class Layer(NamedTuple):
    """What one convolution takes. Sources in other bands have no power in it."""

    power: Array
    at: Positions
    has_instant: Array
    shifted_table: Callable[..., Array]

    def table(self) -> Array:
        return once(self.shifted_table(0.0, 0.0))


class Layout(NamedTuple):
    """The arrays are over the sources, but for ``facing`` and ``pose``, which are over the instants.

    Attributes:
        singled_out: The indices of the sources that are left off the grid, to be summed link by link.
        is_stray: The sources that no grid can hold: overhead, outside the span, or with no finite power.
        power: Zero for a source that is not on the grid.
        lowest, span: Of the elevations on the grid. Like every angle here they are in degrees.
    """

    victim: LinkEnd
    grid: Grid
    singled_out: Array
    is_stray: Array
    power: Array
    bearing: Array
    elevation: Array
    lowest: Array
    span: Array
    facing: Array
    pose: Array

    @property
    def cells_in_band(self) -> int:
        return max(self.grid.rings - 1 - 2 * MARGIN, 1)

    @property
    def fewest_bands(self) -> Array:
        bands = jnp.ceil(self.span / (self.cells_in_band * _WIDEST_RING_DEG))
        return jnp.clip(bands.astype(jnp.int32), 1, self.bands_over_sphere)

    @property
    def bands_over_sphere(self) -> int:
        return math.ceil(180 / (self.cells_in_band * _WIDEST_RING_DEG)) if self.grid.rings > 1 else 1

    def layer(self, number: Array, bands: Array) -> Layer:
        """One of ``bands`` times the antenna's poses."""
        pose, band = jnp.divmod(number, bands)
        bin, facing = self.bearing * (self.grid.bins / 360) - _FIRST_BIN, self.facing * (self.grid.bins / 360)
        if self.grid.rings == 1:
            at = Positions(bin, jnp.full_like(bin, MARGIN), facing)
            table = jax.tree_util.Partial(partial(_azimuth_table, self.grid), self.victim)
            return Layer(self.power, at, self.pose == pose, table)
        cells, real = self.cells_in_band, self.power.dtype
        # A little to spare keeps the highest source inside the last band.
        spacing = self.span * 1.001 / (cells * bands).astype(real)
        height = once((self.elevation - self.lowest) / spacing)
        first = (band * cells).astype(real)
        is_in_band = (height >= first) & (height < first + cells)
        ring = jnp.where(is_in_band, height - first, 0) + MARGIN
        elevations = self.lowest + spacing * (first - MARGIN + jnp.arange(self.grid.rings, dtype=real))
        table = jax.tree_util.Partial(partial(_ring_table, self.grid), self.victim, pose, elevations, spacing)
        at = Positions(bin, ring, facing)
        return Layer(jnp.where(is_in_band, self.power, 0), at, self.pose == pose, table)


class Receiver(NamedTuple):
    """All that one receiver's sums need."""

    layout: Layout
    arrivals: Arrivals
    instants: Instants

    def from_sources(self, rows: Array) -> Tally:
        """Some sources at every instant, link by link."""
        return direct_tally(
            self.layout.victim, self.arrivals.take(rows), self.instants, self.layout.grid.links
        )

    def at_instants(self, rows: Array) -> Tally:
        """Every source at some instants, link by link."""
        some = jax.tree.map(lambda column: column[rows], self.instants)
        return direct_tally(self.layout.victim, self.arrivals, some, self.layout.grid.links)


def lay_out(victim: LinkEnd, arrivals: Arrivals, instants: Instants, grid: Grid) -> Layout:
    bearing, elevation = geometry.angles(arrivals.direction)
    power = arrivals.power
    if grid.rings == 1:
        antenna = victim.station.antenna
        levels = jax.vmap(lambda angle: antenna.combine(0 * angle, antenna.elevation(angle)))(elevation)
        power = power * from_db(levels.astype(power.dtype))
    is_stray = ~jnp.isfinite(power + bearing + elevation) | geometry.is_vertical(arrivals.direction)
    lowest = span = jnp.zeros(())
    if grid.rings > 1:
        lowest, highest = _usual_span(lax.stop_gradient(elevation), ~is_stray, grid.singled_out // 3)
        span = jnp.maximum(highest - lowest, _NARROWEST_SPAN_DEG)
        is_stray |= (elevation < lowest) | (elevation > highest)
    singled_out = largest(jnp.where(is_stray, jnp.inf, power), grid.singled_out)
    is_on_grid = (~is_stray).at[singled_out].set(False)
    power, bearing, elevation = (jnp.where(is_on_grid, column, 0) for column in (power, bearing, elevation))

    def aim(instant: Instants) -> tuple[Array, Array]:
        bearing, pose = victim.aim(instant)
        return bearing, victim.pose_number(pose)

    facing, pose = jax.vmap(aim)(instants)
    power, bearing, elevation, facing = once((power, bearing, elevation, facing))
    return Layout(victim, grid, singled_out, is_stray, power, bearing, elevation, lowest, span, facing, pose)


def largest(values: Array, count: int) -> Array:
    """The indices of the largest values, as float32 ranks them: only that type has a quick search."""
    return lax.top_k(lax.stop_gradient(values).astype(jnp.float32), count)[1]


def _usual_span(elevation: Array, counts: Array, outliers: int) -> tuple[Array, Array]:
    """The lowest and highest elevation but for a few at each end, such as those of the nearest masts."""

    def end(sign: int) -> Array:
        heights = jnp.where(counts, sign * elevation, -90)
        return sign * heights[largest(heights, outliers + 1)].min()

    return end(-1), end(1)


def _azimuths(grid: Grid, shift: Array) -> Array:
    bins = jnp.arange(grid.bins)
    return (jnp.where(bins < grid.bins // 2, bins, bins - grid.bins).astype(float) + (_FIRST_BIN + shift)) * (
        360 / grid.bins
    )


def _azimuth_table(grid: Grid, victim: LinkEnd, bins: Array, _rings: Array) -> Array:
    azimuths = _azimuths(grid, bins)
    levels = jax.vmap(partial(aiming.azimuth_level, victim.station.antenna))(azimuths)
    return from_db(levels.astype(azimuths.dtype))[None]


def _ring_table(
    grid: Grid, victim: LinkEnd, pose: Array, elevations: Array, spacing: Array, bins: Array, rings: Array
) -> Array:
    def gain(azimuth: Array, elevation: Array) -> Array:
        return victim.aimed_gain(geometry.direction_of(azimuth, elevation), None, victim.pose(pose))

    azimuths = _azimuths(grid, bins)
    ring = jax.checkpoint(lambda elevation: from_db(jax.vmap(gain, (0, None))(azimuths, elevation)))
    return lax.map(ring, elevations + rings * spacing, batch_size=grid.rings_at_once)
