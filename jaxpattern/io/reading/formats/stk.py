"""STK external antenna patterns: a grid, one side of a symmetric beam, or elevation and azimuth cuts."""

import numpy as np

from jaxpattern.io.cut import Cut, Floats
from jaxpattern.io.reading.choices import choose_part
from jaxpattern.io.reading.contents import Contents, Entry
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import AZ_EL, THETA_PHI, Surface

NAME = "STK"
SIGNATURE = r"^(?:stk\.v\.\d|patterndata$|elevationazimuthcuts)"

# The kind of grid, and the column of the angle from the pole or the equator.
_GRIDS = {
    "thetaphipattern": (THETA_PHI, 0),
    "phithetapattern": (THETA_PHI, 1),
    "elazpattern": (AZ_EL, 0),
    "azelpattern": (AZ_EL, 1),
}
_TABLES = {"numberofelevationdata": "elevation", "numberofazimuthdata": "azimuth"}

_Keyword = tuple[str, str, int, int]  # the word, its value, its line and the next keyword's


def read(source: Source, options: Options) -> Contents:
    keywords = [
        (words[0], " ".join(words[1:]), line, stop)
        for line, text, stop in rows.sections(source)
        if (words := rows.fields(text.lower()))
    ]
    found = {keyword[0]: keyword for keyword in keywords}
    _, angle_unit, line, _ = found.get("angleunits", ("", "degrees", 0, 0))
    if not angle_unit.startswith(("deg", "rad")):
        raise source.error(f"AngleUnits {angle_unit[:40]!r} is not known", "Use Degrees or Radians", line)
    scale = 180 / np.pi if angle_unit.startswith("rad") else 1.0
    if "elevationazimuthcuts" in found:
        return _read_cuts(source, options, keywords, scale)

    kind = next((word for word in found if word in (*_GRIDS, "symmetricpattern")), None)
    if kind is None or "patterndata" not in found:
        raise source.error(
            "this STK file lacks PatternData or a known type of antenna pattern",
            "Use PhiThetaPattern, ThetaPhiPattern, AzElPattern, ElAzPattern or SymmetricPattern",
            keywords[min(1, len(keywords) - 1)][2] if keywords else 1,
        )
    angles = 2 if kind in _GRIDS else 1
    table, gain = _read_points(source, found, angles)
    columns = np.round(table.values[:, :angles] * scale, 6 if scale > 1 else 12).T
    if kind not in _GRIDS:
        cut = _mirrored(source, found["patterndata"][2], table, columns[0], gain)
        return [Entry("the symmetric cut", None, lambda: cut, is_round=True)]
    rows.check_angles(source, table.lines, *columns)
    grid, tilt = _GRIDS[kind]
    gain = rows.floored(source, table.lines, gain)
    conical, boresight = kind == "azelpattern", options.boresight or "z"
    return Surface.of(
        grid, columns[tilt], columns[1 - tilt], gain, "dBi", conical=conical, boresight=boresight
    )


def _read_points(source: Source, found: dict[str, _Keyword], angles: int) -> tuple[rows.Rows, Floats]:
    _, _, line, stop = found["patterndata"]
    counted = found.get("numberofpoints")
    promised = rows.count(source, counted[1], counted[2]) if counted else None
    if not source.line(stop).strip().lower().startswith("end"):
        stop = source.end
    width = angles + 1
    if polarised := "ieee1979" in found:
        first = next((row for _, text in source.lines(line + 1, stop) if (row := rows.fields(text))), [])
        width = max(len(first), angles + 2)
    table = rows.read_rows(source, line + 1, stop, width)
    rows.check_count(
        source, promised or max(table.lines.size, 1), table.lines.size, counted[2] if counted else line
    )
    gain = table.values[:, angles]
    if polarised:
        source.note("Summed the right-hand and left-hand gains of the IEEE1979 columns.")
        per_db = np.log(10) / 10
        gain = np.logaddexp(gain * per_db, table.values[:, angles + 1] * per_db) / per_db
    return table, gain


def _mirrored(source: Source, line: int, table: rows.Rows, angles: Floats, gain: Floats) -> Cut:
    side = rows.make_cut(source, line, table, angles, gain, None, "dBi")
    if side.angles[0] < 0:
        return side
    source.note("Mirrored the symmetric pattern onto negative angles.")
    away = side.angles > 0
    angles = np.concatenate([-side.angles[away][::-1], side.angles])
    return Cut(angles, np.concatenate([side.gain_db[away][::-1], side.gain_db]), unit="dBi")


def _read_cuts(source: Source, options: Options, keywords: list[_Keyword], scale: float) -> list[Entry]:
    beams: list[list[_Keyword]] = [[]]
    for keyword in keywords:
        if keyword[0] in _TABLES:
            if any(keyword[0] == other[0] for other in beams[-1]):
                beams.append([])
            beams[-1].append(keyword)
        elif keyword[0] == "beam" and beams[-1]:
            beams.append([])
    wants_azimuth = sum(value.startswith("userazimuth") for _, value, _, _ in keywords)
    if not beams[-1] or wants_azimuth > sum(keyword[0] == "numberofazimuthdata" for keyword in keywords):
        raise source.error("the file ends before a beam's table", rows.EXPORT_AGAIN, source.end - 1)
    entries: list[Entry] = []
    for word, count, line, stop in beams[
        choose_part(source, options, "beam", [str(n + 1) for n in range(len(beams))])
    ]:
        promised = rows.count(source, count, line)
        if not promised and entries:
            continue
        table = rows.read_rows(source, line + 1, stop, 2)
        rows.check_count(source, promised, table.lines.size, line)
        angles, gain = table.values.T
        angles = np.round(angles * scale, 6) if scale > 1 else angles
        entries.append(Entry.of(rows.make_cut(source, line, table, angles, gain, _TABLES[word], "dBi")))
    return entries
