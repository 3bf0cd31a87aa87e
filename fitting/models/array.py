"""A linear array: its length, spacing, scan, taper and element."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.models.declaration import Attempt, Values
from fitting.models.parameters import BEAM, NOISE_FLOOR, SLL, TAPER, ModelInfo, Parameter
from fitting.models.read_from_curve import Derived, ReadFromCurve, evaluator, measure_cut
from fitting.models.traced import Traced
from fitting.solver.covariance import covariance
from fitting.solver.problem import PEAK, Points, Problem, Variable
from fitting.solver.search import Runner, search
from jaxpattern.io.cut import wrap
from jaxpattern.patterns.checks import PatternWarning
from jaxpattern.patterns.element import BACK_FLOOR, cosine_element
from jaxpattern.patterns.families import MAX_EXPONENT
from jaxpattern.patterns.linear_array import linear_array
from jaxpattern.patterns.weights import cosine_weights
from jaxpattern.special.numerics import field_db

_SHAPE = {
    "count": Parameter("", "number of elements", 2, 10_000, is_whole=True),
    "spacing": Parameter("λ", "distance between elements", 0.01, 20),
    "scan": Parameter("°", "angle of the beam from the array's normal", -90, 90),
    **TAPER,
    "element_exponent": Parameter("", "q of an element whose power is cos^q", 0, 15),
}
# What is assumed where the data cannot tell, and the error beyond which they cannot.
_ASSUMED, _LARGEST_ERRORS = {"spacing": 0.5, "element_exponent": 0}, {"spacing": 0.1, "element_exponent": 2}

# cosⁿ(πx) is the sum of a row's weights times exp(iπx·shift), so each term is a shifted uniform array.
_SHIFTS = np.arange(-MAX_EXPONENT, MAX_EXPONENT + 1)
_HARMONICS = np.array(
    [
        [
            math.comb(n, (n + shift) // 2) / 2**n if abs(shift) <= n and (n + shift) % 2 == 0 else 0
            for shift in _SHIFTS
        ]
        for n in range(MAX_EXPONENT + 1)
    ]
)


def _curve(values: Mapping[str, Array], angles: Array, _: Any) -> Array:
    """The array in closed form, which holds between whole counts too, so that the count has a slope."""
    count, pedestal, dtype = values["count"], values["pedestal"], angles.dtype
    angle = jnp.radians(angles[0] - values["pointing"])
    turns = jnp.append(values["spacing"] * (jnp.sin(angle) - jnp.sin(jnp.radians(values["scan"]))), 0)
    shifted = (turns - jnp.round(turns))[:, None] + _SHIFTS.astype(dtype) / (2 * count)
    # Short arrays shift a term past the next period, where the sign is that of (−1)^(count − 1).
    periods = jnp.round(shifted)
    uniform = (
        jnp.cos(math.pi * periods * (count - 1))
        * jnp.sinc(count * (shifted - periods))
        / jnp.sinc(shifted - periods)
    )
    harmonics = jnp.asarray(_HARMONICS, dtype)[jnp.round(values["n"]).astype(jnp.int32)]
    field = uniform @ (pedestal * (_SHIFTS == 0).astype(dtype) + (1 - pedestal) * harmonics)
    element = values["element_exponent"] * field_db(jnp.cos(angle)) / 2
    return jnp.where(jnp.cos(angle) < 0, BACK_FLOOR, field_db(field[:-1] / field[-1]) + element)


class LinearArray(ReadFromCurve):
    """The array's normal is at 0°, unless pointing is fixed elsewhere, or freed, or follows a fixed scan."""

    infos = {  # noqa: RUF012
        "linear_array": ModelInfo(
            "Linear array",
            "cos^q θ·|Σ wₘ·exp(2πi·m·d·(sin θ − sin ω))|², with weights wₘ = C + (1 − C)·cosⁿ",
            BEAM | _SHAPE | SLL | NOISE_FLOOR,
        )
    }
    fixable = (*_SHAPE, "pointing", "peak_db", *NOISE_FLOOR)
    freeable = ("pointing",)
    ranked = ("beamwidth", "count", "n", "pedestal", "sll")
    axis = None

    def points(self, cuts: Any) -> Points:
        return cuts.points(self._normal(cuts))

    def problem(self, cuts: Any) -> Problem:
        fixed, normal, width, peak = (
            self.fixed,
            self._normal(cuts),
            cuts.beam.width.item(),
            cuts.beam.peak_db.item(),
        )
        beam = wrap(cuts.beam.centre - normal).item()
        if abs(beam) >= 89:
            raise ValueError(
                f"the beam is at {cuts.beam.centre.item():.4g}°, behind an array whose normal is at "
                f"{normal:g}°: give the normal's angle as "
                'fixed={"pointing": …}, or fixed={"scan": 0} if the beam is on it'
            )
        is_turned = bool(self.request.free) or ("scan" in fixed and "pointing" not in fixed)
        variables = {
            "count": Variable(2, 10_000, 0.2, "log"),
            "spacing": Variable(0.1, 20, 0.2, "log"),
            "scan": Variable(-90, 90, width / 4),
            "pedestal": Variable(0, 1, 0.3),
            "element_exponent": Variable(0, 15, 1),
            "pointing": Variable(normal - 90 * is_turned, normal + 90 * is_turned, width / 4),
            PEAK: Variable(peak - 20, peak + 60, 3),
        }
        held = {"pedestal": 1.0} if fixed.get("n") == 0 else {"n": 0.0} if fixed.get("pedestal") == 1 else {}
        held |= ({"scan": beam} if cuts.beam.one_sided[0] else {}) | fixed
        labels = {"n": np.atleast_1d(held.get("n", [1, 2, 3, 4]))} | {
            f"least {name}": 0 for name in ("count", *_ASSUMED)
        }
        problem = self.framed(Traced(_curve), cuts, variables, {}, labels=labels, **self.wide_search)
        return _started(
            problem.holding({name: held[name] for name in held.keys() & variables.keys()}), cuts, normal
        )

    def attempt(self, cuts: Any, runner: Runner) -> Attempt:
        """Search with a real count, then assume what the data cannot tell, and last try whole counts."""
        first = found = super().attempt(cuts, runner)
        errors = _deviations(first)
        assumed = {
            name: value
            for name, value in _ASSUMED.items()
            if errors[name] > _LARGEST_ERRORS[name] and not (name == "spacing" and "count" in self.fixed)
        }
        if assumed:
            problem = _started(first.problem.holding(assumed), cuts, self._normal(cuts))
            found = first._replace(
                problem=problem, solved=search(problem, first.points, first.anchors, runner)
            )
            errors = _deviations(found)
        best = found.problem.values(found.solved.numbers[0, found.solved.best[0]])
        # Once the count is in doubt by whole elements, rounding it must not sharpen the spacing.
        least = {
            name: errors[name] * best[name]
            for name in ("count", "spacing")
            if errors["count"] * best["count"] > 0.5
        }
        least |= dict.fromkeys([*assumed, *["count"] * ("spacing" in assumed)], math.inf)
        problem = _with_whole_counts(found, first.problem.variables["spacing"])
        problem = replace(
            problem, labels=problem.labels | {f"least {name}": error for name, error in least.items()}
        )
        return first._replace(problem=problem, solved=search(problem, first.points, first.anchors, runner))

    def derive(self, problem: Problem, values: Values, cuts: Any) -> Derived:
        measured = measure_cut(
            evaluator(problem, values), values["pointing"] + values["scan"], cuts.beam.width.item()
        )
        whole = round(values["count"]), np.zeros(len(problem.variables))
        return {name: measured[name] for name in ("beamwidth", "sll")} | {"count": whole}

    def pattern(self, name: str, params: Values) -> Any:
        with warnings.catch_warnings(action="ignore", category=PatternWarning):
            return _array(params)

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        least = {name: attempt.problem.labels[f"least {name}"] for name in ("count", *_ASSUMED)}
        least |= {} if cuts.has_sidelobes[0] else dict.fromkeys(("n", "pedestal", "sll"), math.inf)
        return stderr | {name: np.maximum(stderr[name], error) for name, error in least.items()}

    def notes(self, params: Values, cuts: Any, attempt: Attempt) -> Iterator[tuple[str, str]]:
        if assumed := [
            f"{n} as about {v:g}"
            for n, v in _ASSUMED.items()
            if math.isinf(attempt.problem.labels[f"least {n}"])
        ]:
            yield (
                "assumed",
                (
                    f"The fit takes {' and '.join(assumed)}, which the data cannot confirm: "
                    "the pattern is a guess at angles far from those measured."
                ),
            )
        with warnings.catch_warnings(record=True, action="always", category=PatternWarning) as caught:
            _array(params)
        yield from (("grating-lobe", f"In the fitted array, {warning.message}.") for warning in caught)

    def _normal(self, cuts: Any) -> float:
        behind_beam = wrap(cuts.beam.centre - self.fixed["scan"]).item() if "scan" in self.fixed else 0.0
        return self.fixed.get("pointing", behind_beam)


