"""Which variables are the angles and the level: as the user names them, or else as their names say."""

import re
from collections import Counter
from dataclasses import dataclass

from jaxpattern.io.cut import MIN_POINTS, PLANES
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.arrays.variable import Variable
from jaxpattern.io.reading.choices import listed
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.levels import rank

CHOOSE = "Give columns= (--columns) the paths of the angle and the level, or of two angles and the level"

_BARE_ANGLE = re.compile(r"(?:az|azimuth|el|elevation|theta|phi|angle)s?(?:_deg|_rad)?", re.IGNORECASE)


@dataclass(frozen=True)
class Part:
    """A variable with an item for each axis: a position from 0, ":", or the name of the angle along it."""

    variable: Variable
    items: tuple[int | str, ...]

    @classmethod
    def whole(cls, variable: Variable) -> "Part":
        return cls(variable, (":",) * len(variable.shape))

    @property
    def axes(self) -> list[int]:
        """Those along which the part has more than one value."""
        sizes = self.variable.shape
        return [axis for axis, item in enumerate(self.items) if isinstance(item, str) and sizes[axis] != 1]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.variable.shape[axis] for axis in self.axes)

    def __str__(self) -> str:
        index = f"[{','.join(map(str, self.items))}]" if set(self.items) - {":"} else ""
        return self.variable.path + index


Choice = tuple[list[Part], Part]  # the angles, and the level


def in_selected_group(source: Source, variables: list[Variable], options: Options) -> list[Variable]:
    """The variables under the group that `select` names, or else all."""
    prefix = f"{_spelled(str(options.select))}/"
    if options.select is not None and (
        inside := [v for v in variables if _spelled(v.path).startswith(prefix)]
    ):
        source.heeded.add("select")
        return inside
    return variables


def find_part(source: Source, variables: list[Variable], key: str | int, plane: object = None) -> Part:
    """The part that a path names, or the end of a path, with an index such as [0,:] after it."""
    text = str(key).strip()
    name, index = (text, None)
    if (match := re.fullmatch(r"(.+?)\[([^\[\]]*)\]", text)) and not _named(variables, text):
        name, index = match.groups()
    matches = _named(variables, name)
    if len(matches) > 1:
        matches = [v for v in matches if headers.plane(v.group.rpartition("/")[2]) == plane] or matches
    if len(matches) > 1:
        cause = f"{len(matches)} variables are named {name!r}: {listed([v.path for v in matches])}"
        raise source.error(cause, "Give the whole path, or its group with select= (--select)")
    if not matches:
        raise undecided(source, variables, f"there is no variable {name!r}")
    (variable,) = matches
    if not variable.is_numeric or not variable.size:
        state = variable.obstacle or ("empty" if variable.is_numeric else "not an array of numbers")
        cause, _, remedy = state.partition(": ")
        raise source.error(f"variable {variable.path!r} is {cause}", remedy.capitalize() or CHOOSE)
    return Part.whole(variable) if index is None else _indexed(source, variable, index)


def undecided(source: Source, variables: list[Variable], cause: str) -> PatternFileError:
    arrays = [v.path for v in variables if v.obstacle or (v.is_numeric and v.size >= MIN_POINTS)]
    if not arrays:
        return source.error("the file holds no arrays of numbers", "Save the angles and the levels in it")
    return source.error(cause, f"{CHOOSE}, from {listed(arrays)}; `jaxpattern info` lists them all")


def beside(variables: list[Variable], level: Variable) -> list[Variable]:
    """The variables in the level's group and in those above it, the nearest first."""
    near = [v for v in variables if not v.group or f"{level.group}/".startswith(f"{v.group}/")]
    return sorted(near, key=lambda variable: -len(variable.group))


def companions(variables: list[Variable], level: Part) -> list[Part]:
    """The variables beside or above a level that are named as angles and fit its shape."""
    parts = [
        Part.whole(v) for v in beside(variables, level.variable) if v.is_numeric and headers.is_angle(v.name)
    ]
    fitting = [part for part in parts if Counter(part.shape) <= Counter(level.shape)]
    chosen = []
    for axis in dict.fromkeys(headers.axis(part.variable.name) for part in fitting):
        rivals = [part for part in fitting if headers.axis(part.variable.name) == axis]
        # Beside "azimuth", a "sun_azimuth" or an "azimuth_rate" is something else.
        bare = [part for part in rivals if _BARE_ANGLE.fullmatch(part.variable.leaf)]
        rivals = [part for part in bare or rivals if part.shape] or bare or rivals
        chosen += rivals if len(rivals) == 1 else []
    swept = [part for part in chosen if part.shape]
    named = [part for part in chosen if headers.axis(part.variable.name)]
    return named if any(part in swept for part in named) else swept


