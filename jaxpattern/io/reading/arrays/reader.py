"""From an array file's variables to its cuts or its surface, by way of a table."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxpattern.io.cut import MIN_POINTS, Floats
from jaxpattern.io.reading.arrays.alignment import load_part, side_by_side
from jaxpattern.io.reading.arrays.containers import Container, open_variables
from jaxpattern.io.reading.arrays.selection import (
    Part,
    companions,
    find_part,
    in_selected_group,
    infer,
    undecided,
)
from jaxpattern.io.reading.arrays.variable import Variable
from jaxpattern.io.reading.contents import Contents
from jaxpattern.io.reading.options import Columns, Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import Surface
from jaxpattern.io.reading.table import headers
from jaxpattern.io.reading.table.layout import Column, Table
from jaxpattern.io.reading.table.reader import table_contents
from jaxpattern.io.reading.table.words import COMPLEX_FIELD
from jaxpattern.io.reading.text.thousands import Notation

_MAX_MATRIX_COLUMNS = 16
_SINGLE_PRECISION_DIGITS = 7
_TYPES = dict.fromkeys("iub", "integer") | {"f": "real", "c": "complex"} | dict.fromkeys("SU", "text")


def read_arrays(source: Source, container: Container, options: Options) -> Contents:
    source.row_word = "sample"
    if options.sheet is not None:
        raise source.error("the file is no xlsx workbook, so it has no sheets", "Leave out sheet= (--sheet)")
    with open_variables(source, container) as every:
        variables = in_selected_group(source, every, options)
        if options.columns and not all(str(key).isdecimal() for key in options.columns):
            *angles, level = (find_part(source, variables, key, options.plane) for key in options.columns)
            given = len(angles)
            if given == 1:
                angles += _partner(every, angles[0], level)
            return _contents(source, options, every, angles, level, (*range(given), len(angles)))
        choices = [] if options.columns else infer(source, variables, options)
        if not choices:
            return table_contents(source, _lone_matrix(source, variables, options), options)
        found = [_contents(source, options, every, *choice, _roles(*choice)) for choice in choices]
    surface = next((contents for contents in found if isinstance(contents, Surface)), None)
    return surface or [entry for contents in found if isinstance(contents, list) for entry in contents]


def describe_variables(source: Source, container: Container) -> list[dict[str, Any]]:
    """Each variable's path, shape, type and units, as plain data."""
    with open_variables(source, container) as variables:
        return [
            {
                "path": variable.path,
                "shape": [int(size) for size in variable.shape],
                "type": variable.obstacle or _TYPES.get(variable.dtype.kind, "other"),
                "units": variable.units or None,
            }
            for variable in variables
        ]


def read_variable(source: Source, container: Container, key: str) -> Floats:
    """A variable that has a value for each sample, such as its error, in the order of the samples."""
    with open_variables(source, container) as variables:
        part = find_part(source, variables, key)
        others = (v for v in variables if v is not part.variable and v.group == part.variable.group)
        is_matched = set(part.items) - {":"} or any(Part.whole(v).shape == part.shape for v in others)
        if not is_matched or part.variable.dtype.kind == "c":
            cause = f"{part} is not real with the shape of a level beside it"
            raise source.error(cause, "Give it one value for each level")
        return load_part(source, part).ravel()


def _partner(variables: list[Variable], angle: Part, level: Part) -> list[Part]:
    """The other angle of the given one's pair, which makes a raster or says where a cut lies."""
    axis = headers.PARTNERS.get(str(headers.axis(angle.variable.name)))
    found = [
        part for part in companions(variables, level) if axis and headers.axis(part.variable.name) == axis
    ]
    # An angle of the same length may belong to a second cut, which the level's name gives away.
    is_own_cut = headers.plane(level.variable.name) and any(part.shape for part in found)
    return [] if is_own_cut else found


def _roles(angles: list[Part], level: Part) -> Columns | None:
    """The angle's and the level's columns if the names settle them; else the table's reader looks."""
    plane = headers.plane(level.variable.name)
    own = [
        n for n, angle in enumerate(angles) if len(angles) == 1 or headers.plane(angle.variable.name) == plane
    ]
    return (own[0], len(angles)) if len(own) == 1 and (plane or len(angles) == 1) else None


