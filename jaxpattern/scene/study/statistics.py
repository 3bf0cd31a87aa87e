"""Statistics of a series of levels in dB, which may hold −inf, and their confidence intervals."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxpattern.scene.engine.pieces import decibels

PERCENTILES = {"p50": 50.0, "p90": 90.0, "p99": 99.0, "p99.9": 99.9}
STATISTICS = ("max", "mean", *PERCENTILES)


def percentile(ordered: np.ndarray, percent: Any, in_db: Callable[[Any], Any] = np.asarray) -> Any:
    """As `numpy.percentile` along a sorted last axis, but −inf stays −inf. ``in_db`` converts the items."""
    position = np.asarray(percent, float) / 100 * (ordered.shape[-1] - 1)
    low, high = (in_db(ordered[..., rounded(position).astype(int)]) for rounded in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(np.isneginf(low), low, low + (position % 1) * (high - low))


def summary(levels: np.ndarray) -> dict[str, Any]:
    """The `STATISTICS` along the last axis. The mean is of linear power."""
    return _summary(np.sort(levels, axis=-1), np.mean(10 ** (levels / 10), axis=-1), np.asarray)


def summary_of_powers(powers: np.ndarray) -> dict[str, Any]:
    """The `summary` of linear powers, of which only the few that it reports are converted to dB."""
    mean = powers.mean(axis=-1, dtype=float)
    return _summary(np.sort(powers, axis=-1), mean, lambda some: decibels(some.astype(float)))


def _summary(ordered: np.ndarray, mean_power: Any, in_db: Callable[[Any], Any]) -> dict[str, Any]:
    found = {"max": in_db(ordered[..., -1]), "mean": decibels(mean_power)}
    return found | {name: percentile(ordered, percent, in_db) for name, percent in PERCENTILES.items()}


def event_lengths(is_above: np.ndarray, repeats: bool) -> np.ndarray:
    """How many instants each run of True lasts. In a series that repeats, the last run joins the first."""
    edges = np.flatnonzero(np.diff(is_above, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    if repeats and len(lengths) > 1 and is_above[0] and is_above[-1]:
        return np.append(lengths[1:-1], lengths[0] + lengths[-1])
    return lengths


def share_interval(hits: int, trials: int, confidence: float) -> tuple[float, float]:
    """Wilson's score interval, which stays honest at 0 hits."""
    z, share = _z_score(confidence), hits / trials
    centre = share + z**2 / (2 * trials)
    spread = z * math.sqrt(share * (1 - share) / trials + z**2 / (4 * trials**2))
    low, high = ((centre + sign * spread) / (1 + z**2 / trials) for sign in (-1, 1))
    return (low if hits else 0.0), (high if hits < trials else 1.0)


def mean_interval(levels: np.ndarray, confidence: float) -> tuple[float, float]:
    """The normal interval of the mean linear power, in dB."""
    if len(levels) < 2:
        return -math.inf, math.inf
    powers = 10 ** (levels / 10)
    spread = _z_score(confidence) * powers.std(ddof=1) / math.sqrt(len(powers))
    return float(decibels(max(powers.mean() - spread, 0))), float(decibels(powers.mean() + spread))


def percentile_interval(ordered: np.ndarray, percent: float, confidence: float) -> tuple[float, float]:
    """Order statistics either side of the percentile, for any distribution; infinite if trials are few."""
    trials, share = len(ordered), percent / 100
    # The number of trials below the true percentile is binomial, and negligible outside this window.
    reach = 10 * math.sqrt(trials * share * (1 - share)) + 10
    counts = np.arange(max(0, int(trials * share - reach)), min(trials, int(trials * share + reach)) + 1)
    log_ratios = np.log((trials - counts[:-1]) / counts[1:] * share / (1 - share))
    log_mass = np.concatenate([[0], np.cumsum(log_ratios)])
    cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
    tail = (1 - confidence) / 2
    low, high = counts[np.searchsorted(cumulative / cumulative[-1], [tail, 1 - tail])]
    return float(ordered[low - 1]) if low else -math.inf, float(ordered[high]) if high < trials else math.inf


def _z_score(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)
