"""The three ways to specify an aperture's illumination, and the mask that goes with each."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass

from jaxpattern.patterns import checks
from jaxpattern.patterns.families import (
    MAX_EXPONENT,
    RECTANGULAR,
    Exponent,
    Family,
    WholeExponent,
    exponent_value,
)
from jaxpattern.patterns.lobes import Lobes
from jaxpattern.patterns.masks import Skirt, cosine_lobe_x, crossing_break
from jaxpattern.patterns.tables import AVERAGE_OFFSET
from jaxpattern.special.numerics import as_float, nan_unless

# A uniform dish has sidelobes at −17.57 dB, which the tables round to −17.66 dB.
_UNIFORM_SLL_SLACK = 0.15
_BREAKS = ("average_break", "peak_break")


class Illumination(NamedTuple):
    """n, C and K. K is NaN if the specification was out of range."""

    n: Exponent
    pedestal: Array | None
    k: Array


class MaskRequest(NamedTuple):
    """Which mask to put around which curve."""

    lobes: Lobes
    beamwidth: Array
    is_average: Array
    average_offset: Array | None

    def skirt(self, a: Array, b: Array, tabled_offset: Array | float = AVERAGE_OFFSET) -> Skirt:
        """The skirt with these A and B. The user's average offset wins over the table's."""
        offset = tabled_offset if self.average_offset is None else self.average_offset
        offset = jnp.where(self.is_average, offset, 0)
        return Skirt(_widest_float(a), _widest_float(b) / self.beamwidth, _widest_float(offset))


@register_dataclass
@dataclass(frozen=True)
class _Exponent:
    """n is a leaf, unless it is a Python integer, which compiles to its own formula."""

    leaf_n: Any
    static_n: int | None = field(metadata={"static": True})

    @property
    def n(self) -> Any:
        return self.leaf_n if self.static_n is None else self.static_n


@register_dataclass
@dataclass(frozen=True)
class TabledTaper(_Exponent):
    """A whole n below `choices`, no pedestal and the printed K (Tables 4 and 11)."""

    choices: int = field(metadata={"static": True})

    def arguments(self) -> dict[str, Any]:
        return {"n": self.n}

    def illumination(self, family: Family) -> Illumination:
        if self.static_n is not None:
            return Illumination(self.static_n, None, _widest_float(family.tapers[self.static_n].k))
        n = as_float(self.leaf_n)
        valid = (n == jnp.round(n)) & (n >= 0) & (n < self.choices)
        whole = WholeExponent(jnp.where(valid, n, 0).astype(jnp.int32), self.choices)
        return Illumination(whole, None, nan_unless(valid, taper_column(family, "k", whole)))

    def mask(self, request: MaskRequest) -> tuple[Skirt, Array]:
        family, n = request.lobes.family, request.lobes.n
        skirt = request.skirt(*(taper_column(family, column, n) for column in ("a", "b", "average_offset")))
        if family is RECTANGULAR:
            return skirt, _level_break(request, exponent_value(n))
        average, peak = (taper_column(family, name, n) for name in _BREAKS)
        beamwidths = jnp.where(request.is_average, average, peak)
        return skirt, jnp.minimum(beamwidths * request.beamwidth, 90)


@register_dataclass
@dataclass(frozen=True)
class PedestalTaper:
    """n, C and K from the SLL (Tables 3 and 10)."""

    sll: Any

    def arguments(self) -> dict[str, Any]:
        return {"sll": self.sll}

    def illumination(self, family: Family) -> Illumination:
        n, pedestal, k = family.pedestal_design(self.sll)
        return Illumination(
            WholeExponent(n, len(family.pedestal_rows) + 1), _widest_float(pedestal), _widest_float(k)
        )

    def mask(self, request: MaskRequest) -> tuple[Skirt, Array]:
        family, sll = request.lobes.family, as_float(self.sll)
        a, b = family.pedestal_lookup(sll, "a"), family.pedestal_lookup(sll, "b")
        if family is not RECTANGULAR:
            skirt = request.skirt(a, b)
            return skirt, crossing_break(request.lobes, skirt)
        # The uniform line source keeps its own masks from Table 6.
        is_uniform = sll == family.uniform_sll
        skirt = request.skirt(a, b, jnp.where(is_uniform, family.tapers[0].average_offset, AVERAGE_OFFSET))
        return skirt, jnp.where(is_uniform, _level_break(request, 0), crossing_break(request.lobes, skirt))


@register_dataclass
@dataclass(frozen=True)
class ExplicitTaper(_Exponent):
    """Any real n and C. K is the exact half-power value unless it is given."""

    pedestal: Any
    k: Any

    def arguments(self) -> dict[str, Any]:
        return {"n": self.n, "pedestal": self.pedestal, "k": self.k}

    def illumination(self, family: Family) -> Illumination:
        n = _widest_float(self.leaf_n) if self.static_n is None else self.static_n
        pedestal = _widest_float(self.pedestal)
        k = 360 / math.pi * family.half_power_x(n, pedestal) if self.k is None else _widest_float(self.k)
        valid = (
            checks.PEDESTAL.is_allowed(pedestal) & (n >= 0) & (n <= MAX_EXPONENT) & (k > 0) & (k < jnp.inf)
        )
        return Illumination(n, pedestal, nan_unless(valid, k))

    def mask(self, request: MaskRequest) -> tuple[Skirt, Array]:
        family, n, pedestal, _ = request.lobes
        sll = family.highest_sidelobe(n, pedestal)
        is_uniform = (sll > family.uniform_sll) & (sll < family.uniform_sll + _UNIFORM_SLL_SLACK)
        sll = jnp.where(is_uniform, family.uniform_sll, sll)
        skirt = request.skirt(family.pedestal_lookup(sll, "a"), family.pedestal_lookup(sll, "b"))
        return skirt, crossing_break(request.lobes, skirt)


Taper = TabledTaper | PedestalTaper | ExplicitTaper


def taper_column(family: Family, column: str, n: Exponent) -> Array:
    """A column of the table without pedestal, at the tabled n nearest to this one."""
    row = jnp.clip(jnp.floor(_widest_float(exponent_value(n)) + 0.5), 0, len(family.tapers) - 1)
    return _widest_float([getattr(taper, column) for taper in family.tapers])[row.astype(jnp.int32)]


def _level_break(request: MaskRequest, n: int | Array) -> Array:
    """Where a cosⁿ main lobe has fallen to Table 6's break level."""
    rows = list(enumerate(RECTANGULAR.tapers))
    average, peak = (
        _widest_float([cosine_lobe_x(i, getattr(row, name)) for i, row in rows])[n] for name in _BREAKS
    )
    return request.lobes.angle_of(jnp.where(request.is_average, average, peak))


def _widest_float(x: Any) -> Array:
    """What is computed once per model can afford the widest float that is enabled."""
    return jnp.asarray(x).astype(float)