def _contents(
    source: Source,
    options: Options,
    variables: list[Variable],
    angles: list[Part],
    level: Part,
    roles: Columns | None,
) -> Contents:
    _check_units(source, options, angles, level.variable)
    *directions, levels = side_by_side(source, options, variables, angles, level)
    arrays = [*map(_as_written, angles, directions), np.abs(levels) if levels.dtype.kind == "c" else levels]
    columns = [
        Column(index, part.variable.name, "\n" * values.size, values, str(part), is_variable=True)
        for index, (part, values) in enumerate(zip([*angles, level], arrays, strict=True))
    ]
    table = _table(source, columns, level.variable.descriptions)
    return table_contents(source, table, replace(options, columns=roles))


def _check_units(source: Source, options: Options, angles: list[Part], level: Variable) -> None:
    """A units attribute is never passed over, nor is a name that contradicts it."""
    for angle in (part.variable for part in angles):
        if angle.dtype.kind == "c":
            raise source.error(
                f"variable {angle.path!r} is complex, so it is no angle", "Give the level last"
            )
        stated, named = (headers.degrees_per_unit(text) for text in (angle.units, angle.leaf))
        is_stated = angle.units and "(linear)" not in angle.name
        if is_stated and not options.angle_unit and (stated is None or named not in (None, stated)):
            raise source.error(
                f"variable {angle.path!r} has the units {angle.units!r}, so its angles are in doubt",
                "Choose another with columns= (--columns), or set angle_unit= (--angle-unit)",
            )
    units = {headers.level_unit(f"({level.units})"), headers.level_unit(level.leaf)} - {None, "attenuation"}
    if len(units) > 1 and not options.unit and level.dtype.kind != "c":
        cause = f"the name of variable {level.path!r} and its units, {level.units!r}, disagree"
        raise source.error(cause, 'Set unit= (--unit) to "db", "power" or "field"')


def _as_written(angle: Part, values: Floats) -> Floats:
    """Single precision turns 0.1° into 0.10000000149°, which would hide a grid's round steps."""
    largest = np.abs(values).max(where=np.abs(values) < 1e6, initial=0)
    if angle.variable.dtype.kind != "f" or angle.variable.dtype.itemsize > 4 or not largest:
        return values
    return np.round(values, min(_SINGLE_PRECISION_DIGITS - 1 - int(np.floor(np.log10(largest))), 12))


def _lone_matrix(source: Source, variables: list[Variable], options: Options) -> Table:
    """The columns of a file's one narrow matrix, which is how MATLAB and NumPy keep a table."""
    parts = [Part.whole(v) for v in variables if (v.is_numeric and v.size >= MIN_POINTS) or v.obstacle]
    part = parts[0] if len(parts) == 1 and parts[0].variable.is_numeric else None
    if part is None or len(part.shape) != 2 or min(part.shape) > _MAX_MATRIX_COLUMNS:
        cause = "numbers choose only among the columns of a lone matrix"
        raise undecided(
            source, variables, cause if options.columns else "no names tell the angle and the level"
        )
    across = int(part.shape[1] <= part.shape[0])
    columns = []
    for index, values in enumerate(np.moveaxis(load_part(source, part), across, 0)):
        items = tuple(index if axis == part.axes[across] else ":" for axis in range(len(part.items)))
        name, values = (f"({COMPLEX_FIELD})", np.abs(values)) if values.imag.any() else ("", values.real)
        columns.append(Column(index, name, "\n" * values.size, values, str(replace(part, items=items)), True))
    return _table(source, columns, part.variable.descriptions)


def _table(source: Source, columns: list[Column], descriptions: list[str]) -> Table:
    if (size := columns[-1].values.size) < MIN_POINTS:
        cause = f"{columns[-1]} has {size} value(s), and a pattern needs at least {MIN_POINTS}"
        raise source.error(cause, "Choose others with columns= (--columns)")
    return Table(columns, np.arange(1, size + 1), ",", descriptions, [], Notation())
