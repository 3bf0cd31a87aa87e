"""Reading antenna pattern files."""

from jaxpattern.io.cut import Cut
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.read import read_cut

__all__ = ["Cut", "PatternFileError", "read_cut"]
