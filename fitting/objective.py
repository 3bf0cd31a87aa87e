"""The residuals of a model against a cut, and their Jacobian. All of it traces."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpattern.patterns.cosecant import cosecant
from jaxpattern.patterns.families import Exponent, Family, WholeExponent
from jaxpattern.special.pointwise import pointwise
from jaxpattern.special.trig import sin_deg

# The solver's variables. SIZE is ln(K/θ3), or −ln θ3 where the tables give K. SHAPE is C, or the SLL.
SIZE, POINTING, PEAK, FLOOR, SHAPE, EXPONENT = range(6)
VARIABLES = 6
# For a csc², SIZE is −ln θ3, POINTING is the tilt, FLOOR counts from the peak, and these come last.
START, END = SHAPE, EXPONENT
NO_ROW = -1

_BLOCK = 128
_SMALLEST_BUFFER = 4096


class Model(NamedTuple):
    """An aperture: the choices that each cost a compilation. Unless it is real, n is a tabled one."""

    family: Family
    real_exponent: bool

    def power(self, variables: Array, problem: "Problem", angles: Array) -> Array:
        """The power in front of the antenna, with the noise floor."""
        n: Exponent = variables[EXPONENT]
        if not self.real_exponent:
            n = WholeExponent(variables[EXPONENT].astype(jnp.int32), len(self.family.tapers))
        pedestal, size = aperture(self.family, variables, problem.row, problem.tied)
        x = size * sin_deg(angles - variables[POINTING])
        field = pointwise(self.family.field, n, pedestal, x, one_loop=True)
        return 10 ** (variables[PEAK] / 10) * field**2 + 10 ** (variables[FLOOR] / 10)


class CosecantModel(NamedTuple):
    """A csc² beam. Its start is in beamwidths from the tilt when the problem is ``tied``, else in degrees."""

    platform: str

    @property
    def sign(self) -> int:
        """The side of the peak on which the csc² law holds."""
        return 1 if self.platform == "ground" else -1

    def power(self, variables: Array, problem: "Problem", angles: Array) -> Array:
        """The power at any elevation; NaN where the variables make no csc²."""
        beamwidth, tilt = jnp.exp(-variables[SIZE]), variables[POINTING]
        start = jnp.where(problem.tied, tilt + self.sign * beamwidth * variables[START], variables[START])
        beam = cosecant(
            beamwidth,
            tilt=tilt,
            start=start,
            end=variables[END],
            floor=variables[FLOOR],
            platform=self.platform,
        )
        return 10 ** ((variables[PEAK] + beam(angles)) / 10)


AnyModel = Model | CosecantModel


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


def linearize(model: AnyModel, data: Data, problem: Problem, variables: Array) -> tuple[Array, Array]:
    """Model minus data in softened dB, and its Jacobian with a row per variable; both 0 on the padding."""

    def residuals(variables: Array, angles: Array, measured: Array, weights: Array) -> Array:
        power = model.power(variables, problem, angles)
        return weights * (10 * jnp.log10((power + problem.softening) / (measured + problem.softening)))

    return linearize_blocks(
        residuals, variables, (data.angles, data.power, problem.weights), data.size, _BLOCK
    )


def linearize_blocks(
    residuals: Callable[..., Array], variables: Array, columns: Sequence[Any], size: Any, block: int
) -> tuple[Array, Array]:
    """``residuals(variables, *columns)`` and their Jacobian, for points along the columns' last axis.

    Only the blocks that hold the first ``size`` points are computed, so padding is nearly free.
    """

    def fill(index: Array, buffers: tuple[Array, Array]) -> tuple[Array, Array]:
        start = index * block
        parts = [lax.dynamic_slice_in_dim(jnp.asarray(column), start, block, -1) for column in columns]
        slopes, values = jax.jacfwd(lambda point: (residuals(point, *parts),) * 2, has_aux=True)(variables)
        return (
            lax.dynamic_update_slice_in_dim(buffers[0], values, start, 0),
            lax.dynamic_update_slice_in_dim(buffers[1], slopes.T, start, 1),
        )

    empty = jnp.zeros((variables.size, jnp.shape(columns[0])[-1]), variables.dtype)
    blocks = (jnp.asarray(size) + block - 1) // block
    return lax.fori_loop(jnp.zeros_like(blocks), blocks, fill, (empty[0], empty))