def infer(source: Source, variables: list[Variable], options: Options) -> list[Choice]:
    """The one likeliest level with its angles, or one for each principal plane; nothing if names say none."""
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(variable.group, []).append(variable)
    by_plane: dict[str | None, list[Choice]] = {}
    for group, members in groups.items():
        above = [
            v for end in re.finditer("^|/", group) for v in groups.get(group[: end.start()], []) if group
        ]
        for level in map(Part.whole, _levels(members)):
            angles = companions([*members, *above], level)
            if any(angle.shape for angle in angles):
                by_plane.setdefault(_plane(angles, level), []).append((angles, level))
    if options.plane in PLANES and options.plane in by_plane:
        return [_best(source, by_plane[str(options.plane)])]
    if set(by_plane) == set(PLANES):
        return [_best(source, by_plane[plane]) for plane in PLANES]
    choices = [choice for found in by_plane.values() for choice in found]
    return [_best(source, choices)] if choices else []


def _levels(members: list[Variable]) -> list[Variable]:
    arrays = [v for v in members if v.is_numeric and v.size >= MIN_POINTS and not headers.is_angle(v.name)]
    if any(v.dtype.kind == "c" for v in arrays):
        arrays = [v for v in arrays if not (words.REAL.within(v.leaf) or words.IMAGINARY.within(v.leaf))]
    # A variable that cannot be read must not leave a lesser one to pass for the pattern.
    if any(v.obstacle and headers.is_level(v.leaf) for v in members):
        return []
    return (
        [v for v in arrays if headers.is_level(v.name)]
        or [v for v in arrays if not (headers.is_auxiliary(v.name) or headers.is_key(v.name))]
        or [v for v in arrays if headers.may_be_noise_temperature(v.name)]
    )


def _plane(angles: list[Part], level: Part) -> str | None:
    swept = [angle for angle in angles if angle.shape]
    return headers.plane(level.variable.name) or (
        headers.plane(swept[0].variable.name) if len(swept) == 1 else None
    )


def _best(source: Source, choices: list[Choice]) -> Choice:
    def order(choice: Choice) -> tuple[bool, ...]:
        name = choice[1].variable.name
        return (not headers.is_level(name), *rank(name))

    best, *rest = sorted(choices, key=order)
    if rivals := [choice for choice in rest if order(choice) == order(best)]:
        cause = f"{listed([level for _, level in (best, *rivals)])} may each be the level"
        is_one_group = all(level.variable.group == best[1].variable.group for _, level in rivals)
        raise source.error(
            cause, CHOOSE + ("" if is_one_group else "; or name a group with select= (--select)")
        )
    others = f" The file also holds {listed([level for _, level in rest])}: choose with columns= (--columns)."
    source.note(f"Read {best[1]} against {listed(best[0])}.{others if rest else ''}")
    return best


def _named(variables: list[Variable], name: str) -> list[Variable]:
    key = _spelled(name)
    return (
        [v for v in variables if v.path == name.strip("/")]
        or [v for v in variables if _spelled(v.path) == key]
        or [v for v in variables if _spelled(v.path).endswith(f"/{key}")]
    )


def _spelled(path: str) -> str:
    """MATLAB's users write a struct's field after a point."""
    return path.strip().strip("/").replace(".", "/").casefold()


def _indexed(source: Source, variable: Variable, index: str) -> Part:
    items = [int(i) if re.fullmatch(r"-?\d{1,18}", i) else i for i in map(str.strip, index.split(","))]
    sizes = variable.shape
    if len(items) != len(sizes) or any(
        not -size <= item < size if isinstance(item, int) else not item or (":" in item and item != ":")
        for item, size in zip(items, sizes, strict=True)
    ):
        raise source.error(
            f"[{index}] is no index into {variable.path!r}, whose shape is {list(sizes)}",
            "Give each axis a position from 0, a colon, or the name of the angle along it",
        )
    return Part(
        variable, tuple(i % n if isinstance(i, int) else i for i, n in zip(items, sizes, strict=True))
    )
