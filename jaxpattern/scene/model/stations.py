"""Groups of transmitters and receivers, as pytrees."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpattern.patterns.model import STATIC, pytree
from jaxpattern.scene.model import equipment, keys
from jaxpattern.scene.model.errors import SceneError, refuse_unknown
from jaxpattern.scene.model.exact import Exact, exact, rounding_error
from jaxpattern.scene.model.group_antenna import GroupAntenna, as_group_antenna
from jaxpattern.scene.model.labelled import by_station, with_table
from jaxpattern.scene.model.limits import require_stations
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import fresh

SETTINGS = ("antenna", "name", "count", "random_azimuth", *keys.CHOICES)
_ORDERED = (
    ("inner_radius_m", "radius_m"),
    ("user_inner_radius_m", "user_radius_m"),
    ("user_min_elevation_deg", "user_max_elevation_deg"),
)


@pytree
class Stations:
    """Transmitters or receivers that share an antenna type and a way of scanning.

    Make them with `transmitters` or `receivers`. Each key given there is a leaf and an attribute.

    Attributes:
        role: "transmitter" or "receiver".
        count: The number of stations.
        names: Each station's name, or None if they were given none.
        values: The numbers under each key that was given: one for all, or one for each station.
        antenna: The antenna model, or None for 0 dBi all round.
        random_azimuth: Whether each antenna is turned to a random bearing, from 0° to 360°.
        clutter: The name of the clutter model, or None.
        building: The type of building that the stations may be in, or None.
    """

    values: dict[str, Any]
    rounding: dict[str, Any]
    antenna: Any
    role: str = dataclasses.field(metadata=STATIC)
    count: int = dataclasses.field(metadata=STATIC)
    names: tuple[str, ...] | None = dataclasses.field(metadata=STATIC)
    random_azimuth: bool = dataclasses.field(metadata=STATIC)
    varying: tuple[bool, ...] = dataclasses.field(metadata=STATIC)
    clutter: str | None = dataclasses.field(default=None, metadata=STATIC)
    building: str | None = dataclasses.field(default=None, metadata=STATIC)

    def __getattr__(self, key: str) -> Any:
        values = vars(self).get("values", {})
        if key in values:
            return values[key]
        if key in keys.VECTORS and any(part in values for part in keys.VECTORS[key]):
            parts = (jnp.asarray(fresh(values.get(part, 0.0))) for part in keys.VECTORS[key])
            return jnp.stack(jnp.broadcast_arrays(*parts), axis=-1)
        raise AttributeError(f"these stations were given no {key}; they have {', '.join(values)}")

    def __len__(self) -> int:
        return self.count

    def __repr__(self) -> str:
        antenna = "isotropic" if self.antenna is None else type(self.antenna).__name__
        return f"<{self.count} {self.role}{'s' * (self.count != 1)}, {antenna}: {', '.join(self.values)}>"

    def replace(self, **changes: Any) -> "Stations":
        """The same group with some keys changed or added.

        Args:
            **changes: Keys as for `transmitters` or `receivers`, in the units that end their names. None
                removes a key.

        Returns:
            New `Stations`. These are left as they are.

        Example:
            >>> masts = transmitters(position_m=[0, 5e3, 30], power_dbm=40)
            >>> masts.replace(power_dbm=[30, 33]).power_dbm.tolist()
            [30.0, 33.0]
        """
        return make_stations(self.role, changes, self)

    def has(self, *names: str) -> bool:
        """Internal: whether any of these keys was given."""
        return any(name in self.values for name in names)

    def exact(self, key: str) -> Exact:
        """Internal: a key's value, with what float32 rounds off it."""
        return exact(self.values[key], self.rounding[key])

    def column(self, key: str, default: float = 0.0) -> np.ndarray:
        """Internal: a concrete key's value for each station, in float64."""
        return np.broadcast_to(np.asarray(self.values.get(key, default), np.float64), self.count)

    def take(self, rows: Any) -> "Stations":
        """Some of the stations, as a group of their own.

        Args:
            rows: An array of indices from 0, or one index.

        Returns:
            `Stations`. For one index, that station has plain numbers in place of arrays.

        Example:
            >>> masts = transmitters(position_m=[0, 5e3, 30], power_dbm=[30, 33, 36])
            >>> float(masts.take(1).power_dbm)
            33.0
        """
        own, common = self.split()
        group = common.join(jax.tree.map(lambda leaf: leaf[rows] if np.ndim(leaf) else leaf, own))
        names = self.names and tuple(self.names[row] for row in np.atleast_1d(rows))
        varying = self.varying if np.ndim(rows) else (False,) * len(self.varying)
        return dataclasses.replace(group, count=np.size(rows), names=names, varying=varying)

    def split(self) -> tuple[Any, "Stations"]:
        """Internal: the leaves that may have an axis over the stations, and the group without them."""
        leaves, structure = jax.tree.flatten(self.antenna)
        pairs = list(zip(leaves, self.varying, strict=True))
        columns = {key: value for key, value in self.values.items() if key not in keys.SHARED_LISTS}
        lists = {key: value for key, value in self.values.items() if key in keys.SHARED_LISTS}
        antenna = jax.tree.unflatten(structure, [0.0 if varies else leaf for leaf, varies in pairs])
        common = dataclasses.replace(self, values=lists, rounding={}, antenna=antenna)
        return (columns, self.rounding, [leaf for leaf, varies in pairs if varies]), common

    def join(self, own: Any) -> "Stations":
        """Internal: undo `split`, for any rows of the leaves that it took out."""
        columns, rounding, parameters = own
        antenna = self.antenna
        if parameters:
            leaves, structure = jax.tree.flatten(antenna)
            supply = iter(parameters)
            leaves = [next(supply) if own else leaf for leaf, own in zip(leaves, self.varying, strict=True)]
            antenna = jax.tree.unflatten(structure, leaves)
        return dataclasses.replace(self, values=self.values | columns, rounding=rounding, antenna=antenna)


