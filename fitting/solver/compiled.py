"""Run the search's stages on many rows through XLA, in chunks that suit the device."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.solver.problem import Points


class _Sizes(NamedTuple):
    """In points: those of all the lanes in a chunk, those of the rows in one call, and those of a block."""

    chunk: int
    call: int
    block: int


# A CPU wants a chunk in its cache, and a GPU wants all that it can hold. A block bounds the memory.
_CPU, _ACCELERATOR = _Sizes(2**13, 640 * 2**7, 640 * 2**9), _Sizes(2**22, 640 * 2**12, 640 * 2**12)
_ROW_LENGTHS = (96, 160, 640)
# Threads that met a new shape together would each compile it.
_DISPATCH = threading.Lock()


def rows_in_a_block(length: int) -> int:
    """How many cuts of this length to take in hand at once."""
    return max(_sizes().block // max(length, _ROW_LENGTHS[-1]), 1)


def padded_length(length: int) -> int:
    """One of a few lengths, each of which costs a compilation."""
    longest = _ROW_LENGTHS[-1] << (max(length - 1, 0) // _ROW_LENGTHS[-1]).bit_length()
    return next((size for size in _ROW_LENGTHS if length <= size), longest)


def compiled(stage: Callable[..., Any], statics: tuple[Any, ...], constants: Any, by_row: Any) -> Any:
    """A runner that queues a block's rows in calls of one shape, and only then waits for the device."""
    points, anchors, lanes = by_row
    (rows, size), count = points.fields.shape, anchors.fields.shape[1]
    length = padded_length(size + count) - count
    room = _power_of_two(_sizes().call // max(length + count, _ROW_LENGTHS[-1]))
    chunk = min(_power_of_two(_sizes().chunk // (length * lanes.penalties.shape[1])), room)

    def padded(array: np.ndarray, first: int, last: int = 0) -> np.ndarray:
        # Rows that fill a chunk repeat a real one, so that they finish no later. New points have no weight.
        part = array[first : first + room]
        whole = np.zeros((room, *array.shape[1:-1], last) if last else (room, *array.shape[1:]), array.dtype)
        own = whole[..., :size] if last else whole
        own[: len(part)], own[len(part) : len(part) + -len(part) % chunk] = part, part[-1]
        return whole

    calls, constants = [], jax.device_put(constants)
    for first in range(0, rows, room):
        own = Points(*(padded(column, first, length) for column in points))
        given = own, *jax.tree.map(partial(padded, first=first), (anchors, lanes))
        chunks = np.int32(math.ceil(min(rows - first, room) / chunk))
        with _DISPATCH:
            calls.append(_in_chunks(stage, statics, chunk, constants, given, chunks))

    def joined(*parts: Array) -> np.ndarray:
        arrays = [np.asarray(part)[: rows - room * index] for index, part in enumerate(parts)]
        if arrays[0].shape[1:] == (length + count,):
            return np.block([[array[:, :size], array[:, length:]] for array in arrays])
        return np.concatenate(
            [array[:, :size] if array.shape[1:] == (length,) else array for array in arrays]
        )

    return jax.tree.map(joined, *calls)


@partial(jax.jit, static_argnums=(0, 1, 2))
def _in_chunks(
    stage: Callable[..., Any],
    statics: tuple[Any, ...],
    chunk: int,
    constants: Any,
    by_row: Any,
    chunks: Array,
) -> Any:
    # One trace gives the shapes, and then serves the loop.
    @jax.jit
    def solve(first: Array) -> Any:
        return stage(
            *statics, constants, *jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, first, chunk), by_row)
        )

    def fill(index: Array, results: Any) -> Any:
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, index * chunk, 0),
            results,
            solve(index * chunk),
        )

    rows = len(jax.tree.leaves(by_row)[0])
    empty = jax.tree.map(lambda a: jnp.zeros((rows, *a.shape[1:]), a.dtype), jax.eval_shape(solve, chunks))
    return lax.fori_loop(0 * chunks, chunks, fill, empty)


def _sizes() -> _Sizes:
    return _CPU if jax.default_backend() == "cpu" else _ACCELERATOR


def _power_of_two(most: int) -> int:
    return 1 << max(most.bit_length() - 1, 0)
