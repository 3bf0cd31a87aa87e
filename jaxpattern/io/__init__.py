"""Reading and writing antenna pattern files. JAX is imported only to build or to evaluate a model."""

from jaxpattern.io.cut import Cut, Raster
from jaxpattern.io.errors import PatternFileError, PatternFileWarning
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.antenna import load_antenna, read_antenna
from jaxpattern.io.reading.api import read_cut, read_raster
from jaxpattern.io.writing import render_pattern, write_pattern

__all__ = [
    "Cut",
    "Note",
    "PatternFileError",
    "PatternFileWarning",
    "Raster",
    "load_antenna",
    "read_antenna",
    "read_cut",
    "read_raster",
    "render_pattern",
    "write_pattern",
]
