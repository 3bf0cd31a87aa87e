"""A rotating radar with 100,000 stations at 2,400 instants, level and tilted; a map; and a first gradient.

The peers are written for this scene alone. One evaluates every link, and the others convolve as jaxpattern
does, on the coarsest power-of-two grid that agrees to 0.01 dB here. They do not bound their error.
"""

import math
import subprocess
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from benchmarks import scene as direct
from benchmarks.harness import OURS, Contender, Row, agree_in_db, contest, ours, peer
from jaxpattern import scene

STATIONS, INSTANTS, TILT = 100_000, 2400, 2.0
BINS, RINGS = 8192, 64
MAP_SIDE, MAP_STATIONS = 41, 40
EVERY_LINK = "NumPy, every link, level"
FIRST_GRADIENT = """
import time
start = time.perf_counter()
import jax
print(time.perf_counter() - start)
from jaxpattern import scene
study = scene.load("examples/scene.toml")
start = time.perf_counter()
jax.block_until_ready(jax.grad(lambda one: scene.aggregate(one).max())(study))
print(time.perf_counter() - start)
"""


def linear(level_db: np.ndarray) -> np.ndarray:
    return np.exp(level_db * (math.log(10) / 10))


def between_nodes(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    below = np.floor(position)
    return below.astype(np.intp), position - below


def read(spectrum: np.ndarray, pointings: np.ndarray) -> np.ndarray:
    curve = np.fft.irfft(spectrum)
    node, fraction = between_nodes(pointings * (BINS / 360))
    total = curve[node % BINS] * (1 - fraction) + curve[(node + 1) % BINS] * fraction
    return (10 * np.log10(total)).astype(pointings.dtype)


def numpy_convolution(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
    bearing, fixed = direct.numpy_paths(*stations)
    (node, fraction), power = between_nodes(bearing * (BINS / 360)), linear(fixed)
    node &= BINS - 1
    upper = power * fraction
    grid = np.bincount(node, power - upper, BINS) + np.roll(np.bincount(node, upper, BINS), 1)
    offsets = np.abs(np.fft.fftfreq(BINS, 1 / 360))
    table = linear(direct.numpy_mask(offsets, direct.AZIMUTH_WIDTH, direct.AZIMUTH_BREAK))
    return read(np.fft.rfft(grid) * np.fft.rfft(table), pointings)


def numpy_rings(stations: np.ndarray, pointings: np.ndarray) -> np.ndarray:
    """The rings are closest on the beam, and widen away from it."""
    east, north, up, power_dbm = stations
    level = east * east + north * north
    budget = direct.GAIN - direct.LOSS_DB - direct.NOISE_DBM
    power = linear(power_dbm + budget) / (level + up * up)
    graded = np.arcsinh((direct.DEGREES * np.arctan2(up, np.sqrt(level)) - TILT) / direct.ELEVATION_WIDTH)
    low, spacing = graded.min(), np.ptp(graded) * 1.001 / (RINGS - 1)
    ring, rise = between_nodes((graded - low) / spacing)
    node, fraction = between_nodes(np.arctan2(east, north) * (BINS / (2 * math.pi)))
    nodes = [(ring + i) * BINS + ((node + j) & (BINS - 1)) for i in (0, 1) for j in (0, 1)]
    shares = [a * b for a in (power * (1 - rise), power * rise) for b in (1 - fraction, fraction)]
    grid = np.bincount(np.concatenate(nodes), np.concatenate(shares), RINGS * BINS).reshape(RINGS, BINS)

    elevations = np.radians(TILT + direct.ELEVATION_WIDTH * np.sinh(low + spacing * np.arange(RINGS)))
    offsets = np.linspace(0, math.pi, BINS // 2 + 1, dtype=stations.dtype)
    sines, cosines, tilt = np.sin(offsets), np.cos(offsets), math.radians(TILT)
    spectrum = np.zeros(BINS // 2 + 1, complex)
    for row, elevation in zip(grid, elevations.tolist(), strict=True):
        right, ahead, above = math.cos(elevation) * sines, math.cos(elevation) * cosines, math.sin(elevation)
        ahead, above = (
            ahead * math.cos(tilt) + above * math.sin(tilt),
            above * math.cos(tilt) - ahead * math.sin(tilt),
        )
        across, down = (np.abs(direct.DEGREES * x) for x in (np.arctan2(right, ahead), np.arcsin(above)))
        gain = direct.numpy_mask(across, direct.AZIMUTH_WIDTH, direct.AZIMUTH_BREAK)
        half = linear(gain + direct.numpy_mask(down, direct.ELEVATION_WIDTH, direct.ELEVATION_BREAK))
        spectrum += np.fft.rfft(row) * np.fft.rfft(np.concatenate([half, half[-2:0:-1]], dtype=float))
    return read(spectrum, pointings)


def on_host(function: Any, *arguments: Any, at_most: float | None = None) -> Contender:
    """jaxpattern's work as a user calls it: from NumPy arrays, with every check and warning."""
    return Contender(function, arguments, None, at_most, is_peer=False)


def series(study: scene.Scene) -> np.ndarray:
    return scene.run(study)[0].series_db


def rotation_rows() -> Iterator[Row]:
    level = direct.make_scene(STATIONS, INSTANTS)
    tilted = level.replace(receivers=level.receivers[0].replace(elevation_deg=TILT))
    inputs, agree, aggregate = (
        direct.peer_inputs(level, np.float32),
        agree_in_db(0.01),
        jax.jit(scene.aggregate),
    )

    def against_every_link(rows: list[Row], goal: float) -> Iterator[Row]:
        yield from rows
        yield every_link._replace(
            work=rows[0].work, ratio=every_link.steady_s / rows[0].steady_s, at_least=goal
        )

    def summing(study: scene.Scene, convolution: Any) -> dict[str, Contender]:
        return {
            OURS: ours(aggregate, jax.device_put(study)),
            "from NumPy arrays, without jit": on_host(scene.aggregate, study),
            'method="direct"': peer(aggregate, jax.device_put(study.replace(method="direct"))),
            "NumPy, convolution": peer(convolution, *inputs),
        }

    contenders = summing(level, numpy_convolution) | {EVERY_LINK: peer(direct.numpy_tuned, *inputs, goal=100)}
    *_, every_link = found = list(contest("Rotation, aggregate", "float32", contenders, agree))
    yield from found
    found = list(contest("Tilted rotation, aggregate", "float32", summing(tilted, numpy_rings), agree))
    yield from against_every_link(found, 20)
    for work, study, goal in (("Rotation, run", level, 30), ("Tilted rotation, run", tilted, 10)):
        yield from against_every_link(
            list(contest(work, "float32", {OURS: on_host(series, study)}, agree)), goal
        )


def map_rows() -> Iterator[Row]:
    study, axis = direct.make_scene(MAP_STATIONS, INSTANTS), np.linspace(-2e4, 2e4, MAP_SIDE)
    east, north = (grid.ravel() for grid in np.meshgrid(axis, axis))
    sites = study.replace(receivers=study.receivers[0].replace(east_m=east, north_m=north))

    def peaks() -> np.ndarray:
        return scene.i_n_map(study, east_m=axis, north_m=axis).i_n_db["max"]

    def agree(sums: Any, mapped: Any) -> bool:
        return np.abs(sums.max(axis=0) - mapped.ravel()).max() < 0.001

    contenders = {
        "the bare sums": on_host(scene.aggregate, sites),
        "i_n_map": Contender(peaks, (), None, 1.5),
    }
    yield from contest(f"Map of {MAP_SIDE} by {MAP_SIDE} sites", "float32", contenders, agree)


def first_gradient_rows() -> Iterator[Row]:
    """In a fresh process, where nothing has been compiled."""
    done = subprocess.run([sys.executable, "-c", FIRST_GRADIENT], capture_output=True, check=True)
    importing, gradient = map(float, done.stdout.split())
    work = "First gradient of examples/scene.toml", "float32"
    yield Row(*work, "import jax", importing, importing, None)
    yield Row(*work, "jax.grad", gradient, gradient, None, gradient / importing, at_most=10)


def rows() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore", category=scene.SceneWarning):
        yield from rotation_rows()
        yield from map_rows()
    yield from first_gradient_rows()
