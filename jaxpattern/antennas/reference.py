"""The patterns that M.1851-2 §3 compares itself with: M.1652's statistical gain, F.699-8 and F.1245-3.

The formulas follow public implementations of those Recommendations, not the ITU's texts.
"""

import math
from dataclasses import field
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.antennas.revolved import Axisymmetric
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, factory, pytree
from jaxpattern.quantities import WAVELENGTHS
from jaxpattern.special.logarithm import log
from jaxpattern.special.numerics import is_traced, nan_unless

FIXED_LINKS = {"f699": "F.699", "f1245": "F.1245"}
FIXED_LINK_MHZ = (1_000.0, 70_000.0)
_KNOWN_MHZ = {"f699": (100.0, 86_000.0), "f1245": (1_000.0, 86_000.0)}
# Below 1 GHz, F.699 is for a D/λ above this.
_LEAST_UHF_SIZE = 0.63
_LEAST_STATGAIN = 10
# 20·log10(D/λ) is this far below the gain of a typical dish.
_GAIN_OVER_SIZE_DB = 7.7


class _Envelope(NamedTuple):
    """G − curvature·φ², then a plateau, then intercept − 25·log10 φ, then the back level."""

    curvature: Array
    lobe_end: Array
    plateau: Array
    plateau_end: Array
    intercept: Array
    law_end: Array
    back: Array


def _statgain(gain: Array) -> _Envelope:
    root = 10 ** (gain / 20)
    is_high, is_low = gain >= 48, gain < 22
    return _Envelope(
        curvature=nan_unless(gain >= _LEAST_STATGAIN, 4e-4 * root**2),
        lobe_end=50 * jnp.sqrt(0.25 * gain + 7) / root,
        plateau=0.75 * gain - 7,
        plateau_end=jnp.where(is_high, 27.466 * 10 ** (-0.03 * gain), 250 / root),
        intercept=jnp.where(is_high, 29, 53 - gain / 2),
        law_end=jnp.where(is_low, 131.8257 * 10 ** (-gain / 50), 48),
        back=jnp.where(is_high, -13, jnp.where(is_low, 0, 11 - gain / 2)),
    )


def _fixed_link(name: str, gain: Array, size: Array) -> _Envelope:
    decades, is_large = jnp.log10(size), size > 100
    first_sidelobe = _first_sidelobe(decades)
    lobe_end = 20 / size * jnp.sqrt(gain - first_sidelobe)
    large: tuple[Any, Any, Any]
    if name == "f699":
        large = 15.85 * size**-0.6, 32.0, -10.0
        small = 100 / size, 52 - 10 * decades, 10 - 10 * decades
    else:
        large = 12.02 * size**-0.6, 29.0, -13.0
        small = lobe_end, 39 - 5 * decades, -3 - 5 * decades
    plateau_end, intercept, back = (jnp.where(is_large, large[i], small[i]) for i in range(3))
    curvature = nan_unless(gain > first_sidelobe, 0.0025 * size**2)
    return _Envelope(
        curvature, lobe_end, first_sidelobe, plateau_end, intercept, jnp.full_like(back, 48), back
    )


def _in_band(name: str, gain: Array, size: Array, frequency: Array) -> _Envelope:
    """The envelope of 1 to 70 GHz, with what changes above and below that band."""
    usual, decades = _fixed_link(name, gain, size), jnp.log10(size)
    is_low, is_high = frequency < FIXED_LINK_MHZ[0], frequency > FIXED_LINK_MHZ[1]
    is_valid = _frequency_limit(name).is_allowed(frequency) & (~is_low | (size > _LEAST_UHF_SIZE))
    return usual._replace(
        curvature=nan_unless(is_valid, usual.curvature),
        plateau_end=jnp.where(is_low, 100 / size, usual.plateau_end),
        intercept=jnp.where(is_low, 52 - 10 * decades, usual.intercept),
        law_end=jnp.where(is_low, 144.5 * size**-0.2, jnp.where(is_high, 120, usual.law_end)),
        back=jnp.where(is_low, -2 - 5 * decades, jnp.where(is_high, usual.back - 10, usual.back)),
    )


def _frequency_limit(name: str) -> checks.Limit:
    low, high = _KNOWN_MHZ[name]
    remedy = f"{FIXED_LINKS[name]} holds from {low:,.0f} to {high:,.0f} MHz"
    return checks.Limit(lambda frequency: (frequency >= low) & (frequency <= high), remedy, "MHz")


def _first_sidelobe(decades: Any) -> Any:
    return 2 + 15 * decades


@pytree
class DishEnvelope(Axisymmetric):
    """What the reference patterns share: a main lobe, a plateau, falling sidelobes and a back level."""

    gain: Any
    diameter_wavelengths: Any
    name: str = field(metadata=STATIC)

    def _envelope(self) -> _Envelope:
        raise NotImplementedError

    def _gain_and_size(self) -> tuple[Array, Array]:
        gain, size = jnp.asarray(self.gain, float), self.diameter_wavelengths
        return gain, 10 ** ((gain - _GAIN_OVER_SIZE_DB) / 20) if size is None else jnp.asarray(size, float)

    def profile(self, off_axis_angle: Array) -> Array:
        phi = off_axis_angle
        envelope = _Envelope(*(term.astype(phi.dtype) for term in self._envelope()))
        on_lobe = phi < envelope.lobe_end
        law = envelope.intercept - 25 / math.log(10) * log(jnp.where(on_lobe, 1, phi))
        gain = jnp.where(phi >= envelope.law_end, envelope.back, law)
        gain = jnp.where(phi < jnp.minimum(envelope.plateau_end, envelope.law_end), envelope.plateau, gain)
        gain = jnp.where(on_lobe, jnp.asarray(self.gain, phi.dtype) - envelope.curvature * phi**2, gain)
        return nan_unless(~jnp.isnan(envelope.curvature), gain)

    def rings(self) -> Array:
        envelope = self._envelope()
        return jnp.stack([envelope.lobe_end, envelope.plateau_end, envelope.law_end])


