"""The budget of one link, from one transmitter to one receiver."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpattern.quantities import magnitude, magnitudes
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.sampling import Draw, Instants
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics import geometry, ground, random_losses
from jaxpattern.scene.physics.link_end import START, LinkEnd
from jaxpattern.scene.physics.spectrum import accepted_share
from jaxpattern.special.fusion import once
from jaxpattern.special.logarithm import log
from jaxpattern.special.numerics import DB_PER_NEPER, from_db, nan_unless
from jaxpattern.special.polynomial import fresh

LIGHT_M_PER_US = 299.792458
_BOLTZMANN = 1.380649e-23
_NOISE_DBM_IN_1_MHZ = 10 * math.log10(_BOLTZMANN * 290 * 1e6) + 30


class Path(NamedTuple):
    """What a path-loss function is told of one link.

    Attributes:
        distance_m: The length of the path at the instant, in metres.
        frequency_mhz: The transmitter's centre frequency, in MHz.
        transmitter_height_m: The transmitter's height at the instant, in metres.
        receiver_height_m: The receiver's height at the instant, in metres.
        transmitter: The one station, with the keys that it was given.
        receiver: The other station, likewise.
    """

    distance_m: Any
    frequency_mhz: Any
    transmitter_height_m: Any
    receiver_height_m: Any
    transmitter: Stations
    receiver: Stations


class Budget(NamedTuple):
    """One link at one instant.

    Attributes:
        share: What the receiver's filter accepts, times the activity. It is linear, since it may be 0.
        arrives_from: Where the receiver sees the signal come from, as east, north and up.
    """

    distance_m: Array
    path_loss_db: Array
    transmitter_gain_dbi: Array
    receiver_gain_dbi: Array
    isotropic_dbm: Array
    share: Array
    arrives_from: geometry.Vector

    def power(self, reference_dbm: Array, receiver_gain_dbi: Any) -> Array:
        """What an antenna of this gain receives, as a multiple of the reference."""
        level = self.isotropic_dbm - reference_dbm + self.transmitter_gain_dbi
        return self.share * from_db(level + receiver_gain_dbi)


class Ray(NamedTuple):
    """A link's loss in a trial, its length, and the direction in which each end's antenna sees it leave."""

    loss_db: Callable[[Instants], Array]
    sight: geometry.Sight


def free_space_loss(distance_m: Any, frequency_mhz: Any) -> Array:
    """The loss between two isotropic antennas in free space, 20·log10(4πd/λ).

    Args:
        distance_m: The length of the path, in metres.
        frequency_mhz: The frequency, in MHz. The two broadcast.

    Returns:
        The loss in dB, or NaN where the distance or the frequency is not positive.

    Example:
        >>> round(float(free_space_loss(1000, 1000)), 2)
        92.45
    """
    distance_m, frequency_mhz = fresh(
        magnitudes({"distance_m": distance_m, "frequency_mhz": frequency_mhz}, "m", "MHz")
    )
    ratio = jnp.asarray(distance_m) * jnp.asarray(frequency_mhz) * (4 * math.pi / LIGHT_M_PER_US)
    return nan_unless(ratio > 0, DB_PER_NEPER * log(ratio))


def noise_dbm(receiver: Stations) -> Array:
    """k·290 K·B·F."""
    noise_figure = receiver.values.get("noise_figure_db", 0.0)
    return _NOISE_DBM_IN_1_MHZ + 10 * jnp.log10(receiver.bandwidth_mhz) + noise_figure


def link(source: LinkEnd, victim: LinkEnd, loss_db: Array | None) -> Callable[[Instants], Budget]:
    """The link's budget as a function of the instant. ``loss_db`` is its entry in a loss matrix."""
    accepted = _accepted(source, victim)
    if source.moves or victim.moves:
        return lambda instant: _placed(source, victim, loss_db, accepted, instant)(instant)
    return _placed(source, victim, loss_db, accepted, START)


def arrives_steadily(source: LinkEnd, victim: LinkEnd) -> bool:
    """Whether the receiver's bearing and pose are all that can differ between instants or trials."""
    is_switched = source.world.random_activity and source.station.has("activity")
    # A beam that is drawn afresh is not one of a few poses, so no sum over poses can stand for it.
    is_aimed = source.scans or (victim.scans and victim.serves_users)
    return not (source.moves or victim.moves or is_aimed or is_switched or _is_redrawn(source, victim))


