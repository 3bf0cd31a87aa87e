"""An antenna from its azimuth and elevation cuts (M.1851-2 §5)."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.antennas.directions import folded
from jaxpattern.antennas.levels import NO_GAIN, in_dbi, level_unit
from jaxpattern.antennas.quadrature import Rule, azimuth_rule, elevation_rule, grid_mean
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import AntennaModel, CutModel, as_part, factory, landmarks_of, pytree
from jaxpattern.special.numerics import DB_PER_NEPER, from_db, nan_unless

# Weights under this share count as zero, which keeps two derivatives of their logarithm finite.
_LEAST_WEIGHT = {"float32": 1e-15, "float64": 1e-100}


@pytree
class Summed(AntennaModel):
    """An antenna from `jaxpattern.summed`."""

    azimuth: Any
    elevation: Any
    gain: Any
    floor: Any

    level_unit = property(level_unit)

    def combine(self, azimuth_db: Array, elevation_db: Array) -> Array:
        """The gain in dBi, from the levels of the two cuts."""
        return in_dbi(self._blend(azimuth_db, elevation_db), self.gain, self.floor)

    def _blend(self, azimuth_db: Array, elevation_db: Array) -> Array:
        """Eqs 14 and 15."""
        return azimuth_db + elevation_db

    def _evaluate(self, *angles: Array) -> Array:
        azimuth, elevation = folded(*angles)
        return self.combine(self.azimuth(azimuth), self.elevation(elevation)).astype(azimuth.dtype)

    def landmarks(self) -> tuple[Array, Array]:
        return landmarks_of(self.azimuth), landmarks_of(self.elevation)

    def mean_gain(self, step: float) -> Array:
        azimuths, elevations = self.landmarks()
        across, down = azimuth_rule(azimuths, step), elevation_rule(elevations, step)
        # Each cut is evaluated once, and the grid is one of levels.
        across = Rule(self.azimuth(across.angles), across.weights)
        down = Rule(self.elevation(down.angles), down.weights)
        if type(self) is Summed and self.floor is None:
            return (from_db(across.angles + self.gain) @ across.weights) * (
                from_db(down.angles) @ down.weights
            )
        return grid_mean(self.combine, across, down)

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "summed", dict(vars(self))


@pytree
class WeightedSum(Summed):
    """An antenna from `jaxpattern.weighted_sum`."""

    k: Any

    def _blend(self, azimuth_db: Array, elevation_db: Array) -> Array:
        """(Gaz·w1 + Gel·w2) / (w1ᵏ + w2ᵏ)^(1/k), divided through by the larger weight.

        That is the deeper cut's, and the ratio of the two stays in range where both would underflow.
        """
        k = jnp.asarray(self.k, azimuth_db.dtype)
        # A function's null may be −inf, whose differences are NaN.
        azimuth_db, elevation_db = (jnp.maximum(level, -1e30) for level in (azimuth_db, elevation_db))
        # A level above 0 dB would have a negative weight, so that excess is just added.
        first, second = (jnp.where(level > 0, 0, level) for level in (azimuth_db, elevation_db))
        excess = (azimuth_db - first) + (elevation_db - second)
        deep, shallow = jnp.where(first < second, first, second), jnp.where(first < second, second, first)
        deep_loss, shallow_loss = (-jnp.expm1(level * (2 / DB_PER_NEPER)) for level in (deep, shallow))

        least = _LEAST_WEIGHT[deep.dtype.name]
        on_boresight = deep_loss < least
        share = shallow_loss / jnp.where(on_boresight, 1, deep_loss)
        nepers = (deep - shallow) * (2 / DB_PER_NEPER)
        ratio = share * jnp.exp(nepers)
        on_plane = share < least
        powered = jnp.exp(k * (jnp.log(jnp.where(on_plane, 1, share)) + nepers))
        powered = jnp.where(on_plane, jnp.where(k == 1, ratio, 0), powered)
        level = (deep + ratio * shallow) * jnp.exp(-jnp.log1p(powered) / k)
        return nan_unless(k > 0, jnp.where(on_boresight, deep + shallow, level) + excess)

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "weighted_sum", dict(vars(self))


@factory
def summed(
    azimuth: Any, elevation: Any, *, gain: Any = NO_GAIN, floor: Any = None, edition: int = 2
) -> Summed:
    """An antenna whose level is the sum of its two cuts' levels in dB (M.1851-2 §5, eqs 14 and 15).

    Args:
        azimuth: The azimuth cut: a model, or a JAX function from degrees to dB from the peak.
        elevation: The elevation cut, likewise from degrees to dB.
        gain: The peak gain in dBi. Without it the peak is 0 dB, and a scene warns of that.
        floor: One floor for the sum, in dB from the peak. Without it the cuts' floors add, as printed.
        edition: 0, 1 or 2, which agree.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> radar = jp.summed(jp.rectangular(1.5, n=2), jp.cosecant(4.8, end=30, tilt=2), gain=33.5)
        >>> round(float(radar(0.5, 10.0)), 2)
        22.06
    """
    checks.edition(edition)
    return Summed(*_checked(azimuth, elevation, gain, floor))


@factory
def weighted_sum(
    azimuth: Any, elevation: Any, *, gain: Any = NO_GAIN, k: Any = 2.0, floor: Any = None, edition: int = 2
) -> WeightedSum:
    """An antenna by the weighted sum of its two cuts (M.1851-2 §5).

    It follows each cut in that cut's own plane, and lies above their plain sum elsewhere.

    Args:
        azimuth: The azimuth cut: a model, or a JAX function from degrees to dB from the peak.
        elevation: The elevation cut, likewise from degrees to dB.
        gain: The peak gain in dBi. Without it the peak is 0 dB, and a scene warns of that.
        k: The exponent of the weights' norm: any positive number, and 2 in the Recommendation.
        floor: One floor for the result, in dB from the peak.
        edition: Only edition 2 has this method.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> cut = jp.cosine_element(2)  # It is 6.02 dB down at 60°.
        >>> round(float(jp.weighted_sum(cut, cut, gain=10)(60.0, 60.0)), 2)
        1.49
    """
    checks.edition(edition, 2, "weighted sum")
    k = checks.number("k", k, lambda k: k > 0, "the exponent is positive, and 2 in the Recommendation")
    return WeightedSum(*_checked(azimuth, elevation, gain, floor), k)


def _checked(azimuth: Any, elevation: Any, gain: Any, floor: Any) -> tuple[Any, Any, Any, Any]:
    cuts = as_part("azimuth", azimuth, CutModel), as_part("elevation", elevation, CutModel)
    return *cuts, checks.number("gain", gain, *checks.GAIN), checks.floor(floor)
