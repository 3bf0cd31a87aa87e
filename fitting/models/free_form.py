"""A free complex illumination under a smoothness penalty, judged on points left out.

It has more unknowns than most cuts have lobes, so it brings a search of its own, in dB.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fitting.models.declaration import Attempt, Values
from fitting.models.illumination_search import FOLDS, IlluminationSearch
from fitting.models.line_source import FLOOR, SIZE, illumination, in_blocks
from fitting.models.parameters import BEAM, NOISE_FLOOR, SLL, WAVELENGTHS, ModelInfo, Parameter, check_value
from fitting.models.read_from_curve import Derived, Evaluate, ReadFromCurve, evaluator, measure_cut
from fitting.models.request import Request
from fitting.solver.constants import NO_FLOOR
from fitting.solver.driver import Descent
from fitting.solver.likelihood import Curves, Likelihood, Targets
from fitting.solver.problem import NOISE, PEAK, REFERENCE, Problem, Variable
from fitting.solver.search import Runner, Solved, assess_at
from jaxpattern.measure.rows import NEPERS_PER_DB, decibels, power_of
from jaxpattern.patterns.free_form import DEFAULT_FLOOR, free_form

_SMOOTHNESS = Parameter("", "weight of the penalty on the illumination's curvature", 1e-12, 1e12)
_NO_FLOOR_DB = float(decibels(NO_FLOOR))
_SMOOTHNESSES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_STIFFNESS = 10
_MOST_ROUNDS = 15
# The squared distance to a minimum, in standard errors, that is near enough in over a hundred directions.
_REMAINING = 10
_MIRROR = (
    "Power data fix the illumination's phase only up to a mirror image: reversed end for end, with its phase "
    "negated, it gives the same pattern, and other illuminations may too. "
    "Trust the pattern, not the illumination or its size."
)


@dataclass(frozen=True)
class _Curve:
    """The variables are the solver's numbers of the line source. Behind it the label `back` holds."""

    has_sidelobes = True

    def power(self, values: Mapping[str, Any], angles: Any, constants: Any) -> Any:
        return self.with_slopes(values, angles, constants, ())[0]

    def with_slopes(
        self, values: Mapping[str, Any], angles: Any, constants: Any, names: Sequence[str]
    ) -> tuple[Any, list[Any]]:
        turns = np.radians(np.ravel(angles) - values["origin"].item())
        levels, slopes = in_blocks(_numbers(values), np.sin(turns), values["is_even"].item())
        power = power_of(levels) * (np.cos(turns) >= 0)
        rows = (2 * NEPERS_PER_DB * power * slopes)[: len(names), None, None]
        return (power + values["back"].item() * (np.cos(turns) < 0))[None, None], list(rows)


