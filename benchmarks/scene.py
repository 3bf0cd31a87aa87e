"""A rotating radar with two masks against 20,000 stations over 500 instants, link by link.

Each peer comes in two forms. The plain one works out every link from its positions, as a simulator does.
The tuned one is written for this scene alone: it works out geometry, loss and elevation once per station.
All evaluate a main lobe only where it applies, and get their break angles from outside the timing.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numba
import numpy as np
from scipy import optimize

import jaxpattern as jp
from benchmarks.harness import OURS, Row, agree_in_db, contest, ours, peer
from jaxpattern import scene

STATIONS, INSTANTS = 20_000, 500
AGREEMENT_DB = {np.float32: 0.01, np.float64: 1e-6}
AZIMUTH_WIDTH, ELEVATION_WIDTH, GAIN, RPM, HEIGHT, FREQUENCY = 1.4, 4.8, 33.5, 12.5, 20.0, 2800.0
# Noise in 1 MHz with a noise figure of 4 dB; and the loss at 1 m.
NOISE_DBM = 10 * math.log10(1.380649e-23 * 290 * 1e6) + 34
LOSS_DB = 20 * math.log10(4 * math.pi * FREQUENCY / 299.792458)
# NumPy vectorises log and multiplication on more CPUs than it does log10 and degrees.
DB, DEGREES = 10 / math.log(10), 180 / math.pi


def main_lobe(distance: Any, width: Any) -> Any:
    mu = math.pi * 83.2 / width * np.sin(distance * (math.pi / 180)) + 1e-12
    # Taken from the nearest zero, sin μ keeps its digits where μ = π cancels it.
    nearest = np.where(mu < math.pi / 2, mu, math.pi - mu + 1e-12)
    other = np.where(mu < math.pi / 2, math.pi - mu, mu)
    return 2 * DB * np.log(np.abs(math.pi**2 * np.sin(nearest) / (nearest * other * (math.pi + mu))))


AZIMUTH_BREAK, ELEVATION_BREAK = (
    optimize.brentq(lambda angle, width=width: main_lobe(angle, width) + 29.0, 0.1, 1.35 * width, xtol=1e-14)
    for width in (AZIMUTH_WIDTH, ELEVATION_WIDTH)
)


def numpy_mask(distance: np.ndarray, width: float, edge: float) -> np.ndarray:
    """Table 6's average mask for cos²."""
    level = np.maximum(-26.882 * np.log(1.962 / width * distance) - 4.6, -60)
    on_lobe = distance <= edge
    level[on_lobe] = main_lobe(distance[on_lobe], width)
    return level


