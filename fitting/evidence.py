"""How the searches of every kind of model compare one fit with another."""

import math
from typing import Protocol

import numpy as np

from fitting.uncertainty import correlation_length

# The squared distance to a minimum, in standard errors, within which a fit has converged.
CONVERGED = 0.25


class Solved(Protocol):
    """A solver's end point. ``remaining`` is its squared distance to a minimum, in standard errors."""

    @property
    def cost(self) -> float: ...
    @property
    def remaining(self) -> float: ...


def deviance(cost: float, stretch: np.ndarray) -> float:
    """−2·ln(likelihood) of the data in plain dB, which compares different softenings (Box and Cox).

    ``stretch`` is the plain dB per unit of residual, at each point.
    """
    return stretch.size * math.log(cost / stretch.size + 1e-12) + 2 * float(np.log(stretch).sum())


def effective_size(residuals: np.ndarray) -> float:
    """The number of points that a Bayesian information criterion counts."""
    return max(residuals.size / correlation_length(residuals), 8)


def shortfall(found: Solved, best: Solved, size: int) -> float:
    """An optimiser's ``remaining`` on ``size`` points. Stopping in a worse minimum is not convergence."""
    excess = (found.cost - best.cost) / (best.cost / size + 1e-4)
    return max(min(found.remaining, excess + best.remaining), excess)
