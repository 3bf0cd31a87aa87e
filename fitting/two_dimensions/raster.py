"""Fit an aperture to levels scattered over azimuth and elevation."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fitting.estimate import weighted_rms
from fitting.models.api import check_dtype
from fitting.models.catalogue import check_fixed
from fitting.models.problem import Problem, Values, Variable
from fitting.models.stages import Outcome, level_variables, search
from fitting.options import check_optimizer
from fitting.two_dimensions.apertures import HIGHEST_N, RasterModel
from fitting.two_dimensions.conclusion import COMMON, SIDELOBES_FROM, conclude, model_of
from fitting.two_dimensions.result import AntennaFit, check_gain
from fitting.two_dimensions.samples import Survey, survey
from fitting.uncertainty import independent_points
from jaxpattern.io.cut import PLANES

_FAMILIES = ("circular", "rectangular")
_COMPARISON_SOFTENING_DB = -28


def fit_raster(
    azimuth: Any,
    elevation: Any = None,
    gain_db: Any = None,
    *,
    model: str = "auto",
    two_way: bool = False,
    gain: float | None = None,
    fixed: Mapping[str, float] | None = None,
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    optimizer: Any = None,
    dtype: Any = "float64",
) -> AntennaFit:
    """Fit an antenna to a raster, with no start values needed.

    Args:
        azimuth: A raster from :func:`jaxpattern.read_raster`, or each point's azimuth in degrees.
        elevation: Each point's elevation. The two may also be the axes of a grid, ``gain_db[az, el]``.
        gain_db: The levels in dB, with any offset.
        model: "circular" (an elliptical dish), "rectangular" (the sum of two cuts), or "auto" to rank both.
        two_way: Whether the levels are two-way, as a radar's echoes are. They are then halved.
        gain: The peak gain in dBi. By default, the fitted peak of a raster that is in dBi, and otherwise a
            rule of thumb from the beamwidths, with a warning.
        fixed: Values to hold, among azimuth_beamwidth, azimuth_pointing, the same for elevation, peak_db,
            noise_floor_db, n and pedestal. A rectangle also takes azimuth_n, elevation_pedestal and so on.
        weights: As in :func:`fitting.fit`, and so are ``sigma``, ``optimizer`` and ``dtype``.
        window: The limits of azimuth and of elevation, such as ``(None, (0.5, 90))`` to leave out the ground.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.
    """
    check_optimizer(optimizer)
    is_raster = hasattr(azimuth, "elevation")
    if {elevation is None, gain_db is None} != {is_raster}:
        raise ValueError("pass either a raster from read_raster, or azimuth, elevation and gain_db")
    is_absolute = getattr(azimuth, "unit", None) == "dBi"
    if is_raster:
        if two_way and any("two-way" in note and "halved" in note.lower() for note in azimuth.notes):
            raise ValueError("read_raster has halved these levels already: leave two_way out")
        azimuth, elevation, gain_db = azimuth.azimuth, azimuth.elevation, azimuth.gain_db
    gain, (models, held) = check_gain(gain), _checked(model, fixed)
    found = survey(azimuth, elevation, gain_db, weights, sigma, window, two_way)

    with jax.enable_x64():
        outcomes = [_search(curve, found, held, optimizer, check_dtype(dtype)) for curve in models]
        (_, outcome), *_ = ranked = _ranked(outcomes)
        result = conclude(outcome, found, held, gain, is_absolute)
        ranking = [_ranking_row(score, rival) for score, rival in ranked]
    ranking[0]["rms_db"] = result.rms_db
    if len(ranking) > 1 and ranking[1]["score"] < 4:
        result.warnings.append(
            "The data hardly tell a dish from a rectangle: give model= if you know which it is."
        )
    return replace(result, ranking=ranking, fixed=[*(fixed or ()), *["gain"] * (gain is not None)])


def _checked(model: str, fixed: Mapping[str, float] | None) -> tuple[list[RasterModel], Values]:
    """The models to try, and the fixed values, with n and pedestal given to both planes of a rectangle."""
    if model not in ("auto", *_FAMILIES):
        raise ValueError(f"unknown model {model!r} for a raster: choose from auto, {', '.join(_FAMILIES)}")
    by_plane = {f"{plane}_{name}": name for plane in PLANES for name in ("n", "pedestal")}
    fixed = check_fixed(fixed, [*COMMON, "n", "pedestal", *(by_plane if model != "circular" else ())])
    families = (
        ["rectangular"] if fixed.keys() & by_plane.keys() else _FAMILIES if model == "auto" else [model]
    )
    fixed = {full: fixed[name] for full, name in by_plane.items() if name in fixed} | fixed
    for prefix in ("", "azimuth_", "elevation_"):
        if fixed.get(f"{prefix}n", 0) > HIGHEST_N:
            raise ValueError(
                f"{prefix}n={fixed[f'{prefix}n']:g} is out of range: a raster's n is at most {HIGHEST_N}"
            )
        # With n = 0 every C gives the uniform aperture, and so does every n with C = 1.
        if fixed.get(f"{prefix}n") == 0 or fixed.get(f"{prefix}pedestal") == 1:
            fixed = {f"{prefix}n": 0, f"{prefix}pedestal": 1} | fixed
    return [RasterModel(family) for family in families], fixed


def _search(model: RasterModel, found: Survey, fixed: Values, optimizer: Any, dtype: np.dtype) -> Outcome:
    points = found.points.only(found.in_front)
    variables: dict[str, Variable] = {}
    start: Values = {}
    stretches = (1 / max(math.cos(math.radians(found.pointing[1])), 0.02), 1)
    for plane, centre, width, stretch in zip(
        PLANES, found.pointing, found.beamwidths, stretches, strict=True
    ):
        reach = width * stretch
        variables[f"{plane}_beamwidth"] = Variable(width / 3, min(3 * width, 180), 0.2, "log")
        variables[f"{plane}_pointing"] = Variable(centre - reach, centre + reach, reach / 4)
        start |= {f"{plane}_beamwidth": width, f"{plane}_pointing": centre}
    levels, level_start = level_variables(
        points.gain_db, found.peak_db, fixed, points.distance.max() > SIDELOBES_FROM
    )
    choices: dict[str, tuple[float, ...]] = {}
    for prefix in model.prefixes:
        variables |= {
            f"{prefix}n": Variable(1, HIGHEST_N, 1, "whole"),
            f"{prefix}pedestal": Variable(0, 1, 0.3),
        }
        choices |= {f"{prefix}n": (1, 2, 3, 4), f"{prefix}pedestal": (0.04, 0.2, 0.5, 0.85)}
    rows = itertools.product(
        *((fixed[name],) if name in fixed else values for name, values in choices.items())
    )
    starts = [start | level_start | dict(zip(choices, row, strict=True)) for row in rows]
    problem = Problem(model, variables, found.peak_db, dtype).holding(fixed)
    return search(replace(problem, variables=problem.variables | levels), points, starts, optimizer)


def _ranked(outcomes: list[Outcome]) -> list[tuple[float, Outcome]]:
    """Each family's BIC above the best, under one objective, on the lobes that are nearest the beam."""
    trials = []
    for outcome in outcomes:
        near = outcome.points._replace(weights=outcome.weights).only(outcome.points.distance < 4)
        trials.append(outcome.problem.solve(near, _COMPARISON_SOFTENING_DB, outcome.trials[0].values, 0))
    count = independent_points(min(trials, key=lambda trial: trial.cost).residuals)
    scores = [
        count * math.log(trial.cost + 1e-10 * count)
        + sum(v.low < v.high for v in outcome.problem.variables.values()) * math.log(count)
        for trial, outcome in zip(trials, outcomes, strict=True)
    ]
    return sorted(
        ((score - min(scores), o) for score, o in zip(scores, outcomes, strict=True)),
        key=lambda pair: pair[0],
    )


def _ranking_row(score: float, outcome: Outcome) -> dict[str, Any]:
    values, points = outcome.trials[0].values, outcome.points
    rms_db = weighted_rms(
        outcome.problem.evaluate(values, points.coordinates)[0] - points.gain_db, outcome.weights
    )
    widths = {name: values[name] for name in COMMON[:2]}
    return {"model": model_of(outcome).family, **widths, "rms_db": rms_db, "score": float(score)}
