"""The entry points for reading a cut or a raster."""

import os

from jaxpattern.io.cut import Cut, Raster
from jaxpattern.io.reading.options import Columns, Options
from jaxpattern.io.reading.pattern_file import open_pattern
from jaxpattern.io.reading.surfaces.surface import Surface


def read_cut(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    angle_unit: str | None = None,
    two_way: bool = False,
    columns: Columns | None = None,
    plane: str | float | None = None,
    frequency: float | str | None = None,
    select: str | int | None = None,
    sheet: str | int | None = None,
    boresight: str | None = None,
) -> Cut:
    """Read one cut from a table, an array file or an antenna tool's file.

    Array files are HDF5, NetCDF, MATLAB and NumPy ones. The tools' formats are MSI, NSMA, Radio Mobile,
    SPLAT!, GRASP, CST, HFSS, FEKO and STK.

    The format, encoding, columns and units are found from the content. Where the file holds several cuts
    and none is chosen, the first is read. The result's `notes` name the rest, and report each dropped row
    and each assumption.

    Args:
        path: The file.
        unit: What the levels are: "db" (gain, with any offset), "power" or "field" (linear), or
            "attenuation" (dB below the peak). Overrides the header.
        angle_unit: "deg" or "rad". Overrides the header.
        two_way: The levels are two-way, as from a radar on a target: halve the dB.
        columns: The angle and level columns, or the azimuth, elevation and level columns of a raster,
            each a header name or a 0-based index. In an array file, each is a variable's path, with an
            index if it has other axes: "RX/gain[0,:]".
        plane: "azimuth", "elevation", a φ in degrees, or a cone such as "theta=60" or "elevation=5".
        frequency: The frequency to read, if the file has several: in MHz, or with a unit as in "2.8 GHz".
        select: A polarisation, beam, block or group, by its label or its number from 1.
        sheet: A workbook's sheet, by its name or its number from 1.
        boresight: The axis that a pattern over θ and φ looks along: "z", "x", "y", "-z", "-x" or "-y".

    Returns:
        A `Cut`, with angles in degrees and one-way levels in dB.

    Raises:
        PatternFileError: The file cannot be read, is no pattern, or leaves a doubt that an option settles.
        ValueError: An option has a value that is not listed above.

    Example:
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> cut.plane, cut.unit, cut.angles.size
        ('azimuth', 'dBi', 601)
    """
    options = Options(unit, angle_unit, two_way, columns, plane, frequency, select, sheet, boresight)
    return open_pattern(path, options).cut()


def read_raster(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    angle_unit: str | None = None,
    two_way: bool = False,
    columns: Columns | None = None,
    frequency: float | str | None = None,
    select: str | int | None = None,
    sheet: str | int | None = None,
    boresight: str | None = None,
) -> Raster:
    """Read a raster, which is a pattern sampled over two angles, from any kind of file that `read_cut` takes.

    Angles such as θ and φ become azimuth and elevation. The result's `notes` report each dropped row and each
    assumption.

    Args:
        path: The file.
        unit: What the levels are: "db" (gain, with any offset), "power" or "field" (linear), or
            "attenuation" (dB below the peak). Overrides the header.
        angle_unit: "deg" or "rad". Overrides the header.
        two_way: The levels are two-way, as from a radar on a target: halve the dB.
        columns: The azimuth, elevation and level columns, each a header name, a 0-based index or, in an array
            file, a variable's path.
        frequency: The frequency to read, if the file has several: in MHz, or with a unit as in "2.8 GHz".
        select: A polarisation, beam, block or group, by its label or its number from 1.
        sheet: A workbook's sheet, by its name or its number from 1.
        boresight: The axis that a pattern over θ and φ looks along: "z", "x", "y", "-z", "-x" or "-y".

    Returns:
        A `Raster` of every sample, with angles in degrees and one-way levels in dB.

    Raises:
        PatternFileError: As `read_cut` does, and if the file holds only cuts.

    Example:
        >>> import jaxpattern as jp
        >>> from pathlib import Path
        >>> rows = [f"{az},{el},{-3 * (az**2 + el**2)}" for az in range(-3, 4) for el in range(-2, 3)]
        >>> _ = Path("scan.csv").write_text("\\n".join(["azimuth_deg,elevation_deg,gain_db", *rows]))
        >>> jp.read_raster("scan.csv").gain_db.shape
        (35,)
    """
    options = Options(unit, angle_unit, two_way, columns, None, frequency, select, sheet, boresight)
    file = open_pattern(path, options, whole=True)
    surface = file.contents
    if not isinstance(surface, Surface) or not surface.is_solid:
        raise file.source.error(
            "the file holds cuts, and no raster over two angles",
            "Read it as a cut, or give columns= (--columns) the azimuth, the elevation and the level",
        )
    surface.note_frame(file.source)
    azimuth, elevation = surface.to_antenna(surface.theta, surface.phi)
    return Raster(
        azimuth, elevation, surface.gain_db, file.notes(), surface.unit, file.source.frequency, surface.lines
    )
