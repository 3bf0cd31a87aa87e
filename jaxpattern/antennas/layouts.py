"""Where an array's elements are and how they are weighted. Places are (x, y) in wavelengths: right and up."""

import math
from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns import checks
from jaxpattern.patterns.linear_array import checked_spacing, coherent_gain_db, row_level, unit_weights
from jaxpattern.patterns.model import STATIC, pytree
from jaxpattern.special.bessel import bessel_lambda
from jaxpattern.special.numerics import nan_unless, power_db
from jaxpattern.special.phasors import phasor_power
from jaxpattern.special.trig import cospi, sinpi

# Either layout then stays within the limit on an array's positions.
_MAX_RINGS = 175
# An accelerator launches a kernel for each step of a loop, which one element's pairs do not repay.
_PAIRS_IN_KERNEL = 1 << 20


@pytree
class Lattice:
    """Rows and columns. `weights` is a full matrix, or a pair for x and y, either of which may be None."""

    spacing_x: Any
    spacing_y: Any
    weights: Any
    count_x: int = field(metadata=STATIC)
    count_y: int = field(metadata=STATIC)

    @property
    def positions(self) -> Array:
        """A row of (x, y) for each element, in the order of the flattened weights."""
        return _grid(self.count_x, self.count_y, self.spacing_x, self.spacing_y)

    def extent(self) -> tuple[Any, Any]:
        """The width and height, in wavelengths."""
        return self.count_x * self.spacing_x, self.count_y * self.spacing_y

    def level(self, du: Array, dv: Array) -> Array:
        """|AF|² in dB below its value for elements in phase, at direction cosines from the beam's."""
        across, up = (jnp.asarray(d, du.dtype) for d in (self.spacing_x, self.spacing_y))
        turns_x, turns_y = nan_unless(across > 0, across) * du, nan_unless(up > 0, up) * dv
        if isinstance(self.weights, tuple):
            weights_x, weights_y = self.weights
            return row_level(self.count_x, weights_x, turns_x) + row_level(self.count_y, weights_y, turns_y)
        return FreeLayout(_grid(self.count_x, self.count_y, 1, 1), self.weights.ravel()).level(
            turns_x, turns_y
        )

    def coherent_gain_db(self) -> Array:
        """|AF|²/Σ|w|² in dB, for elements in phase."""
        if isinstance(self.weights, tuple):
            return coherent_gain_db(self.count_x, self.weights[0]) + coherent_gain_db(
                self.count_y, self.weights[1]
            )
        return coherent_gain_db(self.weights.size, self.weights)

    def coupled_power(self, order: Array, u: Array, v: Array) -> Array:
        """The radiated power over that of the same elements far apart, for a beam at (u, v).

        Every pair with the same separation couples alike, so the weights enter by their autocorrelation.
        """
        if isinstance(self.weights, tuple):
            across, up = map(_row_lags, (self.count_x, self.count_y), self.weights)
            lags = jnp.outer(across, up).ravel()
        else:
            lags = _autocorrelation(self.weights).ravel()
        shape = 2 * self.count_x - 1, 2 * self.count_y - 1
        coupling = _coupling(_grid(*shape, self.spacing_x, self.spacing_y), order, u, v)
        return (coupling @ lags).real / lags[lags.size // 2].real


@pytree
class FreeLayout:
    """Elements anywhere in the plane. The methods are those of `Lattice`."""

    positions: Any
    weights: Any

    def extent(self) -> tuple[Any, Any]:
        spans = self.positions.max(axis=0) - self.positions.min(axis=0) + 0.5
        return spans[0], spans[1]

    def level(self, du: Array, dv: Array) -> Array:
        centred = self.positions - self.positions.mean(axis=0)
        return power_db(phasor_power(unit_weights(self._weights()), centred, du, dv))

    def coherent_gain_db(self) -> Array:
        return coherent_gain_db(len(self.positions), self.weights)

    def coupled_power(self, order: Array, u: Array, v: Array) -> Array:
        positions, weights = jnp.asarray(self.positions), self._weights().astype(complex)

        @jax.checkpoint
        def with_all_others(element: tuple[Array, Array]) -> Array:
            position, weight = element
            return (weight * (_coupling(position - positions, order, u, v) @ weights.conj())).real

        at_once = None if jax.default_backend() == "cpu" else max(_PAIRS_IN_KERNEL // len(weights), 1)
        powers = lax.map(with_all_others, (positions, weights), batch_size=at_once)
        return powers.sum(axis=0) / (weights @ weights.conj()).real

    def _weights(self) -> Array:
        return jnp.ones(len(self.positions)) if self.weights is None else jnp.asarray(self.weights)


def _row_lags(count: int, weights: Any) -> Array:
    return (
        count - jnp.abs(jnp.arange(1 - count, count, dtype=float))
        if weights is None
        else _autocorrelation(weights)
    )


def _autocorrelation(weights: Array) -> Array:
    spectrum = jnp.fft.fftn(weights, [2 * count - 1 for count in weights.shape])
    return jnp.fft.fftshift(jnp.fft.ifftn(spectrum * spectrum.conj()))


def _coupling(separations: Array, order: Array, u: Array, v: Array) -> Array:
    """The mean cross term of two cos^q elements: Λ of order (q + 1)/2, by Sonine's integral.

    The pairs are on the last axis of the result, after those of any batch.
    """
    x, y = separations[..., 0], separations[..., 1]
    order, u, v = order[..., None], u[..., None], v[..., None]
    # An element is at no distance from itself, where a square root has no slope.
    distance = jnp.sqrt(x * x + y * y + 1e-20)
    half_turns = 2 * (x * u + y * v)
    strength = bessel_lambda(order, 2 * math.pi * distance)
    return lax.complex(strength * cospi(half_turns), -strength * sinpi(half_turns))


def _grid(count_x: int, count_y: int, spacing_x: Any, spacing_y: Any) -> Array:
    # NumPy would put a constant as large as the array into the compiled program.
    x, y = (jnp.arange(count, dtype=float) - (count - 1) / 2 for count in (count_x, count_y))
    across, up = (jnp.asarray(spacing, float)[..., None] for spacing in (spacing_x, spacing_y))
    return jnp.stack(
        jnp.broadcast_arrays(jnp.repeat(x, count_y) * across, jnp.tile(y, count_x) * up), axis=-1
    )


def hexagonal_layout(rings: int, spacing: Any = 0.5) -> Array:
    """The places of a hexagon of elements on a triangular lattice: one at the centre, and 6·i in ring i.

    Args:
        rings: The number of rings round the central element.
        spacing: The distance between neighbours, in wavelengths.

    Returns:
        A row of (x, y) in wavelengths for each element, to give to `array`.

    Example:
        >>> import jaxpattern as jp
        >>> jp.hexagonal_layout(2).shape
        (19, 2)
    """
    rings = checks.count("rings", rings, 0, _MAX_RINGS)
    across, up = np.mgrid[-rings : rings + 1, -rings : rings + 1].reshape(2, -1)
    places = np.stack([across + up / 2, up * math.sqrt(3) / 2], axis=-1)[np.abs(across + up) <= rings]
    return _scaled(places, spacing)


def circular_layout(rings: int, spacing: Any = 0.5) -> Array:
    """The places of a disc of elements: one at the centre, and ⌊2πi⌋ evenly round ring i.

    Args:
        rings: The number of rings round the central element.
        spacing: The distance between rings, in wavelengths.

    Returns:
        A row of (x, y) in wavelengths for each element, to give to `array`.

    Example:
        >>> import jaxpattern as jp
        >>> jp.circular_layout(2).shape
        (19, 2)
    """
    counts = [
        max(int(2 * math.pi * ring), 1) for ring in range(checks.count("rings", rings, 0, _MAX_RINGS) + 1)
    ]
    places = np.concatenate([ring * np.exp(2j * np.pi * np.arange(n) / n) for ring, n in enumerate(counts)])
    return _scaled(np.stack([places.real, places.imag], axis=-1), spacing)


def _scaled(places: np.ndarray, spacing: Any) -> Array:
    spacing = jnp.asarray(checked_spacing("spacing", spacing), float)
    return jnp.asarray(places) * nan_unless(spacing > 0, spacing)
