"""The free-form fit's objective, for Levenberg-Marquardt and for optax.

The solver's numbers are the illumination's real parts, then its imaginary parts, then the logarithm of the
aperture's size in wavelengths, and then the noise floor. Levels count from the data's rough peak.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.solver.driver import Descent, LevenbergMarquardt, Linearized, Optax, run
from fitting.solver.problem import Limits
from jaxpattern.patterns.free_form import phasor, ramp_field

SIZE, FLOOR = -2, -1
STEPS = 450

_PER_DB = math.log(10) / 10
# Lowering a floor under both data and model keeps the search out of the nulls' local minima.
_SOFTENINGS_DB = (-15, -28, -45)
_FLOOR_UNIT_DB = 30


class Objective(NamedTuple):
    """Points, as sines of their angles, with weights that sum to 1, and what else the cost holds.

    The cost is the mean square misfit in dB, plus `smoothness` times ∫|f″|², plus the squares of
    `constraints @ numbers - targets`. With `is_even`, only the illumination's even part radiates.
    """

    sines: Any
    levels: Any
    weights: Any
    smoothness: Any
    is_even: Any
    constraints: Any
    targets: Any


def illumination(numbers: Any) -> Any:
    """The complex value at each node."""
    nodes = numbers.shape[-1] // 2 - 1
    return numbers[..., :nodes] + 1j * numbers[..., nodes:SIZE]


def _basis(x: Array, nodes: int, is_even: Array) -> Array:
    """Each node's field at x, on a new last axis."""
    ramp, index = ramp_field(2 * x / (nodes - 1))[..., None], np.arange(nodes)
    hats = jnp.where(index < nodes - 1, ramp, 0) + jnp.where(index > 0, ramp.conj(), 0)
    basis = hats * phasor(x[..., None] * np.linspace(-1, 1, nodes, dtype=x.dtype)) / (nodes - 1)
    return lax.complex(basis.real, jnp.where(is_even, 0, basis.imag))


def _curvature(nodes: int, dtype: Any) -> np.ndarray:
    """The matrix whose product with an illumination has ∫|f″|² as its sum of squares."""
    return (np.diff(np.eye(nodes), 2, axis=0) * ((nodes - 1) / 2) ** 1.5).astype(dtype)


@jax.jit
def levels_and_slopes(numbers: Array, sines: Array, is_even: Array) -> tuple[Array, Array]:
    """The level in dB at each sine, and its Jacobian with a row per number."""
    lit, x = illumination(numbers), jnp.exp(numbers[SIZE]) * sines
    basis, stretched = jax.jvp(lambda x: _basis(x, lit.size, is_even), (x,), (x,))
    field, floor = basis @ lit, jnp.exp(_PER_DB * numbers[FLOOR])
    power = field.real**2 + field.imag**2 + floor
    by_node = 2 * basis.T * field.conj()
    by_size = 2 * (field.conj() * (stretched @ lit)).real
    slopes = jnp.vstack([by_node.real, -by_node.imag, by_size, jnp.full_like(power, _PER_DB * floor)])
    return jnp.log(power) / _PER_DB, slopes / (_PER_DB * power)


