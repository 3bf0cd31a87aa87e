"""P.452 over a real SRTM tile against pycraf, with the profiles' sampling inside the timing on both sides.

pycraf has edition 16 and samples the tile in its own way, so the two agree only statistically.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from benchmarks.harness import OURS, Row, contest, ours, peer
from jaxpattern import propagation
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
        yield from _paths(model)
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

    contenders = {OURS: ours(lambda: _losses(model, *places)), "pycraf, scaled from 250": peer(loop, goal=50)}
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
        OURS: ours(lambda: _losses(same, *grid)),
        "pycraf's fast map": peer(lambda: fast_map(heights())),
        "the same, with its profiles ready": peer(fast_map, data, goal=0),
    }
    yield from contest(f"A loss map of {grid[0].size} by {grid[1].size}", "float32", contenders, _agree)
