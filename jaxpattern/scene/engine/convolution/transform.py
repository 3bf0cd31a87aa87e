"""The convolution itself: sources shared among the nodes of a grid, two Fourier transforms, and a reading.

Positions count nodes. A table is [rings, bins] of linear gain, at a source's bearing less the antenna's.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxpattern.scene.engine.convolution.float64 import in_float64

_SOURCES_AT_ONCE = {"cpu": 1 << 13}
_ACCELERATOR_SOURCES_AT_ONCE = 1 << 20

_Stencil = Callable[[Array], tuple[Array, Array]]


class Positions(NamedTuple):
    """On the grid: each source's bin and ring, and the bin that the antenna faces at each instant."""

    bin: Array
    ring: Array
    facing: Array


def cubic(position: Array) -> tuple[Array, Array]:
    """The four nodes round each position, and Lagrange's weights for them, along a new first axis."""
    node = jnp.floor(position)
    x = position - node
    weights = [x * (1 - x) * (x - 2) / 6, (1 - x * x) * (2 - x) / 2, x * (1 + x) * (2 - x) / 2, x * (x * x - 1) / 6]
    return node.astype(jnp.int32) + jnp.arange(-1, 3, dtype=jnp.int32)[:, None], jnp.stack(weights)


def cell(position: Array) -> tuple[Array, Array]:
    """The node below each position, which takes all the weight."""
    return jnp.floor(position).astype(jnp.int32)[None], jnp.ones_like(position)[None]


def convolve(power: Array, at: Positions, table: Array, stencil: _Stencil = cubic) -> Array:
    """At each instant, the sum over the sources of their power times the table's gain towards them."""
    # In float32 a transform's rounding would bury whatever is 50 dB under the peak.
    curve = in_float64(partial(_curve, stencil), power, at.bin, at.ring, table)
    nodes, weights = stencil(at.facing)
    return (curve[nodes % len(curve)] * weights).sum(axis=0)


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


def _curve(stencil: _Stencil, power: Array, bin: Array, ring: Array, table: Array) -> Array:
    """The aggregate with the antenna facing each bin."""
    rings, bins = table.shape

    def deposit(grid: Array, some: Array) -> tuple[Array, None]:
        power, bin, ring = some
        nodes, weights = stencil(bin)
        nodes, weights = nodes & (bins - 1), weights * power
        if rings > 1:
            rows, shares = stencil(ring)
            nodes, weights = rows[:, None] * bins + nodes, shares[:, None] * weights
        return grid.at[nodes.T].add(weights.T, mode="clip", wrap_negative_indices=False), None

    count = math.ceil(len(power) / _SOURCES_AT_ONCE.get(jax.default_backend(), _ACCELERATOR_SOURCES_AT_ONCE))
    blocks = [jnp.pad(column, (0, -len(power) % count)).reshape(count, -1) for column in (power, bin, ring)]
    grid = lax.scan(jax.checkpoint(deposit), jnp.zeros(rings * bins, table.dtype), blocks)[0]
    return jnp.fft.irfft((jnp.fft.rfft(grid.reshape(table.shape)) * jnp.fft.rfft(table).conj()).sum(axis=0))
