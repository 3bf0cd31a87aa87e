"""What the samples of a cut show with no antenna model: the beam's peak and width, and the sidelobes.

Cuts are taken many at once, a row each. Nothing here loads JAX, and `measure_beam` also traces.
"""

from jaxpattern.measure.beam import Beam, measure_beam
from jaxpattern.measure.cut_figures import Figures, Lobe, read_figures
from jaxpattern.measure.locate import Fault
from jaxpattern.measure.raster import RasterBeam, measure_raster
from jaxpattern.measure.rows import Rows
from jaxpattern.measure.sidelobes import Outline, Sidelobes, measure_sidelobes, trace_outline

__all__ = [
    "Beam",
    "Fault",
    "Figures",
    "Lobe",
    "Outline",
    "RasterBeam",
    "Rows",
    "Sidelobes",
    "measure_beam",
    "measure_raster",
    "measure_sidelobes",
    "read_figures",
    "trace_outline",
]
