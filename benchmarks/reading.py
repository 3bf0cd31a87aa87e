"""Time and peak memory of the readers against the number of rows, beside NumPy's loadtxt on the same file.

    python benchmarks/reading.py            # 10⁵ and 10⁶ rows
    python benchmarks/reading.py 6.5e6      # a full sphere at 0.1°

Each read runs in a process of its own, and its result is checked against the simulated levels.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from jaxpattern.io import read_cut, read_raster
from jaxpattern.io.reading.records import read_records

CST_HEADER = (
    "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  "
    "Abs(Phi  )[dBi   ]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n" + "-" * 150 + "\n"
)


def level(angle):
    return 30 - 50 * np.sqrt(np.abs(np.sin(np.radians(angle) / 2)))


def cut(rows):
    angles = np.linspace(-180, 180, rows)
    return angles, level(angles)


def sphere(rows):
    count = round(np.sqrt(rows / 2))
    axes = np.linspace(0, 180, count), np.linspace(0, 360, 2 * count, endpoint=False)
    theta, phi = (axis.ravel().round(3) for axis in np.meshgrid(*axes))
    return theta, phi, level(theta)


# The header, the template of a row, the columns, and a reader that returns the last of them.
CASES = {
    "table, one cut": ("angle_deg,gain_db\n", "%.6f,%.4f\n", cut, lambda path: read_cut(path).gain_db),
    "table, sphere": (
        "theta,phi,gain_dbi\n",
        "%.3f,%.3f,%.4f\n",
        sphere,
        lambda path: read_raster(path).gain_db,
    ),
    "CST, sphere": (
        CST_HEADER,
        "%8.3f %15.3f %20.5e" + "           1.000e+00" * 5 + "\n",
        sphere,
        lambda path: read_raster(path).gain_db,
    ),
    "stations": (
        "east_m,north_m,power_dbm,name\n",
        "%.3f,%.3f,%.4f,North site\n",
        sphere,
        lambda path: read_records(path).numbers("power_dbm"),
    ),
}


def write(case, rows, path):
    header, template, make, _ = CASES[case]
    table = np.column_stack(make(rows))
    with path.open("w") as stream:
        stream.write(header)
        for block in np.array_split(table, len(table) // 10**4 + 1):
            stream.write(template * len(block) % tuple(block.ravel().tolist()))


def measure(case, rows, path):
    header, template, make, read = CASES[case]
    start = time.process_time()
    levels = read(path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    np.testing.assert_allclose(levels, make(rows)[-1], atol=1e-4)
    start = time.process_time()
    delimiter, numeric = "," if "," in template else None, range(3) if case == "stations" else None
    np.loadtxt(path, delimiter=delimiter, skiprows=header.count("\n"), usecols=numeric)
    return seconds, peak, time.process_time() - start


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", type=float, default=[1e5, 1e6])
    sizes = [int(rows) for rows in parser.parse_args().rows]
    print("| File | Rows | MB | CPU seconds | Peak memory, MB | Time over loadtxt's |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pattern"
        for case in CASES:
            for rows in sizes:
                in_new_process(write, case, rows, path)
                seconds, peak, plain = in_new_process(measure, case, rows, path)
                size, ratio = path.stat().st_size / 1e6, seconds / plain
                print(f"| {case} | {rows:,} | {size:.0f} | {seconds:.2f} | {peak / 1e6:.0f} | {ratio:.1f}× |")


if __name__ == "__main__":
    main()
