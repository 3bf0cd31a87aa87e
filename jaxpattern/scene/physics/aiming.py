"""What a scene needs of an antenna beyond its gain: a steered beam, and a cut at one elevation."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.antennas.combined import Summed
from jaxpattern.antennas.directions import off_axis
from jaxpattern.antennas.revolved import Axisymmetric
from jaxpattern.patterns.linear_array import LinearArray
from jaxpattern.patterns.model import AntennaModel, CutModel
from jaxpattern.scene.physics import geometry
from jaxpattern.special.fusion import once


def gain(antenna: Any, direction: geometry.Vector) -> Array:
    """dBi along a direction in the antenna's own frame, without converting it more than the antenna needs."""
    if isinstance(antenna, Axisymmetric):
        return antenna.profile(once(off_axis(direction.right, direction.up, direction.ahead)))
    azimuth, elevation = geometry.angles(direction)
    if isinstance(antenna, Summed):
        return antenna.combine(antenna.azimuth(azimuth), antenna.elevation(elevation))
    return antenna(azimuth, elevation)


def steered_gain(antenna: Any, direction: geometry.Vector, scan_az: Array, scan_el: Array) -> Array:
    """An array is phased, with its scan loss and grating lobes. Any other pattern moves as it is."""
    if hasattr(antenna, "steered"):
        return antenna.steered(scan_az, scan_el)(*geometry.angles(direction))
    if isinstance(antenna, Summed):
        azimuth, elevation = geometry.angles(direction)
        return antenna.combine(
            _steered_level(antenna.azimuth, azimuth, scan_az),
            _steered_level(antenna.elevation, elevation, scan_el),
        )
    return gain(antenna, geometry.turned(direction, scan_az, scan_el, None))


def at_elevation(antenna: Any, elevation: Array) -> Callable[[Array], Array]:
    """The gain against any azimuth, with the work that depends only on the elevation done here."""
    if isinstance(antenna, Summed):
        level = once(antenna.elevation(elevation))
        return lambda azimuth: antenna.combine(azimuth_level(antenna, azimuth), level)
    return lambda azimuth: antenna(_for(antenna, azimuth), elevation)


def is_product(antenna: Any) -> bool:
    """Whether its linear gain is a function of azimuth times a function of elevation."""
    return type(antenna) is Summed and antenna.floor is None


def azimuth_level(antenna: Summed, azimuth: Array) -> Array:
    """The azimuth cut, in dB from its peak."""
    return antenna.azimuth(_for(antenna.azimuth, azimuth))


def _steered_level(cut: Any, angle: Array, scan: Array) -> Array:
    if isinstance(cut, LinearArray):
        return dataclasses.replace(cut, scan=scan)(angle)
    return cut(_for(cut, angle - scan))  # The Recommendation's α = θ − ω.


def _for(model: Any, angle: Array) -> Array:
    """Models wrap angles themselves, but a user's function may expect ±180°."""
    return angle if isinstance(model, CutModel | AntennaModel) else angle - 360 * jnp.round(angle / 360)
