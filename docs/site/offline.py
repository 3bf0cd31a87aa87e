"""A site that needs no network: equations become MathML, and anything remote fails the build."""

import re
from collections.abc import Iterator
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_LOGGER = logging.getLogger(__name__)
_FUNCTION_NAME = re.compile(r"<mi>(?=[a-z]{2,}</mi>)")
_REMOTE = re.compile(r"\s*(?:https?:)?//", re.IGNORECASE)
_STYLE_ADDRESS = re.compile(r"""(?:url\(|@import(?!\s*url))\s*["']?([^"')\s]+)""")


def write_mathml(display: str, writer: HTML5Translator, node: nodes.Element) -> None:
    mathml = _FUNCTION_NAME.sub('<mi class="function">', convert(node.astext(), display=display))
    # The converter leaves a command that it does not know as text.
    if "\\" in mathml:
        _LOGGER.warning("this equation has an unknown command: %s", node.astext(), location=node)
    writer.body.append(f'<div class="equation">{mathml}</div>' if display == "block" else mathml)
    raise nodes.SkipNode


class _Page(HTMLParser):
    """Collects the addresses that a browser would load with the page. Links to follow are not among them."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.addresses: list[str] = []
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        loading = ("src", "srcset", "data", "poster") + (() if tag == "a" else ("href", "xlink:href"))
        self.addresses += [value for name, value in attrs if name in loading and value]


def remote_addresses(site: Path) -> Iterator[tuple[Path, str]]:
    for path in [*site.rglob("*.html"), *site.rglob("*.css")]:
        text = path.read_text(encoding="utf-8")
        addresses = _STYLE_ADDRESS.findall(text) + _Page(text).addresses
        yield from ((path, address) for address in addresses if _REMOTE.match(address))


def refuse_remote(app: Sphinx, error: Exception | None) -> None:
    for path, address in remote_addresses(app.outdir):
        _LOGGER.warning("%s loads %s, so it needs a network", path, address)


def setup(app: Sphinx) -> dict[str, bool]:
    inline, block = ((partial(write_mathml, display), None) for display in ("inline", "block"))
    app.add_html_math_renderer("mathml", inline, block)
    app.connect("build-finished", refuse_remote)
    return {"parallel_read_safe": True}
