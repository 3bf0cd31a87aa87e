"""What the reports of fits and studies share. Users' text is escaped, and a page needs no other file."""

import base64
import hashlib
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from jaxpattern import __version__
from jaxpattern.plot.saving import render


class Table(NamedTuple):
    """`numeric` names the columns that stand to the right."""

    headers: Sequence[str]
    numeric: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Input:
    """A file that a report rests on.

    Attributes:
        name: The file's name, without its folder.
        size: Its size in bytes.
        sha256: Its SHA-256 checksum, in hexadecimal.
    """

    name: str
    size: int
    sha256: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "Input":
        """Name and checksum a file. Its folder stays out of the report.

        Args:
            path: The file.

        Returns:
            Its record, for a report's list of inputs.

        Example:
            >>> Input.of("examples/scene.toml").name
            'scene.toml'
        """
        with Path(path).open("rb") as file:
            size, digest = os.fstat(file.fileno()).st_size, hashlib.file_digest(file, "sha256")
        return cls(Path(path).name, size, digest.hexdigest())


def readable_inputs(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Input]:
    """Each file once. A pipe cannot be read again, and is left out with the files that are gone."""
    for path in dict.fromkeys(map(Path, paths)):
        try:
            if path.is_file():
                yield Input.of(path)
        except OSError:
            continue


def versions(*packages: str) -> dict[str, str]:
    """Of jaxpattern and Python, of what every result rests on, and of these packages."""
    found = {"jaxpattern": __version__, "Python": platform.python_version()}
    return found | {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", *packages)}


def embedded(figure: Any) -> str:
    """A figure as a PNG in base 64, for the `image` macro."""
    return base64.b64encode(render(figure, "png")).decode()


def fill(package: str, template: str, **context: Any) -> str:
    """A template of that package, which may extend or import those that are here."""
    text = _environment(package).get_template(template).render(context)
    # A file name that is not valid Unicode must not stop the page from being written.
    return text.encode("utf-8", "replace").decode()


@cache
def _environment(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name, ".") for name in (package, __name__)])
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
