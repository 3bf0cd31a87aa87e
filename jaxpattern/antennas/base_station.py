"""The sectoral and omnidirectional antennas of ITU-R F.1336-5.

The formulas follow public implementations, not the ITU's text: see docs/explanation/conformance.md.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.antennas.directions import folded
from jaxpattern.antennas.quadrature import elevation_rule
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, AntennaModel, factory, pytree, without
from jaxpattern.patterns.radians import doubts_of_angles
from jaxpattern.special.logarithm import log
from jaxpattern.special.numerics import from_db, is_traced, nan_unless, power_db

_SIDELOBE_DB = {"peak": -12.0, "average": -15.0}
_TYPICAL_K_H, _TYPICAL_K_V = 0.8, 0.7
# A sector's far sidelobes begin this many beamwidths above and below its beam.
_FAR_WIDTHS = 4.0
# The gain gives the elevation beamwidth of a sector up to this many degrees wide.
_WIDEST_ESTIMATED = 120.0
_FACTOR = checks.Limit(lambda k: (k >= 0) & (k <= 1), "it is a sidelobe factor from 0 to 1")
_LIMITS = {
    "gain": checks.GAIN,
    "azimuth_beamwidth": checks.beamwidth_limit(360),
    "elevation_beamwidth": checks.beamwidth_limit(180),
    "tilt": checks.TILT,
    "k": _FACTOR,
    "k_h": _FACTOR,
    "k_v": _FACTOR,
}


@pytree
class BaseStation(AntennaModel):
    """What the two antennas from `jaxpattern.f1336` share: a tilted beam in elevation."""

    gain: Any
    elevation_beamwidth: Any
    tilt: Any
    k: Any
    envelope: str = dataclasses.field(metadata=STATIC)

    def band_mhz(self) -> tuple[float, float]:
        """The lowest and highest frequencies at which the formulas hold."""
        raise NotImplementedError

    def _estimated_beamwidth(self) -> Any:
        """The elevation beamwidth that the gain implies."""
        raise NotImplementedError

    def _level(self, azimuth: Array, widths: Array) -> Array:
        """The level in dB from the peak, at an elevation in beamwidths from the beam."""
        raise NotImplementedError

    def _breaks(self) -> list[Any]:
        """The elevations, in beamwidths from the beam, at which the formula changes."""
        raise NotImplementedError

    def _beamwidth(self) -> Any:
        return self._estimated_beamwidth() if self.elevation_beamwidth is None else self.elevation_beamwidth

    def _evaluate(self, *angles: Array) -> Array:
        azimuth, elevation = folded(*angles)
        model = jax.tree.map(lambda leaf: jnp.asarray(leaf, azimuth.dtype), self)
        beamwidth, offset = model._beamwidth(), elevation - model.tilt
        # Eq. 1e stretches each side of a tilted beam, so that the poles stay where they are.
        above, below = (90 / ((90 - side * model.tilt) * beamwidth) for side in (1, -1))
        widths = offset * jnp.where(offset >= 0, above, -below)
        is_valid = checks.are_allowed(_LIMITS, vars(model) | {"elevation_beamwidth": beamwidth})
        is_valid &= ~jnp.isnan(azimuth + elevation)
        return nan_unless(is_valid, model.gain + model._level(azimuth, widths))

    def _near_sidelobes(self, widths: Array, k: Array) -> Array:
        return _SIDELOBE_DB[self.envelope] + power_db(jax.lax.rsqrt(widths) ** 3 + k)

    def landmarks(self) -> tuple[Array, Array]:
        shares = jnp.minimum(jnp.array([0, 0.5, 2, *self._breaks()]) * self._beamwidth() / 90, 1)
        return jnp.zeros(0), self.tilt + jnp.append(shares * (90 - self.tilt), -shares * (90 + self.tilt))

    def doubts(self) -> Iterator[str]:
        return doubts_of_angles({name: value for name, value in vars(self).items() if value is not None})

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "f1336", dict(vars(self))


@pytree
class Omnidirectional(BaseStation):
    """The antenna of recommends 2.1 and 2.2."""

    def band_mhz(self) -> tuple[float, float]:
        return 400.0, 70_000.0

    def _estimated_beamwidth(self) -> Any:
        return 107.6 * 10 ** (-self.gain / 10)

    def _breaks(self) -> list[Any]:
        """The ends of the main lobe and of the plateau after it."""
        rise = jnp.log10(self.k + 1) / 1.2
        return [jnp.sqrt(1 - rise), 1.0] if self.envelope == "peak" else [1.0, jnp.sqrt(1.25 - rise)]

    def _level(self, azimuth: Array, widths: Array) -> Array:
        lobe_end, plateau_end = self._breaks()
        # The plateau is the sidelobes' level at one beamwidth.
        sidelobes = self._near_sidelobes(jnp.where(widths < plateau_end, 1, widths), self.k)
        return jnp.where(widths < lobe_end, -12 * widths**2, sidelobes)

    def mean_gain(self, step: float) -> Array:
        rule = elevation_rule(self.landmarks()[1], step)
        return from_db(self(0.0, rule.angles)) @ rule.weights


@pytree
class Sectoral(BaseStation):
    """The antenna of recommends 3.1.1 and 3.1.2."""

    azimuth_beamwidth: Any
    k_h: Any
    k_v: Any

    def band_mhz(self) -> tuple[float, float]:
        return 400.0, 6_000.0

    def _implied(self) -> dict[str, Any]:
        return {"k_h": _TYPICAL_K_H, "k_v": _TYPICAL_K_V}

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        is_sector = changes.get("azimuth_beamwidth", self.azimuth_beamwidth) is not None
        return arguments if is_sector else without(arguments, "k_h", "k_v")

    def _estimated_beamwidth(self) -> Any:
        width = jnp.asarray(self.azimuth_beamwidth)
        return nan_unless(width <= _WIDEST_ESTIMATED, 31_000 * 10 ** (-self.gain / 10) / width)

    def _breaks(self) -> list[Any]:
        square = 1 - 0.36 * self.k_v if self.envelope == "peak" else 1.33 - 0.33 * self.k_v
        return [jnp.sqrt(square), _FAR_WIDTHS]

    def _level(self, azimuth: Array, widths: Array) -> Array:
        across = self._horizontal(jnp.abs(azimuth) * (1 / self.azimuth_beamwidth))
        behind = self._horizontal(180 / self.azimuth_beamwidth)
        # The elevation pattern counts in full ahead, and not at all straight behind.
        return across + (1 - across * (1 / behind)) * self._vertical(widths)

    def _least_db(self) -> Array:
        """G180, the level at the poles and the floor in azimuth."""
        return (
            _SIDELOBE_DB[self.envelope] + power_db(1 + 8 * self.k) - 1.5 * power_db(180 / self._beamwidth())
        )

    def _horizontal(self, widths: Array) -> Array:
        on_lobe = widths <= 0.5
        skirt = -12 * jnp.exp((2 - self.k_h) * log(jnp.where(on_lobe, 1, widths))) - 3 * (1 - 2**self.k_h)
        return jnp.maximum(jnp.where(on_lobe, -12 * widths**2, skirt), self._least_db())

    def _vertical(self, widths: Array) -> Array:
        on_lobe = widths < self._breaks()[0]
        beyond_lobe = jnp.where(on_lobe, 1, widths)
        # The far sidelobes run straight in log(angle) to G180 at the pole. A wide beam has none.
        start = self._near_sidelobes(jnp.asarray(_FAR_WIDTHS, widths.dtype), self.k_v)
        reach = 90 / (_FAR_WIDTHS * self._beamwidth())
        slope = (self._least_db() - start) / log(jnp.where(reach > 1, reach, 2))
        far = start + slope * (log(beyond_lobe) - math.log(_FAR_WIDTHS))
        sidelobes = jnp.where(widths <= _FAR_WIDTHS, self._near_sidelobes(beyond_lobe, self.k_v), far)
        return jnp.where(on_lobe, -12 * widths**2, sidelobes)

    def landmarks(self) -> tuple[Array, Array]:
        floor_start = ((-self._least_db() - 3 * (1 - 2**self.k_h)) / 12) ** (1 / (2 - self.k_h))
        azimuths = jnp.minimum(jnp.array([0.5, 1, floor_start]) * self.azimuth_beamwidth, 180)
        return jnp.append(azimuths, -azimuths), super().landmarks()[1]


@factory
def f1336(
    gain: Any,
    azimuth_beamwidth: Any = None,
    elevation_beamwidth: Any = None,
    *,
    envelope: str = "peak",
    tilt: Any = 0.0,
    k: Any = 0.7,
    k_h: Any = None,
    k_v: Any = None,
) -> BaseStation:
    """A sectoral antenna (400 MHz to 6 GHz) or an omnidirectional one (to 70 GHz), by ITU-R F.1336-5.

    Args:
        gain: The peak gain, in dBi.
        azimuth_beamwidth: φ3, a sector's half-power width in degrees. Without it the antenna is
            omnidirectional.
        elevation_beamwidth: θ3, in degrees. By default it is 107.6·10^(−gain/10) for an omnidirectional
            antenna, and 31,000·10^(−gain/10)/φ3 for a sector of up to 120°.
        envelope: "peak" or "average" sidelobes.
        tilt: The beam's elevation by electrical tilt, in degrees. A downtilt is negative.
        k: From 0 to 1. For a sector it is kp or ka, which sets the least gain. For an omnidirectional antenna
            it raises the sidelobes: 0.7 is typical below 3 GHz, and 0 is for higher frequencies.
        k_h: A sector's factor in azimuth, from 0 to 1: 0.8 by default, and 0.7 for improved sidelobes.
        k_v: A sector's factor in elevation, from 0 to 1: 0.7 by default, and 0.3 for improved sidelobes.

    Returns:
        An antenna, with the middle of the sector on the horizon as its boresight.

    Example:
        >>> sector = f1336(18, 65, tilt=-6)
        >>> round(float(sector(0.0, -6.0)), 2), round(float(sector(32.5, -6.0)), 2)
        (18.0, 15.0)
    """
    checks.choice("envelope", envelope, _SIDELOBE_DB)
    numbers = {"gain": gain, "elevation_beamwidth": elevation_beamwidth, "tilt": tilt, "k": k}
    kind: type[BaseStation] = Omnidirectional
    if azimuth_beamwidth is not None:
        kind = Sectoral
        numbers["azimuth_beamwidth"] = azimuth_beamwidth
        numbers["k_h"] = _TYPICAL_K_H if k_h is None else k_h
        numbers["k_v"] = _TYPICAL_K_V if k_v is None else k_v
    elif k_h is not None or k_v is not None:
        raise ValueError("k_h and k_v would have no effect: they are a sector's, so give azimuth_beamwidth")
    model = kind(envelope=envelope, **checks.numbers(_LIMITS, numbers, optional=["elevation_beamwidth"]))
    if elevation_beamwidth is None and not is_traced(model):
        with jax.ensure_compile_time_eval():
            is_estimated = np.all(_LIMITS["elevation_beamwidth"].is_allowed(model._beamwidth()))
        if not is_estimated:
            raise ValueError(
                "give elevation_beamwidth: it does not follow from so low a gain, nor for a sector over "
                f"{_WIDEST_ESTIMATED:g}° wide. For an omnidirectional antenna, leave azimuth_beamwidth out"
            )
    return model
