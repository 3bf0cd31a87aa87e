"""The numbers that describe a station, under one name in Python, in scene files and in tables."""

import math
import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpattern.quantities import magnitude
from jaxpattern.scene.model.errors import SceneError, refusing
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import fresh


class Range(NamedTuple):
    """The values that a key may take. ``is_open`` leaves out the low end."""

    low: float = -math.inf
    high: float = math.inf
    is_open: bool = False

    def holds(self, value: Any) -> Any:
        above = value > self.low if self.is_open else value >= self.low
        return above & (value <= self.high) & (abs(value) < 1e30)

    def __str__(self) -> str:
        low = f"{'above' if self.is_open else 'at least'} {self.low:g}" if self.low > -math.inf else "finite"
        return low + (f" and at most {self.high:g}" if self.high < math.inf else "")


ANY, POSITIVE, NOT_NEGATIVE = Range(), Range(0, is_open=True), Range(0)
_TILT = Range(-90, 90)
# Radio ends at 3,000 GHz. These ends catch hertz given for megahertz, and watts for dBm.
FREQUENCY = Range(0, 3e6, is_open=True)
_POWER = Range(high=300)
_LIKELY_SLIP = {FREQUENCY: "give MHz, and not Hz", _POWER: "for watts, give 10·log10(W) + 30"}
_SPREAD = Range(0, 50)
_METRES = Range(-1e15, 1e15)
_SUPPRESSION = Range(0, 300, is_open=True)

FLAT = ("east_m", "north_m", "up_m")
GEODETIC = ("lon_deg", "lat_deg", "height_m")
VELOCITY = ("east_m_s", "north_m_s", "up_m_s")
VECTORS = {"position_m": FLAT, "velocity_m_s": VELOCITY}
SPREADS = ("loss_sigma_db", "power_sigma_db")
# Words that hold for a whole group, with the models that each may name.
CHOICES = {"clutter": ("p2108", "p2108_slant"), "building": ("traditional", "efficient")}
LOSSES = ("feeder_loss_db", "polarization_loss_db", "loss_db")
PULSE = ("pulse_width_us", "prf_hz", "chirp_mhz", "rise_time_us")
# Each role's list of [offset_mhz, db] points.
CURVES = {"transmitter": "emission_mask", "receiver": "selectivity"}
SPECTRAL = (*CURVES.values(), "aclr_db", "acs_db", *PULSE)
# Where the users are, toward one of whom a base station's beam is drawn.
USERS = {
    "user_radius_m": POSITIVE,
    "user_inner_radius_m": NOT_NEGATIVE,
    "user_sector_deg": Range(0, 180),
    "user_height_m": _METRES,
    "user_min_elevation_deg": _TILT,
    "user_max_elevation_deg": _TILT,
}
USER_DEFAULTS = {"user_inner_radius_m": 0.0, "user_sector_deg": 120.0, "user_height_m": 1.5}

_EITHER = {
    **dict.fromkeys((*FLAT, "height_m", "altitude_m"), _METRES),
    **dict.fromkeys((*VELOCITY, "course_deg", "azimuth_deg", "roll_deg", "rpm"), ANY),
    **dict.fromkeys(("elevation_deg", "steer_azimuth_deg", "steer_elevation_deg"), _TILT),
    **dict.fromkeys(("frequency_mhz", "bandwidth_mhz"), FREQUENCY),
    **dict.fromkeys(("scan_rate_deg_s", "dwell_s", "radius_m"), POSITIVE),
    **dict.fromkeys((*LOSSES, "speed_m_s", "inner_radius_m"), NOT_NEGATIVE),
    "lat_deg": _TILT,
    "lon_deg": Range(-360, 360),
    "sector_deg": Range(0, 360, is_open=True),
    "scan_phase": Range(0, 1),
    "indoor_share": Range(0, 1),
    "loss_sigma_db": _SPREAD,
    **USERS,
}
COLUMNS = {
    "transmitter": {
        **_EITHER,
        "power_dbm": _POWER,
        "activity": Range(0, 1),
        "path_loss_db": NOT_NEGATIVE,
        "power_sigma_db": _SPREAD,
        "aclr_db": _SUPPRESSION,
        **dict.fromkeys(("pulse_width_us", "prf_hz"), POSITIVE),
        "chirp_mhz": Range(0, FREQUENCY.high),
        "rise_time_us": NOT_NEGATIVE,
    },
    "receiver": {
        **_EITHER,
        "noise_figure_db": Range(0, 300),
        "threshold_db": ANY,
        "threshold_percent": Range(0, 99.9999),
        "acs_db": _SUPPRESSION,
    },
}
# Lists of angles that all stations of a group step through, with the shape of one item.
SCHEDULES = {"elevation_steps_deg": (), "beams_deg": (2,)}
SHARED_LISTS = (*SCHEDULES, *CURVES.values())
# Keys whose float32 rounding would show in the result.
EXACT = (
    *FLAT,
    *GEODETIC,
    "altitude_m",
    "azimuth_deg",
    "rpm",
    "sector_deg",
    "scan_rate_deg_s",
    "dwell_s",
    "frequency_mhz",
)
DEFAULT_THRESHOLD_DB = -6.0

