"""The Recommendation's cosecant-squared elevation pattern.

An airborne beam is a ground one upside down, so the label `side` turns every angle into a ground beam's.
The end is a step, so it is searched before the other parameters are solved for.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import jaxpattern as jp
from fitting.models.aperture import sine_and_cosine
from fitting.models.declaration import Attempt, Model, Values
from fitting.models.field_tables import cubics, look_up
from fitting.models.parameters import BEAM, ModelInfo, Parameter, negative
from fitting.models.request import Request
from fitting.solver.constants import COSECANT_HANDICAP, NO_FLOOR
from fitting.solver.problem import NOISE, Problem, Variable
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, decibels, divide, power_of, take
from jaxpattern.patterns.cosecant import NULL_FACTOR
from jaxpattern.patterns.tables import RECTANGULAR_TAPERS
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import fresh

PLATFORMS = {"ground": 1.0, "airborne": -1.0}
# In beamwidths from the tilt: the Recommendation's default start, and the ranges after it and before it.
_LEADS = np.array([(0.5, 0.5), (0.5, 1.1), (0.01, 0.5)])
_SHAPED_DB = 5.0
# Where the tail is tangent to the lobe its level has no slope in the start, but a start this far off shows.
_START_DOUBT = 0.08
_DEFAULT_FLOOR_DB = -55.0
# The start values: the beamwidth over the measured one, which an early start exceeds, and the start.
_WIDTHS, _STARTS = (a.ravel() for a in np.meshgrid(np.geomspace(0.4, 1.12, 8), [0.15, 0.35, 0.6, 0.8, 0.95]))
_K = RECTANGULAR_TAPERS[0].k
_HALF_POWER_X = 0.442946
# In degrees. Radars' csc² beams are a few degrees wide, and a much wider one leaves no room for a tail.
_WIDEST_LIKELY = 30


@dataclass(frozen=True)
class _Curve:
    """The start is `lead` beamwidths past the tilt, plus the label `start`. `table` is sinc's."""

    has_sidelobes = False

    def power(self, values: Mapping[str, Any], angles: Any, table: Any) -> Any:
        return self.with_slopes(values, angles, table, ())[0]

    def with_slopes(
        self, values: Mapping[str, Any], angles: Any, table: Any, names: Sequence[str]
    ) -> tuple[Any, list[Any]]:
        xp, side, width = backend(angles, values["tilt"]), values["side"], values["beamwidth"]
        elevation, tilt, start = side * angles[0], side * values["tilt"], side * _start(values)
        is_tail, (start_sine, start_cosine) = elevation > start, sine_and_cosine(start)
        sine, cosine = sine_and_cosine(xp.minimum(elevation, start) - tilt)
        lobe, per_x, _ = look_up(table, 0, 0.0, _K / width * sine)
        fall = xp.where(is_tail, divide(start_sine, sine_and_cosine(xp.clip(elevation, start, 90))[0]), 1)
        floor, beam = power_of(values["floor"]), (lobe * fall) ** 2
        is_beam = (
            (elevation >= tilt - width / NULL_FACTOR) & (elevation <= side * values["end"]) & (beam > floor)
        )
        is_valid = (start > 0) & (start <= side * values["end"]) & (start > tilt - width / NULL_FACTOR)
        power = xp.where(is_valid, xp.where(is_beam, beam, floor), xp.nan)
        if not names:
            return power, []
        per_lobe = 2 * lobe * fall**2 * per_x * is_beam * _K / width
        per_offset = per_lobe * cosine * math.radians(1)
        per_start = is_tail * (
            per_offset + 2 * beam * is_beam * divide(start_cosine, start_sine) * math.radians(1)
        )
        return power, [
            per_start * values["lead"] * values["is_tied"] - per_lobe * sine / width,
            side * (per_start * values["is_tied"] - per_offset),
            per_start * width * values["is_tied"],
            2 * NEPERS_PER_DB * floor * ~is_beam,
        ]


