"""An aperture's kernel: what is left for each angle once the tables are read and the roots are found.

It has two stages, angle to field and field to dB. Each is one loop, for the value and its derivatives alike.
"""

from dataclasses import field
from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns.families import FAMILIES, Exponent, WholeExponent, for_exponent
from jaxpattern.patterns.lobes import Lobes
from jaxpattern.patterns.masks import Skirt, piece, piece_level
from jaxpattern.patterns.model import STATIC, PreparedCut, pytree
from jaxpattern.special.fusion import new_loop
from jaxpattern.special.numerics import angle_from, field_db
from jaxpattern.special.pointwise import blockwise, pointwise

# Landmarks reach this many lobes each side of the axis; those beyond hold under 0.3% of the power.
_MARKED_LOBES = 40

_stage = partial(pointwise, one_loop=True)


@pytree
class PreparedAperture(PreparedCut):
    """n is `static_n`, or else `n`, which is whole if it has `choices`. `validity` is 1 or NaN."""

    n: Array | None
    pedestal: Array | None
    size: Array
    scan: Array
    floor: Array
    skirt: Skirt | None
    break_angle: Array | None
    validity: Array
    static_n: int | None = field(metadata=STATIC)
    choices: int | None = field(metadata=STATIC)
    family: str = field(metadata=STATIC)
    envelope: str = field(metadata=STATIC)
    edition: int = field(metadata=STATIC)
    breaks_early: bool = field(metadata=STATIC)

    @property
    def lobes(self) -> Lobes:
        """The theoretical curve."""
        n: Exponent
        if self.n is None:
            n = self.static_n or 0
        else:
            n = self.n if self.choices is None else WholeExponent(self.n, self.choices)
        return Lobes(FAMILIES[self.family], n, self.pedestal, self.size)

    def _evaluate(self, *angles: Array) -> Array:
        return blockwise(_level, *angles, self)

    def landmarks(self) -> Array:
        steps = [90.0] if self.break_angle is None else [90.0, self.break_angle]
        lobes = self.lobes.angle_of(jnp.arange(0, _MARKED_LOBES, 0.5))
        distances = jnp.concatenate([jnp.asarray(steps), lobes])
        return self.scan + jnp.concatenate([-distances, distances])


def _level(angle: Array, cut: PreparedAperture) -> Array:
    scan, floor, validity = (x.astype(angle.dtype) for x in (cut.scan, cut.floor, cut.validity))
    # sin α would repeat the main lobe behind the antenna.
    is_behind = jnp.abs(angle_from(scan, angle)) > 90
    if cut.skirt is None or cut.break_angle is None:

        def field(n: Exponent) -> Array:
            return _stage(_field, angle, scan, cut.lobes._replace(n=n))

        return _stage(_curve_db, for_exponent(cut.lobes.n, field), is_behind, floor, validity)
    a, rate, offset = Skirt(*(term.astype(angle.dtype) for term in cut.skirt)).with_steady_rate()
    # The break only picks a piece, so it has no part in the derivative.
    break_angle = lax.stop_gradient(cut.break_angle).astype(angle.dtype)
    pieces = new_loop(_stage(_piece, angle, scan, cut.lobes, rate, break_angle, cut.breaks_early))
    return _stage(_mask_db, pieces, a, offset, is_behind if cut.edition == 0 else False, floor, validity)


def _field(angle: Array, scan: Array, lobes: Lobes) -> Array:
    return lobes.field(angle_from(scan, angle))


def _curve_db(field: Array, is_behind: Array, floor: Array, validity: Array) -> Array:
    return jnp.where(is_behind, floor, field_db(field)) * validity


def _piece(angle: Array, scan: Array, lobes: Lobes, rate: Array, break_angle: Array, is_early: bool) -> Array:
    offset = angle_from(scan, angle)
    return piece(lobes.field(offset, main_lobe=is_early), jnp.abs(offset), rate, break_angle)


def _mask_db(
    pieces: Array, a: Array, offset: Array, is_behind: Array | bool, floor: Array, validity: Array
) -> Array:
    return jnp.where(is_behind, floor, jnp.maximum(piece_level(pieces, a, offset), floor)) * validity
