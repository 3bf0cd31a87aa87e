"""Results in words: as HTML for a notebook, or as one self-contained page."""

from fitting.report.page import Entry, page_html, result_html
from jaxpattern.html import Input

__all__ = ["Entry", "Input", "page_html", "result_html"]