def _array(params: Values) -> Any:
    count, q = round(params["count"]), params["element_exponent"]
    weights = np.asarray(cosine_weights(count, params["n"], params["pedestal"]))
    element = cosine_element(q) if q else None
    return linear_array(count, params["spacing"], scan=params["scan"], weights=weights, element=element)


def _deviations(attempt: Attempt) -> dict[str, float]:
    """The errors of the best lane's numbers, which for the count and the spacing are shares of them."""
    matrix, _ = covariance(attempt.problem, attempt.solved, attempt.solved.best)
    return dict(zip(attempt.problem.variables, np.sqrt(np.diag(matrix[0])).tolist(), strict=True))


def _started(problem: Problem, cuts: Any, normal: float) -> Problem:
    """With start values. The beamwidth gives the length for each taper, and any grating lobe the spacing."""
    held = {name: v.low for name, v in problem.variables.items() if np.all(v.low == v.high)}
    beam, angles = wrap(cuts.beam.centre - normal).item(), wrap(cuts.rows.angles[0] - normal)
    width = np.ptp(np.sin(np.radians(np.clip(beam + np.array([-0.5, 0.5]) * cuts.beam.width, -90, 90))))
    gaps = np.abs(np.sin(np.radians(angles)) - math.sin(math.radians(beam)))
    is_far, spacings = (gaps > 2 * width) & (np.abs(angles) <= 90), [0.35, 0.5, 0.6, 0.7, 0.85]
    if is_far.any():
        # The strongest far lobe may be a grating lobe of any order.
        spacings += (np.arange(1, 4) / gaps[is_far][np.argmax(cuts.rows.gain_db[0, is_far])]).tolist()
    options = {"pedestal": (0.05, 0.3, 0.6, 0.95), "spacing": spacings, "element_exponent": (0, 2)}
    grid = itertools.product(*((held[name],) if name in held else row for name, row in options.items()))
    pedestal, spacing, q = np.array(list(grid)).T
    places = np.linspace(0.01, 0.99, 50)
    lit = (
        pedestal[:, None]
        + (1 - pedestal[:, None]) * np.cos(np.pi / 2 * places) ** problem.labels["n"][:, None, None]
    )
    length = 0.886 / width / np.sqrt(3 * (lit @ places**2) / lit.sum(axis=-1))
    count = held.get("count", length / spacing)
    starts = {
        "count": count,
        "spacing": held.get("spacing", length / count),
        "scan": beam,
        "pedestal": pedestal,
    }
    starts |= {"element_exponent": q, "pointing": normal}
    starts[PEAK] = cuts.beam.peak_db - 10 * q * math.log10(math.cos(math.radians(beam)))
    return replace(problem, starts=problem.starts | starts)


