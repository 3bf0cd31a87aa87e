"""The far field of any smooth complex illumination of a line or a disc, at a cost that no angle changes.

A cut sees only the illumination's projection on its own plane. That is a smooth h(t) on a line, and
√(1 − t²)·h(t) on a disc, for t from −1 to 1. Its transform at u is a Chebyshev series near the beam.
Further out it is Gegenbauer's series of Bessel functions, which recur upward stably there.
"""

import math
from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.special.bessel import bessel_lambda
from jaxpattern.special.trig import cospi, sinpi

_NODES = 64
_CHORD_NODES = 10
_FAR_TERMS = 48
_NEAR_TERMS = 88
# The upward recurrence is stable while the order is below u.
_SPLIT = float(_FAR_TERMS)

_State = tuple[Array, Array, Array]


class Rule(NamedTuple):
    """Where to sample an illumination, and the matrices from the samples' projection to both series.

    `radius_squared` has a row for each `position`, along the chord there. `weights` sum to 1.
    """

    position: np.ndarray
    radius_squared: np.ndarray
    chord_weights: np.ndarray
    weights: np.ndarray
    near: np.ndarray
    far: np.ndarray


@cache
def quadrature_rule(is_disc: bool) -> Rule:
    """Gauss's rule for the weight (1 − t²)^(ν − ½), with ν = 1 on a disc and ½ on a line."""
    if is_disc:
        angles = np.pi * np.arange(_NODES, 0, -1) / (_NODES + 1)
        t, weights = np.cos(angles), np.sin(angles) ** 2
        chord, chord_weights = (a[_CHORD_NODES:] for a in np.polynomial.legendre.leggauss(2 * _CHORD_NODES))
    else:
        t, weights = np.polynomial.legendre.leggauss(_NODES)
        chord, chord_weights = np.zeros(1), np.ones(1)
    weights, order = weights / weights.sum(), _order(is_disc)

    gegenbauer = [np.ones_like(t), 2 * order * t]
    for k in range(2, _FAR_TERMS):
        gegenbauer.append(
            (2 * (k + order - 1) * t * gegenbauer[-1] - (k + 2 * order - 2) * gegenbauer[-2]) / k
        )
    far = np.array([1j ** (k % 4) * (k + order) / order * row for k, row in enumerate(gegenbauer)])

    phases = np.pi * (np.arange(_NEAR_TERMS) + 0.5) / _NEAR_TERMS
    cosines = np.cos(np.outer(np.arange(_NEAR_TERMS), phases)) * 2 / _NEAR_TERMS
    cosines[0] /= 2
    near = cosines @ np.exp(1j * np.outer(_SPLIT * np.cos(phases), t))
    radius_squared = t[:, None] ** 2 + np.outer(1 - t**2, chord**2)
    return Rule(t, radius_squared, chord_weights, weights, near, far)


def series(is_disc: bool, sources: Array) -> tuple[Array, Array]:
    """The near and far coefficients, on a new first axis, of weighted samples on the last one."""
    rule = quadrature_rule(is_disc)
    near, far = (
        jnp.einsum("kj,...j->k...", matrix.astype(sources.dtype), sources, precision="highest")
        for matrix in (rule.near, rule.far)
    )
    return near, far


def radiate(is_disc: bool, near: Array, far: Array, x: Array) -> tuple[Array, Array]:
    """The real and imaginary field at x = u/π, in the precision of `x`."""
    x = jnp.broadcast_to(x, jnp.broadcast_shapes(x.shape, near.shape[1:]))
    is_near = jnp.abs(x) < _SPLIT / math.pi
    inner = _chebyshev(_parts(near, x), jnp.where(is_near, x, 0) * (math.pi / _SPLIT))
    outer = _bessel_series(is_disc, _parts(far, x), jnp.where(is_near, _SPLIT / math.pi, x))
    field = jnp.where(is_near, inner, outer)
    return field[0], field[1]


def _order(is_disc: bool) -> float:
    return 1.0 if is_disc else 0.5


def _parts(coefficients: Array, x: Array) -> Array:
    """Terms, then real and imaginary parts, then axes that broadcast against `x`."""
    parts = jnp.stack([coefficients.real, coefficients.imag], axis=1).astype(x.dtype)
    return jnp.expand_dims(parts, range(2, 3 + x.ndim - coefficients.ndim))


def _chebyshev(coefficients: Array, z: Array) -> Array:
    def clenshaw(pair: tuple[Array, Array], term: Array) -> tuple[tuple[Array, Array], None]:
        return (term + 2 * z * pair[0] - pair[1], pair[0]), None

    zero = jnp.zeros((2, *z.shape), z.dtype)
    (last, before), _ = lax.scan(clenshaw, (zero, zero), coefficients, reverse=True, unroll=4)
    return last - z * before


def _bessel_series(is_disc: bool, coefficients: Array, x: Array) -> Array:
    """The sum over k of each coefficient times Γ(ν + 1)·(2/u)^ν·J(k + ν, u)."""
    u, order = math.pi * x, _order(is_disc)
    step = 2 / u
    if is_disc:
        before, first = step * bessel_lambda(0, u), bessel_lambda(1, u)
    else:
        before, first = cospi(x) / u, sinpi(x) / u

    def add_term(state: _State, term: tuple[Array, Array]) -> tuple[_State, None]:
        (total, before, this), (coefficient, index) = state, term
        return (total + coefficient * this, this, index * step * this - before), None

    terms = coefficients, order + jnp.arange(_FAR_TERMS, dtype=x.dtype)
    return lax.scan(add_term, (jnp.zeros((2, *x.shape), x.dtype), before, first), terms, unroll=4)[0][0]
