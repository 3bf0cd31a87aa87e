"""Build the results: arrays for a batch, and for a single fit everything else that it holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.data.cuts import Cuts
from fitting.data.preparation import Samples
from fitting.models.declaration import Attempt, Model, Values
from fitting.results import warnings
from fitting.results.ensemble import Ensemble, draw, widened
from fitting.results.errors import Estimate, correlations, describe, estimate
from fitting.results.fit import FitResult
from fitting.results.verdict import ROUGH, verdict
from fitting.results.wording import FitWarning
from fitting.solver.likelihood import Curves
from fitting.solver.refits import replicates
from fitting.solver.search import in_precision, pick
from jaxpattern.io.cut import wrap
from jaxpattern.measure.rows import decibels


class Contender(NamedTuple):
    """A model's attempt, with the score of its best candidate above that of any model's, for each row."""

    model: Model
    attempt: Attempt
    scores: np.ndarray


class Judged(NamedTuple):
    """One model's fits as the caller sees them, a row each. `measured` holds fields of a FitResult."""

    found: Estimate
    names: np.ndarray
    params: Values
    stderr: Values
    measured: Values
    warnings: list[tuple[FitWarning, ...]]
    verdicts: list[str]


def judge(contenders: Sequence[Contender], index: int, cuts: Cuts, wanted: np.ndarray) -> Judged:
    """The fits of one of the contenders. Only the `wanted` rows get their warnings and verdicts."""
    model, attempt, _ = contenders[index]
    found = final_estimate(model, attempt, cuts)
    params, stderr = ({name: table[name] for name in model.parameters} for table in found[:2])
    names = np.broadcast_to(model.names({name: a[:, 0] for name, a in found.labels.items()}), wanted.shape)
    stretch = 1 / np.cos(np.radians(cuts.elevations))
    if "pointing" not in model.fixed:
        params["pointing"], stderr["pointing"] = (
            wrap(cuts.azimuths(params["pointing"])),
            stderr["pointing"] * stretch,
        )
    peak_db, outline = warnings.curve_peak_db(attempt), cuts.outline
    behind = np.max(outline.levels, axis=1, where=np.abs(outline.offsets) > 90, initial=-np.inf)
    measured = {
        **{f"measured_{name}": column for name, column in cuts.measured.items()},
        "measured_sidelobe_db": cuts.sidelobe_db - peak_db,
        "measured_back_lobe_db": behind - peak_db,
        "model_sidelobe_db": found.params.get("curve_sll", params.get("sll", np.nan * peak_db)),
    }
    findings = [
        *warnings.cut_findings(model, attempt, found, cuts),
        close_rival(contenders, names, attempt, cuts.has_sidelobes),
    ]
    texts = warnings.gather(findings, wanted)
    if not model.is_batched:
        texts[0] += tuple(
            FitWarning(text, code) for code, text in model.notes(row_numbers(found.params, 0), cuts, attempt)
        )
    is_shaped = np.full(wanted.shape, model.is_shaped)
    for rival in contenders:
        is_shaped |= rival.model.sees_tail(cuts)
    is_rough = stderr["beamwidth"] > ROUGH * params["beamwidth"]
    rows = zip(
        texts, *(a.tolist() for a in (warnings.is_explained(attempt), is_shaped, is_rough)), strict=True
    )
    verdicts = [
        verdict(tuple(text.code for text in row), is_explained, "shaped" if has_tail else "pencil", rough)
        for row, is_explained, has_tail, rough in rows
    ]
    return Judged(found, names, params, stderr, measured, texts, verdicts)


def final_estimate(model: Model, attempt: Attempt, cuts: Any) -> Estimate:
    """The estimate, with the errors that only the model knows, and with none for a fixed value."""
    found = estimate(model, attempt, cuts)
    stderr = model.errors(found.stderr, cuts, attempt)
    return found._replace(
        stderr=stderr | {name: np.zeros(len(found.numbers)) for name in model.fixed if name in stderr}
    )


