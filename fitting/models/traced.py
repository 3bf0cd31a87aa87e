"""A formula written in JAX for one candidate, as a curve that the engine can use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.solver.problem import stack
from jaxpattern.measure.rows import NEPERS_PER_DB, backend

# From the values by name, the coordinates (a row each) and a constant pytree, to dB from peak_db.
Formula = Callable[[Mapping[str, Array], Array, Any], Array]

# On the host, points are handed over in blocks of one size, so that one compilation serves every length.
BLOCK = 256


@dataclass(frozen=True)
class Traced:
    """The formula's curve, with slopes by automatic differentiation."""

    formula: Formula
    has_sidelobes = True

    def power(self, values: Mapping[str, Any], coordinates: Any, constants: Any) -> Any:
        return self._evaluate(values, coordinates, constants, ())[0]

    def with_slopes(
        self, values: Mapping[str, Any], coordinates: Any, constants: Any, names: Sequence[str]
    ) -> tuple[Any, list[Any]]:
        power, *slopes = self._evaluate(values, coordinates, constants, tuple(names))
        return power, slopes

    def _evaluate(
        self, values: Mapping[str, Any], coordinates: Any, constants: Any, varied: tuple[str, ...]
    ) -> Any:
        """The power and then its slopes, each as rows by lanes by points."""
        keys = (*varied, *sorted(values.keys() - set(varied)))
        numbers = stack([values[key][..., 0] for key in keys]).astype(coordinates.dtype)
        one_lane = partial(_one_lane, self.formula, keys, len(varied), jax.device_put(constants))
        if backend(numbers, coordinates) is not np:
            by_row = jax.vmap(jax.vmap(one_lane, (0, None), 1), (0, 1), 1)
            return by_row(numbers, coordinates[:, :, 0])
        size = coordinates.shape[-1]
        padded = np.pad(coordinates[:, :, 0], ((0, 0), (0, 0), (0, -size % BLOCK)), "edge")
        found = np.empty((1 + len(varied), *numbers.shape[:2], padded.shape[-1]), numbers.dtype)
        for row, lane in np.ndindex(numbers.shape[:2]):
            for first in range(0, size, BLOCK):
                block = np.s_[first : first + BLOCK]
                found[:, row, lane, block] = one_lane(numbers[row, lane], padded[:, row, block])
        return found[..., :size]


@partial(jax.jit, static_argnums=(0, 1, 2))
def _one_lane(
    formula: Formula, keys: tuple[str, ...], count: int, constants: Any, numbers: Array, places: Array
) -> Array:
    def twice(varied: Array) -> tuple[Array, Array]:
        values = dict(zip(keys, [*varied, *numbers[count:]], strict=True))
        return (jnp.exp(2 * NEPERS_PER_DB * formula(values, places, constants)).astype(numbers.dtype),) * 2

    if not count:
        return twice(numbers[:0])[0][None]
    slopes, power = jax.jacfwd(twice, has_aux=True)(numbers[:count])
    # A model of the user's may have no slope on an exact null, which should not stop the rest.
    return jnp.vstack([power, jnp.where(jnp.isfinite(slopes), slopes, 0).T])
