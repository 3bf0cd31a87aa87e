"""The main lobe of a complex illumination, which phase errors move off the aperture's normal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.patterns.model import PreparedCut, pytree
from jaxpattern.special.numerics import angle_from, field_db, nan_unless
from jaxpattern.special.roots import as_root, slope
from jaxpattern.special.trig import sin_deg

Power = Callable[[Array], Array]

# In x = u/π, where no lobe is much narrower than 1.
_STEP = 1 / 8
_ITERATIONS = 7
_MARKED_LOBES = 40


class Beam(NamedTuple):
    """The x of the peak, the power there, and the x of the half-power points on either side."""

    centre: Array
    peak: Array
    left: Array
    right: Array


def find_beam(power: Power, zero: Array, reach: float) -> Beam:
    """The highest lobe of `power(x)` within ±`reach`. `zero` has the parameters' shape and type."""
    grid = jnp.arange(-reach, reach + _STEP, _STEP, dtype=zero.dtype).reshape(-1, *[1] * zero.ndim) + zero
    values = lax.stop_gradient(power(grid))
    top = jnp.take_along_axis(grid, jnp.argmax(values, axis=0)[None], axis=0)[0]
    is_low = values < values.max(axis=0) / 2
    left = jnp.max(jnp.where(is_low & (grid < top), grid, -reach), axis=0) + _STEP / 2
    right = jnp.min(jnp.where(is_low & (grid > top), grid, reach), axis=0) - _STEP / 2

    # The three points are solved together, so that the compiled program holds few copies of `power`.
    def conditions(points: Array) -> tuple[Array, Array]:
        level, rate = jax.jvp(power, (points,), (jnp.ones_like(points),))
        return jnp.concatenate([rate[:1], level[1:] - level[0] / 2]), level[0]

    def newton(points: Array, _: None) -> tuple[Array, None]:
        (error, _), (rate, _) = jax.jvp(conditions, (points,), (jnp.ones_like(points),))
        rate = rate.at[1:].add(error[0] / 2)
        falling = jnp.array([1, -1, 1], zero.dtype).reshape(3, *[1] * zero.ndim)
        step = falling * error / jnp.maximum(jnp.abs(rate), 1e-20)
        return lax.stop_gradient(points + jnp.clip(step, -_STEP / 2, _STEP / 2)), None

    points = lax.stop_gradient(lax.scan(newton, jnp.stack([top, left, right]), length=_ITERATIONS)[0])
    centre = as_root(slope(power), points[0])
    peak = power(centre)
    left, right = as_root(lambda x: power(x) - peak / 2, points[1:])
    return Beam(centre, peak, left, right)


@pytree
class CentredCut(PreparedCut):
    """A prepared cut: `source.field(size·sin α)` is its real and imaginary field, of magnitude 1 at 0."""

    source: Any
    size: Array
    scan: Array
    floor: Array

    def _evaluate(self, *angles: Array) -> Array:
        (angle,) = angles
        size, floor = self.size.astype(angle.dtype), self.floor.astype(angle.dtype)
        offset = angle_from(self.scan.astype(angle.dtype), angle)
        real, imaginary = self.source.field(size * sin_deg(offset))
        level = jnp.where(jnp.abs(offset) > 90, floor, field_db(real**2 + imaginary**2) / 2)
        return nan_unless(~jnp.isnan(size) & (floor <= 0), level)

    def landmarks(self) -> Array:
        sines = jnp.append(jnp.minimum(jnp.arange(0, _MARKED_LOBES, 0.5) / self.size, 1), 1)
        distances = jnp.degrees(jnp.arcsin(lax.stop_gradient(sines)))
        return self.scan + jnp.concatenate([-distances, distances])