def close_rival(
    contenders: Sequence[Contender], names: np.ndarray, attempt: Attempt, has_sidelobes: Any
) -> warnings.Finding:
    """The warning that a model of another name explains the data about as well."""
    rivals = np.hstack([_lane_names(model, own) for model, own, _ in contenders])
    scores = np.hstack([own.solved.scores + scores[:, None] for _, own, scores in contenders])
    scores = np.where(rivals == names[:, None], np.inf, scores)
    return warnings.Finding(
        "close-rival",
        (scores.min(axis=1) < warnings.RULED_OUT) & warnings.is_explained(attempt) & has_sidelobes,
        lambda row: (
            f"The data cannot tell a {names[row]} model from a {rivals[row, scores[row].argmin()]} one: "
            "give model= if you know which it is."
        ),
    )


def single_result(contenders: Sequence[Contender], index: int, cuts: Cuts) -> FitResult:
    """The whole result for a batch of one cut."""
    model, attempt, _ = contenders[index]
    judged, request = judge(contenders, index, cuts, np.ones(1, bool)), model.request
    found, params, stderr = judged.found, row_numbers(judged.params, 0), row_numbers(judged.stderr, 0, False)
    spread, replicated = found.spread[0], None
    if request.bootstrap:
        replicated, spread = _bootstrap(model, attempt, found, cuts)
        replicated["pointing"] = wrap(cuts.azimuths(replicated["pointing"][None])[0])
        # A few long blocks of misfit can make the replicates' spread the smaller one.
        for name, values in replicated.items():
            steps = wrap(values - params[name]) if name == "pointing" else values - params[name]
            stderr[name] = max(stderr[name], float(np.sqrt(np.mean(steps**2)))) if stderr[name] else 0.0
    # The curvature counts the anchors many times over, and the standard errors allow for that.
    places = [list(found.params).index(name) for name in cuts.least_errors]
    errors = np.hstack([found.stderr[name] for name in cuts.least_errors])
    spread = widened(spread, found.slopes[0, places], errors)
    lower, upper, _ = (limit[0] for limit in attempt.best.limits)
    numbers = draw(found.numbers[0, 0], spread, request.seed)
    if spread[-1, -1] < (floor := found.numbers[0, 0, -1]) ** 2:  # A floor that is known is normal in dB.
        numbers[:, -1] = floor * np.exp(numbers[:, -1] / floor - 1)
    elevation, size = float(cuts.elevations[0]), cuts.rows.sizes[0]
    ensemble = Ensemble(
        attempt.problem.kernel,
        attempt.problem.make_constants,
        in_precision(found.labels, numbers.dtype, np),
        np.clip(numbers, lower, upper).astype(numbers.dtype),
        float(judged.measured["measured_pointing"][0]),
        elevation,
        found.numbers[0, 0] if model.has_linear_band else None,
    )
    weights, notes = (
        cuts.rows.weights[0, :size],
        [w for w in judged.warnings[0] if w.code == "points-ignored"],
    )
    whole = row_numbers(found.params, 0) | row_numbers({k: v[:, 0] for k, v in found.labels.items()}, 0)
    return FitResult(
        model=str(judged.names[0]),
        pattern=model.pattern(
            str(judged.names[0]), row_numbers(attempt.problem.values(found.numbers[:, 0]), 0) | whole | params
        ),
        params=params,
        stderr=stderr,
        **common_fields(contenders, index, cuts, found, stderr),
        warnings=list(judged.warnings[0]),
        verdict=judged.verdicts[0],
        **finite_row(judged.measured, 0),
        measured_stderr=row_numbers(cuts.measured_stderr, 0),
        details=model.details(params) | ({"elevation_deg": elevation} if elevation else {}),
        data=Samples(
            cuts.azimuths(cuts.rows.angles)[0, :size],
            cuts.rows.gain_db[0, :size],
            list(notes),
            weights / weights.mean(),
        ),
        bootstrap=replicated,
        ensemble=ensemble,
    )


