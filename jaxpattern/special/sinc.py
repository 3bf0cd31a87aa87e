"""The Fourier transform of cosⁿ, which generalises sinc: Γ(1 + n/2)² / (Γ(1 + n/2 + x)·Γ(1 + n/2 − x))."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxpattern.special.coefficients import SINC
from jaxpattern.special.fusion import reciprocal
from jaxpattern.special.polynomial import polynomial
from jaxpattern.special.trig import sinpi

_HIGHEST_TRACED = 4
_STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]
_STIRLING_FROM = 6


def central_sinc(d: Array) -> Array:
    """sin(πd)/(πd) for |d| ≤ ½."""
    return polynomial((1.0, *SINC[d.dtype.name]), d**2)


def cosine_transform(n: int | Array, x: Array) -> Array:
    """The transform of cosⁿ at x = μ/π, scaled to 1 at 0.

    A Python integer n takes the short formula, and so does an array of integers from 0 to 4.
    """
    return _whole_power(n, x) if isinstance(n, int) or n.dtype.kind == "i" else _real_power(n, x)


def cosine_mean(n: int | Array) -> float | Array:
    """The mean of cosⁿ over its half period, which is the unscaled transform at 0."""
    if isinstance(n, int):
        return math.gamma(n + 1) / (2**n * math.gamma(1 + n / 2) ** 2)
    return jnp.exp(gammaln(n + 1) - n * math.log(2) - 2 * gammaln(1 + n / 2))


def _whole_power(n: int | Array, x: Array) -> Array:
    """A sine that vanishes at n/2 + every whole number, over a factor for each such point within ±n/2.

    The factor that vanishes with the sine is cancelled by hand, so no singularity is left to remove.
    """
    half: Any
    if isinstance(n, int):
        half, highest, scale = n / 2, n, jnp.asarray(_scale(n), x.dtype)
    else:
        half, highest = n.astype(x.dtype) / 2, _HIGHEST_TRACED
        scale = jnp.asarray([_scale(whole) for whole in range(highest + 1)], x.dtype)[n]
    is_odd, shift = n % 2 == 1, half % 1
    half_turns = jnp.round(x - shift)
    # With an odd n boresight lies between two zeros, where only a form even in x keeps the slope's digits.
    is_central = _where(is_odd, jnp.abs(x) < 0.25, False)
    nearest_zero = _where(is_central, 0, half_turns + shift)
    distance = _where(is_central, x / 2, x - nearest_zero)
    sinc = central_sinc(distance)
    numerator = sinc * jnp.where(jnp.abs(nearest_zero) <= half, 1, distance)
    numerator = jnp.where(jnp.round(half_turns / 2) * 2 == half_turns, numerator, -numerator)
    numerator = _where(is_central, 2 * math.pi * (distance * sinc) ** 2 - 1 / math.pi, numerator)
    denominator = jnp.where(is_odd | (nearest_zero == 0), 1, x)
    for step in range((highest + 1) // 2):
        pole = half - step
        factor = jnp.where(jnp.abs(nearest_zero) == pole, x + nearest_zero, x**2 - pole**2)
        denominator *= _where(pole > 0, factor, 1)
    return scale * numerator * reciprocal(denominator)


def _scale(n: int) -> float:
    return (-1) ** (n // 2) * math.gamma(1 + n / 2) ** 2


def _where(condition: bool | Array, chosen: Any, other: Any) -> Any:
    """A choice that is known while tracing leaves nothing in the kernel."""
    if isinstance(condition, bool):
        return chosen if condition else other
    return jnp.where(condition, chosen, other)


def _real_power(n: Array, x: Array) -> Array:
    """Stirling's series, arranged so that large logarithms never cancel: float32 could not afford it."""
    half = n / 2
    is_near = jnp.abs(x) - half < _STIRLING_FROM
    near = _by_product(half, jnp.where(is_near, x, 0))
    far = _by_reflection(half, jnp.where(is_near, half + _STIRLING_FROM, jnp.abs(x)))
    return jnp.where(is_near, near, far)


def _by_product(half: Array, x: Array) -> Array:
    """The first zeros as explicit factors, which moves both gamma functions into Stirling's range."""
    zeros = 2 * _STIRLING_FROM - 1
    q = half + zeros + 1
    log_rest = (q - 0.5) * jnp.log1p(-((x / q) ** 2)) + x * jnp.log1p(2 * x / (q - x))
    log_rest += _stirling_tail(q + x) + _stirling_tail(q - x) - 2 * _stirling_tail(q)
    total, square = jnp.exp(-log_rest), x**2
    for k in range(1, zeros + 1):
        total *= ((half + k) ** 2 - square) / (half + k) ** 2
    return total


def _by_reflection(half: Array, x: Array) -> Array:
    """Euler's reflection formula, for x well past n/2."""
    low, gap = x - half, 2 * half + 1
    log_ratio = gap - (low - 0.5) * jnp.log1p(gap / low) - gap * jnp.log(low + gap)
    log_ratio += _stirling_tail(low) - _stirling_tail(low + gap)
    whole_turns = 2 * jnp.round(x / 2)
    return jnp.exp(2 * gammaln(1 + half) + log_ratio) * sinpi((x - whole_turns) - half) / math.pi


def _stirling_tail(z: Array) -> Array:
    return polynomial(_STIRLING_SERIES, z**-2) / z
