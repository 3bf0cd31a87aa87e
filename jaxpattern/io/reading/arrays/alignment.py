"""Laying variables of different shapes side by side, as the columns of one table."""

import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from jaxpattern.io.reading.arrays.selection import Part, beside
from jaxpattern.io.reading.arrays.variable import FREQUENCY, Variable, as_text
from jaxpattern.io.reading.choices import choose_frequency, choose_part
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers
from jaxpattern.io.reading.text.files import MAX_LINES

_MAX_AXES = 8
_MAX_LABELS = 100_000

_Places = tuple[int, ...]  # for each of an angle's axes, the level's that it runs along


def load_part(source: Source, part: Part) -> np.ndarray:
    """The values, with only the axes that have several."""
    if (size := math.prod(part.shape)) > MAX_LINES:
        raise source.error(
            f"{part} has {size:,} values, over the limit of {MAX_LINES:,}",
            "Choose one position along an axis, as in gain[0,:,:], or save a coarser grid",
        )
    axes = part.axes
    index = (slice(None) if axis in axes else item for axis, item in enumerate(part.items))
    with np.errstate(all="ignore"):
        return part.variable.values(tuple(0 if isinstance(item, str) else item for item in index))


def side_by_side(
    source: Source, options: Options, variables: list[Variable], angles: list[Part], level: Part
) -> list[np.ndarray]:
    """The angles and then the level of each sample, in the order in which the level is stored."""
    places = _places(source, angles, level)
    for axis in sorted(set(level.axes).difference(*places)):
        position = _position(source, options, variables, level, axis)
        level = replace(level, items=(*level.items[:axis], position, *level.items[axis + 1 :]))
    if not source.frequencies:
        choose_frequency(source, options, [_stated_frequency(source, variables, level.variable)])
    levels = load_part(source, level)
    columns = []
    for angle, place in zip(angles, places, strict=True):
        spread = [size if axis in place else 1 for axis, size in zip(level.axes, level.shape, strict=True)]
        values = load_part(source, angle).transpose(np.argsort(place)).reshape(spread)
        columns.append(np.broadcast_to(values, levels.shape).ravel())
    return [*columns, levels.ravel()]


def _places(source: Source, angles: list[Part], level: Part) -> list[_Places]:
    if len(level.axes) > _MAX_AXES:
        raise source.error(
            f"{level} has over {_MAX_AXES} axes", "Choose positions along some, as in gain[0,:,:]"
        )
    names = {item for item in level.items if isinstance(item, str)} - {":"}
    if unknown := names.difference(*((a.variable.path, a.variable.leaf) for a in angles)):
        cause = f"{min(unknown)!r} in {level} is none of the angles"
        raise source.error(cause, "Name an axis as its angle is named in columns= (--columns)")
    ways = [_ways(angle, level) for angle in angles]
    for angle, found in zip(angles, ways, strict=True):
        if not found:
            raise source.error(
                f"{angle} has the shape {list(angle.shape)}, and {level} has {list(level.shape)}",
                "Choose variables of one measurement, or a part of one, as in data[:,0]",
            )
    together = list(product(*ways))
    most = max(len(set().union(*places)) for places in together)
    best = [places for places in together if len(set().union(*places)) == most]
    if len(best) > 1:
        first, second = (_spelled_out(angles, places, level) for places in best[:2])
        raise source.error(
            f"the shape of {level}, {list(level.shape)}, does not tell which axis is which",
            f"End columns= (--columns) with {first} or with {second}",
        )
    return list(best[0])


def _ways(angle: Part, level: Part) -> list[_Places]:
    """Where an angle may lie: as the user says, else as the file's dimensions do, else as the sizes allow."""
    sizes = level.variable.shape

    def fitting(ways: list[_Places]) -> list[_Places]:
        return [way for way in ways if tuple(sizes[axis] for axis in way) == angle.shape]

    if named := tuple(a for a in level.axes if level.items[a] in (angle.variable.path, angle.variable.leaf)):
        return fitting([named])
    own, others = angle.variable.dimensions, level.variable.dimensions
    if own and others and all(own[axis] and others.count(own[axis]) == 1 for axis in angle.axes):
        shared = tuple(others.index(own[axis]) for axis in angle.axes)
        return fitting([shared] if set(shared) <= set(level.axes) else [])
    count = len(angle.axes)
    return fitting(list(combinations(level.axes, count))) or fitting(list(permutations(level.axes, count)))


def _spelled_out(angles: list[Part], places: tuple[_Places, ...], level: Part) -> Part:
    names = {axis: angle.variable.leaf for angle, place in zip(angles, places, strict=True) for axis in place}
    return replace(level, items=tuple(names.get(axis, item) for axis, item in enumerate(level.items)))


def _position(source: Source, options: Options, variables: list[Variable], level: Part, axis: int) -> int:
    """Where to read along an axis that is no angle: at a frequency, or where `select` says."""
    variable, size = level.variable, level.variable.shape[axis]
    scales = [
        v for v in beside(variables, variable) if size <= _MAX_LABELS and _runs_along(v, variable, axis)
    ]
    for scale in scales:
        if scale.is_numeric and _is_frequency(scale):
            cells = (f"{value:.7g}" for value in load_part(source, Part.whole(scale)).real)
            frequencies = [headers.frequency_in(scale.name, cell) for cell in cells]
            if all(frequencies) and len(set(frequencies)) == size:
                return choose_frequency(source, options, frequencies)[0]
    labels = next((scale for scale in scales if scale.dtype.kind in "SUO" and not scale.obstacle), None)
    names = [as_text(label).strip() for label in labels.load(()).ravel()] if labels else []
    if options.select is not None and "select" not in source.heeded and size <= _MAX_LABELS:
        numbers = [str(number + 1) for number in range(size)]
        return choose_part(source, options, f"position along axis {axis}", names or numbers)
    example = replace(level, items=(*level.items[:axis], 0, *level.items[axis + 1 :]))
    title = next(filter(None, variable.dimensions[axis : axis + 1]), f"axis {axis}")
    raise source.error(
        f"{level} also runs over {size:,} positions along {title}, which is none of the angles",
        f"Give columns= (--columns) that angle too, or one position, as in {example}; or give select= "
        f"(--select) {f'one of {names[:12]}' if names else 'its number from 1'}",
    )


def _runs_along(scale: Variable, level: Variable, axis: int) -> bool:
    if Part.whole(scale).shape != (level.shape[axis],):
        return False
    dimension = level.dimensions[axis] if level.dimensions else ""
    return not (scale.dimensions and dimension) or dimension in scale.dimensions


def _is_frequency(variable: Variable) -> bool:
    name = variable.leaf.lower()
    return bool(FREQUENCY.fullmatch(name)) or (name in ("f", "f0", "fc") and "hz" in variable.units.lower())


def _stated_frequency(source: Source, variables: list[Variable], level: Variable) -> float | None:
    """In MHz, from an attribute of the level or its groups, or from a single number beside it."""
    for key, value in level.attributes.items():
        if FREQUENCY.fullmatch(key) and np.ndim(value) == 0:
            return headers.frequency_in(key, str(value))
    for variable in beside(variables, level):
        if variable.is_numeric and variable.size == 1 and _is_frequency(variable):
            return headers.frequency_in(variable.name, f"{load_part(source, Part.whole(variable)).real:.7g}")
    return None
