"""Fit every model of a request to some rows, and rank the models. A single cut is a batch of one."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from fitting.models.declaration import Attempt, Model
from fitting.results.building import Contender
from fitting.solver.likelihood import steering_weights
from fitting.solver.refits import with_optimizer
from fitting.solver.search import Runner, directly, in_precision, pick, rank


def fit_and_rank(
    models: Sequence[Model], data: Any, runner: Runner = directly, is_azimuth: Any = False
) -> tuple[list[Contender], np.ndarray]:
    """Each model's attempt on the measured `data`, and the index of each row's best; −1 if none fits."""
    # Among several models a shaped beam is only for cuts that may be in elevation.
    if len(models) > 1 and np.all(is_azimuth):
        models = [model for model in models if not model.is_shaped]
    attempts = [model.attempt(data, runner) for model in models]
    is_fitted = np.isfinite([own.solved.scores.min(axis=1) + own.solved.fit.rms_db for own in attempts]).T
    scores = np.where(is_fitted, 0, np.inf)
    if len(models) > 1:
        must_explain = np.zeros(scores.shape)
        for index, model in enumerate(models):
            handicap, must_explain[:, index] = model.handicap(data)
            scores[:, index] += np.where(is_azimuth & model.is_shaped, np.inf, handicap)
        scores = _ranked(attempts, scores, must_explain)
    best = np.where(np.isfinite(scores).any(axis=1), np.argmin(scores, axis=1), -1)
    optimizer = models[0].request.optimizer
    if optimizer is not None and best[0] >= 0 and not attempts[best[0]].ranking:
        attempts[best[0]] = _by_optimizer(attempts[best[0]], optimizer)
    return [Contender(*row) for row in zip(models, attempts, scores.T, strict=True)], best


def _ranked(attempts: Sequence[Attempt], handicaps: np.ndarray, must_explain: np.ndarray) -> np.ndarray:
    """The scores of the models' best candidates, ranked as if they were the candidates of one model."""
    bests, fits = [own.best for own in attempts], [own.solved.fit for own in attempts]
    penalties = handicaps + np.hstack([own.penalties for own in bests])
    free = np.hstack([np.count_nonzero(own.limits.lower < own.limits.upper, axis=2) for own in bests])
    memory = jax.tree.map(lambda *lanes: np.stack(lanes, axis=1), *(fit.memory for fit in fits))
    is_point = steering_weights(attempts[0].points, attempts[0].anchors) > 0
    tempering = np.fmin.reduce([fit.tempering for fit in fits])[:, None]
    return rank(memory, is_point, free, penalties, must_explain) / np.fmax(tempering, 1)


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