def transmitters(table: Any = None, **given: Any) -> Stations:
    """One transmitter or a group of them. Each number is one for all, or a list with one per station.

    Args:
        table: A DataFrame, an xarray Dataset or a dictionary, whose columns are further keys.
        **given: The keys that docs/reference/scene-files.md lists, each with its unit at the end. A
            place (`position_m`, or `lat_deg`, `lon_deg` and `height_m`) and `power_dbm` are required.
            `antenna` is a model, a function of (az, el) in degrees that gives dBi, a list of models, or a
            model whose parameters are arrays. The spectrum is a single carrier unless `bandwidth_mhz`,
            `emission_mask` or `pulse_width_us` describes it.

    Returns:
        `Stations`, for `build`. Each key is an attribute.

    Example:
        >>> transmitters(position_m=[[0, 5e3, 30], [8e3, 0, 25]], power_dbm=40)
        <2 transmitters, isotropic: power_dbm, east_m, north_m, up_m>
    """
    return make_stations("transmitter", with_table(table, given, known_keys("transmitter")))


def receivers(table: Any = None, **given: Any) -> Stations:
    """One receiver or a group of them. Each number is one for all, or a list with one per station.

    Args:
        table: A DataFrame, an xarray Dataset or a dictionary, whose columns are further keys.
        **given: The keys of a scene file's `[[receiver]]`, each with its unit at the end of its name. A place
            and an antenna are as for `transmitters`. `bandwidth_mhz` is required and sets the noise, and the
            filter too unless there is a `selectivity`. `noise_figure_db` is 0 by default. I/N may be above
            `threshold_db` (−6 by default) for `threshold_percent` of the time or trials (0 by default).

    Returns:
        `Stations`, for `build`. Each key is an attribute.

    Example:
        >>> receivers(position_m=[0, 0, 20], bandwidth_mhz=1, acs_db=60)
        <1 receiver, isotropic: bandwidth_mhz, acs_db, east_m, north_m, up_m>
    """
    return make_stations("receiver", with_table(table, given, known_keys("receiver")))


def known_keys(role: str) -> list[str]:
    return [*SETTINGS, *keys.VECTORS, *keys.COLUMNS[role], *keys.SCHEDULES, keys.CURVES[role]]


def refuse_unknown_keys(given: Collection[str], known: Sequence[str]) -> None:
    for key in given:
        if advice := keys.instead_of(key):
            raise SceneError(f"unknown key {key!r}; {advice}", key)
        if key in keys.SPECTRAL and key not in known:
            raise SceneError(
                f"{key} belongs at the other end: a transmitter has emission_mask, aclr_db or a pulse, "
                "and a receiver has selectivity or acs_db",
                key,
            )
    refuse_unknown(given, known)


