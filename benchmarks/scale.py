"""Time and peak memory of studies and batches of fits as they grow tenfold: python -m benchmarks.scale

Each size runs in a fresh process, once to compile and once for the clock.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxpattern as jp
from benchmarks.fits import make_cuts, with_fit_many
from jaxpattern import scene

SIZES = [(100_000, 1_000), (100_000, 10_000), (1_000_000, 1_000)]


def study_of(stations: int, instants: int, with_gradient: bool) -> Callable[[], Any]:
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
    return lambda: gradient(sources) if with_gradient else scene.run(study)


def batch_of(count: int) -> Callable[[], Any]:
    # A list that repeats the same rows costs no memory of its own.
    cuts = list(make_cuts(1000)[0]) * (count // 1000)
    return lambda: with_fit_many(cuts)


def measure(make: Callable[..., Callable[[], Any]], *arguments: Any) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes."""
    work = make(*arguments)
    for _ in range(2):
        start = time.perf_counter()
        jax.block_until_ready(work())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    cases = {f"Study, {s:,} stations, {i:,} instants": (study_of, s, i, False) for s, i in SIZES}
    cases |= {f"Its gradient, {s:,} stations, {i:,} instants": (study_of, s, i, True) for s, i in SIZES[:2]}
    cases |= {f"fit_many, {count:,} cuts": (batch_of, count) for count in (10_000, 100_000)}
    print("| Work | Seconds | Peak memory, MB |\n|---|---|---|")
    for name, arguments in cases.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, megabytes = pool.apply(measure, arguments)
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
