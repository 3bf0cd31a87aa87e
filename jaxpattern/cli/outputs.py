"""Checking output paths before the work starts, and writing to them afterwards."""

import os
from collections.abc import Mapping
from pathlib import Path

import click

from jaxpattern.io.atomic import write_atomic


def check_outputs(source: Path, outputs: Mapping[str, Path | None]) -> None:
    """Refuse an output, keyed by its option, that cannot be written or would replace another file in use."""
    taken = {"the input file": source}
    for option, path in outputs.items():
        if path is None:
            continue
        try:
            problem = _find_problem(path, taken)
        except OSError as error:
            problem = error.strerror
        if problem:
            raise click.BadParameter(f"cannot write {path}: {problem}", param_hint=option)
        taken[f"the file given to {option}"] = path


def write_output(path: Path, content: bytes) -> None:
    """Write atomically, and turn a failure into a message."""
    try:
        write_atomic(path, content)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from error


def _find_problem(path: Path, taken: Mapping[str, Path]) -> str | None:
    target = Path(os.path.realpath(path))
    for role, other in taken.items():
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
