"""HFSS far-field data: Eθ and Eφ on a grid, in a block for each frequency."""

import re
from itertools import islice

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.choices import choose_frequency
from jaxpattern.io.reading.decibels import power_db
from jaxpattern.io.reading.formats import rows
from jaxpattern.io.reading.options import Options, find_frequency
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface

NAME = "HFSS ffd"
_AXIS = rows.line_of("", "", r"\d+(?:\.0*)?")
SIGNATURE = rf"\A(?:[#!%].*\n)*+(?:{_AXIS}){{2}}(?:freq|{rows.line_of(*[''] * 4)})"


def read(source: Source, options: Options) -> Surface:
    axes = [
        line for line, _ in islice(((n, t) for n, t in source.lines() if not rows.is_remark(t.strip())), 2)
    ]
    theta_axis, phi_axis = (_axis(source, line) for line in axes)
    size = theta_axis[2] * phi_axis[2]
    rows.check_room(source, size, axes[1])

    starts = _block_starts(source, axes[1])
    stops = [line for line, _ in starts[1:]] + [source.end]
    chosen = choose_frequency(source, options, [frequency for _, frequency in starts])[0]
    for index, ((line, _), stop) in enumerate(zip(starts, stops, strict=True)):
        if index != chosen and stop - line - 1 < size:
            rows.check_count(source, size, stop - line - 1, line)
    table = rows.read_rows(source, starts[chosen][0] + 1, stops[chosen], 4)
    rows.check_count(source, size, table.lines.size, starts[chosen][0])

    gain = rows.floored(source, table.lines, power_db((table.values**2).sum(axis=1)))
    source.note("The format holds fields and no gain: the levels are dB of |Eθ|² + |Eφ|², with an offset.")
    theta, phi = _grid(theta_axis, phi_axis)
    return Surface.of(THETA_PHI, theta, phi, gain, "dB", boresight=options.boresight)


def _axis(source: Source, line: int) -> tuple[float, float, int]:
    table = rows.read_rows(source, line, line + 1, 3)
    if not table.lines.size or table.values[0, 2] < 1:
        raise source.error("this is no start, stop and count of angles", "Correct the header", line)
    start, stop, count = table.values[0]
    rows.check_angles(source, table.lines, table.values[:, 0], table.values[:, 1])
    return start, stop, rows.count(source, f"{count:.17g}", line)


def _grid(theta_axis: tuple[float, float, int], phi_axis: tuple[float, float, int]) -> tuple[Floats, Floats]:
    theta, phi = np.meshgrid(np.linspace(*theta_axis), np.linspace(*phi_axis), indexing="ij")
    return theta.ravel(), phi.ravel()


def _block_starts(source: Source, header_end: int) -> list[tuple[int, float | None]]:
    """The line above each block, and the block's frequency."""
    worded = [(n, text) for n, text in source.worded_lines() if n > header_end and not rows.is_remark(text)]
    for line, text in worded:
        if not re.fullmatch(r'"?freq[a-z]*[ \t,;:="]+\d.*', text, re.IGNORECASE):
            raise source.error(f"{text[:40]!r} is neither a frequency nor a row", "Correct it", line)
    if not worded:
        return [(header_end, None)]
    line, text = worded[0]
    if not text.lower().lstrip('"').startswith("frequency"):
        worded = worded[1:]
        promised = rows.value(rows.fields(text)[-1])
        if not worded and promised in (0, 1):
            return [(line, None)]
        if promised != len(worded):
            cause = f"{text[:40]!r} does not match the {len(worded)} frequencies that follow"
            raise source.error(cause, rows.EXPORT_AGAIN, line)
    return [(line, find_frequency(text, "hz")) for line, text in worded]
