"""NetCDF's classic layouts, which are not HDF5."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.io.reading.arrays.variable import Variable, frequency_attributes, read_attributes
from jaxpattern.io.reading.source import Source


@contextmanager
def open_netcdf(source: Source) -> Iterator[list[Variable]]:
    from scipy.io import netcdf_file

    # The file is mapped and not loaded, so only the parts that are chosen take up memory.
    with Path(source.name).open("rb") as stream:
        file = netcdf_file(stream, mmap=True)
        try:
            yield [_variable(file, name) for name in file.variables]
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # An error on its way up may still refer to the map.
                file.close()


def _variable(file: Any, name: str) -> Variable:
    stored = file.variables[name]
    return Variable(
        name,
        stored.shape,
        stored.data.dtype,
        lambda index: np.array(file.variables[name].data[index]),
        frequency_attributes(vars(file)) | read_attributes(vars(stored)),
        tuple(stored.dimensions),
    )
