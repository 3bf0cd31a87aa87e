"""Cuts: functions from an angle in degrees to dB below the peak."""

from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.aperture_factories import circular, rectangular, select_taper
from jaxpattern.patterns.checks import PatternWarning
from jaxpattern.patterns.cosecant import cosecant
from jaxpattern.patterns.custom_mask import custom_mask
from jaxpattern.patterns.element import cosine_element
from jaxpattern.patterns.free_form import free_form
from jaxpattern.patterns.illumination import imperfect_circular, imperfect_rectangular
from jaxpattern.patterns.linear_array import linear_array
from jaxpattern.patterns.metrics import half_power_beamwidth, sidelobe_level
from jaxpattern.patterns.model import AntennaModel, CutModel
from jaxpattern.patterns.piecewise_mask import piecewise_mask
from jaxpattern.patterns.tabulated import tabulated
from jaxpattern.patterns.weights import chebyshev_weights, cosine_weights, taylor_weights

__all__ = [
    "AntennaModel",
    "Aperture",
    "CutModel",
    "PatternWarning",
    "chebyshev_weights",
    "circular",
    "cosecant",
    "cosine_element",
    "cosine_weights",
    "custom_mask",
    "free_form",
    "half_power_beamwidth",
    "imperfect_circular",
    "imperfect_rectangular",
    "linear_array",
    "piecewise_mask",
    "rectangular",
    "select_taper",
    "sidelobe_level",
    "tabulated",
    "taylor_weights",
]
