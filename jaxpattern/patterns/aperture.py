"""The cut of a rectangular or circular aperture, as a callable pytree."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.families import FAMILIES, WholeExponent, exponent_value
from jaxpattern.patterns.lobes import Lobes
from jaxpattern.patterns.masks import Skirt
from jaxpattern.patterns.model import STATIC, CutModel, pytree, without
from jaxpattern.patterns.prepared_aperture import PreparedAperture
from jaxpattern.patterns.tapers import (
    ExplicitTaper,
    MaskRequest,
    PedestalTaper,
    TabledTaper,
    Taper,
    taper_column,
)
from jaxpattern.special.numerics import is_traced, nan_unless

ENVELOPES = ("theoretical", "peak", "average")
MAX_BEAMWIDTH = 180


@pytree
class Aperture(CutModel):
    """The cut of a rectangular or circular aperture: call it on angles in degrees to get dB from the peak.

    Make one with `jaxpattern.rectangular` or `jaxpattern.circular`. It is a pytree, whose leaves are the
    numbers given there. `n`, `pedestal`, `k`, `sll` and `floor_db` give the values in force.

    Attributes:
        beamwidth: θ3, the half-power beamwidth in degrees.
        taper: The taper as it was given. Read it through `n`, `pedestal`, `k` and `sll`.
        scan: The angle of the beam's axis, in degrees.
        floor: The floor that was given, in dB from the peak, or None for the Recommendation's.
        average_offset: The average mask's offset that was given, in dB, or None for the Recommendation's.
        family: "rectangular" or "circular".
        envelope: "theoretical", "peak" or "average".
        edition: 0, 1 or 2, for M.1851, M.1851-1 or M.1851-2.
    """

    beamwidth: Any
    taper: Taper
    scan: Any
    floor: Any
    average_offset: Any
    family: str = field(metadata=STATIC)
    envelope: str = field(metadata=STATIC)
    edition: int = field(metadata=STATIC)

    def prepared(self) -> PreparedAperture:
        if self.envelope == "theoretical":
            return _prepare(self, None)
        # The two masks share the compilation of their root search.
        mask = _prepare(replace(self, envelope="peak"), self.envelope == "average")
        return replace(mask, envelope=self.envelope)

    def landmarks(self) -> Array:
        return self.prepared().landmarks()

    def _implied(self) -> dict[str, Any]:
        return {"n": 0} if isinstance(self.taper, TabledTaper) else {}

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        given = {name for name, value in changes.items() if value is not None}
        if "sll" in given:
            return without(arguments, "n", "pedestal", "k")
        if "sll" in arguments and given & {"pedestal", "k"}:
            # What the SLL set, and the changes do not, stays as it was.
            n = self.n
            is_fixed = not is_traced(n) and not n.ndim
            return without(arguments, "sll") | {"n": int(n) if is_fixed else n, "pedestal": self.pedestal}
        if "pedestal" in changes.keys() - given:
            arguments = without(arguments, "k")
        return without(arguments, "sll") if "n" in given else arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        others = ("scan", "floor", "average_offset", "envelope", "edition")
        arguments = {"beamwidth": self.beamwidth, **self.taper.arguments()}
        return self.family, arguments | {name: getattr(self, name) for name in others}

    @property
    def n(self) -> Array:
        """The taper's exponent."""
        return _values_in_force(self)["n"]

    @property
    def pedestal(self) -> Array:
        """C, the field at the edge over the field at the centre."""
        return _values_in_force(self)["pedestal"]

    @property
    def k(self) -> Array:
        """K, the beamwidth factor, in degrees."""
        return _values_in_force(self)["k"]

    @property
    def floor_db(self) -> Array:
        """The floor in force, in dB from the peak: the one given, or else the Recommendation's."""
        return _values_in_force(self)["floor_db"]

    @property
    def sll(self) -> Any:
        """The SLL that the model was made from, or else its curve's highest sidelobe, in dB."""
        return self.taper.sll if isinstance(self.taper, PedestalTaper) else aperture_sidelobe(self)

    @property
    def break_angle(self) -> Array:
        """Where a mask leaves the main lobe, in degrees from the beam's axis."""
        mask = self.prepared()
        if mask.break_angle is None:
            raise ValueError('only a mask has a break: call with_envelope("peak") or "average" first')
        return mask.break_angle * mask.validity

    def with_envelope(self, envelope: str) -> "Aperture":
        """The same antenna as its theoretical curve, or as one of its masks.

        Args:
            envelope: "theoretical", "peak" (the mask for one interferer) or "average" (for many).

        Returns:
            A new `Aperture`.

        Raises:
            ValueError: The Recommendation has no mask for this taper.

        Example:
            >>> import jaxpattern as jp
            >>> jp.rectangular(1.5, sll=-28).with_envelope("average")
            rectangular(1.5, sll=-28, envelope='average')
        """
        checks.choice("envelope", envelope, ENVELOPES)
        model = replace(self, envelope=envelope)
        if envelope != "theoretical" and isinstance(self.taper, ExplicitTaper):
            _require_tabled_mask(model)
        return model


