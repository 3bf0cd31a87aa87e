"""`P452`: the loss between places on the earth, over terrain, a block of paths at a time."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns.checks import argument_names, choice, number
from jaxpattern.propagation import zones
from jaxpattern.propagation.clear_air.api import LIMITS, POLARIZATIONS, PROFILE_LIMITS, predict
from jaxpattern.propagation.clear_air.prediction import PathLoss, losses_at
from jaxpattern.propagation.decibels import log10
from jaxpattern.propagation.inputs import LATITUDE, checked, common_shape
from jaxpattern.propagation.terrain import great_circle
from jaxpattern.propagation.terrain.great_circle import LONGEST_KM, Site, checked_site
from jaxpattern.propagation.terrain.model import STEP, Terrain, along, longest_km, sampled_profile, site_shape
from jaxpattern.reprs import call_repr
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import fresh

RANDOM = "random"

_NUMBERS = ("delta_n", "n0", "transmitter_gain_dbi", "receiver_gain_dbi", "pressure_hpa", "temperature_c")
_SMOOTH_STEP_M = 100.0
_SMOOTH_POINTS = 2048
_BLOCK_POINTS = 2**17
# Less of the terrain than this at or below 0 m may be low ground rather than sea.
_SEA_SHARE = 0.005


class PropagationWarning(UserWarning):
    """A propagation model is valid, but rests on something that a study may not mean."""


@dataclasses.dataclass(frozen=True, eq=False)
class P452:
    """ITU-R P.452-18 between places on the earth. Call it for losses, or give it to a scene. It is a pytree.

    Args:
        terrain: From `read_terrain`. None is a smooth earth at sea level.
        percent: The percentage of the time for which the loss is no higher, from 0.001 to 50. With "random" a
            scene draws it for each Monte Carlo trial, and everything else takes the median.
        zone: "inland", "coastal" or "sea" for the whole of every path; "coastline" to take the terrain at
            exactly 0 m as sea; or a JAX function of latitude and longitude that gives 1, 2 or 3 as in `p452`.
            By default all is inland, with a warning if the terrain shows sea or there is no terrain.
        clutter_m: The height of the ground's cover in metres, everywhere but at sea.
        step_m: The longest step along a profile in metres. By default it is the terrain's, or 100 m.
        polarization: "vertical" or "horizontal".
        delta_n: ΔN in N-units/km. It and the rest are single numbers, with the meanings that `p452` gives.
        n0: N0 in N-units.
        transmitter_gain_dbi: The gain in dBi for troposcatter's coupling loss.
        receiver_gain_dbi: The same for the receivers, in dBi.
        pressure_hpa: The pressure of the dry air, in hPa.
        temperature_c: The air's temperature, in °C.

    Example:
        >>> P452(percent=20, zone="sea").description.partition(",")[0]
        'P.452-18 for 20% of the time over a smooth earth'
    """

    terrain: Terrain | None = None
    percent: Any = 50
    _: dataclasses.KW_ONLY
    zone: str | int | Callable[[Array, Array], Array] | None = None
    clutter_m: Any = None
    step_m: float | None = None
    polarization: str = "vertical"
    delta_n: Any = 45
    n0: Any = 325
    transmitter_gain_dbi: Any = 0
    receiver_gain_dbi: Any = 0
    pressure_hpa: Any = 1013
    temperature_c: Any = 15

    def __post_init__(self) -> None:
        if not isinstance(self.terrain, Terrain | None):
            raise ValueError(f"terrain={self.terrain!r} is not a Terrain: pass it through read_terrain first")
        choice("polarization", self.polarization, POLARIZATIONS)
        if type(self.zone) is int:
            names = {code: name for name, code in zones.ZONES.items()}
            object.__setattr__(self, "zone", names.get(self.zone, self.zone))
        if not (self.zone is None or callable(self.zone)):
            choice("zone", self.zone, [*zones.ZONES, "coastline"])
        if self.zone == "coastline" and self.terrain is None:
            raise ValueError(
                'zone="coastline" needs terrain: on a smooth earth give "inland", "coastal" or "sea"'
            )
        if isinstance(self.percent, str) and not self.is_random:
            raise ValueError(f'percent={self.percent!r} is neither a number from 0.001 to 50 nor "{RANDOM}"')
        limits = {name: LIMITS[name] for name in (_NUMBERS if self.is_random else (*_NUMBERS, "percent"))}
        optional = {"clutter_m": PROFILE_LIMITS["clutter_m"], "step_m": STEP}
        limits |= {name: limit for name, limit in optional.items() if getattr(self, name) is not None}
        for name, limit in limits.items():
            object.__setattr__(self, name, number(name, getattr(self, name), *limit))
            if np.ndim(getattr(self, name)):
                raise ValueError(
                    f"{name} is one number here: for several, use jax.vmap, or a result's at(percent)"
                )
        if is_traced(self.step_m):
            raise ValueError("step_m sets the size of an array, so it cannot be traced")

    def __repr__(self) -> str:
        return call_repr(type(self), vars(self))

    def replace(self, **changes: Any) -> "P452":
        """A copy of the model with some of its arguments changed, and checked as new ones are.

        Args:
            **changes: New values, with the names and units of the arguments of `P452`.

        Returns:
            A new model. This one does not change.

        Example:
            >>> P452(percent=20, zone="sea").replace(percent=1, delta_n=55)
            P452(percent=1, zone='sea', delta_n=55)
        """
        argument_names("P452", changes, vars(self))
        return dataclasses.replace(self, **changes)

    @property
    def is_random(self) -> bool:
        """Internal: whether each trial of a scene draws the time percentage."""
        return isinstance(self.percent, str) and self.percent == RANDOM

    @property
    def step_km(self) -> float:
        """Internal: the longest step along a profile, in km."""
        return (self.step_m or (self.terrain.step_m if self.terrain else _SMOOTH_STEP_M)) / 1000

    @property
    def description(self) -> str:
        """Internal: the model in a few words, for a study's summary."""
        time = "a random share" if self.is_random else f"{self.percent:g}%"
        ground = f"terrain in steps of {1000 * self.step_km:.0f} m" if self.terrain else "a smooth earth"
        zone = "from a function" if callable(self.zone) else self.zone or "inland"
        cover = f", clutter_m {self.clutter_m:g}" if self.clutter_m else ""
        return (
            f"P.452-18 for {time} of the time over {ground}, with zone {zone}{cover}, "
            f"delta_n {self.delta_n:g}, n0 {self.n0:g} and {self.polarization} polarization"
        )

    def __call__(
        self,
        transmitter: Any,
        receiver: Any,
        *,
        frequency_mhz: Any,
        transmitter_height_m: Any,
        receiver_height_m: Any,
    ) -> PathLoss:
        """The prediction for paths between places. Everything broadcasts, so a grid of places gives a map.

        Args:
            transmitter: (latitude, longitude) in degrees. Each may be an array.
            receiver: (latitude, longitude) of the other end, in degrees.
            frequency_mhz: From 100 to 50,000 MHz.
            transmitter_height_m: The antenna's height above the ground, in metres.
            receiver_height_m: The same for the receiver, in metres.

        Returns:
            A `PathLoss`, as from `p452`.

        Raises:
            TerrainError: A path crosses a void, or a place that no file covers.

        Example:
            >>> masts = {"transmitter_height_m": 25, "receiver_height_m": 20}
            >>> paths = P452(zone="sea")((44, -68), ([44.2, 44.6], -68), frequency_mhz=2800, **masts)
            >>> paths.is_line_of_sight.tolist()
            [True, False]
        """
        ends = checked_site("transmitter", transmitter), checked_site("receiver", receiver)
        masts = {"transmitter_height_m": transmitter_height_m, "receiver_height_m": receiver_height_m}
        radio = checked(LIMITS, frequency_mhz=frequency_mhz, **masts)
        shapes = {"transmitter": site_shape(ends[0]), "receiver": site_shape(ends[1])}
        common_shape(shapes | {name: np.shape(value) for name, value in radio.items()})
        longest, model = longest_km(*ends), self.over(self.terrain and self.terrain.covering(*ends))
        for doubt in model.doubts():
            warnings.warn(doubt, PropagationWarning, stacklevel=2)
        paths = _paths(model, *ends, fresh(radio), model.point_count(longest))
        if not is_traced(paths) and np.isnan(paths.loss_db).any():
            model.require_paths(*ends)
        return paths

    def over(self, terrain: Terrain | None) -> "P452":
        """Internal: the same model over other terrain."""
        return _unchecked(vars(self) | {"terrain": terrain})

    def doubts(self) -> Iterator[str]:
        """Internal: why the model may not be what was meant."""
        if self.zone is None and self.terrain is None:
            yield 'P.452 takes the smooth earth as inland: give zone="inland", "coastal" or "sea".'
        elif self.zone is None and self.terrain and self.terrain.sea_share > _SEA_SHARE:
            yield (
                "The terrain shows sea, but P.452 takes every path as inland, which overstates the loss "
                'in ducts: give zone="coastline", or zone="inland" if that is meant.'
            )
        if self.zone != "inland" and self.terrain and self.terrain.depth_share > _SEA_SHARE:
            yield (
                "The terrain goes well below sea level, and P.452 takes that as dry ground: if it is the sea "
                'floor, read it with sea="negative", and if it is land, give zone="inland".'
            )

    def point_count(self, longest_km: float | None) -> int:
        """Internal: the points that a profile needs, for paths up to a length or of an unknown one."""
        if longest_km is None and self.terrain is None:
            return _SMOOTH_POINTS
        span = self.terrain.in_memory().span_km if self.terrain and not longest_km else 0
        return great_circle.point_count(min(longest_km or span, LONGEST_KM), self.step_km)

    def paths(self, start: Site, end: Site, radio: dict[str, Any], count: int) -> PathLoss:
        """In a kernel: the prediction for paths, with profiles of `count` points. Its memory is bounded."""
        inputs = start, end, radio
        shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(inputs)))
        total = math.prod(shape)
        blocks = max(-(-total // max(_BLOCK_POINTS // count, 1)), 1)
        size = -(-total // blocks)
        leaves, structure = jax.tree.flatten(inputs)
        # A number that all the paths share stays single, so that the gases are worked out once.
        varying = {
            index: jnp.pad(jnp.broadcast_to(leaf, shape).ravel(), (0, blocks * size - total), "wrap")
            for index, leaf in enumerate(leaves)
            if jnp.size(leaf) != 1
        }

        @jax.checkpoint
        def block(columns: dict[int, Array]) -> PathLoss:
            parts = [columns[i] if i in columns else jnp.reshape(leaf, ()) for i, leaf in enumerate(leaves)]
            result = self.predict(*jax.tree.unflatten(structure, parts), count=count)
            return jax.tree.map(lambda x: jnp.broadcast_to(x, (size,)), result)

        if blocks == 1:
            result = block(varying)
        else:
            result = lax.map(
                block, {index: column.reshape(blocks, size) for index, column in varying.items()}
            )
        return jax.tree.map(lambda x: x.ravel()[:total].reshape(shape), result)

    def predict(self, start: Site, end: Site, radio: dict[str, Any], *, count: int) -> PathLoss:
        """In a kernel: as `paths`, with every profile held at once."""
        route = great_circle.route(start, end)
        distance, height, *places = along(self.terrain, route, self.step_km, count)
        if callable(self.zone):
            zone = jnp.broadcast_to(self.zone(*places), distance.shape)
        elif self.zone == "coastline":
            zone = zones.zones_by_height(distance, height)
        else:
            zone = jnp.full(1, zones.ZONES[str(self.zone or "inland")])
        profile = {"distance_km": distance, "height_m": height, "zone": zone}
        is_valid = jnp.isfinite(height.sum(axis=-1)) & PROFILE_LIMITS["zone"].is_allowed(zone).all(axis=-1)
        is_valid &= LATITUDE.is_allowed(start.latitude) & LATITUDE.is_allowed(end.latitude)
        if self.clutter_m is not None:
            profile["clutter_m"] = jnp.where(zone == zones.ZONES["sea"], 0, self.clutter_m).astype(
                height.dtype
            )
            is_valid &= PROFILE_LIMITS["clutter_m"].is_allowed(self.clutter_m)
        coasts = zones.coast_distances_km(distance, zone)
        given = radio | {name: getattr(self, name) for name in _NUMBERS}
        given |= {
            "percent": 50 if self.is_random else self.percent,
            "latitude_deg": route.centre_latitude,
            "transmitter_coast_km": coasts[0],
            "receiver_coast_km": coasts[1],
        }
        is_valid &= route.length_km <= LONGEST_KM
        path = predict(profile, given, self.polarization == "vertical", is_valid)
        return _with_steep_scatter(path, jnp.asarray(given["percent"], height.dtype))

    def require_paths(self, start: Site, end: Site) -> None:
        """Internal: raise for the first of these concrete paths that is too long, or lacks data."""
        shape = np.broadcast_shapes(site_shape(start), site_shape(end))
        ends = jax.tree.map(lambda part: np.broadcast_to(part, shape).ravel(), (start, end))
        count, total = self.point_count(longest_km(*ends)), math.prod(shape)
        size = min(max(_BLOCK_POINTS // count, 1), total)
        for first in range(0, total, size):
            some = jax.tree.map(partial(np.take, indices=range(first, first + size), mode="clip"), ends)
            _, heights, *places = sampled_profile(self.terrain, *some, self.step_km, count)
            if self.terrain:
                self.terrain.require_heights(heights, *places)
            if callable(self.zone):
                number("zone", self.zone(*places), *PROFILE_LIMITS["zone"])


def _with_steep_scatter(path: PathLoss, percent: Array) -> PathLoss:
    """Eq. 45 spreads scatter over the distance on the map, which beats free space to a station overhead.

    A path that is steeper than 45° takes its rise for that distance.
    """
    geometry, terms = path.geometry, path.mechanisms
    rise_km = jnp.abs(geometry.transmitter.altitude_m - geometry.receiver.altitude_m) / 1000
    spreading = 20 * log10(jnp.maximum(rise_km / geometry.distance_km, 1))
    terms = terms._replace(median_troposcatter_db=terms.median_troposcatter_db + spreading)
    return PathLoss._make((*losses_at(terms, percent), geometry, path.climate, terms))


def _unchecked(fields: dict[str, Any]) -> P452:
    """JAX rebuilds a pytree round gradients and placeholders, which no range applies to."""
    model = object.__new__(P452)
    vars(model).update(fields)
    return model


def _flatten(model: P452) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
    names = ("terrain", "clutter_m", *_NUMBERS, *(() if model.is_random else ("percent",)))
    choices = tuple(sorted(item for item in vars(model).items() if item[0] not in names))
    return [(jax.tree_util.GetAttrKey(name), getattr(model, name)) for name in names], (names, choices)


jax.tree_util.register_pytree_with_keys(
    P452,
    _flatten,
    lambda static, leaves: _unchecked(dict(zip(static[0], leaves, strict=True)) | dict(static[1])),
)


@partial(jax.jit, static_argnums=4)
def _paths(model: P452, start: Site, end: Site, radio: dict[str, Any], count: int) -> PathLoss:
    return model.paths(start, end, radio, count)
