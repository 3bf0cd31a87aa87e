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


def _first_sidelobe(decades: Any) -> Any:
    return 2 + 15 * decades


@pytree
class ReferencePattern(Axisymmetric):
    """An antenna from :func:`jaxpattern.statgain`, :func:`jaxpattern.f699` or :func:`jaxpattern.f1245`."""

    gain: Any
    diameter_wavelengths: Any
    name: str = field(metadata=STATIC)

    def _envelope(self) -> _Envelope:
        gain = jnp.asarray(self.gain, float)
        if self.name == "statgain":
            return _statgain(gain)
        size = self.diameter_wavelengths
        size = 10 ** ((gain - _GAIN_OVER_SIZE_DB) / 20) if size is None else jnp.asarray(size, float)
        return _fixed_link(self.name, gain, size)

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

    def definition(self) -> tuple[str, dict[str, Any]]:
        size = {} if self.name == "statgain" else {"diameter_wavelengths": self.diameter_wavelengths}
        return self.name, {"gain": self.gain} | size


@factory
def statgain(gain: Any) -> ReferencePattern:
    """The statistical gain pattern of ITU-R M.1652 (NTIA's "statgain"), for a peak of 10 dBi or more.

    >>> float(statgain(44.0)(90.0, 0.0))
    -11.0
    """
    remedy = f"the statistical pattern is for peak gains of {_LEAST_STATGAIN} dBi and more"
    return ReferencePattern(
        checks.number("gain", gain, lambda g: g >= _LEAST_STATGAIN, remedy, "dBi"), None, "statgain"
    )


@factory
def f699(gain: Any, *, diameter_wavelengths: Any = None) -> ReferencePattern:
    """The peak envelope of a fixed link's dish, by ITU-R F.699-8 for 1 to 70 GHz.

    Args:
        gain: The peak gain in dBi.
        diameter_wavelengths: D/λ. By default, 20·log10(D/λ) = gain − 7.7.
    """
    return _checked_fixed_link("f699", gain, diameter_wavelengths)


@factory
def f1245(gain: Any, *, diameter_wavelengths: Any = None) -> ReferencePattern:
    """The average envelope of a fixed link's dish, by ITU-R F.1245-3. The arguments are :func:`f699`'s."""
    return _checked_fixed_link("f1245", gain, diameter_wavelengths)


def _checked_fixed_link(name: str, gain: Any, size: Any) -> ReferencePattern:
    gain = checks.number("gain", gain, *checks.GAIN)
    if size is not None:
        size = checks.number(
            "diameter_wavelengths", size, lambda d: d > 0, "it is D/λ, so positive", WAVELENGTHS
        )
    if not is_traced((gain, size)):
        first_sidelobe = _first_sidelobe((gain - _GAIN_OVER_SIZE_DB) / 20 if size is None else np.log10(size))
        remedy = f"it must exceed the first sidelobe, 2 + 15·log10(D/λ) = {np.max(first_sidelobe):.1f} dBi"
        checks.number("gain", gain, lambda g: g > first_sidelobe, remedy)
    return ReferencePattern(gain, size, name)
