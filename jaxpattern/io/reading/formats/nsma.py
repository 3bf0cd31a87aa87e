"""NSMA WG16.99.050 and TIA-804: tagged records, with cuts for each frequency and polarisation."""

import re
from dataclasses import dataclass

import numpy as np

from jaxpattern.io.cut import DBD_TO_DBI, MAX_DB, Floats
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.contents import Contents, Entry
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options, find_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface

NAME = "NSMA"
SIGNATURE = r'^(?:revnum|patcut|gunits|nupoin)(?::|"?[,;\t])'

_RECORD = re.compile(r'"?([a-z][a-z0-9]{4,6})[:,;\t" ]*([^!]*)', re.IGNORECASE)
_PLANES = {"H": "azimuth", "AZ": "azimuth", "V": "elevation", "EL": "elevation"}

_Records = dict[str, tuple[int, str]]


@dataclass
class _Block:
    """The rows after a PATCUT, with the records that are in force there."""

    records: _Records
    first: int
    stop: int

    def text(self, tag: str) -> str:
        return self.records.get(tag, (0, ""))[1].upper()

    @property
    def line(self) -> int:
        return self.records["PATCUT"][0]


def read(source: Source, options: Options) -> Contents:
    blocks = _find_blocks(source)
    source.title = blocks[0].records.get("MODNUM", (0, ""))[1]
    frequencies = [find_frequency(block.text("PATFRE")) for block in blocks]
    blocks = [blocks[index] for index in choose_frequency(source, options, frequencies)]
    if options.plane in _PLANES.values():
        # A polarisation may have been measured in one plane only.
        blocks = [block for block in blocks if _PLANES.get(block.text("PATCUT")) == options.plane] or blocks
    names = list(dict.fromkeys(block.text("POLARI") for block in blocks))
    co_polar = next((index for index, name in enumerate(names) if len(set(name.split("/"))) == 1), 0)
    name = names[choose_part(source, options, "polarisation", names, co_polar)]
    blocks = [block for block in blocks if block.text("POLARI") == name]

    tables = [_read_table(source, block) for block in blocks]
    levels, unit = _to_gain(source, options, blocks[0], [table.values[:, 1] for table in tables])
    planes = [_PLANES.get(block.text("PATCUT")) for block in blocks]
    if any(planes):
        if others := [block.line for block, plane in zip(blocks, planes, strict=True) if not plane]:
            source.note_dropped(others, "a cut that is neither horizontal nor vertical, with its rows")
        return [
            Entry.of(rows.make_cut(source, block.line, table, table.values[:, 0], level, plane, unit))
            for block, table, level, plane in zip(blocks, tables, levels, planes, strict=True)
            if plane
        ]
    lines, theta = np.concatenate([t.lines for t in tables]), np.concatenate([t.values[:, 0] for t in tables])
    phi = np.repeat([_phi(source, block) for block in blocks], [table.lines.size for table in tables])
    rows.check_angles(source, lines, theta, phi)
    gain = rows.floored(source, lines, np.concatenate(levels))
    return Surface.of(THETA_PHI, theta, phi, gain, unit, boresight=options.boresight)


def _find_blocks(source: Source) -> list[_Block]:
    records: _Records = {}
    blocks: list[_Block] = []
    for line, text, stop in rows.sections(source):
        record = _RECORD.match(text[:200])
        tag = record[1].upper() if record else ""
        if tag == "PATCUT":
            records = {key: item for key, item in records.items() if key not in ("NUPOIN", "FSTLST")}
        if record:
            records[tag] = (line, record[2].strip(' \t,;"'))
        if tag == "ENDFIL":
            break
        if "PATCUT" in records and any(rows.fields(row) for _, row in source.lines(line + 1, stop)):
            if blocks and blocks[-1].line == records["PATCUT"][0] and tag not in ("NUPOIN", "FSTLST"):
                raise source.error(f"{text[:40]!r} is not a row of angle and level", "Correct it", line)
            blocks.append(_Block(dict(records), line + 1, stop))
    if not blocks or records["PATCUT"][0] > blocks[-1].line:
        line = records.get("PATCUT", (source.end - 1, ""))[0]
        raise source.error("the file ends before the rows of a PATCUT", rows.EXPORT_AGAIN, line)
    if "ENDFIL" not in records:
        _read_table(source, blocks[-1])
        source.warn("the file has no ENDFIL record, so it may be cut short.")
    return blocks


