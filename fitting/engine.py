"""Fit every model of a request to some rows, and rank the models. A single cut is a batch of one."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from fitting.models.cosecant import WIDEST_LIKELY, Cosecant
from fitting.models.declaration import Attempt, Model
from fitting.results.building import Contender
from fitting.solver.constants import COSECANT_HANDICAP
from fitting.solver.refits import with_optimizer
from fitting.solver.search import Runner, directly, in_precision, pick, rank


def contend(
    models: Sequence[Model], data: Any, runner: Runner = directly, is_azimuth: Any = False
) -> tuple[list[Contender], np.ndarray]:
    """Each model's attempt on the measured ``data``, and the index of each row's best; −1 if none fits."""
    # Among several models a csc² is only for cuts that may be in elevation.
    if len(models) > 1 and isinstance(models[-1], Cosecant) and np.all(is_azimuth):
        models = models[:-1]
    attempts = [model.attempt(data, runner) for model in models]
    fits = [attempt.solved.fit for attempt in attempts]
    is_fitted = np.isfinite([own.solved.scores.min(axis=1) + own.solved.fit.rms_db for own in attempts]).T
    scores = np.where(is_fitted, 0, np.inf)
    if len(models) > 1:
        must_explain, bests = np.zeros(scores.shape), [own.best for own in attempts]
        scores += np.hstack([own.penalties for own in bests])
        if isinstance(models[-1], Cosecant):
            scores[:, -1] += np.where(
                is_azimuth | (data.beam.width > WIDEST_LIKELY), np.inf, COSECANT_HANDICAP
            )
            must_explain[:, -1] = ~models[-1].sees_tail(data)
        free = np.hstack([np.count_nonzero(own.limits.lower < own.limits.upper, axis=2) for own in bests])
        memory = jax.tree.map(lambda *lanes: np.stack(lanes, axis=1), *(fit.memory for fit in fits))
        points, anchors = attempts[0].points, attempts[0].anchors
        is_point = np.hstack([points.weights * (points.distances >= 0), 0 * anchors.weights])[:, None] > 0
        tempering = np.fmin.reduce([fit.tempering for fit in fits])[:, None]
        scores = rank(memory, is_point, free, scores, must_explain) / np.fmax(tempering, 1)
    best = np.where(np.isfinite(scores).any(axis=1), np.argmin(scores, axis=1), -1)
    if (
        (optimizer := models[0].request.optimizer) is not None
        and best[0] >= 0
        and not attempts[best[0]].ranking
    ):
        attempts[best[0]] = _by_optimizer(attempts[best[0]], optimizer)
    return [Contender(*row) for row in zip(models, attempts, scores.T, strict=True)], best


def _by_optimizer(attempt: Attempt, optimizer: Any) -> Attempt:
    """One row's best candidate, fitted afresh by an optax optimiser from its nearest start."""
    problem, solved = attempt.problem, attempt.solved
    lanes, best = pick((problem.lanes(solved.scores.shape), solved.numbers), solved.best[:, None])
    nearest = np.argmin(np.abs((lanes.numbers[0, 0] - best[0]) / lanes.limits.strides[0]).sum(axis=1))
    start = lanes._replace(numbers=lanes.numbers[:, :, nearest])
    points, anchors, start = in_precision((attempt.points, attempt.anchors, start), problem.dtype, np)
    found, remaining, fit = with_optimizer(optimizer, problem, points, anchors, start, best, solved.fit)
    numbers = solved.numbers.copy()
    numbers[0, solved.best[0]] = found[0, 0]
    return attempt._replace(solved=solved._replace(numbers=numbers, remaining=remaining, fit=fit))
