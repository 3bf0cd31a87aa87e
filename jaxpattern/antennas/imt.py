"""The beamforming antenna of an IMT (mobile network) base station, by ITU-R M.2101.

The formulas follow a public implementation, not the ITU's text: see docs/explanation/conformance.md.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.antennas.directions import folded, unit_vector
from jaxpattern.antennas.phased_array import array_landmarks, array_panel, beam_cosines
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, AntennaModel, factory, pytree, without
from jaxpattern.patterns.steering import scan_angle
from jaxpattern.quantities import WAVELENGTHS
from jaxpattern.special.numerics import is_traced, nan_unless, power_db
from jaxpattern.special.phasors import dirichlet
from jaxpattern.special.trig import sin_deg

_SPACING = checks.Limit(lambda d: d > 0, "it is positive, in wavelengths", WAVELENGTHS)
_ATTENUATION = checks.Limit(lambda level: level >= 0, "it is an attenuation in dB, so positive", "dB")
_LIMITS = {
    "spacing_x": _SPACING,
    "spacing_y": _SPACING,
    "element_gain": checks.GAIN,
    "element_azimuth_beamwidth": checks.beamwidth_limit(360),
    "element_elevation_beamwidth": checks.beamwidth_limit(180),
    "front_to_back": _ATTENUATION,
    "vertical_attenuation": _ATTENUATION,
    "correlation": checks.Limit(lambda rho: (rho >= 0) & (rho <= 1), "it is a coefficient from 0 to 1"),
    "subarray_spacing": _SPACING,
    "subarray_tilt": checks.TILT,
}


@pytree
class ImtArray(AntennaModel):
    """An antenna from `jaxpattern.m2101`."""

    count_x: int = dataclasses.field(metadata=STATIC)
    count_y: int = dataclasses.field(metadata=STATIC)
    spacing_x: Any
    spacing_y: Any
    scan_az: Any
    scan_el: Any
    element_gain: Any
    element_azimuth_beamwidth: Any
    element_elevation_beamwidth: Any
    front_to_back: Any
    vertical_attenuation: Any
    correlation: Any
    subarray_count: int = dataclasses.field(metadata=STATIC)
    subarray_spacing: Any
    subarray_tilt: Any

    def steered(self, scan_az: Any, scan_el: Any = 0.0) -> "ImtArray":
        """The same array with its beam in another direction.

        Args:
            scan_az: The beam's azimuth from the normal, in degrees.
            scan_el: The beam's elevation from the normal, in degrees.

        Returns:
            A new antenna.

        Example:
            >>> import jaxpattern as jp
            >>> jp.m2101(8, 8).steered(20, -6)
            m2101(8, 8, scan_az=20, scan_el=-6)
        """
        scan_az, scan_el = scan_angle("scan_az", scan_az), scan_angle("scan_el", scan_el)
        return dataclasses.replace(self, scan_az=scan_az, scan_el=scan_el)

    def doubts(self) -> Iterator[str]:
        """Wide scans and grating lobes are usual in a base station, so they raise no doubt."""
        yield from super().doubts()
        if self.subarray_count == 1 or self.count_y == 1 or is_traced(self):
            return
        if np.any((self.subarray_count - 1) * self.subarray_spacing >= self.spacing_y):
            yield (
                "the sub-arrays overlap: spacing_y runs from the centre of one sub-array to that of the "
                "next, and is usually subarray_count times subarray_spacing"
            )

    def _evaluate(self, *angles: Array) -> Array:
        array = jax.tree.map(lambda leaf: jnp.asarray(leaf, angles[0].dtype), self)
        # In this order the sum keeps the depth of a null, which 1 + ρ·(power − 1) would round away.
        power = (1 - array.correlation) + array.correlation * array._coherent_power(*angles)
        gain = array._element_dbi(*folded(*angles)) + power_db(power)
        return nan_unless(checks.are_allowed(_LIMITS, vars(array)), gain)

    def _element_dbi(self, azimuth: Array, elevation: Array) -> Array:
        across = 12 / self.element_azimuth_beamwidth**2 * azimuth**2
        down = 12 / self.element_elevation_beamwidth**2 * elevation**2
        attenuation = across + jnp.minimum(down, self.vertical_attenuation)
        return self.element_gain - jnp.minimum(attenuation, self.front_to_back)

    def _coherent_power(self, azimuth: Array, elevation: Array) -> Array:
        """The gain of fully correlated elements over one of them, which is their number on the beam."""
        x, y, _ = unit_vector(azimuth, elevation)
        u, v = beam_cosines(self.scan_az, self.scan_el, azimuth.dtype)
        field = dirichlet(self.count_x, self.spacing_x * (x - u))
        field *= dirichlet(self.count_y, self.spacing_y * (y - v))
        if self.subarray_count > 1:
            turns = self.subarray_spacing * (y - sin_deg(self.subarray_tilt))
            field *= dirichlet(self.subarray_count, turns)
        return self.count_x * self.count_y * self.subarray_count * field**2

    def _extent(self) -> tuple[Any, Any]:
        """The width and height, in wavelengths."""
        subarray = (self.subarray_count - 1) * self.subarray_spacing if self.subarray_count > 1 else 0
        return self.count_x * self.spacing_x, self.count_y * self.spacing_y + subarray

    def landmarks(self) -> tuple[Array, Array]:
        azimuths, elevations = array_landmarks(self._extent(), self.scan_az, self.scan_el)
        # Every lobe has a mirror image behind the array.
        return jnp.concatenate([azimuths, 180 - azimuths]), elevations

    def panel(self) -> float:
        return array_panel(self._extent())

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        count = changes.get("subarray_count")
        has_none = isinstance(count, int | np.integer) and count == 1
        return without(arguments, "subarray_spacing", "subarray_tilt") if has_none else arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "m2101", dict(vars(self))


@factory
def m2101(
    count_x: int,
    count_y: int,
    spacing_x: Any = 0.5,
    spacing_y: Any = 0.5,
    *,
    scan_az: Any = 0.0,
    scan_el: Any = 0.0,
    element_gain: Any = 5.0,
    element_azimuth_beamwidth: Any = 65.0,
    element_elevation_beamwidth: Any = 65.0,
    front_to_back: Any = 30.0,
    vertical_attenuation: Any = 30.0,
    correlation: Any = 1.0,
    subarray_count: int = 1,
    subarray_spacing: Any = None,
    subarray_tilt: Any = 0.0,
) -> ImtArray:
    """The beamforming array of an IMT base station, with its back lobe, by ITU-R M.2101.

    Args:
        count_x: The number of columns, side by side.
        count_y: The number of rows, one above another. With sub-arrays, it counts those.
        spacing_x: The columns' distance apart, in wavelengths.
        spacing_y: The rows' distance apart, centre to centre, in wavelengths.
        scan_az: The beam's azimuth from the normal, in degrees.
        scan_el: The beam's elevation from the normal, in degrees. A downtilt is negative.
        element_gain: One element's peak gain, in dBi.
        element_azimuth_beamwidth: The element's half-power width in azimuth, in degrees.
        element_elevation_beamwidth: Its half-power width in elevation, in degrees.
        front_to_back: Am, the most that the element's gain falls in any direction, in dB.
        vertical_attenuation: SLAv, the most that it falls through elevation alone, in dB.
        correlation: ρ, from 0 to 1. At 1 the elements form a beam, and at 0 the pattern is one element's.
        subarray_count: The number of elements, one above another, in each sub-array.
        subarray_spacing: Their distance apart, in wavelengths. Sub-arrays need it.
        subarray_tilt: The fixed elevation of a sub-array's own beam, in degrees. A downtilt is negative.

    Returns:
        An antenna, with its normal as the boresight. Its `steered(scan_az, scan_el)` moves the beam.

    Example:
        >>> station = m2101(8, 8, 0.5, 0.5, scan_az=20, scan_el=-6)
        >>> round(float(station(20.0, -6.0)), 2), round(float(station(160.0, -6.0)), 2)
        (21.82, -6.94)
    """
    numbers = {
        "spacing_x": spacing_x,
        "spacing_y": spacing_y,
        "element_gain": element_gain,
        "element_azimuth_beamwidth": element_azimuth_beamwidth,
        "element_elevation_beamwidth": element_elevation_beamwidth,
        "front_to_back": front_to_back,
        "vertical_attenuation": vertical_attenuation,
        "correlation": correlation,
        "subarray_spacing": subarray_spacing,
        "subarray_tilt": subarray_tilt,
    }
    array = ImtArray(
        count_x=checks.count("count_x", count_x),
        count_y=checks.count("count_y", count_y),
        subarray_count=checks.count("subarray_count", subarray_count),
        scan_az=scan_angle("scan_az", scan_az),
        scan_el=scan_angle("scan_el", scan_el),
        **checks.numbers(_LIMITS, numbers, optional=["subarray_spacing"]),
    )
    elements = array.count_x * array.count_y * array.subarray_count
    checks.size("the number of elements", elements, checks.MAX_ELEMENTS)
    is_tilted = not is_traced(array.subarray_tilt) and np.any(array.subarray_tilt)
    if array.subarray_count == 1 and (is_tilted or subarray_spacing is not None):
        raise ValueError("subarray_spacing and subarray_tilt would have no effect: give subarray_count too")
    if array.subarray_count > 1 and subarray_spacing is None:
        raise ValueError("sub-arrays need subarray_spacing, their elements' distance apart in wavelengths")
    return array
