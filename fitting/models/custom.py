"""Fit a model of the caller's own: any callable pytree from degrees to dB."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.candidates import NO_FLOOR_DB
from fitting.models.catalogue import check_names
from fitting.models.cut import Request, conclude
from fitting.models.leaves import Leaves
from fitting.models.problem import Problem, Values, Variable
from fitting.models.profile import Derived, measure_cut
from fitting.models.stages import search
from fitting.result import FitResult
from jaxpattern.patterns.model import Model
from jaxpattern.special.numerics import angle_from

FRAME = ("pointing", "peak_db", "noise_floor_db")

_MOST_VARIABLES = 200
# With more variables than this, they are taken to start well, and to have no limits of their own.
_MOST_EXPLORED = 12
_FACTORS = (1 / 16, 1 / 4, 1 / 2, 0.7, 1.4, 2, 4, 16)


@dataclass(frozen=True)
class _Curve:
    leaves: Leaves

    def __call__(self, values: Mapping[str, Array], angles: Array, arrays: list[Any]) -> Array:
        return jnp.asarray(self.leaves.build(arrays, values)(angle_from(values["pointing"], angles[0])))


def fit_custom(
    request: Request, leaves: Leaves, arrays: list[Any], free: Collection[str], bounds: Mapping[str, Any]
) -> FitResult:
    """Fit the leaves named in ``free``, or else all that are not fixed, from their present values."""
    lobe, fixed, values = request.lobe, request.fixed, leaves.values(arrays)
    values |= {name: fixed[name] for name in values.keys() & fixed.keys()}
    model = leaves.build(arrays, values)
    _check_call(model)
    names = leaves.expand(free, "free") if free else list(values)
    if isinstance(model, Model) and not free and hasattr(model, "beamwidth"):
        names = [
            name for name in names if name != "scan"
        ]  # The pattern keeps its beam, and pointing moves it.
    names = [name for name in names if name not in fixed and name not in FRAME]
    points = request.points(reach=180)
    if len(names) > min(_MOST_VARIABLES, points.gain_db.size - 4):
        raise ValueError(
            f"the model has {len(names)} numbers to fit to {points.gain_db.size} points, and the limit is "
            f"{_MOST_VARIABLES} or the number of points: name those to fit with free=(…)"
        )
    limits = _checked_bounds(leaves, bounds, values)
    frame, start = request.frame()
    variables = {
        name: Variable(*limits.get(name, (-math.inf, math.inf)), _step(values[name])) for name in names
    }
    arrays = leaves.arrays(model, request.dtype)
    problem = Problem(_Curve(leaves), variables | frame, lobe.peak_db, request.dtype, arrays)
    start |= {name: min(max(values[name], v.low), v.high) for name, v in variables.items()}

    problem, start = _aligned(request, problem, start)
    if len(names) <= _MOST_EXPLORED:
        found = {name: _within_own_limits(problem, start, name) for name in names if name not in limits}
        problem = replace(problem, variables=problem.variables | found)
    problem, start = _without_duplicates(problem, start, points.coordinates, names)
    explored = names if len(names) <= _MOST_EXPLORED else []
    trials = [start | {name: start[name] * f} for name in explored for f in _FACTORS]
    # A leaf that the data cannot see keeps the caller's value.
    level, *levels = (problem.evaluate(trial, points.coordinates)[0] for trial in (start, *trials))
    starts = [
        start,
        *(
            trial
            for trial, other in zip(trials, levels, strict=True)
            if not np.allclose(other, level, 0, 1e-3)
        ),
    ]
    outcome = search(problem, points, starts, request.optimizer, tries=8)

    def derive(fitted: Values) -> Derived:
        measured = measure_cut(outcome.problem.without_floor(fitted), lobe.pointing, lobe.beamwidth)
        held = {name: (value, np.zeros(len(fitted))) for name, value in values.items() if name not in fitted}
        return {name: measured[name] for name in ("beamwidth", "sll") if name not in values} | held

    def build(params: Values) -> Any:
        return leaves.build(leaves.arrays(model, np.dtype(float)), params)

    shown = names if len(values) > _MOST_VARIABLES else values
    order = dict.fromkeys(["beamwidth", "pointing", "peak_db", *shown, "sll", "noise_floor_db"])
    return conclude(request, outcome, build, derive, order=order, least_errors={})


def _check_call(model: Any) -> None:
    try:
        level = jax.eval_shape(lambda angles: jnp.asarray(model(angles)), np.zeros(7))
    except TypeError as error:
        raise ValueError(
            "the model must take one array of angles and be written in jax.numpy, but calling it gave "
            f"{type(error).__name__}: {str(error).splitlines()[0]}"
        ) from error
    if level.shape != (7,) or not jnp.issubdtype(level.dtype, jnp.floating):
        raise ValueError(
            f"the model must give one real level in dB for each angle, but for 7 it gave {level}"
        )


def _step(value: float) -> float:
    return max(abs(value) / 2, 0.1) if value else 1.0


def _checked_bounds(
    leaves: Leaves, bounds: Mapping[str, Any], values: Values
) -> dict[str, tuple[float, float]]:
    limits: dict[str, tuple[float, float]] = {}
    for key, pair in bounds.items():
        try:
            low, high = (
                float(d if end is None else end) for end, d in zip(pair, (-math.inf, math.inf), strict=True)
            )
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise ValueError(f"the bounds of {key} are {pair!r}: give (low, high), with None for no limit")
        limits |= dict.fromkeys(leaves.expand([key], "bound"), (low, high))
    check_names(limits, values, "bound")
    return limits


def _aligned(request: Request, problem: Problem, start: Values) -> tuple[Problem, Values]:
    """Start pointing and peak_db so that the model's own peak, wherever it is, lands on the data's."""
    lobe = request.lobe
    angles = np.union1d(np.linspace(-180, 180, 3601), np.linspace(-4, 4, 201) * min(lobe.beamwidth, 45))
    angles = angles[np.argsort(np.abs(angles), kind="stable")]
    levels, _ = problem.without_floor(start | {"pointing": 0})(angles)
    if not np.isfinite(levels).all():
        raise ValueError("the model gives NaN or infinity as it stands: it must be finite at every angle")
    top = np.argmax(levels > levels.max() - 1e-6)
    shifts = {"pointing": -angles[top], "peak_db": lobe.peak_db - levels[top]}
    variables, start = dict(problem.variables), dict(start)
    for name in shifts.keys() - request.fixed.keys():
        variables[name] = variables[name]._replace(
            low=variables[name].low + shifts[name], high=variables[name].high + shifts[name]
        )
        start[name] += shifts[name]
    start |= {name: v.low for name, v in variables.items() if v.low == v.high}
    return replace(problem, variables=variables), start


def _within_own_limits(problem: Problem, start: Values, name: str) -> Variable:
    """The variable, bounded where the model turns to NaN, as jaxpattern's do outside their ranges."""
    variable, probe = problem.variables[name], start["pointing"] + np.array([0.0, 0.3, 2.0, 20.0])

    def is_valid(value: float) -> bool:
        return bool(np.isfinite(problem.evaluate(start | {name: value}, probe)[0]).all())

    ends = []
    for side in (-1, 1):
        trials = (start[name] + side * variable.step * 2.0**power for power in range(-3, 8))
        good, bad = start[name], next((value for value in trials if not is_valid(value)), None)
        for _ in range(0 if bad is None else 22):
            middle = (good + bad) / 2  # type: ignore[operator]
            good, bad = (middle, bad) if is_valid(middle) else (good, middle)
        ends.append(side * math.inf if bad is None else good)
    is_point = ends[1] - ends[0] < 1e-5 * variable.step
    return variable.held_at(start[name]) if is_point else variable._replace(low=ends[0], high=ends[1])


