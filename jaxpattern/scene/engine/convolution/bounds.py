"""How far a table's interpolation can be from the antenna, and how high the gain can be between its nodes.

Both are given for cells that are one ring high and `POOL` bins wide, which makes their convolution cheap.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.convolution.transform import CELL, Positions, convolve
from jaxpattern.special.fusion import once

POOL = 4
# A sixth difference needs this many nodes on each side.
MARGIN = 3

# Two cubic interpolations of a smooth gain miss by at most 0.053 of its fourth difference. Across a kink
# they miss by 0.2 of the largest sixth difference nearby, and across a step by 0.11 of it.
_OF_FOURTH, _OF_SIXTH = 0.06, 0.25
# A crest between two nodes rises above them by an eighth of the second difference, to first order.
_OF_SECOND = 0.16
# A float64 transform's rounding, as a share of the peak.
_ROUNDING = 1e-15


def error_table(table: Array) -> Array:
    """The most by which the interpolated gain misses, for a source and an instant that many cells apart."""
    table = lax.stop_gradient(table)
    return _highest_in_cells(_along_both_axes(_miss, table)) + _ROUNDING * table.max()


def ceiling_table(table: Array, errors: Array) -> Array:
    """The most that the gain can be, in the cells of its `error_table`."""
    return _highest_in_cells(_inner(table) + _along_both_axes(_crest, table)) + errors


def in_cells(at: Positions, width: int = POOL) -> Positions:
    """The same positions, counted in cells of ``width`` bins from the first ring that has a bound."""
    return Positions(at.bin / width, at.ring - MARGIN, at.facing / width)


def convolve_cells(power: Array, at: Positions, table: Array) -> Array:
    """`convolve`, for one of the tables above."""
    return convolve(power, in_cells(at), table, CELL)


def _inner(table: Array) -> Array:
    return table[MARGIN:-MARGIN] if len(table) > 1 else table


def _along_both_axes(measure: Callable[..., Array], table: Array) -> Array:
    """The sum, for azimuth and elevation, of a measure of the second differences over 1, 2 and 3 nodes."""

    def along(table: Array, axis: int) -> Array:
        def shifted(nodes: int) -> Array:
            return lax.slice_in_dim(table, MARGIN + nodes, table.shape[axis] - MARGIN + nodes, axis=axis)

        return measure(*(shifted(-nodes) + shifted(nodes) - 2 * shifted(0) for nodes in (1, 2, 3)))

    across = along(jnp.pad(_inner(table), ((0, 0), (MARGIN, MARGIN)), "wrap"), axis=1)
    return across + along(table, axis=0) if len(table) > 1 else across


def _miss(near: Array, middle: Array, far: Array) -> Array:
    return _OF_FOURTH * jnp.abs(middle - 4 * near) + _OF_SIXTH * jnp.abs(far - 6 * middle + 15 * near)


def _crest(near: Array, *_: Array) -> Array:
    return _OF_SECOND * jnp.abs(near)


def _highest_in_cells(table: Array) -> Array:
    """A source and an instant may each be anywhere in their cells, so this looks a cell to both sides."""
    table = once(table)
    if len(table) > 1:
        table = jnp.maximum(table[:-1], table[1:])
    nodes = table.reshape(len(table), -1, POOL)
    first = highest = nodes[..., 0]
    for index in range(1, POOL):
        highest = jnp.maximum(highest, nodes[..., index])
    first, highest = once((first, highest))
    return jnp.maximum(jnp.maximum(jnp.roll(highest, 1, axis=1), highest), jnp.roll(first, -1, axis=1))
