"""TICRA GRASP cuts: blocks of complex field components along θ or φ."""

from dataclasses import dataclass

import numpy as np

from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options, find_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface

NAME = "GRASP cut"
_ROW = f"(?:{rows.line_of(*[''] * 4)}|{rows.line_of(*[''] * 6)})"
_SHORT_HEADER = ("", "", "", "", r"-?\d")
_COUNTS = f"(?:{rows.line_of(*_SHORT_HEADER)}|{rows.line_of(*_SHORT_HEADER, '[12]', '[23]')})"
SIGNATURE = rf"\A(?:.*\n){{0,5}}?{_COUNTS}{_ROW}|\Afield data in cuts"

_HEADER = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"
_POWER_AND_RATIO = 9


@dataclass(frozen=True)
class _Block:
    line: int
    frequency: float | None
    start: float
    step: float
    constant: float
    conical: bool
    lines: np.ndarray
    gain_db: np.ndarray


def read(source: Source, options: Options) -> Surface:
    sets = _split_sets(_read_blocks(source))
    sets = [sets[index] for index in choose_frequency(source, options, [s[0].frequency for s in sets])]
    # The format does not label its frequencies or beams: the same cuts just come again.
    blocks = sets[choose_part(source, options, "set of cuts", [str(n + 1) for n in range(len(sets))])]
    swept = np.concatenate([block.start + block.step * np.arange(block.lines.size) for block in blocks])
    held = np.repeat([block.constant for block in blocks], [block.lines.size for block in blocks])
    lines = np.concatenate([block.lines for block in blocks])
    rows.check_angles(source, lines, swept, held)
    gain = rows.floored(source, lines, np.concatenate([block.gain_db for block in blocks]))
    source.note("Summed the power of the field's components, and took it as dBi, as GRASP scales far fields.")
    theta, phi = (held, swept) if blocks[0].conical else (swept, held)
    return Surface.of(
        THETA_PHI, theta, phi, gain, "dBi", conical=blocks[0].conical, boresight=options.boresight
    )


def _read_blocks(source: Source) -> list[_Block]:
    blocks: list[_Block] = []
    line, title = 1, ""
    while line < source.end:
        text = source.line(line)
        values = [rows.value(field) for field in rows.fields(text)]
        numbers = [value for value in values if value is not None and abs(value) < 1e100]
        if len(numbers) == len(values) and len(values) in (5, 7):
            blocks.append(_read_block(source, line, numbers, title))
            line, title = int(blocks[-1].lines[-1]), ""
        elif len(numbers) == len(values) > 3:
            cause = f"found a row of numbers where {_HEADER} should be, so a count is wrong"
            raise source.error(cause, "Correct V_NUM, or export the file again", line)
        elif len(title) < 500:
            title += f" {text.strip()}".rstrip()
        line += 1
    if not blocks or title.lower().strip().startswith("field data"):
        raise source.error(f"the file ends where {_HEADER} should be", rows.EXPORT_AGAIN, source.end - 1)
    if title:
        source.note(f"Dropped the text after the last cut, which ends on line {blocks[-1].lines[-1]}.")
    return blocks


def _read_block(source: Source, line: int, header: list[float], title: str) -> _Block:
    start, step, size, constant, icomp, icut, ncomp = [*header, 1, 2][:7]
    if len(header) == 5:
        source.note("A header has no ICUT or NCOMP: assumed a cut in θ with two components.")
    count = rows.count(source, f"{size:.17g}", line)
    if icut not in (1, 2) or ncomp not in (2, 3) or abs(icomp) not in range(1, 10) or not count:
        raise source.error(f"this is no valid {_HEADER}", "Correct the header", line)
    if abs(icomp) in range(5, 9):
        cause = f"ICOMP {icomp:g} holds ratios of components and not fields, so it gives no level"
        raise source.error(cause, "Export the cuts with ICOMP 1, 2, 3, 4 or 9", line)
    if ncomp == 3:
        source.warn("a third component marks a near field: left it out, and the levels may not be dBi.")

    parts, stop, missing = [], line + 1, count
    while missing and stop < source.end:  # Blank lines take up room.
        parts.append(rows.read_rows(source, stop, stop + missing, 2 * int(ncomp)))
        stop, missing = stop + missing, missing - parts[-1].lines.size
    rows.check_count(source, count, count - missing, line)
    fields = np.concatenate([part.values for part in parts])[:, : 2 if abs(icomp) == _POWER_AND_RATIO else 4]
    lines = np.concatenate([part.lines for part in parts])
    gain = power_db((fields**2).sum(axis=1))
    return _Block(line, find_frequency(title, None), start, step, constant, icut == 2, lines, gain)


def _split_sets(blocks: list[_Block]) -> list[list[_Block]]:
    sets: list[list[_Block]] = []
    seen: set[float] = set()
    for block in blocks:
        first = sets[-1][0] if sets else None
        same = first and first.conical == block.conical and block.frequency in (None, first.frequency)
        if not same or block.constant in seen:
            sets.append([])
            seen.clear()
        sets[-1].append(block)
        seen.add(block.constant)
    return sets
