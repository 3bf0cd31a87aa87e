"""Choosing among the frequencies and the other parts of a file, and saying what else there is."""

from collections.abc import Sequence

from jaxpattern.io.reading.options import Options, parse_frequency
from jaxpattern.io.reading.source import Source

_LISTED = 12
_FREQUENCY_TOLERANCE = 2e-3


def listed(items: Sequence[object]) -> str:
    more = len(items) - _LISTED
    return ", ".join(map(str, items[:_LISTED])) + (f" and {more} more" if more > 0 else "")


def choose_frequency(source: Source, options: Options, frequencies: Sequence[float | None]) -> list[int]:
    """The indices of the parts at the frequency asked for, or else at the first."""
    known = list(dict.fromkeys(mhz for mhz in frequencies if mhz is not None))
    if not known:
        return list(range(len(frequencies)))
    chosen = known[0] if options.frequency is None else _nearest(source, options.frequency, known)
    source.frequencies, source.frequency = known, chosen
    source.heeded.add("frequency")
    if options.frequency is None and len(known) > 1:
        source.note(
            f"Read {chosen:.10g} MHz. The file also holds {_in_mhz(known[1:])}: "
            "choose with frequency= (--frequency)."
        )
    return [index for index, mhz in enumerate(frequencies) if mhz in (chosen, None)]


def choose_part(source: Source, options: Options, kind: str, names: Sequence[str], default: int = 0) -> int:
    """The index of the part that `select` names or numbers from 1, such as a polarisation or a beam."""
    if len(names) == 1:
        return 0
    if options.select is None or "select" in source.heeded:
        rest = listed([name for index, name in enumerate(names) if index != default])
        source.note(f"Read {kind} {names[default]} and left out {rest}: choose with select= (--select).")
        return default
    source.heeded.add("select")
    key = str(options.select).strip().casefold()
    for matches in (
        [index for index, name in enumerate(names) if name.casefold() == key],
        [index for index in range(len(names)) if str(index + 1) == key],
        [index for index, name in enumerate(names) if repr(key) in name.casefold()],  # a column's name
    ):
        if matches:
            return matches[0]
    raise source.error(
        f"there is no {kind} {options.select!r}",
        f"Give select= (--select) one of {listed(names)}, or its number from 1",
    )


def _in_mhz(frequencies: list[float]) -> str:
    return f"{listed([f'{mhz:.10g}' for mhz in frequencies])} MHz"


def _nearest(source: Source, wanted: float | str, known: list[float]) -> float:
    mhz = parse_frequency(wanted)
    # A bare number in Hz or GHz is too far from any other frequency in the file to be mistaken.
    for scale in (1,) if "hz" in str(wanted).lower() else (1, 1e-6, 1e3):
        nearest = min(known, key=lambda other: abs(other - mhz * scale))
        if abs(nearest - mhz * scale) <= _FREQUENCY_TOLERANCE * nearest:
            if abs(nearest - mhz) > 1e-9 * nearest:
                source.note(f"Took frequency={wanted} to mean the file's {nearest:.10g} MHz.")
            return nearest
    raise source.error(
        f"there is no pattern at {mhz:.10g} MHz", f"Give frequency= (--frequency) one of {_in_mhz(known)}"
    )
