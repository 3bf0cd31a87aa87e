"""Keep the measured beamwidth where least squares would trade it for a shape that no aperture has.

That happens on pointed and flat-topped beams, and on very wide ones, where sin α hardly changes.
"""

import numpy as np

from fitting.objective import PEAK, POINTING, SIZE
from fitting.search import Search
from fitting.survey import half_power_edges, point_noise, running_mean
from fitting.trials import Trial

_TOLERANCE = 0.025
_SMOOTH_DB = 0.05
_ROUNDS = 4
# Ripple on a beam this wide belongs to the antenna.
_WIDE_DEG = 60


def anchored(search: Search, trial: Trial) -> Trial:
    """The trial, moved onto the data's peak and half-power points if it misses their width."""
    lobe, free = search.lobe, trial.candidate.free
    count = int(np.sum(np.abs(search.angles) <= lobe.beamwidth / 2))
    if count < 5 or not free[SIZE] or search.front.restored is not None or search.is_explained:
        return trial
    centre, width, peak = _beam(search, search.levels, count)
    fitted = _beam(search, search.levels + search.misfit(trial), count)
    # Slow noise, which smoothing leaves, moves the data's half-power points but hardly the fit's.
    slow = point_noise(search.misfit(trial)[search.core], max(count // 8, 1))
    slow = np.sqrt(max(slow**2 - lobe.noise_db**2, 0)) if width < _WIDE_DEG else 0
    if width == 180 or abs(fitted[1] / width - 1) <= _TOLERANCE + lobe.noise_db / np.sqrt(count) + slow / 2:
        return trial
    for _ in range(_ROUNDS):
        variables = trial.variables.copy()
        variables[SIZE] += np.log(np.sin(np.radians(fitted[1] / 2)) / np.sin(np.radians(width / 2)))
        variables[PEAK] += peak - fitted[2]
        variables[POINTING] = variables[POINTING] if centre is None else centre
        trial = trial._replace(variables=np.clip(variables, trial.candidate.lower, trial.candidate.upper))
        fitted = _beam(search, search.levels + search.misfit(trial), count)
    return trial._replace(is_anchored=True)


def _beam(search: Search, levels: np.ndarray, count: int) -> tuple[float | None, float, float]:
    """The centre, half-power width and peak of levels at the cut's angles; 180° wide if they never halve."""
    lobe = search.lobe
    near = (np.abs(search.angles) <= lobe.beamwidth) & search.front.trusted
    reach = lobe.beamwidth * min((lobe.noise_db / _SMOOTH_DB) ** 2 / (2 * count), 1 / 8)
    smooth = running_mean(search.angles[near], levels[near], reach + 1e-9)[0]
    edges = half_power_edges(search.angles[near], smooth)
    if len(edges) == 2:
        return (edges[0] + edges[1]) / 2, edges[1] - edges[0], smooth.max()
    return None, min(2 * abs(edges[0]), 180) if edges else 180, smooth.max()
