"""Results in words: as HTML for a notebook, or as one self-contained page."""

from fitting.report.page import Entry, Input, page_html, result_html

__all__ = ["Entry", "Input", "page_html", "result_html"]
