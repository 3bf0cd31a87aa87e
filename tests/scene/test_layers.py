import ast
import graphlib
from pathlib import Path

from jaxpattern import scene

ROOT = Path(scene.__file__).parent
LAYERS = ["model", "physics", "engine", "study", "files", "report", "plots", "__init__"]


def imports():
    """For each of the package's modules, those of them that it imports anywhere."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")}
    found = {}
    for name, path in paths.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        named = {node.module for node in nodes} | {f"{n.module}.{a.name}" for n in nodes for a in n.names}
        found[name] = {other for other in paths if f"jaxpattern.scene.{other}" in named}
    return found


def test_imports_make_no_circle_and_never_reach_up():
    graph = imports()
    assert "model.keys" in graph["physics.link"]
    graphlib.TopologicalSorter(graph).prepare()
    layer = {name: LAYERS.index(name.partition(".")[0]) for name in graph}
    assert [(name, other) for name in graph for other in graph[name] if layer[other] > layer[name]] == []
