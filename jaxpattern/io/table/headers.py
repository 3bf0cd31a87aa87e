"""What a column's name says about its role and its unit."""

import functools
import math
import re
import unicodedata
from typing import NamedTuple

from jaxpattern.io.options import find_frequency


def _words(latin: str, anywhere: str = "(?!)") -> re.Pattern[str]:
    """Match whole words, and stems in scripts or compounds that have no word breaks."""
    return re.compile(rf"(?<![a-z])(?:{latin})(?![a-z])|{anywhere}")


_ANGLE = _words(
    "ang(?:les?|ulo|olo)?|az|azi|azim|el|elev|theta|phi|bearing|hoek|kat|uhel|kulma|aci",
    "a[zc][iy]mut|elevat|elevac|elevaz|[wv]inkel|θ|φ|угол|азимут|кут|角|方位|각도",
)
_LEVEL = _words(
    "level|pattern|snr|amp|mag|signal|rssi|eirp|s21|co-?pol|niveau|nivel|livello|ganho|zysk|directivity",
    "gain|gewinn|pegel|ganancia|guadagno|amplitud|magnitud|усилен|уровень|增益|利得|电平|レベル|이득",
)
_AUXILIARY = _words(
    "time|timestamp|date|index|idx|id|no|row|sample|temp|temperature|phase|std|sigma|err|error|range",
    "c?ang (?:deg|rad)\\(|uncertain|ax\\.? ?ratio|axial",
)
_FREQUENCY = _words("freq|[kmg]?hz", "frequen")
_KEY = _words("sweep|cut|plane|pol|polari[sz]ation|beam|scan|run|trace")
_CROSS_POLAR = _words("x-?pol|cross|cx|crosspol")
_DB = _words("db[a-z]{0,2}|db[12]0|decibels?", "дб|分贝")
_ATTENUATION = _words("att|atten|loss|down|below", "att?enua|dampfung|daempfung|затухан|ослаблен|衰减|減衰")
_POWER = _words("power|pwr|leistung|puissance|potencia|gain|directivity|dir", "мощност|功率")
_FIELD = _words("field|voltage|amplitude|feld|champ|campo|r ?e")
_LINEAR = _words("lin|linear|lineal|lineaire|abs|mag")
_WATTS = _words("[munpμ]?w|watts?")
_VOLTS = re.compile(r"[(\[] *[muμ]?v(?:/m)? *[)\]]|(?<![a-z])(?:volts?|[muμ]v|v/m)(?![a-z])")
_LENGTH = re.compile(r"[(\[] *(?:[munckμ]?m|mil|in|ft|meter) *[)\]]$")
_TWO_WAY = _words("(?:two|2)[- ]?way|round[- ]?trip|zweiweg|aller[- ]retour")
_SINE = re.compile(r"(?<![a-z])(?:sin|cos)(?![a-z])")
_AXES = {
    "azimuth": _words("az|azi|azim|bearing", "a[zc][iy]mut|азимут|方位"),
    "elevation": _words("el|ele|elev", "elevat|elevac|elevaz|угол места|仰角|俯仰"),
    "theta": _words("theta", "θ"),
    "phi": _words("phi", "φ"),
}
_UPRIGHT = {"azimuth": _words("horizontal|horiz|hor"), "elevation": _words("vertical|vertikal|vert|ver")}
_POLARISATION = _words("pol", "polari[sz]")
_HELD = re.compile(
    r"(?<![a-z])(phi|φ|theta|θ|az|azimuth|el|elevation)"
    r"( ?= ?'?|[ _]?)([-+]?\d{1,3}(?:\.\d+)?)(?!\d) ?(?:deg|°)?",
    re.IGNORECASE,
)
PARTNERS = {"theta": "phi", "phi": "theta", "azimuth": "elevation", "elevation": "azimuth"}
_DEGREES_PER_UNIT = (
    (_words("deg|degs|degrees?|degres?|grad|grados?|gradi|graus?", "°|град|度"), 1.0),
    (_words("mrad|milliradians?"), 0.18 / math.pi),
    (_words("rad|radians?", "рад"), 180 / math.pi),
    (_words("arcmin|arcminutes?"), 1 / 60),
    (_words("arcsec|arcseconds?"), 1 / 3600),
)


@functools.lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    """Lower case without accents, with camelCase and snake_case split into words."""
    name = re.sub(r"(?<=[a-z])(?!(?<=d)B)(?=[A-Z][a-z]|dB|DB)", " ", name)
    name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name))
    return unicodedata.normalize("NFC", name).lower().replace("_", " ")


def is_level(name: str) -> bool:
    plain = _plain(name)
    if _LENGTH.search(plain):  # "W [mm]" is a width
        return False
    if _DB.search(plain) or _WATTS.search(plain) or _VOLTS.search(plain):
        return not _AUXILIARY.search(plain) or "noise" in plain
    return any(words.search(plain) for words in (_LEVEL, _POWER, _FIELD, _ATTENUATION, _LINEAR))


