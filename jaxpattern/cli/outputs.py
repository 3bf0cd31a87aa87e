"""Checking output paths before the work starts, and writing to them afterwards."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from jaxpattern.cli.interrupts import uninterrupted
from jaxpattern.io.writing.atomic import write_atomic

OUTPUT_PATH = click.Path(dir_okay=False, readable=False, writable=True, path_type=Path)
PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_plot_suffix(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """The callback of an option that names an image to write."""
    if path is not None and path.suffix.lower() not in PLOT_SUFFIXES:
        raise click.BadParameter(f"{path} must end in one of {', '.join(PLOT_SUFFIXES)}")
    return path


def check_outputs(sources: Path | Iterable[Path], outputs: Mapping[str, Path | None]) -> None:
    """Refuse an output, keyed by its option, that cannot be written or would replace another file in use."""
    taken = dict.fromkeys([sources] if isinstance(sources, Path) else sources, "the input file")
    for option, path in outputs.items():
        if path is None:
            continue
        try:
            problem = _find_problem(path, taken)
        except OSError as error:
            problem = error.strerror
        if problem:
            raise click.BadParameter(f"cannot write {path}: {problem}", param_hint=option)
        taken[path] = f"the file given to {option}"


def write_output(path: Path, content: bytes) -> None:
    """Write atomically, and turn a failure into a message."""
    try:
        with uninterrupted():
            write_atomic(path, content)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from error


def write_plot(path: Path, figure: Any) -> None:
    """Write a matplotlib figure in the format that the path's suffix names."""
    from jaxpattern.plot.saving import render

    write_output(path, render(figure, path.suffix[1:].lower()))


def to_json(document: Mapping[str, Any]) -> str:
    """Strict JSON, ending in a new line."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def as_typed(value: Any) -> str:
    """An option's value, for a report. A file's folder is left out."""
    if isinstance(value, Mapping):
        return " ".join(f"{name}={as_typed(item)}" for name, item in value.items())
    if isinstance(value, tuple):
        return ",".join(map(as_typed, value))
    if isinstance(value, Path):
        return value.name
    return "" if value is True else f"{value:.12g}" if isinstance(value, float) else str(value)


def _find_problem(path: Path, taken: Mapping[Path, str]) -> str | None:
    target = Path(os.path.realpath(path))
    for other, role in taken.items():
        if _same_file(target, other):
            return f"it is {role}; choose another name"
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if path.exists() and not path.is_file():
        return "it is not a regular file"
    if not os.access(target.parent, os.W_OK | os.X_OK):
        return "its folder is read-only"
    return None


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)  # Also true of hard links.
    return os.path.realpath(first) == os.path.realpath(second)
