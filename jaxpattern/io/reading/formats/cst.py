"""CST far-field text: two angles, the total and its components, under names with units in brackets."""

import re

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.choices import choose_part
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.formats.named_columns import find_level
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import ALPHA_EPSILON, AZ_EL, THETA_PHI, Surface

NAME = "CST far field"
SIGNATURE = (
    r'^(?:[a-z.]+ *\[deg\.?\][ \t,;"]*){2}abs ?\([a-z. -]*\) ?\[.*\bphase ?\(|^.*\[deg\.\].*abs\(.*\n-{10}'
)

# Scripts that imitate the format leave out the brackets of a column with no unit.
_COLUMN = re.compile(r"((?:\([^()]{0,30}\)|[^\[\]()]){1,60}?)(?: *\[([^\[\]]{0,30})\]|(?<=\))(?=\s)|$)")
# The kind of grid, and whether the angle from the pole or the equator comes first.
_GRIDS = {
    ("the", "phi"): (THETA_PHI, True),
    ("phi", "the"): (THETA_PHI, False),
    ("ele", "azi"): (AZ_EL, True),
    ("azi", "ele"): (AZ_EL, False),
    ("alp", "eps"): (ALPHA_EPSILON, True),
    ("eps", "alp"): (ALPHA_EPSILON, False),
}


def read(source: Source, options: Options) -> Surface:
    headers = [(line, text) for line, text in source.worded_lines() if "[deg" in text.lower()]
    if not headers:
        raise source.error("found no header of column names", rows.EXPORT_AGAIN)
    chosen = choose_part(source, options, "table", [str(n + 1) for n in range(len(headers))])
    line, header = headers[chosen]
    source.note_dropped([n for n, _ in source.lines(1, headers[0][0])], "text above the table")
    columns = [
        (name.strip(' \t,;"').replace(" ", ""), unit.strip())
        for name, unit in _COLUMN.findall(header.rstrip(' \t,;"'))
    ]
    names = [name for name, _ in columns]
    if len(names) < 3 or (grid := _GRIDS.get((names[0][:3].lower(), names[1][:3].lower()))) is None:
        cause = f"the columns {', '.join(names[:3])} are not two known angles and a level"
        raise source.error(cause, "Export over Theta and Phi, or over Elev. and Azim.", line)

    index = find_level(source, options, names, line) if options.columns else 2
    stop = headers[chosen + 1][0] if chosen + 1 < len(headers) else source.end
    first = next((n for n, text in source.lines(line + 1, stop) if text.strip('-\t ,;"')), stop)
    table = rows.read_rows(source, first, stop, len(names), range(index + 1, len(names)))
    if not table.lines.size:
        raise source.error("there are no rows under the header", rows.EXPORT_AGAIN, line)
    kind, tilt_first = grid
    tilt, turn = table.values[:, :2].T if tilt_first else table.values[:, 1::-1].T
    rows.check_angles(source, table.lines, tilt, turn)
    _check_whole(source, table)

    levels, unit = _levels(source, columns[2][0], *columns[index], table.values[:, index], line)
    gain = rows.floored(source, table.lines, levels)
    return Surface.of(kind, tilt, turn, gain, unit, conical=not tilt_first, boresight=options.boresight)


def _check_whole(source: Source, table: rows.Rows) -> None:
    """The format has no counts, but a grid's last sweep is as long as the others."""
    lengths = np.diff([0, *np.flatnonzero(np.diff(table.values[:, 1])) + 1, table.lines.size])
    if lengths.size > 2 and np.ptp(lengths[:-1]) == 0 and lengths[-1] < lengths[0]:
        cause = f"the last sweep has {lengths[-1]} rows and the others have {lengths[0]}"
        raise source.error(cause, rows.EXPORT_AGAIN, table.lines[-1])


def _levels(
    source: Source, total: str, name: str, unit: str, values: Floats, line: int
) -> tuple[Floats, str]:
    """The total's name tells what the components hold too."""
    quantity, scale = total.lower(), unit.lower()
    if "rcs" in quantity or not name.lower().startswith("abs"):
        cause = f"{name} [{unit}] is no level of an antenna pattern"
        raise source.error(cause, "Export the gain, the directivity or the field", line)
    is_gain = bool(re.search("dir|gain|grlz|rlzd", quantity))
    source.note(f"Read the column {name} [{unit}].")
    if "db" in scale:
        return values, "dBi" if is_gain or scale == "dbi" else "dB"
    if values.min() < 0:
        raise source.error(
            f"{name} is linear but has negative values", "Correct its unit in the header", line
        )
    if is_gain or re.match("w|va", scale):
        return power_db(values), "dBi" if is_gain else "dB"
    if re.fullmatch("[mu]?[va](?:/m)?", scale) or re.fullmatch(r"abs\([evh]\)", quantity):
        source.note("The file holds a linear field and no gain: the levels are 20·log10 of it.")
        return 2 * power_db(values), "dB"
    raise source.error(f"{name} [{unit}] may be a field or a power", "Export it in dB", line)