def is_angle(name: str) -> bool:
    plain = _plain(name)
    if is_level(name) or _AUXILIARY.search(plain) or held_angle(name):
        return False
    return bool(_ANGLE.search(plain)) or degrees_per_unit(name) is not None


def is_key(name: str) -> bool:
    """Whether the column tells cuts apart, as frequency or polarisation do."""
    return is_frequency(name) or bool(_KEY.search(_plain(name)) and not is_level(name) and not is_angle(name))


def is_frequency(name: str) -> bool:
    # "2.8 GHz" heads a trace, and "Freq [GHz]" a column of frequencies.
    return bool(_FREQUENCY.search(_plain(name))) and not is_level(name) and not re.search(r"\d", name)


def is_auxiliary(name: str) -> bool:
    """Whether the column is neither an angle nor a level."""
    return is_frequency(name) or (bool(_AUXILIARY.search(_plain(name))) and not is_level(name))


def axis(name: str) -> str | None:
    """Which one of azimuth, elevation, theta and phi a name says, if just one."""
    found = [key for key, words in _AXES.items() if words.search(_plain(name))]
    return found[0] if len(found) == 1 else None


def plane(name: str, *, label: bool = False) -> str | None:
    """The principal plane that a name says. A `label` in a column of planes may be just H or V."""
    plain = _plain(name)
    if label and plain in ("h", "v"):
        return "azimuth" if plain == "h" else "elevation"
    found = {key for key in _UPRIGHT if _AXES[key].search(plain) and not held_angle(name)}
    if not found and not is_polarisation(name):
        found = {key for key, words in _UPRIGHT.items() if words.search(plain)}
    return found.pop() if len(found) == 1 else None


def says_plane(name: str) -> bool:
    return bool(re.search("plane|cut", _plain(name)))


def is_polarisation(name: str) -> bool:
    return bool(_POLARISATION.search(_plain(name)))


class Held(NamedTuple):
    axis: str | None
    degrees: float
    rest: str  # of the name


def held_angle(name: str) -> Held | None:
    """The angle that is fixed for a column, as in "Gain, Phi=90"."""
    match = _HELD.search(name)
    # "theta1" is a name, and "phi90" a plane.
    if not match or ("=" not in match[2] and float(match[3]) % 15):
        return None
    return Held(axis(match[1]), float(match[3]), name[: match.start()] + name[match.end() :])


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


def says_dbd(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])dbd(?![a-z])", _plain(name)))


def says_dbi(name: str) -> bool:
    """HFSS names its absolute gains, where others give the unit."""
    hfss = r"(?:db|db10|abs|mag)?\(?(?:realized|system)?(?:gain|dir)(?:total|phi|theta|[lr]hcp|l3)"
    return bool(
        re.search(r"(?<![a-z])dbic?(?![a-z])", _plain(name)) or re.match(hfss, name.lower().replace(" ", ""))
    )


def is_cross_polar(name: str) -> bool:
    return bool(_CROSS_POLAR.search(_plain(name)))


def is_only_unit(name: str) -> bool:
    plain = _plain(name).strip("()[] -")
    units = (_DB, _WATTS, _VOLTS, _LINEAR, *(words for words, _ in _DEGREES_PER_UNIT))
    return not plain or name[0] + name[-1] in ("()", "[]") or any(words.fullmatch(plain) for words in units)


def is_sine(name: str) -> bool:
    return bool(_SINE.search(_plain(name)))


def says_two_way(text: str) -> bool:
    return bool(_TWO_WAY.search(_plain(text)))


def degrees_per_unit(name: str) -> float | None:
    plain = _plain(name)
    # 度 is also part of the words for "angle" and "radian".
    plain = plain.replace("角度", "角").replace("弧度", " rad ")
    return next((factor for words, factor in _DEGREES_PER_UNIT if words.search(plain)), None)


def level_unit(name: str) -> str | None:
    """The unit that a name states outright. "Power" and "amplitude" alone are as often dB as linear."""
    plain = _plain(name)
    if _ATTENUATION.search(plain) and not _LINEAR.search(plain):
        return "attenuation"
    if _DB.search(plain):
        return "db"
    linear = _LINEAR.search(plain) or (says_dbi(name) and "[]" in name and "db" not in plain.replace(" ", ""))
    if _VOLTS.search(plain) or (linear and _FIELD.search(plain) and not _POWER.search(plain)):
        return "field"
    if _WATTS.search(plain) or (linear and _POWER.search(plain) and not _FIELD.search(plain)):
        return "power"
    return None


def says_linear(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])lin(?:ear)?(?![a-z])", _plain(name)))


def has_other_unit(name: str) -> bool:
    """Whether the name gives a length, a time or the empty brackets of a solver's variable."""
    return bool(re.search(r"[(\[] *(?:[munckμ]?[ms]|mil|in|ft|ohm)? *[)\]]|^\$", _plain(name)))
