"""The aperture formulas as a careful user would write them in NumPy, SciPy and Numba."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy import optimize, special

BEAMWIDTH = 1.4
# Table 3 at −28 dB, and Table 10 at −30 dB.
LINE_C = float(np.polyval([0.0056, -0.04, 1.1, 9.9], 12)) / 100
LINE_K = float(np.polyval([-0.0013, 0.018, -0.79, 73], 12))
DISH_C = float(np.polyval([0.0022, -0.032, 0.38, 1.1], 4.7)) / 10
DISH_K = float(np.polyval([0.0019, -0.052, 0.492, -2.63, 74.9], 4.7))
LINE_SHARE = LINE_C / (LINE_C + (1 - LINE_C) / 2)
DISH_SHARE = DISH_C / (DISH_C + (1 - DISH_C) / 3)


def off_axis(angle: Any, xp: Any = np) -> Any:
    return xp.abs(angle - 360 * xp.rint(angle * (1 / 360)))


def phase(k: float, angle: Any, xp: Any = np) -> Any:
    return math.pi * k / BEAMWIDTH * xp.sin(angle * (math.pi / 180))


def cosine_squared(distance: Any, k: float = 83.2, share: float = 0.0) -> Any:
    mu = phase(k, distance)
    taper = (1 - share) * math.pi**2 / ((math.pi - mu) * (math.pi + mu))
    return 20 * np.log10(np.abs(np.sin(mu) / mu * (share + taper if share else taper)))


BREAK = optimize.brentq(lambda angle: cosine_squared(angle) + 22.3, 0.1, 1.3 * BEAMWIDTH, xtol=1e-14)


def skirt(distance: np.ndarray) -> np.ndarray:
    """Table 6's peak mask for cos², beyond its break."""
    return np.maximum(-26.882 * np.log(1.962 / BEAMWIDTH * distance), -60)


def plain_mask(angle: np.ndarray) -> np.ndarray:
    distance = off_axis(angle)
    return np.where(distance <= BREAK, cosine_squared(distance), skirt(distance))


def lean_mask(angle: np.ndarray) -> np.ndarray:
    distance = off_axis(angle)
    level, on_lobe = skirt(distance), np.flatnonzero(distance <= BREAK)
    level[on_lobe] = cosine_squared(distance[on_lobe])
    return level


def line_pattern(distance: np.ndarray) -> np.ndarray:
    return cosine_squared(distance, LINE_K, LINE_SHARE)


def dish_pattern(first: Any, third: Any, u: Any, xp: Any = np) -> Any:
    """From J₁(u) and J₃(u)."""
    return 20 * xp.log10(xp.abs((2 * DISH_SHARE * first + 48 * (1 - DISH_SHARE) * third / (u * u)) / u))


def dish_by_jv(distance: np.ndarray) -> np.ndarray:
    u = phase(DISH_K, distance)
    return dish_pattern(special.jv(1, u), special.jv(3, u), u)


def dish_by_recurrence(distance: np.ndarray) -> np.ndarray:
    u = phase(DISH_K, distance)
    first, inverse = special.j1(u), 1 / u
    third = (8 * inverse * inverse - 1) * first - 4 * inverse * special.j0(u)
    # The recurrence cancels near the axis.
    near = np.flatnonzero(u < 2)
    third[near] = special.jv(3, u[near])
    return dish_pattern(first, third, u)


def everywhere(front: Callable[[Any], Any], xp: Any = np) -> Callable[[Any], Any]:
    """A curve at all angles, with the floor behind the antenna."""

    def pattern(angle: Any) -> Any:
        distance = off_axis(angle, xp)
        return xp.where(distance > 90, -60, front(distance))

    return pattern


def in_front(front: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """The same, evaluated only where it applies."""

    def pattern(angle: np.ndarray) -> np.ndarray:
        distance, level = off_axis(angle), np.full_like(angle, -60)
        seen = np.flatnonzero(distance <= 90)
        level[seen] = front(distance[seen])
        return level

    return pattern


def numba_line(real: Any, is_mask: bool) -> Callable[[np.ndarray], np.ndarray]:
    """The mask or the pedestal curve. ``real`` wraps each constant, or Numba would compute in float64."""
    k, share, edge = (83.2, 0.0, BREAK) if is_mask else (LINE_K, LINE_SHARE, 90.0)

    @numba.njit(parallel=True, fastmath=True)
    def pattern(angles: np.ndarray) -> np.ndarray:
        levels, pi = np.empty_like(angles), real(math.pi)
        for index in numba.prange(len(angles)):
            distance = abs(angles[index] - real(360) * np.rint(angles[index] * real(1 / 360)))
            if distance <= real(edge):
                mu = real(math.pi * k / BEAMWIDTH) * np.sin(distance * real(math.pi / 180))
                taper = real(share) + real((1 - share) * math.pi**2) / ((pi - mu) * (pi + mu))
                levels[index] = real(20 / math.log(10)) * np.log(abs(np.sin(mu) / mu * taper))
            elif is_mask:
                levels[index] = max(real(-26.882) * np.log(real(1.962 / BEAMWIDTH) * distance), real(-60))
            else:
                levels[index] = real(-60)
        return levels

    return pattern
