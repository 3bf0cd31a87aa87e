"""Fit a linear array: its length, spacing, scan, taper and element."""

import itertools
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.models.catalogue import MODELS
from fitting.models.cut import Request, conclude
from fitting.models.estimate import estimate
from fitting.models.problem import Points, Problem, Values, Variable
from fitting.models.profile import Derived, measure_cut
from fitting.models.stages import Outcome, refit, search, with_optimizer
from fitting.result import FitResult
from jaxpattern.io.cut import wrap
from jaxpattern.patterns.checks import PatternWarning
from jaxpattern.patterns.element import BACK_FLOOR, cosine_element
from jaxpattern.patterns.families import MAX_EXPONENT
from jaxpattern.patterns.linear_array import linear_array
from jaxpattern.patterns.weights import cosine_weights
from jaxpattern.special.numerics import field_db

FIXABLE = (
    "count",
    "spacing",
    "scan",
    "n",
    "pedestal",
    "element_exponent",
    "pointing",
    "peak_db",
    "noise_floor_db",
)

_USUAL_SPACING = 0.5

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


def _curve(values: Mapping[str, Array], angles: Array, _: None) -> Array:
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


def fit_array(request: Request, frees_pointing: bool) -> FitResult:
    """The array's normal is at 0°, unless pointing is fixed elsewhere, or freed, or follows a fixed scan."""
    lobe, fixed = request.lobe, request.fixed
    normal = fixed.get(
        "pointing", wrap(np.array(lobe.pointing - fixed["scan"])).item() if "scan" in fixed else 0.0
    )
    beam = wrap(np.array(lobe.pointing - normal)).item()
    if abs(beam) >= 89:
        raise ValueError(
            f"the beam is at {lobe.pointing:.4g}°, behind an array whose normal is at {normal:g}°: "
            'give the normal\'s angle as fixed={"pointing": …}, or fixed={"scan": 0} if the beam is on it'
        )
    frame, start = request.frame()
    if frees_pointing or ("scan" in fixed and "pointing" not in fixed):
        frame["pointing"] = Variable(normal - 90, normal + 90, lobe.beamwidth / 4)
    else:
        frame["pointing"] = frame["pointing"].held_at(normal)
    frame["peak_db"] = frame["peak_db"]._replace(high=fixed.get("peak_db", lobe.peak_db + 60))
    shape = {
        "count": Variable(2, 10_000, 0.2, "log"),
        "spacing": Variable(0.1, 20, 0.2, "log"),
        "scan": Variable(-90, 90, lobe.beamwidth / 4),
        "n": Variable(1, 4, 1, "whole"),
        "pedestal": Variable(0, 1, 0.3),
        "element_exponent": Variable(0, 15, 1),
    }
    held = {"pedestal": 1.0} if fixed.get("n") == 0 else {"n": 0.0} if fixed.get("pedestal") == 1 else {}
    held |= {"scan": beam} if lobe.one_sided else {}
    problem = Problem(_curve, shape | frame, lobe.peak_db, request.dtype).holding(held | fixed)
    points = request.points(normal)
    start |= {"pointing": normal}

    def run(problem: Problem) -> tuple[Outcome, Values]:
        outcome = search(
            problem, points, _starts(problem, points, start, beam, lobe.beamwidth), None, tries=16
        )
        return outcome, estimate(outcome, lambda _: {}, {}).stderr

    outcome, errors = run(problem)
    assumed = {}
    if "count" not in fixed and errors["spacing"] > 0.1 * outcome.trials[0].values["spacing"]:
        assumed["spacing"] = _USUAL_SPACING
    if errors["element_exponent"] > 2:
        assumed["element_exponent"] = 0
    if assumed:
        outcome, errors = run(problem.holding(assumed))
    outcome = _with_whole_count(outcome, shape["spacing"].held_at(fixed.get("spacing")))
    if request.optimizer is not None:
        best = outcome.trials[0].values
        outcome = with_optimizer(outcome, best | start | {"pedestal": 0.35, "scan": beam}, request.optimizer)
    # Once the count is in doubt by whole elements, rounding it must not sharpen the spacing.
    least_errors = {name: errors[name] for name in ("count", "spacing") if errors["count"] > 0.5}
    unknown = [
        *assumed,
        *["count"] * ("spacing" in assumed),
        *["n", "pedestal"] * (not request.has_sidelobes),
    ]
    least_errors |= dict.fromkeys(unknown, math.inf)
    notes = [
        f"{name} is taken as about {value:g}, which the data cannot confirm: "
        "the pattern is a guess at angles far from those measured."
        for name, value in assumed.items()
    ]

    def derive(values: Values) -> Derived:
        measured = measure_cut(
            outcome.problem.without_floor(values), values["pointing"] + values["scan"], lobe.beamwidth
        )
        return {name: measured[name] for name in ("beamwidth", "sll")}

    def build(params: Values) -> Any:
        count, q = round(params["count"]), params["element_exponent"]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PatternWarning)
            weights = np.asarray(cosine_weights(count, params["n"], params["pedestal"]))
            element = cosine_element(q) if q else None
            pattern = linear_array(
                count, params["spacing"], scan=params["scan"], weights=weights, element=element
            )
        notes.extend(f"In the fitted array, {warning.message}." for warning in caught)
        return pattern

    order = MODELS[request.name].parameters
    return conclude(request, outcome, build, derive, order=order, least_errors=least_errors, notes=notes)


