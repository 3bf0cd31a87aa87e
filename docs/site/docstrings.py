"""Docstrings mark code as Markdown does, and Sphinx reads them as reStructuredText."""

import re
from typing import Any

from sphinx.application import Sphinx

_CODE_BEFORE_LETTER = re.compile(r"(?<![`\w])(`[^`\s][^`]*`)(?=\w)")


def escape_markup(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Let a plural follow code, as in `Cut`s. Each page introduces its modules itself."""
    lines[:] = [] if what == "module" else [_CODE_BEFORE_LETTER.sub(r"\1\\ ", line) for line in lines]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", escape_markup)
    return {"parallel_read_safe": True}
