"""`p452`: the checks of its arguments, and the kernel that they lead to."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns.checks import Limit, choice, number
from jaxpattern.propagation import gases
from jaxpattern.propagation.clear_air import climate, geometry, prediction
from jaxpattern.propagation.clear_air.prediction import PathLoss
from jaxpattern.propagation.inputs import LATITUDE, are_allowed, between, checked, common_shape, positive
from jaxpattern.special.numerics import is_traced, nan_unless
from jaxpattern.special.polynomial import common_floats, fresh

POLARIZATIONS = ("horizontal", "vertical")
FEWEST_POINTS = 4

_MAST = positive("m", "the antenna's height over the ground in metres")
_GAIN = between(-100, 100, "dBi", "the gain towards the horizon is")
_COAST = Limit(lambda km: km >= 0, "it is the distance over land to the coast in km, and 0 at sea", "km")
LIMITS = {
    "frequency_mhz": between(100, 50_000, "MHz", "P.452 holds"),
    "percent": prediction.PERCENT,
    "transmitter_height_m": _MAST,
    "receiver_height_m": _MAST,
    "latitude_deg": LATITUDE,
    "delta_n": Limit(lambda n: (n >= 0) & (n < 157), "it is the fall in N-units/km, from 0 to under 157"),
    "n0": between(200, 500, "", "the refractivity at sea level, in N-units, is"),
    "transmitter_gain_dbi": _GAIN,
    "receiver_gain_dbi": _GAIN,
    "transmitter_coast_km": _COAST,
    "receiver_coast_km": _COAST,
    "pressure_hpa": gases.LIMITS["pressure_hpa"],
    "temperature_c": gases.LIMITS["temperature_c"],
}
PROFILE_LIMITS = {
    "distance_km": between(0, 10_000, "km", "pad a profile by repeating its last point; P.452 holds"),
    "height_m": between(-500, 9000, "m", "fill any voids first; the ground's height above the sea is"),
    "clutter_m": between(0, 1000, "m", "the height of the cover above the ground is"),
    "zone": Limit(
        lambda z: (z == 1) | (z == 2) | (z == 3), "it is 1 for coastal land, 2 inland or 3 for sea"
    ),
}


def p452(
    distance_km: Any,
    height_m: Any,
    *,
    frequency_mhz: Any,
    percent: Any,
    transmitter_height_m: Any,
    receiver_height_m: Any,
    latitude_deg: Any,
    delta_n: Any = 45,
    n0: Any = 325,
    clutter_m: Any = 0,
    zone: Any = climate.INLAND,
    polarization: str = "vertical",
    transmitter_gain_dbi: Any = 0,
    receiver_gain_dbi: Any = 0,
    transmitter_coast_km: Any = climate.FAR_FROM_COAST_KM,
    receiver_coast_km: Any = climate.FAR_FROM_COAST_KM,
    pressure_hpa: Any = 1013,
    temperature_c: Any = 15,
) -> PathLoss:
    """The clear-air loss along a terrain profile, by Recommendation ITU-R P.452-18.

    A profile's points run along the last axis. Any axes before it are paths, which the other numbers
    broadcast against. Profiles of unequal lengths go in a list, or in an array that repeats each last point.

    Args:
        distance_km: Each point's distance from the transmitter in km, rising from 0. Four points or more.
        height_m: The ground's height above the sea at each point, in metres.
        frequency_mhz: From 100 to 50,000 MHz.
        percent: The percentage of an average year for which the loss is no higher, from 0.001 to 50.
        transmitter_height_m: The antenna's height above the ground, in metres.
        receiver_height_m: The receiving antenna's height above the last point, in metres.
        latitude_deg: The latitude of the path's centre, in degrees.
        delta_n: ΔN, the mean fall of refractivity through the lowest kilometre, in N-units/km.
        n0: N0, the refractivity at sea level, in N-units.
        clutter_m: The height of trees or buildings above the ground in metres, at each point or at all.
        zone: 1 for coastal land, 2 for inland or 3 for sea, at each point or at all.
        polarization: "vertical" or "horizontal".
        transmitter_gain_dbi: The gain towards the horizon in dBi. It sets troposcatter's coupling loss only.
        receiver_gain_dbi: The same for the receiver, in dBi. Neither gain is taken off the loss.
        transmitter_coast_km: The distance over land to the coast along the path in km, and 0 at sea.
        receiver_coast_km: The same for the receiver, in km.
        pressure_hpa: The pressure of the dry air, in hPa.
        temperature_c: The air's temperature, in °C.

    Returns:
        A `PathLoss`, with `loss_db`, each mechanism's loss, and the path's elevation at each end. Its float
        type is the profile's.

    Example:
        >>> path = p452(
        ...     [0, 10, 20, 30, 40], [100, 120, 310, 90, 60], frequency_mhz=2800, percent=20,
        ...     transmitter_height_m=25, receiver_height_m=20, latitude_deg=44.5,
        ... )
        >>> round(float(path.loss_db)), round(float(path.receiver_elevation_deg), 2)
        (176, 0.59)
    """
    choice("polarization", polarization, POLARIZATIONS)
    profile = _checked_profile(distance_km=distance_km, height_m=height_m, clutter_m=clutter_m, zone=zone)
    given = checked(
        LIMITS,
        frequency_mhz=frequency_mhz,
        percent=percent,
        transmitter_height_m=transmitter_height_m,
        receiver_height_m=receiver_height_m,
        latitude_deg=latitude_deg,
        delta_n=delta_n,
        n0=n0,
        transmitter_gain_dbi=transmitter_gain_dbi,
        receiver_gain_dbi=receiver_gain_dbi,
        transmitter_coast_km=transmitter_coast_km,
        receiver_coast_km=receiver_coast_km,
        pressure_hpa=pressure_hpa,
        temperature_c=temperature_c,
    )
    paths = common_shape({name: np.shape(values) for name, values in profile.items()})[:-1]
    common_shape({"the array of profiles": paths} | {name: np.shape(value) for name, value in given.items()})
    if not paths and not is_traced(profile):
        profile = _of_standard_length(profile)
    return _p452(fresh(profile), fresh(given), polarization == "vertical")


def _checked_profile(**columns: Any) -> dict[str, Any]:
    profile = {name: number(name, values, *PROFILE_LIMITS[name]) for name, values in _padded(columns).items()}
    distance, counts = (
        profile["distance_km"],
        [np.shape(profile[n])[-1:] for n in ("distance_km", "height_m")],
    )
    if counts[0] != counts[1] or counts[0] < (FEWEST_POINTS,):
        raise ValueError(
            f"distance_km has the shape {np.shape(distance)} and height_m {np.shape(profile['height_m'])}: "
            f"give both for each point, along the last axis, with {FEWEST_POINTS} points or more"
        )
    if not is_traced(distance) and (not _is_in_order(distance).all() or _repeats_a_point(distance)):
        raise ValueError(
            f"distance_km must start at 0, at the transmitter, and rise through {FEWEST_POINTS} points "
            "or more; only the last point may be repeated, as padding"
        )
    if isinstance(profile["clutter_m"], float) and not profile["clutter_m"]:
        del profile["clutter_m"]
    return profile


def _padded(columns: dict[str, Any]) -> dict[str, Any]:
    """The same columns, with any list of profiles of different lengths as rows of one length."""
    lists = {
        name: values
        for name, values in columns.items()
        if isinstance(values, list | tuple)
        and values
        and all(np.ndim(row) == 1 and len(row) for row in values)
    }
    counts = {tuple(map(len, rows)) for rows in lists.values()}
    if all(len(set(lengths)) == 1 for lengths in counts):
        return columns
    if len(counts) > 1:
        raise ValueError(f"{' and '.join(lists)} have different numbers of points for one of the profiles")
    longest = max(counts.pop())

    def padded(name: str, row: Any) -> Any:
        row = number(name, row, *PROFILE_LIMITS[name])
        return row[np.minimum(np.arange(longest), len(row) - 1)]

    return columns | {name: [padded(name, row) for row in rows] for name, rows in lists.items()}


def _of_standard_length(profile: dict[str, Any]) -> dict[str, Any]:
    """One profile padded to a power of four, so that a loop over paths does not compile for each length."""
    count = len(profile["distance_km"])
    spare = max(4 ** math.ceil(math.log(count, 4)), 1024) - count
    return {
        name: np.pad(values, (0, spare), "edge") if np.size(values) == count else values
        for name, values in profile.items()
    }


def _is_in_order(distance: Any) -> Any:
    """For each profile, as NumPy or traced: whether it starts at 0, never turns back, and is long enough."""
    is_long_enough = (distance[..., FEWEST_POINTS - 2] < distance[..., -1]) & (distance[..., -2] > 0)
    return (distance[..., 1:] >= distance[..., :-1]).all(axis=-1) & (distance[..., 0] == 0) & is_long_enough


def _repeats_a_point(distance: np.ndarray) -> bool:
    """The kernel does not ask this, since float32 may round two close points into one, which does no harm."""
    return bool(((np.diff(distance) == 0) & (distance[..., 1:] < distance[..., -1:])).any())


@jax.jit
def _p452(profile: dict[str, Array], given: dict[str, Array], is_vertical: Array) -> PathLoss:
    dtype = common_floats(profile["distance_km"], profile["height_m"])[0].dtype
    profile = {name: jnp.atleast_1d(values).astype(dtype) for name, values in profile.items()}
    is_valid = are_allowed(PROFILE_LIMITS, profile).all(axis=-1) & _is_in_order(profile["distance_km"])
    return predict(profile, given, is_vertical, is_valid)


def predict(profile: dict[str, Array], given: dict[str, Any], is_vertical: Any, is_valid: Array) -> PathLoss:
    """The kernel of `p452`, whose arguments it takes by name. An invalid path gives NaN throughout."""
    distance = profile["distance_km"]
    given = {name: jnp.asarray(value, distance.dtype) for name, value in given.items()}
    percent = given.pop("percent")
    masts = given["transmitter_height_m"], given["receiver_height_m"]
    radius = climate.median_radius_km(given["delta_n"])
    path = geometry.analyse(distance, profile["height_m"], profile.get("clutter_m"), masts, radius)
    weather = climate.path_climate(distance, profile["zone"], given["latitude_deg"])
    terms = prediction.mechanisms(path, weather, given, is_vertical)
    is_valid &= are_allowed(LIMITS, given)
    path, weather, terms = jax.tree.map(lambda x: nan_unless(is_valid, x), (path, weather, terms))
    losses = prediction.losses_at(terms, percent)
    return PathLoss._make((*losses, path, weather, terms))
