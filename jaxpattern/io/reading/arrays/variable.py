"""One array of a file, which is described at once and loaded only on demand."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxpattern.io.reading.table import headers
from jaxpattern.io.reading.table.words import COMPLEX_FIELD

Index = tuple[int | slice, ...]

MAX_VARIABLES = 50_000
MAX_UNPACKED_BYTES = 2**30
FREQUENCY = re.compile(r"(?:(?:cent(?:er|re)|carrier|radar)_?)?freq(?:s|uency|uencies)?_?(?:[kmg]?hz)?")
ATTRIBUTES = re.compile(
    r"units?|long_name|standard_name|description|scale_factor|add_offset|_fillvalue|missing_value|_unsigned"
    r"|gain|offset|nodata|undetect"
    rf"|valid_(?:min|max|range)|matlab_class|matlab_empty|{FREQUENCY.pattern}"
)
"""The attributes that matter, in lower case."""

_COMPLEX_PARTS = ({"real", "imag"}, {"re", "im"}, {"r", "i"})
_NO_UNIT = ("1", "none", "unitless", "dimensionless", "ratio")


@dataclass(frozen=True, eq=False)
class Variable:
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[Index], np.ndarray]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # the name of each axis, if the file has them
    obstacle: str = ""  # what the variable is, if that keeps it from being read

    @classmethod
    def of(cls, path: str, array: np.ndarray) -> "Variable":
        return cls(path, array.shape, array.dtype, lambda index: np.asarray(array[index]))

    @classmethod
    def unreadable(cls, path: str, obstacle: str, shape: tuple[int, ...] = ()) -> "Variable":
        return replace(cls.of(path, np.empty(0, object)), shape=shape, obstacle=obstacle)

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def leaf(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return not self.obstacle and self.dtype.kind in "iufc"

    @property
    def units(self) -> str:
        return str(self.attributes.get("units", self.attributes.get("unit", ""))).strip()[:60]

    @property
    def descriptions(self) -> list[str]:
        keys = ("long_name", "standard_name", "description")
        return [str(self.attributes[key])[:500] for key in keys if key in self.attributes]

    @cached_property
    def name(self) -> str:
        """The header that a table would give this column, which tells its role and its unit."""
        units = "linear" if self.units.lower() in _NO_UNIT else re.sub(r"[ .]m\^?-(\d)$", r"/m\1", self.units)
        parts = [units.replace("/m1", "/m"), COMPLEX_FIELD if self.dtype.kind == "c" else ""]
        name = " ".join([self.leaf, *(f"({part})" for part in parts if part)])
        if headers.is_angle(name) and not headers.axis(name):
            # A plain "angle" may be explained by its description, or by the group that it is in.
            told = (headers.axis(text) for text in [*self.descriptions, self.group.rpartition("/")[2]])
            name += next((f" ({axis})" for axis in told if axis), "")
        return name

    def values(self, index: Index) -> np.ndarray:
        """Floats or complex numbers, unpacked as NetCDF's conventions say, with NaN for missing ones."""
        stored = self.load(index)
        codes = self._numbers("_fillvalue", "missing_value", "nodata", "undetect")
        if stored.dtype.kind == "i" and "scale_factor" in self.attributes and not codes.size:
            codes = np.array([-np.iinfo(stored.dtype).max])  # NetCDF's default, which scaling would disguise
        if stored.dtype.kind == "i" and str(self.attributes.get("_unsigned")).lower() == "true":
            missing = np.isin(stored, codes)
            stored = stored.astype(stored.dtype.str.replace("i", "u"))
        else:
            missing = np.isin(stored, codes.astype(stored.dtype))
        if stored.dtype.kind == "c":
            return np.where(missing, np.nan, stored.astype(np.complex128))
        for low in self._numbers("valid_min", "valid_range")[:1]:
            missing |= stored < low
        for high in self._numbers("valid_max", "valid_range")[-1:]:
            missing |= stored > high
        scale, offset = self._numbers("scale_factor").prod(), self._numbers("add_offset").sum()
        # Weather radars' ODIM files pack whole numbers under these names. Elsewhere a gain is the antenna's.
        if stored.dtype.kind in "iu" and self.attributes.keys() >= {"gain", "offset"}:
            scale, offset = self._numbers("gain").prod(), self._numbers("offset").sum()
        return np.where(missing, np.nan, stored.astype(np.float64) * scale + offset)

    def _numbers(self, *keys: str) -> np.ndarray:
        found = [np.ravel(self.attributes[key]) for key in keys if key in self.attributes]
        return np.concatenate([np.empty(0), *(values for values in found if values.dtype.kind in "iuf")])


def read_attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that matter, with text as strings."""
    return {key.lower(): _plain(stored[key]) for key in stored if ATTRIBUTES.fullmatch(str(key).lower())}


def frequency_attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a group's attributes that its variables inherit."""
    return {key: value for key, value in read_attributes(stored).items() if FREQUENCY.fullmatch(key)}


def as_text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind in "SUO":
        return as_text(array.ravel()[0]) if array.size and isinstance(array.ravel()[0], str | bytes) else ""
    return array.ravel()[0] if array.size == 1 else array


def with_fields(variable: Variable) -> Iterator[Variable]:
    """The variable; or for one of records, its complex numbers or else a variable for each field."""
    fields: Mapping[str, Any] = variable.dtype.fields or {}
    if not fields or variable.obstacle:
        yield variable
    elif {name.lower() for name in fields} in _COMPLEX_PARTS:
        real, imaginary = sorted(fields, key=str.lower, reverse=True)

        def load(index: Index) -> np.ndarray:
            parts = variable.load(index)
            return parts[real] + 1j * parts[imaginary]

        yield replace(variable, dtype=np.dtype(complex), load=load)
    else:
        # One units attribute cannot be meant for every field.
        shared = {key: value for key, value in variable.attributes.items() if FREQUENCY.fullmatch(key)}
        for name, (dtype, *_) in fields.items():
            path = f"{variable.path}/{name}".lstrip("/")
            yield replace(variable, path=path, dtype=dtype, load=_field(variable, name), attributes=shared)


def _field(variable: Variable, name: str) -> Callable[[Index], np.ndarray]:
    return lambda index: variable.load(index)[name]
