"""One end of a link: where a station is at an instant, and its gain in a direction.

Methods return functions of the instant, so that whatever time cannot change is computed once, outside them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.exact import Exact, exact
from jaxpattern.scene.model.sampling import Draw, Instants, uniform
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics import aiming, geometry, scanning, users
from jaxpattern.scene.physics.geometry import Place, Vector
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import angle_from

STEERING = ("steer_azimuth_deg", "steer_elevation_deg")


# A deployment is drawn for each trial, but holds still through a run in time.
START = Instants.at(0.0)


class Pose(NamedTuple):
    """Which of its elevation steps and of its beams an antenna is on. None where it has no such list.

    Attributes:
        user_beam: The azimuth and elevation of a beam that was drawn toward a user.
    """

    step: Array | None
    beam: Array | None
    user_beam: tuple[Array, Array] | None = None


class LinkEnd(NamedTuple):
    """One station, the number that keeps its random draws its own, and its world."""

    station: Stations
    number: Array
    world: World

    @property
    def is_geodetic(self) -> bool:
        return self.station.has("lat_deg")

    @property
    def travels(self) -> bool:
        return self.station.has(*keys.VELOCITY, "speed_m_s")

    @property
    def moves(self) -> bool:
        return self.travels or (self.world.is_random and self.station.has("radius_m"))

    @property
    def serves_users(self) -> bool:
        return self.station.has("user_radius_m")

    @property
    def scans(self) -> bool:
        """Whether its gain in one direction changes from instant to instant."""
        station = self.station
        is_redrawn = (station.random_azimuth or self.serves_users) and self.world.is_random
        return station.antenna is not None and (is_redrawn or station.has(*scanning.MECHANICAL, "beams_deg"))

    @property
    def is_level(self) -> bool:
        """Whether its antenna only turns about the vertical, with no tilt, roll or steering."""
        return not self.station.has("elevation_deg", "roll_deg", *keys.SCHEDULES, *STEERING, *keys.USERS)

    @property
    def pose_count(self) -> int:
        return self._length("elevation_steps_deg") * self._length("beams_deg")

    @property
    def frequency(self) -> Exact:
        if self.station.has("frequency_mhz"):
            return self.station.exact("frequency_mhz")
        return exact(self.world.frequency_mhz, self.world.frequency_rounding)

    def draw(self, instant: Instants, purpose: Draw) -> Array:
        trial = instant.trial if self.world.is_random else START.trial
        return once(uniform(self.world.key, trial, self.number, purpose))

    def place(self, instant: Instants) -> Place:
        station, value = self.station, self.station.values.get
        place = Place(*map(station.exact, keys.frame(station.values)))
        move = geometry.geodetic_move if self.is_geodetic else geometry.flat_move
        if station.has("radius_m"):
            ring = value("inner_radius_m", 0.0), station.radius_m
            radius = geometry.radius_in_ring(*ring, self.draw(instant, Draw.RADIUS))
            place = move(place, geometry.towards(360 * self.draw(instant, Draw.BEARING), radius))
        if self.travels:
            east, north, up = (value(key, 0.0) for key in keys.VELOCITY)
            if station.has("speed_m_s"):
                east, north, _ = geometry.towards(station.course_deg, station.speed_m_s)
            place = move(place, Vector(*(part * instant.time for part in (east, north, up))))
        return place

    def gain(self, direction: Vector) -> Callable[[Instants], Array]:
        """The gain in dBi along ``direction``, which is east, north and up."""
        if self.station.antenna is None:
            return lambda _: jnp.zeros_like(direction.up)
        if not self.scans:
            fixed = once(self.aimed_gain(direction, *self.aim(START)))
            return lambda _: fixed
        if self.is_level:
            return self._level_gain(direction)
        return lambda instant: self.aimed_gain(direction, *self.aim(instant))

    def aim(self, instant: Instants) -> tuple[Array, Pose]:
        """The antenna's bearing in degrees, and its pose: all that its gain takes from the instant."""
        turn, step = self._swing(instant)
        azimuth, beam = self._azimuth(), None
        if self.station.has("beams_deg"):
            beam = scanning.beam(self.station, _time(instant), self._phase(instant, Draw.BEAM_PHASE))
        bearing = angle_from(-turn, azimuth.value) + azimuth.rest
        if not self.serves_users:
            return bearing, Pose(step, beam)
        draws = self.draw(instant, Draw.USER_RADIUS), self.draw(instant, Draw.USER_BEARING)
        # In a run through time the beam is drawn once, and holds still although the station may move.
        place = self.place(instant if self.world.is_random else START)
        user_beam = users.beam_toward_user(self.station, self.world, place, bearing, draws)
        return bearing, Pose(step, beam, user_beam)

    def aimed_gain(self, direction: Vector, bearing: Array | None, pose: Pose) -> Array:
        """The gain in dBi along ``direction``. With no bearing the antenna faces north."""
        station, antenna = self.station, self.station.antenna
        tilt = station.values.get("elevation_deg")
        if pose.step is not None:
            step = _item(station.elevation_steps_deg, pose.step)
            tilt = step if tilt is None else tilt + step
        direction = geometry.turned(direction, bearing, tilt, station.values.get("roll_deg"))
        if (steering := self._steering(pose)) is not None:
            return _as_gain(aiming.steered_gain(antenna, direction, *steering), direction)
        return _as_gain(aiming.gain(antenna, direction), direction)

    def pose(self, number: Array) -> Pose:
        """One of the ``pose_count`` poses, numbered from 0."""
        step, beam = jnp.divmod(number, self._length("beams_deg"))
        has = self.station.has
        return Pose(step if has("elevation_steps_deg") else None, beam if has("beams_deg") else None)

    def pose_number(self, pose: Pose) -> Array:
        step, beam = (jnp.int32(0) if part is None else part for part in (pose.step, pose.beam))
        return step * self._length("beams_deg") + beam

    def _length(self, schedule: str) -> int:
        return len(self.station.values.get(schedule, [0]))

    def _level_gain(self, direction: Vector) -> Callable[[Instants], Array]:
        """Turning about the vertical leaves the elevation alone, and only subtracts from the azimuth."""
        bearing, elevation = geometry.angles(direction)
        offset = once(exact(bearing).degrees_from(self._azimuth()))
        is_vertical = geometry.is_vertical(direction)
        cut = aiming.at_elevation(self.station.antenna, elevation)

        def gain(instant: Instants) -> Array:
            azimuth = offset - self._swing(instant).azimuth
            # Straight up there is no azimuth, but a scan that is NaN stays so.
            return _as_gain(cut(jnp.where(is_vertical, 0 * lax.stop_gradient(azimuth), azimuth)), direction)

        return gain

    def _azimuth(self) -> Exact:
        return self.station.exact("azimuth_deg") if self.station.has("azimuth_deg") else exact(0.0)

    def _swing(self, instant: Instants) -> scanning.Swing:
        turn, step = jnp.zeros(()), None
        if self.station.has(*scanning.MECHANICAL):
            turn, step = scanning.swing(self.station, _time(instant), self._phase(instant, Draw.SCAN_PHASE))
        if self.station.random_azimuth:
            turn += 360 * self.draw(instant, Draw.AZIMUTH) - 180
        return scanning.Swing(once(turn), step)

    def _steering(self, pose: Pose) -> tuple[Array, ...] | None:
        station = self.station
        if pose.beam is not None:
            return tuple(_item(station.beams_deg, pose.beam))
        if station.has(*STEERING):
            return tuple(station.values.get(key, jnp.zeros(())) for key in STEERING)
        return pose.user_beam

    def _phase(self, instant: Instants, purpose: Draw) -> Array:
        if self.world.is_random:
            return self.draw(instant, purpose)
        return self.station.values.get("scan_phase", jnp.zeros(()))


def _time(instant: Instants) -> Exact:
    return exact(instant.time, instant.rounding)


def _item(schedule: Any, index: Array) -> Array:
    return jnp.asarray(schedule).astype(float)[index]


def _as_gain(value: Any, direction: Vector) -> Array:
    return jnp.asarray(value, direction.up.dtype)
