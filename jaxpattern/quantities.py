"""Plain numbers from values that carry units or labels, so that neither is dropped without a word.

It knows astropy, pint, xarray and pandas by their attributes, and imports none of them.
"""

import datetime
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

ANY_DB = "dB of any offset"
"""The unit of levels whose peak is subtracted, so that dBm will do as well as dBi."""

WAVELENGTHS = "wavelengths"


class _Unit(NamedTuple):
    """Its name in messages, and the units that convert to it: in astropy, in pint and as written labels.

    Each spelling gives the same number. A label, in lower case, has the factor that converts it.
    """

    meaning: str
    astropy: tuple[str, ...]
    pint: tuple[str, ...]
    labels: Mapping[str, float]


def _labels(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


_DEGREES = _labels(1, "° deg degree degrees degree_north degrees_north degree_east degrees_east")
_DEGREES |= _labels(180 / math.pi, "rad radian radians") | {"arcmin": 1 / 60, "arcsec": 1 / 3600}
_METRES = _labels(1, "m meter meters metre metres") | _labels(1e3, "km kilometer kilometers")
_DECIBELS = _labels(1, "db decibel decibels")
_UNITS = {
    "": _Unit("a pure number", ("",), ("dimensionless",), {"1": 1}),
    WAVELENGTHS: _Unit("a length over the wavelength", ("",), ("dimensionless",), {"1": 1, "wavelengths": 1}),
    "%": _Unit("in per cent", ("%",), ("percent",), {"%": 1, "percent": 1}),
    "deg": _Unit("in degrees", ("deg",), ("degree",), _DEGREES),
    "deg/s": _Unit("in degrees per second", ("deg/s",), ("degree/second",), _labels(1, "deg/s degrees/s")),
    # A frequency counts turns here, although pint itself would take it for radians per second.
    "rpm": _Unit("in turns per minute", ("cycle/min", "1/min"), ("rpm", "1/minute"), {"rpm": 1}),
    "m": _Unit("in metres", ("m",), ("meter",), _METRES),
    "km": _Unit("in km", ("km",), ("kilometer",), {name: size / 1e3 for name, size in _METRES.items()}),
    "m/s": _Unit("in metres per second", ("m/s",), ("meter/second",), {"m/s": 1, "m s-1": 1}),
    "s": _Unit("in seconds", ("s",), ("second",), _labels(1, "s second seconds") | {"ms": 1e-3}),
    "MHz": _Unit("in MHz", ("MHz",), ("MHz",), {"hz": 1e-6, "khz": 1e-3, "mhz": 1, "ghz": 1e3}),
    "us": _Unit("in microseconds", ("us",), ("microsecond",), {"ns": 1e-3, "us": 1, "ms": 1e3, "s": 1e6}),
    "Hz": _Unit("in Hz", ("Hz",), ("Hz",), {"hz": 1, "khz": 1e3}),
    "hPa": _Unit("in hPa", ("hPa",), ("hPa",), {"hpa": 1, "mbar": 1, "pa": 0.01, "kpa": 10}),
    "degC": _Unit("in °C", ("deg_C",), ("degC",), _labels(1, "°c degc celsius degree_celsius")),
    "g/m3": _Unit("in g/m³", ("g/m3",), ("g/m**3",), {"g/m3": 1, "g m-3": 1}),
    "dBm": _Unit("in dBm", ("dB(mW)",), ("dBm",), {"dbm": 1}),
    # A pure number may be a ratio, or the dB that someone worked out from one, so it converts to neither.
    "dB": _Unit("in dB", ("dB",), (), _DECIBELS),
    "dBi": _Unit("in dBi", ("dB",), (), _DECIBELS | {"dbi": 1}),
    ANY_DB: _Unit("in dB", ("dB", "dB(mW)"), ("dBm",), _DECIBELS | _labels(1, "dbi dbd dbc dbm dbw dbz")),
}
_BARE = frozenset({float, int, bool, complex, str, type(None), np.float64, np.float32})


def magnitude(name: str, value: Any, unit: str) -> Any:
    """The numbers of `value` in `unit`, if it states a unit of its own. Other values pass untouched.

    `unit` is "" for a pure number, or one of deg, deg/s, rpm, m, km, m/s, s, us, Hz, MHz, dB, dBi, dBm, %,
    hPa, degC, g/m3, `ANY_DB` and `WAVELENGTHS`. A list may hold quantities. An xarray input loses its names,
    and a masked entry is NaN.

    Raises:
        ValueError: The value's unit does not convert. The message begins with `name`.

    >>> magnitude("step_s", datetime.timedelta(milliseconds=2), "s")
    0.002
    """
    if type(value) in _BARE or _is_jax(value):
        return value
    if isinstance(value, list | tuple):
        return _of_items(name, value, unit)
    if _has_named_axes(value):
        numbers, label = value.data, value.attrs.get("units")
        if label and not hasattr(numbers, "units"):
            return _from_label(name, numbers, str(label), unit)
        return magnitude(name, numbers, unit)
    dtype = getattr(value, "dtype", None)
    if hasattr(dtype, "units"):  # A pandas column of pint quantities.
        return magnitude(name, value.values.quantity, unit)
    if isinstance(value, datetime.timedelta) or getattr(dtype, "kind", "") == "m":
        is_one = isinstance(value, datetime.timedelta)
        seconds = value.total_seconds() if is_one else np.asarray(value) / np.timedelta64(1, "s")
        return _from_label(name, seconds, "s", unit)
    if _is_pandas(value):
        return _from_pandas(name, value, unit)
    if type(value) is np.ndarray:
        return _of_items(name, value.tolist(), unit) if value.dtype.kind == "O" and value.ndim else value
    if hasattr(value, "m_as"):
        return _from_pint(name, value, unit)
    if hasattr(getattr(value, "unit", None), "physical_type"):
        return _from_astropy(name, value, unit)
    if stated := getattr(value, "units", None) or getattr(value, "unit", None):
        return _from_label(name, value, str(stated), unit)
    return _unmasked(value)


def magnitudes(values: Mapping[str, Any], *units: str) -> list[Any]:
    """`magnitude` of values that broadcast together, each in its unit.

    xarray inputs broadcast by name, with the dimensions in the order in which they first appear.
    """
    require_same_labels(values)
    named = {name: value for name, value in values.items() if dimensions(value)}
    dims = list(dict.fromkeys(dim for value in named.values() for dim in value.dims))
    if any(list(value.dims) != dims for value in named.values()):
        for name in (name for name, value in values.items() if name not in named and np.ndim(value)):
            raise ValueError(f"{name} has no named dimensions, so it cannot broadcast by name against {dims}")
        values = dict(values) | {
            name: value.expand_dims([dim for dim in dims if dim not in value.dims]).transpose(*dims)
            for name, value in named.items()
        }
    return [magnitude(name, value, unit) for (name, value), unit in zip(values.items(), units, strict=True)]


def dimensions(value: Any) -> tuple[Any, ...]:
    """The names of an xarray input's axes. Other values have none."""
    return tuple(value.dims) if _has_named_axes(value) else ()


def is_labelled(value: Any) -> bool:
    """Whether it is a pandas or xarray input with one axis or more."""
    return _is_pandas(value) or bool(dimensions(value))


def require_same_labels(values: Mapping[str, Any]) -> None:
    """Raise if pairing these values by position would contradict their pandas or xarray labels."""
    seen: dict[Any, tuple[str, Any]] = {}
    for name, value in values.items():
        indexes = {None: value.index} if _is_pandas(value) else value.indexes if dimensions(value) else {}
        for axis, ours in indexes.items():
            other, theirs = seen.setdefault(axis, (name, ours))
            if len(ours) != len(theirs) or ours.equals(theirs):
                continue
            # Unrelated pandas indexes say nothing against the order, but coordinates must agree.
            if axis is not None or (ours.isin(theirs) & (ours != theirs)).any():
                raise ValueError(
                    f"{other} and {name} differ in their {'index' if axis is None else f'{axis!r} labels'}: "
                    "align them first, or pass .values to pair them by position"
                )


def _has_named_axes(value: Any) -> bool:
    return hasattr(type(value), "isel") and hasattr(type(value), "dtype")


def _is_jax(value: Any) -> bool:
    return hasattr(type(value), "aval")


def _is_pandas(value: Any) -> bool:
    return hasattr(type(value), "iloc") and hasattr(type(value), "to_numpy")


def _of_items(name: str, items: Any, unit: str) -> Any:
    if set(map(type, items)) <= _BARE:
        return items
    plain = [magnitude(name, item, unit) for item in items]
    return items if all(new is old for new, old in zip(plain, items, strict=True)) else plain


def _from_pandas(name: str, value: Any, unit: str) -> Any:
    """Column by column, since each may have a unit or a nullable type of its own."""
    if value.ndim == 2 and value.size:
        return np.column_stack([magnitude(name, column, unit) for _, column in value.items()])
    return magnitude(name, value.to_numpy(), unit)


def _from_astropy(name: str, value: Any, unit: str) -> Any:
    numbers = _unmasked(value.value)
    for spelling in _UNITS[unit].astropy:
        if value.unit.is_equivalent(spelling):
            with np.errstate(divide="ignore", invalid="ignore"):
                return _tidy(value.unit.to(spelling, numbers))
    return _from_label(name, numbers, str(value.unit) or "dimensionless", unit)


def _from_pint(name: str, value: Any, unit: str) -> Any:
    def root_units(units: Any) -> Any:
        return type(value)(1.0, units).to_root_units().units

    # To pint, angles and decibels have no dimension, and it would turn either into a pure number.
    label = format(value.units, "D") or "dimensionless"
    is_ratio_in_db = label.casefold() in _UNITS["dBi"].labels
    for spelling in () if is_ratio_in_db else _UNITS[unit].pint:
        if root_units(value.units) == root_units(spelling):
            with np.errstate(divide="ignore", invalid="ignore"):
                return _tidy(_unmasked(value.m_as(spelling)))
    return _from_label(name, value.magnitude, label, unit)


def _from_label(name: str, numbers: Any, label: str, unit: str) -> Any:
    meaning, *_, labels = _UNITS[unit]
    factor = labels.get(label.strip().casefold())
    if factor is None:
        raise ValueError(
            f"{name} is {meaning}, and its unit {label!r} does not convert to that: give plain numbers"
        )
    numbers = _unmasked(numbers)
    if not _is_jax(numbers):  # It may be traced.
        numbers = np.asarray(numbers)
    return _tidy(numbers if factor == 1 else numbers * factor)


def _unmasked(numbers: Any) -> Any:
    """A masked entry holds a filler, which must not pass for data."""
    if not isinstance(numbers, np.ndarray) or not hasattr(numbers, "mask"):
        return numbers
    data = np.asarray(getattr(numbers, "unmasked", numbers))
    return np.where(numbers.mask, np.nan, data) if np.any(numbers.mask) else data


def _tidy(numbers: Any) -> Any:
    """One number as a Python one, which leaves the precision to the arrays that it meets."""
    return numbers.item() if isinstance(numbers, np.ndarray | np.generic) and not numbers.ndim else numbers
