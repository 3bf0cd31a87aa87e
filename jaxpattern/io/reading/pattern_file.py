"""Opening a pattern file of any format, with one frequency chosen."""

import os
from dataclasses import dataclass, replace

from jaxpattern.io.cut import PLANES, Cut
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.arrays.containers import find_container
from jaxpattern.io.reading.arrays.reader import read_arrays
from jaxpattern.io.reading.contents import Contents, Entry, choose_cut
from jaxpattern.io.reading.formats.detection import detect
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface
from jaxpattern.io.reading.table.captions import named_sheet
from jaxpattern.io.reading.text.files import load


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

    def notes(self) -> tuple[Note, ...]:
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
        return tuple(sorted(source.notes, key=lambda note: not note.is_warning))


def open_pattern(path: str | os.PathLike[str], options: Options, *, whole: bool = False) -> PatternFile:
    """Detect and parse a file. `whole` prefers the total of the polarisations to the first of them."""
    container = find_container(path)
    source = Source(os.fspath(path)) if container else _load_sheet(path, options)
    source.prefers_total = whole
    if container:
        name, contents = container.name, read_arrays(source, container, options)
    else:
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
