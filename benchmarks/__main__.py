"""Every speed ratio from one run. From the repository's root, on an idle machine: python -m benchmarks"""

import argparse
import json
import os
import platform
from importlib import import_module, metadata

import jax

from benchmarks.harness import Row

# Processes are timed first, since a child's peak memory starts from its parent's.
GROUPS = ("startup", "patterns", "libraries", "scene", "scene_rotation", "answers", "propagation", "fits")


def describe_machine() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in ("jax", "numpy", "scipy", "numba")}
    return {
        "device": jax.devices()[0].device_kind,
        "cores": str(os.cpu_count()),
        "python": platform.python_version(),
    } | versions


def show(row: Row) -> str:
    goal = f">= {row.at_least:g}" if row.at_least else f"<= {row.at_most:g}" if row.at_most else ""
    memory = "" if row.memory_mb is None else f"{row.memory_mb:.0f}"
    times = f"{row.first_s:9.2f}{row.steady_s * 1e3:12.2f}{memory:>9}{row.ratio:9.2f}"
    return f"  {row.contender:36}{times}  {goal}{'' if row.is_met else '  MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; by default all"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"{unknown.pop()!r} is not one of {', '.join(GROUPS)}")
    rows = (
        row for group in arguments.groups or GROUPS for row in import_module(f"benchmarks.{group}").rows()
    )
    if arguments.json:
        results = [row._asdict() | {"met": row.is_met} for row in rows]
        print(json.dumps({"machine": describe_machine(), "rows": results}, indent=2))
        return
    print(", ".join(f"{name} {value}" for name, value in describe_machine().items()))
    print(f"{'':38}{'first, s':>9}{'steady, ms':>12}{'peak MB':>9}{'ratio':>9}  goal")
    heading = None
    for row in rows:
        if heading != (heading := f"{row.work} ({row.precision})"):
            print(heading)
        print(show(row), flush=True)


if __name__ == "__main__":
    main()
