"""NumPy's .npz and .npy files. Arrays of Python objects are pickles, and are never loaded."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from jaxpattern.io.reading.arrays.variable import MAX_UNPACKED_BYTES, MAX_VARIABLES, Variable
from jaxpattern.io.reading.source import Source

_TOO_LARGE = f"over the limit of {MAX_UNPACKED_BYTES >> 30} GiB: save a smaller part"


@contextmanager
def open_npz(source: Source) -> Iterator[list[Variable]]:
    with zipfile.ZipFile(source.name) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        yield [
            _variable(member.filename.removesuffix(".npy"), member.file_size, partial(archive.open, member))
            for member in members[: MAX_VARIABLES + 1]
        ]


@contextmanager
def open_npy(source: Source) -> Iterator[list[Variable]]:
    path = Path(source.name)
    yield [_variable("data", path.stat().st_size, lambda: path.open("rb"))]


def _variable(path: str, size: int, open_stream: Callable[[], IO[bytes]]) -> Variable:
    if size > MAX_UNPACKED_BYTES:
        return Variable.unreadable(path, _TOO_LARGE)
    with open_stream() as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            stream
        )
    if dtype.hasobject:
        return Variable.unreadable(path, "a pickle, which could run code: save it as plain numbers", shape)
    if math.prod(shape) * dtype.itemsize > size:
        return Variable.unreadable(path, "cut short: save it again", shape)

    @cache
    def whole() -> np.ndarray:
        with open_stream() as stream:
            return npy.read_array(stream, allow_pickle=False)

    return Variable(path, shape, dtype, lambda index: np.asarray(whole()[index]))
