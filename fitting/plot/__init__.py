"""The figures of fits and checks. They load matplotlib only when drawn."""

from fitting.plot.antennas import plot_cuts, plot_raster
from fitting.plot.cuts import plot_check, plot_fit

__all__ = ["plot_check", "plot_cuts", "plot_fit", "plot_raster"]
