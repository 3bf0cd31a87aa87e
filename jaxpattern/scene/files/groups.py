"""A [[transmitter]] or [[receiver]] section as groups of stations."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

from jaxpattern.scene.files.antennas import definition, make_antenna, with_parameters
from jaxpattern.scene.files.document import Document, as_section
from jaxpattern.scene.files.tables import PARAMETER, Table, read_stations
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, refuse_unknown
from jaxpattern.scene.model.group_antenna import GroupAntenna, as_group_antenna
from jaxpattern.scene.model.scene import default_name
from jaxpattern.scene.model.stations import (
    Stations,
    expand_vectors,
    known_keys,
    make_stations,
    refuse_unknown_keys,
)

_TABLE_KEYS = ("table", "sheet", "columns", "ignore_columns")
# What an empty cell means where that is a number. Other keys' empty cells put their rows in another group.
_NEUTRAL = {
    **dict.fromkeys((*keys.LOSSES, "azimuth_deg", "elevation_deg", "roll_deg", "noise_figure_db"), 0.0),
    **dict.fromkeys((*keys.SPREADS, "threshold_percent"), 0.0),
    "activity": 1.0,
    "threshold_db": keys.DEFAULT_THRESHOLD_DB,
}

Placed = tuple[Stations, np.ndarray, Table | None]


def read_groups(
    document: Document, role: str, written: Any, antennas: Mapping[str, Any], first: int
) -> Iterator[Placed]:
    """Each group, with its stations' rows in the section and the table that holds those.

    ``antennas`` are the named definitions, and ``first`` counts the stations of earlier sections.
    """
    section = as_section(role, written)
    refuse_unknown_keys(section, [*known_keys(role), *_TABLE_KEYS])
    antenna = section.pop("antenna", None)
    antenna = _named(antennas, antenna) if isinstance(antenna, str) else definition(document, antenna)
    if "table" not in section:
        for key in section.keys() & _TABLE_KEYS:
            raise SceneError(f"{key} needs table as well", key)
        group = make_stations(role, section | {"antenna": None if antenna is None else make_antenna(antenna)})
        names = list(group.names or (default_name(role, first + row) for row in range(group.count)))
        yield group.replace(name=names), np.arange(group.count), None
        return
    table = _read_table(document, role, section)
    shared = expand_vectors(section)
    if "count" in shared:
        raise SceneError("count cannot be given with a table, whose rows are the stations", "count")
    names = _names(table, shared.pop("name", None), role, first)
    columns = _filled(table, shared, role)
    described, kinds = _row_antennas(table, antennas, antenna)
    models = [as_group_antenna(None) if item is None else make_antenna(item) for item in described]
    # Antennas of one type share a group, unless columns set their parameters.
    has_parameters = any(key.startswith(PARAMETER) for key in columns)
    types = np.arange(len(models)) if has_parameters else _types(models)
    words = {key: table.text[key] for key in keys.CHOICES if key in table.text}
    for rows in _partition(types[kinds], columns, words, keeps_order=role == "receiver"):
        given = {key: column[rows] for key, column in columns.items() if not np.isnan(column[rows[0]])}
        parameters = {key.removeprefix(PARAMETER): given.pop(key) for key in list(given) if "." in key}
        given = shared | given | {key: cells[rows[0]] for key, cells in words.items() if cells[rows[0]]}
        # A row without a building is outdoors, whatever share the section gives to those that have one.
        is_outdoors = "building" in words and "building" not in given
        if is_outdoors and not np.any(table.numbers.get("indoor_share", np.zeros(len(kinds)))[rows] > 0):
            given.pop("indoor_share", None)
        try:
            if parameters:
                model = make_antenna(with_parameters(described[kinds[rows[0]]], parameters))
            else:
                model = _gathered(models, kinds[rows])
            group = make_stations(role, given | {"antenna": model, "name": [names[row] for row in rows]})
        except ValueError as error:
            raise _placed(error, table, shared, rows) from None
        yield group, rows, table


def _named(antennas: Mapping[str, Any], name: str) -> Any:
    if name not in antennas and name.casefold() == "isotropic":
        return {"type": "isotropic"}
    alike = [known for known in antennas if known.casefold() == name.casefold()]
    name = alike[0] if len(alike) == 1 else name
    try:
        refuse_unknown([name], [*antennas, "isotropic"], "antenna")
    except SceneError as error:
        hint = (
            f'. To read a file, write {{ file = "{name}" }}' if re.search(r"\.[A-Za-z]{3,4}$", name) else ""
        )
        raise SceneError(f"{error}{hint}", "antenna") from None
    return antennas[name]


def _read_table(document: Document, role: str, section: dict[str, Any]) -> Table:
    path, sheet = document.resolve("table", section.pop("table")), section.pop("sheet", None)
    renamed, ignored = as_section("columns", section.pop("columns", {})), section.pop("ignore_columns", [])
    for key, headers in (("columns", list(renamed.values())), ("ignore_columns", ignored)):
        if not isinstance(headers, list) or not all(isinstance(header, str) for header in headers):
            raise SceneError(f"{key} must list the columns' headers in quotes", key)
    if not isinstance(sheet, str | int | None):
        raise SceneError("sheet must be a name or a number", "sheet")
    return read_stations(document, role, path, sheet, renamed, ignored, section)


def _names(table: Table, stem: Any, role: str, first: int) -> list[str]:
    if not isinstance(stem, str | None):
        raise SceneError("name must be text in quotes", "name")
    return [
        name or (f"{stem} {row + 1}" if stem else default_name(role, first + row))
        for row, name in enumerate(table.text.get("name") or [""] * len(table.lines))
    ]


def _filled(table: Table, shared: Mapping[str, Any], role: str) -> dict[str, np.ndarray]:
    """The columns, with the section's values in their empty cells."""
    for key in shared.keys() & keys.COLUMNS[role].keys():
        keys.one_number(key, shared[key], keys.COLUMNS[role][key])
    return {
        key: np.where(np.isnan(column), shared.get(key, _NEUTRAL.get(key, np.nan)), column)
        for key, column in table.numbers.items()
    }