class FreeForm(ReadFromCurve):
    """An optax optimiser explores many starts, and Levenberg-Marquardt polishes the best."""

    infos = {  # noqa: RUF012
        "free_form": ModelInfo(
            "Free-form illumination",
            "|∫ f(t)·exp(i·u·t) dt|² over |t| < 1, for a complex f that runs straight between its nodes",
            BEAM
            | WAVELENGTHS
            | {
                "nodes": Parameter("", "points at which the illumination is free"),
                "smoothness": _SMOOTHNESS,
                "held_out_rms_db": Parameter("dB", "rms error on points left out of the fit"),
            }
            | SLL
            | NOISE_FLOOR,
        )
    }
    fixable = (*BEAM, *NOISE_FLOOR)
    options = ("aperture_wavelengths", "smoothness")
    has_linear_band = True

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        if request.bootstrap:
            raise ValueError(
                "the free-form fit has no bootstrap: read held_out_rms_db and the standard errors"
            )
        given = request.options.get("smoothness")
        self.smoothness = given if given is None else check_value("smoothness", given, _SMOOTHNESS)

    def problem(self, cuts: Any) -> Problem:
        """Only the level and the floor: the illumination's variables are added once their number is known."""
        peak = cuts.beam.peak_db.item()
        return self.framed(_Curve(), cuts, {}, {}).holding({PEAK: peak})

    def attempt(self, cuts: Any, runner: Runner) -> Attempt:
        frame, beam = self.problem(cuts), cuts.beam
        floors_db = decibels(np.ravel(frame.variables[NOISE][:2]))
        search = IlluminationSearch(
            self.request, cuts, self.wavelengths, floors_db, decibels(frame.starts[NOISE]).item()
        )
        ends = search.explore(self.smoothness)
        if ends is None:
            raise ValueError(
                "the optimiser diverged from every start: lower its learning rate, or leave it out"
            )
        rows = _cross_validate(search, ends, _SMOOTHNESSES if self.smoothness is None else (self.smoothness,))
        aims = {name: self.fixed[name] for name in BEAM if name in self.fixed}
        aims |= {PEAK: aims[PEAK] - beam.peak_db.item()} if PEAK in aims else {}
        # So free a curve knows the main lobe no better than the samples do, and far lobes must not bend it.
        is_anchored = not aims and not cuts.is_clipped[0]
        end, is_met = _settle(search, rows[0], aims, beam.width.item(), is_anchored)

        bounds = np.clip(
            search.bounds.astype(float), -5 + np.minimum(end.numbers, 0), 5 + np.maximum(end.numbers, 0)
        )
        variables = {f"number {i}": Variable(low, high, 1) for i, (low, high) in enumerate(bounds.T[:FLOOR])}
        behind = (np.abs(cuts.rows.angles - search.origin) > 90) & (cuts.rows.weights > 0)
        # The data's mean power behind the antenna, noise included, so that a study does not understate it.
        back = (
            min(power_of(cuts.rows.gain_db[behind] - beam.peak_db).mean(), 1)
            if behind.any()
            else power_of(DEFAULT_FLOOR)
        )
        labels = {
            "origin": search.origin,
            "is_even": search.is_even,
            "back": back,
            "nodes": search.nodes,
            "reach": search.reach,
        }
        labels |= {name: rows[0][name] for name in ("smoothness", "held_out_rms_db")} | {
            "seen_rms_db": rows[0]["rms_db"]
        }
        problem = Problem(
            _Curve(),
            variables | frame.variables,
            dict.fromkeys([*variables, *frame.variables], 0),
            frame.labels | labels,
        )
        numbers = np.r_[end.numbers[:FLOOR], beam.peak_db, power_of(end.numbers[FLOOR])][None, None]
        # The engine's last two numbers are the level, which is held, and the floor as a power.
        chain = np.insert(
            np.diag(np.r_[np.ones(end.numbers.size - 1), 1 / (2 * NEPERS_PER_DB * numbers[0, 0, -1])]),
            FLOOR,
            0,
            axis=0,
        )
        points = cuts.points(reach=search.reach)
        anchors = cuts.anchors(points, False)
        likelihood = Likelihood(
            Curves(problem.kernel, problem.lane_labels((1, 1)), ()), Targets.of(points, anchors)
        )
        fit = assess_at(
            likelihood,
            points,
            numbers,
            likelihood.evaluate(numbers, likelihood.blank(numbers)).memory.scatter,
        )
        fit = fit._replace(inflation=fit.correlation)
        remaining = np.array([0.0 if is_met and end.remaining < _REMAINING else np.inf])
        solved = Solved(
            numbers,
            (chain @ end.at.curvature @ chain.T)[None, None],
            np.zeros((1, 1)),
            np.zeros(1, int),
            remaining,
            fit,
        )
        ranking = [
            {"model": self.name} | {key: value for key, value in row.items() if key != "numbers"}
            for row in rows
        ]
        return Attempt(
            problem, points, anchors, solved, [ranking[0] | {"rms_db": fit.rms_db.item()}, *ranking[1:]]
        )

    def derive(self, problem: Problem, values: Values, cuts: Any) -> Derived:
        measured = _measure(
            evaluator(problem, values), values["origin"], cuts.beam.width.item(), values["is_even"]
        )
        size, unit = math.exp(_numbers(values)[SIZE]), np.eye(len(problem.variables))[-3]
        return measured | {"aperture_wavelengths": (self.wavelengths or size, size * unit)}

    def pattern(self, name: str, params: Values) -> Any:
        numbers = _numbers(params)
        lit = illumination(numbers)
        lit = lit + lit[::-1] if params["is_even"] else lit
        lit = lit * np.exp(-1j * np.angle(lit.sum())) / np.abs(lit).max()
        floor = min(float(decibels(params["back"])) + params[REFERENCE] - params[PEAK], 0)
        return free_form(math.exp(numbers[SIZE]), np.abs(lit), -np.degrees(np.angle(lit)), floor=floor)

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        # The curve follows some of the noise on its top, which moves its peak off the measured one.
        beam, origin = cuts.beam, attempt.problem.labels["origin"]
        pointing = np.hypot(beam.peak_angle_error, origin - beam.peak_angle) * ~beam.one_sided
        least = cuts.least_errors | {"pointing": pointing}
        measured = {name: np.maximum(stderr[name], error) for name, error in least.items()}
        return stderr | measured | ({} if cuts.has_sidelobes[0] else {"sll": np.array([math.inf])})

    def notes(self, params: Values, cuts: Any, attempt: Attempt) -> Iterator[tuple[str, str]]:
        yield "ambiguous-phase", _MIRROR
        labels = attempt.problem.labels
        if params["held_out_rms_db"] > 1.5 * labels["seen_rms_db"] + 0.5:
            yield (
                "held-out-error",
                (
                    f"The fit errs by {params['held_out_rms_db']:.1f} dB rms on points left out, against "
                    f"{labels['seen_rms_db']:.1f} dB on those it saw: between the points, "
                    "expect the larger figure."
                ),
            )
        low, high = np.clip(
            cuts.rows.angles[0, [0, -1]] - params["pointing"], -labels["reach"], labels["reach"]
        )
        low, high = (min(low, -high), max(-low, high)) if labels["is_even"] else (low, high)
        if low > -85 or high < 85:
            yield (
                "extrapolated",
                (
                    f"The fit holds from {low:.3g}° to {high:.3g}° about the peak. Beyond, the pattern is "
                    "a smooth extrapolation, which may understate the sidelobes."
                ),
            )


