"""Plots of cuts, rasters and antennas. Each draws on matplotlib axes, or makes new ones, and returns them."""

from jaxpattern.plot.antennas import contour, sphere, surface
from jaxpattern.plot.cuts import cartesian, polar
from jaxpattern.plot.rasters import raster

__all__ = ["cartesian", "contour", "polar", "raster", "sphere", "surface"]
