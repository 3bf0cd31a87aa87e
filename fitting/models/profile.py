"""What a fitted curve shows: its beamwidth and sidelobe, and the band that its errors give it."""

import math
from collections.abc import Callable
from functools import partial

import jax
import numpy as np

from fitting.result import add_powers
from jaxpattern.special.numerics import DB_PER_NEPER, HALF_POWER_DB

# Each quantity that follows from the variables, with its gradient in them.
Derived = dict[str, tuple[float, np.ndarray]]
# From angles to levels in dB, and their Jacobian with a row per variable.
Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def measure_cut(evaluate: Evaluate, centre: float, width: float) -> Derived:
    """The beamwidth, sll, peak_angle and peak_level of a beam about ``width`` wide, near ``centre``."""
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


def linear_ensemble(
    evaluate: Evaluate, steps: np.ndarray, floors_db: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """The curve after each row of ``steps``, plus that row's noise floor.

    The field is linearised, since dB would fail on a null. The floor is added apart, since the
    curve's errors cannot cancel it.
    """
    return partial(_stepped_curves, evaluate, steps, floors_db)


def _stepped_curves(
    evaluate: Evaluate, steps: np.ndarray, floors_db: np.ndarray, angles: np.ndarray
) -> np.ndarray:
    with jax.enable_x64():
        level, jacobian = evaluate(angles)
    curves = level + DB_PER_NEPER * np.log(np.abs(1 + steps @ jacobian / DB_PER_NEPER) + 1e-15)
    return add_powers(curves, floors_db[:, None])
