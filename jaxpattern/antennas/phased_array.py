"""The gain of a flat phased array (M.1851-2 §6, eqs 50 to 53)."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.antennas.directions import gain_toward, off_axis, unit_vector
from jaxpattern.antennas.layouts import FreeLayout, Lattice
from jaxpattern.antennas.quadrature import azimuth_rule, elevation_rule, grid_mean, off_axis_rule
from jaxpattern.patterns import checks
from jaxpattern.patterns.element import CosineElement
from jaxpattern.patterns.linear_array import lattice_cell, row_landmarks
from jaxpattern.patterns.model import (
    FINE_PANEL,
    STATIC,
    AntennaModel,
    is_antenna,
    landmarks_of,
    prepare,
    pytree,
    without,
)
from jaxpattern.patterns.steering import doubts_of_steering, scan_angle
from jaxpattern.special.numerics import from_db, is_traced, nan_unless, power_db
from jaxpattern.special.trig import cos_deg, sin_deg

# Four points follow an array's lobes on a panel of this many degrees over its size in wavelengths.
_PANEL_TIMES_SIZE = 40


@pytree
class PhasedArray(AntennaModel):
    """An antenna from `jaxpattern.planar_array` or `jaxpattern.array`.

    `element` is an antenna if `element_in_dbi`, and otherwise a cut, to be revolved.
    """

    layout: Lattice | FreeLayout
    scan_az: Any
    scan_el: Any
    element: Any
    element_gain: Any
    efficiency: Any
    floor: Any
    element_in_dbi: bool = dataclasses.field(metadata=STATIC)
    directivity: str = dataclasses.field(metadata=STATIC)

    @property
    def positions(self) -> Any:
        """A row of (x, y) in wavelengths for each element."""
        return self.layout.positions

    def steered(self, scan_az: Any, scan_el: Any = 0.0) -> "PhasedArray":
        """The same array with its beam in another direction.

        Args:
            scan_az: The beam's azimuth from the normal, in degrees.
            scan_el: The beam's elevation from the normal, in degrees.

        Returns:
            A new antenna.

        Example:
            >>> import jaxpattern as jp
            >>> jp.planar_array(8, 8).steered(20, -6)
            planar_array(8, 8, scan_az=20, scan_el=-6)
        """
        scan_az, scan_el = scan_angle("scan_az", scan_az), scan_angle("scan_el", scan_el)
        return dataclasses.replace(self, scan_az=scan_az, scan_el=scan_el)

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        layout = self.layout
        if isinstance(layout, Lattice):
            cell = lattice_cell((layout.count_x, layout.count_y), (layout.spacing_x, layout.spacing_y))
        else:
            cell = layout.positions if np.ndim(layout.positions) == 2 else None
        yield from doubts_of_steering(cell, self.scan_az, self.scan_el)

    def _evaluate(self, *angles: Array) -> Array:
        dtype = angles[0].dtype
        peak, floor = self._peak_dbi().astype(dtype), checks.decibels_down(self.floor).astype(dtype)
        level = self._front_level(*angles)
        if self.element_in_dbi:
            floor += self.element(jnp.zeros((), dtype), jnp.zeros((), dtype))
        is_behind = unit_vector(*angles)[2] < 0
        return nan_unless(~jnp.isnan(level + floor), peak + jnp.where(is_behind, floor, level))

    def _front_level(self, azimuth: Array, elevation: Array) -> Array:
        """The element's pattern times |AF|², in dB, with elements in phase as 0 dB."""
        x, y, z = unit_vector(azimuth, elevation)
        u, v = self._beam(azimuth.dtype)
        if self.element_in_dbi:
            element = gain_toward(self.element, azimuth, elevation)
        elif isinstance(self.element, CosineElement):
            element = self.element.of_cosine(z)
        else:
            element = self.element(off_axis(x, y, z))
        return self.layout.level(x - u, y - v) + element.astype(azimuth.dtype)

    def _beam(self, dtype: Any) -> tuple[Array, Array]:
        return beam_cosines(self.scan_az, self.scan_el, dtype)

    def _peak_dbi(self) -> Array:
        """What turns `_front_level` into a gain."""
        efficiency = jnp.asarray(self.efficiency, float)
        loss = nan_unless(checks.EFFICIENCY.is_allowed(efficiency), power_db(efficiency))
        if self.directivity == "integrated":
            return loss - power_db(self._front_mean(self.panel()))
        element = self._element_directivity() if self.element_gain is None else self.element_gain
        return loss + element + self.layout.coherent_gain_db()

    def _element_directivity(self) -> Array:
        if self.element_in_dbi:
            return jnp.zeros(())
        if isinstance(self.element, CosineElement):
            return power_db(2 * (jnp.asarray(self.element.q, float) + 1))
        checks.single("elements", self.element, 0.0)
        rule = off_axis_rule(landmarks_of(self.element), FINE_PANEL, limit=90)
        return -power_db(from_db(self.element(rule.angles)) @ rule.weights)

    def _front_mean(self, step: float) -> Array:
        """The mean over the sphere of the power of `_front_level`, with none behind the array."""
        if isinstance(self.element, CosineElement):
            order = (jnp.asarray(self.element.q, float) + 1) / 2
            coupled_power = self.layout.coupled_power(order, *self._beam(float))
            return coupled_power / from_db(self._element_directivity() + self.layout.coherent_gain_db())

        def scanned_to(scan_az: Array, scan_el: Array) -> Array:
            return _mean_on_grid(dataclasses.replace(self, scan_az=scan_az, scan_el=scan_el), step)

        return jnp.vectorize(scanned_to)(self.scan_az, self.scan_el)

    def prepared(self) -> "PhasedArray":
        """The integral is left for each call, since it changes with the steering."""
        return dataclasses.replace(self, element=prepare(self.element))

    def mean_gain(self, step: float) -> Array:
        return from_db(self._peak_dbi()) * self._front_mean(step) + from_db(self(180.0, 0.0)) / 2

    def landmarks(self) -> tuple[Array, Array]:
        return array_landmarks(self.layout.extent(), self.scan_az, self.scan_el)

    def panel(self) -> float:
        return array_panel(self.layout.extent())

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        has_own_gain = is_antenna(changes.get("element")) or changes.get("directivity") == "integrated"
        return without(arguments, "element_gain") if has_own_gain else arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        shared = {
            name: value for name, value in vars(self).items() if name not in ("layout", "element_in_dbi")
        }
        if self.element == CosineElement(0.0):
            shared["element"] = None
        if isinstance(self.layout, FreeLayout):
            return "array", vars(self.layout) | shared
        weights = self.layout.weights
        if isinstance(weights, tuple):
            weights = {axis: row for axis, row in zip("xy", weights, strict=True) if row is not None} or None
        counts = {"count_x": self.layout.count_x, "count_y": self.layout.count_y}
        return "planar_array", counts | vars(self.layout) | {"weights": weights} | shared