def _is_redrawn(source: LinkEnd, victim: LinkEnd) -> bool:
    """Whether each trial draws a loss of the link afresh."""
    world = source.world
    return world.is_random and (
        any(random_losses.has_random_losses(end.station) for end in (source, victim))
        or ground.draws_time_percent(world.propagation)
        or random_losses.wants_key(world.path_loss)
    )


def _ray(source: LinkEnd, victim: LinkEnd, loss_db: Array | None, placed_at: Instants) -> Ray:
    """Every sum takes its propagation from here."""
    start, end, world = source.place(placed_at), victim.place(placed_at), source.world
    if world.propagation is not None:
        ray = Ray(*ground.over_ground(source, victim, start, end))
    else:
        ray = _straight_ray(source, victim, start, end)
    listed_db = source.station.values.get("path_loss_db", loss_db)
    return ray if listed_db is None else ray._replace(loss_db=lambda _: listed_db)


def _straight_ray(source: LinkEnd, victim: LinkEnd, start: geometry.Place, end: geometry.Place) -> Ray:
    world, heights = source.world, (start.z.rounded(), end.z.rounded())
    if source.is_geodetic:
        sight = geometry.geodetic_sight(start, end, world.k_factor)
    else:
        sight = geometry.flat_sight(start, end)
    path = Path(sight.distance, source.frequency.rounded(), *heights, source.station, victim.station)

    def loss_db(instant: Instants) -> Array:
        if random_losses.wants_key(world.path_loss):
            return _one_loss(world.path_loss(path, key=random_losses.link_key(source, victim, instant)), path)
        if world.path_loss is not None:
            return _one_loss(world.path_loss(path), path)
        loss_db = free_space_loss(path.distance_m, path.frequency_mhz)
        if world.earth_blocks:
            return jnp.where(
                ground.is_past_horizon(start, end, sight.distance, world.k_factor), jnp.inf, loss_db
            )
        return loss_db

    return Ray(loss_db, sight)


def _placed(
    source: LinkEnd, victim: LinkEnd, listed_loss_db: Array | None, accepted: Array, placed_at: Instants
) -> Callable[[Instants], Budget]:
    loss_at, sight = _ray(source, victim, listed_loss_db, placed_at)
    losses = sum(side.station.values.get(key, 0.0) for side in (source, victim) for key in keys.LOSSES)

    def levels(instant: Instants) -> tuple[Array, Array]:
        loss_db, drawn_db = loss_at(instant), random_losses.random_losses_db(source, victim, sight, instant)
        # Two stations in one place have no direction between them, whatever the loss.
        arriving = nan_unless(sight.distance > 0, source.station.power_dbm - loss_db - (losses + drawn_db))
        return loss_db, once(arriving)

    steady = None if _is_redrawn(source, victim) else levels(START)
    source_gain, victim_gain = source.gain(sight.outward), victim.gain(sight.back)

    def budget(instant: Instants) -> Budget:
        loss_db, isotropic_dbm = steady or levels(instant)
        gains = source_gain(instant), victim_gain(instant)
        share = accepted * _activity(source, instant)
        return Budget(sight.distance, loss_db, *gains, isotropic_dbm, share, sight.back)

    return budget


def _one_loss(value: Any, path: Path) -> Array:
    loss_db = jnp.asarray(magnitude("path_loss", value, "dB"), path.distance_m.dtype)
    if loss_db.ndim:
        raise SceneError(f"path_loss must return one number for one path, not shape {loss_db.shape}")
    return loss_db


def _accepted(source: LinkEnd, victim: LinkEnd) -> Array:
    if source.world.ignores_spectra:
        return jnp.ones(())
    return accepted_share(source, victim, source.frequency.minus(victim.frequency))


def _activity(source: LinkEnd, instant: Instants) -> Any:
    activity = source.station.values.get("activity", 1.0)
    if source.world.random_activity and source.station.has("activity"):
        return (source.draw(instant, Draw.ACTIVITY) < activity).astype(float)
    return activity
