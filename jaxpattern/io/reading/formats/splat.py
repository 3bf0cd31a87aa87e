"""SPLAT! patterns: a line on the mounting, then angle and linear field, in a file for each plane."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from jaxpattern.io.reading.contents import Entry
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source

NAME = "SPLAT!"

# The format's finest step is 0.01°, over 100° of elevation.
_MAX_LINES = 20_000
_PEEK_LINES = 5
_COMMENT = re.compile(r';(?![\s"]*[-+]?[\d.,]+[\s;"]*$).*')
_PLANES = {".az": "azimuth", ".el": "elevation"}

_Row = tuple[int, list[float]]


def recognises(source: Source) -> bool:
    """The rows would pass for a table, so it takes the format's whole layout or else its extension."""
    return (
        source.end <= _MAX_LINES and _parse(source, _PEEK_LINES) is not None and _layout(source) is not None
    )


def read(source: Source, options: Options) -> list[Entry]:
    layout = _layout(source)
    assert layout
    plane, mounting, table = layout
    angles, levels = table.values.T
    source.heeded.add("unit")
    unit = options.unit or "field"
    if unit in ("field", "power"):
        levels = power_db(levels) * (2 if unit == "field" else 1)
    elif unit == "attenuation":
        levels = -levels
    if options.unit is None:
        source.note("Read the levels as a linear field, relative to the peak, as SPLAT! does.")
    if plane == "elevation":
        source.note("SPLAT!'s elevations grow downward: turned them over.")
        angles = 0 - angles
    if mounting and mounting[0] % 360:
        stated = f"turns the antenna {mounting[0]:g}° clockwise"
        if plane == "elevation":
            toward = f" toward {mounting[1]:g}°" if len(mounting) > 1 else ""
            stated = f"tilts the antenna {mounting[0]:g}° down{toward}"
        source.warn(
            f"the first line {stated}. That belongs to the site and was not applied to the pattern: "
            "point the station there."
        )
    return [Entry.of(rows.make_cut(source, table.lines[0], table, angles, levels, plane, "dB"))]


def _parse(source: Source, count: int | None = None) -> list[_Row] | None:
    """The first lines, or None unless each holds one number or two."""
    parsed = []
    for line, text in islice(source.lines(), count):
        values = [rows.value(field) for field in rows.fields(_COMMENT.sub("", text[:500]))]
        numbers = [value for value in values if value is not None and abs(value) <= 360]
        if len(values) > 2 or len(numbers) < len(values):
            return None
        if numbers:
            parsed.append((line, numbers))
    return parsed


def _layout(source: Source) -> tuple[str, list[float], rows.Rows] | None:
    """The plane, the first line's rotation or tilt, and the rows."""
    parsed = _parse(source) or []
    if len(parsed) < 4 or any(len(row) != 2 for _, row in parsed[1:]):
        return None
    plane = _PLANES.get(Path(source.name).suffix.lower())
    (_, mounting), *body = parsed
    start, step = body[0][1][0], body[1][1][0] - body[0][1][0]
    starts_the_rows = (
        len(mounting) == 2 and mounting[0] in (0, -10) and abs(mounting[0] + step - start) < 1e-6
    )
    if plane and starts_the_rows and start != -10 and 0 <= mounting[1] <= 1:
        mounting, body = [], parsed
    table = rows.Rows(np.array([line for line, _ in body]), np.array([row for _, row in body]))
    angles, levels = table.values.T
    if levels.min() < 0 or not 0 < levels.max() <= 1.001:
        return None
    if plane is None and (np.diff(angles) >= 0).all():
        if (angles[0], angles[-1]) == (-10, 90) and not (len(mounting) == 2 and mounting[0] < -10):
            plane = "elevation"
        # A number above a table is more often the count of its rows.
        elif len(mounting) == 1 and mounting[0] != angles.size and angles[0] == 0 and angles[-1] >= 350:
            plane = "azimuth"
    return (plane, mounting, table) if plane else None
