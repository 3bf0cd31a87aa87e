"""What a column's name says about its role and its unit."""

import re
from typing import NamedTuple

from jaxpattern.io.reading.options import find_frequency
from jaxpattern.io.reading.table import words
from jaxpattern.io.reading.table.words import plain

PARTNERS = {"theta": "phi", "phi": "theta", "azimuth": "elevation", "elevation": "azimuth"}

_LENGTH = re.compile(r"[(\[] *(?:[munckμ]?m|mil|in|ft|meter) *[)\]]$")
_HELD = re.compile(
    r"(?<![a-z])(phi|φ|theta|θ|az|azimuth|el|elevation)"
    r"( ?= ?'?|[ _]?)([-+]?\d{1,3}(?:\.\d+)?)(?!\d) ?(?:deg|°)?",
    re.IGNORECASE,
)
_LEVEL_UNITS = (words.DB, words.WATTS, words.VOLTS, words.JANSKY)
_QUANTITIES = (words.GAIN, words.LEVEL, words.POWER, words.FIELD, words.RELATIVE_FIELD, words.ATTENUATION)


def is_level(name: str) -> bool:
    if words.COMPLEX_FIELD in name or words.NOISE_TEMPERATURE.within(name):
        return True
    # "W [mm]" is a width.
    if _LENGTH.search(plain(name)) or words.NEVER_LEVEL.within(name) or words.DOWNWARD.within(name):
        return False
    return any(kind.within(name) for kind in (*_LEVEL_UNITS, *_QUANTITIES, words.LINEAR, words.MODULUS))


def may_be_noise_temperature(name: str) -> bool:
    """Whether a column may be a radiometer's output, if the table has no other level."""
    return (words.TEMPERATURE.within(name) or words.KELVIN.within(name)) and not words.AMBIENT.within(name)


def is_unnamed(name: str) -> bool:
    """Whether a name tells nothing of what the column is."""
    name = name.removesuffix(f"({words.COMPLEX_FIELD})").strip()
    return not name or words.PLACEHOLDER.are_all_of(name)


def may_be_thousands(name: str) -> bool:
    """Whether the quantity can reach a thousand, as angles in degrees and levels in dB cannot."""
    if (size := degrees_per_unit(name)) is not None:
        return size < 0.5
    return not (is_angle(name) or words.DB.within(name) or words.COORDINATE.within(name))


def is_angle(name: str) -> bool:
    if is_level(name) or is_auxiliary(name) or held_angle(name) or _LENGTH.search(plain(name)):
        return False
    return words.ANGLE.within(name) or degrees_per_unit(name) is not None


def is_key(name: str) -> bool:
    """Whether the column tells cuts apart, as frequency or polarisation do."""
    return is_frequency(name) or (words.KEY.within(name) and not is_level(name) and not is_angle(name))


def is_frequency(name: str) -> bool:
    # "2.8 GHz" heads a trace, and "Freq [GHz]" a column of frequencies.
    return words.FREQUENCY.within(name) and not is_level(name) and not re.search(r"\d", name)


def is_auxiliary(name: str) -> bool:
    """Whether the column is neither an angle nor a level."""
    other = words.AUXILIARY.within(name) or words.NEVER_LEVEL.within(name)
    return is_frequency(name) or (other and not is_level(name))


def axis(name: str) -> str | None:
    """Which one of azimuth, elevation, theta and phi a name says, if just one."""
    found = [key for key, names in words.AXES.items() if names.within(name)]
    return found[0] if len(found) == 1 else None


def plane(name: str, *, label: bool = False) -> str | None:
    """The principal plane that a name says. A `label` in a column of planes may be just H or V."""
    if label and plain(name) in ("h", "v"):
        return "azimuth" if plain(name) == "h" else "elevation"
    found = {key for key in words.UPRIGHT if words.AXES[key].within(name) and not held_angle(name)}
    if not found and not words.POLARISATION.within(name):
        found = {key for key, names in words.UPRIGHT.items() if names.within(name)}
    return found.pop() if len(found) == 1 else None


