"""CSV, TSV and text tables."""

import numpy as np

from jaxpattern.io.cut import Cut
from jaxpattern.io.options import Options
from jaxpattern.io.source import Source
from jaxpattern.io.table.columns import choose_columns
from jaxpattern.io.table.cuts import first_group, first_sweep
from jaxpattern.io.table.fillers import drop_end_markers, drop_padding, drop_sentinels
from jaxpattern.io.table.layout import parse_table
from jaxpattern.io.table.trace import Trace
from jaxpattern.io.table.units import convert_angles, convert_levels, convert_two_way

__all__ = ["read_table"]


def read_table(source: Source, options: Options) -> Cut:
    """Read the first cut of a table."""
    table = parse_table(source)
    angle, level = choose_columns(source, table, options.columns)
    trace = Trace(source, table.lines, angle.values, level.values)
    trace.keep(first_group(source, table, angle, level))
    drop_sentinels(trace)
    convert_angles(trace, angle, options.angle_unit)
    trace.keep(first_sweep(trace))
    trace.wrap_and_sort()
    convert_levels(trace, level, options.unit)
    drop_end_markers(trace)
    drop_padding(trace)
    convert_two_way(trace, f"{table.preamble} {level.name}", options.two_way)
    if np.ptp(trace.angles) == 0:
        raise source.error(f"every angle in {angle} is the same", "Choose others with columns= (--columns)")
    return Cut(trace.angles, trace.levels, tuple(source.notes))
