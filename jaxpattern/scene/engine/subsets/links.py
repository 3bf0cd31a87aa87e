"""The links from one group of transmitters to one receiver, a tile at a time, before any filter."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.scene.engine.batch import Batch, Rows
from jaxpattern.scene.engine.blocks import Work
from jaxpattern.scene.engine.profiles import has_fixed_profiles, paths_in_block, require_ground
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics import geometry, scanning
from jaxpattern.scene.physics.ground_track import ground_track
from jaxpattern.scene.physics.link import arrives_steadily, link
from jaxpattern.scene.physics.link_end import START, LinkEnd
from jaxpattern.special.numerics import angle_from, from_db

# A search ends on a few stations, each of which costs a whole tile.
MOST_ROWS = 1024


class NoFiniteLink(SceneError):
    """The ``row`` is the transmitter's place in the scene."""


class Tile(NamedTuple):
    """Some transmitters, along the first axis, at some instants. Powers are multiples of the reference.

    Attributes:
        received, isotropic: At the receiver's antenna and at one of 0 dBi, for each instant.
        facing: The sum over the instants of the power with the receiver's beam turned on the transmitter.
        direction: Where the signal comes from at the first instant.
        distance_m, bearing_deg: From the receiver over the ground; for each instant only if either moves.
    """

    received: Any
    isotropic: Any
    facing: Any
    direction: geometry.Vector
    distance_m: Any
    bearing_deg: Any


class PerStation(NamedTuple):
    """A `Tile`'s fields for a whole group: `facing` as a mean, and the others at the first instant."""

    isotropic: np.ndarray
    facing: np.ndarray
    direction: geometry.Vector
    distance_m: np.ndarray
    bearing_deg: np.ndarray


