"""From models and cuts to files, with a module for each format."""

from jaxpattern.io.writing.api import FORMATS, format_of, render_pattern, write_pattern

__all__ = ["FORMATS", "format_of", "render_pattern", "write_pattern"]
