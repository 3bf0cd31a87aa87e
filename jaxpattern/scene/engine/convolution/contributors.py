"""The strongest single source at each instant, and how much each source can add over all the instants.

Few sources are ever the strongest. A ceiling on the gain rules out the others, and those that it cannot rule
out are evaluated link by link, the likeliest first, each batch ruling out more.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.blocks import Tally, Work
from jaxpattern.scene.engine.convolution import bounds
from jaxpattern.scene.engine.convolution.layout import Layer, Layout, Receiver, largest
from jaxpattern.special.fusion import once

_SOURCES_IN_BATCH = 256
# Sources are ruled out by sectors of bearing, at a cost of their number squared for each group of rings.
_SECTORS, _RINGS_IN_GROUP = 512, 8


class Contributors(NamedTuple):
    """The state of the search.

    Attributes:
        single_entry: At each instant, the strongest of the sources that have been evaluated.
        source_sum: For each of those sources, its sum over the instants.
        bound: For any source, the most that this sum can be in the layers that have been taken.
    """

    single_entry: Array
    is_evaluated: Array
    source_sum: Array
    bound: Array

    @classmethod
    def begun_with(cls, layout: Layout, singled_out: Tally) -> "Contributors":
        zeros = jnp.zeros_like(layout.power)
        nothing = cls(jnp.zeros_like(layout.facing), jnp.zeros_like(layout.is_stray), zeros, zeros)
        return nothing._with(layout.singled_out, singled_out)

    def most(self) -> Array:
        """For each source, a bound that its sum over the instants does not exceed."""
        return jnp.where(
            self.is_evaluated, self.source_sum, jnp.where(jnp.isnan(self.bound), jnp.inf, self.bound)
        )

    def without_layers(self) -> "Contributors":
        """Ready for other layers. What has been evaluated still holds."""
        return self._replace(bound=jnp.zeros_like(self.bound))

    def with_layer(self, receiver: Receiver, layer: Layer, ceiling: Array) -> "Contributors":
        """Once no source of this layer is left that could raise a single entry."""
        layout, batch = receiver.layout, min(_SOURCES_IN_BATCH, len(layer.power))
        layer = layer._replace(has_instant=layer.has_instant & receiver.instants.weight)
        sector_ceiling = _SectorCeiling.of(ceiling)

        def evaluate(_: Array, state: tuple[Contributors, Array]) -> tuple[Contributors, Array]:
            found, excess = state
            rows = largest(excess, batch)
            return found._with(rows, receiver.from_sources(rows)), excess.at[rows].set(0)

        def one_round(state: tuple[Contributors, Array]) -> tuple[Contributors, Array]:
            found = state[0]
            excess = _excess(layer, sector_ceiling, found.single_entry, layout.grid.bins)
            excess = jnp.where(
                found.is_evaluated, 0, jnp.where(layout.is_stray | jnp.isnan(excess), jnp.inf, excess)
            )
            # Rounds lengthen, so that where little can be ruled out, little time goes on trying.
            batches = jnp.minimum(
                found.is_evaluated.sum() // (4 * batch) + 1, -(-(excess > 1).sum() // batch)
            )
            return lax.fori_loop(0, batches, evaluate, (found, excess))

        start = self._replace(bound=self.bound + _most_over_instants(layer, ceiling))
        unknown = jnp.full_like(layer.power, jnp.inf)
        return lax.while_loop(lambda state: (state[1] > 1).any(), one_round, (start, unknown))[0]

    def _with(self, rows: Array, evaluated: Tally) -> "Contributors":
        return self._replace(
            single_entry=jnp.maximum(self.single_entry, evaluated.single_entry),
            is_evaluated=self.is_evaluated.at[rows].set(True),
            source_sum=self.source_sum.at[rows].set(evaluated.source_sum),
        )


@jax.jit
def bearings(work: Work) -> Array:
    """The way that the first receiver faces at each instant, in degrees."""
    victims = work.victims.ready()
    victim = victims.link_end(jax.tree.map(lambda leaf: leaf[0], victims.rows), work.world)
    return jax.vmap(lambda instant: victim.aim(instant)[0])(work.instants)


class _SectorCeiling(NamedTuple):
    """The gain never exceeds a ring's ``peak`` times the ``shape`` that it shares with its neighbours.

    ``shape`` is [groups of rings, sectors], for a source and an instant that many sectors apart.
    """

    peak: Array
    shape: Array

    @classmethod
    def of(cls, ceiling: Array) -> "_SectorCeiling":
        highest = ceiling.reshape(len(ceiling), _SECTORS, -1).max(axis=2)
        peak = jnp.maximum(highest.max(axis=1), jnp.finfo(highest.dtype).tiny)
        shapes = jnp.pad(highest / peak[:, None], ((0, -len(ceiling) % _RINGS_IN_GROUP), (0, 0)))
        shape = shapes.reshape(-1, _RINGS_IN_GROUP, _SECTORS).max(axis=1)
        return cls(*once((peak, jnp.maximum(shape, jnp.roll(shape, 1, axis=1)))))


def _excess(layer: Layer, ceiling: _SectorCeiling, single_entry: Array, bins: int) -> Array:
    """The most that each source can be at any instant, as a multiple of the single entry then."""
    sector, ring, facing = (
        jnp.floor(x).astype(jnp.int32) for x in bounds.in_cells(layer.at, bins // _SECTORS)
    )
    entries = jnp.where(layer.has_instant, single_entry, jnp.inf)
    weakest = jnp.full(_SECTORS, jnp.inf).at[facing % _SECTORS].min(entries)
    # Where nothing has been found, this floor leaves the sources in the order of their power.
    weakest = jnp.maximum(weakest, jnp.finfo(weakest.dtype).tiny)
    # Ratios to the weakest of all cannot overflow.
    unit = weakest.min()
    twice = once(jnp.tile(unit / weakest, 2))
    # Row d holds, for a source in each sector, the instants that face d sectors before it.
    behind = jax.vmap(lambda d: lax.dynamic_slice_in_dim(twice, _SECTORS - d, _SECTORS))(jnp.arange(_SECTORS))
    behind = once(behind)
    reach = lax.map(lambda row: (row[:, None] * behind).max(axis=0), ceiling.shape)
    most = layer.power * ceiling.peak[ring] * reach[ring // _RINGS_IN_GROUP, sector % _SECTORS]
    return jnp.where((layer.power == 0) | (unit == jnp.inf), 0, most / unit)


def _most_over_instants(layer: Layer, ceiling: Array) -> Array:
    """A source's sum over the instants is its power times the slope of the aggregate's sum in that power."""

    def most(power: Array) -> Array:
        return jnp.where(layer.has_instant, bounds.convolve_cells(power, layer.at, ceiling), 0).sum()

    return layer.power * jax.grad(most)(layer.power)
