"""Stations and losses from pandas and xarray, whose labels decide what goes where."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpattern.quantities import dimensions, require_same_labels
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, SceneWarning, nearest, refusing
from jaxpattern.scene.model.headers import as_key


def with_table(table: Any, given: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The keys that were given, and those in the columns of a DataFrame, a Dataset or a dictionary."""
    if table is None:
        return dict(given)
    if not hasattr(table, "keys"):
        raise SceneError(
            f"table must be a DataFrame or a dictionary of columns, not a {type(table).__name__}", "table"
        )
    if hasattr(table, "columns") and as_key(str(getattr(getattr(table, "index", None), "name", ""))) in known:
        table = table.reset_index(drop=table.index.name in table.columns)
    coordinates = [name for name in getattr(table, "coords", ()) if as_key(str(name)) in known]
    headers = [(header, as_key(str(header))) for header in [*table.keys(), *coordinates]]
    found, unknown = dict(given), []
    known = keys.of_table(known, [*given, *dict(headers).values()])
    absent = [
        key for key in keys.worth_guessing(known) if key not in given and key not in dict(headers).values()
    ]
    for header, key in headers:
        model = _one_model(key, table[header]) if key in keys.CHOICES else None
        if key in found and (model or key not in keys.CHOICES):
            raise SceneError(f"{key} is given twice: drop the column {header!r}, or the other one", key)
        if model or key in known:
            found[key] = model or table[header]
        elif key.startswith("antenna."):
            raise SceneError(f"unknown column {header!r}; pass it to the antenna's factory instead", key)
        elif advice := keys.instead_of(key):
            raise SceneError(f"unknown column {header!r}; {advice}. Or drop it", key)
        elif guess := nearest(key, absent):
            raise SceneError(
                f"unknown column {header!r}; rename it {guess!r} if the unit fits, or drop it", key
            )
        else:
            unknown.append(repr(header))
    if unknown:
        message = f"Ignored the column(s) {', '.join(unknown)}, which are no station keys."
        warnings.warn(message, SceneWarning, stacklevel=3)
    return found


def _one_model(key: str, column: Any) -> str | None:
    """The model that a column names for all of its stations, or None if the column is a remark."""
    cells = {str(cell).strip().casefold() for cell in np.asarray(column, object).flat}
    if not keys.names_a_model(key, cells):
        return None
    if len(cells) > 1:
        raise SceneError(
            f"the column {key!r} varies, but a group has one {key}: make a group of each kind", key
        )
    return cells.pop()


def by_station(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, once their labels are known to agree on the order of the stations."""
    columns = {key: value for key, value in given.items() if key not in keys.SHARED_LISTS}
    # One vector for the whole group has its only axis over the components.
    columns = {key: v for key, v in columns.items() if key not in keys.VECTORS or getattr(v, "ndim", 0) == 2}
    with refusing():
        require_same_labels(columns)
    axes = {dimensions(value)[0]: key for key, value in columns.items() if dimensions(value)}
    if len(axes) > 1:
        (one, first), (other, second), *_ = axes.items()
        raise SceneError(
            f"{first} runs along {one!r} and {second} along {other!r}, but a group has one axis of stations: "
            "broadcast and stack them into one dimension",
            second,
        )
    found = dict(given)
    for key, value in given.items():
        if key in keys.VECTORS:
            found[key] = _in_order(key, value)
        elif key in ("name", "antenna") and hasattr(value, "__array__") and not isinstance(value, str):
            found[key] = value.__array__().tolist()
    return found


def _in_order(key: str, vector: Any) -> Any:
    """A vector with its components as east, north and up, if its labels say which they are."""
    if dimensions(vector):
        last = vector.dims[-1]
        labels = vector.indexes.get(last, ())
    else:
        labels = vector.axes[-1] if hasattr(vector, "iloc") else ()
    words = [as_key(str(label)).partition("_")[0] for label in labels]
    if {"lat", "lon"} & set(words):
        raise SceneError(f"{key} is in metres: give latitudes and longitudes as lat_deg and lon_deg", key)
    parts = [part.partition("_")[0] for part in keys.VECTORS[key]]
    if len(words) != len(parts) or not set(parts[:2]) <= set(words):
        return vector
    order = [words.index(part) for part in parts[:2]]
    order += [index for index in range(len(parts)) if index not in order]
    return vector.isel({last: order}) if dimensions(vector) else vector.take(order, axis=vector.ndim - 1)


def by_names(losses: Any, receivers: Sequence[str], transmitters: Sequence[str]) -> Any:
    """A labelled loss matrix as [receivers, transmitters], whichever way round and in whatever order."""
    named = dimensions(losses)
    labels = [losses.indexes.get(name, ()) for name in named] if named else losses.axes
    labels = [list(axis) for axis in labels]
    if len(labels) != 2:
        return losses
    stems = [str(name).removesuffix("s") for name in named]

    def lies_as(rows: Sequence[str], columns: Sequence[str], *roles: str) -> bool:
        return stems == list(roles) or bool(set(labels[0]) & set(rows) or set(labels[1]) & set(columns))

    is_upright = lies_as(receivers, transmitters, "receiver", "transmitter")
    if not is_upright and lies_as(transmitters, receivers, "transmitter", "receiver"):
        losses, labels = losses.T, labels[::-1]
    elif named and not is_upright:
        raise SceneError(
            f"path_loss has the dimensions {named}: name them 'receiver' and 'transmitter'", "path_loss"
        )
    rows, columns = (_places(*axis) for axis in zip(labels, (receivers, transmitters), strict=True))
    return losses[rows, :][:, columns] if named else losses.iloc[rows, columns]


def _places(labels: list[Any], names: Sequence[str]) -> Any:
    """Where each station is on an axis. Labels that name no station leave the order as it is."""
    places = {label: index for index, label in enumerate(labels)}
    if labels == list(names) or places.keys().isdisjoint(names):
        return slice(None)
    if len(places) < len(labels) or len(set(names)) < len(names):
        raise SceneError("a labelled path_loss needs each station to have a name of its own", "path_loss")
    for name in (name for name in names if name not in places):
        raise SceneError(f"path_loss has no label {name!r}, though it names other stations", "path_loss")
    return [places[name] for name in names]
