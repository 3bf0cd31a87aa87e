"""The curves that a fit cannot rule out, from which its confidence band is read."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from fitting.data.sky import on_sky
from fitting.solver.likelihood import Curves
from fitting.solver.problem import REFERENCE, Kernel
from jaxpattern.io.cut import wrap
from jaxpattern.measure.rows import decibels

_DRAWS = 400
_BLOCK = 512


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Plausible values of the solver's numbers, a row each. `centre` is the beam's angle.

    With `about`, the field is linearised about those numbers, for a model whose variables trade too freely.
    """

    kernel: Kernel
    make_constants: Any
    labels: dict[str, np.ndarray]
    numbers: np.ndarray
    centre: float
    elevation: float
    about: np.ndarray | None = None

    def __repr__(self) -> str:
        return f"<Ensemble: {len(self.numbers)} plausible curves; call it on angles in degrees>"

    def __call__(self, angles: np.ndarray) -> np.ndarray:
        """The levels in the data's dB, with a row for each curve."""
        curves, numbers = Curves(self.kernel, self.labels, self.make_constants()), self.numbers[None]
        angles = (self.centre + on_sky(wrap(angles - self.centre), self.elevation)).astype(numbers.dtype)
        with jax.enable_x64():
            powers = np.hstack(
                [self._powers(curves, part) for part in np.split(angles, range(_BLOCK, angles.size, _BLOCK))]
            )
        # A draw that makes no model is NaN at every angle.
        is_model = ~np.isnan(powers).all(axis=1)
        return self.labels[REFERENCE] + decibels(powers + numbers[0, :, -1:])[is_model | ~is_model.any()]

    def _powers(self, curves: Curves, angles: np.ndarray) -> np.ndarray:
        if self.about is None:
            return curves.power(self.numbers[None], angles[None, None, None])[0]
        power, slopes = curves.with_slopes(self.about[None, None], angles[None, None, None])
        steps = (self.numbers - self.about)[:, :-1] @ np.array(slopes)[:, 0, 0]
        return (power[0] + steps / 2) ** 2 / (power[0] + 1e-30)


def widened(matrix: np.ndarray, slopes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """A covariance under which the quantities with these rows of `slopes` have at least these errors.

    Their correlations stay as they were, and all else follows them as far as it is correlated with them.
    """
    own = np.sqrt(np.maximum(((slopes @ matrix) * slopes).sum(axis=1), 0))
    is_varied = (own > 0) & np.isfinite(errors)
    units, growth = slopes[is_varied] / own[is_varied, None], errors[is_varied] / own[is_varied] - 1
    if not np.any(growth > 0):
        return matrix
    following = matrix @ units.T @ np.linalg.pinv(units @ matrix @ units.T, 1e-6, hermitian=True)
    stretch = np.eye(len(matrix)) + (following * np.maximum(growth, 0)) @ units
    return stretch @ matrix @ stretch.T


def draw(centre: np.ndarray, matrix: np.ndarray, seed: int) -> np.ndarray:
    """Normal draws in opposite pairs, whose mean and covariance are exactly those given."""
    count = max(_DRAWS // 2, centre.size + 100)
    white = np.linalg.qr(np.random.default_rng(seed).normal(size=(count, centre.size)))[0]
    errors = np.sqrt(np.diag(matrix), dtype=float) + 1e-150
    strengths, directions = np.linalg.eigh(matrix / errors / errors[:, None])
    steps = white @ (directions * np.sqrt(np.maximum(strengths, 0) * count)).T * errors
    return (centre + np.vstack([steps, -steps])).astype(centre.dtype)
