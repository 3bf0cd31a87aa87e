"""What the searches for a lobe and for a skirt share.

The tightest mask is a piecewise linear problem with many local minima, in two unknowns at a time.
Grids solve that globally, and with nothing to compile.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

# Keeps a mask above the data after its numbers and the angles are rounded to float32.
SLACK_DB = 0.005

_CHARGED_DB = 6
_POINTS = 25
_ROUNDS = 4


def minimise(cost: Callable[..., np.ndarray], limits: Sequence[tuple[float, float]]) -> list[float]:
    """The best positive values within limits. `cost` maps one axis for each unknown to their grid."""
    lowest, highest = np.log(limits).T
    low, high = lowest, highest
    for _ in range(_ROUNDS):
        axes = np.linspace(low, high, _POINTS).T
        costs = cost(*np.exp(axes))
        best = axes[range(len(axes)), np.unravel_index(np.argmin(costs), costs.shape)]
        reach = 3 * (high - low) / (_POINTS - 1)
        low, high = np.maximum(best - reach, lowest), np.minimum(best + reach, highest)
    return np.exp(best).tolist()


def allowance(count: int, coverage: float) -> int:
    """How many of `count` points may lie above a mask."""
    return math.floor(count * (1 - coverage) + 1e-9)


def highest_but(values: np.ndarray, spared: int) -> np.ndarray:
    """The highest value along the last axis once `spared` are left out; −inf if none is left."""
    if spared == 0 or spared >= values.shape[-1]:
        return values[..., spared:].max(axis=-1, initial=-np.inf)
    return np.partition(values, -spared - 1, axis=-1)[..., -spared - 1]


def looseness(mask: np.ndarray, levels: np.ndarray, coverage: float) -> np.ndarray:
    """The mean gap in dB along the last axis.

    Below full coverage this is quantile regression's loss. Its charge for each dB over the mask stops the
    whole allowance from being spent on the highest sidelobes. The charge has a limit, so spikes do not pull.
    """
    gap = mask - levels
    return np.mean(gap if coverage == 1 else gap + np.clip(-gap, 0, _CHARGED_DB) / (1 - coverage), axis=-1)
