"""MATLAB files up to version 7, with their structs and cells as groups."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from jaxpattern.io.reading.arrays.variable import MAX_UNPACKED_BYTES, MAX_VARIABLES, Variable
from jaxpattern.io.reading.source import Source

_HEADER_BYTES = 128
_COMPRESSED = 15
# Deflate expands at most a thousandfold, so a block this small is safe to unpack.
_BLOCK_BYTES = 2**14
_OBJECT = "a MATLAB object, such as a table: save its numbers as plain arrays"


@contextmanager
def open_matlab(source: Source) -> Iterator[list[Variable]]:
    from scipy.io import loadmat, whosmat

    with Path(source.name).open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are listed as such
        # The library loads a struct whole, so the limit is checked on the whole file first.
        if (
            _unpacked_size(stream) > MAX_UNPACKED_BYTES
            or _declared_size(whosmat, stream) > MAX_UNPACKED_BYTES
        ):
            raise source.error(
                f"the file unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GiB",
                "Save the pattern's variables alone, or save with -v7.3",
            )
        stream.seek(0)
        contents = loadmat(stream)
    found = (v for name, value in contents.items() if not name.startswith("__") for v in _walk(name, value))
    yield list(islice(found, MAX_VARIABLES + 1))


def _unpacked_size(stream: BinaryIO) -> int:
    """The bytes of all the variables, counted no further than the limit."""
    order = "<" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">"
    total = 0
    while total <= MAX_UNPACKED_BYTES and len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end = stream.tell() + length
        if kind != _COMPRESSED:
            total += length or MAX_UNPACKED_BYTES // MAX_VARIABLES
        inflater = zlib.decompressobj()
        while kind == _COMPRESSED and total <= MAX_UNPACKED_BYTES:
            if not (block := stream.read(min(_BLOCK_BYTES, end - stream.tell()))):
                break
            total += len(inflater.decompress(block))
        stream.seek(end)
    return total


def _declared_size(whosmat: Any, stream: BinaryIO) -> float:
    """The bytes that the shapes of structs and cells ask for, whatever data follow."""
    stream.seek(0)
    try:
        listing = whosmat(stream)
    except TypeError:  # An object has no shape.
        return 0
    return sum(8 * np.prod(shape, dtype=float) for _, shape, kind in listing if kind in ("struct", "cell"))


def _walk(path: str, value: Any) -> Iterator[Variable]:
    if type(value) is not np.ndarray:
        yield Variable.unreadable(path, "a sparse matrix" if hasattr(value, "nnz") else _OBJECT)
    elif value.dtype.names:
        for name in value.dtype.names:
            yield from _walk_cells(path, f"/{name}", value[name])
    elif value.dtype == object:
        yield from _walk_cells(path, "", value)
    else:
        yield Variable.of(path, value)


def _walk_cells(path: str, field: str, cells: np.ndarray) -> Iterator[Variable]:
    """Single numbers or labels make one array. Anything larger is numbered from 1, as in MATLAB."""
    items = list(cells.ravel(order="F"))
    if len(items) == 1:
        yield from _walk(path + field, items[0])
    elif all(type(item) is np.ndarray and item.size == 1 and item.dtype.kind in "iufcU" for item in items):
        yield Variable.of(path + field, np.array([item.item() for item in items]))
    else:
        for number, item in enumerate(items, 1):
            yield from _walk(f"{path}/{number}{field}", item)
