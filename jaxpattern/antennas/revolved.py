"""Antennas that are the same all round their axis."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.antennas.directions import off_axis, unit_vector
from jaxpattern.antennas.levels import NO_GAIN, in_dbi, level_unit
from jaxpattern.antennas.quadrature import off_axis_rule
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import AntennaModel, CutModel, as_part, factory, landmarks_of, pytree
from jaxpattern.special.numerics import from_db


class Axisymmetric(AntennaModel):
    """An antenna whose gain depends only on ψ, where cos ψ = cos(el)·cos(az)."""

    def profile(self, off_axis_angle: Array) -> Array:
        """The gain in dBi at a float array of ψ from 0° to 180°."""
        raise NotImplementedError

    def rings(self) -> Array:
        """The landmarks in ψ."""
        raise NotImplementedError

    def _evaluate(self, *angles: Array) -> Array:
        return self.profile(off_axis(*unit_vector(*angles)))

    def landmarks(self) -> tuple[Array, Array]:
        both_sides = jnp.concatenate([self.rings(), -self.rings()])
        return both_sides, both_sides

    def mean_gain(self, step: float) -> Array:
        rule = off_axis_rule(self.rings(), step / 4)
        return from_db(self.profile(rule.angles)) @ rule.weights


@pytree
class Revolved(Axisymmetric):
    """An antenna from `jaxpattern.revolved`."""

    cut: Any
    gain: Any
    floor: Any

    level_unit = property(level_unit)

    def profile(self, off_axis_angle: Array) -> Array:
        return in_dbi(self.cut(off_axis_angle).astype(off_axis_angle.dtype), self.gain, self.floor)

    def rings(self) -> Array:
        return landmarks_of(self.cut)

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "revolved", dict(vars(self))


@factory
def revolved(cut: Any, *, gain: Any = NO_GAIN, floor: Any = None, edition: int = 2) -> Revolved:
    """An antenna made by revolving a cut about its axis, as for a dish (M.1851-2 §5).

    Args:
        cut: A model, or a JAX function from degrees to dB below the peak. Its side from 0° to 180° is used.
        gain: The peak gain in dBi. Without it the peak is 0 dB, and a scene warns of that.
        floor: A floor in dB from the peak.
        edition: Only edition 2 has this method.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> dish = jp.revolved(jp.circular(1.5, sll=-30), gain=41)
        >>> round(float(dish(0.3, 0.4)), 2)
        39.7
    """
    checks.edition(edition, 2, "revolved patterns")
    return Revolved(
        as_part("cut", cut, CutModel), checks.number("gain", gain, *checks.GAIN), checks.floor(floor)
    )


@pytree
class Isotropic(AntennaModel):
    """An antenna from `jaxpattern.isotropic`."""

    gain: Any

    def _evaluate(self, *angles: Array) -> Array:
        azimuth, elevation = angles
        return jnp.asarray(self.gain, azimuth.dtype) + 0 * (azimuth + elevation)

    def mean_gain(self, step: float) -> Array:
        return from_db(jnp.asarray(self.gain, float))

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "isotropic", dict(vars(self))


@factory
def isotropic(gain: Any = 0.0) -> Isotropic:
    """An antenna with the same gain in every direction.

    Args:
        gain: The gain in dBi.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.isotropic(3)(120.0, 45.0))
        3.0
    """
    return Isotropic(checks.number("gain", gain, *checks.GAIN))