def _read_table(source: Source, block: _Block) -> rows.Rows:
    # A third column is the phase.
    first = next(row for _, text in source.lines(block.first, block.stop) if (row := rows.fields(text)))
    table = rows.read_rows(
        source, block.first, block.stop, 3 if len(first) == 3 and "." in first[0] + first[1] else 2
    )
    if "NUPOIN" in block.records:
        line, text = block.records["NUPOIN"]
        promised, found = rows.value(text), table.lines.size
        if promised != found:
            # Real files miscount, which does no harm if the rows span the angles that they should.
            angles = table.values[:, 0]
            spans = [rows.value(end) for end in rows.fields(block.text("FSTLST"))] == [angles[0], angles[-1]]
            circle = np.ptp(angles) + 1.5 * np.abs(np.diff(angles)).max(initial=0) >= 360
            if promised is None or not (promised <= 10 * found and (spans or circle)):
                rows.check_count(source, rows.count(source, text, line), found, line)
            source.warn(f"line {line} promises {text} rows but {found} follow: read those.")
    return table


def _phi(source: Source, block: _Block) -> float:
    phi = rows.value(block.text("PATCUT"))
    if phi is None or not abs(phi) <= 360:
        raise source.error(
            f"PATCUT {block.text('PATCUT')!r} is not known", "Use H, V, AZ, EL or a φ", block.line
        )
    return phi


def _stated_gain(text: str) -> float | None:
    """The gain, without a tolerance after it."""
    return rows.value(re.sub(rf"(?<=\d){rows.TOLERANCE}(?:,\d+\.\d+)?$", "", text))


def _to_gain(
    source: Source, options: Options, block: _Block, tables: list[Floats]
) -> tuple[list[Floats], str]:
    """The levels in dBi, or relative if the header gives no gain."""
    line = block.records.get("GUNITS", (block.line, ""))[0]
    header_unit, _, unit = block.text("GUNITS").replace(" ", "").partition("/")
    if not header_unit:
        source.warn("the file has no GUNITS record: assumed a gain in dBi and levels relative to it.")
    header_unit, unit = header_unit or "DBI", unit or "DBR"
    if header_unit not in ("DBI", "DBD") or unit not in ("DBR", "DBI", "DBD", "LIN"):
        cause = f"GUNITS {block.text('GUNITS')!r} is not known"
        raise source.error(cause, "Use DBI or DBD, a slash, and DBR, DBI, DBD or LIN", line)
    gains = (_stated_gain(block.text(tag)) for tag in ("MDGAIN", "LWGAIN", "HGGAIN"))
    stated = next((gain for gain in gains if gain is not None and abs(gain) < 100), None)
    gain = (stated or 0) + DBD_TO_DBI * (stated is not None and header_unit == "DBD")
    peak = max(table[table <= MAX_DB].max(initial=-np.inf) for table in tables)

    if unit == "LIN":
        tables = [2 * power_db(np.abs(table)) for table in tables]
    elif options.unit == "attenuation":
        source.heeded.add("unit")
        tables, unit = [-table for table in tables], "DBR"
    elif unit == "DBR" and peak > 0.5:
        if options.unit == "db" or (stated is not None and abs(peak - gain) <= 0.5):
            source.heeded.add("unit")
            unit = "DBI"
        elif stated is not None and abs(peak - stated) <= 0.5:
            unit = header_unit
        else:
            raise source.error(
                f"the levels are declared relative (DBR) but reach +{peak:g}",
                'Set unit= (--unit) to "db" if they are dBi, or to "attenuation"',
                line,
            )
        source.warn(
            f"the levels are declared relative (DBR) but reach +{peak:g}: read them as dB{unit[2].lower()}."
        )
    if unit in ("DBI", "DBD"):
        return [table + DBD_TO_DBI * (unit == "DBD") for table in tables], "dBi"
    if stated is None:
        source.note("The file states no gain, so the levels are relative to the peak.")
        return tables, "dB"
    source.note(f"Added the header's gain, {gain:g} dBi, to the relative levels.")
    return [table + gain for table in tables], "dBi"