_REQUIRED = {"transmitter": "power_dbm", "receiver": "bandwidth_mhz"}
# A key, and those of which it needs one.
_NEEDS = {
    "speed_m_s": ("course_deg",),
    "course_deg": ("speed_m_s",),
    "sector_deg": ("scan_rate_deg_s",),
    "scan_rate_deg_s": ("sector_deg",),
    "beams_deg": ("dwell_s",),
    "dwell_s": ("beams_deg",),
    "inner_radius_m": ("radius_m",),
    "elevation_steps_deg": ("rpm", "sector_deg"),
    "scan_phase": ("rpm", "sector_deg", "beams_deg"),
    "aclr_db": ("bandwidth_mhz",),
    **dict.fromkeys(PULSE[1:], PULSE[:1]),
    **dict.fromkeys(list(USERS)[1:], ("user_radius_m",)),
}
_EXCLUSIVE = [
    ("rpm", "sector_deg"),
    ("speed_m_s", "east_m_s"),
    ("speed_m_s", "north_m_s"),
    ("beams_deg", "steer_azimuth_deg"),
    ("beams_deg", "steer_elevation_deg"),
    ("height_m", "altitude_m"),
    ("emission_mask", "aclr_db"),
    ("selectivity", "acs_db"),
    *(
        ("user_radius_m", other)
        for other in ("rpm", "sector_deg", "beams_deg", "steer_azimuth_deg", "steer_elevation_deg")
    ),
    *((flat, geodetic) for flat in FLAT for geodetic in (*GEODETIC, "altitude_m")),
]
_INSTEAD = {
    r"(\w+_)?(down_?)?tilt(_deg)?": "give elevation_deg, which is negative for a down-tilt",
    r"(\w+_)?gain(_db[id]?)?": "a gain belongs to an antenna, and a column antenna.gain sets it for each row",
    r"ei?rp(_\w+)?": "give power_dbm, which with no antenna is the EIRP",
}
# A key's name ends in its unit. The first ending that fits counts.
_UNITS = {
    **{"_deg_s": "deg/s", "_m_s": "m/s", "_deg": "deg", "_m": "m", "_s": "s", "times": "s", "rpm": "rpm"},
    **{"_us": "us", "_hz": "Hz", "_mhz": "MHz", "_dbm": "dBm", "_db": "dB", "path_loss": "dB"},
    **dict.fromkeys(("percent", "percentile", "percentiles", "reliability"), "%"),
}


def unit_of(key: str) -> str:
    return next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), "")


def numbers(key: str, value: Any, allowed: Range = ANY) -> Any:
    """``value`` as a leaf: a float, a float64 array or a tracer. A concrete one must be in range."""
    with refusing(key):
        value = magnitude(key, value, unit_of(key))
    if is_traced(value):
        return jnp.asarray(fresh(value)).astype(float)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or (isinstance(value, list) and bool in map(type, value)):
        raise SceneError(f"{key} = {value!r:.60} is not a number or a list of numbers", key)
    array = array.astype(np.float64)
    refused = np.flatnonzero(~allowed.holds(array))
    if refused.size:
        row = int(refused[0])
        message = f"{key} = {array.flat[row]:g} is out of range: it must be {allowed}"
        if allowed in _LIKELY_SLIP and array.flat[row] > allowed.high:
            message += f"; {_LIKELY_SLIP[allowed]}"
        raise SceneError(message, key, row if array.ndim == 1 else None)
    return array if array.ndim else float(array)


