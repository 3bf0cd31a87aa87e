"""Any curve's bounded least-squares problem, on data of any length."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fitting.candidates import NO_FLOOR_DB
from fitting.models.kernel import Curve, Data, Kernel, descend, solve

Values = dict[str, float]

_SMALLEST_BUFFER = 4096


class Variable(NamedTuple):
    """A variable's bounds, which fix it when equal, and the longest step that a solver may take in it.

    On the "log" ``scale`` that step is a ratio's logarithm. The "square" scale is for a quantity whose
    first effect is of second order, so that it has no slope at 0. A "whole" one is searched, not solved for.
    """

    low: float
    high: float
    step: float
    scale: str = "linear"

    @property
    def stride(self) -> float:
        """The longest step, in the solver's number."""
        return self.step**2 if self.scale == "square" else self.step

    def held_at(self, value: float | None) -> "Variable":
        """The same variable, fixed if there is a value."""
        return self if value is None else self._replace(low=value, high=value)

    def inward(self, value: float) -> float:
        """The solver's number for a value."""
        return math.log(value) if self.scale == "log" else value**2 if self.scale == "square" else value

    def outward(self, number: float) -> float:
        """The value for a solver's number."""
        value = math.exp(number) if self.scale == "log" else number**0.5 if self.scale == "square" else number
        return min(max(value, self.low), self.high)


class Points(NamedTuple):
    """Measurements. ``distance`` is from the rough peak, in rough beamwidths."""

    coordinates: np.ndarray
    gain_db: np.ndarray
    weights: np.ndarray
    distance: np.ndarray

    def only(self, kept: np.ndarray) -> "Points":
        """The points that a mask or an index selects."""
        return Points(*(column[..., kept] for column in self))


class Trial(NamedTuple):
    """A solution, with weighted residuals and their Jacobian in the solver's numbers, a row each."""

    values: Values
    cost: float
    residuals: np.ndarray
    jacobian: np.ndarray
    remaining: float


@dataclass(frozen=True)
class Problem:
    """A curve with its ``variables``, among which are peak_db and noise_floor_db.

    A softening counts from ``reference_db``, the data's rough peak.
    """

    curve: Curve
    variables: dict[str, Variable]
    reference_db: float
    dtype: np.dtype
    constants: Any = None

    @property
    def free(self) -> list[str]:
        """The variables that a solver moves."""
        return [name for name, v in self.variables.items() if v.low < v.high and v.scale != "whole"]

    def holding(self, values: Mapping[str, float]) -> "Problem":
        """The same problem with more variables fixed."""
        variables = {name: variable.held_at(values.get(name)) for name, variable in self.variables.items()}
        return Problem(self.curve, variables, self.reference_db, self.dtype, self.constants)

    def solve(
        self,
        points: Points,
        softening_db: float,
        start: Values,
        iterations: int,
        optimizer: Any = None,
        shift: np.ndarray | float = 0.0,
    ) -> Trial:
        """Levenberg-Marquardt from ``start``, or an optax optimiser. With no iterations, only evaluate.

        ``shift`` is added to the weighted residuals.
        """
        rows = []
        for name, v in self.variables.items():
            value = min(max(start[name], v.low), v.high)
            low, high = (value, value) if v.scale == "whole" else (v.low, v.high)
            rows.append([*map(v.inward, (low, high, value)), v.stride])
        lower, upper, first, steps = np.array(rows, self.dtype).T
        kernel = Kernel(self.curve, tuple(self.variables))
        given = kernel, self._padded(points, softening_db, shift), lower, upper, steps
        if optimizer is not None:
            first, iterations = descend(optimizer, *given, solve(*given, first, np.int32(0))), 0
        found = solve(*given, first, np.int32(iterations))
        numbers = np.asarray(found.variables).tolist()
        values = {name: v.outward(x) for (name, v), x in zip(self.variables.items(), numbers, strict=True)}
        residuals, jacobian = (np.asarray(a)[..., : points.gain_db.size].astype(float) for a in found[2:4])
        return Trial(values, float(found.cost), residuals, jacobian, float(found.remaining))

    def evaluate(self, values: Values, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The level in the data's dB, and its Jacobian. One NaN in the curve makes every level NaN."""
        coordinates = np.atleast_2d(coordinates)
        ones = np.ones(coordinates.shape[1])
        unbounded = self.holding(values)
        trial = unbounded.solve(Points(coordinates, self.reference_db * ones, ones, ones), -300, values, 0)
        return trial.residuals + self.reference_db * (
            1 if math.isfinite(trial.cost) else math.nan
        ), trial.jacobian

    def inward(self, values: Values) -> np.ndarray:
        """The solver's numbers for these values."""
        return np.array([variable.inward(values[name]) for name, variable in self.variables.items()])

    def slopes(self, compute: Callable[[Values], np.ndarray], values: Values) -> np.ndarray:
        """The derivatives of some quantities, a row each, by differences that stay inside the bounds."""
        slopes = np.zeros((compute(values).size, len(self.variables)))
        for index, (name, variable) in enumerate(self.variables.items()):
            if name in self.free:
                number, step = variable.inward(values[name]), 1e-4 * variable.stride
                ends = np.clip(
                    [number - step, number + step],
                    variable.inward(variable.low),
                    variable.inward(variable.high),
                )
                low, high = (compute(values | {name: variable.outward(float(end))}) for end in ends)
                slopes[:, index] = (high - low) / np.ptp(ends)
        return slopes

    def without_floor(self, values: Values) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """:meth:`evaluate` for the curve alone."""
        return partial(self.evaluate, values | {"noise_floor_db": self.reference_db + NO_FLOOR_DB})

    def _padded(self, points: Points, softening_db: float, shift: np.ndarray | float) -> Data:
        size, length = points.gain_db.size, _SMALLEST_BUFFER * len(points.coordinates)
        while length < size:
            length *= 4
        softening = 10 ** (softening_db / 10)
        softened = 10 * np.log10(10 ** ((points.gain_db - self.reference_db) / 10) + softening)
        padding = (0, length - size)
        columns = (
            np.pad(points.coordinates, ((0, 0), padding), "edge"),
            np.pad(softened - shift / np.sqrt(points.weights), padding),
            np.pad(np.sqrt(points.weights), padding),
        )
        coordinates, softened, root_weights = (column.astype(self.dtype) for column in columns)
        number, scales = self.dtype.type, np.array([variable.scale for variable in self.variables.values()])
        return Data(
            *(
                coordinates,
                softened,
                root_weights,
                np.int32(size),
                number(softening),
                number(self.reference_db),
            ),
            *(self.constants, scales == "log", scales == "square"),
        )
