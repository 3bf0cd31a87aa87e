"""Fit a free complex illumination under a smoothness penalty, and judge it on points left out."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fitting import uncertainty
from fitting.candidates import NO_FLOOR_DB
from fitting.estimate import weighted_rms
from fitting.models.catalogue import MODELS
from fitting.models.cut import Request, reviewed
from fitting.models.line_search import FOLDS, LineSearch
from fitting.models.line_source import FLOOR, SIZE, Objective, illumination
from fitting.models.profile import Derived, linear_ensemble, measure_cut
from fitting.result import FitResult, add_powers
from fitting.solvers import Solution
from jaxpattern.patterns.free_form import DEFAULT_FLOOR, free_form

FIXABLE = ("beamwidth", "pointing", "peak_db", "noise_floor_db")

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


def fit_free_form(request: Request, wavelengths: float | None, smoothness: float | None) -> FitResult:
    """An optax optimiser explores many starts, and Levenberg-Marquardt polishes the best."""
    if request.bootstrap:
        raise ValueError("the free-form fit has no bootstrap: read held_out_rms_db and the standard errors")
    search = LineSearch(request, wavelengths)
    ends = search.explore(smoothness)
    if ends is None:
        raise ValueError("the optimiser diverged from every start: lower its learning rate, or leave it out")
    rows = _cross_validate(search, ends, _SMOOTHNESSES if smoothness is None else (smoothness,))
    objective, solution, is_met = _settle(search, rows[0]["smoothness"], rows[0]["numbers"])
    numbers = np.asarray(solution.variables, float)

    spans = np.minimum(np.ptp(search.bounds.astype(float), axis=0), np.r_[np.full(numbers.size - 1, 10), 100])
    is_used = np.r_[
        objective.weights > 0, np.ones(2 * search.nodes - 4, bool), objective.constraints.any(axis=1)
    ]
    residuals, jacobian = (
        np.asarray(a, float)[..., is_used] for a in (solution.residuals, solution.jacobian)
    )
    noise = search.noise(objective, numbers)
    covariance = uncertainty.covariance(
        residuals, jacobian, spans, np.pad(noise, (0, is_used.size - noise.size))[is_used]
    )
    size, unit = math.exp(numbers[SIZE]), np.eye(numbers.size)
    derived = _measure(search, numbers) | {
        "aperture_wavelengths": (wavelengths or size, size * unit[SIZE]),
        "noise_floor_db": (numbers[FLOOR] + request.lobe.peak_db, unit[FLOOR]),
    }
    sensitivity = np.array(
        [gradient * (name not in request.fixed) for name, (_, gradient) in derived.items()]
    )
    stderr, correlations = uncertainty.summarize(list(derived), sensitivity @ covariance @ sensitivity.T)
    unknown = ["noise_floor_db"] * (stderr["noise_floor_db"] > uncertainty.UNDETERMINED_DB)
    unknown += ["sll"] * (not request.has_sidelobes)
    stderr |= dict.fromkeys(unknown, math.inf)
    params = {name: float(value) for name, (value, _) in derived.items()} | request.fixed
    params |= {
        "nodes": search.nodes,
        "smoothness": rows[0]["smoothness"],
        "held_out_rms_db": rows[0]["held_out_rms_db"],
    }
    floor = _back_level(request, params)
    steps = uncertainty.draw(0 * numbers, covariance, 2 * numbers.size + 200, request.seed)

    evaluate = partial(
        _whole_circle, search, numbers, add_powers(floor + params["peak_db"], params["noise_floor_db"])
    )
    order, known = MODELS["free_form"].parameters, correlations.keys() - unknown
    result = FitResult(
        model="free_form",
        pattern=_pattern(numbers, request.lobe.one_sided, floor),
        params={name: params[name] for name in order},
        stderr={name: stderr.get(name, 0.0) for name in order},
        rms_db=math.nan,
        converged=is_met and float(solution.remaining) < _REMAINING,
        warnings=list(_warnings(search, params, rows[0]["rms_db"])),
        ranking=[{"model": "free_form"} | {k: v for k, v in row.items() if k != "numbers"} for row in rows],
        correlations={
            a: {b: r for b, r in row.items() if b in known} for a, row in correlations.items() if a in known
        },
        # Far lobes and the floor stand in for each other here, so they are linearised together.
        ensemble=linear_ensemble(evaluate, steps, np.array([-math.inf])),
    )
    return reviewed(request, result, ["beamwidth", "pointing", "peak_db"])


def _cross_validate(search: LineSearch, ends: np.ndarray, choices: tuple[float, ...]) -> list[dict[str, Any]]:
    """A row for each smoothness, best first. No fold's fit has seen its own points, even at its start."""
    rows: list[dict[str, Any]] = []
    for smoothness in choices:
        fits = [
            np.asarray(search.polish(search.objective(smoothness, fold), end, 12).variables, float)
            for fold, end in zip((*range(FOLDS), None), ends, strict=True)
        ]
        weights, folds = search.points.weights, range(FOLDS)
        misfit = np.concatenate([search.misfit(fits[fold], fold) for fold in folds])
        held_out = weighted_rms(misfit, np.concatenate([weights[search.folds == fold] for fold in folds]))
        seen = weighted_rms(search.misfit(fits[-1]), weights)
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


