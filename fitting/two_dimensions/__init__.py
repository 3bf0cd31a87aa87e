"""Fit a whole antenna: to its two principal cuts, or to a raster."""

from fitting.two_dimensions.cuts import fit_cuts
from fitting.two_dimensions.raster import fit_raster
from fitting.two_dimensions.result import AntennaFit

__all__ = ["AntennaFit", "fit_cuts", "fit_raster"]
