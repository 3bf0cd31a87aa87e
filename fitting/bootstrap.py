"""A wild block bootstrap: each replicate flips the signs of whole blocks of residuals, and is refitted.

Residuals stay at their own angles, so noise that grows down the pattern is kept, and so is correlation
within a block.
"""

import math
from functools import partial
from numbers import Integral

import jax
import numpy as np
from jax import Array

from fitting.objective import AnyModel, Data, Problem, linearize
from fitting.search import Search
from fitting.solvers import LONGEST_STEP, least_squares
from fitting.trials import Trial
from fitting.uncertainty import correlation_length

_FEWEST_REPLICATES = 20
_BATCH = 20
_ITERATIONS = 20


def check_bootstrap(count: int, seed: int) -> None:
    """Raise ValueError unless these are a usable number of replicates and a seed."""
    if not isinstance(count, Integral) or not (count == 0 or count >= _FEWEST_REPLICATES):
        raise ValueError(
            f"bootstrap={count!r} is out of range: it is a number of replicates, at least "
            f"{_FEWEST_REPLICATES} and typically 200, or 0 for none"
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"seed={seed!r} is out of range: it is a whole number, 0 or more")


def block_signs(residuals: np.ndarray, count: int, seed: int) -> np.ndarray:
    """``count`` rows of ±1, constant over blocks several times as long as the residuals' correlation."""
    rng = np.random.default_rng(seed)
    length = max(min(math.ceil(6 * (correlation_length(residuals) - 1)), residuals.size // 8), 1)
    blocks = (np.arange(residuals.size) + rng.integers(length, size=(count, 1))) // length
    return np.take_along_axis(rng.choice([-1.0, 1.0], (count, residuals.size // length + 2)), blocks, axis=1)


def is_wider(steps: np.ndarray, linearized: np.ndarray) -> bool:
    """Whether replicates at these ``steps`` from the fit mostly spread more than its linear errors say.

    A few long blocks of misfit can make their spread the smaller one, and then it must not narrow the band.
    """
    variances = np.diag(linearized)
    return bool(
        2 * np.sum(np.mean(steps**2, axis=0) > variances, where=variances > 0) > np.sum(variances > 0)
    )


def replicate(search: Search, trial: Trial, count: int, seed: int) -> np.ndarray:
    """The variables of ``count`` replicates of a fit, a row each."""
    size, problem = trial.residuals.size, search.problem(trial.candidate, trial.stage)
    signs = block_signs(trial.residuals, -(-count // _BATCH) * _BATCH, seed)
    start, shifts = (
        trial.variables.astype(search.dtype),
        np.zeros((_BATCH, np.size(problem.weights)), search.dtype),
    )
    rows = []
    for batch in signs.reshape(-1, _BATCH, size):
        shifts[:, :size] = (batch - 1) * trial.residuals
        rows.append(np.array(_refit(trial.candidate.model, search.data, problem, start, shifts), float))
    return np.clip(np.vstack(rows)[:count], trial.candidate.lower, trial.candidate.upper)


@partial(jax.jit, static_argnums=0)
@partial(jax.vmap, in_axes=(None, None, None, None, 0))
def _refit(model: AnyModel, data: Data, problem: Problem, start: Array, shift: Array) -> Array:
    def shifted(variables: Array) -> tuple[Array, Array]:
        residuals, jacobian = linearize(model, data, problem, variables)
        return residuals + shift, jacobian

    lower, upper = problem.lower, problem.upper
    return least_squares(shifted, lower, upper, start, LONGEST_STEP, data.size, _ITERATIONS).variables
