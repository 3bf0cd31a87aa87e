import ast
import graphlib
from pathlib import Path

import pytest

import jaxpattern as jp

ROOT = Path(__file__).parents[1]
LAYERS = ["frames", "reprs", "callables", "quantities", "plot", "html", "special", "measure", "patterns"]
LAYERS += ["antennas", "serialization", "io", "propagation", "scene", "fitting", "cli"]
SCENE_LAYERS = ["model", "physics", "engine", "study", "answers", "files", "summary", "plots", "report"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("jaxpattern", "fitting")
    for path in (ROOT / package).rglob("*.py")
}


def layer_of(module):
    first, _, rest = module.partition(".")
    name = rest.partition(".")[0] if first == "jaxpattern" else first
    return LAYERS.index(name) if (rest and name != "__main__") or name == "fitting" else None


def imported_by(path):
    """Our modules that a file names anywhere: at its top, in a function, for typing or in import_module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            names = [name if name in MODULES else node.module for name in members]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names = [getattr(node.args[0], "value", None)]
        else:
            continue
        yield from (name for name in names if name in MODULES)


@pytest.fixture(scope="module")
def imports():
    return {module: set(imported_by(path)) for module, path in MODULES.items()}


def test_imports_run_one_way(imports):
    edges = [(module, other) for module, others in imports.items() for other in others]
    between_layers = [edge for edge in edges if None not in map(layer_of, edge)]
    assert between_layers
    assert [(a, b) for a, b in between_layers if layer_of(a) < layer_of(b)] == []


def test_imports_run_one_way_within_scenes(imports):
    prefix = "jaxpattern.scene."
    layer = {name: SCENE_LAYERS.index(name.split(".")[2]) for name in imports if name.startswith(prefix)}
    assert f"{prefix}model.keys" in imports[f"{prefix}physics.link"]
    assert [(a, b) for a in layer for b in imports[a] if layer.get(b, 0) > layer[a]] == []


def test_no_module_is_in_an_import_circle(imports):
    # The top package only hands out the others' names on demand.
    order = list(graphlib.TopologicalSorter(imports | {"jaxpattern": set()}).static_order())
    assert len(order) == len(MODULES)


@pytest.mark.parametrize("name", jp.__all__)
def test_every_export_loads(name):
    assert getattr(jp, name).__name__.endswith(name)


def test_completion_offers_only_the_exports():
    assert {name for name in dir(jp) if not name.startswith("_")} == {"io", *jp.__all__}
