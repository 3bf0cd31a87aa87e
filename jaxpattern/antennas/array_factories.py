"""The functions that make phased arrays from checked arguments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpattern.antennas.layouts import FreeLayout, Lattice
from jaxpattern.antennas.phased_array import PhasedArray
from jaxpattern.patterns import checks
from jaxpattern.patterns.element import BACK_FLOOR, CosineElement
from jaxpattern.patterns.linear_array import checked_spacing
from jaxpattern.patterns.model import AntennaModel, CutModel, as_part, factory, is_antenna
from jaxpattern.patterns.steering import scan_angle
from jaxpattern.patterns.weights import checked_weights
from jaxpattern.quantities import WAVELENGTHS


@factory
def planar_array(
    count_x: int,
    count_y: int,
    spacing_x: Any = 0.5,
    spacing_y: Any = 0.5,
    *,
    scan_az: Any = 0.0,
    scan_el: Any = 0.0,
    weights: Any = None,
    element: Any = None,
    element_gain: Any = None,
    efficiency: Any = 1.0,
    directivity: str = "formula",
    floor: Any = BACK_FLOOR,
    edition: int = 2,
) -> PhasedArray:
    """A rectangular array, with its normal as the boresight (M.1851-2 §6, eqs 50 to 53).

    It warns of a grating lobe, and of a scan past 60°.

    Args:
        count_x: The number of columns, side by side.
        count_y: The number of rows, one above another.
        spacing_x: The columns' distance apart, in wavelengths.
        spacing_y: The rows' distance apart, in wavelengths.
        scan_az: The beam's azimuth from the normal, in degrees.
        scan_el: The beam's elevation from the normal, in degrees.
        weights: A real or complex matrix of shape (count_x, count_y), from the left and from the bottom.
            A taper that is a product is much faster as `(weights_x, weights_y)` or `{"x": …, "y": …}`,
            each as for `linear_array`.
        element: A cut, which is revolved, or an antenna in dBi. By default it is uniform in front.
        element_gain: The peak gain of a cut element in dBi, for eq. 50. By default, its directivity.
        efficiency: η, the share of the power that is radiated, above 0 and up to 1.
        directivity: "formula" is eq. 50, which takes the elements' powers to add. "integrated" divides by the
            pattern's integral instead, so that the front half-space holds η; a raised `floor` adds to that.
        floor: The level behind the array, in dB from its unscanned peak.
        edition: Only edition 2 has planar arrays.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.
        Its `steered(scan_az, scan_el)` moves the beam.

    Example:
        >>> import jaxpattern as jp
        >>> panel = jp.planar_array(16, 8, scan_az=20, scan_el=5)
        >>> round(float(panel(20.0, 5.0)), 2)
        24.08
    """
    checks.edition(edition, 2, "planar arrays")
    counts = checks.count("count_x", count_x), checks.count("count_y", count_y)
    checks.size("count_x times count_y", counts[0] * counts[1], checks.MAX_ELEMENTS)
    spacings = checked_spacing("spacing_x", spacing_x), checked_spacing("spacing_y", spacing_y)
    layout = Lattice(*spacings, _lattice_weights(weights, counts), *counts)
    return _phased_array(layout, scan_az, scan_el, element, element_gain, efficiency, directivity, floor)


@factory
def array(
    positions: Any,
    *,
    scan_az: Any = 0.0,
    scan_el: Any = 0.0,
    weights: Any = None,
    element: Any = None,
    element_gain: Any = None,
    efficiency: Any = 1.0,
    directivity: str = "formula",
    floor: Any = BACK_FLOOR,
    edition: int = 2,
) -> PhasedArray:
    """A flat phased array with its elements anywhere, and its normal as the boresight (M.1851-2 §6).

    It warns of a grating lobe, and of a scan past 60°.

    Args:
        positions: A row of (x, y) in wavelengths for each element, x to the right and y up, as from
            `hexagonal_layout` or `circular_layout`.
        scan_az: The beam's azimuth from the normal, in degrees.
        scan_el: The beam's elevation from the normal, in degrees.
        weights: One real or complex weight for each element. By default they are equal.
        element: A cut, which is revolved, or an antenna in dBi. By default it is uniform in front.
        element_gain: The peak gain of a cut element in dBi. By default, its directivity.
        efficiency: η, the share of the power that is radiated, above 0 and up to 1.
        directivity: "formula" takes the elements' powers to add, as eq. 50 does. "integrated" divides by the
            pattern's integral instead, so that the front half-space holds η.
        floor: The level behind the array, in dB from its unscanned peak.
        edition: Only edition 2 has planar arrays.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.
        Its `steered(scan_az, scan_el)` moves the beam.

    Example:
        >>> import jaxpattern as jp
        >>> pair = jp.array([[0, 0], [0.5, 0]], element_gain=5)
        >>> round(float(pair(0.0, 0.0)), 2)  # Two elements add 3 dB.
        8.01
    """
    checks.edition(edition, 2, "planar arrays")
    positions = checks.number("positions", positions, unit=WAVELENGTHS)
    if np.ndim(positions) != 2 or positions.shape[1] != 2 or not positions.size:
        raise ValueError(
            f"positions has shape {np.shape(positions)}, but needs a row of (x, y) for each element"
        )
    checks.size("the number of positions", len(positions), checks.MAX_SUMMED)
    if isinstance(weights, Mapping):
        raise ValueError("a named taper needs a row of elements: give one weight for each position")
    layout = FreeLayout(positions, checked_weights(weights, len(positions)))
    return _phased_array(layout, scan_az, scan_el, element, element_gain, efficiency, directivity, floor)


def _lattice_weights(weights: Any, counts: tuple[int, int]) -> Any:
    if weights is None:
        return None, None
    if isinstance(weights, Mapping):
        if "taper" in weights:
            weights = weights, weights
        elif weights.keys() <= {"x", "y"}:
            weights = weights.get("x"), weights.get("y")
        else:
            raise ValueError(f"weights has the keys {', '.join(weights)}, but takes x and y, or a taper")
    if isinstance(weights, tuple) and len(weights) == 2:
        return checked_weights(weights[0], counts[0]), checked_weights(weights[1], counts[1])
    return checked_weights(weights, *counts)


def _phased_array(
    layout: Lattice | FreeLayout,
    scan_az: Any,
    scan_el: Any,
    element: Any,
    element_gain: Any,
    efficiency: Any,
    directivity: str,
    floor: Any,
) -> PhasedArray:
    checks.choice("directivity", directivity, ("formula", "integrated"))
    in_dbi = is_antenna(element)
    element = (
        CosineElement(0.0)
        if element is None
        else as_part("element", element, AntennaModel if in_dbi else CutModel)
    )
    if element_gain is not None:
        if in_dbi or directivity == "integrated":
            reason = "an antenna as the element has its own gain" if in_dbi else "the integral sets the gain"
            raise ValueError(f"element_gain would have no effect: {reason}")
        element_gain = checks.number("element_gain", element_gain, *checks.GAIN)
    efficiency = checks.number("efficiency", efficiency, *checks.EFFICIENCY)
    scans = scan_angle("scan_az", scan_az), scan_angle("scan_el", scan_el)
    floor = checks.floor(BACK_FLOOR if floor is None else floor)
    return PhasedArray(layout, *scans, element, element_gain, efficiency, floor, in_dbi, directivity)
