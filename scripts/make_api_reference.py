"""Write docs/api.md from the exported names, their signatures and their docstrings."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEADER = """# API reference

Every public name, with `import jaxpattern as jp`. `help(name)` gives each one's arguments, units and ranges.
`python scripts/make_api_reference.py` writes this page.
"""
# Each module, the name by which users reach it, and the page that explains it.
SECTIONS = {
    "Cuts": ("jaxpattern.patterns", "jp", "patterns.md"),
    "Antennas": ("jaxpattern.antennas", "jp", "antennas.md"),
    "Saved models": ("jaxpattern.serialization", "jp", "conventions.md#saved-models"),
    "Files": ("jaxpattern.io", "jp.io", "file-formats.md"),
    "Plots": ("jaxpattern.plot", "jp.plot", "antennas.md#plots"),
    "Propagation": ("jaxpattern.propagation", "jp.propagation", "propagation.md"),
    "Scenes": ("jaxpattern.scene", "jp.scene", "scenes.md"),
    "Special functions": ("jaxpattern.special", "jp.special", "patterns.md#accuracy"),
    "Fitting": ("fitting", "fitting", "fitting.md"),
    "Plots of fits": ("fitting.plot", "fitting.plot", "fit-command.md#the-plot"),
    "Reports": ("fitting.report", "fitting.report", "fit-command.md#the-report"),
}


def call_of(value: Any) -> str:
    if not inspect.isfunction(value):
        return ""
    signature = inspect.signature(value)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def summary_of(value: Any) -> str:
    if not callable(value):
        return f"A {type(value).__name__} of {', '.join(value)}."
    first = " ".join(inspect.getdoc(value).split("\n\n")[0].split())
    return re.sub(r":\w+:", "", first).replace("``", "`").replace("|", r"\|")


def make_page() -> str:
    lines, top_level = [HEADER], import_module("jaxpattern").__all__
    for title, (path, prefix, page) in SECTIONS.items():
        module = import_module(path)
        lines += [f"## [{title}]({page})\n", "| Name | What it is |", "|---|---|"]
        for name in module.__all__:
            value, home = getattr(module, name), "jp" if name in top_level else prefix
            lines.append(f"| `{home}.{name}{call_of(value)}` | {summary_of(value)} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(make_page(), encoding="utf-8")
