"""An aperture's kernel: what is left for each angle once the tables are read and the roots are found."""

from dataclasses import field, replace

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns.families import FAMILIES, Exponent, WholeExponent
from jaxpattern.patterns.lobes import Lobes
from jaxpattern.patterns.masks import Skirt, mask_level
from jaxpattern.patterns.model import STATIC, CutModel, pytree
from jaxpattern.special.numerics import angle_from, field_db
from jaxpattern.special.pointwise import pointwise

# Landmarks reach this many lobes each side of the axis; those beyond hold under 0.3% of the power.
_MARKED_LOBES = 40
# From here on, a loop for each partial derivative saves more time than it takes to compile.
_MANY_ANGLES = 2**16


@pytree
class PreparedAperture(CutModel):
    """n is ``static_n``, or else ``n``, which is whole if it has ``choices``. ``validity`` is 1 or NaN."""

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
        (angle,) = angles
        return self._level(angle) if angle.size < _MANY_ANGLES else self.in_bulk(angle)

    def in_bulk(self, angle: Array) -> Array:
        """The level at a float array, with gradients that are quick for many angles but slow to compile."""
        leaves, structure = jax.tree.flatten(replace(self, break_angle=lax.stop_gradient(self.break_angle)))
        return pointwise(
            lambda angle, *leaves: jax.tree.unflatten(structure, leaves)._level(angle), angle, *leaves
        )

    def _level(self, angle: Array) -> Array:
        floor, offset = self.floor.astype(angle.dtype), angle_from(self.scan.astype(angle.dtype), angle)
        distance = jnp.abs(offset)
        if self.skirt is None or self.break_angle is None:
            level = field_db(self.lobes.field(offset))
        else:
            skirt = Skirt(*(term.astype(angle.dtype) for term in self.skirt))
            # The break only picks a piece, so it has no part in the derivative.
            break_angle = lax.stop_gradient(self.break_angle).astype(angle.dtype)
            field = self.lobes.field(offset, main_lobe=self.breaks_early)
            level = jnp.maximum(mask_level(field, distance, skirt, break_angle), floor)
        if self.skirt is None or self.edition == 0:
            # sin α would repeat the main lobe behind the antenna.
            level = jnp.where(distance > 90, floor, level)
        return level * self.validity.astype(angle.dtype)

    def landmarks(self) -> Array:
        steps = [90.0] if self.break_angle is None else [90.0, self.break_angle]
        lobes = self.lobes.angle_of(jnp.arange(0, _MARKED_LOBES, 0.5))
        distances = jnp.concatenate([jnp.asarray(steps), lobes])
        return self.scan + jnp.concatenate([-distances, distances])
