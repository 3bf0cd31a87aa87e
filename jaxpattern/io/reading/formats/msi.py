"""MSI / Planet: keywords, then a horizontal and a vertical table of attenuation."""

import re
from dataclasses import dataclass, field

import numpy as np

from jaxpattern.io.cut import DBD_TO_DBI, MAX_DB, Cut, Floats
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.contents import Entry
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options, find_frequency, parse_frequency
from jaxpattern.io.reading.source import Source

NAME = "MSI/Planet"
SIGNATURE = (
    r"^(?:horizontal|vertical)[ \t,;:=]+\d+(?:\.0*)?\n(?:[#!%].*\n)*+(?![^\n]*[a-df-z])"
    r"|^gain[ \t]+[-+]?\d.*\n(?:.*\n){0,20}?(?:horizontal|vertical)(?:[ \t]+\d+){0,2}\n(?![^\n]*[,;])"
)

_TABLE = re.compile(r'"?(horizontal|vertical)(?:[ \t,;:="]+(\d[\d.]*)){0,2}[ \t,;"]*', re.IGNORECASE)
_UNIT = r" ?[(\[]?(db[id]?)?[)\]]?"
_GAIN = re.compile(rf"{_UNIT}[ :=]*([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)\.?{rows.TOLERANCE}[,;]?{_UNIT}(.*)")
_KEYWORD = re.compile(r'"?([a-z_]+)[ \t,;:="]*(.*?)[ \t,;"]*', re.IGNORECASE)
_UNIT_KEYWORDS = ("gain_unit", "gain_units", "gainunit", "unit", "units")
_PLANES = {"horizontal": "azimuth", "vertical": "elevation"}


@dataclass
class _Pattern:
    keywords: dict[str, tuple[int, str]]
    tables: dict[str, tuple[int, int, str | None]] = field(default_factory=dict)  # line, stop and count


def read(source: Source, options: Options) -> list[Entry]:
    patterns = _find_patterns(source)
    frequencies = [_frequency(pattern.keywords.get("frequency", (0, ""))[1], options) for pattern in patterns]
    patterns = [patterns[index] for index in choose_frequency(source, options, frequencies)]
    pattern = patterns[choose_part(source, options, "pattern", [str(n + 1) for n in range(len(patterns))])]
    source.title = pattern.keywords.get("name", (0, ""))[1]

    gain = _peak_gain(source, pattern)
    entries: list[Entry] = []
    for plane, (line, stop, promised) in pattern.tables.items():
        table = rows.read_rows(source, line + 1, stop, 2)
        angles, values = table.values.T
        closed = angles.size > 1 and angles[-1] - angles[0] == 360
        if promised and (wanted := rows.count(source, promised, line)) != angles.size - closed:
            rows.check_count(source, wanted, angles.size, line)
        if not angles.size and entries:
            continue
        levels = (gain or 0) + _relative_gain(source, options, values, line)
        signed = angles if plane == "azimuth" else -angles
        cut = rows.make_cut(source, line, table, signed, levels, plane, "dB" if gain is None else "dBi")
        if plane == "elevation":
            _check_horizon(source, cut)
        entries.append(Entry.of(cut))
    if len(entries) < 2:
        source.warn(f"the file holds only {entries[0].name}, so it may be cut short.")
    return entries


def _frequency(text: str, options: Options) -> float | None:
    """In MHz. A band's pattern stands for any frequency within it, and else for its middle."""
    if not (band := re.fullmatch(r"([\d.,]+) ?- ?([\d.,]+)(.*)", text)):
        return find_frequency(text)
    low, high = (find_frequency(end + band[3]) for end in band.group(1, 2))
    if low is None or high is None:
        return None
    wanted = 0 if options.frequency is None else parse_frequency(options.frequency)
    return wanted if low <= wanted <= high else (low + high) / 2


def _find_patterns(source: Source) -> list[_Pattern]:
    """Some files repeat the keywords and the tables for each frequency or tilt."""
    patterns: list[_Pattern] = []
    keywords: dict[str, tuple[int, str]] = {}
    for line, text, stop in rows.sections(source):
        # With neither a count nor rows, the word is a polarisation.
        if (table := _TABLE.fullmatch(text[:100])) and (
            table[2] or patterns or any(source.lines(line + 1, stop))
        ):
            plane = _PLANES[table[1].lower()]
            if not patterns or plane in patterns[-1].tables:
                patterns.append(_Pattern(dict(keywords)))
            patterns[-1].tables[plane] = (line, stop, table[2])
            continue
        if patterns and any(source.lines(line + 1, stop)):
            raise source.error(f"{text[:40]!r} is not a row of angle and attenuation", "Correct it", line)
        if keyword := _KEYWORD.fullmatch(text[:200]):
            keywords[keyword[1].lower()] = (line, keyword[2])
    if not patterns:
        raise source.error("found no HORIZONTAL or VERTICAL table", rows.EXPORT_AGAIN)
    patterns[-1].keywords = keywords | patterns[-1].keywords
    return patterns


def _peak_gain(source: Source, pattern: _Pattern) -> float | None:
    key = next((key for key in ("gain", "gain_dbi", "gain_dbd") if key in pattern.keywords), "gain")
    line, text = pattern.keywords.get(key, (0, ""))
    if not re.search(r"\d", text):
        source.note("The file states no GAIN, so the levels are relative to the peak.")
        return None
    match = _GAIN.fullmatch(" ".join(text.lower().split()))
    gain, unit = (rows.value(match[2]), match[1] or match[3]) if match else (None, None)
    if match is None or gain is None or not abs(gain) < 100 or (match[4] and not unit):
        raise source.error(f"GAIN {text[:40]!r} is not one gain", "Write it as in GAIN 15.5 dBi", line)
    apart = (pattern.keywords[key][1].lower() for key in _UNIT_KEYWORDS if key in pattern.keywords)
    unit = unit or key.partition("_")[2] or next(apart, None)
    if unit == "dbi":
        return gain
    if unit == "dbd":
        source.note(f"Added {DBD_TO_DBI} dB to turn the GAIN of {gain:g} dBd into dBi.")
    else:
        source.note(f"GAIN {gain:g} says neither dBi nor dBd: took it as dBd, and added {DBD_TO_DBI} dB.")
    return gain + DBD_TO_DBI


def _relative_gain(source: Source, options: Options, values: Floats, line: int) -> Floats:
    if options.unit in ("db", "attenuation"):
        source.heeded.add("unit")
        return values if options.unit == "db" else -values
    real = values[np.abs(values) <= MAX_DB]
    if real.min(initial=0) > -1:
        return -values
    if real.max() > 0.1:
        raise source.error(
            f"the table runs from {real.min():g} to {real.max():g}, so it may be gain or attenuation",
            'Set unit= (--unit) to "attenuation", or to "db" for gain relative to the GAIN line',
            line,
        )
    source.warn("the format holds attenuation, but the values are negative: read them as relative gain.")
    return values


def _check_horizon(source: Source, cut: Cut) -> None:
    peak = cut.angles[cut.gain_db.argmax()]
    horizon = cut.gain_db[np.abs(cut.angles).argmin()]
    if 60 < abs(peak) < 120 and horizon < cut.gain_db.max() - 10:
        source.warn(
            f"the vertical cut peaks at an elevation of {peak:g}°. Unless the antenna points there, the "
            "file counts its angles from the zenith and not, as the format does, from the horizon."
        )
