"""The residuals of an aperture model against a cut, and their Jacobian. All of it traces."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpattern.patterns.families import Family
from jaxpattern.special.trig import sin_deg

# The solver's variables. SIZE is ln(K/θ3), or −ln θ3 where the tables give K. SHAPE is C, or the SLL.
SIZE, POINTING, PEAK, FLOOR, SHAPE, EXPONENT = range(6)
VARIABLES = 6
NO_ROW = -1

_BLOCK = 128
_SMALLEST_BUFFER = 4096


class Model(NamedTuple):
    """The choices that each cost a compilation."""

    family: Family
    free_exponent: bool


class Data(NamedTuple):
    """A cut from its rough peak, padded so that cuts of different lengths share one compilation."""

    angles: ArrayLike
    power: ArrayLike
    size: ArrayLike


class Problem(NamedTuple):
    """One bounded least-squares problem. A variable is fixed by equal bounds.

    ``softening`` is a power added to both data and model, which hides what lies below it.
    ``weights`` multiply the residuals, and are 0 on the padding.
    ``row`` is the row of Table 3 or 10 that turns an SLL into C and K, or ``NO_ROW``.
    ``tied`` says that the aperture's size follows that K.
    """

    lower: ArrayLike
    upper: ArrayLike
    softening: ArrayLike
    weights: ArrayLike
    row: ArrayLike
    tied: ArrayLike


def pad(angles: np.ndarray, gain_db: np.ndarray, dtype: np.dtype) -> Data:
    """Put a cut into the smallest buffer that holds it."""
    length = _SMALLEST_BUFFER
    while length < angles.size:
        length *= 4
    angles_, power = (
        np.pad(a, (0, length - a.size), "edge").astype(dtype) for a in (angles, 10 ** (gain_db / 10))
    )
    return Data(angles_, power, np.int32(angles.size))


def aperture(family: Family, variables: Array, row: ArrayLike, tied: ArrayLike) -> tuple[Array, Array]:
    """C, and the aperture's size in wavelengths, K/θ3."""
    pedestal, k = variables[SHAPE], jnp.ones_like(variables[SHAPE])
    for index, entry in enumerate(family.pedestal_rows):
        sll = jnp.where(row == index, variables[SHAPE], entry.low)
        pedestal = jnp.where(row == index, entry.pedestal(sll), pedestal)
        k = jnp.where(row == index, entry.k(sll), k)
    return pedestal, jnp.where(tied, k, 1) * jnp.exp(variables[SIZE])


def linearize(model: Model, data: Data, problem: Problem, variables: Array) -> tuple[Array, Array]:
    """Model minus data in softened dB, and its Jacobian with a row per variable; both 0 on the padding."""

    def residuals(variables: Array, start: Array) -> tuple[Array, Array]:
        columns = data.angles, data.power, problem.weights
        angles, measured, weights = (lax.dynamic_slice_in_dim(jnp.asarray(a), start, _BLOCK) for a in columns)
        n = variables[EXPONENT] if model.free_exponent else jnp.asarray(problem.lower)[EXPONENT]
        pedestal, size = aperture(model.family, variables, problem.row, problem.tied)
        field = model.family.field(n, pedestal, size * sin_deg(angles - variables[POINTING]))
        power = 10 ** (variables[PEAK] / 10) * field**2 + 10 ** (variables[FLOOR] / 10)
        values = 10 * jnp.log10((power + problem.softening) / (measured + problem.softening))
        return weights * values, weights * values

    def fill(block: Array, buffers: tuple[Array, Array]) -> tuple[Array, Array]:
        start = block * _BLOCK
        slopes, values = jax.jacfwd(residuals, has_aux=True)(variables, start)
        return (
            lax.dynamic_update_slice_in_dim(buffers[0], values, start, 0),
            lax.dynamic_update_slice_in_dim(buffers[1], slopes.T, start, 1),
        )

    # Only the blocks that hold data are computed, so the padding is nearly free.
    empty = jnp.zeros((VARIABLES, *jnp.shape(data.angles)), variables.dtype)
    blocks = (jnp.asarray(data.size) + _BLOCK - 1) // _BLOCK
    return lax.fori_loop(jnp.zeros_like(blocks), blocks, fill, (empty[0], empty))