def says_plane(name: str) -> bool:
    return bool(re.search("plane|cut", plain(name)))


class Held(NamedTuple):
    axis: str | None
    degrees: float
    quantity: str  # the rest of the name


def held_angle(name: str) -> Held | None:
    """The angle that is fixed for a column, as in "Gain, Phi=90" or just "90°"."""
    if bare := re.fullmatch(r"([-+]?\d{1,3}(?:\.\d+)?) ?(?:deg|°)", name):
        return Held(None, float(bare[1]), "")
    match = _HELD.search(name)
    # "theta1" is a name, and "phi90" a plane.
    if not match or ("=" not in match[2] and float(match[3]) % 15):
        return None
    rest = name[: match.start()] + name[match.end() :]
    # HFSS numbers a quantity's second trace, and people name the planes.
    return Held(axis(match[1]), float(match[3]), re.sub(r"(?i)(?<=\))_\d+|\b[ehd][- ]plane", "", rest))


def frequency_of(name: str) -> float | None:
    """The frequency in MHz that heads a trace. A bare number is one if it is too large for an angle."""
    if re.fullmatch(r"\d{3,6}(?:\.\d+)?", name) and float(name) > 360:
        return float(name)
    return find_frequency(name, None)


def frequency_in(name: str, cell: str) -> float | None:
    """A cell of a column of frequencies in MHz, by the unit in the name or else by its size."""
    if unit := re.search("[kmgt]?hz", name.lower()):
        return find_frequency(cell, unit[0])
    size = find_frequency(cell) or 0
    return find_frequency(cell, "hz" if size >= 1e6 else "mhz" if size >= 100 else "ghz")


def says_dbi(name: str) -> bool:
    """HFSS names its absolute gains, where others give the unit."""
    hfss = r"(?:db|db10|abs|mag)?\(?(?:realized|system)?(?:gain|dir)(?:total|phi|theta|[lr]hcp|l3)"
    return words.DBI.within(name) or bool(re.match(hfss, name.lower().replace(" ", "")))


def is_only_unit(name: str) -> bool:
    if name.strip("()[] -") in ("", "K") or name[0] + name[-1] in ("()", "[]"):
        return True
    units = (
        *_LEVEL_UNITS,
        words.LINEAR,
        words.MODULUS,
        words.KELVIN,
        *(unit for unit, _ in words.DEGREES_PER_UNIT),
    )
    return any(unit.are_all_of(name) for unit in units)


def degrees_per_unit(name: str) -> float | None:
    # 度 alone is "degree", but it also ends the word for "amplitude".
    return next(
        (size for unit, size in words.DEGREES_PER_UNIT if unit.within(name.replace("幅度", ""))), None
    )


def level_unit(name: str) -> str | None:
    """The unit that a name states outright. "Power" and "amplitude" alone are as often dB as linear."""
    if words.COMPLEX_FIELD in name:
        return "field"
    linear = words.LINEAR.within(name) or words.MODULUS.within(name)
    # "Gain with cable loss" and "gain, tilted down" are still gain.
    loss = words.ATTENUATION.within(name) and not (words.GAIN.within(name) or words.DBI.within(name))
    if (loss or words.BELOW_PEAK.within(name)) and not linear:
        return "attenuation"
    if words.DB.within(name):
        return "db"
    linear = linear or (says_dbi(name) and "[]" in name and "db" not in plain(name).replace(" ", ""))
    field, power = words.FIELD.within(name), words.POWER.within(name)
    if words.VOLTS.within(name) or words.RELATIVE_FIELD.within(name) or (linear and field and not power):
        return "field"
    is_power = any(unit.within(name) for unit in (words.WATTS, words.KELVIN, words.JANSKY))
    return "power" if is_power or (linear and power and not field) else None


def has_other_unit(name: str) -> bool:
    """Whether the name gives a length, a time or the empty brackets of a solver's variable."""
    return bool(re.search(r"[(\[] *(?:[munckμ]?[ms]|mils?|in|ft|ohm)? *[)\]]|^\$", plain(name)))
