import ast
from pathlib import Path

import pytest

import jaxpattern as jp

ROOT = Path(__file__).parents[1]
LAYERS = ["special", "patterns", "antennas", "serialization", "plot", "io", "scene", "fitting", "cli"]


def layer_of(module):
    first, _, rest = module.partition(".")
    name = rest.partition(".")[0] if first == "jaxpattern" else first
    return LAYERS.index(name) if name in LAYERS and first in ("jaxpattern", "fitting") else None


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    edges = [
        (
            layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts)),
            layer_of(module),
            path.name,
            module,
        )
        for package in ("jaxpattern", "fitting")
        for path in (ROOT / package).rglob("*.py")
        for module in imported_modules(path)
    ]
    between_layers = [edge for edge in edges if None not in edge[:2]]
    assert between_layers
    assert [edge[2:] for edge in between_layers if edge[0] < edge[1]] == []


@pytest.mark.parametrize("name", jp.__all__)
def test_every_export_loads(name):
    assert getattr(jp, name).__name__.endswith(name)


def test_completion_offers_only_the_exports():
    assert {name for name in dir(jp) if not name.startswith("_")} == {"io", *jp.__all__}