def common_fields(
    contenders: Sequence[Contender], index: int, cuts: Any, found: Estimate, stderr: Values
) -> Values:
    """The fields that the results of a cut and of a raster share."""
    model, attempt, _ = contenders[index]
    ranking = [
        row
        for contender in contenders
        for row in _ranking(contender, cuts, found if contender is contenders[index] else None)
    ]
    ranking = attempt.ranking or sorted(ranking, key=lambda row: row["score"])
    return {
        "rms_db": ranking[0]["rms_db"],
        "converged": bool(found.converged[0]),
        "ranking": ranking,
        "correlations": correlations(list(found.params), found.covariance[0], stderr),
        "at_bound": [
            name for name, rows in found.at_bound.items() if rows[0] and stderr.get(name, np.inf) < np.inf
        ],
        "fixed": list(model.fixed),
    }


def row_numbers(table: Values, row: Any, has_whole: bool = True) -> dict[str, Any]:
    """One row as Python numbers, of which exponents and counts are integers where they are whole."""
    numbers = {name: float(column[row]) for name, column in table.items()}
    is_whole = [name for name in numbers if has_whole and name.rpartition("_")[2] in ("n", "count", "nodes")]
    return numbers | {name: int(numbers[name]) for name in is_whole if numbers[name].is_integer()}


def finite_row(table: Values, row: int) -> dict[str, Any]:
    """One row as Python numbers, with None for what the data do not hold."""
    return {name: float(column[row]) if np.isfinite(column[row]) else None for name, column in table.items()}


def _lane_names(model: Model, attempt: Attempt) -> np.ndarray:
    shape = attempt.solved.scores.shape
    return np.broadcast_to(model.names(attempt.problem.lane_labels(shape)), shape)


def _ranking(contender: Contender, cuts: Any, found: Estimate | None) -> list[dict[str, Any]]:
    """A row for each of a model's candidates, but only the best of those that differ in no shown way."""
    model, attempt, offset = contender
    problem, points, solved = attempt.problem, attempt.points, attempt.solved
    labels = problem.lane_labels(solved.scores.shape)
    rivals = describe(model, problem, solved.numbers, labels, cuts) if found is None else found.rivals
    lanes = np.argsort(solved.scores[0], kind="stable")[
        : np.count_nonzero(np.isfinite(solved.scores[0] + offset[0]))
    ]
    numbers, labels = pick((solved.numbers, in_precision(labels, problem.dtype, np)), lanes[None])
    coordinates = np.moveaxis(points.coordinates, 1, 0)[:, :, None].astype(problem.dtype)
    powers = Curves(problem.kernel, labels, problem.constants).power(numbers, coordinates) + numbers[..., -1:]
    misfits = np.sqrt(
        np.average((decibels(powers[0]) - decibels(points.fields**2)) ** 2, axis=1, weights=points.weights[0])
    )
    rows: dict[Any, dict[str, Any]] = {}
    for lane, rms_db in zip(lanes.tolist(), misfits.tolist(), strict=True):
        params, name = row_numbers(rivals, (0, lane)), str(_lane_names(model, attempt)[0, lane])
        row = {"model": name} | {key: params.get(key) for key in model.ranked}
        row |= {"rms_db": rms_db, "score": float(solved.scores[0, lane] + offset[0])} | model.details(params)
        rows.setdefault((name, *(value for value in params.values() if isinstance(value, int))), row)
    return list(rows.values())


def _bootstrap(model: Model, attempt: Attempt, found: Estimate, cuts: Cuts) -> tuple[Values, np.ndarray]:
    """Each parameter in every replicate, and the numbers' covariance, raised where they spread more."""
    problem, solved, request = attempt.problem, attempt.solved, model.request
    points, anchors, best = in_precision((attempt.points, attempt.anchors, attempt.best), problem.dtype, np)
    numbers = replicates(problem, points, anchors, best, solved.fit, request.bootstrap, request.seed)
    moves = numbers - found.numbers[0]
    if model.is_batched:
        described = describe(model, problem, numbers[None], found.labels, cuts)
    else:  # Measuring the curve of every replicate would take longer than fitting it.
        described = {
            name: value + (moves @ slope)[None]
            for (name, value), slope in zip(found.params.items(), found.slopes[0], strict=True)
        }
    spread = found.spread[0]
    stretch = np.sqrt(np.maximum(np.mean(moves**2, axis=0) / (np.diag(spread) + 1e-100), 1))
    replicated = {name: np.array(described[name][0], float) for name in model.parameters}
    return replicated, spread * np.outer(stretch, stretch)
