"""A taper's field as a table of cubics, so that one compiled solver serves every family and every n."""

from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns.families import Family

# x = K·sin(α)/θ3. The cubics are right to 2e-6 of the nearest lobe's height.
LARGEST_X = 1024
_STEPS = 32
_SHARES = np.linspace(0, 1, 513)
_SIDELOBE_REACH = 16


class Table(NamedTuple):
    """The field is the taper's, plus the pedestal's *share* of the way to the uniform aperture's.

    ``cubics`` has four coefficients of the first and four of that difference for each step of x.
    ``rough_cubics`` is the same in float32, which is enough to find the minimum.
    ``mean`` is the taper's mean illumination, which turns a share into C.
    """

    family: Family
    n: float
    cubics: Array
    rough_cubics: Array
    mean: float
    half_power_xs: np.ndarray
    sidelobes_db: np.ndarray

    def share(self, pedestal: float) -> float:
        """The part of the boresight field that comes from a pedestal C."""
        return pedestal / (pedestal + (1 - pedestal) * self.mean)

    def describe(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """C, the x of half power and the highest sidelobe in dB."""
        pedestal = share * self.mean / (1 - share + share * self.mean)
        return pedestal, *(np.interp(share, _SHARES, y) for y in (self.half_power_xs, self.sidelobes_db))


def look_up(cubics: Array, share: Array, x: Array) -> tuple[Array, Array, Array]:
    """The field, and its slopes in x and in the share."""
    place = jnp.minimum(jnp.abs(x), LARGEST_X) * _STEPS
    index = place.astype(jnp.int32)
    t, row = place - index.astype(place.dtype), cubics.at[index].get(mode="clip")
    change = [row[..., 4 + power] for power in range(4)]
    c = [row[..., power] + share * change[power] for power in range(4)]
    return (
        c[0] + t * (c[1] + t * (c[2] + t * c[3])),
        (c[1] + t * (2 * c[2] + 3 * t * c[3])) * _STEPS * jnp.sign(x),
        change[0] + t * (change[1] + t * (change[2] + t * change[3])),
    )


@lru_cache(maxsize=16)
def tabulate(family: Family, n: float) -> Table:
    """Sample the family's own field. Call it with float64 enabled."""
    x = np.arange(-1, LARGEST_X * _STEPS + 3) / _STEPS
    exponent = int(n) if n % 1 == 0 else jnp.asarray(n)
    sweep = jax.jit(lambda pedestals, x: family.field(exponent, pedestals, x))
    taper, uniform = np.asarray(sweep(np.array([[0.0], [1.0]]), x))
    change = uniform - taper

    through_four_points = np.linalg.inv(np.vander([-1, 0, 1, 2], increasing=True)).T
    windows = (np.lib.stride_tricks.sliding_window_view(values, 4) for values in (taper, change))
    cubics = np.hstack([window @ through_four_points for window in windows])
    both = jax.device_put((cubics, cubics.astype(np.float32)))
    return Table(family, n, both[0], both[1], float(family.taper_mean(exponent)), *_landmarks(cubics))


def _landmarks(cubics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The half-power x and the highest sidelobe for each of ``_SHARES``, on a grid four times finer."""
    powers = np.vander(np.arange(4) / 4, 4, increasing=True).T
    near = cubics[: _SIDELOBE_REACH * _STEPS]
    fields = np.abs((near[:, :4] @ powers).ravel() + _SHARES[:, None] * (near[:, 4:] @ powers).ravel())
    x = np.arange(fields.shape[1]) / (4 * _STEPS)
    nulls = np.argmax(np.diff(fields) > 0, axis=1)
    lobes = list(zip(fields, nulls, strict=True))
    half_power_xs = [np.interp(0.5**0.5, field[null::-1], x[null::-1]) for field, null in lobes]
    return np.array(half_power_xs), 20 * np.log10([field[null:].max() for field, null in lobes])
