"""Amplitude tapers for a row of evenly spaced elements, and the checking of any weights."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.special.numerics import is_traced, nan_unless

_MAX_IN_ROW = 10_000
_MAX_NBAR = 200


def cosine_weights(count: int, n: Any = 1, pedestal: Any = 0.0) -> Array:
    """The taper C + (1 − C)·cosⁿ(πx/2) for a row of elements, each at the centre of its share of the row.

    Args:
        count: The number of elements in the row.
        n: The exponent, 0 or more.
        pedestal: C, the field at the edge over the field at the centre, from 0 to 1.

    Returns:
        The amplitude of each element, to give as an array's `weights`.

    Example:
        >>> import jaxpattern as jp
        >>> jp.cosine_weights(3, n=2).round(2).tolist()
        [0.25, 1.0, 0.25]
    """
    n = checks.number("n", n, lambda n: n >= 0, "the exponent is 0 or more")
    pedestal = checks.number("pedestal", pedestal, *checks.PEDESTAL)
    taper = jnp.asarray(np.cos(np.pi * _centres(count))) ** n
    return nan_unless((n >= 0) & checks.PEDESTAL.is_allowed(pedestal), pedestal + (1 - pedestal) * taper)


def taylor_weights(count: int, sll: Any = -30.0, nbar: int = 4) -> Array:
    """Taylor's taper for a row of elements: a few sidelobes near one level, and falling ones beyond.

    Args:
        count: The number of elements in the row.
        sll: The level of the near sidelobes in dB from the peak, so negative.
        nbar: One more than the number of sidelobes on each side that stay near that level.

    Returns:
        The amplitude of each element, to give as an array's `weights`. The taper is 1 at the centre.

    Example:
        >>> import jaxpattern as jp
        >>> [round(weight, 2) for weight in jp.taylor_weights(5, sll=-30).tolist()]
        [0.33, 0.77, 1.0, 0.77, 0.33]
    """
    return _taylor(_checked_count(count), checks.count("nbar", nbar, most=_MAX_NBAR), _checked_sll(sll))


@partial(jax.jit, static_argnums=(0, 1))
def _taylor(count: int, nbar: int, sll: Array) -> Array:
    a_squared = (_main_lobe_angle(sll) / math.pi) ** 2
    orders = np.arange(1.0, nbar)
    zeros_squared = nbar**2 / (a_squared + (nbar - 0.5) ** 2) * (a_squared + (orders - 0.5) ** 2)
    # The pattern at each of the first zeros of the uniform one, which its own zeros have replaced.
    replaced = 1 - (orders[:, None] / orders) ** 2 + np.eye(nbar - 1)
    harmonics = -((-1) ** orders) * jnp.prod((1 - orders[:, None] ** 2 / zeros_squared) / replaced, axis=1)
    return (1 + np.cos(2 * np.pi * np.outer(_centres(count), orders)) @ harmonics) / (1 + harmonics.sum())


def chebyshev_weights(count: int, sll: Any = -30.0) -> Array:
    """The Dolph-Chebyshev taper for a row of elements, which puts every sidelobe at one level.

    Args:
        count: The number of elements in the row.
        sll: The sidelobes' level in dB from the peak, so negative.

    Returns:
        The amplitude of each element, to give as an array's `weights`. The largest is 1.

    Example:
        >>> import jaxpattern as jp
        >>> [round(weight, 2) for weight in jp.chebyshev_weights(5, sll=-30).tolist()]
        [0.32, 0.77, 1.0, 0.77, 0.32]
    """
    return _chebyshev(_checked_count(count), _checked_sll(sll))


@partial(jax.jit, static_argnums=0)
def _chebyshev(count: int, sll: Array) -> Array:
    order, angle = max(count - 1, 1), _main_lobe_angle(sll)
    # The pattern Tₙ(x0·cos ψ) at ψ = π·k/count, through x − 1, which keeps its digits in a long array.
    turns = np.arange(count) / count
    psi = np.pi * np.minimum(turns, 1 - turns)
    half_excess = jnp.sinh(angle / order / 2) ** 2 * np.cos(psi) - np.sin(psi / 2) ** 2
    root = jnp.sqrt(jnp.maximum(jnp.abs(half_excess), 1e-30))
    is_main = half_excess > 0
    main = jnp.cosh(2 * order * jnp.arcsinh(jnp.where(is_main, root, 0)))
    pattern = jnp.where(is_main, main, jnp.cos(2 * order * jnp.arcsin(jnp.where(is_main, 0, root))))
    centring = np.exp(1j * np.pi * (count - 1) * turns) * np.where(turns > 0.5, (-1.0) ** order, 1)
    weights = jnp.fft.fft(pattern * centring).real
    return weights / weights.max()


_TAPERS: dict[str, Callable[..., Array]] = {
    "chebyshev": chebyshev_weights,
    "cosine": cosine_weights,
    "taylor": taylor_weights,
}


def checked_weights(weights: Any, *shape: int) -> Any:
    """Real or complex weights as a leaf. A row's may be named: `{"taper": "taylor", "sll": -30}`."""
    if weights is None:
        return None
    checks.size("the number of weights", math.prod(shape), checks.MAX_SUMMED)
    if isinstance(weights, Mapping) and len(shape) == 1:
        weights = _named_taper(dict(weights), shape[0])
    weights = checks.without_unit("weights", weights, "")
    weights = jnp.asarray(weights) if is_traced(weights) else _concrete(weights)
    if weights.shape != shape:
        raise ValueError(f"weights have shape {weights.shape}, but the elements have shape {shape}")
    return weights if weights.dtype.kind in "fc" else weights.astype(float)


def _concrete(weights: Any) -> np.ndarray:
    if any(isinstance(item, complex | np.complexfloating) for item in np.asarray(weights, dtype=object).flat):
        array = checks.number("weights", np.real(weights)) + 1j * checks.number("weights", np.imag(weights))
    else:
        array = checks.number("weights", weights)
    if not np.any(array):
        raise ValueError("the weights are all zero, so the array does not radiate")
    return np.asarray(array)


def _named_taper(arguments: dict[str, Any], count: int) -> Array:
    name = arguments.pop("taper", None)
    checks.choice("taper", name, _TAPERS)
    allowed = list(_TAPERS[name].__annotations__)[1:-1]
    if unknown := sorted(arguments.keys() - allowed):
        raise ValueError(f"the {name} taper has no {unknown[0]!r}: it takes {', '.join(allowed)}")
    return _TAPERS[name](count, **arguments)


def _checked_count(count: int) -> int:
    return checks.count("count", count, most=_MAX_IN_ROW)


def _centres(count: int) -> np.ndarray:
    """The elements' places along an aperture that runs from −½ to ½."""
    count = _checked_count(count)
    return (np.arange(count) - (count - 1) / 2) / count


def _main_lobe_angle(sll: Any) -> Array:
    """The A for which cosh A is the main lobe's field over the sidelobes'."""
    return jnp.arccosh(10 ** (-sll / 20))


def _checked_sll(sll: Any) -> Any:
    sll = checks.number("sll", sll, lambda s: s < 0, "sidelobe levels are negative", "dB")
    if np.size(sll) != 1:
        raise ValueError(f"sll has shape {np.shape(sll)}, but a taper has one: for several, use jax.vmap")
    return sll
