"""The site's navigation, made from the README's table of pages, so that no page needs a directive."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

_TABLE_ROW = re.compile(r"^\| \*\*(.+?)\*\*(.*)", re.MULTILINE)
_PAGE_LINK = re.compile(r"\]\(([^)#]+)\.(?:md|ipynb)\)")


def _toctree(*lines: str) -> str:
    return "\n".join(["", "```{toctree}", *lines, "```", ""])


def add_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    """The README gets a section for each row of its table. A folder named after a page goes under it."""
    if page == app.config.root_doc:
        for caption, links in _TABLE_ROW.findall(source[0].partition("\n## Manual\n")[2]):
            source[0] += _toctree(":hidden:", f":caption: {caption}", *_PAGE_LINK.findall(links))
    elif (app.srcdir / page).is_dir():
        source[0] += _toctree(":glob:", ":maxdepth: 1", f"{Path(page).name}/*")


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Browsers and servers look for index.html."""
    if error is None and app.builder.format == "html":
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_toctrees)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
