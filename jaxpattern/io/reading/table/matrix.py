"""Chamber exports: one angle across and one down, in a block for each polarisation and frequency."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.options import Options, find_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import Surface
from jaxpattern.io.reading.table import headers
from jaxpattern.io.reading.table.columns import check_numbers
from jaxpattern.io.reading.table.layout import Column, Table, text_column
from jaxpattern.io.reading.table.rasters import make_surface
from jaxpattern.io.reading.table.units import warn_of_two_way
from jaxpattern.io.reading.text import cells
from jaxpattern.io.reading.text.thousands import Notation

_HEAD_LINES = 100
_MIN_ACROSS = 5
_MIN_DOWN = 3
_POLARISATION = re.compile(r"horizontal|vertical|total|theta|phi|[rl]hcp|co|cross|[hv]", re.IGNORECASE)


@dataclass
class _Block:
    line: int
    start: int  # the first column of levels
    across: Floats
    corner: list[str]
    angles: list[str]  # the cells of the angles across
    above: list[str]  # the cells of the text since the last block
    below: list[str] = field(default_factory=list)  # those of a row of units
    lines: list[int] = field(default_factory=list)
    rows: list[Floats] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)  # each row's levels, a line apiece


def is_matrix(source: Source) -> bool:
    """Whether the first table has angles for its header."""
    head = list(islice(source.lines(), _HEAD_LINES))
    separator = cells.find_separator([text for _, text in head])
    block = next(_blocks(source, iter(head), separator, []), None)
    return block is not None and len(block.rows) >= _MIN_DOWN


def read_matrix(source: Source, options: Options) -> Surface:
    source.heeded |= {"unit", "angle_unit"}
    separator = cells.find_separator([text for _, text in islice(source.lines(), _HEAD_LINES)])
    dropped: list[int] = []
    blocks = [block for block in _blocks(source, source.lines(), separator, dropped) if block.rows]
    source.note_dropped(dropped, "not a row of a matrix")
    if (
        len(blocks) > 2
        and len({len(b.rows) for b in blocks[:-1]}) == 1
        and len(blocks[-1].rows) < len(blocks[0].rows)
    ):
        source.warn(
            f"the last block ends early, on line {blocks[-1].lines[-1]}, so the file may be cut short."
        )
    if not options.two_way:
        warn_of_two_way(source, " ".join(blocks[0].above))
    block = _choose(source, options, blocks)

    down_name, across_name = _axis_names(source, block)
    if any(headers.degrees_per_unit(cell) == 1 for cell in (*block.corner, down_name, across_name)):
        down_name, across_name = f"{down_name} °", f"{across_name} °"
    units = [
        cell for cell in [*block.below[block.start :], *block.corner, *block.above] if headers.is_level(cell)
    ]
    stated = [cell for cell in units if headers.level_unit(cell)]
    values = np.array(block.rows)
    across = _named(block.start, across_name), np.tile(block.across, len(values))
    down = _named(block.start - 1, down_name), np.repeat(values[:, 0], block.across.size)
    first, second = (down, across) if headers.axis(down_name) == "azimuth" else (across, down)
    text = "".join(block.texts)
    level = text_column(block.start, (stated or units or [""])[0], text, values[:, 1:].ravel())
    lines = np.repeat(block.lines, block.across.size)
    notation = Notation.of([text, "\n".join(block.angles)], separator, bool(source.sheets))
    check_numbers(source, Table([level], lines, separator, [], [], notation), level)
    return make_surface(source, options, lines, first, second, (level, level.values))


def _named(index: int, name: str) -> Column:
    return Column(index, name, "", np.empty(0))


def _blocks(
    source: Source, lines: Iterator[tuple[int, str]], separator: str, dropped: list[int]
) -> Iterator[_Block]:
    block: _Block | None = None
    above: list[str] = []
    numeric_rows = 0
    for line, text in lines:
        row = cells.split(text.rstrip(f" {separator}"), separator)
        if not any(row):
            continue
        values = cells.readings(row)
        if block and _continues(block, values):
            missing = block.start + block.across.size - values.size
            if missing > 0 and line == source.end - 1:
                raise source.error("the last row of the matrix is short", "Export the file again", line)
            block.lines.append(line)
            block.texts.append("\n".join(row[block.start :]) + "\n" * (missing + 1))
            block.rows.append(np.pad(values[block.start - 1 :], (0, missing), constant_values=np.nan))
        elif found := _header(line, row, values, above, separator, first=not numeric_rows):
            if block:
                yield block
            block, above = found, []
        elif (
            block
            and block.rows
            and values.size == block.start + block.across.size
            and np.isfinite(values[-1])
        ):
            dropped.append(line)  # The row has lost its angle, and the block goes on.
        elif block and not block.rows and not block.below:
            block.below = row
        else:
            if block and block.rows:
                yield block
                block = None
            above = [*above[-50:], *filter(None, row[:50])]
            dropped.append(line)
            numeric_rows += np.isfinite(values).sum() >= _MIN_ACROSS
    if block:
        yield block


def _continues(block: _Block, values: Floats) -> bool:
    down = block.start - 1
    if not down < values.size <= block.start + block.across.size or not abs(values[down]) <= 720:
        return False
    return not np.array_equal(values[block.start :], block.across)


def _header(
    line: int, row: list[str], values: Floats, above: list[str], separator: str, first: bool
) -> _Block | None:
    """A block, if the row ends in a run of steadily changing angles."""
    words = np.flatnonzero(~np.isfinite(values))
    start = int(words[-1]) + 1 if words.size else 0
    # With no word in the corner, it holds a filler, or between spaces nothing at all.
    corners = [start] if start else [0, 1] if separator == " " else [1]
    for corner in corners:
        across = values[corner:]
        if across.size < _MIN_ACROSS or np.abs(across).max() > 360:
            continue
        steps = np.diff(across)
        if not ((steps > 0).all() or (steps < 0).all()):
            continue
        names = len(_axes_in(row[:corner]))
        even = np.allclose(steps, steps[0], rtol=0.02)
        # Traces side by side may be headed by frequencies, and a row of levels may happen to rise.
        like_angles = across.min() <= 0 or np.ptp(across) >= 90
        unnamed = first and not any(map(headers.is_angle, row[:corner]))
        blank = start and not any(row[:start])
        if names > 1 or (
            like_angles and (names or (unnamed and (blank or (even and (start or across.size >= 8)))))
        ):
            return _Block(line, 1 if separator == " " else corner, across, row[:corner], row[corner:], above)
    return None


def _choose(source: Source, options: Options, blocks: list[_Block]) -> _Block:
    frequencies, labels = [], []
    label, unit = "", "frequency"
    for block in blocks:
        text = [*block.above, *block.corner]
        unit = next((cell for cell in text if headers.is_frequency(cell)), unit)
        label = next((cell for cell in reversed(block.above) if _POLARISATION.fullmatch(cell)), label)
        bare = [cell for cell in block.corner[:-1] if cells.number(cell) is not None]
        bare += [cell for name, cell in pairwise(text) if headers.is_frequency(name) and cells.number(cell)]
        stated = (find_frequency(cell, None) for cell in reversed(text))
        frequencies.append(headers.frequency_in(unit, bare[0]) if bare else next(filter(None, stated), None))
        labels.append(label)
    indices = choose_frequency(source, options, frequencies)
    names = [labels[index] for index in indices]
    if len(set(names)) < len(names):
        names = [str(n + 1) for n in range(len(names))]
    total = next((n for n, name in enumerate(names) if name.lower() == "total" and source.prefers_total), 0)
    return blocks[indices[choose_part(source, options, "block", names, total)]]


def _axes_in(corner: list[str]) -> list[str]:
    """The names of angles in a corner such as "El\\Az"."""
    parts = (part.strip() for cell in corner for part in re.split(r"[\\/|]| vs\.? ", cell))
    return [part for part in parts if headers.axis(part)]


def _axis_names(source: Source, block: _Block) -> tuple[str, str]:
    """The names of the angles down and across."""
    corner = _axes_in(block.corner)
    below = [cell for cell in block.below[: block.start] if headers.axis(cell)]
    if corner and below:
        return below[-1], corner[-1]
    down_span, across_span = np.ptp([row[0] for row in block.rows]), np.ptp(block.across)
    down, across = (corner + below + ["elevation"])[0], corner[1] if len(corner) > 1 else ""
    across = across or headers.PARTNERS[str(headers.axis(down))]
    # Only the azimuth goes round the whole circle.
    turns_down = headers.axis(down) in ("azimuth", "phi")
    if (across_span > 180 >= down_span) if turns_down else (down_span > 180 >= across_span and not corner):
        down, across = across, down
    source.note(f"Took the matrix to have {across} across and {down} down.")
    return down, across
