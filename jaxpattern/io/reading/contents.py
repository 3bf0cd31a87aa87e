"""What a reader finds at one frequency: some cuts, or a surface to take them from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from jaxpattern.io.cut import PLANES, Cut
from jaxpattern.io.reading.choices import choose_part, listed
from jaxpattern.io.reading.options import Options, Plane
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.slicing import slice_surface
from jaxpattern.io.reading.surfaces.surface import Surface


@dataclass(frozen=True)
class Entry:
    """A cut that is read only on demand, so that a fault in one does not spoil the others."""

    name: str
    plane: str | None
    read: Callable[[], Cut]
    phi: float | None = None
    is_round: bool = False  # the same at every φ

    @property
    def place(self) -> Plane | None:
        return self.plane if self.phi is None else self.phi

    def lies_in(self, plane: Plane | None) -> bool:
        if isinstance(plane, float):
            return self.is_round or plane == self.phi
        return plane == (self.place if plane is None else self.plane)

    @classmethod
    def of(cls, cut: Cut, name: str | None = None) -> "Entry":
        return cls(name or f"the {cut.plane} cut", cut.plane, lambda: cut)


Contents = list[Entry] | Surface


def choose_cut(source: Source, contents: Contents, options: Options) -> Cut:
    """The cut that the options ask for, or else the first."""
    if isinstance(contents, Surface):
        return slice_surface(source, contents, options.plane)
    entries, plane = contents, options.plane
    if plane is not None and "plane" not in source.heeded:
        entries = [entry for entry in contents if entry.lies_in(plane)]
        if not entries and len(contents) == 1 and contents[0].plane is None and plane in PLANES:
            source.note(f"The file does not name its plane: took it to be {plane}, as asked.")
            return replace(contents[0].read(), plane=str(plane))
        if not entries:
            raise _absent(source, contents, plane)
    if options.select is not None and "select" not in source.heeded:
        return entries[choose_part(source, options, "cut", [entry.name for entry in entries])].read()
    first, *rest = entries
    if rest:
        option = "select= (--select)"
        if any(entry.place not in (None, first.place) for entry in rest):
            option = "plane= (--plane)"
        elif first.name.startswith("column"):
            option = "columns= (--columns)"
        source.note(f"Read {first.name}. The file also holds {_names(rest)}: choose with {option}.")
    return first.read()


def principal_cuts(source: Source, entries: list[Entry], options: Options) -> list[Cut]:
    """The azimuth and elevation cuts if there are both and no plane is asked for, or else one cut."""
    firsts = [next((entry for entry in entries if entry.plane == plane), None) for plane in PLANES]
    if options.plane is None and all(firsts):
        if rest := [entry for entry in entries if entry not in firsts]:
            source.note(f"Took the first cut in each plane, and left out {_names(rest)}.")
        return [entry.read() for entry in firsts if entry]
    return [choose_cut(source, entries, options)]


def _absent(source: Source, entries: list[Entry], plane: Plane) -> Exception:
    places = dict.fromkeys(entry.place for entry in entries if entry.place is not None)
    remedy = (
        f"Give plane= (--plane) {' or '.join(map(str, places))}" if places else "Leave out plane= (--plane)"
    )
    if len(entries) > max(len(places), 1):
        remedy += ", and choose with columns= (--columns) or select= (--select)"
    wanted = f"{plane} cut" if plane in PLANES else "cut at such an angle"
    return source.error(f"the file names no {wanted}: it holds {_names(entries)}", remedy)


def _names(entries: list[Entry]) -> str:
    return listed([entry.name for entry in entries])
