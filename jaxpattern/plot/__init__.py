"""Plots of cuts and antennas. Each takes a matplotlib ``ax``, or makes one, and returns it."""

from jaxpattern.plot.cuts import cartesian, polar
from jaxpattern.plot.maps import contour, sphere, surface

__all__ = ["cartesian", "contour", "polar", "sphere", "surface"]