def in_blocks(numbers: np.ndarray, sines: np.ndarray, is_even: Any) -> tuple[np.ndarray, np.ndarray]:
    """`levels_and_slopes` in float64, with one compilation for any number of sines."""
    blocks = np.resize(sines.astype(float), (sines.size // 512 + 1, 512))
    results = [levels_and_slopes(np.asarray(numbers, float), block, np.bool_(is_even)) for block in blocks]
    levels, slopes = (np.hstack(parts)[..., : sines.size] for parts in zip(*results, strict=True))
    return levels, slopes


def polish(objective: Objective, bounds: np.ndarray, start: np.ndarray, steps: int) -> Descent:
    """Levenberg-Marquardt. The penalty and the constraints add residuals after those of the points."""
    nodes, dtype = start.size // 2 - 1, start.dtype
    bending = np.pad(np.kron(np.eye(2), _curvature(nodes, float)), ((0, 0), (0, 2))).astype(dtype)
    extra = np.vstack([np.sqrt(objective.smoothness) * bending, objective.constraints])
    targets, scales = np.pad(objective.targets, (len(bending), 0)), np.sqrt(objective.weights)
    count, extra_curvature = np.count_nonzero(objective.weights), extra.T @ extra

    def linearized(numbers: np.ndarray, last_variance: Any) -> Linearized:
        levels, slopes = map(np.asarray, levels_and_slopes(numbers, objective.sines, objective.is_even))
        misfit, broken, jacobian = (
            scales * (levels - objective.levels),
            extra @ numbers - targets,
            scales * slopes,
        )
        cost = np.asarray(misfit @ misfit + broken @ broken)
        variance = np.asarray(cost / count + 1e-10)
        gradient, curvature = jacobian @ misfit + broken @ extra, jacobian @ jacobian.T + extra_curvature
        return Linearized(
            cost / variance, cost / last_variance, gradient / variance, curvature / variance, variance
        )

    limits = Limits(bounds[0], bounds[1], np.r_[np.full(2 * nodes, np.inf), 0.1, 10].astype(dtype))
    return run(LevenbergMarquardt(linearized, limits, 1e-3, np.ones((), dtype)), start, steps + 1)


@partial(jax.jit, static_argnums=0)
def explore(
    optimizer: Any, objective: Objective, lower: Array, upper: Array, starts: Array
) -> tuple[Array, Array]:
    """Run an optax optimiser from all `starts` at once, and give where they end, with their costs.

    The axes of `starts` are the size, which is held; the row of levels and weights; and the start.
    """
    nodes, dtype = starts.shape[-1] // 2 - 1, starts.dtype
    basis = _basis(jnp.exp(starts[:, 0, 0, SIZE, None]) * objective.sines, nodes, objective.is_even)
    # Real matrices multiply faster than complex ones.
    matrix = jnp.block([[basis.real, -basis.imag], [basis.imag, basis.real]])
    # The optimiser moves cosine modes, in smaller steps for those that feed the weak, far sidelobes.
    orders = np.arange(nodes)
    modes = np.cos(np.pi * np.outer(orders, np.linspace(0, 1, nodes))) / (1 + orders[:, None] / 3)
    moves = np.pad(np.kron(np.eye(2), modes), (0, 2)).astype(dtype)
    moves[FLOOR, FLOOR] = _FLOOR_UNIT_DB

    def place(point: Array) -> Array:
        return jnp.clip(starts + point @ moves, lower, upper)

    def costs(point: Array, softening: Array) -> Array:
        numbers = place(point)
        parts = jnp.einsum("spn,sfrn->sfrp", matrix, numbers[..., :SIZE])
        real, imaginary = jnp.split(parts, 2, axis=-1)
        power = real**2 + imaginary**2 + jnp.exp(_PER_DB * numbers[..., FLOOR:]) + softening
        misfit = jnp.log(power / (jnp.exp(_PER_DB * objective.levels[:, None]) + softening)) / _PER_DB
        bending = numbers[..., :SIZE].reshape(*numbers.shape[:-1], 2, nodes) @ _curvature(nodes, dtype).T
        return jnp.sum(objective.weights[:, None] * misfit**2, -1) + objective.smoothness * jnp.sum(
            bending**2, (-2, -1)
        )

    softenings = jnp.asarray(np.exp(_PER_DB * np.array(_SOFTENINGS_DB)), dtype)

    def loss(point: Array, count: Array) -> Array:
        return costs(point, softenings[count * len(softenings) // STEPS]).mean()

    # Past its limit the floor would have no slope to come back on.
    is_floor = np.arange(starts.shape[-1]) == starts.shape[-1] + FLOOR
    low, high = (
        jnp.where(is_floor, 0.999 * (limit - starts) / _FLOOR_UNIT_DB, side * jnp.inf)
        for limit, side in ((lower, -1), (upper, 1))
    )
    point = run(Optax(optimizer, loss, low, high, patience=STEPS), jnp.zeros_like(starts), STEPS).point
    return place(point), costs(point, softenings[-1])
