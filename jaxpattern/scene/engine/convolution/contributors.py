"""The strongest single source at each instant, and how much each source can add over all the instants.

Few sources are ever the strongest. A ceiling on the gain rules out the others, and those that it cannot rule
out are evaluated link by link, the likeliest first, each batch ruling out more.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.blocks import Work
from jaxpattern.scene.engine.convolution import bounds
from jaxpattern.scene.engine.convolution.arrivals import Arrivals, direct_tally
from jaxpattern.scene.engine.convolution.layout import Layer, Layout, largest
from jaxpattern.scene.engine.convolution.transform import convolve
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.special.fusion import once

_SOURCES_IN_BATCH = 256
# Sources are ruled out by sectors of bearing, at a cost of their number squared for each ring.
_SECTORS_FOR_ONE_RING, _SECTORS_FOR_MANY = 1024, 512


class _Search(NamedTuple):
    """The strongest power so far at each instant; and for each source, its sum if it has been evaluated."""

    single_entry: Array
    is_evaluated: Array
    source_sum: Array


def contributors(
    layout: Layout, bands: Array, arrivals: Arrivals, instants: Instants, links: int
) -> tuple[Array, Array]:
    """The single entry at each instant, and for each source a bound that its sum does not exceed."""
    is_off_grid = layout.is_stray.at[layout.singled_out].set(True)
    batch = min(_SOURCES_IN_BATCH, len(layout.power))

    def in_layer(number: Array, state: tuple[_Search, Array]) -> tuple[_Search, Array]:
        layer = layout.layer(number, bands)
        layer = layer._replace(has_instant=layer.has_instant & instants.weight)
        table = layer.table()
        error = bounds.error_table(table)
        ceiling = _by_sector(bounds.ceiling_table(table, error))

        def promise(search: _Search) -> Array:
            excess = _excess(layer, ceiling, search.single_entry, layout.grid.bins)
            return jnp.where(search.is_evaluated, 0, jnp.where(is_off_grid | jnp.isnan(excess), jnp.inf, excess))

        def evaluate(_: Array, state: tuple[_Search, Array]) -> tuple[_Search, Array]:
            search, rows = state[0], largest(state[1], batch)
            found = direct_tally(layout.victim, arrivals.take(rows), instants, links)
            search = _Search(
                jnp.maximum(search.single_entry, found.single_entry),
                search.is_evaluated.at[rows].set(True),
                search.source_sum.at[rows].set(found.source_sum),
            )
            return search, state[1].at[rows].set(0)

        def one_round(state: tuple[_Search, Array]) -> tuple[_Search, Array]:
            search, excess = state[0], promise(state[0])
            # Rounds lengthen, so that where little can be ruled out, little time goes on trying.
            batches = jnp.minimum(search.is_evaluated.sum() // (4 * batch) + 1, -(-(excess > 1).sum() // batch))
            return lax.fori_loop(0, batches, evaluate, (search, excess))

        everything = jnp.full_like(layout.power, jnp.inf)
        search, _ = lax.while_loop(lambda state: (state[1] > 1).any(), one_round, (state[0], everything))
        return search, state[1] + _most_over_instants(layer, table, error)

    zeros = jnp.zeros_like(layout.power)
    start = _Search(jnp.zeros_like(layout.facing), jnp.zeros_like(is_off_grid), zeros), zeros
    search, most = lax.fori_loop(jnp.int32(0), bands * layout.victim.pose_count, in_layer, start)
    most = jnp.where(jnp.isnan(most), jnp.inf, most)
    return search.single_entry, jnp.where(search.is_evaluated, search.source_sum, most)


@jax.jit
def bearings(work: Work) -> Array:
    """The way that the first receiver faces at each instant, in degrees."""
    victims = work.victims.ready()
    victim = victims.link_end(jax.tree.map(lambda leaf: leaf[0], victims.rows), work.world)
    return jax.vmap(lambda instant: victim.aim(instant)[0])(work.instants)


def _by_sector(ceiling: Array) -> Array:
    """The ceiling for a source and an instant that many sectors apart."""
    sectors = _SECTORS_FOR_ONE_RING if len(ceiling) == 1 else _SECTORS_FOR_MANY
    highest = ceiling.reshape(len(ceiling), sectors, -1).max(axis=2)
    return once(jnp.maximum(highest, jnp.roll(highest, 1, axis=1)))


def _excess(layer: Layer, ceiling: Array, single_entry: Array, bins: int) -> Array:
    """The most that each source can be at any instant, as a multiple of the single entry then."""
    rings, sectors = ceiling.shape
    sector, ring, facing = (jnp.floor(x).astype(jnp.int32) for x in bounds.in_cells(layer.at, bins // sectors))
    weakest = jnp.full(sectors, jnp.inf).at[facing % sectors].min(jnp.where(layer.has_instant, single_entry, jnp.inf))
    # Before anything is found, this floor leaves the sources in the order of their power.
    weakest = jnp.maximum(weakest, jnp.finfo(weakest.dtype).tiny)
    unit = weakest.min()
    # Row d holds, for a source in each sector, the instants that face d sectors before it.
    places = jnp.arange(sectors)
    behind = once((unit / weakest)[(places - places[:, None]) % sectors])
    reach = lax.map(lambda row: (row[:, None] * behind).max(axis=0), ceiling)
    most = layer.power * reach[jnp.clip(ring, 0, rings - 1), sector % sectors]
    return jnp.where((layer.power == 0) | (unit == jnp.inf), 0, most / unit)


def _most_over_instants(layer: Layer, table: Array, error: Array) -> Array:
    """Each source's sum over the instants is the transpose of the convolution, and so is its error."""

    def most(power: Array) -> Array:
        total = convolve(power, layer.at, table) + bounds.convolve_cells(power, layer.at, error)
        return jnp.where(layer.has_instant, total, 0).sum()

    return layer.power * jax.grad(most)(layer.power)
