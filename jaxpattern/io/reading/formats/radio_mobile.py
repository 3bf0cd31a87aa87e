"""Radio Mobile: one relative level to a line, 1° apart, azimuth first."""

import numpy as np

from jaxpattern.io.reading.contents import Entry
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source

NAME = "Radio Mobile"
_POINTED = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_REMARKS = r"(?:[#!%].*\n)*+"
# A comma may instead part an angle from a level, but whole angles turn positive within 200 rows.
SIGNATURE = rf"\A{_REMARKS}(?:(?:{_POINTED}\n){{20}}|(?:(?:-\d{{1,3}}|0)(?:,\d+)?\n){{200}})"

AZIMUTHS = np.arange(360.0)
ELEVATIONS = 90 - np.arange(360.0)
_LENGTHS = (360, 540, 541, 720)


def read(source: Source, options: Options) -> list[Entry]:
    table = rows.read_rows(source, 1, source.end, 1)
    levels = table.values[:, 0]
    if levels.size not in _LENGTHS:
        raise source.error(
            f"the file has {levels.size} rows of one number, where Radio Mobile has 360, 541 or 720",
            "Export it again if it is cut short, or give a table with an angle on each row",
            table.lines[-1],
        )
    if options.unit:
        source.heeded.add("unit")
        factor = {"power": 1, "field": 2}.get(options.unit)
        levels = factor * power_db(np.abs(levels)) if factor else levels
        levels = -levels if options.unit == "attenuation" else levels
    elif levels.min() >= 0 and levels.max() > 0:
        raise source.error(
            f"the levels run from {levels.min():g} to {levels.max():g}, where Radio Mobile's are negative dB",
            'Set unit= (--unit) to "db", "power", "field" or "attenuation"',
        )
    elif levels.max() > 0.5:
        source.warn(f"the levels reach +{levels.max():g} dB, where Radio Mobile's peak at 0: kept them.")
    source.note("The format holds neither angles nor a gain: took the rows as 1° apart, and as relative dB.")

    entries = []
    for plane, angles, part in (
        ("azimuth", AZIMUTHS, slice(360)),
        ("elevation", ELEVATIONS, slice(360, None)),
    ):
        if (lines := table.lines[part]).size:
            section = rows.Rows(lines, table.values[part])
            cut = rows.make_cut(source, lines[0], section, angles[: lines.size], levels[part], plane, "dB")
            entries.append(Entry.of(cut))
    return entries
