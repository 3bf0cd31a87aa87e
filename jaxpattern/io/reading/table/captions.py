"""What the text above a block of rows says of it: the plane, the frequency and the units."""

import re
from typing import NamedTuple

from jaxpattern.io.reading.options import Options, find_frequency, parse_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.layout import Column

_TITLE_LINES = 4
_CAPTION_LINES = 200
# Lower frequencies in a caption are a receiver's bandwidths and rates.
_LOWEST_MHZ = 30
_FREQUENCY = re.compile(r"\d[\d.,]{0,20} ?[kmg]?hz", re.IGNORECASE)
_KEYED_FREQUENCY = re.compile(
    r"\W*(freq[a-z]*\.?[ _]?(?:[(\[]?[kmg]?hz[)\]]?)?)[\s:=,;]+(\d[\d.,e+]*)[\s,;]*([kmg]?hz)?[\s,;]*",
    re.IGNORECASE,
)
# "Gain in dBd" gives the rows' unit, and "Gain (dBd): 12" does not.
_UNIT = r"(?:\bin |\bunits?[\s:=,;]+|[(\[])({})\b(?![)\]]?[\s:=,;]*[-+]?\d)"
_ANGLE_UNIT = re.compile(_UNIT.format("m?rad|radians?|deg|degrees"), re.IGNORECASE)
_LEVEL_UNIT = re.compile(_UNIT.format("db[id]?"), re.IGNORECASE)


class Caption(NamedTuple):
    plane: str | None
    phi: float | None
    frequency: float | None


def caption_lines(source: Source, first_row: int, earliest: int = 1) -> list[str]:
    """The lines above a row, nearest first."""
    lines = source.lines(max(earliest, first_row - _CAPTION_LINES), first_row)
    return [text[:500] for _, text in lines][::-1]


def read_caption(lines: list[str]) -> Caption:
    titles = [_FREQUENCY.sub("", text) for text in lines[:_TITLE_LINES] + lines[-1:]]
    planes = (headers.plane(text) for text in titles if _is_title_of_cut(text))
    held = (headers.held_angle(re.sub(r"\s*[:=]\s*", "=", text)) for text in titles)
    frequencies = {mhz for text in lines for mhz in _frequencies(text) if mhz and mhz >= _LOWEST_MHZ}
    return Caption(
        next(filter(None, planes), None),
        next((angle.degrees for angle in held if angle and angle.axis == "phi"), None),
        frequencies.pop() if len(frequencies) == 1 else None,
    )


def _is_title_of_cut(text: str) -> bool:
    """Titles such as "Azimuth" and "Vertical cut" are, but "Azimuth: 12" and "Vertical monopole" are not."""
    return not re.search(r"\d", text) and (len(re.findall(r"\w+", text)) == 1 or words.CUT.within(text))


def named_sheet(sheets: list[str], options: Options) -> str | None:
    """The first sheet whose name says what the options ask for, and nothing else."""
    mhz = None if options.frequency is None else parse_frequency(options.frequency)
    for sheet in sheets:
        caption = read_caption([sheet])
        place = caption.phi if isinstance(options.plane, float) else caption.plane
        stated = [pair for pair in ((place, options.plane), (caption.frequency, mhz)) if None not in pair]
        if stated and all(found == wanted for found, wanted in stated):
            return sheet
    return None


def _frequencies(text: str) -> list[float | None]:
    if keyed := _KEYED_FREQUENCY.fullmatch(text):
        return [headers.frequency_in(keyed[3] or keyed[1], keyed[2])]
    if re.search(r"\d ?(?:-|to|\.\.+) ?\d[\d.,]{0,20} ?[kmg]?hz", text, re.IGNORECASE):
        return []  # a band
    return [find_frequency(found, None) for found in _FREQUENCY.findall(text)]


def with_angle_unit(source: Source, column: Column, preamble: list[str]) -> Column:
    """The column under a name with the preamble's unit, if its own has none."""
    if headers.degrees_per_unit(column.name):
        return column
    about_angles = [text for text in preamble if not re.search("phase", text, re.IGNORECASE)]
    return _with_unit(source, column, _ANGLE_UNIT, about_angles)


def with_level_unit(source: Source, column: Column, preamble: list[str]) -> Column:
    if headers.level_unit(column.name) or words.LINEAR.within(column.name):
        return column
    return _with_unit(source, column, _LEVEL_UNIT, preamble)


def _with_unit(source: Source, column: Column, pattern: re.Pattern[str], preamble: list[str]) -> Column:
    units = {unit.lower(): unit for text in preamble for unit in pattern.findall(text)}
    if len(units) != 1:
        return column
    (unit,) = units.values()
    source.note(f"Took the unit {unit} from the text above the table.")
    return column.described(unit)