def _measure(search: LineSearch, numbers: np.ndarray) -> Derived:
    evaluate = partial(search.evaluate, np.r_[numbers[:FLOOR], NO_FLOOR_DB])
    measured = measure_cut(evaluate, search.origin, search.request.lobe.beamwidth)
    measured["pointing"], measured["peak_db"] = measured.pop("peak_angle"), measured.pop("peak_level")
    if search.request.lobe.one_sided:
        measured["pointing"] = search.origin, 0 * numbers
    return measured


def _settle(search: LineSearch, smoothness: float, numbers: np.ndarray) -> tuple[Objective, Solution, bool]:
    """Polish with the aperture facing its peak, and say whether the fixed values were met.

    Those are linearised afresh in each round, and their aim moves by what the last one missed.
    """
    fixed, width = search.request.fixed, search.request.lobe.beamwidth
    # What moves the main lobe by about 1 dB.
    units = {"beamwidth": width / 6, "pointing": width / 12, "peak_db": 1.0}
    units = {name: unit for name, unit in units.items() if name in fixed}
    measured, aims = _measure(search, numbers), dict(fixed)
    for round_number in range(_MOST_ROUNDS):
        numbers = search.recentred(numbers, fixed.get("pointing", measured["pointing"][0]))
        measured, objective = _measure(search, numbers), search.objective(smoothness, None)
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
        numbers = np.asarray(solution.variables, float)
        measured = _measure(search, numbers)
        is_met = all(abs(measured[name][0] - fixed[name]) < 0.003 * unit for name, unit in units.items())
        if round_number > 0 and is_met and solution.remaining < _REMAINING:
            break
        aims = {name: aims[name] + fixed[name] - measured[name][0] for name in units}
    return objective, solution, is_met


def _whole_circle(
    search: LineSearch, numbers: np.ndarray, back_db: Any, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    levels, slopes = search.evaluate(numbers, angles)
    is_front = np.cos(np.radians(angles - search.origin)) >= 0
    return np.where(is_front, levels, back_db), slopes * is_front


def _back_level(request: Request, params: dict[str, float]) -> float:
    """The data's mean power behind the antenna, noise included, so that a study does not understate it."""
    behind = (
        request.samples.gain_db[np.abs(request.samples.angles - params["pointing"]) > 90] - params["peak_db"]
    )
    return min(10 * math.log10(np.mean(10 ** (behind / 10))), 0) if behind.size else DEFAULT_FLOOR


def _pattern(numbers: np.ndarray, is_even: bool, floor: float) -> Any:
    lit = illumination(numbers)
    lit = lit + lit[::-1] if is_even else lit
    lit = lit * np.exp(-1j * np.angle(lit.sum())) / np.abs(lit).max()
    return free_form(math.exp(numbers[SIZE]), np.abs(lit), -np.degrees(np.angle(lit)), floor=floor)


def _warnings(search: LineSearch, params: dict[str, float], rms_db: float) -> Iterator[str]:
    yield _MIRROR
    if params["held_out_rms_db"] > 1.5 * rms_db + 0.5:
        yield (
            f"The fit errs by {params['held_out_rms_db']:.1f} dB rms on points left out, "
            f"against {rms_db:.1f} dB on those it saw: between the points, expect the larger figure."
        )
    offsets = search.points.coordinates[0] - params["pointing"]
    low, high = (
        (-np.abs(offsets).max(), np.abs(offsets).max())
        if search.request.lobe.one_sided
        else (offsets.min(), offsets.max())
    )
    if low > -85 or high < 85:
        yield (
            f"The fit holds from {low:.3g}° to {high:.3g}° about the peak. Beyond, the pattern is a smooth "
            "extrapolation, which may understate the sidelobes."
        )
