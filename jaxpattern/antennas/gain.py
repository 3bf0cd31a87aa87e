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
    """An antenna's gain averaged over the whole sphere, (1/4π)·∫G dΩ. It is differentiable.

    A real antenna's is its efficiency, so a pattern with more than 1 radiates more than it is fed.

    Args:
        antenna: An antenna model, or a JAX function from azimuth and elevation in degrees to dBi.
        step: The width in degrees of the panels that cover the sphere, each with four points each way. The
            default suits our models, and a function whose beam is 0.25° or wider, or is at its boresight.

    Returns:
        The mean as a plain ratio, and not in dB.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.total_integrated_gain(jp.isotropic(-3))), 2)
        0.5
    """
    return _integrate(*_checked(antenna, step))


def peak_gain(antenna: Any, *, step: float | None = None) -> Array:
    """An antenna's highest gain in any direction. It is differentiable.

    Args:
        antenna: An antenna model, or a JAX function from azimuth and elevation in degrees to dBi.
        step: The width in degrees of the panels that cover the sphere, each with four points each way. The
            default suits our models, and a function whose beam is 0.25° or wider, or is at its boresight.

    Returns:
        The gain in dBi.

    Example:
        >>> import jaxpattern as jp
        >>> element = jp.revolved(jp.cosine_element(2), gain=5)
        >>> round(float(jp.peak_gain(element)), 2)
        5.0
    """
    antenna, step = _checked(antenna, step)
    return antenna(*moving_with_peak(antenna, highest_direction(lax.stop_gradient(antenna), step)))


def peak_direction(antenna: Any) -> tuple[Array, Array]:
    """The azimuth and elevation of the highest gain, with no derivative."""
    antenna, step = _checked(antenna, None)
    azimuth, elevation = highest_direction(lax.stop_gradient(antenna), step)
    return azimuth, elevation


def directivity(antenna: Any, *, step: float | None = None) -> Array:
    """The gain that an antenna would have without loss: its peak gain over its total integrated gain.

    Args:
        antenna: An antenna model, or a JAX function from azimuth and elevation in degrees to dBi.
        step: The width in degrees of the panels that cover the sphere, each with four points each way. The
            default suits our models, and a function whose beam is 0.25° or wider, or is at its boresight.

    Returns:
        The directivity in dBi.

    Example:
        >>> import jaxpattern as jp
        >>> element = jp.revolved(jp.cosine_element(2), gain=5)
        >>> round(float(jp.directivity(element)), 2)  # A cos² element's is 6, or 7.78 dBi.
        7.78
    """
    return peak_gain(antenna, step=step) - power_db(total_integrated_gain(antenna, step=step))


def scale_to_efficiency(antenna: Any, efficiency: Any = 1.0) -> Any:
    """Raise or lower an antenna's gain until it radiates a given share of the power that it is fed.

    Args:
        antenna: An antenna model, or a JAX function from azimuth and elevation in degrees to dBi.
        efficiency: The total integrated gain to reach, as a ratio above 0 and up to 1.

    Returns:
        A new antenna of the same shape.

    Example:
        >>> import jaxpattern as jp
        >>> element = jp.revolved(jp.cosine_element(2), gain=5)
        >>> round(float(jp.scale_to_efficiency(element, 0.5).gain), 2)
        4.77
    """
    efficiency = checks.number("efficiency", efficiency, *checks.EFFICIENCY)
    efficiency = nan_unless(checks.EFFICIENCY.is_allowed(efficiency), jnp.asarray(efficiency, float))
    change = power_db(efficiency / total_integrated_gain(antenna))
    if isinstance(antenna, Summed | Revolved | Isotropic):
        return dataclasses.replace(antenna, gain=antenna.gain + change)
    return scaled(antenna, change)


@pytree
class Scaled(AntennaModel):
    """An antenna from `jaxpattern.scaled`."""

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
    """Any antenna with the same number of dB added to its gain in every direction.

    Args:
        antenna: An antenna model, or a JAX function from azimuth and elevation in degrees to dBi.
        offset_db: The change in dB, which is negative for a loss.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.scaled(jp.statgain(44), -3)(0.0, 0.0))
        41.0
    """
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
