"""A station's keys as curves against the offset from its centre: what it emits, and what it lets through."""

from collections.abc import Mapping

import numpy as np
from jax import Array

from jaxpattern.scene.model import equipment, keys
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics.spectrum.segments import Segments
from jaxpattern.special.numerics import DB_PER_NEPER

_LEVEL_PER_DB = 2 / DB_PER_NEPER
# This many times 1/τ from its centre, a pulse's spectrum is 40 dB down and falls smoothly.
_PULSE_LOBES = 32

Values = Mapping[str, Array]


def emission(transmitter: Values) -> Segments:
    """The shape of a transmitter's power density, whose highest level is 0 dB."""
    curve = _curve(transmitter, "emission_mask", "aclr_db")
    return curve.raised(-curve.highest())


def response(receiver: Values) -> Segments:
    """The share of power that a receiver's filter passes."""
    return _curve(receiver, "selectivity", "acs_db")


def spectral_reach_mhz(group: Stations) -> float:
    """The offset from a group's centre beyond which its spectrum or its filter has no more features."""
    reach = [group.column("bandwidth_mhz") / 2]
    reach += [np.abs(np.asarray(group.values[key])[:, 0]) for key in keys.CURVES.values() if group.has(key)]
    if group.has("pulse_width_us"):
        reach.append(group.column("chirp_mhz") + _PULSE_LOBES / group.column("pulse_width_us"))
    return float(max(offsets.max() for offsets in reach))


def _curve(station: Values, listed: str, flat: str) -> Segments:
    if listed in station:
        offsets, levels_db = equipment.both_sides(station[listed])
        levels = _LEVEL_PER_DB * levels_db
        return Segments.through(offsets, levels).held(levels[0], levels[-1])
    band = Segments.flat(-station["bandwidth_mhz"] / 2, station["bandwidth_mhz"])
    return band.held(*[-_LEVEL_PER_DB * station[flat]] * 2) if flat in station else band