def one_number(key: str, value: Any, allowed: Range) -> Any:
    """As `numbers`, for a key that takes no list."""
    value = numbers(key, value, allowed)
    if np.ndim(value):
        raise SceneError(f"{key} must be one number, not a list", key)
    return value


def whole_number(key: str, value: Any, least: int) -> int:
    """A count or a seed. A float that is whole, such as 1e6, will do."""
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not is_number or not least <= value < 2**63 or value != int(value):
        raise SceneError(f"{key} = {value!r} must be a whole number, at least {least}", key)
    return int(value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SceneError(f"{key} = {value!r} must be true or false", key)
    return bool(value)


def schedule(key: str, value: Any) -> Any:
    """One of the `SCHEDULES`, checked."""
    try:
        steps = numbers(key, value, _TILT)
    except SceneError as error:
        raise SceneError(str(error), key) from None  # Its items are not stations.
    if np.ndim(steps) == 0 or len(steps) == 0 or steps.shape[1:] != SCHEDULES[key]:
        items = "[azimuth, elevation] pairs" if SCHEDULES[key] else "angles"
        raise SceneError(f"{key} must be a list of {items}", key)
    return steps


def instead_of(word: str) -> str | None:
    """What to give for a quantity that engineers list, but that no key holds in that form."""
    return next((advice for pattern, advice in _INSTEAD.items() if re.fullmatch(pattern, word)), None)


def frame(given: Collection[str]) -> tuple[str, str, str]:
    """The three keys that place a station which has these keys."""
    if "altitude_m" in given:
        return "lon_deg", "lat_deg", "altitude_m"
    return GEODETIC if any(key in given for key in GEODETIC) else FLAT


def of_table(known: Iterable[str], given: Collection[str]) -> list[str]:
    """The keys that a table's columns may be. Beside a height, an altitude is the ground's: no key."""
    has_height = any(key in given for key in ("height_m", "up_m", "position_m"))
    return [key for key in known if key not in CHOICES and not (has_height and key == "altitude_m")]


def worth_guessing(known: Iterable[str]) -> list[str]:
    """The keys that a similar header is taken as a slip for. A column such as "indoor" is often a remark."""
    remarks = ("indoor_share", "threshold_percent", *SPREADS, *SPECTRAL, *USERS)
    return [key for key in known if key not in remarks]


def choice(key: str, value: Any) -> str | None:
    """One of the `CHOICES`, checked."""
    if value is not None and (not isinstance(value, str) or value.casefold() not in CHOICES[key]):
        words = " or ".join(f'"{word}"' for word in CHOICES[key])
        raise SceneError(f"{key} = {value!r:.60} must be {words}, for the whole group", key)
    return value and value.casefold()


def names_a_model(key: str, cells: Iterable[str]) -> bool:
    """Whether a column is one of the `CHOICES`. A "building" of other words, such as names, is a remark."""
    return key in CHOICES and any(cell.casefold() in CHOICES[key] for cell in cells)


def check_combination(role: str, keys: Collection[str]) -> None:
    """Raise if a key is missing, or two contradict each other."""
    for first, second in _EXCLUSIVE:
        if first in keys and second in keys:
            raise SceneError(f"{first} and {second} cannot both be given", second)
    for key in frame(keys):
        if key not in keys:
            forms = "position_m; or east_m, north_m and up_m; or lat_deg, lon_deg and height_m"
            raise SceneError(f"{key} is missing: a {role} needs {forms}", key)
    if _REQUIRED[role] not in keys:
        raise SceneError(f"{_REQUIRED[role]} is missing: every {role} needs it", _REQUIRED[role])
    for key, partners in _NEEDS.items():
        if key in keys and not any(partner in keys for partner in partners):
            raise SceneError(f"{key} needs {' or '.join(partners)} as well", key)
