"""HDF5, which is also what NetCDF-4 and MATLAB 7.3 files are."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from jaxpattern.io.reading.arrays.variable import (
    MAX_UNPACKED_BYTES,
    MAX_VARIABLES,
    Variable,
    as_text,
    frequency_attributes,
    read_attributes,
)
from jaxpattern.io.reading.source import Source

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


@contextmanager
def open_hdf5(source: Source) -> Iterator[list[Variable]]:
    import h5py

    # Without a lock, a file opens on a read-only or network drive too.
    with h5py.File(source.name, "r", locking=False) as file:
        paths: dict[Any, str] = {}
        inherited = {"": frequency_attributes(file.attrs)}

        # The visit follows no links, so it never leaves the file.
        def visit(name: str | bytes, item: Any) -> bool | None:
            path = as_text(name)
            if isinstance(item, h5py.Group):
                inherited[path] = inherited[path.rpartition("/")[0]] | frequency_attributes(item.attrs)
            elif isinstance(item, h5py.Dataset) and not path.startswith("#"):  # MATLAB's own groups
                paths[item] = path
            return len(paths) > MAX_VARIABLES or None

        file.visititems(visit)
        yield [
            _variable(dataset, paths, inherited[path.rpartition("/")[0]])
            for dataset, path in paths.items()
            if not as_text(dataset.attrs.get("NAME", "")).startswith("This is a netCDF dimension but not")
        ]


def _variable(dataset: Any, paths: dict[Any, str], inherited: dict[str, Any]) -> Variable:
    path, shape = paths[dataset], (0,) if dataset.shape is None else dataset.shape
    if dataset.is_virtual or dataset.external:
        return Variable.unreadable(path, "stored in another file, which is not opened", shape)
    try:
        dtype = dataset.dtype
    except (TypeError, ValueError):
        return Variable.unreadable(path, "of a type that NumPy lacks", shape)
    # A chunk is unpacked whole, however little of it is read.
    if math.prod(dataset.chunks or ()) * dtype.itemsize > MAX_UNPACKED_BYTES:
        return Variable.unreadable(path, f"in chunks over the limit of {MAX_UNPACKED_BYTES >> 30} GiB", shape)
    attributes = inherited | read_attributes(dataset.attrs)
    variable = Variable(
        path, shape, dtype, lambda index: np.asarray(dataset[index]), attributes, _dimensions(dataset, paths)
    )
    return _as_in_matlab(variable) if "matlab_class" in attributes else variable


def _dimensions(dataset: Any, paths: dict[Any, str]) -> tuple[str, ...]:
    if dataset.ndim == 1 and "DIMENSION_LIST" not in dataset.attrs:
        return (paths[dataset],) if dataset.is_scale else ()
    scales = dataset.attrs.get("DIMENSION_LIST", ())
    if len(scales) != dataset.ndim:
        return ()
    try:
        return tuple(paths.get(dataset.file[axis[0]], "") if len(axis) else "" for axis in scales)
    except (KeyError, ValueError):  # Copying a variable to another file leaves its references dangling.
        return ()


def _as_in_matlab(variable: Variable) -> Variable:
    """MATLAB stores its axes in reverse, its text as numbers, and an empty array as its shape."""
    kind, load = variable.attributes["matlab_class"], variable.load
    if "matlab_empty" in variable.attributes:
        return Variable.of(variable.path, np.empty(0))
    if kind == "char" and variable.size <= 1000:
        return Variable.of(variable.path, np.array("".join(map(chr, load(()).T.ravel()))))
    if not kind.startswith(_MATLAB_NUMBERS):
        return Variable.unreadable(variable.path, f"a MATLAB {kind}: save its numbers as plain arrays")
    return replace(variable, shape=variable.shape[::-1], load=lambda index: load(index[::-1]).T)
