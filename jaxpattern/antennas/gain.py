"""The total integrated gain, and what follows from it (M.1851-2 §7)."""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.antennas.combined import Summed
from jaxpattern.antennas.directions import gain_toward
from jaxpattern.antennas.peak import highest_direction, moving_with_peak
from jaxpattern.antennas.quadrature import grid_mean, sphere_rules
from jaxpattern.antennas.revolved import Isotropic, Revolved
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import (
    FINE_PANEL,
    AntennaModel,
    as_part,
    factory,
    landmarks_of,
    prepare,
    pytree,
)
from jaxpattern.special.numerics import from_db, nan_unless, power_db


def total_integrated_gain(antenna: Any, *, step: float | None = None) -> Array:
    """(1/4π)·∫G dΩ, as a plain ratio. A real antenna's is its efficiency, so it cannot exceed 1.

    It is differentiable. The library's models tell the integral where their steps and narrow lobes are.

    Args:
        antenna: A model, or a JAX function from azimuth and elevation to dBi.
        step: The width in degrees of the panels, which have four points each way. The default suits a
            function's beam of 0.25° or more in any direction, and much narrower ones at its boresight.

    >>> import jaxpattern as jp
    >>> panel = jp.planar_array(8, 8, efficiency=0.7, directivity="integrated")
    >>> round(float(total_integrated_gain(panel)), 3)
    0.7
    """
    return _integrate(*_checked(antenna, step))


def peak_gain(antenna: Any, *, step: float | None = None) -> Array:
    """The highest gain in any direction, in dBi. The arguments are :func:`total_integrated_gain`'s."""
    antenna, step = _checked(antenna, step)
    return antenna(*moving_with_peak(antenna, highest_direction(lax.stop_gradient(antenna), step)))


def peak_direction(antenna: Any) -> tuple[Array, Array]:
    """The azimuth and elevation of the highest gain, with no derivative."""
    antenna, step = _checked(antenna, None)
    azimuth, elevation = highest_direction(lax.stop_gradient(antenna), step)
    return azimuth, elevation


def directivity(antenna: Any, *, step: float | None = None) -> Array:
    """The peak gain over the total integrated gain, in dBi: the gain that it would have without loss."""
    return peak_gain(antenna, step=step) - power_db(total_integrated_gain(antenna, step=step))


def scale_to_efficiency(antenna: Any, efficiency: Any = 1.0) -> Any:
    """The antenna with its gain raised or lowered until its total integrated gain is ``efficiency``."""
    efficiency = checks.number("efficiency", efficiency, *checks.EFFICIENCY)
    efficiency = nan_unless(checks.EFFICIENCY.is_allowed(efficiency), jnp.asarray(efficiency, float))
    change = power_db(efficiency / total_integrated_gain(antenna))
    if isinstance(antenna, Summed | Revolved | Isotropic):
        return dataclasses.replace(antenna, gain=antenna.gain + change)
    return scaled(antenna, change)


@pytree
class Scaled(AntennaModel):
    """An antenna from :func:`jaxpattern.scaled`."""

    antenna: Any
    offset_db: Any

    def _evaluate(self, *angles: Array) -> Array:
        return gain_toward(self.antenna, *angles) + jnp.asarray(self.offset_db, angles[0].dtype)

    def landmarks(self) -> tuple[Array, Array]:
        return landmarks_of(self.antenna, 0), landmarks_of(self.antenna, 1)

    def panel(self) -> float:
        return _panel(self.antenna)

    def mean_gain(self, step: float) -> Array:
        return _integrate(self.antenna, step) * from_db(jnp.asarray(self.offset_db, float))

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "scaled", dict(vars(self))


@factory
def scaled(antenna: Any, offset_db: Any) -> Scaled:
    """Any antenna with ``offset_db`` added to its gain in every direction."""
    return Scaled(as_part("antenna", antenna, AntennaModel), checks.number("offset_db", offset_db, unit="dB"))


def _checked(antenna: Any, step: float | None) -> tuple[Any, float]:
    antenna = prepare(as_part("antenna", antenna, AntennaModel))
    checks.single("antennas", antenna, 0.0, 0.0)
    if step is not None:
        return antenna, float(
            checks.number("step", step, lambda s: s >= 0.005, "it is 0.005 degrees or more", "deg")
        )
    return antenna, _panel(antenna)


def _panel(antenna: Any) -> float:
    return antenna.panel() if isinstance(antenna, AntennaModel) else FINE_PANEL


@partial(jax.jit, static_argnums=1)
def _integrate(antenna: Any, step: float) -> Array:
    mean = antenna.mean_gain(step) if isinstance(antenna, AntennaModel) else None
    return grid_mean(antenna, *sphere_rules(antenna, step)) if mean is None else mean
