"""What a curve with no formula for them shows: its beamwidth and its sidelobe, with their derivatives."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from fitting.models.declaration import Model, Values
from fitting.solver.likelihood import Curves
from fitting.solver.problem import NOISE, REFERENCE, Problem
from jaxpattern.measure.rows import HALF_POWER_DB, NEPERS_PER_DB, decibels

# Each quantity that follows from the variables, with its gradient in them.
Derived = dict[str, tuple[float, np.ndarray]]
# From angles to levels in dB, and their Jacobian with a row per variable.
Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def measure_cut(evaluate: Evaluate, centre: float, width: float) -> Derived:
    """The beamwidth, sll, peak_angle and peak_level of a beam about `width` wide, near `centre`."""
    far = np.linspace(-90, 90, int(min(1500 / width, 3000)) + 100)
    offsets = np.union1d(np.linspace(-8, 8, 481) * width, far)
    angles = centre + offsets[np.abs(offsets) <= 90]
    levels, _ = evaluate(angles)
    top = int(np.argmax(np.where(np.abs(angles - centre) < width, levels, -np.inf)))

    edges, crests = [], []
    for side in (np.arange(top, -1, -1), np.arange(top, angles.size)):
        is_past = np.cumsum(levels[side] < levels[top] - HALF_POWER_DB) > 0
        edges += side[is_past][:1].tolist()
        crests += side[is_past & (levels[side] > np.minimum.accumulate(levels[side]) + 1e-3)].tolist()
    marks = np.array([top, max(crests, key=levels.__getitem__, default=top), *edges])
    fine = np.linspace(angles[np.maximum(marks - 2, 0)], angles[np.minimum(marks + 2, angles.size - 1)], 64).T
    levels, jacobian = evaluate(fine.ravel())
    levels, jacobian = levels.reshape(fine.shape), jacobian.T.reshape(*fine.shape, -1)
    (peak, peak_slope), crest = ((levels[i].max(), jacobian[i, levels[i].argmax()]) for i in (0, 1))

    width, gradient = (0.0 if len(edges) == 2 else math.inf), np.zeros_like(peak_slope)
    for row, sign in ((2, -1), (3, 1))[: 2 * (len(edges) == 2)]:
        excess = levels[row] - peak + HALF_POWER_DB
        nearest = np.argmin(np.abs(excess))
        slope = np.gradient(levels[row], fine[row])[nearest] or -sign * math.inf
        width += sign * (fine[row, nearest] - excess[nearest] / slope)
        gradient -= sign * (jacobian[row, nearest] - peak_slope) / slope
    sll = float(crest[0] - peak) if crests else -math.inf
    # A parabola through the top gives the peak's angle, and how each variable moves it.
    middle = fine[0, np.clip(levels[0].argmax(), 4, 59)]
    near = np.argsort(np.abs(fine[0] - middle))[:9]
    curve, slope, _ = np.polyfit(
        fine[0, near] - middle, np.column_stack([levels[0, near], jacobian[0, near]]), 2
    )
    shift = -slope / (2 * curve[0]) if curve[0] < 0 else 0 * slope
    return {
        "beamwidth": (float(width), gradient),
        "sll": (sll, crest[1] - peak_slope),
        "peak_angle": (float(middle + shift[0]), shift[1:]),
        "peak_level": (float(peak), peak_slope),
    }


def evaluator(problem: Problem, values: Values, has_noise: bool = False) -> Evaluate:
    """One lane's level in the data's dB, from its variables and labels as plain numbers."""
    labels = {
        name: np.full((1, 1), values.get(name, np.ravel(label)[0]), problem.dtype)
        for name, label in problem.labels.items()
    }
    curves, numbers = (
        Curves(problem.kernel, labels, problem.constants),
        problem.numbers(values, (1, 1)).astype(problem.dtype),
    )

    def evaluate(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        power, slopes = curves.with_slopes(numbers, np.asarray(angles, problem.dtype)[None, None, None])
        total = np.array(power[0, 0], float) + has_noise * values[NOISE] + 1e-30
        jacobian = np.vstack([*(slope[0] for slope in slopes), has_noise + 0 * total]) / (
            2 * NEPERS_PER_DB * total
        )
        return labels[REFERENCE].item() + decibels(total), jacobian

    return evaluate


class ReadFromCurve(Model):
    """A model of one cut at a time, whose beamwidth or sidelobe is read from its curve."""

    @abstractmethod
    def derive(self, problem: Problem, values: Values, cuts: Any) -> Derived:
        """What follows from one lane's variables and labels, which are plain numbers."""

    def describe(self, problem: Problem, values: Values, cuts: Any) -> Values:
        lanes = zip(*(column[0].tolist() for column in np.broadcast_arrays(*values.values())), strict=True)
        found = [self.derive(problem, dict(zip(values, lane, strict=True)), cuts) for lane in lanes]
        return {name: np.array([[lane[name][0] for lane in found]]) for name in found[0]}

    def slopes(self, problem: Problem, numbers: Any, labels: Values, cuts: Any) -> Values:
        values = {name: column.item() for name, column in (problem.values(numbers) | labels).items()}
        return {name: gradient[None] for name, (_, gradient) in self.derive(problem, values, cuts).items()}