def make_stations(role: str, given: Mapping[str, Any], old: Stations | None = None) -> Stations:
    refuse_unknown_keys(given, known_keys(role))
    given = by_station(given)
    numbers = expand_vectors({key: value for key, value in given.items() if key not in SETTINGS})
    values = {key: value for key, value in (old.values if old else {}).items() if key not in numbers}
    rounding = {key: old.rounding[key] for key in values if old and key in keys.EXACT}
    for key, value in numbers.items():
        if value is None:
            continue
        values[key] = _checked(key, value, role)
        if key in keys.EXACT:
            rounding[key] = rounding_error(values[key])
    keys.check_combination(role, values)

    if old and "antenna" not in given:
        antennas = GroupAntenna(old.antenna, old.varying, old.count if any(old.varying) else None)
    else:
        antennas = as_group_antenna(given.get("antenna"))
    sizes = {key: len(x) for key, x in values.items() if np.ndim(x) and key not in keys.SHARED_LISTS}
    if antennas.size is not None:
        sizes["antenna"] = antennas.size
    name = given.get("name", old.names if old else None)
    if name is not None and not isinstance(name, str):
        name = _names(name)
        sizes["name"] = len(name)
    if given.get("count") is not None:
        sizes["count"] = keys.whole_number("count", given["count"], 1)
    count = _common_size(sizes, old.count if old else 1)
    _check_order(values)
    equipment.check_pulse(values)
    if isinstance(name, str):
        name = (name,) if count == 1 else tuple(f"{name} {number}" for number in range(1, count + 1))
    random_azimuth = keys.flag(
        "random_azimuth", given.get("random_azimuth", bool(old and old.random_azimuth))
    )
    choices = {key: keys.choice(key, given.get(key, old and getattr(old, key))) for key in keys.CHOICES}
    if "indoor_share" in values and not choices["building"]:
        raise SceneError('indoor_share needs building = "traditional" or "efficient" as well', "indoor_share")
    return Stations(
        values, rounding, antennas.antenna, role, count, name, random_azimuth, antennas.varying, **choices
    )


def expand_vectors(given: Mapping[str, Any]) -> dict[str, Any]:
    """``position_m`` and ``velocity_m_s`` as their three components."""
    expanded = {key: value for key, value in given.items() if key not in keys.VECTORS}
    for key, parts in keys.VECTORS.items():
        if key not in given:
            continue
        if clash := next((part for part in parts if part in given), None):
            raise SceneError(f"{key} and {clash} cannot both be given", clash)
        if given[key] is None:
            expanded |= dict.fromkeys(parts)
            continue
        try:
            vector = keys.numbers(key, given[key])
        except SceneError as error:
            raise SceneError(str(error), key) from None  # Its items are not stations.
        if np.ndim(vector) not in (1, 2) or vector.shape[-1] != 3:
            raise SceneError(f"{key} must be [east, north, up], or a list of those", key)
        expanded |= {part: vector[..., axis] for axis, part in enumerate(parts)}
    return expanded


def _checked(key: str, value: Any, role: str) -> Any:
    if key in keys.SHARED_LISTS:
        return keys.schedule(key, value) if key in keys.SCHEDULES else equipment.curve(key, value)
    value = keys.numbers(key, value, keys.COLUMNS[role][key])
    if np.ndim(value) > 1 or np.size(value) == 0:
        raise SceneError(f"{key} must be a number, or a flat list with one number per station", key)
    return value


def _check_order(values: Mapping[str, Any]) -> None:
    for low, high in _ORDERED:
        ends = values.get(low, -np.inf), values.get(high, np.inf)
        if not is_traced(ends) and np.any(is_reversed := np.greater(*map(np.asarray, ends))):
            row = int(is_reversed.argmax()) if np.ndim(is_reversed) else None
            raise SceneError(f"{low} must not be more than {high}", low, row)


def _names(names: Any) -> tuple[str, ...]:
    is_list = isinstance(names, Sequence | np.ndarray) and len(names) > 0
    if not is_list or not all(isinstance(name, str) for name in names):
        raise SceneError("name must be text in quotes, or a list of names", "name")
    return tuple(map(str, names))


def _common_size(sizes: Mapping[str, int], default: int) -> int:
    first, count = next(iter(sizes.items()), ("", default))
    for key, size in sizes.items():
        if size != count:
            raise SceneError(f"{key} is for {size} stations, but {first} is for {count}", key)
    require_stations(count)
    return count
