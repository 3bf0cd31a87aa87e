"""Peak and average masks: the main lobe out to a break, then a logarithmic skirt down to a floor."""

import math
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns.lobes import Lobes
from jaxpattern.special.fusion import new_loop
from jaxpattern.special.logarithm import log
from jaxpattern.special.numerics import DB_PER_NEPER, field_db, magnitude
from jaxpattern.special.roots import as_root, choose_crest, choose_descent, is_on_limit, zoom

# The skirt meets the curve within the first few lobes, which end before this x.
_BREAK_REACH = 8.0


class Skirt(NamedTuple):
    """The law −A·ln(B·r) + offset, with `rate` = B/θ3."""

    a: Array
    rate: Array
    offset: Array

    def level(self, angle: Array) -> Array:
        """The level in dB at `angle` > 0 degrees from the beam's axis."""
        return self.offset - self.a * jnp.log(self.rate * angle)

    def with_steady_rate(self) -> "Skirt":
        """The same law, with the rate's derivatives moved into the offset: one fewer for each angle."""
        rate = lax.stop_gradient(self.rate)
        return Skirt(self.a, rate, self.offset - self.a * jnp.log1p((self.rate - rate) / rate))


def mask_level(field: Array, distance: Array, skirt: Skirt, break_angle: Array) -> Array:
    """The mask before its floor, in dB, at `distance` degrees from the axis."""
    return piece_level(new_loop(piece(field, distance, skirt.rate, break_angle)), skirt.a, skirt.offset)


def piece(field: Array, distance: Array, rate: Array, break_angle: Array) -> Array:
    """−|field| on the main lobe and B·r on the skirt: one logarithm serves both, and the sign says which."""
    return jnp.where(distance <= break_angle, -magnitude(field), rate * distance)


def piece_level(piece: Array, a: Array, offset: Array) -> Array:
    """A `piece` in dB."""
    nepers = log(jnp.abs(piece))
    return jnp.where(piece < 0, DB_PER_NEPER * nepers, offset - a * nepers)


def crossing_break(lobes: Lobes, skirt: Skirt) -> Array:
    """Where the curve first passes from above the skirt to below it, or else comes closest to it."""

    def excess(angle: Array) -> Array:
        return field_db(lobes.field(angle)) - skirt.level(angle)

    reach = lobes.angle_of(_BREAK_REACH)
    reach = jnp.broadcast_to(reach, jnp.broadcast_shapes(reach.shape, *map(jnp.shape, skirt)))
    angle, crosses = zoom(excess, reach / 1024, reach, _choose_break)

    def vanishing(angle: Array) -> Array:
        gap, slope = jax.jvp(excess, (angle,), (jnp.ones_like(angle),))
        return jnp.where(crosses, gap, slope)

    # A closest approach on the end of the search moves with that end.
    return jnp.where(~crosses & is_on_limit(angle, reach), reach, as_root(vanishing, angle))


def _choose_break(excess: Array) -> tuple[Array, Array]:
    descent, crosses = choose_descent(excess)
    dip, dips = choose_crest(-excess)
    from_above = jnp.where(dips, dip, len(excess) - 1)
    closest = jnp.where((excess > 0).any(axis=0), from_above, jnp.argmax(excess, axis=0))
    return jnp.where(crosses, descent, closest), crosses


@cache
def cosine_lobe_x(n: int, level_db: float) -> float:
    """The x at which the main lobe of cosⁿ has fallen to a level: a constant of Table 6, by bisection."""
    first_null = 1 + n / 2
    low, high = 0.0, first_null
    for _ in range(52):
        x = (low + high) / 2
        field = math.gamma(first_null) ** 2 / (math.gamma(first_null + x) * math.gamma(first_null - x))
        low, high = (x, high) if 20 * math.log10(field) > level_db else (low, x)
    return low
