"""The statistics of the sum of two gains, for antennas that rotate independently."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns.model import AntennaModel, CutModel
from jaxpattern.quantities import magnitude
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.special.polynomial import fresh

_AZIMUTHS = 1 << 19  # Steps of 0.0007°.
_STRATA = 1 << 13
_BISECTIONS = 28
# The gradient is the mean over the pairs of directions whose sum is this close to the percentile, in dB.
_BAND_DB = 0.02
_DEEPEST_DB = -1000.0


def mutual_gain(
    a: Callable[..., Any],
    b: Callable[..., Any],
    percentiles: Any = (50, 90, 99, 99.9),
    *,
    elevation_deg: Any = (0.0, 0.0),
) -> Array:
    """Percentiles of the two antennas' summed gain in dBi, with both azimuths uniform and independent.

    Nothing is drawn at random, so the far tail is as exact as the median.

    Args:
        a: An antenna, or a Python, NumPy or JAX function of (az, el) in degrees that gives dBi.
        b: The other antenna, in the same forms.
        percentiles: The percentiles to find, from 0 to 100.
        elevation_deg: The elevation at which each of the two sees the other, in degrees.

    Returns:
        The sum of the gains in dBi, in the shape of `percentiles`. It is differentiable in the antennas'
        parameters.

    Example:
        >>> def sector(az, el):
        ...     return np.where(abs(az) < 18, 20.0, 0.0)
        >>> mutual_gain(sector, sector, [50, 90, 99.5]).round().tolist()
        [0.0, 20.0, 40.0]
    """
    tails = 1 - keys.numbers("percentiles", percentiles, keys.Range(0, 100)) / 100
    elevations = keys.numbers("elevation_deg", elevation_deg, keys.Range(-90, 90))
    if np.shape(elevations) != (2,):
        raise SceneError("elevation_deg must be two angles, one for each antenna", "elevation_deg")
    gains = _around("a", a, elevations[0]), _around("b", b, elevations[1])
    return _quantiles(*gains, jnp.ravel(jnp.asarray(tails))).reshape(np.shape(tails))


def _around(name: str, antenna: Any, elevation: Any) -> Array:
    antenna = fresh(getattr(antenna, "pattern", antenna))
    if not callable(antenna) or isinstance(antenna, CutModel):
        raise SceneError(
            f"{name} must be an antenna or a function of (az, el), not a {type(antenna).__name__}"
        )
    azimuths = (np.arange(_AZIMUTHS) + 0.5) * (360 / _AZIMUTHS) - 180
    elevations = np.zeros(_AZIMUTHS) + elevation
    try:
        gain = antenna(azimuths, elevations)
    except (TypeError, ValueError):
        if isinstance(antenna, AntennaModel):
            raise
        # A function written with `if` or `math` takes one direction at a time.
        gain = list(map(antenna, azimuths.tolist(), elevations.tolist()))
    gain = magnitude(f"the gain of {name}", gain, "dBi")
    gain = jnp.asarray(np.array(gain, float) if isinstance(gain, list) else gain).astype(float)
    return jnp.maximum(jnp.broadcast_to(gain, _AZIMUTHS), _DEEPEST_DB)


@jax.jit
def _quantiles(first: Array, second: Array, tails: Array) -> Array:
    """The levels that ``first[i] + second[j]`` exceeds for these shares of all pairs."""
    # Strata of the first antenna's ranks, which narrow to single samples at both ends.
    edges = np.unique(np.rint(_AZIMUTHS * np.sin(np.linspace(0, np.pi / 2, _STRATA + 1)) ** 2)).astype(int)
    weights = (np.diff(edges) / _AZIMUTHS).astype(first.dtype)
    first, second = jnp.sort(first), jnp.sort(second)
    lowest, highest = lax.stop_gradient((first[0] + second[0], first[-1] + second[-1]))
    first = first[(edges[:-1] + edges[1:]) // 2]

    def rank(level: Array) -> Array:
        return jnp.searchsorted(lax.stop_gradient(second), level - lax.stop_gradient(first), side="right")

    def quantile(tail: Array) -> Array:
        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            at_most = rank(middle).astype(first.dtype)
            # Each half of the distribution is counted from its own end, which keeps a small tail's digits.
            is_low = jnp.where(
                tail <= 0.5,
                (weights * (_AZIMUTHS - at_most)).sum() > tail * _AZIMUTHS,
                (weights * at_most).sum() <= (1 - tail) * _AZIMUTHS,
            )
            return jnp.where(is_low, middle, ends[0]), jnp.where(is_low, ends[1], middle)

        level = lax.fori_loop(0, _BISECTIONS, halve, (lowest, highest))[1]
        below, above = rank(level - _BAND_DB), rank(level + _BAND_DB)
        pairs = weights * (above - below).astype(first.dtype)
        nearby = (pairs * (first + second[(below + above - 1) // 2])).sum() / jnp.maximum(pairs.sum(), 1e-30)
        return jnp.where(jnp.isnan(highest), jnp.nan, level + (nearby - lax.stop_gradient(nearby)))

    return lax.map(quantile, lax.stop_gradient(tails.astype(first.dtype)))
