"""What reaches one receiver from each transmitter, and the link-by-link sums over that."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.batch import Rows
from jaxpattern.scene.engine.blocks import (
    Axes,
    Tally,
    Work,
    block_shape,
    in_blocks,
    map_blocks,
    pad_weighted,
    pad_with_copies,
    scan_blocks,
)
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.physics.geometry import Vector
from jaxpattern.scene.physics.link import link
from jaxpattern.scene.physics.link_end import START, LinkEnd
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import from_db


class Arrivals(NamedTuple):
    """For each transmitter: where its signal comes from, and its linear power at an isotropic antenna."""

    direction: Vector
    power: Array

    def take(self, rows: Array) -> "Arrivals":
        return jax.tree.map(lambda column: column[rows], self)


def arrivals_at(victim: LinkEnd, work: Work, loss_db: Array | None, block: int) -> Arrivals:
    """The transmitters must be a whole number of blocks. ``loss_db`` is the receiver's row of a matrix."""

    def arrival(source: Rows, loss_db: Array | None) -> Arrivals:
        budget = link(work.sources.link_end(source, work.world), victim, loss_db)(START)
        return Arrivals(budget.arrives_from, jnp.where(source.weight, budget.power(work.reference_dbm, 0), 0))

    blocks = in_blocks((work.sources.rows, loss_db), block)
    return jax.tree.map(jnp.ravel, map_blocks(lambda some: jax.vmap(arrival)(*some), blocks))


def direct_tally(victim: LinkEnd, arrivals: Arrivals, instants: Instants, links: int) -> Tally:
    """The aggregate, the single entry and each source's sum, from blocks of about ``links`` links."""
    sources, count = len(arrivals.power), len(instants.time)
    _, rows, columns = block_shape(Axes(1, sources, count), links)
    instants = in_blocks(pad_weighted(instants, math.ceil(count / columns) * columns), columns)
    padding = -sources % rows
    arrivals = Arrivals(
        pad_with_copies(arrivals.direction, sources + padding), jnp.pad(arrivals.power, (0, padding))
    )

    def one_source(arrival: Arrivals) -> Tally:
        gain_at = victim.gain(arrival.direction)

        def over_instants(some: Instants) -> Tally:
            powers = once(arrival.power * from_db(jax.vmap(gain_at)(some)))
            own = jnp.where(some.weight, powers, 0).sum()
            return Tally(lax.psum(powers, "sources"), lax.pmax(lax.stop_gradient(powers), "sources"), own)

        found = map_blocks(over_instants, instants)
        return Tally(
            found.aggregate.ravel()[:count], found.single_entry.ravel()[:count], found.source_sum.sum()
        )

    def add(series: Any, some: Arrivals) -> tuple[Any, Array]:
        found = jax.vmap(one_source, out_axes=Tally(None, None, 0, None), axis_name="sources")(some)
        return (series[0] + found.aggregate, jnp.maximum(series[1], found.single_entry)), found.source_sum

    series, sums = scan_blocks(add, (jnp.zeros(count), jnp.zeros(count)), in_blocks(arrivals, rows))
    return Tally(series[0], series[1], sums.ravel()[:sources])