def numpy_paths(east: Any, north: Any, up: Any, power: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each station's bearing, and its I/N but for the azimuth cut."""
    level = east * east + north * north
    elevation = DEGREES * np.arctan2(up, np.sqrt(level))
    fixed = power + (GAIN - LOSS_DB - NOISE_DBM) - DB * np.log(level + up * up)
    fixed += numpy_mask(np.abs(elevation), ELEVATION_WIDTH, ELEVATION_BREAK)
    return DEGREES * np.arctan2(east, north), fixed


def numpy_sum(bearing: np.ndarray, fixed: np.ndarray, pointing: Any) -> Any:
    offset = bearing - pointing
    distance = np.abs(offset - 360 * np.rint(offset * (1 / 360)))
    level = numpy_mask(distance, AZIMUTH_WIDTH, AZIMUTH_BREAK) + fixed
    return 10 * np.log10(np.exp(level * (math.log(10) / 10)).sum())


# One instant at a time keeps NumPy's temporaries in the cache, which is faster than one large array.
def numpy_plain(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
    return np.array([numpy_sum(*numpy_paths(*stations), pointing) for pointing in pointings])


def numpy_tuned(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
    paths = numpy_paths(*stations)
    return np.array([numpy_sum(*paths, pointing) for pointing in pointings])


def numba_peers(real: Any) -> dict[str, Callable[..., np.ndarray]]:
    """``real`` wraps each constant, or Numba would compute in float64."""
    inline = numba.njit(fastmath=True, inline="always")

    @inline
    def mask(distance: float, width: float, edge: float) -> float:
        if distance > edge:
            return max(real(-26.882) * np.log(real(1.962 / width) * distance) - real(4.6), real(-60))
        pi, tiny = real(math.pi), real(1e-12)
        mu = max(real(math.pi * 83.2 / width) * np.sin(distance * real(math.pi / 180)), tiny)
        nearest, other = (mu, pi - mu) if mu < pi / real(2) else (pi - mu if mu != pi else tiny, mu)
        return real(2 * DB) * np.log(abs(pi * pi * np.sin(nearest) / (nearest * other * (pi + mu))))

    @inline
    def path(stations: np.ndarray, index: int) -> tuple[float, float]:
        east, north, up = stations[0, index], stations[1, index], stations[2, index]
        level, degrees = east * east + north * north, real(DEGREES)
        fixed = stations[3, index] + real(GAIN - LOSS_DB - NOISE_DBM) - real(DB) * np.log(level + up * up)
        elevation = abs(degrees * np.arctan2(up, np.sqrt(level)))
        return degrees * np.arctan2(east, north), fixed + mask(
            elevation, ELEVATION_WIDTH, real(ELEVATION_BREAK)
        )

    @inline
    def power(bearing: float, fixed: float, pointing: float) -> float:
        offset = bearing - pointing
        distance = abs(offset - real(360) * np.rint(offset * real(1 / 360)))
        return np.exp((mask(distance, AZIMUTH_WIDTH, real(AZIMUTH_BREAK)) + fixed) * real(math.log(10) / 10))

    @numba.njit(parallel=True, fastmath=True)
    def plain(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
        totals = np.zeros_like(pointings)
        for instant in numba.prange(len(pointings)):
            total = real(0)
            for index in range(stations.shape[1]):
                bearing, fixed = path(stations, index)
                total += power(bearing, fixed, pointings[instant])
            totals[instant] = total
        return 10 * np.log10(totals)

    @numba.njit(parallel=True, fastmath=True)
    def tuned(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
        bearings, fixed, totals = (
            np.empty_like(stations[0]),
            np.empty_like(stations[0]),
            np.zeros_like(pointings),
        )
        for index in numba.prange(len(fixed)):
            bearings[index], fixed[index] = path(stations, index)
        for instant in numba.prange(len(pointings)):
            total = real(0)
            for index in range(len(fixed)):
                total += power(bearings[index], fixed[index], pointings[instant])
            totals[instant] = total
        return 10 * np.log10(totals)

    return {"Numba, plain": plain, "Numba, tuned": tuned}


def make_scene(stations: int = STATIONS, instants: int = INSTANTS) -> scene.Scene:
    """Simulated stations, 1 to 30 km from the radar, over one turn."""
    random = np.random.default_rng(0)
    reach, bearing = np.sqrt(random.uniform(1e3**2, 3e4**2, stations)), random.uniform(0, 2 * np.pi, stations)
    cuts = (jp.rectangular(width, n=2, envelope="average") for width in (AZIMUTH_WIDTH, ELEVATION_WIDTH))
    radar = jp.summed(*cuts, gain=GAIN)
    return scene.build(
        frequency_mhz=FREQUENCY,
        duration_s=60 / RPM,
        step_s=60 / RPM / instants,
        receivers=scene.receivers(
            position_m=[0, 0, HEIGHT], antenna=radar, rpm=RPM, bandwidth_mhz=1, noise_figure_db=4
        ),
        transmitters=scene.transmitters(
            east_m=reach * np.sin(bearing),
            north_m=reach * np.cos(bearing),
            up_m=random.uniform(2, 1000, stations),
            power_dbm=random.uniform(0, 20, stations),
        ),
    )


def peer_inputs(study: scene.Scene, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
    """The stations' places from the radar and their powers; and the radar's bearing at each instant."""
    group = study.transmitters[0]
    stations = np.array([group.east_m, group.north_m, group.up_m - HEIGHT, group.power_dbm], dtype)
    return stations, ((6 * RPM * study.sampling.times() + 180) % 360 - 180).astype(dtype)


def objectives(study: scene.Scene) -> dict[str, tuple[Callable[..., jax.Array], Any]]:
    """The peak I/N as a function of the powers, of those and the sites, and of every number in the scene."""
    group = study.transmitters[0]

    def peak(changes: dict[str, Any]) -> jax.Array:
        return scene.aggregate(study.replace(transmitters=group.replace(**changes))).max()

    return {
        "powers": (peak, {"power_dbm": group.power_dbm}),
        "sites": (peak, dict(group.values)),
        "all": (lambda whole: scene.aggregate(whole).max(), study),
    }


def rows() -> Iterator[Row]:
    for dtype, tolerance in AGREEMENT_DB.items():
        study = make_scene().replace(method="direct")
        stations, pointings = peer_inputs(study, dtype)
        goals = {"NumPy, plain": 30, "Numba, plain": 15} if dtype is np.float32 else {"NumPy, plain": 4}
        contenders = {OURS: ours(scene.aggregate, study)}
        for name, (level, variables) in objectives(study).items():
            contenders[f"with gradient in {name}"] = ours(
                jax.jit(jax.value_and_grad(level)), variables, at_most=3
            )
        for name, work in {
            "NumPy, plain": numpy_plain,
            "NumPy, tuned": numpy_tuned,
            **numba_peers(dtype),
        }.items():
            contenders[name] = peer(work, stations, pointings, goal=goals.get(name, 1))
        with jax.enable_x64(dtype is np.float64):
            yield from contest("Scene", dtype.__name__, contenders, agree_in_db(tolerance))