class GroupLinks:
    """`beam_deg` is the azimuth of the receiver's beam from its boresight, and `links` a tile's size."""

    def __init__(self, work: Work, beam_deg: float, links: int) -> None:
        self.work = work._replace(world=dataclasses.replace(work.world, ignores_spectra=True))
        self.beam_deg, self.links = beam_deg, links
        _, self.count, self.instant_count = work.size
        source, victim = (side.outline(work.world) for side in (work.sources, work.victims))
        self.is_steady, self.moves = arrives_steadily(source, victim), source.moves or victim.moves

    @cached_property
    def per_station(self) -> PerStation:
        """It takes one pass over the links, and over one instant of them if they are steady."""
        when = np.arange(1 if self.is_steady else self.instant_count)
        firsts, facing = [], np.zeros(self.count)
        for rows, instants, tile in self.tiles(np.arange(self.count), when):
            facing[rows] += tile.facing / len(when)
            if instants.start == 0:
                fields = tile.isotropic, tile.direction, tile.distance_m, tile.bearing_deg
                firsts.append(jax.tree.map(lambda x: x.reshape(len(x), -1)[:, 0].copy(), fields))
        isotropic, *place = jax.tree.map(lambda *parts: np.concatenate(parts), *firsts)
        return PerStation(isotropic, facing, *place)

    def tiles(self, rows: np.ndarray, when: np.ndarray) -> Iterator[tuple[slice, slice, Tile]]:
        """Each tile as NumPy arrays, after the parts of `rows` and of `when` that it covers."""
        for part, columns, work, begun in one_ahead(self._begun(rows, when)):
            tile = _trimmed(begun, part, columns)
            _require_finite(work, tile)
            yield part, columns, tile

    def _begun(self, rows: np.ndarray, when: np.ndarray) -> Iterator[tuple[slice, slice, Work, Tile]]:
        height, width = self.shape
        for columns, numbers in padded_parts(when, width):
            instants = jax.tree.map(lambda column, at=numbers: column[at], self.work.instants)
            instants = instants._replace(weight=np.arange(width) < columns.stop - columns.start)
            for part, sources in padded_parts(rows, height):
                work = self.work.between(0, sources)._replace(instants=instants)
                yield part, columns, work, _tile(work, self.beam_deg)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """How many transmitters and instants a tile holds."""
        links, most = self.links, self.links if self.is_steady else MOST_ROWS
        if self.work.world.propagation is not None:
            most = min(most, paths_in_block(self.work, links))
            links = links if has_fixed_profiles(self.work) else most
        width = 1 if self.is_steady else min(self.instant_count, links)
        return min(self.count, most, links // width), width


def padded_parts(items: np.ndarray, size: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Each stretch of the items, and that stretch filled up to `size` with its last."""
    for start in range(0, len(items), size):
        part = slice(start, min(start + size, len(items)))
        yield part, items.take(np.arange(start, start + size), mode="clip")


def one_ahead(tiles: Iterator[Any]) -> Iterator[Any]:
    """Begin each before the last is handed over, so that the device works while the caller does."""
    return (tile for tile, _ in pairwise(chain(tiles, [None])))


def only_receiver(victims: Batch, world: World) -> LinkEnd:
    victims = victims.ready()
    return victims.link_end(jax.tree.map(lambda leaf: leaf[0], victims.rows), world)


def _trimmed(tile: Tile, rows: slice, columns: slice) -> Tile:
    real = slice(rows.stop - rows.start), slice(columns.stop - columns.start)
    return jax.tree.map(lambda field: np.asarray(field)[real[: field.ndim]], tile)


def _require_finite(work: Work, tile: Tile) -> None:
    for row in np.flatnonzero(~np.isfinite(tile.facing))[:1]:
        require_ground(work, tile.isotropic.sum(axis=0)[None])
        raise NoFiniteLink("", row=int(work.sources.rows.number[row]))


@jax.jit
def _tile(work: Work, beam_deg: Array) -> Tile:
    sources, victim = work.sources.ready(), only_receiver(work.victims, work.world)

    def one_link(row: Rows, loss_db: Array | None) -> Tile:
        source = sources.link_end(row, work.world)
        budget_at = link(source, victim, None if loss_db is None else loss_db.astype(float))

        def powers(instant: Instants) -> Any:
            budget = budget_at(instant)
            isotropic = budget.power(work.reference_dbm, 0)
            facing = received = isotropic * from_db(budget.receiver_gain_dbi)
            if victim.scans and not victim.serves_users:
                facing = isotropic * from_db(_facing_gain(victim, budget.arrives_from, beam_deg))
            return received, isotropic, jnp.where(instant.weight, facing, 0), budget.arrives_from

        def track(instant: Instants) -> tuple[Array, Array]:
            return ground_track(victim.place(instant), source.place(instant), source.is_geodetic)

        received, isotropic, facing, direction = jax.vmap(powers)(work.instants)
        place = jax.vmap(track)(work.instants) if source.moves or victim.moves else track(START)
        return Tile(received, isotropic, facing.sum(), geometry.Vector(*(x[0] for x in direction)), *place)

    return jax.vmap(one_link)(sources.rows, None if work.loss_db is None else work.loss_db[0])


def _facing_gain(victim: LinkEnd, direction: geometry.Vector, beam_deg: Array) -> Array:
    """The gain in dBi with the beam as near to a direction as the scan takes it, in the best pose."""
    station = victim.station
    centre = station.values.get("azimuth_deg", 0.0)
    reach = scanning.span_deg(station) / 2
    wanted = geometry.angles(direction)[0] - beam_deg - station.values.get("steer_azimuth_deg", 0.0)

    def in_pose(number: Array) -> Array:
        pose = victim.pose(number)
        steered = 0.0 if pose.beam is None else jnp.asarray(station.beams_deg).astype(float)[pose.beam, 0]
        turn = jnp.clip(angle_from(centre, wanted - steered), -reach, reach)
        return victim.aimed_gain(direction, centre + turn, pose)

    if victim.pose_count == 1:
        return in_pose(jnp.int32(0))
    return lax.map(in_pose, jnp.arange(victim.pose_count, dtype=jnp.int32)).max()
