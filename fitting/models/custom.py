"""A model of the caller's own: any callable pytree from degrees to dB."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.models.declaration import Attempt, Values, constant
from fitting.models.leaves import Leaves
from fitting.models.parameters import BEAM, NOISE_FLOOR, SLL, ModelInfo, Parameter, check_names, check_value
from fitting.models.read_from_curve import Derived, ReadFromCurve, evaluator, measure_cut
from fitting.models.request import Request
from fitting.models.traced import Traced
from fitting.solver.constants import NO_FLOOR
from fitting.solver.problem import NOISE, PEAK, Points, Problem, Variable
from jaxpattern.measure.rows import HALF_POWER_DB
from jaxpattern.patterns.model import Model as Pattern
from jaxpattern.special.numerics import angle_from

_FRAME = ("pointing", PEAK, *NOISE_FLOOR)
_LEAF = Parameter("", "value of one of the model's leaves")
_MOST_VARIABLES = 200
# With more variables than this, they are taken to start well, and to have no limits of their own.
_MOST_EXPLORED = 12
_FACTORS = (1 / 16, 1 / 4, 1 / 2, 0.7, 1.4, 2, 4, 16)


@dataclass(frozen=True)
class _Curve:
    leaves: Leaves

    def __call__(self, values: Mapping[str, Array], angles: Array, arrays: list[Any]) -> Array:
        return jnp.asarray(self.leaves.build(arrays, values)(angle_from(values["pointing"], angles[0])))


class Custom(ReadFromCurve):
    """Fits the leaves named in `free`, or else all that are not fixed, from their present values."""

    infos = {"custom": ModelInfo("Your own model", "", BEAM | SLL | NOISE_FLOOR)}  # noqa: RUF012
    fixable = _FRAME
    options = ("bounds",)
    ranked = ("beamwidth", "sll")
    axis = None

    def __init__(self, name: str, request: Request) -> None:
        frame = {key: value for key, value in request.fixed.items() if key in _FRAME}
        super().__init__(name, replace(request, fixed=frame, free=()))
        self.leaves = leaves = Leaves.of(request.model)
        for key in request.fixed.keys() - frame.keys():
            self.fixed |= {
                leaf: check_value(leaf, request.fixed[key], _LEAF) for leaf in leaves.expand([key], "fix")
            }
        arrays = leaves.arrays(request.model, np.dtype(float))
        self.values = {leaf: self.fixed.get(leaf, value) for leaf, value in leaves.values(arrays).items()}
        self.model = leaves.build(arrays, self.values)
        with jax.enable_x64():
            _check_call(self.model)
        free = [key for key in request.free if key not in _FRAME]
        varied = leaves.expand(free, "free") if free else list(self.values)
        # One of jaxpattern's patterns keeps its beam, and pointing moves it.
        kept = (
            ("scan",)
            if isinstance(self.model, Pattern) and not free and hasattr(self.model, "beamwidth")
            else ()
        )
        self.varied = [leaf for leaf in varied if leaf not in (*self.fixed, *_FRAME, *kept)]
        self.bounds = _checked_bounds(leaves, request.options.get("bounds", {}), self.values)
        shown = dict.fromkeys(self.varied if len(self.values) > _MOST_VARIABLES else self.values, _LEAF)
        self.parameters = (
            BEAM | shown | SLL | NOISE_FLOOR | dict.fromkeys(self.fixed.keys() & self.values.keys(), _LEAF)
        )

    def points(self, cuts: Any) -> Points:
        return cuts.points(reach=181)

    def problem(self, cuts: Any) -> Problem:
        names, angles = self.varied, cuts.rows.angles[0, :: 1 + cuts.rows.angles.size // 256]
        if len(names) > min(_MOST_VARIABLES, cuts.rows.sizes[0] - 4):
            raise ValueError(
                f"the model has {len(names)} numbers to fit to {cuts.rows.sizes[0]} points, and the limit is "
                f"{_MOST_VARIABLES} or the number of points: name those to fit with free=(…)"
            )
        variables = {
            name: Variable(*self.bounds.get(name, (-math.inf, math.inf)), _step(self.values[name]))
            for name in names
        }
        problem = self.framed(
            Traced(_Curve(self.leaves)),
            cuts,
            variables | {"pointing": self.pointing(cuts.beam)},
            {"pointing": cuts.beam.centre},
            make_constants=constant(self.leaves.arrays(self.model, self.request.dtype)),
            **self.wide_search | {"tries": 8, "few": 252 if len(names) < 50 else 1020},
        )
        start = {name: np.asarray(value).item() for name, value in problem.starts.items()}
        start |= {name: min(max(self.values[name], v.low), v.high) for name, v in variables.items()}
        problem, start = _aligned(problem, start, cuts.beam, self.fixed)
        explored = names if len(names) <= _MOST_EXPLORED else []
        found = {
            name: _within_own_limits(problem, start, name) for name in explored if name not in self.bounds
        }
        problem, start = _without_duplicates(
            replace(problem, variables=problem.variables | found), start, angles, names
        )
        trials = [start | {name: start[name] * factor} for name in explored for factor in _FACTORS]
        # A leaf that the data cannot see keeps the caller's value.
        level, *levels = (evaluator(problem, trial, True)(angles)[0] for trial in (start, *trials))
        starts = [
            start,
            *(t for t, other in zip(trials, levels, strict=True) if not np.allclose(other, level, 0, 1e-3)),
        ]
        return replace(problem, starts={name: np.array([row[name] for row in starts]) for name in start})

    def derive(self, problem: Problem, values: Values, cuts: Any) -> Derived:
        measured = measure_cut(evaluator(problem, values), cuts.beam.centre.item(), cuts.beam.width.item())
        zeros = np.zeros(len(problem.variables))
        held = {
            name: (self.values[name], zeros)
            for name in self.parameters.keys() & self.values.keys() - values.keys()
        }
        return {name: measured[name] for name in ("beamwidth", "sll") if name not in self.values} | held

    def pattern(self, name: str, params: Values) -> Any:
        return self.leaves.build(self.leaves.arrays(self.model, np.dtype(float)), params)

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        return stderr if cuts.has_sidelobes[0] else stderr | {"sll": np.array([math.inf])}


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


def _aligned(problem: Problem, start: Values, beam: Any, fixed: Values) -> tuple[Problem, Values]:
    """Start pointing and peak_db so that the model's own beam, wherever it is, lands on the data's."""
    angles = np.union1d(np.linspace(-180, 180, 3601), np.linspace(-4, 4, 201) * min(beam.width.item(), 45))
    angles = angles[np.argsort(np.abs(angles), kind="stable")]
    levels, _ = evaluator(problem, start | {"pointing": 0})(angles)
    if not np.isfinite(levels).all():
        raise ValueError("the model gives NaN or infinity as it stands: it must be finite at every angle")
    top = np.argmax(levels > levels.max() - 1e-6)
    # Noise moves the peak of a flat top, so the middles of the half-power widths are matched.
    below = angles[levels < levels[top] - HALF_POWER_DB]
    edges = below[below < angles[top]].max(initial=-180), below[below > angles[top]].min(initial=180)
    shifts = {"pointing": -np.mean(edges), PEAK: beam.peak_db.item() - levels[top]}
    variables, start = dict(problem.variables), dict(start)
    for name in shifts.keys() - fixed.keys():
        low, high, *rest = variables[name]
        variables[name] = Variable(low + shifts[name], high + shifts[name], *rest)
        start[name] += shifts[name]
    start |= {name: np.asarray(v.low).item() for name, v in variables.items() if not _is_free(v)}
    return replace(problem, variables=variables), start


def _is_free(variable: Variable) -> bool:
    return bool(np.all(variable.low < variable.high))


def _within_own_limits(problem: Problem, start: Values, name: str) -> Variable:
    """The variable, bounded where the model turns to NaN, as jaxpattern's do outside their ranges."""
    variable, probe = problem.variables[name], start["pointing"] + np.array([0.0, 0.3, 2.0, 20.0])

    def is_valid(value: float) -> bool:
        return bool(np.isfinite(evaluator(problem, start | {name: value})(probe)[0]).all())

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

    def evaluate(values: Values) -> tuple[np.ndarray, np.ndarray]:
        return evaluator(problem, values, True)(angles)

    def ratio(leaf: str, outer: str, jacobian: np.ndarray) -> float:
        ours, theirs = jacobian[rows.index(outer)], jacobian[rows.index(leaf)]
        is_parallel = abs(ours @ theirs) > (1 - 1e-6) * np.linalg.norm(ours) * np.linalg.norm(theirs) > 0
        return float(ours @ theirs / (theirs @ theirs)) if is_parallel else 0.0

    jacobian = evaluate(start)[1]
    for outer in [name for name in ("pointing", PEAK, NOISE) if _is_free(problem.variables[name])]:
        leaf = next(
            (name for name in names if _is_free(problem.variables[name]) and ratio(name, outer, jacobian)),
            None,
        )
        if leaf is None:
            continue
        if outer == NOISE:
            start = start | {outer: NO_FLOOR}
        while outer != NOISE and start[outer]:
            # Small steps, since a level may be a linear amplitude in the model.
            move = start[outer] if outer == "pointing" else float(np.clip(start[outer], -1, 1))
            start = start | {
                leaf: start[leaf] + move * ratio(leaf, outer, evaluate(start)[1]),
                outer: start[outer] - move,
            }
        own = problem.variables[leaf]._replace(step=_step(start[leaf]))
        problem = replace(problem, variables=problem.variables | {leaf: own}).holding({outer: start[outer]})
    return problem, start