class Cosecant(Model):
    """Ranks the default start against a later and an earlier one, on the side of the beam that is shaped."""

    infos = {  # noqa: RUF012
        "cosecant": ModelInfo(
            "Cosecant-squared beam",
            "G(θ) = U(θ) = 20·log₁₀|sin μ/μ| from the null to the start, with μ = π·50.8·sin(θ − tilt)/θ3; "
            "U(start) + 20·log₁₀(sin start/sin θ) from the start to the end; the floor elsewhere and at the "
            "least (§2.2, eqs 22 to 30)",
            {
                "beamwidth": BEAM["beamwidth"],
                "pointing": Parameter("°", "direction of the beam, which is the tilt", -90, 90),
                "tilt": Parameter("°", "elevation of the peak", -90, 90),
                "start": Parameter("°", "elevation where the csc² law starts", -90, 90),
                "end": Parameter("°", "elevation where the csc² law ends", -90, 90),
                "floor": negative("dB", "floor, from the peak"),
                "peak_db": BEAM["peak_db"],
            },
        )
    }
    freeable = tuple(infos["cosecant"].parameters)
    options = ("platform",)
    ranked = ("n", "pedestal", "beamwidth", "sll")
    shown_as = {"lead": "start"}  # noqa: RUF012
    dependent = ("pointing",)
    is_batched = is_shaped = True

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        platform, fixed = request.options.get("platform"), self.fixed
        if platform not in (None, *PLATFORMS):
            raise ValueError(f"unknown platform {platform!r}: choose ground or airborne")
        tilts = [fixed[key] for key in ("tilt", "pointing") if key in fixed]
        if not is_traced(tilts) and len(set(tilts)) > 1:
            raise ValueError("a csc² points at its tilt, so tilt and pointing cannot differ: fix one of them")
        self.fixed = fixed | (dict.fromkeys(("tilt", "pointing"), tilts[0]) if tilts else {})
        held = fixed.get("end", fixed.get("start"))
        self.side = PLATFORMS[platform] if platform else None if held is None else backend(held).sign(held)

    def sides(self, cuts: Any) -> Any:
        """Each row's side of the tail: the one asked for, or else the one that falls more slowly."""
        if self.side is not None:
            return self.side + 0 * cuts.beam.width
        xp, lean = backend(*cuts.rows), _lean(cuts)
        return xp.sign(xp.where(lean == 0, cuts.beam.centre + 1e-9, lean))

    def sees_tail(self, cuts: Any) -> Any:
        return (self.sides(cuts) * _lean(cuts) > _SHAPED_DB) & ~cuts.beam.one_sided

    def problem(self, cuts: Any) -> Problem:
        beam, fixed, xp = cuts.beam, self.fixed, backend(*cuts.beam)
        side, width, centre = self.sides(cuts)[:, None], beam.width[:, None], beam.centre[:, None]
        end, end_error, floor = _search_end(cuts, side)
        floor = fixed.get("floor", floor)
        leads = _LEADS[:1] if "start" in fixed else _LEADS
        variables = {
            "beamwidth": Variable(width / 4, xp.minimum(2 * width, 90), 0.2, "log").held_at(
                fixed.get("beamwidth")
            ),
            "tilt": Variable(
                xp.maximum(centre - width, -90), xp.minimum(centre + width, 90), width / 4
            ).held_at(fixed.get("tilt")),
            "lead": Variable(leads[:, 0], leads[:, 1], 0.15, doubt=_START_DOUBT),
            "floor": Variable(floor - 40, -3, 10).held_at(fixed.get("floor")),
            NOISE: Variable(NO_FLOOR, NO_FLOOR, 1),
        }
        # The side without the tail is the lobe's own, so each start keeps that half-power point.
        widths = fixed.get("beamwidth", width[..., None] * fresh(_WIDTHS))
        tilts = centre[..., None] + side[..., None] * (widths - width[..., None]) / 2
        starts = {
            "beamwidth": widths,
            "tilt": tilts,
            "lead": _STARTS,
            "floor": (floor + 0 * width)[..., None],
        }
        labels = {"side": side, "end": fixed.get("end", end), "end_error": end_error}
        labels |= {"start": fixed.get("start", 0.0), "is_tied": float("start" not in fixed)}
        return self.framed(
            _Curve(),
            cuts,
            variables,
            starts,
            labels=labels,
            make_constants=partial(_sinc_table, self.request.dtype),
            # An early start widens the curve beyond its beamwidth, which only an exact match can justify.
            must_explain=leads[:, 0] < _LEADS[0, 0],
            penalties=xp.where(side * labels["end"] > side * beam.peak_angle[:, None], 0.0, xp.inf),
            tries=2,
            steps=20,
        )

    def describe(self, problem: Problem, values: Values, cuts: Any) -> Values:
        found = {"pointing": values["tilt"], "start": _start(values), "end": values["end"]}
        return found | {"curve_beamwidth": _half_power_width(values)}

    def pattern(self, name: str, params: Values) -> Any:
        shape = {key: params[key] for key in ("tilt", "start", "end", "floor")}
        if not is_traced(params):
            return jp.cosecant(params["beamwidth"], **shape, **self.details(params))
        # A pytree's platform cannot depend on traced data.
        return jp.cosecant(
            params["beamwidth"], **shape, platform=self.request.options.get("platform", "ground")
        )

    def completed(self, params: Values) -> Values:
        return params | {"pointing": params["tilt"]}

    def handicap(self, cuts: Any) -> tuple[Any, Any]:
        return np.where(cuts.beam.width > _WIDEST_LIKELY, np.inf, COSECANT_HANDICAP), ~self.sees_tail(cuts)

    def details(self, params: Values) -> dict[str, Any]:
        return {"platform": "ground" if params["end"] > 0 else "airborne"}

    def lane_of_errors(self, attempt: Attempt) -> Any:
        # The default start is a choice and not a measurement, so the errors are those with a free start.
        xp, scores = backend(attempt.solved.scores), attempt.solved.scores
        return xp.argmin(xp.concatenate([xp.full_like(scores[:, :1], 1e30), scores[:, 1:]], axis=1), axis=1)

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        return stderr | {"end": attempt.problem.labels["end_error"][:, 0]}

    def refusal(self, cuts: Any) -> str:
        platform, side = ("a ground", "above") if self.sides(cuts)[0] > 0 else ("an airborne", "below")
        return (
            f"no csc² fits a beam at {cuts.beam.centre[0]:.3g}°: the csc² law of {platform} radar starts "
            f"{side} the horizon, between the peak and its first null, so the angles must be elevations"
            + ", and the fixed values must agree"
            * bool(self.fixed)
        )


