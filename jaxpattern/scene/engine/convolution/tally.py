"""The tally of two groups by convolution, a few receivers at a time."""

import math
from typing import Any

import jax
from jax import Array

from jaxpattern.scene.engine.batch import Rows
from jaxpattern.scene.engine.blocks import Axes, Tally, Work, even_size, in_blocks, map_blocks
from jaxpattern.scene.engine.convolution.aggregate import convolved
from jaxpattern.scene.engine.convolution.arrivals import arrivals_at
from jaxpattern.scene.engine.convolution.layout import Receiver, lay_out
from jaxpattern.scene.engine.convolution.plan import grid_for

# A receiver is worth this many links of a block for each of its sources, instants and nodes.
_LINKS_FOR_NUMBER = 16
_LINKS_FOR_PATH = 2
# Several kinds of block are evaluated here, and a gradient keeps room for each.
_MOST_LINKS = 1 << 22


def convolution_block(work: Work, size: Axes, links: int) -> Axes:
    """How many receivers to convolve at once, and how many paths of each to work out at once."""
    grid = grid_for(work.victims.outline(work.world), size.transmitters, size.instants, links)
    each = _LINKS_FOR_NUMBER * (size.transmitters + size.instants + grid.bins * grid.rings)
    receivers = even_size(size.receivers, links // each)
    return Axes(
        receivers, even_size(size.transmitters, links // (_LINKS_FOR_PATH * receivers)), size.instants
    )


def convolution_tally(work: Work, block: Axes, links: int, detailed: bool) -> Tally:
    """As `blocks.tally`, but ``source_sum`` is only a bound from above and there is no ``source_peak``."""
    _, sources, instants = work.size
    links = math.ceil(min(links, _MOST_LINKS) / block.receivers)

    def one_receiver(row: Rows, loss_db: Array | None) -> Tally:
        victim = work.victims.link_end(row, work.world)
        arrivals = arrivals_at(victim, work, loss_db, block.transmitters)
        layout = lay_out(victim, arrivals, work.instants, grid_for(victim, sources, instants, links))
        return convolved(Receiver(layout, arrivals, work.instants), detailed)

    def some_receivers(rows: Any) -> Tally:
        if block.receivers > 1:
            return jax.vmap(one_receiver)(*rows)
        return jax.tree.map(lambda x: x[None], one_receiver(*jax.tree.map(lambda x: x[0], rows)))

    found = map_blocks(some_receivers, in_blocks((work.victims.rows, work.loss_db), block.receivers))
    return jax.tree.map(lambda x: x.reshape(work.size.receivers, -1), found)
