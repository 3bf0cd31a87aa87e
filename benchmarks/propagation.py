"""P.452 over a real SRTM tile against pycraf, with the profiles' sampling inside the timing on both sides.

pycraf has edition 16 and samples the tile in its own way, so the two agree only statistically.
Run as a module of its own, it times a study of 100,000 stations instead, and gives the peak memory.
"""

import contextlib
import os
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxpattern as jp
from benchmarks.harness import OURS, Row, contest, ours, peer
from jaxpattern import propagation, scene
from tests.conftest import PUBLIC_PROPAGATION

with warnings.catch_warnings(action="ignore"):
    from astropy import units as u
    from pycraf import conversions, pathprof

TILES = PUBLIC_PROPAGATION / "terrain"
PATHS, PEER_PATHS = 10_000, 250
RADAR = 44.5, -71.5
MHZ, PERCENT, STEP_M, MASTS_M = 2800.0, 20.0, 90.0, (20.0, 25.0)
DELTA_N, N0 = 45.0, 325.0
MAP_DEGREES, PIXEL_ARCSEC = 0.4, 9


def rows() -> Iterator[Row]:
    if not (TILES / "N44W072.hgt").is_file():
        raise SystemExit(f"no SRTM tile N44W072.hgt in {TILES}: set JAXPATTERN_TEST_PROPAGATION")
    terrain = propagation.read_terrain(TILES)
    model = propagation.P452(terrain, PERCENT, step_m=STEP_M, delta_n=DELTA_N, n0=N0)
    with (
        pathprof.SrtmConf.set(srtm_dir=str(TILES), download="never"),
        warnings.catch_warnings(action="ignore"),
    ):
        # Threads only slow a loop over single paths.
        pathprof.set_num_threads(1)
        yield from _paths(model)
        pathprof.set_num_threads(os.cpu_count())
        yield from _map(model)


def _losses(model: propagation.P452, latitude: Any, longitude: Any) -> jax.Array:
    masts = {"transmitter_height_m": MASTS_M[0], "receiver_height_m": MASTS_M[1]}
    return model(RADAR, (latitude, longitude), frequency_mhz=MHZ, **masts).loss_db


def _agree(first: Any, second: Any) -> bool:
    """Half of the paths within 1 dB. A path that grazes a ridge is sensitive to where it is sampled."""
    return bool(np.median(np.abs(np.ravel(first)[: np.size(second)] - np.ravel(second))) < 1)


def _paths(model: propagation.P452) -> Iterator[Row]:
    """pycraf's loop costs the same for each path, so it runs a few of them and its time is scaled up."""
    places = np.random.default_rng(0).uniform((44.02, -71.98), (44.98, -71.02), (PATHS, 2)).T
    air = MHZ * u.MHz, 288.15 * u.K, 1013 * u.hPa
    radar, masts = (RADAR[1] * u.deg, RADAR[0] * u.deg), [height * u.m for height in MASTS_M]
    rest = STEP_M * u.m, PERCENT * u.percent
    keywords = {
        "delta_N": DELTA_N * conversions.dimless / u.km,
        "N0": N0 * conversions.dimless,
        "polarization": 1,
    }
    stations = [(longitude * u.deg, latitude * u.deg) for latitude, longitude in places.T[:PEER_PATHS]]

    def loop() -> list[float]:
        paths = (pathprof.PathProp(*air, *radar, *station, *masts, *rest, **keywords) for station in stations)
        return [pathprof.loss_complete(path)[4].value for path in paths]

    contenders = {
        OURS: ours(partial(_losses, model), *places),
        "pycraf, scaled from 250": peer(loop, goal=50),
    }
    first, second = contest("10,000 paths with their profiles", "float32", contenders, _agree)
    scale = PATHS / PEER_PATHS
    yield first
    yield second._replace(
        first_s=second.first_s * scale, steady_s=second.steady_s * scale, ratio=second.ratio * scale
    )


def _map(model: propagation.P452) -> Iterator[Row]:
    def heights() -> dict[str, Any]:
        centre, size = (RADAR[1] * u.deg, RADAR[0] * u.deg), (MAP_DEGREES * u.deg,) * 2
        with contextlib.redirect_stdout(None):
            return pathprof.height_map_data(*centre, *size, map_resolution=PIXEL_ARCSEC * u.arcsec)

    def fast_map(data: dict[str, Any]) -> np.ndarray:
        air, masts = (MHZ * u.MHz, 288.15 * u.K, 1013 * u.hPa), (height * u.m for height in MASTS_M)
        return pathprof.atten_map_fast(*air, *masts, PERCENT * u.percent, data, polarization=1)["L_b"].value

    data = heights()
    # pycraf ties its step to the pixel, and reads its own maps of the climate.
    same = propagation.P452(
        model.terrain,
        PERCENT,
        step_m=data["hprof_step"],
        delta_n=data["delta_N_map"].mean(),
        n0=data["N0_map"].mean(),
    )
    grid = data["ycoords"][:, None], data["xcoords"]
    contenders = {
        OURS: ours(partial(_losses, same), *grid),
        "pycraf's fast map": peer(lambda: fast_map(heights())),
        "the same, with its profiles ready": peer(fast_map, data, goal=0),
    }
    yield from contest(f"A loss map of {grid[0].size} by {grid[1].size}", "float32", contenders, _agree)


def large_study() -> None:
    """Stations all over the tile into a rotating radar, at 2,400 instants."""
    places = np.random.default_rng(0).uniform((44.02, -71.98), (44.98, -71.02), (100_000, 2)).T
    sources = {"height_m": 25, "power_dbm": -20, "antenna": jp.statgain(17), "random_azimuth": True}
    cuts = jp.rectangular(1.4, sll=-28, envelope="average"), jp.cosecant(4.8, end=30, tilt=2)
    radar = {"height_m": 20, "antenna": jp.summed(*cuts, gain=33.5), "rpm": 12.5, "bandwidth_mhz": 1}
    study = scene.build(
        frequency_mhz=MHZ,
        propagation=propagation.P452(propagation.read_terrain(TILES), PERCENT),
        transmitters=scene.transmitters(lat_deg=places[0], lon_deg=places[1], **sources),
        receivers=scene.receivers(lat_deg=RADAR[0], lon_deg=RADAR[1], **radar),
        duration_s=4.8,
        step_s=0.002,
    )
    for run in ("First run, with its compilation", "Second run"):
        start = time.perf_counter()
        scene.run(study)
        print(f"{run}: {time.perf_counter() - start:.1f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Peak memory of the process: {peak:.0f} MB")


if __name__ == "__main__":
    large_study()
