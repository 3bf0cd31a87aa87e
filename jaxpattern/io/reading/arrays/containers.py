"""Recognising an array file by its content, and opening it as a list of variables."""

import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.arrays.hdf5 import open_hdf5
from jaxpattern.io.reading.arrays.matlab import open_matlab
from jaxpattern.io.reading.arrays.netcdf import open_netcdf
from jaxpattern.io.reading.arrays.numpy_files import open_npy, open_npz
from jaxpattern.io.reading.arrays.variable import MAX_VARIABLES, Index, Variable, as_text, with_fields
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.text.file_kinds import ZIP_SIGNATURE
from jaxpattern.io.reading.text.files import MAX_BYTES

_HDF5 = b"\x89HDF\r\n\x1a\n"
# HDF5 may start after a block of the user's own, whose size is a power of two.
_HDF5_OFFSETS = (0, *(2**power for power in range(9, 16)))
_REAL_PART = re.compile(r"(.+?)_?(?:(re)|(real))", re.IGNORECASE)


class Container(NamedTuple):
    name: str
    open: Callable[[Source], AbstractContextManager[list[Variable]]]


def find_container(path: str | os.PathLike[str]) -> Container | None:
    """The kind of array file at a path, if it is one. A pipe is left unread, for the text reader."""
    with suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        if not Path(path).is_file():
            return None
        with Path(path).open("rb") as stream:
            head = stream.read(2 * _HDF5_OFFSETS[-1])
        if any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
            is_netcdf = b"_NCProperties" in head or b"_Netcdf4" in head
            name = "MATLAB 7.3" if head.startswith(b"MATLAB") else "NetCDF-4" if is_netcdf else "HDF5"
            return Container(name, open_hdf5)
        if head.startswith((b"CDF\x01", b"CDF\x02")):
            return Container("NetCDF", open_netcdf)
        if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
            return Container("MATLAB", open_matlab)
        if head.startswith(b"\x93NUMPY"):
            return Container("NumPy npy", open_npy)
        if head.startswith(ZIP_SIGNATURE):
            with zipfile.ZipFile(path) as archive:
                if any(name.endswith(".npy") for name in archive.namelist()):
                    return Container("NumPy npz", open_npz)
    return None


@contextmanager
def open_variables(source: Source, container: Container) -> Iterator[list[Variable]]:
    """The file's variables, which can be loaded until the block ends."""
    if Path(source.name).stat().st_size > MAX_BYTES:
        cause = f"the file is over the limit of {MAX_BYTES >> 30} GiB"
        raise source.error(cause, "Save the pattern's variables alone")
    with ExitStack() as stack:
        with _reported(source, container):
            stored = stack.enter_context(container.open(source))
            if len(stored) > MAX_VARIABLES:
                cause = f"the file is over the limit of {MAX_VARIABLES:,} variables"
                raise source.error(cause, "Save the pattern's variables alone")
            variables = {part.path: part for variable in stored for part in with_fields(variable)}
            variables = {path: _with_units(variable, variables) for path, variable in variables.items()}
            variables = {joined.path: joined for joined in _complex_pairs(variables)} | variables
        yield [_reporting(source, container, variable) for variable in variables.values()]


@contextmanager
def _reported(source: Source, container: Container) -> Iterator[None]:
    try:
        yield
    except PatternFileError:
        raise
    except ImportError as error:
        raise source.error(
            f"reading this {container.name} file needs {(error.name or 'h5py').partition('.')[0]}",
            "Install jaxpattern[hdf5], the extra that brings it",
        ) from None
    except Exception as error:  # The libraries pass on whatever their parsers raise.
        cause = f"this {container.name} file cannot be read ({str(error)[:150] or type(error).__name__})"
        raise source.error(cause, "It may be cut short or damaged: save it again") from None


def _reporting(source: Source, container: Container, variable: Variable) -> Variable:
    def load(index: Index) -> np.ndarray:
        with _reported(source, container):
            return variable.load(index)

    return replace(variable, load=load)


def _with_units(variable: Variable, variables: dict[str, Variable]) -> Variable:
    """MATLAB and NumPy have no attributes, so a unit goes in a string such as gain_units."""
    for suffix in ("_units", "_unit", "Units", "Unit"):
        other = variables.get(variable.path + suffix)
        if other and other.size == 1 and other.dtype.kind in "SU" and not variable.units:
            return replace(
                variable, attributes={**variable.attributes, "units": as_text(other.load(()).item())}
            )
    return variable


def _complex_pairs(variables: dict[str, Variable]) -> Iterator[Variable]:
    """NetCDF has no complex type, so a field comes in two variables, such as copol_re and copol_im."""
    by_name = {path.lower(): variable for path, variable in variables.items()}
    for real in variables.values():
        if match := _REAL_PART.fullmatch(real.path):
            stem = real.path[: match.start(match.lastindex or 0)].lower()
            imaginary = by_name.get(stem + ("im" if match[2] else "imag"))
            if imaginary and imaginary.shape == real.shape and real.is_numeric and imaginary.is_numeric:
                yield _joined(match[1].rstrip("/"), real, imaginary)


def _joined(path: str, real: Variable, imaginary: Variable) -> Variable:
    def load(index: Index) -> np.ndarray:
        return real.values(index) + 1j * imaginary.values(index)

    # Each part has been unpacked by its own attributes.
    attributes = {key: value for key, value in real.attributes.items() if "value" not in key}
    return replace(real, path=path, dtype=np.dtype(complex), load=load, attributes=attributes)
