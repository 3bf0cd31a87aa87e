"""What a reader finds at one frequency: some cuts, or a surface to take them from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from jaxpattern.io.choices import choose_part, listed
from jaxpattern.io.cut import PLANES, Cut
from jaxpattern.io.options import Options
from jaxpattern.io.slicing import slice_surface
from jaxpattern.io.source import Source
from jaxpattern.io.surface import Surface


@dataclass(frozen=True)
class Entry:
    """A cut that is read only on demand, so that a fault in one does not spoil the others."""

    name: str
    plane: str | None
    read: Callable[[], Cut]

    @classmethod
    def of(cls, cut: Cut, name: str | None = None) -> "Entry":
        return cls(name or f"the {cut.plane} cut", cut.plane, lambda: cut)


Contents = list[Entry] | Surface


def choose_cut(source: Source, contents: Contents, options: Options) -> Cut:
    """The cut that the options ask for, or else the first."""
    if isinstance(contents, Surface):
        return slice_surface(source, contents, options.plane)
    entries, plane = contents, options.plane
    if plane is not None:
        entries = [entry for entry in contents if entry.plane == plane]
        if not entries and len(contents) == 1 and contents[0].plane is None and plane in PLANES:
            source.note(f"The file does not name its plane: took it to be {plane}, as asked.")
            return replace(contents[0].read(), plane=str(plane))
        if not entries:
            raise source.error(
                f"there is no {plane if plane in PLANES else 'such'} cut, only {_names(contents)}",
                "Leave out plane= (--plane), or choose with it, columns= (--columns) or select= (--select)",
            )
    if options.select is not None and "select" not in source.heeded:
        return entries[choose_part(source, options, "cut", [entry.name for entry in entries])].read()
    first, *rest = entries
    if rest:
        option = "select= (--select)"
        if any(entry.plane not in (None, first.plane) for entry in rest):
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


def _names(entries: list[Entry]) -> str:
    return listed([entry.name for entry in entries])