def _starts(problem: Problem, points: Points, start: Values, beam: float, beamwidth: float) -> list[Values]:
    """The beamwidth gives the length for each taper, and any grating lobe gives the spacing."""
    held = {name: v.low for name, v in problem.variables.items() if v.low == v.high}
    width = np.ptp(np.sin(np.radians(np.clip(beam + np.array([-0.5, 0.5]) * beamwidth, -90, 90))))
    gaps = np.abs(
        np.sin(np.radians(points.coordinates[0] - start["pointing"])) - math.sin(math.radians(beam))
    )
    is_far = gaps > 2 * width
    spacings = [0.35, 0.5, 0.6, 0.7, 0.85]
    if is_far.any():
        # The strongest far lobe may be a grating lobe of any order.
        spacings += (np.arange(1, 4) / gaps[is_far][np.argmax(points.gain_db[is_far])]).tolist()
    options = {
        "n": (1, 2, 3, 4),
        "pedestal": (0.05, 0.3, 0.6, 0.95),
        "spacing": spacings,
        "element_exponent": (0, 2),
    }
    places, starts = np.linspace(0.01, 0.99, 50), []
    for row in itertools.product(*((held[name],) if name in held else v for name, v in options.items())):
        values = start | {"scan": beam} | dict(zip(options, row, strict=True))
        lit = values["pedestal"] + (1 - values["pedestal"]) * np.cos(np.pi / 2 * places) ** values["n"]
        length = 0.886 / width / math.sqrt(3 * np.average(places**2, weights=lit))
        values["count"] = held.get("count", length / values["spacing"])
        values["spacing"] = held.get("spacing", length / values["count"])
        values["peak_db"] -= 10 * values["element_exponent"] * math.log10(math.cos(math.radians(beam)))
        starts += [values] * (values not in starts)
    return starts


def _with_whole_count(outcome: Outcome, spacing: Variable) -> Outcome:
    """Refit with whole counts, at the same length and with the beam on the lobe nearest to the normal."""
    variables, starts = outcome.problem.variables, []
    is_assumed = variables["spacing"] != spacing
    for trial in outcome.trials:
        values = dict(trial.values)
        if "scan" in outcome.problem.free:
            turns = values["spacing"] * math.sin(math.radians(values["scan"]))
            values["scan"] = math.degrees(math.asin((turns - round(turns)) / values["spacing"]))
        neighbours = (-1, 0, 1) if trial is outcome.trials[0] and not is_assumed else (0,)
        for count in np.unique(
            np.clip(round(values["count"]) + np.array(neighbours), *variables["count"][:2])
        ):
            starts.append(values | {"count": count, "spacing": values["spacing"] * values["count"] / count})
    variables = variables | {"count": variables["count"]._replace(scale="whole"), "spacing": spacing}
    return refit(outcome, replace(outcome.problem, variables=variables), starts)
