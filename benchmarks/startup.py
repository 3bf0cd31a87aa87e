"""Whole processes, against `python -c "import jax"`: the fit of a 3,600-point cut, a report, and others."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks import formulas
from benchmarks.harness import Row

ROUNDS = 3
SAMPLE = Path(__file__).parents[1] / "examples" / "simulated_azimuth.csv"
RADAR = "--beamwidth 1.4 --sll -28 --gain 33.5 --envelope average --elevation-beamwidth 4.8 --tilt 2 --end 30"


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit = ["-m", "jaxpattern", "fit", str(_simulated_cut(folder)), "--json"]
        report = ["-m", "jaxpattern", "fit", str(SAMPLE), "--report", str(folder / "report.html")]
        pattern = ["-m", "jaxpattern", "pattern", *RADAR.split(), "--plot", str(folder / "radar.png")]
        commands = {
            'python -c "import jax"': (["-c", "import jax"], None),
            "jaxpattern fit, empty cache": (fit, 12),
            "jaxpattern fit, warm cache": (fit, 4),
            "fit --report, empty cache": (report, None),
            "fit --report, warm cache": (report, None),
            "pattern --plot, empty cache": (pattern, None),
            "pattern --plot, warm cache": (pattern, None),
            "jaxpattern --help": (["-m", "jaxpattern", "--help"], 1),
        }
        # An installed package has its bytecode, and a checkout may not.
        for package in ("jaxpattern", "fitting"):
            compileall.compile_dir(Path(find_spec(package).origin).parent, quiet=1)
        reference = None
        for contender, (arguments, goal) in commands.items():
            caches = [folder / f"{contender.partition(',')[0]} {index}" for index in range(ROUNDS)]
            seconds, memory = zip(*(_run(arguments, cache) for cache in caches), strict=True)
            reference = reference or min(seconds)
            # A child starts from its parent's peak memory, which only a fit exceeds.
            peak = max(memory) if arguments is fit else None
            times = seconds[0], min(seconds), peak, min(seconds) / reference
            yield Row("Whole process", "float64", contender, *times, at_most=goal)


def _simulated_cut(folder: Path) -> Path:
    angles = np.arange(3600) / 10
    level = formulas.everywhere(formulas.line_pattern)(angles - 0.03)
    level = 10 * np.log10(10 ** (level / 10) + 1e-5) + np.random.default_rng(0).normal(0, 0.3, angles.size)
    path = folder / "simulated.csv"
    np.savetxt(path, np.column_stack([angles, level]), "%.3f", ",", header="angle_deg,gain_db", comments="")
    return path


def _run(arguments: list[str], cache: Path) -> tuple[float, float]:
    """Seconds, and peak resident MB."""
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    with subprocess.Popen(
        command, env=environment | {"XDG_CACHE_HOME": str(cache)}, stdout=subprocess.PIPE
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status or (
        "--json" in arguments
        and abs(json.loads(output)["params"]["beamwidth"] / formulas.BEAMWIDTH - 1) > 0.01
    ):
        raise SystemExit(f"{' '.join(arguments)} failed, or gave a wrong beamwidth")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
