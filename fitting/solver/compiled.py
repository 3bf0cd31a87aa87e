"""Run the search's stages on many rows through XLA, in chunks that suit the device."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.solver.problem import Points

# The points of all the lanes in a chunk. A CPU wants them in its cache, and a GPU wants all that it can hold.
_CHUNK_POINTS = {"cpu": 2**13, "other": 2**22}
# The points of all the rows in one call, which bounds the memory.
_BLOCK_POINTS = {"cpu": 640 * 256, "other": 640 * 2**13}
_ROW_LENGTHS = (96, 160, 640)
_MOST_ROWS = {"cpu": 256, "other": 2**13}


def rows_in_a_block(length: int) -> int:
    """How many cuts of this length to hand over at once."""
    return int(np.clip(_BLOCK_POINTS[_device()] // padded_length(length), 1, _MOST_ROWS[_device()]))


def padded_length(length: int) -> int:
    """One of a few lengths, each of which costs a compilation."""
    longest = _ROW_LENGTHS[-1] << (max(length - 1, 0) // _ROW_LENGTHS[-1]).bit_length()
    return next((size for size in _ROW_LENGTHS if length <= size), longest)


def compiled(stage: Callable[..., Any], statics: tuple[Any, ...], constants: Any, by_row: Any) -> Any:
    """A runner that pads the rows to a block, and loops over its chunks on the device."""
    points, anchors, lanes = by_row
    (rows, size), count = points.fields.shape, anchors.fields.shape[1]
    length = padded_length(size + count) - count
    room = max(rows_in_a_block(length), rows)
    chunk = _CHUNK_POINTS[_device()] // (length * lanes.penalties.shape[1])
    chunk = min(1 << max(chunk.bit_length() - 1, 0), room)

    def padded(array: np.ndarray, last: int = 0) -> np.ndarray:
        shape = (room + -room % chunk, *array.shape[1:-1], *(max(last, n) for n in array.shape[1:][-1:]))
        whole = np.empty(shape, array.dtype)
        if last:
            whole[:rows, ..., :size], whole[:rows, ..., size:] = array, 0
        else:
            whole[:rows] = array
        # Rows that fill the last chunk repeat a real one, so that they finish no later.
        whole[rows : rows + -rows % chunk] = whole[rows - 1]
        return whole

    given = Points(*(padded(column, length) for column in points)), *jax.tree.map(padded, (anchors, lanes))
    found = _in_chunks(stage, statics, chunk, constants, given, np.int32(-(-rows // chunk)))

    def trimmed(array: Array) -> np.ndarray:
        whole = np.asarray(array)[:rows]
        if whole.ndim == 2 and whole.shape[1] == length + count:
            return np.hstack([whole[:, :size], whole[:, length:]])
        return whole[:, :size] if whole.ndim == 2 and whole.shape[1] == length else whole

    return jax.tree.map(trimmed, found)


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


def _device() -> str:
    return "cpu" if jax.default_backend() == "cpu" else "other"