@pytree
class ReferencePattern(DishEnvelope):
    """An antenna from `jaxpattern.statgain`, or a fixed link's dish that was given no frequency."""

    def _envelope(self) -> _Envelope:
        gain, size = self._gain_and_size()
        return _statgain(gain) if self.name == "statgain" else _fixed_link(self.name, gain, size)

    def definition(self) -> tuple[str, dict[str, Any]]:
        size = {} if self.name == "statgain" else {"diameter_wavelengths": self.diameter_wavelengths}
        return self.name, {"gain": self.gain} | size


@pytree
class TunedLink(DishEnvelope):
    """An antenna from `jaxpattern.f699` or `jaxpattern.f1245` that was given a frequency."""

    frequency_mhz: Any

    def _envelope(self) -> _Envelope:
        return _in_band(self.name, *self._gain_and_size(), jnp.asarray(self.frequency_mhz, float))

    def band_mhz(self) -> tuple[Any, Any]:
        """The lowest and highest frequencies that have the same formulas as its own."""
        edges = np.array([_KNOWN_MHZ[self.name][0], *FIXED_LINK_MHZ, _KNOWN_MHZ[self.name][1]])
        frequency = np.asarray(self.frequency_mhz)
        band = (frequency >= edges[1]).astype(int) + (frequency > edges[2])
        return edges[band], edges[band + 1]

    def definition(self) -> tuple[str, dict[str, Any]]:
        return self.name, {name: value for name, value in vars(self).items() if name != "name"}


@factory
def statgain(gain: Any) -> ReferencePattern:
    """The statistical gain pattern of ITU-R M.1652 (NTIA's "statgain"), which needs only the peak gain.

    Args:
        gain: The peak gain, 10 dBi or more.

    Returns:
        An antenna that is the same all round its boresight.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.statgain(44)(90.0, 0.0))
        -11.0
    """
    remedy = f"the statistical pattern is for peak gains of {_LEAST_STATGAIN} dBi and more"
    return ReferencePattern(
        checks.number("gain", gain, lambda g: g >= _LEAST_STATGAIN, remedy, "dBi"), None, "statgain"
    )


@factory
def f699(gain: Any, *, diameter_wavelengths: Any = None, frequency_mhz: Any = None) -> DishEnvelope:
    """The peak envelope of a fixed link's dish, by ITU-R F.699-8.

    Args:
        gain: The peak gain in dBi.
        diameter_wavelengths: D/λ, the diameter in wavelengths. By default, 20·log10(D/λ) = gain − 7.7.
        frequency_mhz: From 100 to 86,000 MHz. It chooses the formulas, which change at 1 GHz and at 70 GHz.
            By default they are those of 1 to 70 GHz.

    Returns:
        An antenna that is the same all round its boresight.

    Example:
        >>> float(f699(50)(180.0, 0.0)), float(f699(50, frequency_mhz=80_000)(180.0, 0.0))
        (-10.0, -20.0)
    """
    return _checked_fixed_link("f699", gain, diameter_wavelengths, frequency_mhz)


@factory
def f1245(gain: Any, *, diameter_wavelengths: Any = None, frequency_mhz: Any = None) -> DishEnvelope:
    """The average envelope of a fixed link's dish, by ITU-R F.1245-3.

    Args:
        gain: The peak gain in dBi.
        diameter_wavelengths: D/λ, the diameter in wavelengths. By default, 20·log10(D/λ) = gain − 7.7.
        frequency_mhz: From 1,000 to 86,000 MHz. It chooses the formulas, which change at 70 GHz.
            By default they are those of 1 to 70 GHz.

    Returns:
        An antenna that is the same all round its boresight.

    Example:
        >>> float(f1245(50)(180.0, 0.0)), float(f1245(50, frequency_mhz=80_000)(180.0, 0.0))
        (-13.0, -23.0)
    """
    return _checked_fixed_link("f1245", gain, diameter_wavelengths, frequency_mhz)


def _checked_fixed_link(name: str, gain: Any, size: Any, frequency: Any) -> DishEnvelope:
    gain = checks.number("gain", gain, *checks.GAIN)
    if size is not None:
        size = checks.number(
            "diameter_wavelengths", size, lambda d: d > 0, "it is D/λ, so positive", WAVELENGTHS
        )
    if frequency is not None:
        frequency = checks.number("frequency_mhz", frequency, *_frequency_limit(name))
    if not is_traced((gain, size)):
        decades = (gain - _GAIN_OVER_SIZE_DB) / 20 if size is None else np.log10(size)
        first_sidelobe = _first_sidelobe(decades)
        remedy = f"it must exceed the first sidelobe, 2 + 15·log10(D/λ) = {np.max(first_sidelobe):.1f} dBi"
        checks.number("gain", gain, lambda g: g > first_sidelobe, remedy)
        if frequency is not None:
            is_large = decades > math.log10(_LEAST_UHF_SIZE)
            remedy = f"below 1 GHz, D/λ must exceed {_LEAST_UHF_SIZE}: give a larger antenna or more gain"
            checks.number("frequency_mhz", frequency, lambda f: (f >= FIXED_LINK_MHZ[0]) | is_large, remedy)
    if frequency is None:
        return ReferencePattern(gain, size, name)
    return TunedLink(gain, size, name, frequency)
