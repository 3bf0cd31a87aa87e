"""Reading and writing antenna pattern files. JAX is imported only to build or to evaluate a model."""

from jaxpattern.io.cut import Cut, Raster
from jaxpattern.io.errors import PatternFileError, PatternFileWarning
from jaxpattern.io.read import read_cut, read_raster

__all__ = ["Cut", "PatternFileError", "PatternFileWarning", "Raster", "read_cut", "read_raster"]
