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
from jaxpattern.scene.physics import aiming, geometry, scanning
from jaxpattern.scene.physics.geometry import Place, Vector
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import angle_from

STEERING = ("steer_azimuth_deg", "steer_elevation_deg")


# A deployment is drawn for each trial, but holds still through a run in time.
START = Instants.at(0.0)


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
    def frequency(self) -> Exact:
        if self.station.has("frequency_mhz"):
            return self.station.exact("frequency_mhz")
        return exact(self.world.frequency_mhz, self.world.frequency_rounding)

    def draw(self, instant: Instants, purpose: Draw) -> Array:
        trial = instant.trial if self.world.is_random else START.trial
        return once(uniform(self.world.key, trial, self.number, purpose))

    def place(self, instant: Instants) -> Place:
        station, value = self.station, self.station.values.get
        place = Place(*map(station.exact, keys.GEODETIC if self.is_geodetic else keys.FLAT))
        move = geometry.geodetic_move if self.is_geodetic else geometry.flat_move
        if station.has("radius_m"):
            # Even in area. Counting inward from the rim keeps a station off the centre itself.
            outer, inner = station.radius_m, value("inner_radius_m", 0.0)
            radius = jnp.sqrt(outer**2 - self.draw(instant, Draw.RADIUS) * (outer**2 - inner**2))
            place = move(place, geometry.towards(360 * self.draw(instant, Draw.BEARING), radius))
        if self.travels:
            east, north, up = (value(key, 0.0) for key in keys.VELOCITY)
            if station.has("speed_m_s"):
                east, north, _ = geometry.towards(station.course_deg, station.speed_m_s)
            place = move(place, Vector(*(part * instant.time for part in (east, north, up))))
        return place

    def gain(self, direction: Vector) -> Callable[[Instants], Array]:
        """The gain in dBi along ``direction``, which is east, north and up."""
        station = self.station
        if station.antenna is None:
            return lambda _: jnp.zeros_like(direction.up)
        redrawn = station.random_azimuth and self.world.is_random
        if not redrawn and not station.has(*scanning.MECHANICAL, "beams_deg"):
            fixed = once(self._general_gain(direction, START))
            return lambda _: fixed
        if station.has("elevation_deg", "roll_deg", "elevation_steps_deg", "beams_deg", *STEERING):
            return lambda instant: self._general_gain(direction, instant)
        return self._level_gain(direction)

    def _general_gain(self, direction: Vector, instant: Instants) -> Array:
        station, antenna = self.station, self.station.antenna
        turn, step = self._swing(instant)
        tilt = station.values.get("elevation_deg")
        if step is not None:
            tilt = step if tilt is None else tilt + step
        azimuth = self._azimuth()
        turn = angle_from(-turn, azimuth.value) + azimuth.rest
        direction = geometry.turned(direction, turn, tilt, station.values.get("roll_deg"))
        if (steering := self._steering(instant)) is not None:
            return _as_gain(aiming.steered_gain(antenna, direction, *steering), direction)
        return _as_gain(aiming.gain(antenna, direction), direction)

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

    def _steering(self, instant: Instants) -> tuple[Array, ...] | None:
        station = self.station
        if station.has("beams_deg"):
            return tuple(scanning.beam(station, _time(instant), self._phase(instant, Draw.BEAM_PHASE)))
        if station.has(*STEERING):
            return tuple(station.values.get(key, jnp.zeros(())) for key in STEERING)
        return None

    def _phase(self, instant: Instants, purpose: Draw) -> Array:
        if self.world.is_random:
            return self.draw(instant, purpose)
        return self.station.values.get("scan_phase", jnp.zeros(()))


def _time(instant: Instants) -> Exact:
    return exact(instant.time, instant.rounding)


def _as_gain(value: Any, direction: Vector) -> Array:
    return jnp.asarray(value, direction.up.dtype)
