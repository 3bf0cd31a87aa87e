"""A dish with an elliptical rim: the circular aperture, stretched to two beamwidths."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpattern.antennas.directions import unit_vector
from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH
from jaxpattern.patterns.aperture_factories import circular
from jaxpattern.patterns.model import AntennaModel, factory, pytree
from jaxpattern.special.numerics import field_db, nan_unless

_BEAMWIDTH = checks.beamwidth_limit(MAX_BEAMWIDTH)
# The field is even in x, so this moves no level, and it gives the square root its derivatives at boresight.
_LEAST_X_SQUARED = 1e-18


@pytree
class Elliptical(AntennaModel):
    """An antenna from `elliptical`. `unit_cut` is its circular aperture at a beamwidth of 1°."""

    azimuth_beamwidth: Any
    elevation_beamwidth: Any
    gain: Any
    unit_cut: Any

    def _evaluate(self, *angles: Array) -> Array:
        x, y, z = unit_vector(*angles)
        cut = self.unit_cut.prepared()
        width, height = (size.astype(x.dtype) for size in self._sizes(cut.size))
        across, up = width * x, height * y
        lobes = cut.lobes
        field = lobes.family.field(lobes.n, lobes.pedestal, jnp.sqrt(across**2 + up**2 + _LEAST_X_SQUARED))
        level = jnp.where(z < 0, cut.floor.astype(field.dtype), field_db(field))
        level = level * cut.validity.astype(field.dtype) + jnp.asarray(self.gain, field.dtype)
        return nan_unless(~jnp.isnan(width + height), level)

    def _sizes(self, k: Array) -> list[Array]:
        widths = (jnp.asarray(w, k.dtype) for w in (self.azimuth_beamwidth, self.elevation_beamwidth))
        return [nan_unless(_BEAMWIDTH.is_allowed(width), k / width) for width in widths]

    def landmarks(self) -> tuple[Array, Array]:
        cut = self.unit_cut.prepared()
        across, up = (type(cut)(**vars(cut) | {"size": size}).landmarks() for size in self._sizes(cut.size))
        return across, up

    def definition(self) -> tuple[str, dict[str, Any]]:
        own = {name: value for name, value in vars(self).items() if name != "unit_cut"}
        shape = self.unit_cut.definition()[1]
        return "elliptical", own | {name: shape[name] for name in ("n", "pedestal", "k", "floor")}


@factory
def elliptical(
    azimuth_beamwidth: Any,
    elevation_beamwidth: Any,
    *,
    gain: Any,
    n: Any = 1,
    pedestal: Any = 0.0,
    k: Any = None,
    floor: Any = None,
) -> Elliptical:
    """An elliptical aperture lit by C + (1 − C)·(1 − ρ²)ⁿ, whose principal cuts are `circular` ones.

    Args:
        azimuth_beamwidth: θ3, the half-power width in azimuth, in degrees.
        elevation_beamwidth: θ3 in elevation, in degrees.
        gain: The peak gain, in dBi.
        n: The exponent, from 0 to 6.
        pedestal: C, the field at the rim over the field at the centre, from 0 to 1.
        k: K in degrees, for both planes. By default, the exact half-power value.
        floor: The level behind the aperture, in dB from the peak. By default, the Recommendation's.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Example:
        >>> import jaxpattern as jp
        >>> dish = jp.elliptical(1.0, 2.0, gain=42)
        >>> round(float(dish(0.0, 1.0)), 2)
        38.99
    """
    return Elliptical(
        checks.number("azimuth_beamwidth", azimuth_beamwidth, *_BEAMWIDTH),
        checks.number("elevation_beamwidth", elevation_beamwidth, *_BEAMWIDTH),
        checks.number("gain", gain, *checks.GAIN),
        circular(1.0, n=n, pedestal=0.0 if pedestal is None else pedestal, k=k, floor=floor),
    )