def _numbers(values: Mapping[str, Any]) -> np.ndarray:
    """The line source's numbers, without a floor."""
    count = 2 * round(np.asarray(values["nodes"]).item()) + 1
    return np.array([*(np.asarray(values[f"number {index}"]).item() for index in range(count)), _NO_FLOOR_DB])


def _cross_validate(
    search: IlluminationSearch, ends: np.ndarray, choices: tuple[float, ...]
) -> list[dict[str, Any]]:
    """A row for each smoothness, best first. No fold's fit has seen its own points, even at its start."""
    rows: list[dict[str, Any]] = []
    for smoothness in choices:
        fits = [
            np.asarray(search.polish(search.objective(smoothness, fold), end, 12).numbers, float)
            for fold, end in zip((*range(FOLDS), None), ends, strict=True)
        ]
        weights, folds = search.points.weights, range(FOLDS)
        misfit = np.concatenate([search.misfit(fits[fold], fold) for fold in folds])
        held_out = math.sqrt(
            np.average(misfit**2, weights=np.concatenate([weights[search.folds == fold] for fold in folds]))
        )
        seen = math.sqrt(np.average(search.misfit(fits[-1]) ** 2, weights=weights))
        # Fits to fewer points err more than the final one will, which the .632 rule allows for.
        errors = {"held_out_rms_db": held_out, "rms_db": seen, "score": 0.632 * held_out + 0.368 * seen}
        rows.append({"smoothness": smoothness, **errors, "numbers": fits[-1]})
    # A near tie goes to the smoother illumination, which extrapolates better.
    rows.sort(key=lambda row: row["score"])
    best = max(
        (row for row in rows if row["score"] <= 1.02 * rows[0]["score"]), key=lambda row: row["smoothness"]
    )
    ranked = [best, *(row for row in rows if row is not best)]
    return [row | {"score": max(row["score"] - best["score"], 0.0)} for row in ranked]


def _measure(evaluate: Evaluate, origin: float, width: float, is_even: bool) -> Derived:
    measured = measure_cut(evaluate, origin, width)
    measured["pointing"], measured[PEAK] = measured.pop("peak_angle"), measured.pop("peak_level")
    return measured | ({"pointing": (origin, 0 * measured[PEAK][1])} if is_even else {})


def _settle(
    search: IlluminationSearch, best: Values, fixed: Values, width: float, is_anchored: bool
) -> tuple[Descent, bool]:
    """Polish the `best` row with the aperture facing its peak, and say whether `fixed` was met.

    Those values are linearised afresh in each round, and their aim moves by what the last one missed.
    """

    def measure(numbers: np.ndarray) -> Derived:
        evaluate = partial(search.evaluate, np.r_[numbers[:FLOOR], _NO_FLOOR_DB])
        return _measure(evaluate, search.origin, width, bool(search.is_even))

    # What moves the main lobe by about 1 dB.
    units = {"beamwidth": width / 6, "pointing": width / 12, "peak_db": 1.0}
    units = {name: unit for name, unit in units.items() if name in fixed}
    numbers, aims = best["numbers"], dict(fixed)
    measured = measure(numbers)
    for round_number in range(_MOST_ROUNDS):
        numbers = search.recentred(numbers, fixed.get("pointing", measured["pointing"][0]))
        measured, objective = measure(numbers), search.objective(best["smoothness"], None, is_anchored)
        constraints, targets = objective.constraints.copy(), objective.targets.copy()
        for row, (name, unit) in enumerate(units.items()):
            value, gradient = measured[name]
            constraints[row] = _STIFFNESS / unit * gradient
            targets[row] = _STIFFNESS / unit * (aims[name] - value + gradient @ numbers)
        # Turning the whole phase changes no level, but it would slip out of a linearised constraint.
        turned = 1j * illumination(numbers) / search.nodes
        constraints[-1, :SIZE] = _STIFFNESS * np.r_[turned.real, turned.imag]
        objective = objective._replace(constraints=constraints, targets=targets)
        solution = search.polish(objective, numbers, 80)
        numbers = np.asarray(solution.numbers, float)
        measured = measure(numbers)
        is_met = all(abs(measured[name][0] - fixed[name]) < 0.003 * unit for name, unit in units.items())
        if round_number > 0 and is_met and solution.remaining < _REMAINING:
            break
        aims = {name: aims[name] + fixed[name] - measured[name][0] for name in units}
    return solution, is_met
