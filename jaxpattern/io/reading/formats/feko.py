"""FEKO far fields: a block of named columns for each frequency and request."""

import re
from dataclasses import dataclass

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.formats.named_columns import find_level
from jaxpattern.io.reading.options import Options, find_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface

NAME = "FEKO"
SIGNATURE = r"^## ?file type:|^# ?no\. of theta samples:"

_FIELDS = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


@dataclass(frozen=True)
class _Block:
    keys: dict[str, tuple[int, str]]
    names: list[str]
    line: int
    stop: int

    def text(self, key: str) -> str:
        return self.keys.get(key, (0, ""))[1]


def read(source: Source, options: Options) -> Surface:
    blocks = _find_blocks(source)
    for block in blocks:
        if (promised := _promised(source, block)) and promised > block.stop - block.line - 1:
            rows.check_count(source, promised, block.stop - block.line - 1, block.line)
    source.title = blocks[0].text("source")
    frequencies = [find_frequency(block.text("frequency"), "hz") for block in blocks]
    blocks = [blocks[index] for index in choose_frequency(source, options, frequencies)]
    names = [f"{block.text('configuration name')} {block.text('request name')}".strip() for block in blocks]
    if len(set(names)) < len(names):
        names = [str(n + 1) for n in range(len(names))]
    elif len({block.text("request name") for block in blocks}) == len(blocks):
        names = [block.text("request name") for block in blocks]
    block = blocks[choose_part(source, options, "request", names)]

    columns = [name.lower().replace(" ", "").rstrip("'") for name in block.names]
    if columns[:2] != ["theta", "phi"] or any(name.startswith("rcs") for name in columns):
        cause = f"the block holds {', '.join(block.names[:12])}, which is no antenna pattern over θ and φ"
        raise source.error(cause, "Export a far field in spherical coordinates", block.line)
    table = rows.read_rows(source, block.line + 1, block.stop, len(columns))
    rows.check_count(
        source, _promised(source, block) or max(table.lines.size, 1), table.lines.size, block.line
    )
    theta, phi = table.values[:, :2].T
    rows.check_angles(source, table.lines, theta, phi)
    levels, unit = _levels(source, options, block, columns, table.values)
    gain = rows.floored(source, table.lines, levels)
    return Surface.of(THETA_PHI, theta, phi, gain, unit, boresight=options.boresight)


def _find_blocks(source: Source) -> list[_Block]:
    worded = [(line, text) for line, text in source.worded_lines() if text.startswith("#")]
    keys: dict[str, tuple[int, str]] = {}
    blocks, names = [], None
    for (line, text), (stop, _) in zip(worded, [*worded[1:], (source.end, "")], strict=False):
        if quoted := re.findall(r'"([^"]*)"', text) if re.match(r'#\s*"', text) else None:
            names = names or quoted  # A second header line holds units.
            if stop > line + 1 or stop == source.end:
                blocks.append(_Block(dict(keys), names, line, stop))
                names = None
        elif key := re.fullmatch(r"#+([^:]{1,60}):(.*)", text):
            keys[key[1].strip().lower()] = (line, key[2].strip())
    line, kind = keys.get("file type", (0, "far field"))
    if "far" not in kind.lower():
        raise source.error(f"the file's type is {kind[:40]!r}, not a far field", "Export an .ffe file", line)
    if not blocks or (
        blocks[-1].stop < source.end and "frequency" in keys and keys["frequency"][0] > blocks[-1].line
    ):
        raise source.error("the file ends before a block's column names", rows.EXPORT_AGAIN, source.end - 1)
    return blocks


def _promised(source: Source, block: _Block) -> int:
    """The number of rows, or 0 if the header does not give it."""
    counts = [block.keys.get(f"no. of {angle} samples") for angle in ("theta", "phi")]
    theta, phi = (rows.count(source, count[1], count[0]) if count else 0 for count in counts)
    return theta * phi


def _levels(
    source: Source, options: Options, block: _Block, columns: list[str], values: Floats
) -> tuple[Floats, str]:
    totals = (index for index, name in enumerate(columns) if name.endswith("(total)"))
    index = find_level(source, options, block.names, block.line) if options.columns else next(totals, None)
    if index is not None:
        if not re.search("gain|directivity", columns[index]):
            cause = f"{block.names[index]!r} is neither a gain nor a directivity"
            raise source.error(cause, "Choose one with columns= (--columns)", block.line)
        source.note(f"Read the column {block.names[index]}.")
        return values[:, index], "dBi"
    if not all(name in columns for name in _FIELDS):
        raise source.error("the block holds neither a total nor fields", "Export the total gain", block.line)
    source.note("The file holds fields and no gain: the levels are dB of |Eθ|² + |Eφ|², with an offset.")
    return power_db((values[:, [columns.index(name) for name in _FIELDS]] ** 2).sum(axis=1)), "dB"
