"""How many stations at the head of a list must be turned off for a criterion to hold.

Turning one off never raises the aggregate, so the searches bisect. Each step adds the stations that it
would let back on to a sum that is known already: the steps together evaluate each station at most once,
and nothing is ever subtracted, which would lose the weak stations in the rounding of the strong.
"""

from collections.abc import Callable

import numpy as np

from jaxpattern.scene.answers.question import Total


def meets(powers: np.ndarray, limit: float, allowed: int) -> np.ndarray:
    """For each row, whether no more than `allowed` of its values are above the limit."""
    return np.count_nonzero(powers > limit, axis=-1) <= allowed


def fewest_off(
    total: Callable[[np.ndarray], np.ndarray], order: np.ndarray, rest: np.ndarray, limit: float, allowed: int
) -> tuple[int, np.ndarray]:
    """The fewest for every row of the powers to meet the criterion, and those powers.

    `rest` is the power of the stations that are not in the list.
    """
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) // 2
        trial = rest + total(order[middle:high])
        if meets(trial, limit, allowed).all():
            high, rest = middle, trial
        else:
            low = middle + 1
    return high, rest


def fewest_off_each(
    total: Total, order: np.ndarray, shape: tuple[int, int], limit: float, allowed: int
) -> np.ndarray:
    """The fewest for each row of the powers [tunings, instants] alone. Rows share the steps that they can."""
    found = np.zeros(shape[0], int)
    tasks = [(0, len(order), np.arange(shape[0]), np.arange(shape[1]), np.zeros(shape))]
    while tasks:
        low, high, rows, when, rest = tasks.pop()
        if low == high or not len(rows):
            found[rows] = high
            continue
        middle = (low + high) // 2
        trial = rest + total(order[middle:high], when)[rows]
        is_met = meets(trial, limit, allowed)
        # An instant that is under the limit now stays so with more stations off, and need not be looked at.
        is_open = (trial[~is_met] > limit).any(axis=0)
        tasks.append((middle + 1, high, rows[~is_met], when[is_open], rest[~is_met][:, is_open]))
        tasks.append((low, middle, rows[is_met], when, trial[is_met]))
    return found
