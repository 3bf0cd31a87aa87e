"""The main lobes of the tabled tapers as polynomials, which give every mask the same short kernel."""

from collections.abc import Callable
from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from jaxpattern.special.polynomial import polynomial

Projection = Callable[[int], tuple[np.ndarray, np.ndarray]]

REACH = 3.05
"""The x up to which the series hold. Every tabled mask breaks before it."""

_TERMS = {"float32": 10, "float64": 16}
_TAPERS = 5
_NODES = 48


def line_projection(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Points across a cosⁿ aperture, and the illumination that each stands for."""
    points, weights = np.polynomial.legendre.leggauss(_NODES)
    return points, weights * np.cos(np.pi / 2 * points) ** n


def disc_projection(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for a (1 − ρ²)ⁿ disc, summed along its chords."""
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    return np.cos(angles), np.sin(angles) ** (2 * n + 2)


def series_field(projection: Projection, n: int | Array, share: Array | None, x: Array) -> Array:
    """The field of a whole n, with `share` of it from a pedestal. Beyond the reach it is only finite."""
    table = _coefficients(projection, x.dtype.name)
    terms = [column[n] if isinstance(n, int) else jnp.asarray(column, x.dtype)[n] for column in table]
    if share is not None:
        terms = [term + share * (column[0] - term) for term, column in zip(terms, table, strict=True)]
    q = (x * (1 / REACH)) ** 2
    q = jnp.where(q > 2, 2, q)
    return 1 + q * polynomial(terms, 2 * q - 1)


@cache
def _coefficients(projection: Projection, precision: str) -> list[list[float]]:
    """P of the field 1 + q·P(2q − 1), with q = (x/REACH)²: a list for each power, an entry for each n."""
    nodes = chebyshev.chebpts1(_TERMS[precision])
    q = (nodes + 1) / 2

    def reduced(n: int) -> np.ndarray:
        points, weights = projection(n)
        return (
            -2 * np.sin(np.pi / 2 * REACH * np.outer(np.sqrt(q), points)) ** 2 @ weights / weights.sum() / q
        )

    rows = [chebyshev.chebfit(nodes, reduced(n), nodes.size - 1) for n in range(_TAPERS)]
    return np.transpose([chebyshev.cheb2poly(row) for row in rows]).tolist()
