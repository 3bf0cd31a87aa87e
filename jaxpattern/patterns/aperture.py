"""The cut of a rectangular or circular aperture, as a callable pytree."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.families import FAMILIES, exponent_value, for_exponent
from jaxpattern.patterns.lobes import Lobes
from jaxpattern.patterns.masks import Skirt, mask_level
from jaxpattern.patterns.tapers import ExplicitTaper, MaskRequest, PedestalTaper, Taper, taper_column
from jaxpattern.special.numerics import angle_from, as_float, field_db, is_traced, nan_unless

ENVELOPES = ("theoretical", "peak", "average")
MAX_BEAMWIDTH = 180


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Aperture:
    """A cut: call it on angles in degrees to get dB below the peak.

    Make one with :func:`jaxpattern.rectangular` or :func:`jaxpattern.circular`. The numbers given there
    are its leaves, and ``floor`` and ``average_offset`` are None where the Recommendation's apply.
    """

    beamwidth: Any
    taper: Taper
    scan: Any
    floor: Any
    average_offset: Any
    family: str = field(metadata={"static": True})
    envelope: str = field(metadata={"static": True})
    edition: int = field(metadata={"static": True})

    def __call__(self, angle: Any) -> Array:
        """The level in dB at ``angle`` degrees, which broadcasts against the parameters."""
        return _level(self, jnp.asarray(angle) if isinstance(angle, list | tuple | range) else angle)

    def __hash__(self) -> int:
        # jax.jit(model) hashes the model, and arrays have no hash.
        return hash(tuple(leaf if isinstance(leaf, float) else id(leaf) for leaf in jax.tree.leaves(self)))

    @property
    def n(self) -> Array:
        """The taper's exponent."""
        return _describe(self)["n"]

    @property
    def pedestal(self) -> Array:
        """C, the field at the edge over the field at the centre."""
        return _describe(self)["pedestal"]

    @property
    def k(self) -> Array:
        """K, the beamwidth factor, in degrees."""
        return _describe(self)["k"]

    @property
    def floor_db(self) -> Array:
        """The floor in force: the one given, or else the Recommendation's."""
        return _describe(self)["floor_db"]

    @property
    def sll(self) -> Any:
        """The SLL that the model was made from, or else its curve's highest sidelobe, in dB."""
        return self.taper.sll if isinstance(self.taper, PedestalTaper) else aperture_sidelobe(self)

    @property
    def break_angle(self) -> Array:
        """Where a mask leaves the main lobe, in degrees from the beam's axis."""
        if self.envelope == "theoretical":
            raise ValueError('only a mask has a break: call with_envelope("peak") or "average" first')
        return _break_angle(self)

    def with_envelope(self, envelope: str) -> "Aperture":
        """The same antenna as its "theoretical" curve, its "peak" mask or its "average" mask."""
        checks.choice("envelope", envelope, ENVELOPES)
        model = Aperture(**{**vars(self), "envelope": envelope})
        if envelope != "theoretical" and isinstance(self.taper, ExplicitTaper):
            _require_tabled_mask(model)
        return model


def _require_tabled_mask(model: Aperture) -> None:
    has_mask, sll = _mask_coverage(model)
    if is_traced(has_mask) or np.all(has_mask):
        return
    family = FAMILIES[model.family]
    raise ValueError(
        f"this curve's highest sidelobe is {np.asarray(sll)[~np.asarray(has_mask)][0]:.1f} dB, but the "
        f"Recommendation's {family.name} pedestal masks cover {family.lowest_sll} to {family.uniform_sll} "
        "dB: give n alone for a tabled mask without pedestal, or fit a mask to the data (fit_mask)"
    )


def _lobes(model: Aperture) -> Lobes:
    family = FAMILIES[model.family]
    n, pedestal, k = model.taper.illumination(family)
    beamwidth = jnp.asarray(model.beamwidth, k.dtype)
    size = nan_unless((beamwidth > 0) & (beamwidth <= MAX_BEAMWIDTH), k / beamwidth)
    return Lobes(family, n, pedestal, size)


def _mask(model: Aperture, lobes: Lobes) -> tuple[Skirt, Array]:
    offset = model.average_offset
    if offset is not None:
        offset = _decibels_down(offset)
    beamwidth = jnp.asarray(model.beamwidth, lobes.size.dtype)
    return model.taper.mask(MaskRequest(lobes, beamwidth, model.envelope, offset))


def _floor(model: Aperture, lobes: Lobes) -> Array:
    if model.floor is None:
        return taper_column(lobes.family, "floor", lobes.n)
    return _decibels_down(model.floor)


def _decibels_down(level: Any) -> Array:
    level = jnp.asarray(level).astype(float)
    return nan_unless(level <= 0, level)


@jax.jit
def _level(model: Aperture, angle: Any) -> Array:
    angle = as_float(angle)
    lobes = _lobes(model)
    floor = _floor(model, lobes).astype(angle.dtype)
    valid = ~jnp.isnan(lobes.size) & ~jnp.isnan(floor)
    is_mask = model.envelope != "theoretical"
    if is_mask:
        skirt, break_angle = _mask(model, lobes)
        valid &= ~jnp.isnan(skirt.a + skirt.offset)
        skirt = Skirt(*(term.astype(angle.dtype) for term in skirt))
        # The break only picks a piece, so it has no part in the derivative.
        break_angle = lax.stop_gradient(break_angle).astype(angle.dtype)

    def level(n: int | Array) -> Array:
        offset = angle_from(jnp.asarray(model.scan, angle.dtype), angle)
        field, distance = lobes._replace(n=n).field(offset), jnp.abs(offset)
        if is_mask:
            result = jnp.maximum(mask_level(field, distance, skirt, break_angle), floor)
        else:
            result = field_db(field)
        if not is_mask or model.edition == 0:
            # sin α would repeat the main lobe behind the antenna.
            result = jnp.where(distance > 90, floor, result)
        return nan_unless(valid, result)

    return for_exponent(lobes.n, level)


@jax.jit
def _describe(model: Aperture) -> dict[str, Array]:
    n, pedestal, k = model.taper.illumination(FAMILIES[model.family])
    values = {
        "n": exponent_value(n),
        "pedestal": 0 if pedestal is None else pedestal,
        "k": k,
        "floor_db": _floor(model, _lobes(model)),
    }
    return {name: nan_unless(~jnp.isnan(k), jnp.asarray(value, k.dtype)) for name, value in values.items()}


@jax.jit
def _break_angle(model: Aperture) -> Array:
    lobes = _lobes(model)
    skirt, angle = _mask(model, lobes)
    return nan_unless(~jnp.isnan(lobes.size + skirt.a + skirt.offset), angle)


@jax.jit
def _mask_coverage(model: Aperture) -> tuple[Array, Array]:
    lobes = _lobes(model)
    return ~jnp.isnan(_mask(model, lobes)[0].a), lobes.family.highest_sidelobe(lobes.n, lobes.pedestal)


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
