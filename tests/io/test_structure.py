"""The package's imports, and its notes as records."""

import ast
import copy
import graphlib
import json
import pickle
from pathlib import Path

import jaxpattern
from jaxpattern.io import Note, read_cut

ROOT = Path(jaxpattern.__file__).parent


def test_no_imports_run_in_a_circle_even_inside_functions():
    paths = [ROOT / "__init__.py", *(ROOT / "io").rglob("*.py")]
    modules = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in paths
    }
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module != name:
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {part if part in modules else node.module for part in parts}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(modules)
    readers = [imports for name, imports in graph.items() if ".reading" in name]
    assert readers and not [module for imports in readers for module in imports if ".writing" in module]


def test_notes_are_records_and_still_strings(saved):
    notes = read_cut(saved("angle,two-way dB\n-1,-6\n0,0\n0.5,\n1,-6\n")).notes
    assert [note.kind for note in notes] == ["warning", "dropped", "remark"]
    assert notes[0] == f"WARNING: {notes[0].message}" and notes[1].startswith("Dropped line 4:")
    assert json.loads(json.dumps(notes)) == list(notes) and str(notes[0]) in set(notes)
    for again in (pickle.loads(pickle.dumps(notes)), copy.deepcopy(notes)):
        assert again == notes and isinstance(again[0], Note) and again[0].is_warning
