"""Telling apart the cuts that share a table's rows."""

import numpy as np

from jaxpattern.io.cut import Mask
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.columns import Pair
from jaxpattern.io.reading.table.layout import Column, Table
from jaxpattern.io.reading.table.sweeps import overlap
from jaxpattern.io.reading.table.trace import MIN_CUT_ROWS, MIN_ROWS
from jaxpattern.io.reading.text.cells import number


def split_groups(
    source: Source, table: Table, options: Options, pairs: list[Pair], other: Column | None
) -> dict[str | None, Mask]:
    """The chosen rows of a long-form table, where columns say which cut a row is in; by plane if one says."""
    angle = pairs[0][0]
    directions = angle.values if other is None else angle.values + 1j * other.values.clip(-1e30, 1e30)
    valid = np.isfinite(directions)
    taken = [other, *(column for pair in pairs for column in pair)]
    selected = np.ones_like(valid)
    planes: dict[str | None, Mask] = {}
    for column in sorted(table.columns, key=lambda column: not headers.is_frequency(column.name)):
        if column in taken or headers.is_level(column.name) or not (valid & selected).any():
            continue
        if headers.is_frequency(column.name) and np.isfinite(column.values).any():
            selected &= _at_frequency(source, options, column, valid)
            continue
        names, codes = _labels(column, valid & selected)
        if len(names) < 2:
            continue
        first, rest = (directions[valid & selected & group] for group in (codes == 0, codes > 0))
        if first.size < MIN_CUT_ROWS:
            continue
        named = [headers.plane(name, label=headers.says_plane(column.name)) for name in names[:3]]
        if (
            other is None
            and sorted(map(str, named)) == ["azimuth", "elevation"]
            and not words.POLARISATION.within(column.name)
        ):
            planes = {plane: codes == code for code, plane in enumerate(named)}
            continue
        different = np.unique(first).size
        # With two swept parameters, each value of one still holds every direction several times.
        balanced = np.ptp(np.bincount(codes[valid & selected])) == 0 and different >= MIN_CUT_ROWS
        repeats = (balanced or different > 0.9 * first.size) and np.isin(first, rest).mean() > 0.5
        if (repeats or (other is None and headers.is_key(column.name))) and overlap(first.real, rest.real):
            total = [name.lower() for name in names].index("total") if "total" in map(str.lower, names) else 0
            phis = [number(name) for name in names if headers.says_plane(column.name)]
            if isinstance(options.plane, float) and options.plane in phis:
                source.heeded.add("plane")
                chosen = phis.index(options.plane)
            else:
                chosen = choose_part(source, options, f"{column} =", names, total * source.prefers_total)
            selected &= (codes == chosen) | ~valid
    groups = {plane: rows & selected for plane, rows in planes.items()} or {None: selected}
    if min(rows.sum() for rows in groups.values()) < MIN_ROWS:
        raise source.error(f"the chosen cut has fewer than {MIN_ROWS} rows", "Choose another", table.lines[0])
    return groups


def _labels(column: Column, rows: Mask) -> tuple[list[str], np.ndarray]:
    """A column's few different cells in order, and each row's index into them. A blank repeats the last."""
    keys = column.values
    if textual := np.isnan(keys[rows]).mean() > 0.5:
        seen = {"": np.nan}
        cells = column.text.split("\n")[:-1]
        keys = np.array([seen.setdefault(cell.strip(), len(seen)) for cell in cells], np.float64)
    # A spreadsheet labels a group on its first row only.
    keys = keys[np.maximum.accumulate(np.where(np.isnan(keys), 0, np.arange(keys.size)))]
    values, firsts = np.unique(keys[rows & ~np.isnan(keys)], return_index=True)
    if not 0 < values.size <= rows.sum() / MIN_CUT_ROWS:
        return [], keys
    order = np.argsort(firsts)
    codes = np.argsort(order)[np.searchsorted(values, keys).clip(max=values.size - 1)]
    texts = list(seen) if textual else None
    return [texts[int(value)] if texts else f"{value:.12g}" for value in values[order]], codes


def _at_frequency(source: Source, options: Options, column: Column, valid: Mask) -> Mask:
    names, codes = _labels(column, valid)
    if not names:
        return np.ones_like(valid)  # a reading for each row, not a choice
    frequencies = [headers.frequency_in(column.name, name) for name in names]
    return np.isin(codes, choose_frequency(source, options, frequencies)) | ~valid
