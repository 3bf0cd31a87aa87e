"""Antennas: functions from azimuth and elevation in degrees to dBi."""

from jaxpattern.antennas.array_factories import array, planar_array
from jaxpattern.antennas.base_station import f1336
from jaxpattern.antennas.combined import summed, weighted_sum
from jaxpattern.antennas.elliptical import elliptical
from jaxpattern.antennas.gain import (
    directivity,
    peak_gain,
    scale_to_efficiency,
    scaled,
    total_integrated_gain,
)
from jaxpattern.antennas.grid import tabulated_grid
from jaxpattern.antennas.imt import m2101
from jaxpattern.antennas.layouts import circular_layout, hexagonal_layout
from jaxpattern.antennas.reference import f699, f1245, statgain
from jaxpattern.antennas.revolved import isotropic, revolved
from jaxpattern.antennas.rules_of_thumb import (
    beamwidth_from_gain,
    beamwidth_from_size,
    gain_from_beamwidth,
    size_from_beamwidth,
)

__all__ = [
    "array",
    "beamwidth_from_gain",
    "beamwidth_from_size",
    "circular_layout",
    "directivity",
    "elliptical",
    "f699",
    "f1245",
    "f1336",
    "gain_from_beamwidth",
    "hexagonal_layout",
    "isotropic",
    "m2101",
    "peak_gain",
    "planar_array",
    "revolved",
    "scale_to_efficiency",
    "scaled",
    "size_from_beamwidth",
    "statgain",
    "summed",
    "tabulated_grid",
    "total_integrated_gain",
    "weighted_sum",
]