def _lean(cuts: Any) -> Any:
    """How many dB higher the cut is just above its main lobe than just below. A missing side is very low."""
    xp, (angles, levels, weights, _), beam = backend(*cuts.rows), cuts.rows, cuts.beam
    used, means = weights * ((cuts.distances > 1.1) & (cuts.distances < 2.5)), []
    for is_own in (angles > beam.centre[:, None], angles < beam.centre[:, None]):
        total = (used * is_own).sum(axis=1)
        means.append(xp.where(total > 0, divide((used * is_own * levels).sum(axis=1), total), -1e4))
    return means[0] - means[1]


def _sinc_table(dtype: np.dtype) -> np.ndarray:
    return cubics("rectangular", 0).astype(dtype, copy=False)


def _start(values: Mapping[str, Any]) -> Any:
    return values["start"] + values["is_tied"] * (
        values["tilt"] + values["side"] * values["lead"] * values["beamwidth"]
    )


def _half_power_width(values: Mapping[str, Any]) -> Any:
    """The curve's own. A tail that starts above half power widens it."""
    xp, side, size = backend(*values.values()), values["side"], _K / values["beamwidth"]
    tilt, start = xp.radians(side * values["tilt"]), xp.radians(side * _start(values))
    half = xp.arcsin(xp.minimum(_HALF_POWER_X / size, 1))
    on_tail = xp.arcsin(xp.clip(xp.sin(start) * xp.sinc(size * xp.sin(start - tilt)) * 2**0.5, 0, 1 - 1e-7))
    return xp.degrees(half + xp.where(start - tilt < half, on_tail - tilt, half))


def _search_end(cuts: Any, side: Any) -> tuple[Any, Any, Any]:
    """Each row's end with its error, and a start value for the floor, as columns.

    The end is the step from a rough tail down to a rough floor that fits best. It is known only to the gap
    between two points, and not at all if the data stop on the tail.
    """
    xp, beam = backend(*cuts.rows), cuts.beam
    angles, levels, weights = (xp.where(side > 0, column, column[:, ::-1]) for column in cuts.rows[:3])
    angles, levels = side * angles, levels - beam.peak_db[:, None]
    r = (angles - side * beam.centre[:, None]) / beam.width[:, None]

    def mean(values: Any, is_used: Any, default: Any) -> Any:
        total = (weights * is_used).sum(axis=1, keepdims=True)
        return xp.where(
            total > 0, divide((weights * is_used * values).sum(axis=1, keepdims=True), total), default
        )

    fall = decibels(xp.sin(xp.radians(xp.clip(angles, 0.01, 90))) ** 2)
    tail = mean(levels + fall, (r > 0.6) & (r < 1.1), 0) - fall
    quietest, is_behind = (beam.quietest_db - beam.peak_db)[:, None], (r < -1.3) & (angles > -90)
    floor = xp.minimum(mean(levels, is_behind, quietest - 3), -6)
    is_tail = (r > 0.6) & (angles <= 90) & (weights > 0)
    kept, ended = (weights * is_tail * (levels - model) ** 2 for model in (xp.maximum(tail, floor), floor))
    costs = xp.where(is_tail, xp.cumsum(kept - ended, axis=1) + ended.sum(axis=1, keepdims=True), xp.inf)
    least = costs.min(axis=1, keepdims=True)
    is_near = is_tail & (costs <= least * (1 + 4 / xp.maximum(is_tail.sum(axis=1, keepdims=True), 1)) + 1e-9)
    first, last = xp.argmax(is_near, axis=1), angles.shape[1] - 1 - xp.argmax(is_near[:, ::-1], axis=1)
    low, high = take(angles, first)[:, None], take(angles, last + 1)[:, None]
    is_seen = (take(is_tail, last + 1) & (last + 1 < angles.shape[1]))[:, None]
    end = xp.where(
        is_seen,
        (low + high) / 2,
        xp.where(is_tail.any(axis=1, keepdims=True), take(angles, last)[:, None], 90),
    )
    is_shown = is_seen | (weights * is_behind > 0).any(axis=1, keepdims=True)
    floor = xp.where(is_shown, floor, xp.minimum(quietest - 10, _DEFAULT_FLOOR_DB))
    return side * end, xp.where(is_seen, (high - low) / 12**0.5, xp.inf), floor
