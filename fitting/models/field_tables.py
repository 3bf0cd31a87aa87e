"""A taper's field as a table of cubics, so that one compiled solver serves both families and every n.

The field is the taper's, plus the pedestal's *share* of the way to the uniform aperture's. It is a function
of x = K·sin(α)/θ3. Tables are made in NumPy, since the closed forms would each cost a compilation.
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.measure.rows import backend, divide, take
from jaxpattern.patterns.radiation import quadrature_rule

LARGEST_X = 1024
# The cubics are right to 4e-6 of the nearest lobe's height.
_STEPS = 16
# The quadrature holds this far. Further out the lobes repeat, and only their height falls.
_INTEGRATED_X = 24
# Every taper has its half-power point and its highest sidelobe on this grid.
_X = np.arange(16 * 32) / 32
SHARES = np.linspace(0, 1, 257)


class Landmarks(NamedTuple):
    """The x of half power, and the highest sidelobe in dB."""

    half_power_x: Any
    sll: Any


def taper_samples(family: str, n: Any) -> Any:
    """The taper's projection on the cut's plane, times the quadrature's weights, along a new last axis."""
    xp, rule = backend(n), quadrature_rule(family == "circular")
    taper = 1 - rule.radius_squared if family == "circular" else np.cos(math.pi / 2 * rule.position[:, None])
    n = xp.asarray(n * 1.0)
    taper, chord, weights = (xp.asarray(a, dtype=n.dtype) for a in (taper, rule.chord_weights, rule.weights))
    return (taper ** n[..., None, None] @ chord) * weights


def integrated_field(family: str, n: float, x: np.ndarray) -> np.ndarray:
    """A taper's field near its axis, by quadrature."""
    lit = taper_samples(family, n)
    return np.cos(math.pi * np.outer(x, quadrature_rule(family == "circular").position)) @ lit / lit.sum()


def share_of(pedestal: Any, mean: Any) -> Any:
    """The part of the boresight field that comes from a pedestal C, under a taper of this mean."""
    return pedestal / (pedestal + (1 - pedestal) * mean)


def pedestal_of(share: Any, mean: Any) -> Any:
    """The inverse of `share_of`."""
    return share * mean / (1 - share + share * mean)


def landmarks(family: str, n: Any, share: Any) -> Landmarks:
    """The landmarks of any taper on any pedestal, from its field on a grid."""
    xp = backend(n, share)
    lit = xp.asarray(taper_samples(family, n))
    waves, uniform = (xp.asarray(a, dtype=lit.dtype) for a in (_waves(family), taper_samples(family, 0)))
    share = xp.asarray(share)[..., None]
    fields = ((1 - share) * lit / lit.sum(axis=-1, keepdims=True) + share * uniform) @ waves
    shape, fields = fields.shape[:-1], xp.abs(fields.reshape(-1, _X.size))

    def parabola(index: Any) -> tuple[Any, Any, Any]:
        before, at, after = (take(fields, index + shift) for shift in (-1, 0, 1))
        return at, (after - before) / 2, after + before - 2 * at

    edge = xp.argmin(xp.abs(fields[:, :64] - 0.5**0.5), axis=1)
    at, slope, bend = parabola(edge)
    run = (0.5**0.5 - at) / slope
    half_power_x = (edge + run - bend * run**2 / (2 * slope)) * _X[1]
    null = xp.argmax(fields[:, 1:] > fields[:, :-1], axis=1)
    at, slope, bend = parabola(xp.argmax(xp.where(xp.arange(_X.size) > null[:, None], fields, 0), axis=1))
    sll = 20 * xp.log10(at - divide(slope**2, 2 * bend))
    return Landmarks(half_power_x.reshape(shape), sll.reshape(shape))


@lru_cache(maxsize=16)
def cubics(family: str, n: float) -> np.ndarray:
    """For each step of x, four coefficients of the taper's field and four of the way to the uniform one."""
    taper, uniform = _cubics(family, n), _cubics(family, 0)
    return np.hstack([taper, uniform - taper])


def look_up(tables: Any, table: Any, share: Any, x: Any) -> tuple[Any, Any, Any]:
    """The field from one of several stacked `tables`, and its slopes in x and in the share."""
    xp = backend(x, share)
    place = xp.fmin(xp.abs(x), LARGEST_X - 1e-3) * _STEPS
    index = place.astype(np.int32)
    t = place - index.astype(place.dtype)
    index = index + xp.asarray(table).astype(np.int32) * (LARGEST_X * _STEPS)
    found = tables.take(index, axis=0) if xp is np else xp.asarray(tables).at[index].get(mode="clip")
    row = [found[..., column] for column in range(8)]
    change = row[4:]
    c = [row[power] + share * change[power] for power in range(4)]
    return (
        c[0] + t * (c[1] + t * (c[2] + t * c[3])),
        (c[1] + t * (2 * c[2] + 3 * t * c[3])) * (_STEPS * xp.sign(x)),
        change[0] + t * (change[1] + t * (change[2] + t * change[3])),
    )


@cache
def _waves(family: str) -> np.ndarray:
    return np.cos(math.pi * np.outer(quadrature_rule(family == "circular").position, _X))


@lru_cache(maxsize=4)
def _cubics(family: str, n: float) -> np.ndarray:
    """Hermite's cubics through the field and its slope."""
    lit, turns = taper_samples(family, n), math.pi * quadrature_rule(family == "circular").position
    x = np.arange(_INTEGRATED_X * _STEPS) / _STEPS
    near, near_slope = integrated_field(family, n, x), -np.sin(np.outer(x, turns)) @ (turns * lit) / lit.sum()
    steps = np.arange(LARGEST_X * _STEPS + 1)
    twins = np.minimum(steps, near.size - 2 * _STEPS + steps % (2 * _STEPS))
    x, twin_x = np.maximum([steps, twins], 1) / _STEPS
    decay = n + (1.5 if family == "circular" else 1)
    scale = (twin_x / x) ** decay
    field = near[twins] * scale
    slope = (near_slope[twins] * scale + field * decay * (1 / twin_x - 1 / x)) / _STEPS
    rise, first, second = np.diff(field), slope[:-1], slope[1:]
    return np.column_stack([field[:-1], first, 3 * rise - 2 * first - second, first + second - 2 * rise])
