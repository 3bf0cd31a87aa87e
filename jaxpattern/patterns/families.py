"""The two aperture families: their fields, and what follows from a field alone.

Fields are functions of x = K·sin(α)/θ3, which is the Recommendation's μ/π or u/π.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns import tables
from jaxpattern.patterns.lobe_series import Projection, disc_projection, line_projection, series_field
from jaxpattern.special.bessel import bessel_lambda_blend
from jaxpattern.special.numerics import as_float, field_db, nan_unless
from jaxpattern.special.pointwise import pointwise
from jaxpattern.special.roots import first_descent, highest_crest
from jaxpattern.special.sinc import cosine_mean, cosine_transform

MAX_EXPONENT = 6

# Every taper has its half-power point and its highest sidelobe inside these x.
_HALF_POWER_REACH = 2.0
_SIDELOBE_REACH = 16.0


class WholeExponent(NamedTuple):
    """An exponent n known only at run time: one of 0 to `choices` − 1, which is at most 4."""

    value: Array
    choices: int


Exponent = int | Array | WholeExponent


def for_exponent(n: Exponent, compute: Callable[[Exponent], Array]) -> Array:
    """`compute(n)`, with a single whole n passed as a Python integer, whose own formula is the quickest."""
    if isinstance(n, WholeExponent) and n.value.ndim == 0:
        return lax.switch(n.value, [partial(compute, whole) for whole in range(n.choices)])
    return compute(n)


def exponent_value(n: Exponent) -> int | Array:
    """The number that an exponent stands for."""
    return n.value if isinstance(n, WholeExponent) else n


def _rectangular_field(n: int | Array, share: Array | None, x: Array) -> Array:
    """Eqs 2 to 13: the illumination C + (1 − C)·cosⁿ."""
    tapered = cosine_transform(n, x)
    return tapered if share is None else share * cosine_transform(0, x) + (1 - share) * tapered


def _circular_field(n: int | Array, share: Array | None, x: Array) -> Array:
    """Eqs 31 to 34: the illumination C + (1 − C)·(1 − ρ²)ⁿ, with the C that the printed Λ₁ term lacks."""
    return bessel_lambda_blend(n + 1, jnp.zeros((), x.dtype) if share is None else share, math.pi * x)


@dataclass(frozen=True, eq=False)
class Family:
    """One shape of aperture, with its field and its tables."""

    name: str
    formula: Callable[[int | Array, Array | None, Array], Array]
    taper_mean: Callable[[Any], Any]
    projection: Projection
    tapers: tuple[tables.TaperRow, ...]
    selection: tuple[float, ...]
    uniform_row: tables.PedestalRow
    pedestal_rows: tuple[tables.PedestalRow, ...]

    @property
    def uniform_sll(self) -> float:
        """The highest SLL of the pedestal tables."""
        return self.uniform_row.high

    @property
    def lowest_sll(self) -> float:
        """The lowest SLL of the pedestal tables."""
        return self.pedestal_rows[-1].low

    def field(self, n: Exponent, pedestal: Any, x: Any, *, main_lobe: bool = False) -> Array:
        """The signed field, 1 at boresight, in the precision of `x`. `pedestal` may be None.

        With `main_lobe` it is faster, but holds only for a whole n, and as far as a tabled mask breaks.
        """
        x = as_float(x)
        if pedestal is not None:
            pedestal = jnp.asarray(pedestal, x.dtype)
        if isinstance(n, int):
            return _field(self, n, None, main_lobe, None, pedestal, x)
        if isinstance(n, WholeExponent):
            return _field(self, None, n.choices, main_lobe, n.value, pedestal, x)
        return _field(self, None, None, main_lobe, jnp.asarray(n, x.dtype), pedestal, x)

    def half_power_x(self, n: Exponent, pedestal: Any) -> Array:
        """The x at which the power has halved."""
        zero = _zeros_like_taper(n, pedestal)
        x, _ = first_descent(lambda x: self.field(n, pedestal, x) - 0.5**0.5, zero, zero + _HALF_POWER_REACH)
        return x

    def highest_sidelobe(self, n: Exponent, pedestal: Any, visible: Any = _SIDELOBE_REACH) -> Array:
        """The level of the highest sidelobe with x ≤ `visible`, in dB; −inf if there is none."""
        zero = _zeros_like_taper(n, pedestal)
        reach = zero + jnp.minimum(jnp.asarray(visible, zero.dtype), _SIDELOBE_REACH)
        # Starting on the main lobe's slope keeps rounding on its flat top from counting as a lobe.
        x, found = highest_crest(lambda x: self.field(n, pedestal, x) ** 2, reach / 64, reach)
        return jnp.where(found, field_db(self.field(n, pedestal, x)), -jnp.inf)

    def pedestal_lookup(self, sll: Array, column: str) -> Array:
        """A column of the pedestal tables at this SLL; NaN outside them."""
        value = getattr(self.uniform_row, column)(sll)
        for row in self.pedestal_rows:
            value = jnp.where(sll < row.high, getattr(row, column)(sll), value)
        return nan_unless((sll >= self.lowest_sll) & (sll <= self.uniform_sll), value)

    def pedestal_design(self, sll: Any) -> tuple[Array, Array, Array]:
        """n, C and K for this SLL, by Table 3 or 10."""
        sll = as_float(sll)
        n = jnp.zeros(sll.shape, jnp.int32)
        for row in self.pedestal_rows:
            n = jnp.where(sll < row.high, row.n, n)
        return n, self.pedestal_lookup(sll, "pedestal"), self.pedestal_lookup(sll, "k")


# A root search calls the field dozens of times. Under jit it is traced once for each shape.
@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def _field(
    family: Family,
    static_n: int | None,
    choices: int | None,
    main_lobe: bool,
    n: Any,
    pedestal: Any,
    x: Array,
) -> Array:
    n = static_n if n is None else n
    formula = partial(series_field, family.projection) if main_lobe else family.formula
    if pedestal is None:
        return pointwise(formula, n, None, x)
    if choices is None:
        mean = family.taper_mean(n)
    else:
        mean = jnp.asarray([family.taper_mean(whole) for whole in range(choices)], x.dtype)[n]
    # The part of the boresight field that comes from the pedestal.
    return pointwise(formula, n, pedestal / (pedestal + (1 - pedestal) * mean), x)


def _zeros_like_taper(n: Exponent, pedestal: Any) -> Array:
    pedestal = as_float(0.0 if pedestal is None else pedestal)
    return jnp.zeros(jnp.broadcast_shapes(jnp.shape(exponent_value(n)), pedestal.shape), pedestal.dtype)


RECTANGULAR = Family(
    "rectangular",
    _rectangular_field,
    cosine_mean,
    line_projection,
    tables.RECTANGULAR_TAPERS,
    tables.RECTANGULAR_SELECTION,
    tables.RECTANGULAR_UNIFORM,
    tables.RECTANGULAR_PEDESTALS,
)
CIRCULAR = Family(
    "circular",
    _circular_field,
    lambda n: 1 / (n + 1),
    disc_projection,
    tables.CIRCULAR_TAPERS,
    tables.CIRCULAR_SELECTION,
    tables.CIRCULAR_UNIFORM,
    tables.CIRCULAR_PEDESTALS,
)
FAMILIES = {family.name: family for family in (RECTANGULAR, CIRCULAR)}
