"""The convolution itself: sources shared among the nodes of a grid, two Fourier transforms, and a reading.

Positions count nodes. A table is [rings, bins] of linear gain, at a source's bearing less the antenna's.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxpattern.scene.engine.blocks import in_blocks, scan_blocks
from jaxpattern.scene.engine.convolution.float64 import in_float64
from jaxpattern.special.fusion import once
from jaxpattern.special.polynomial import polynomial

# What a CPU's cache holds. An accelerator takes everything at once.
_SOURCES_AT_ONCE, _RINGS_AT_ONCE = 2048, 4

# A stencil has a row for each node round a position: its offset, then its weight as a polynomial in the
# position's fraction. These are Lagrange's cubics, and the node below the position alone.
Stencil = tuple[tuple[float, ...], ...]
CUBIC: Stencil = (
    (-1, 0, -1 / 3, 1 / 2, -1 / 6),
    (0, 1, -1 / 2, -1, 1 / 2),
    (1, 0, 1, 1 / 2, -1 / 2),
    (2, 0, -1 / 6, 0, 1 / 6),
)
CELL: Stencil = ((0, 1),)


class Positions(NamedTuple):
    """On the grid: each source's bin and ring, and the bin that the antenna faces at each instant."""

    bin: Array
    ring: Array
    facing: Array


def convolve(power: Array, at: Positions, table: Array, stencil: Stencil = CUBIC) -> Array:
    """At each instant, the sum over the sources of their power times the table's gain towards them."""
    # In float32 a transform's rounding would bury whatever is 50 dB under the peak.
    curve = in_float64(partial(_curve, stencil), power, at.bin, at.ring, table)
    shares = (_share(row, *_split(at.facing)) for row in stencil)
    return sum((curve[node % len(curve)] * weight for node, weight in shares), jnp.zeros_like(at.facing))


@jax.custom_jvp
def convolve_gains(power: Array, at: Positions, table: Array, shifted: Callable[..., Array]) -> Array:
    """`convolve`, with the derivatives of the link-by-link sum.

    ``shifted(bins, rings)`` is the table that far from its nodes. The antenna's own slopes come from it and
    are convolved in their turn, because the slope of the interpolation has a spike wherever the gain steps.
    """
    return convolve(power, at, table)


@partial(convolve_gains.defjvp, symbolic_zeros=True)
def _convolve_gains_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    power, at, table, shifted = primals
    power_change, move, table_change, _ = tangents
    zero, one = jnp.zeros((), table.dtype), jnp.ones((), table.dtype)

    def varies(*changes: Any) -> bool:
        return not all(isinstance(change, SymbolicZero) for change in changes)

    total = convolve(power, at, table)
    change = jnp.zeros_like(total)
    if varies(power_change):
        change += convolve(power_change, at, table)
    if varies(table_change):
        change += convolve(power, at, table_change)
    if varies(move.bin, move.facing):
        across = jax.jvp(lambda bins: shifted(bins, zero), (zero,), (one,))[1]
        if varies(move.bin):
            change += convolve(power * move.bin, at, across)
        if varies(move.facing):
            change -= move.facing * convolve(power, at, across)
    if varies(move.ring) and len(table) > 1:
        upward = jax.jvp(lambda rings: shifted(zero, rings), (zero,), (one,))[1]
        change += convolve(power * move.ring, at, upward)
    return total, change


def _curve(stencil: Stencil, power: Array, bin: Array, ring: Array, table: Array) -> Array:
    """The aggregate with the antenna facing each bin."""
    grid = _deposited(stencil, power, bin, ring, table.shape)

    def add(spectrum: Array, some: tuple[Array, Array]) -> tuple[Array, None]:
        return spectrum + (jnp.fft.rfft(some[0]) * jnp.fft.rfft(some[1]).conj()).sum(axis=0), None

    is_split = jax.default_backend() == "cpu" and len(table) % _RINGS_AT_ONCE == 0
    at_once = _RINGS_AT_ONCE if is_split else len(table)
    zeros = jnp.zeros(table.shape[1] // 2 + 1, jnp.complex128)
    return jnp.fft.irfft(scan_blocks(add, zeros, in_blocks((grid, table), at_once))[0])


def _deposited(stencil: Stencil, power: Array, bin: Array, ring: Array, shape: tuple[int, ...]) -> Array:
    """Each source's power, shared among the nodes round it."""
    rings, bins = shape
    neighbours = jnp.array(list(itertools.product(stencil, repeat=1 + (rings > 1))), power.dtype)

    def add_block(grid: Array, sources: list[Array]) -> tuple[Array, None]:
        power, across, upward = sources[0], _split(sources[1]), _split(sources[2])

        @jax.checkpoint
        def add_neighbour(grid: Array, rows: Array) -> tuple[Array, None]:
            node, weight = _share(rows[-1], *across)
            node &= bins - 1
            if rings > 1:
                row, share = _share(rows[0], *upward)
                node, weight = row * bins + node, share * weight
            return grid.at[node].add(once(weight) * power, mode="drop", wrap_negative_indices=False), None

        return lax.scan(add_neighbour, grid, neighbours)[0], None

    count = math.ceil(len(power) / _SOURCES_AT_ONCE) if rings > 1 and jax.default_backend() == "cpu" else 1
    blocks = [jnp.pad(column, (0, -len(power) % count)).reshape(count, -1) for column in (power, bin, ring)]
    return scan_blocks(add_block, jnp.zeros(rings * bins, power.dtype), blocks)[0].reshape(shape)


def _split(position: Array) -> tuple[Array, Array]:
    """The node below each position, and the fraction of the way to the next."""
    below = jnp.floor(position)
    return below.astype(jnp.int32), position - below


def _share(row: Any, below: Array, fraction: Array) -> tuple[Array, Array]:
    """The node that one row of a stencil gives each position, and its weight."""
    return below + jnp.asarray(row[0]).astype(jnp.int32), polynomial(list(row[1:]), fraction)