def _with_whole_counts(attempt: Attempt, spacing: Variable) -> Problem:
    """A candidate for each whole count, of the same length, with the beam on the lobe nearest the normal."""
    problem, solved = attempt.problem, attempt.solved
    variables, starts = problem.variables, []
    for lane in np.flatnonzero(np.isfinite(solved.scores[0])).tolist() or [0]:
        values = problem.values(solved.numbers[0, lane]) | {"n": problem.labels["n"][lane]}
        if variables["scan"].low < variables["scan"].high:
            turns = values["spacing"] * math.sin(math.radians(values["scan"]))
            values["scan"] = math.degrees(math.asin((turns - round(turns)) / values["spacing"]))
        neighbours = (-1, 0, 1) if lane == solved.best[0] and variables["spacing"] == spacing else (0,)
        for count in np.unique(np.clip(np.round(values["count"]) + neighbours, *variables["count"][:2])):
            starts.append(values | {"count": count, "spacing": values["spacing"] * values["count"] / count})
    columns = {name: np.array([start[name] for start in starts]) for name in starts[0]}
    return replace(
        problem,
        variables=variables | {"count": variables["count"].held_at(columns["count"]), "spacing": spacing},
        starts={name: columns[name][:, None] for name in variables},
        labels=problem.labels | {"n": columns["n"]},
    )