def _without_duplicates(
    problem: Problem, start: Values, angles: np.ndarray, names: list[str]
) -> tuple[Problem, Values]:
    """Where the model has its own pointing, peak level or noise floor, that one does the work."""
    rows = list(problem.variables)
    evaluate = partial(problem.evaluate, coordinates=angles[:, :: 1 + angles.size // 256])

    def ratio(leaf: str, outer: str, jacobian: np.ndarray) -> float:
        ours, theirs = jacobian[rows.index(outer)], jacobian[rows.index(leaf)]
        is_parallel = abs(ours @ theirs) > (1 - 1e-6) * np.linalg.norm(ours) * np.linalg.norm(theirs) > 0
        return float(ours @ theirs / (theirs @ theirs)) if is_parallel else 0.0

    jacobian = evaluate(start)[1]
    for outer in (name for name in FRAME if name in problem.free):
        leaf = next((name for name in names if name in problem.free and ratio(name, outer, jacobian)), None)
        if leaf is None:
            continue
        if outer == "noise_floor_db":
            start = start | {outer: problem.reference_db + NO_FLOOR_DB}
        while outer != "noise_floor_db" and start[outer]:
            # Small steps, since a level may be a linear amplitude in the model.
            move = start[outer] if outer == "pointing" else float(np.clip(start[outer], -1, 1))
            start = start | {
                leaf: start[leaf] + move * ratio(leaf, outer, evaluate(start)[1]),
                outer: start[outer] - move,
            }
        own = problem.variables[leaf]._replace(step=_step(start[leaf]))
        problem = replace(problem, variables=problem.variables | {leaf: own}).holding({outer: start[outer]})
    return problem, start
