"""Docstrings are written for `help`, with Markdown's backticks. Sphinx reads them as reStructuredText."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from sphinx.application import Sphinx

# The last is Python's own docstring for a named tuple's field, which its class describes already.
_INTERNAL = ("Internal:", "In a kernel:", "Alias for field number")
# Code, with any letter that follows it; or else a bar or a word's last underscore, which would be markup.
_MARKUP = re.compile(r"(?P<code>`+[^`]+`+)(?P<plural>(?=\w))?|\||_\b")


def _escape(match: re.Match[str]) -> str:
    if match["code"]:
        return match["code"] + ("" if match["plural"] is None else "\\ ")
    return "\\" + match[0]


def _escaped(lines: list[str]) -> Iterator[str]:
    in_example = False
    for line in lines:
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        yield line if in_example else _MARKUP.sub(_escape, line)


def escape_markup(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """A module's own docstring is left out, since each page introduces its modules itself."""
    lines[:] = [] if what == "module" else list(_escaped(lines))


def is_internal(app: Sphinx, what: str, name: str, value: Any, skip: bool, options: Any) -> bool | None:
    """A method that only the library calls says so in its first words. None leaves the choice to Sphinx."""
    return True if (inspect.getdoc(value) or "").startswith(_INTERNAL) else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", escape_markup)
    app.connect("autodoc-skip-member", is_internal)
    return {"parallel_read_safe": True}
