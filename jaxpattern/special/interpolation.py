"""Finding a point between the nodes of a table, along a line or round a circle."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

# A gap this narrow in a circle of angles is a missing sample, not the end of the data.
_BRIDGED_DEGREES = 20.0
_BRIDGED_STEPS = 1.5


class Place(NamedTuple):
    """A point at `fraction` of the way from node `before` to node `after`.

    A point that `is_outside` the nodes is placed on the nearest one.
    """

    before: Array
    after: Array
    fraction: Array
    is_outside: Array

    def blend(self, before: Array, after: Array) -> Array:
        """The linear interpolation of the values at the two nodes."""
        return before + self.fraction * (after - before)


def is_evenly_spaced(nodes: np.ndarray) -> bool:
    """Whether arithmetic finds a point's interval, which is several times faster than a search."""
    steps = np.diff(nodes)
    return bool(np.abs(nodes - np.linspace(nodes[0], nodes[-1], nodes.size)).max() <= 1e-6 * steps.min())


def on_line(nodes: Array, x: Array, even: bool) -> Place:
    """The place of `x` among ascending nodes. Nodes out of order give NaN."""
    last = nodes.size - 1
    if even:
        index = jnp.floor((x - nodes[0]) * (last / (nodes[-1] - nodes[0])))
    else:
        index = jnp.searchsorted(nodes, x, side="right") - 1
    before = jnp.clip(index, 0, last - 1).astype(jnp.int32)
    fraction = (x - nodes[before]) / (nodes[before + 1] - nodes[before])
    fraction = jnp.where(x < nodes[0], 0, jnp.where(x > nodes[-1], 1, fraction))
    fraction *= jnp.where(jnp.all(jnp.diff(nodes) > 0), jnp.ones((), x.dtype), jnp.nan)
    return Place(before, before + 1, fraction, (x < nodes[0]) | (x > nodes[-1]))


def on_circle(nodes: Array, degrees: Array, even: bool) -> Place:
    """The place of any angle among ascending angles. If those go round the circle, their ends are joined."""
    gap = 360 - (nodes[-1] - nodes[0])
    x = degrees - 360 * jnp.round((degrees - (nodes[0] + nodes[-1]) / 2) / 360)
    place = on_line(nodes, x, even)
    is_closed = gap <= jnp.maximum(_BRIDGED_DEGREES, _BRIDGED_STEPS * jnp.diff(nodes).max())
    is_bridged = place.is_outside & is_closed
    past_last = jnp.where(x < nodes[0], x - nodes[0] + gap, x - nodes[-1])
    return Place(
        jnp.where(is_bridged, nodes.size - 1, place.before),
        jnp.where(is_bridged, 0, place.after),
        jnp.where(is_bridged, past_last / jnp.where(gap > 0, gap, 1) + 0 * place.fraction, place.fraction),
        place.is_outside & ~is_closed,
    )
