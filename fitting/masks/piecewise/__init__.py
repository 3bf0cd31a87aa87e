"""Masks of straight segments in dB, with each side of the axis fitted by itself.

A knot is an end of a segment. Knots stand on measured angles, and the first of each side is on the axis.
"""

from fitting.masks.piecewise.average import average_polylines
from fitting.masks.piecewise.peak import covering_polylines
from fitting.masks.piecewise.sides import half_power_width, join, split

__all__ = ["average_polylines", "covering_polylines", "half_power_width", "join", "split"]
