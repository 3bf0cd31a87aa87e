"""Sums over every link between two groups, a block at a time, so that memory does not grow with the work.

`jax.checkpoint` on each block keeps that true of gradients: the backward pass computes the block again.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.scene.engine.batch import Batch, Rows
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics.link import link

# A few arrays of this many links fit a CPU's cache. A GPU wants more to fill it.
_BLOCK_LINKS = {"cpu": 1 << 18}
_ACCELERATOR_BLOCK_LINKS = 1 << 24
_INSTANTS_IN_BLOCK = 128
_SHORTEST_VECTOR = 16


class Axes(NamedTuple):
    """A number for each axis of the work."""

    receivers: int
    transmitters: int
    instants: int


class Work(NamedTuple):
    """Two groups, the instants, and their part of a loss matrix [receivers, transmitters] if there is one."""

    victims: Batch
    sources: Batch
    instants: Instants
    loss_db: Any
    world: World
    reference_dbm: Any

    @property
    def size(self) -> Axes:
        return Axes(len(self.victims.rows.number), len(self.sources.rows.number), len(self.instants.time))

    def between(self, victim: int, sources: np.ndarray) -> "Work":
        """The links of one receiver with some of the transmitters."""
        loss_db = None if self.loss_db is None else self.loss_db[victim, sources][None]
        return self._replace(
            victims=self.victims.take(np.array([victim])), sources=self.sources.take(sources), loss_db=loss_db
        )

    def padded(self, size: Axes) -> "Work":
        """Lengthened with copies that have no weight. Copies, unlike zeros, keep every gradient finite."""
        loss_db = pad_with_copies(pad_with_copies(self.loss_db, size.receivers), size.transmitters, axis=1)
        return self._replace(
            victims=self.victims._replace(rows=pad_weighted(self.victims.rows, size.receivers)),
            sources=self.sources._replace(rows=pad_weighted(self.sources.rows, size.transmitters)),
            instants=pad_weighted(self.instants, size.instants),
            loss_db=loss_db,
        )


class Tally(NamedTuple):
    """Sums and maxima of linear power, as multiples of the reference.

    Attributes:
        aggregate, single_entry: Over the transmitters, as [receivers, instants].
        source_sum, source_peak: Over the instants, as [receivers, transmitters].
    """

    aggregate: Any
    single_entry: Any = None
    source_sum: Any = None
    source_peak: Any = None


def links_in_block(block_size: int | None) -> int:
    return block_size or _BLOCK_LINKS.get(jax.default_backend(), _ACCELERATOR_BLOCK_LINKS)


def block_shape(size: Axes, links: int) -> Axes:
    """About this many links, dividing each axis as evenly as it can."""
    # The instants are the innermost axis. If they are too few to fill a vector, the transmitters are.
    instants = max(min(_INSTANTS_IN_BLOCK, links), links // (size.transmitters * size.receivers))
    instants = 1 if size.instants < _SHORTEST_VECTOR else even_size(size.instants, instants)
    transmitters = even_size(size.transmitters, links // instants)
    return Axes(even_size(size.receivers, links // (instants * transmitters)), transmitters, instants)


def tally(work: Work, block: Axes, detailed: bool) -> Tally:
    """Each axis of ``work`` must be a whole number of blocks. Only ``detailed`` fills all four fields."""
    instants = in_blocks(work.instants, block.instants)

    def one_link(victim: Rows, source: Rows, loss_db: Array | None) -> Tally:
        ends = work.sources.link_end(source, work.world), work.victims.link_end(victim, work.world)
        budget_at = link(*ends, loss_db)

        def power(instant: Instants) -> Array:
            budget = budget_at(instant)
            linear = budget.power(work.reference_dbm, budget.receiver_gain_dbi)
            # Choosing last also keeps the exponential in the antenna's loop, and out of the slower sum's.
            return jnp.where(source.weight, linear, 0)

        def over_instants(some: Instants) -> Tally:
            powers = jax.vmap(power)(some)
            aggregate = lax.psum(powers, "transmitters")
            if not detailed:
                return Tally(aggregate)
            strongest = lax.pmax(powers, "transmitters")
            return Tally(aggregate, strongest, jnp.where(some.weight, powers, 0).sum(), powers.max())

        found = map_blocks(over_instants, instants)
        if not detailed:
            return Tally(found.aggregate.ravel())
        series = found.aggregate.ravel(), found.single_entry.ravel()
        return Tally(*series, found.source_sum.sum(), found.source_peak.max())

    over_sources = jax.vmap(one_link, (None, 0, 0), Tally(None, None, 0, 0), axis_name="transmitters")
    one_block = jax.vmap(over_sources, (0, None, 0))

    def over_victims(victims: Rows, loss_db: Array | None) -> Tally:
        def add(series: Tally, sources: tuple[Rows, Array | None]) -> tuple[Tally, Any]:
            found = one_block(victims, *sources)
            strongest = jnp.maximum(series.single_entry, found.single_entry) if detailed else None
            return Tally(series.aggregate + found.aggregate, strongest), found[2:]

        zeros = jnp.zeros((block.receivers, work.size.instants))
        blocks = in_blocks(work.sources.rows, block.transmitters), in_blocks(loss_db, block.transmitters, 1)
        series, by_source = scan_blocks(add, Tally(zeros, zeros if detailed else None), blocks)
        return Tally(
            *series[:2], *jax.tree.map(lambda x: x.swapaxes(0, 1).reshape(len(zeros), -1), by_source)
        )

    blocks = in_blocks((work.victims.rows, work.loss_db), block.receivers)
    found = map_blocks(lambda some: over_victims(*some), blocks)
    return jax.tree.map(lambda x: x.reshape(work.size.receivers, -1), found)


def scan_blocks(step: Callable[[Any, Any], tuple[Any, Any]], state: Any, blocks: Any) -> tuple[Any, Any]:
    """`lax.scan`, whose gradient computes each block again. One block needs neither, and compiles sooner."""
    if len(jax.tree.leaves(blocks)[0]) > 1:
        return lax.scan(jax.checkpoint(step), state, blocks)
    state, found = step(state, jax.tree.map(lambda leaf: leaf[0], blocks))
    return state, jax.tree.map(lambda leaf: leaf[None], found)


def map_blocks(function: Callable[[Any], Any], blocks: Any) -> Any:
    """`scan_blocks`, with no state."""
    return scan_blocks(lambda _, block: (None, function(block)), None, blocks)[1]


def pad_weighted(rows: Any, length: int) -> Any:
    return pad_with_copies(rows, length)._replace(weight=jnp.pad(rows.weight, (0, length - len(rows.weight))))


def pad_with_copies(tree: Any, length: int, axis: int = 0) -> Any:
    def pad(leaf: Array) -> Array:
        shape = (*leaf.shape[:axis], length - leaf.shape[axis], *leaf.shape[axis + 1 :])
        return jnp.concatenate(
            [leaf, jnp.broadcast_to(lax.slice_in_dim(leaf, -1, None, axis=axis), shape)], axis
        )

    return jax.tree.map(pad, tree)


def in_blocks(tree: Any, size: int, axis: int = 0) -> Any:
    """One axis cut into blocks, which a new first axis counts."""

    def cut(leaf: Array) -> Array:
        shape = (*leaf.shape[:axis], leaf.shape[axis] // size, size, *leaf.shape[axis + 1 :])
        return jnp.moveaxis(leaf.reshape(shape), axis, 0)

    return jax.tree.map(cut, tree)


def even_size(length: int, most: int) -> int:
    """The size of equal blocks, in whole vectors where they are long enough, that leaves least padding."""
    most = max(1, most)
    size = math.ceil(length / math.ceil(length / most))
    return size if size == length or size < 4 * _SHORTEST_VECTOR else math.ceil(size / 16) * 16
