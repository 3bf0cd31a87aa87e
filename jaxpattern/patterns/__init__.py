"""Cuts: functions from an angle in degrees to dB below the peak."""

from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.factories import circular, rectangular, select_taper
from jaxpattern.patterns.metrics import half_power_beamwidth, sidelobe_level
from jaxpattern.patterns.serialization import from_dict, to_dict

__all__ = [
    "Aperture",
    "circular",
    "from_dict",
    "half_power_beamwidth",
    "rectangular",
    "select_taper",
    "sidelobe_level",
    "to_dict",
]
