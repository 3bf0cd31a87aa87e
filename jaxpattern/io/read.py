"""The entry points for reading a cut or a raster."""

import os
from dataclasses import dataclass, replace

from jaxpattern.io.contents import Contents, Entry, choose_cut
from jaxpattern.io.cut import PLANES, Cut, Raster
from jaxpattern.io.formats import detect
from jaxpattern.io.loading import load
from jaxpattern.io.options import Columns, Options
from jaxpattern.io.source import Source
from jaxpattern.io.surface import THETA_PHI, Surface
from jaxpattern.io.table.captions import named_sheet


@dataclass(frozen=True)
class PatternFile:
    """An open file, with one frequency chosen."""

    source: Source
    options: Options
    format: str
    contents: Contents

    def cut(self) -> Cut:
        return self.finish(choose_cut(self.source, self.contents, self.options))

    def finish(self, cut: Cut) -> Cut:
        """One of this file's cuts in one-way dB, with the notes so far."""
        if self.options.two_way and not isinstance(self.contents, Surface):
            cut = replace(cut, gain_db=cut.gain_db / 2, unit="dB")
        return replace(cut, notes=self.notes(), frequency_mhz=self.source.frequency)

    def notes(self) -> tuple[str, ...]:
        """The notes so far, warnings first, after a check that no option was given in vain."""
        source, options = self.source, self.options
        if options.select is not None and "select" not in source.heeded and str(options.select) != "1":
            cause = f"there is nothing for select={options.select!r} to choose among"
            raise source.error(cause, "Leave out select= (--select)")
        if options.frequency is not None and "frequency" not in source.heeded:
            source.note("The file states no frequency, so frequency= (--frequency) chose nothing.")
        for name in ("unit", "angle_unit", "columns", "boresight"):
            if getattr(options, name) is not None and name not in source.heeded:
                source.warn(
                    f"{name}= (--{name.replace('_', '-')}) does not apply to this file, and was ignored."
                )
        return tuple(sorted(source.notes, key=lambda note: not note.startswith("WARNING")))


def open_pattern(path: str | os.PathLike[str], options: Options, *, whole: bool = False) -> PatternFile:
    """Detect and parse a file. `whole` prefers the total of the polarisations to the first of them."""
    source = _load_sheet(path, options)
    source.prefers_total = whole
    name, reader = detect(source)
    contents = reader(source, options)
    if whole and options.plane is None and options.sheet is None and not isinstance(contents, Surface):
        contents += _other_plane(source, options, contents)
    if isinstance(contents, Surface) and contents.kind == THETA_PHI:
        source.heeded.add("boresight")
    if options.two_way:
        source.note("Halved the two-way dB to one-way.")
        if isinstance(contents, Surface):
            contents = replace(contents, gain_db=contents.gain_db / 2, unit="dB")
    return PatternFile(source, options, name, contents)


def _load_sheet(path: str | os.PathLike[str], options: Options) -> Source:
    """The file; of a workbook, the sheet that is named for the plane and frequency that are asked for."""
    source = load(path, options.sheet)
    if options.sheet is None and (sheet := named_sheet(source.sheets, options)) not in (None, source.sheet):
        source = load(path, sheet)
        source.note(f"Read sheet {sheet!r}, as its name says.")
    return source


def _other_plane(source: Source, options: Options, entries: list[Entry]) -> list[Entry]:
    """The cuts on the sheet for the principal plane that an antenna still lacks."""
    lacking = [plane for plane in PLANES if not any(entry.lies_in(plane) for entry in entries)]
    sheet = named_sheet(source.sheets, replace(options, plane=lacking[0])) if len(lacking) == 1 else None
    if sheet in (None, source.sheet):
        return []
    other = load(source.name, sheet)
    other.notes = source.notes
    source.note(f"Read the {lacking[0]} cut from sheet {sheet!r}.")
    contents = detect(other)[1](other, options)
    return [] if isinstance(contents, Surface) else contents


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
    """Read one cut from a table or an MSI, NSMA, Radio Mobile, GRASP, CST, HFSS, FEKO or STK file.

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
            each a header name or a 0-based index.
        plane: "azimuth", "elevation", a φ in degrees, or a cone such as "theta=60" or "elevation=5".
        frequency: In MHz, or with a unit as in "2.8 GHz".
        select: A polarisation, beam or block, by its label or its number from 1.
        sheet: A workbook's sheet, by its name or its number from 1.
        boresight: The axis that a pattern over θ and φ looks along: "z", "x", "y", "-z", "-x" or "-y".

    Raises:
        PatternFileError: The file cannot be read, is no pattern, or leaves a doubt that an option settles.
        ValueError: An option has a value that is not listed above.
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
    """Read every sample of a file over two angles, as azimuth and elevation. The options are `read_cut`'s.

    Raises:
        PatternFileError: As `read_cut` does, and if the file holds only cuts.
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
