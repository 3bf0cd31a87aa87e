"""Likely slips in a scene's keys: a missing antenna or gain, or a number in the wrong unit.

They evaluate no antenna and no path, so every function that gives I/N can afford to look for them.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxpattern.antennas.levels import NO_GAIN_REMEDY, lacks_gain
from jaxpattern.antennas.reference import FIXED_LINK_MHZ, FIXED_LINKS, ReferencePattern
from jaxpattern.patterns import radians
from jaxpattern.patterns.model import Model, parts
from jaxpattern.scene.model import equipment, keys
from jaxpattern.scene.model.scene import Scene, label, with_offsets
from jaxpattern.scene.model.stations import Stations
from jaxpattern.special.numerics import HALF_POWER_DB, is_traced

# Radar bands in GHz reach up to 100. From 30 MHz up there are real radars too, with little gain or bandwidth.
_VHF_MHZ = (30.0, 100.0)
_MOST_VHF_GAIN_DBI = 30.0
_MOST_VHF_BANDWIDTH = 0.05
_HIGHEST_MHZ = 300_000.0
# 100 dBm is 10 MW. Without an antenna the power is an EIRP, and a large radar's is some 135 dBm.
_MOST_POWER_DBM, _MOST_EIRP_DBM = 100.0, 140.0
# A pulse of a nanosecond is rare, and one of a millisecond given in seconds would be this number.
_SHORTEST_PULSE_US = 1e-3
_LOWEST_PRF_HZ, _LOWEST_DUTY = 20.0, 1e-3
# A plain pulse's necessary bandwidth is at most about 6/τ.
_MOST_PULSE_LOBES = 10.0
_LEAST_HELD_DB = 10.0
# A selectivity's half-power width is within this factor of the bandwidth, and any curve's of the frequency.
_MOST_WIDTH_RATIO = 4.0
_SMALLEST_CELL_M = 5.0
_BEARINGS = ("azimuth_deg", "course_deg", "sector_deg")
_TILTS = ("elevation_deg", "roll_deg", "steer_azimuth_deg", "steer_elevation_deg", *keys.SCHEDULES)
_AIMING = ("rpm", "sector_deg", "azimuth_deg", "user_radius_m", *_TILTS)

# Which stations of a group have the slip, and the rest of a sentence about one of their rows.
_Slip = tuple[Any, Callable[[int], str]]


def slips(scene: Scene) -> list[str]:
    """One sentence for each kind of slip among the receivers, and one among the transmitters."""
    found = list(scene.propagation.doubts()) if scene.propagation else []
    for groups in (scene.receivers, scene.transmitters):
        examples: dict[str, tuple[int, str]] = {}
        counts: dict[str, int] = {}
        for first, group in with_offsets(groups):
            if is_traced((group, scene.frequency_mhz)):
                continue
            for kind, (is_slip, words) in _slips(group, scene):
                if np.any(is_slip):
                    rows = np.flatnonzero(np.broadcast_to(is_slip, group.count))
                    examples.setdefault(kind, (first + int(rows[0]), words(int(rows[0]))))
                    counts[kind] = counts.get(kind, 0) + rows.size
        found += [
            f"For {label(groups, index, counts[kind])}, {text}" for kind, (index, text) in examples.items()
        ]
    return found


def _slips(group: Stations, scene: Scene) -> Iterator[tuple[str, _Slip]]:
    frequency = np.asarray(group.values.get("frequency_mhz", scene.frequency_mhz))
    if group.antenna is None:
        yield "aim", _aim_without_antenna(group)
    else:
        yield "gain", (lacks_gain(group.antenna), lambda _: f"the antenna {NO_GAIN_REMEDY}.")
        yield from _fixed_links(group, frequency)
    yield from _band(group, frequency)
    if group.has("power_dbm"):
        yield "power", _watts(group)
    yield from _radians(group)
    if group.has("pulse_width_us"):
        yield from _pulse(group, frequency)
    if group.has(keys.CURVES[group.role]):
        yield from _curve(group, frequency)
    if group.has("user_radius_m"):
        yield from _users(group, bool(scene.propagation and scene.propagation.terrain))


def _at(values: Any, row: int) -> float:
    return float(values[row] if np.ndim(values) else values)


def _aim_without_antenna(group: Stations) -> _Slip:
    # A table's empty cells are 0, and aim nothing.
    aims = {key: np.asarray(group.values[key]) != 0 for key in _AIMING if group.has(key)}
    aims = {key: is_set.any() if key in keys.SCHEDULES else is_set for key, is_set in aims.items()}
    aims["random_azimuth"] = np.asarray(group.random_azimuth)

    def words(row: int) -> str:
        given = ", ".join(key for key, is_set in aims.items() if _at(is_set, row))
        return (
            f"there is no antenna to point or rotate, so the gain is 0 dBi all round in spite of "
            f"{given}. Give an antenna, or an isotropic one if that is meant."
        )

    return sum(is_set.astype(int) for is_set in aims.values()), words


def _fixed_links(group: Stations, frequency: np.ndarray) -> Iterator[tuple[str, _Slip]]:
    low, high = FIXED_LINK_MHZ
    names = [part.name for part in parts(group.antenna) if isinstance(part, ReferencePattern)]
    name = next((FIXED_LINKS[name] for name in names if name in FIXED_LINKS), None)

    def words(row: int) -> str:
        return (
            f"the {name} pattern holds from {low / 1000:g} to {high / 1000:g} GHz, and not at "
            f"{_at(frequency, row):g} MHz: give it frequency_mhz, or choose another pattern."
        )

    if name:
        yield name, ((frequency < low) | (frequency > high), words)


def _band(group: Stations, frequency: np.ndarray) -> Iterator[tuple[str, _Slip]]:
    bandwidth = np.asarray(group.values.get("bandwidth_mhz", 0.0))
    is_low = frequency < _VHF_MHZ[1]
    if is_low.any():
        models = (part for part in parts(group.antenna) if isinstance(part, Model))
        gain = max((np.asarray(getattr(model, "gain", 0.0)).max() for model in models), default=0.0)
        is_unlike_vhf = (gain >= _MOST_VHF_GAIN_DBI) | (bandwidth > _MOST_VHF_BANDWIDTH * frequency)
        is_low = is_low & ((frequency < _VHF_MHZ[0]) | is_unlike_vhf)

    def in_other_unit(unit: str, factor: float) -> Callable[[int], str]:
        return lambda row: (
            f"frequency_mhz = {_at(frequency, row):.10g} is taken in MHz but looks like {unit}: if it is, "
            f"give {factor * _at(frequency, row):g}. That would change free-space loss by 60 dB."
        )

    def too_wide(row: int) -> str:
        return (
            f"bandwidth_mhz = {_at(bandwidth, row):g} is more than the frequency of "
            f"{_at(frequency, row):g} MHz: give it in MHz, and not in kHz or Hz."
        )

    yield "GHz", (is_low, in_other_unit("GHz", 1e3))
    yield "kHz", (frequency > _HIGHEST_MHZ, in_other_unit("kHz", 1e-3))
    yield "bandwidth", ((bandwidth > frequency) & ~is_low, too_wide)


def _watts(group: Stations) -> _Slip:
    power = np.asarray(group.power_dbm)

    def words(row: int) -> str:
        level = _at(power, row)
        return (
            f"power_dbm = {level:g} is {10 ** (level / 10 - 9):,.3g} MW, and looks like watts: if it is, "
            f"give {10 * np.log10(level) + 30:.1f}."
        )

    return power >= (_MOST_EIRP_DBM if group.antenna is None else _MOST_POWER_DBM), words


def _pulse(group: Stations, frequency: np.ndarray) -> Iterator[tuple[str, _Slip]]:
    width, rate, chirp, bandwidth = map(group.column, (*keys.PULSE[:3], "bandwidth_mhz"))
    core = np.maximum(chirp, 1 / width)

    def in_seconds(row: int) -> str:
        return (
            f"pulse_width_us = {width[row]:g} is taken in microseconds but looks like seconds: if it is, "
            f"give {1e6 * width[row]:g}."
        )

    def in_kilohertz(row: int) -> str:
        return (
            f"prf_hz = {rate[row]:g} is taken in Hz but looks like kHz: if it is, give {1e3 * rate[row]:g}."
        )

    def too_wide(row: int) -> str:
        return f"chirp_mhz = {chirp[row]:g} is more than the frequency: give it in MHz, and not in kHz or Hz."

    def unused(row: int) -> str:
        return (
            f"bandwidth_mhz = {bandwidth[row]:g} is not used, as the pulse has a spectrum of its own, "
            f"{core[row]:.3g} MHz wide. If the pulse is chirped or coded, give that width as chirp_mhz."
        )

    yield "seconds", (width <= _SHORTEST_PULSE_US, in_seconds)
    yield "chirp", (chirp > frequency, too_wide)
    if group.has("prf_hz"):
        is_rare = (rate < _LOWEST_PRF_HZ) & (np.asarray(equipment.duty_cycle(group.values)) < _LOWEST_DUTY)
        yield "prf", (is_rare, in_kilohertz)
    if not group.has("aclr_db", "emission_mask"):
        yield "pulse's band", (bandwidth > _MOST_PULSE_LOBES * core, unused)


def _curve(group: Stations, frequency: np.ndarray) -> Iterator[tuple[str, _Slip]]:
    key = keys.CURVES[group.role]
    offsets, levels = equipment.both_sides(np.asarray(group.values[key]), np)
    levels, bandwidth = levels - levels.max(), group.column("bandwidth_mhz")
    # Each piece counts by the share of it that lies above half power.
    high, low = np.maximum(levels[:-1], levels[1:]), np.minimum(levels[:-1], levels[1:])
    width = np.diff(offsets) @ np.clip((high + HALF_POWER_DB) / np.maximum(high - low, 1e-9), 0, 1)
    held = levels[[0, -1]].max()

    def held_high(_: int) -> str:
        return (
            f"the {key} ends only {-held:z.3g} dB below its top, and that level is held at every offset "
            "beyond. End it with the level far from the centre."
        )

    def misfit(row: int) -> str:
        other = f"bandwidth_mhz is {bandwidth[row]:g}"
        if key == "emission_mask":
            other = f"the frequency is {_at(frequency, row):g} MHz"
        return (
            f"the {key} is {width:.4g} MHz wide at half power, but {other}. Its offsets are in MHz, and "
            "count from the station's centre."
        )

    yield "held", (held > -_LEAST_HELD_DB, held_high)
    if key == "emission_mask":
        yield "width", (width > frequency / _MOST_WIDTH_RATIO, misfit)
    else:
        yield (
            "width",
            (np.maximum(width, bandwidth) > _MOST_WIDTH_RATIO * np.minimum(width, bandwidth), misfit),
        )


def _users(group: Stations, has_terrain: bool) -> Iterator[tuple[str, _Slip]]:
    radius, height = group.column("user_radius_m"), group.column(keys.frame(group.values)[2])

    def in_kilometres(row: int) -> str:
        return f"user_radius_m = {radius[row]:g} looks like km: if it is, give {1e3 * radius[row]:g}."

    def from_the_sea(row: int) -> str:
        return (
            f"the antenna is {height[row]:g} m above its users, as there is no terrain to stand them on. "
            "Give user_height_m from the same zero as the station's own height."
        )

    yield "km", (radius < _SMALLEST_CELL_M, in_kilometres)
    if not has_terrain and not group.has("user_height_m"):
        is_from_sea = group.has("altitude_m") | ((height > radius) & (radius >= _SMALLEST_CELL_M))
        yield "users' height", (is_from_sea, from_the_sea)


def _radians(group: Stations) -> Iterator[tuple[str, _Slip]]:
    """One key's doubt speaks for the group."""
    doubted = [
        key
        for key, value in group.values.items()
        if keys.unit_of(key) in ("deg", "deg/s")
        and (radians.are_converted(value) or (key in _BEARINGS and radians.are_bearings(value)))
    ]
    if group.has("lat_deg") and radians.are_coordinates(group.lat_deg, group.lon_deg):
        doubted.append("lat_deg")
    if doubted:
        yield "radians", (True, lambda _: f"{radians.as_radians(doubted[0], group.values[doubted[0]])}.")
