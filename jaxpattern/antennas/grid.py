"""A measured or simulated 3-D pattern on a grid of azimuth and elevation."""

from dataclasses import field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.antennas.directions import folded
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, AntennaModel, factory, pytree
from jaxpattern.patterns.tabulated import finite_levels, ordered_axis
from jaxpattern.quantities import dimensions, magnitude, require_same_labels
from jaxpattern.special.interpolation import on_circle, on_line
from jaxpattern.special.numerics import nan_unless


@pytree
class TabulatedGrid(AntennaModel):
    """An antenna from `jaxpattern.tabulated_grid`."""

    azimuths: Any
    elevations: Any
    gain_dbi: Any
    floor: Any
    even: tuple[bool, bool] = field(metadata=STATIC)

    @property
    def gain(self) -> Any:
        """The peak gain in dBi."""
        return self.gain_dbi.max(axis=(-2, -1))

    def _evaluate(self, *angles: Array) -> Array:
        azimuth, elevation = folded(*angles)
        azimuths, elevations, table = (
            jnp.asarray(values, azimuth.dtype) for values in (self.azimuths, self.elevations, self.gain_dbi)
        )
        across, down = (
            on_circle(azimuths, azimuth, self.even[0]),
            on_line(elevations, elevation, self.even[1]),
        )
        gain = across.blend(
            *(down.blend(table[a, down.before], table[a, down.after]) for a in (across.before, across.after))
        )
        if self.floor is None:
            return gain
        outside = (self.gain + checks.decibels_down(self.floor)).astype(gain.dtype)
        gain_or_floor = jnp.where(across.is_outside | down.is_outside, outside, gain)
        return nan_unless(~jnp.isnan(gain + outside), gain_or_floor)

    def landmarks(self) -> tuple[Array, Array]:
        return jnp.asarray(self.azimuths, float), jnp.asarray(self.elevations, float)

    def panel(self) -> float:
        return 2.0

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "tabulated_grid", {name: value for name, value in vars(self).items() if name != "even"}


@factory
def tabulated_grid(azimuths: Any, elevations: Any, gain_dbi: Any, *, floor: Any = None) -> TabulatedGrid:
    """An antenna from a grid of gains, interpolated bilinearly in dB and differentiable in them.

    Args:
        azimuths: In degrees from the boresight, in any order and any turn. A full circle is periodic.
        elevations: In degrees from −90 to 90, in any order.
        gain_dbi: The gains in dBi, with a row for each azimuth and a column for each elevation.
        floor: The level outside the grid, in dB from its peak. By default, that of the nearest edge.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> antenna = jp.tabulated_grid([0, 10], [0, 10], [[30, 20], [10, 0]])
        >>> float(antenna(5.0, 5.0))
        15.0
    """
    azimuths, elevations, gain_dbi = _plain_table(azimuths, elevations, gain_dbi)
    azimuths, gain_dbi = checks.number("azimuths", azimuths), finite_levels("gain_dbi", gain_dbi)
    remedy = "elevations run from -90 to 90 degrees; for an angle θ from the zenith, give 90 - θ"
    elevations = checks.number("elevations", elevations, lambda e: np.abs(e) <= 90, remedy)
    if (np.ndim(azimuths), np.ndim(elevations)) != (1, 1) or np.shape(gain_dbi) != (
        azimuths.size,
        elevations.size,
    ):
        raise ValueError(
            f"gain_dbi has shape {np.shape(gain_dbi)}, but needs a row for each of {np.size(azimuths)} "
            f"azimuths and a column for each of {np.size(elevations)} elevations, which are two flat lists"
        )
    azimuths, gain_dbi, even_across = ordered_axis("azimuths", azimuths, gain_dbi, circular=True)
    elevations, turned, even_down = ordered_axis("elevations", elevations, gain_dbi.T, circular=False)
    return TabulatedGrid(azimuths, elevations, turned.T, checks.floor(floor), (even_across, even_down))


def _plain_table(azimuths: Any, elevations: Any, gain_dbi: Any) -> tuple[Any, Any, Any]:
    """Without units or names. The dimensions of an xarray table say which way round it is."""
    if names := dimensions(gain_dbi):
        order = dimensions(azimuths) + dimensions(elevations)
        if len(order) != 2 or set(order) != set(names):
            raise ValueError(
                f"gain_dbi has the named dimensions {names}: give its own coordinates as azimuths and "
                "elevations, or pass .values with a row for each azimuth"
            )
        require_same_labels({"azimuths": azimuths, "elevations": elevations, "gain_dbi": gain_dbi})
        gain_dbi = gain_dbi.transpose(*order)
    angles = magnitude("azimuths", azimuths, "deg"), magnitude("elevations", elevations, "deg")
    return *angles, magnitude("gain_dbi", gain_dbi, "dBi")