def beam_cosines(scan_az: Any, scan_el: Any, dtype: Any) -> tuple[Array, Array]:
    """The direction cosines of a scan. The first is NaN if the scan is behind the array."""
    azimuth, elevation = jnp.asarray(scan_az, dtype), jnp.asarray(scan_el, dtype)
    u, v, _ = unit_vector(azimuth, elevation)
    return nan_unless((cos_deg(azimuth) >= 0) & (cos_deg(elevation) >= 0), u), v


def array_landmarks(extent: tuple[Any, Any], scan_az: Any, scan_el: Any) -> tuple[Array, Array]:
    """The azimuths and elevations of the lobes in front of an array of this width and height."""
    width, height = extent
    across = width * jnp.maximum(cos_deg(scan_el), 0.1)
    return row_landmarks(across, sin_deg(scan_az)), row_landmarks(height, sin_deg(scan_el))


def array_panel(extent: tuple[Any, Any]) -> float:
    """The widest panel of an integral, in degrees, for an array of this width and height in wavelengths."""
    if is_traced(extent):
        return FINE_PANEL
    # In powers of two, so that a slightly different array does not compile afresh.
    return float(np.clip(2 ** np.floor(np.log2(_PANEL_TIMES_SIZE / np.hypot(*extent).max())), FINE_PANEL, 2))


@partial(jax.jit, static_argnums=1)
def _mean_on_grid(array: PhasedArray, step: float) -> Array:
    checks.single("spacings or elements", jax.tree_util.Partial(PhasedArray._front_level, array), 0.0, 0.0)
    azimuths, elevations = array.landmarks()
    across, down = azimuth_rule(azimuths, step, limit=90), elevation_rule(elevations, step)
    return grid_mean(array._front_level, across, down)
