"""How far a scan has moved an antenna or its beam at a given time."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.scene.model.exact import Exact, cycles, exact
from jaxpattern.scene.model.stations import Stations

MECHANICAL = ("rpm", "sector_deg")
# An instant that falls on a switch belongs to the step that begins there, whichever way it rounds.
_TIE = 2e-7


class Swing(NamedTuple):
    """Degrees that a mechanical scan adds to the azimuth, and which elevation step it is on, if any."""

    azimuth: Array
    step: Array | None


def swing(station: Stations, time: Exact, phase: Array) -> Swing:
    """``phase`` is the share of the whole scan, with all its steps, that is already done at time 0."""
    steps = station.values.get("elevation_steps_deg")
    head_start = phase * (1 if steps is None else len(steps))
    if station.has("rpm"):
        sense = jnp.where(station.rpm < 0, -1, 1).astype(time.value.dtype)
        whole, part = cycles(station.exact("rpm").scaled(sense), time, exact(60.0))
        part += jnp.where(station.rpm == 0, 0, head_start)
        azimuth = 360 * sense * _centred(part)
        step = whole + jnp.floor(part + _TIE)
    else:
        whole, part = cycles(station.exact("scan_rate_deg_s"), time, station.exact("sector_deg").scaled(2))
        part += head_start
        # A triangle wave: from the centre to the right edge, across to the left one, and back.
        azimuth = station.sector_deg * (0.5 - 2 * jnp.abs(_centred(part - 0.25)))
        step = 2 * whole + jnp.floor(2 * part + 0.5 + _TIE)
    return Swing(azimuth, None if steps is None else _place_in(steps, step))


def beam(station: Stations, time: Exact, phase: Array) -> Array:
    """Which of a list of beams the antenna dwells on."""
    whole, part = cycles(exact(1.0), time, station.exact("dwell_s"))
    return _place_in(station.beams_deg, whole + jnp.floor(part + phase * len(station.beams_deg) + _TIE))


def span_deg(station: Stations) -> Any:
    """The azimuth that one station's antenna covers, centred on its `azimuth_deg`."""
    value = station.values.get
    return 360.0 if station.random_azimuth else 360.0 * (value("rpm", 0) != 0) + value("sector_deg", 0.0)


def turn_rate(group: Stations) -> np.ndarray:
    """Degrees per second, for each station."""
    return 6 * np.abs(group.column("rpm")) + group.column("scan_rate_deg_s")


def periods(group: Stations) -> np.ndarray:
    """The seconds after which each of a group's scans repeats."""
    steps = len(group.values.get("elevation_steps_deg", [0]))
    rate = turn_rate(group)
    # A sector takes one step per sweep, and is back where it began only after an even number of sweeps.
    travel = group.column("sector_deg") * np.lcm(steps, 2) if group.has("sector_deg") else 360.0 * steps
    found = [np.broadcast_to(travel, rate.shape)[rate > 0] / rate[rate > 0]]
    if group.has("beams_deg"):
        found.append(group.column("dwell_s") * len(group.beams_deg))
    return np.concatenate(found)


def _centred(turns: Array) -> Array:
    return turns - jnp.round(turns)


def _place_in(schedule: Array, count: Array) -> Array:
    return count.astype(jnp.int32) % len(schedule)