def _require_tabled_mask(model: Aperture) -> None:
    skirt = None if is_traced(model) else model.prepared().skirt
    if skirt is None or is_traced(skirt) or not np.isnan(skirt.a).any():
        return
    family, lobes = FAMILIES[model.family], _lobes(model)
    sll, a = np.broadcast_arrays(family.highest_sidelobe(lobes.n, lobes.pedestal), skirt.a)
    raise ValueError(
        f"this curve's highest sidelobe is {sll[np.isnan(a)][0]:.1f} dB, but the "
        f"Recommendation's {family.name} pedestal masks cover {family.lowest_sll} to {family.uniform_sll} "
        "dB: give n alone for a tabled mask without pedestal, or fit a mask to the data (fit_mask)"
    )


def _lobes(model: Aperture) -> Lobes:
    family = FAMILIES[model.family]
    n, pedestal, k = model.taper.illumination(family)
    beamwidth = jnp.asarray(model.beamwidth, k.dtype)
    size = nan_unless(checks.beamwidth_limit(MAX_BEAMWIDTH).is_allowed(beamwidth), k / beamwidth)
    return Lobes(family, n, pedestal, size)


def _mask(model: Aperture, lobes: Lobes, is_average: Array) -> tuple[Skirt, Array]:
    offset = model.average_offset
    if offset is not None:
        offset = checks.decibels_down(offset)
    beamwidth = jnp.asarray(model.beamwidth, lobes.size.dtype)
    return model.taper.mask(MaskRequest(lobes, beamwidth, is_average, offset))


def _floor(model: Aperture, lobes: Lobes) -> Array:
    if model.floor is None:
        return taper_column(lobes.family, "floor", lobes.n)
    return checks.decibels_down(model.floor)


@jax.jit
def _prepare(model: Aperture, is_average: Array | None) -> PreparedAperture:
    lobes = _lobes(model)
    floor = _floor(model, lobes)
    valid = ~jnp.isnan(lobes.size) & ~jnp.isnan(floor)
    skirt, break_angle = None, None
    if is_average is not None:
        skirt, break_angle = _mask(model, lobes, is_average)
        valid &= ~jnp.isnan(skirt.a + skirt.offset)
    return PreparedAperture(
        n=None if isinstance(lobes.n, int) else jnp.asarray(exponent_value(lobes.n)),
        static_n=lobes.n if isinstance(lobes.n, int) else None,
        choices=lobes.n.choices if isinstance(lobes.n, WholeExponent) else None,
        pedestal=lobes.pedestal,
        size=lobes.size,
        scan=jnp.asarray(model.scan, float),
        floor=floor,
        skirt=skirt,
        break_angle=break_angle,
        validity=jnp.where(valid, 1.0, jnp.nan),
        family=model.family,
        envelope=model.envelope,
        edition=model.edition,
        # A taper or an offset of the user's own can put the break far out.
        breaks_early=not isinstance(model.taper, ExplicitTaper) and model.average_offset is None,
    )


@jax.jit
def _values_in_force(model: Aperture) -> dict[str, Array]:
    n, pedestal, k = model.taper.illumination(FAMILIES[model.family])
    values = {
        "n": exponent_value(n),
        "pedestal": 0 if pedestal is None else pedestal,
        "k": k,
        "floor_db": _floor(model, _lobes(model)),
    }
    return {name: nan_unless(~jnp.isnan(k), jnp.asarray(value, k.dtype)) for name, value in values.items()}


@jax.jit
def aperture_beamwidth(model: Aperture) -> Array:
    """The true half-power width of the theoretical curve, in degrees."""
    lobes = _lobes(model)
    return 2 * lobes.angle_of(lobes.family.half_power_x(lobes.n, lobes.pedestal))


@jax.jit
def aperture_sidelobe(model: Aperture) -> Array:
    """The theoretical curve's highest sidelobe in dB, or its floor if the beam is too wide to have one."""
    lobes = _lobes(model)
    level = lobes.family.highest_sidelobe(lobes.n, lobes.pedestal, visible=lobes.size)
    return nan_unless(~jnp.isnan(lobes.size), jnp.where(level == -jnp.inf, _floor(model, lobes), level))
