"""Curves that are straight in dB between their points, and the integral of the product of two."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.special.polynomial import polynomial

# This is more than any two frequencies differ by, so a level that is held this far has no end.
FAR_MHZ = 1e7
# Below this change of level a series takes the place of a difference, which would cancel.
_SMALL_CHANGE = 0.5
_SERIES_TERMS = {"float32": 8, "float64": 15}


class Segments(NamedTuple):
    """The pieces of a curve, along the last axis. Frequencies are in MHz, and levels are natural logarithms.

    Attributes:
        width: From start to end. It keeps the digits that those two lose when they are shifted far.
        first, last: The levels at the start and at the end.
        is_held: Whether the piece only holds an end's level, beyond the curve's span.
    """

    start: Array
    end: Array
    width: Array
    first: Array
    last: Array
    is_held: Any

    @classmethod
    def through(cls, offsets: Array, levels: Array) -> "Segments":
        """Straight from each point to the next, with nothing beyond them."""
        is_held = np.zeros(len(offsets) - 1, bool)
        return cls(offsets[:-1], offsets[1:], jnp.diff(offsets), levels[:-1], levels[1:], is_held)

    @classmethod
    def flat(cls, start: Array, width: Array) -> "Segments":
        """A piece at 0 dB from each start."""
        start, width = jnp.broadcast_arrays(jnp.atleast_1d(start), width)
        return cls(start, start + width, width, 0 * width, 0 * width, np.zeros(start.shape, bool))

    def held(self, below: Array, above: Array) -> "Segments":
        """With these two levels beyond its ends."""
        low, high = self.start[0], self.end[-1]
        before: tuple[Any, ...] = -FAR_MHZ, low, low + FAR_MHZ, below, below, True
        after: tuple[Any, ...] = high, FAR_MHZ, FAR_MHZ - high, above, above, True
        return Segments(*(jnp.hstack(parts) for parts in zip(before, self, after, strict=True)))

    def shifted(self, mhz: Array) -> "Segments":
        return self._replace(start=self.start + mhz, end=self.end + mhz)

    def mirrored(self) -> "Segments":
        """The curve against the opposite offsets. Its pieces stay in their order."""
        return self._replace(start=-self.end, end=-self.start, first=self.last, last=self.first)

    def raised(self, level: Array) -> "Segments":
        return self._replace(first=self.first + level, last=self.last + level)

    def to_the_power(self, exponent: float) -> "Segments":
        return self._replace(first=self.first * exponent, last=self.last * exponent)

    def highest(self) -> Array:
        return jnp.maximum(self.first, self.last).max()

    def area(self) -> Array:
        """The integral over the curve's span."""
        return jnp.where(self.is_held, 0, self.width * mean_exp(self.first, self.last)).sum()

    def value_at(self, mhz: Array) -> Array:
        """The linear value. On a vertical step it is the higher one."""
        is_within = (self.start <= mhz) & (mhz <= self.end)
        return jnp.where(is_within, jnp.exp(jnp.where(is_within, self._level_at(mhz), 0)), 0).max()

    def within(self, other: "Segments") -> "Segments":
        """Each piece cut down to what it shares with the other's. Ties fall as if this one lay higher."""
        return _shared(self, other)[0]

    def _level_at(self, mhz: Array) -> Array:
        length = self.end - self.start
        return self.first + (self.last - self.first) / jnp.where(length > 0, length, 1) * (mhz - self.start)


def product_integrals(curve: Segments, other: Segments) -> Array:
    """For each piece of `curve`, the integral of its product with the whole of `other`.

    Frequencies beyond the spans of both are left out: two held levels would have no finite integral.
    """

    def of_pair(piece: Segments, other_piece: Segments) -> Array:
        one, two = _shared(piece, other_piece)
        area = one.width * mean_exp(one.first + two.first, one.last + two.last)
        return jnp.where(one.is_held & two.is_held, 0, area)

    return lax.map(lambda piece: looped_sum(partial(of_pair, piece), other), curve)


def looped_sum(term: Callable[[Any], Array], rows: Any) -> Array:
    """The sum of a term over some rows, one at a time.

    Under `vmap` each pass then runs over all the links, which a CPU vectorises five times better than short
    sums for each link. Its gradient keeps nothing from one pass to the next.
    """
    return lax.scan(lambda total, row: (total + jax.checkpoint(term)(row), None), jnp.zeros(()), rows)[0]


def mean_exp(first: Array, last: Array) -> Array:
    """The mean of exp(level) as the level runs straight from `first` to `last`."""
    change = last - first
    is_small = jnp.abs(change) < _SMALL_CHANGE
    terms = [1 / math.factorial(k + 1) for k in range(_SERIES_TERMS[change.dtype.name])]
    start = jnp.exp(first)
    series = start * polynomial(terms, jnp.where(is_small, change, 0))
    return jnp.where(is_small, series, (jnp.exp(last) - start) / jnp.where(is_small, 1, change))


def _shared(one: Segments, two: Segments) -> tuple[Segments, Segments]:
    """Both curves over the frequencies that their pieces share, which may have no width.

    Every tie falls as if `one` lay a little higher. That keeps gradients right where points coincide.
    """
    meets = (one.start < two.end) & (one.end >= two.start)
    has_start, has_end = one.start >= two.start, one.end < two.end
    start, end = jnp.where(has_start, one.start, two.start), jnp.where(has_end, one.end, two.end)
    width = jnp.where(has_start == has_end, jnp.where(has_start, one.width, two.width), end - start)

    def cut(curve: Segments, owns_start: Array, owns_end: Array) -> Segments:
        first = jnp.where(owns_start | ~meets, curve.first, curve._level_at(start))
        last = jnp.where(owns_end | ~meets, curve.last, curve._level_at(end))
        return Segments(start, end, jnp.where(meets, width, 0), first, last, curve.is_held)

    return cut(one, has_start, has_end), cut(two, ~has_start, ~has_end)
