"""The tally of two groups by convolution, a few receivers at a time."""

import math

import jax
from jax import Array, lax

from jaxpattern.scene.engine.batch import Rows
from jaxpattern.scene.engine.blocks import Axes, Tally, Work, even_size, in_blocks
from jaxpattern.scene.engine.convolution.aggregate import convolved
from jaxpattern.scene.engine.convolution.arrivals import arrivals_at
from jaxpattern.scene.engine.convolution.layout import Receiver, lay_out
from jaxpattern.scene.engine.convolution.plan import grid_for

# Working out a source's path takes about as much memory as this many links.
_LINKS_FOR_PATH = 16


def convolution_block(work: Work, size: Axes, links: int) -> Axes:
    """How many receivers to convolve at once, and how many of their paths to work out at once."""
    grid = grid_for(work.victims.outline(work.world), size.transmitters, size.instants, links)
    each = _LINKS_FOR_PATH * (size.transmitters + size.instants + grid.bins * grid.rings)
    receivers = even_size(size.receivers, links // each)
    return Axes(
        receivers, even_size(size.transmitters, links // (_LINKS_FOR_PATH * receivers)), size.instants
    )


def convolution_tally(work: Work, block: Axes, links: int, detailed: bool) -> Tally:
    """As `blocks.tally`, but ``source_sum`` is only a bound from above and there is no ``source_peak``."""
    _, sources, instants = work.size
    links = math.ceil(links / block.receivers)

    def one_receiver(row: Rows, loss_db: Array | None) -> Tally:
        victim = work.victims.link_end(row, work.world)
        arrivals = arrivals_at(victim, work, loss_db, block.transmitters)
        layout = lay_out(victim, arrivals, work.instants, grid_for(victim, sources, instants, links))
        return convolved(Receiver(layout, arrivals, work.instants, links), detailed)

    rows = work.victims.rows, work.loss_db
    if work.size.receivers == 1:
        return jax.tree.map(lambda x: x[None], one_receiver(*jax.tree.map(lambda x: x[0], rows)))
    if block.receivers == 1:
        return lax.map(jax.checkpoint(lambda row: one_receiver(*row)), rows)
    found = lax.map(
        jax.checkpoint(lambda some: jax.vmap(one_receiver)(*some)), in_blocks(rows, block.receivers)
    )
    return jax.tree.map(lambda x: x.reshape(work.size.receivers, -1), found)
