"""Time and peak memory of a whole study as its links grow tenfold: python benchmarks/scene_scale.py

Each size runs in a fresh process, once to compile and once for the clock.
"""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings

import jax
import numpy as np

import jaxpattern as jp
from jaxpattern import scene

SIZES = [(100_000, 1_000), (100_000, 10_000), (1_000_000, 1_000)]


def measure(stations: int, instants: int, with_gradient: bool) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes."""
    east, north, up = np.random.default_rng(0).uniform([-2e4, -2e4, 10], [2e4, 2e4, 50], (stations, 3)).T
    cuts = jp.rectangular(1.4, sll=-28, envelope="average"), jp.cosecant(4.8, end=30, tilt=2)
    radar = scene.receivers(
        position_m=[0, 0, 20], antenna=jp.summed(*cuts, gain=33.5), rpm=12.5, bandwidth_mhz=1
    )
    sources = scene.transmitters(east_m=east, north_m=north, up_m=up, power_dbm=np.zeros(stations))
    study = scene.build(
        frequency_mhz=2800, transmitters=sources, receivers=radar, duration_s=4.8, step_s=4.8 / instants
    )
    gradient = jax.jit(jax.grad(lambda group: scene.aggregate(study.replace(transmitters=group)).mean()))
    warnings.simplefilter("ignore", scene.SceneWarning)
    for _ in range(2):
        start = time.perf_counter()
        jax.block_until_ready(gradient(sources) if with_gradient else scene.run(study))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gradient", action="store_true", help="time the gradient in powers and sites instead"
    )
    with_gradient = parser.parse_args().gradient
    print(f"{'stations':>10}{'instants':>10}{'links':>8}{'seconds':>10}{'peak MB':>10}")
    for stations, instants in SIZES:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, megabytes = pool.apply(measure, (stations, instants, with_gradient))
        print(
            f"{stations:10,}{instants:10,}{stations * instants:8.0e}{seconds:10.2f}{megabytes:10.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
