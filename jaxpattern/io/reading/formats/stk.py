"""STK external antenna patterns: a grid, one side of a symmetric beam, or elevation and azimuth cuts."""

from dataclasses import replace

import numpy as np

from jaxpattern.io.cut import MAX_DB, MIN_POINTS, Cut, Floats, wrap
from jaxpattern.io.reading.choices import choose_part
from jaxpattern.io.reading.contents import Contents, Entry
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.projected import ProjectedGrid, are_directions, elevation_of
from jaxpattern.io.reading.surfaces.surface import AZ_EL, STK_FRAME, THETA_PHI, Surface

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
_FIRST_RELEASE_KEYWORDS = ["stk.v.11.0", "azelpattern", "angleunits", "numberofpoints", "patterndata"]
_FIRST_RELEASE_ROW = "{:.10g} {:.10g} {:.4f}"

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
    grid, column = _GRIDS[kind]
    tilt, turn = columns[column], columns[1 - column]
    gain = rows.floored(source, table.lines, gain)
    if grid == THETA_PHI:
        frame = STK_FRAME if options.boresight in (None, "z") else options.boresight
        return Surface.of(THETA_PHI, tilt, turn, gain, "dBi", boresight=frame)
    if _is_from_first_release(source, keywords, table):
        source.warn(
            "the file is laid out as jaxpattern 0.1.0 wrote it, so its angles were read as a spherical "
            "azimuth and elevation. STK reads them as projections: convert the file again for use there."
        )
        return Surface.of(AZ_EL, tilt, turn, gain, "dBi", conical=True)
    return _projected(source, turn, tilt, gain, conical=kind == "azelpattern")


def _projected(source: Source, azimuth: Floats, slope: Floats, gain: Floats, conical: bool) -> Surface:
    # Both ends of a full turn are one meridian.
    azimuth, slope = np.where(np.abs(wrap(azimuth)) == 180, -180, wrap(azimuth)), wrap(slope)
    real = are_directions(azimuth, slope)
    if real.sum() < MIN_POINTS:
        raise source.error(
            "the angles name no directions in STK's rectangular system", "Export a ThetaPhiPattern"
        )
    source.note("Took the azimuth and elevation as STK's projection angles, and made them spherical.")
    if np.abs(azimuth).max() > 90 >= np.abs(slope).max() or np.abs(slope).max() > 90 >= np.abs(azimuth).max():
        source.warn(
            "only one of the angles passes ±90°, and STK needs both for a direction behind the antenna: left "
            "those rows out. If the angles are spherical, save the rows as a table of azimuth and elevation."
        )
    elif not real.all():
        source.note(f"Left out {np.count_nonzero(~real)} rows whose angles name no one direction.", "dropped")
    is_matrix = np.unique(azimuth).size * np.unique(slope).size <= 4 * gain.size
    grid = ProjectedGrid(azimuth[real], slope[real], gain[real])
    elevation = elevation_of(grid.azimuth, grid.slope)
    surface = Surface.of(AZ_EL, elevation, grid.azimuth, grid.gain_db, "dBi", conical=conical)
    return replace(surface, projected=grid if is_matrix else None)


def _is_from_first_release(source: Source, keywords: list[_Keyword], table: rows.Rows) -> bool:
    """Version 0.1.0 wrote spherical angles and no signature, so its exact layout has to tell its files."""
    if [word for word, *_ in keywords] != _FIRST_RELEASE_KEYWORDS or keywords[2][1] != "degrees":
        return False
    azimuths, elevations = (np.unique(column) for column in table.values.T[:2])
    for axis, end in ((azimuths, 180), (elevations, 90)):
        if axis.size < 3 or axis[0] != -axis[-1] or not 0 <= end - axis[-1] < axis[1] - axis[0]:
            return False
    first_row = [field.replace(",", ".") for field in rows.fields(source.line(table.lines[0]))]
    is_in_order = np.array_equal(table.values[:, 1], np.tile(elevations, azimuths.size))
    return is_in_order and first_row == _FIRST_RELEASE_ROW.format(*table.values[0]).split()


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


def _with_no_gain(gain: Floats) -> Floats:
    """STK's own samples write −9999.99 where there is no gain, so such a row is not a missing one."""
    return np.where(gain < -MAX_DB, -np.inf, gain)


def _mirrored(source: Source, line: int, table: rows.Rows, angles: Floats, gain: Floats) -> Cut:
    side = rows.make_cut(source, line, table, angles, _with_no_gain(gain), None, "dBi")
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
        angles, gain = table.values[:, 0], _with_no_gain(table.values[:, 1])
        angles = np.round(angles * scale, 6) if scale > 1 else angles
        entries.append(Entry.of(rows.make_cut(source, line, table, angles, gain, _TABLES[word], "dBi")))
    return entries
