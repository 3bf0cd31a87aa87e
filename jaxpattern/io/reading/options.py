"""The caller's choices, which override what a file says."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

from jaxpattern.io.reading.text.encoding import plain
from jaxpattern.quantities import magnitude

UNITS = ("db", "power", "field", "attenuation")
ANGLE_UNITS = ("deg", "rad")
BORESIGHTS = ("x", "y", "z", "-x", "-y", "-z")
MHZ_PER_UNIT = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3, "thz": 1e6}

_PLANE_NAMES = dict.fromkeys(("azimuth", "az", "horizontal", "h"), "azimuth") | dict.fromkeys(
    ("elevation", "el", "vertical", "v"), "elevation"
)
_NUMBER = r"[-+]?(?:\d{1,20}(?:[.,]\d{0,20})?|\.\d{1,20})(?:e[-+]?\d\d?)?"

Columns = tuple[str | int, ...]


class Cone(NamedTuple):
    """The cut round the polar axis at one θ, which is 90° less the elevation."""

    theta: float


Plane = str | float | Cone


@dataclass(frozen=True)
class Options:
    """The keyword arguments that the readers share. `read_cut` describes them."""

    unit: str | None = None
    angle_unit: str | None = None
    two_way: bool = False
    columns: Columns | None = None
    plane: Plane | None = None
    frequency: float | str | None = None
    select: str | int | None = None
    sheet: str | int | None = None
    boresight: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("unit", UNITS), ("angle_unit", ANGLE_UNITS), ("boresight", BORESIGHTS)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise ValueError(f"{name}={value!r} is not known: use one of {', '.join(allowed)}")
        if self.columns is not None and not (
            isinstance(self.columns, tuple | list)
            and len(self.columns) in (2, 3)
            and all(isinstance(column, str | Integral) for column in self.columns)
        ):
            raise ValueError(
                f"columns={self.columns!r} must be (angle, level) or (azimuth, elevation, level), "
                "as header names, 0-based indices or the paths of variables"
            )
        object.__setattr__(self, "plane", parse_plane(self.plane))
        if self.frequency is not None:
            parse_frequency(self.frequency)


def parse_plane(plane: Any) -> Plane | None:
    """A plane's name, a φ in degrees or a cone.

    >>> parse_plane("Vertical"), parse_plane("45"), parse_plane("elevation=5")
    ('elevation', 45.0, Cone(theta=85.0))
    """
    if plane is None or isinstance(plane, Cone):
        return plane
    text = plain(str(plane)).strip().lower()
    if text in _PLANE_NAMES:
        return _PLANE_NAMES[text]
    match = re.fullmatch(rf"(?:(phi|φ|az|azimuth|theta|θ|el|elevation) ?= ?)?({_NUMBER}) ?(?:°|deg)?", text)
    if not match or abs(angle := float(match[2].replace(",", "."))) > 360:
        raise ValueError(
            f"plane={plane!r} is not known: use azimuth, elevation, a φ in degrees, theta=60 or elevation=5"
        )
    if match[1] in ("theta", "θ"):
        return Cone(angle)
    return Cone(90 - angle) if match[1] in ("el", "elevation") else angle


def parse_frequency(frequency: float | str) -> float:
    """A frequency in MHz, from a number of MHz or from text with a unit.

    >>> parse_frequency("2.8 GHz")
    2800.0
    """
    frequency = magnitude("frequency", frequency, "MHz")
    text = repr(float(frequency)) if isinstance(frequency, Real) else str(frequency).strip()
    whole = re.fullmatch(rf"{_NUMBER} ?(?:[kmgt]?hz)?", text, re.IGNORECASE)
    if not whole or (mhz := find_frequency(text)) is None:
        raise ValueError(f'frequency={frequency!r} must be a positive number of MHz, or such as "2.8 GHz"')
    return mhz


def find_frequency(text: str, unit: str | None = "mhz") -> float | None:
    """The first frequency in some text, in MHz. A bare number is in `unit`, or is none if that is None."""
    text = text[:500].lower()
    match = re.search(rf"(?<![\d.])({_NUMBER}) ?([kmgt]?hz)", text)
    if not match and not (unit and (match := re.search(f"({_NUMBER})()", text))):
        return None
    mhz = float(f"{float(match[1].replace(',', '.')) * MHZ_PER_UNIT[match[2] or unit or 'mhz']:.12g}")
    return mhz if 0 < mhz < math.inf else None
