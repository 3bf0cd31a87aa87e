"""Time and peak memory of studies and batches of fits as they grow: python -m benchmarks.scale

Each size runs in a fresh process, once to compile and once for the clock. The argument "scenes" or "fits"
runs only those.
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

# Stations, instants and seconds. The radar turns in about 4.8 s.
TURNS = [(100_000, 1_000, 4.8), (100_000, 10_000, 4.8), (1_000_000, 10_000, 4.8)]
DAY = (1_000_000, 8_640_000, 86_400.0)


def study_of(stations: int, instants: int, seconds: float, work: str, method: str) -> Callable[[], Any]:
    east, north, up = np.random.default_rng(0).uniform([-2e4, -2e4, 10], [2e4, 2e4, 50], (stations, 3)).T
    cuts = jp.rectangular(1.4, sll=-28, envelope="average"), jp.cosecant(4.8, end=30, tilt=2)
    radar = scene.receivers(
        position_m=[0, 0, 20], antenna=jp.summed(*cuts, gain=33.5), rpm=12.47, bandwidth_mhz=1
    )
    sources = scene.transmitters(east_m=east, north_m=north, up_m=up, power_dbm=np.zeros(stations))
    timing = {"duration_s": seconds, "step_s": seconds / instants}
    study = scene.build(frequency_mhz=2800, transmitters=sources, receivers=radar, method=method, **timing)
    gradient = jax.jit(jax.grad(lambda group: scene.aggregate(study.replace(transmitters=group)).mean()))
    warnings.simplefilter("ignore", scene.SceneWarning)
    return {
        "run": lambda: scene.run(study),
        "aggregate": lambda: scene.aggregate(study),
        "Gradient": lambda: gradient(sources),
    }[work]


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
    studies = [(*size, "aggregate", "auto") for size in (*TURNS, DAY)] + [(*DAY, "run", "auto")]
    studies += [(*TURNS[1], "Gradient", "auto"), (*TURNS[1], "run", "direct")]
    cases: dict[str, tuple[Any, ...]] = {}
    for stations, instants, seconds, work, method in studies if "fits" not in sys.argv[1:] else ():
        name = f"{work}{', direct' * (method == 'direct')}, {stations:,} stations, {instants:,} instants"
        cases[name] = (study_of, stations, instants, seconds, work, method)
    for count in (10_000, 100_000) if "scenes" not in sys.argv[1:] else ():
        cases[f"fit_many, {count:,} cuts"] = (batch_of, count)
    print("| Work | Seconds | Peak memory, MB |\n|---|---|---|")
    for name, arguments in cases.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, megabytes = pool.apply(measure, arguments)
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
