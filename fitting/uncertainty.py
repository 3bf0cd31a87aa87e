"""Covariances that allow for uneven noise and correlated misfit, for any least-squares fit."""

from collections.abc import Sequence

import numpy as np

# A level with a larger standard error is undetermined: so large an error is far from normal in dB.
UNDETERMINED_DB = 6


def correlation_length(residuals: np.ndarray) -> float:
    """How many neighbouring residuals are worth one independent one."""
    spectrum = np.abs(np.fft.rfft(residuals, 2 * residuals.size)) ** 2
    products = np.fft.irfft(spectrum)[: residuals.size]
    if not products[0] > 0:
        return 1.0
    correlations = np.r_[products[1:] / products[0], 0]
    # A first correlation that chance explains is left out, or white noise would get wider errors.
    if correlations[0] < min(2 / np.sqrt(residuals.size), 0.2):
        return 1.0
    return float(1 + 2 * correlations[: np.argmax(correlations <= 0)].sum())


def independent_points(residuals: np.ndarray) -> float:
    """How many independent residuals of equal size would tell as much as these."""
    squares = residuals**2 + 1e-30
    contributing = min(3 * squares.sum() ** 2 / (squares @ squares), residuals.size)
    return max(contributing / correlation_length(residuals), 3.0)


def covariance(
    residuals: np.ndarray, jacobian: np.ndarray, spans: np.ndarray, noise: np.ndarray | float = 0.0
) -> np.ndarray:
    """The variables' covariance: in each direction, the larger of the classical and the sandwich estimate.

    ``jacobian`` has a row per variable. ``spans`` are the widths of the variables' ranges, 0 where fixed.
    They act as a weak prior, which keeps a direction that the data cannot see finite.
    ``noise`` is the least that each residual is known to scatter, for a model that can follow it.
    """
    variance = residuals @ residuals / max(residuals.size - np.count_nonzero(spans), 1) + 1e-12
    length = correlation_length(residuals)
    scaled = jacobian * spans[:, None]
    strengths, directions = np.linalg.eigh(scaled @ scaled.T)
    root = directions / np.sqrt(np.maximum(strengths, 0) + length * variance)
    whitened = root.T @ scaled
    leverage = np.minimum(np.sum(whitened**2, axis=0), 0.9)
    scores = whitened * np.maximum(np.abs(residuals) / (1 - leverage), noise)
    sandwich, axes = np.linalg.eigh(scores @ scores.T)
    factor = spans[:, None] * (root @ axes) * np.sqrt(length * np.maximum(sandwich, variance))
    return factor @ factor.T


def summarize(
    names: Sequence[str], matrix: np.ndarray
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """The standard errors in a covariance matrix, and the correlations of those that are finite and not 0."""
    errors = np.sqrt(np.maximum(np.diag(matrix), 0))
    varied = [index for index, error in enumerate(errors) if 0 < error < np.inf]
    correlations = {
        names[i]: {names[j]: float(np.clip(matrix[i, j] / errors[i] / errors[j], -1, 1)) for j in varied}
        for i in varied
    }
    return dict(zip(names, errors.tolist(), strict=True)), correlations


def plausible_floors(floors_db: np.ndarray, best_db: float, lowest_db: float) -> np.ndarray:
    """Draws of a noise floor. An undetermined one may be any lower, but lies under the lowest point."""
    is_lost = np.mean((floors_db - best_db) ** 2) > UNDETERMINED_DB**2
    return np.minimum(floors_db, max(best_db, lowest_db)) if is_lost else floors_db


def draw(centre: np.ndarray, matrix: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Normal draws in opposite pairs, whose mean and covariance are exactly those given."""
    white = np.linalg.qr(np.random.default_rng(seed).normal(size=(count // 2, centre.size)))[0]
    errors = np.sqrt(np.diag(matrix)) + 1e-150
    strengths, directions = np.linalg.eigh(matrix / errors / errors[:, None])
    steps = white @ (directions * np.sqrt(np.maximum(strengths, 0) * (count // 2))).T * errors
    return centre + np.vstack([steps, -steps])