def _row_antennas(table: Table, antennas: Mapping[str, Any], default: Any) -> tuple[list[Any], np.ndarray]:
    """The definitions in use, and which of them each row has."""
    cells = table.text.get("antenna") or [""] * len(table.lines)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(cells))}
    described = []
    for name in numbers:
        try:
            described.append(_named(antennas, name) if name else default)
        except SceneError as error:
            raise table.error(cells.index(name), str(error)) from None
    return described, np.array([numbers[name] for name in cells])


def _types(antennas: list[GroupAntenna]) -> np.ndarray:
    """One label for antennas that differ only in plain numbers. Tables are too large to copy per row."""
    seen: dict[Any, int] = {}
    kinds = []
    for index, antenna in enumerate(antennas):
        leaves, structure = jax.tree.flatten(antenna.antenna)
        kinds.append(seen.setdefault(index if any(map(np.ndim, leaves)) else structure, index))
    return np.array(kinds)


def _gathered(antennas: list[GroupAntenna], kinds: np.ndarray) -> GroupAntenna:
    used, choice = np.unique(kinds, return_inverse=True)
    if len(used) == 1 or antennas[used[0]].antenna is None:
        return antennas[used[0]]
    stack = as_group_antenna([antennas[kind].antenna for kind in used])
    leaves, structure = jax.tree.flatten(stack.antenna)
    leaves = [leaf[choice] if varies else leaf for leaf, varies in zip(leaves, stack.varying, strict=True)]
    return GroupAntenna(jax.tree.unflatten(structure, leaves), stack.varying, len(kinds))


def _partition(
    types: np.ndarray, columns: Mapping[str, np.ndarray], words: Mapping[str, list[str]], keeps_order: bool
) -> list[np.ndarray]:
    """Rows with one antenna type, the same words and the same empty cells, by their first row."""
    labels = types
    for cells in words.values():
        used, choice = np.unique(cells, return_inverse=True)
        labels = len(used) * labels + choice
    for empty in (empty for empty in map(np.isnan, columns.values()) if empty.any()):
        labels = np.unique(2 * labels + empty, return_inverse=True)[1]
    order = np.arange(len(labels)) if keeps_order else np.argsort(labels, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=lambda rows: rows[0])


def _placed(error: ValueError, table: Table, shared: Mapping[str, Any], rows: np.ndarray) -> ValueError:
    """The error at the table's line, unless it is about a key of the section."""
    key, row = getattr(error, "key", None), getattr(error, "row", None)
    if key in table.numbers or key in (None, "antenna"):
        return table.error(rows[row or 0], str(error))
    if key in shared:
        return error
    return table.error(None, f"{error}. Add that column, or that key to the table's section")
