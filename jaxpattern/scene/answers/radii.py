"""The least radius within which transmitters must be off: one for all bearings, or one for each."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxpattern.scene.answers.question import Question, Total, pooled
from jaxpattern.scene.answers.search import fewest_off, fewest_off_each, meets
from jaxpattern.scene.engine.subsets.cells import Cells, Rings, sector_of, sum_in_cells, whole_metres
from jaxpattern.scene.engine.subsets.spectra import Tunings
from jaxpattern.scene.model.limits import require_values

# Stations that move are summed in rings, which close in on the answer until they are this fine.
_RING_PRECISION = 1e-3
_FEWEST_RINGS, _USUAL_RINGS, _CELL_VALUES = 8, 1024, 1 << 24
_FARTHEST_M = 1e8
# By bearing, the rings run in from the overall radius to this share of it.
_INNERMOST_RING = 1 / 64
# About a tile's worth of stations is let back on at first, since fewer cost no less.
_FIRST_STRIDE = 48


class Pool(NamedTuple):
    """What a radius can turn off: stations that stand still, and cells for the others.

    `farthest_m` is the farthest that any active station goes, whether or not its power arrives.
    """

    total: Total
    distance_m: np.ndarray
    sector: np.ndarray
    strength: np.ndarray
    farthest_m: float


class Radii(NamedTuple):
    """For each tuning: the least radius, and whether it leaves any active station on."""

    distance_m: np.ndarray
    is_met: np.ndarray


def least_radii(question: Question, tunings: Sequence[Tunings]) -> Radii:
    rings = Rings(0.5, _FARTHEST_M, ring_count(question, tunings, sectors=1))
    shape = len(tunings[0].shares), len(question.instants)
    while True:
        pool = _pool(question, tunings, rings, sectors=1)
        order = np.argsort(pool.distance_m)
        counts = fewest_off_each(pool.total, order, shape, question.limit, question.allowed)
        distances = np.append(0, pool.distance_m[order])
        found = Radii(distances[counts], (counts == 0) | (distances[counts] < pool.farthest_m))
        if not counts.any() or not any(links.moves for links in question.groups):
            return found
        nearest, farthest = found.distance_m[counts > 0].min(), found.distance_m.max()
        finer = Rings(max(math.floor(nearest / rings.ratio) - 0.5, 0.5), farthest + 0.5, rings.number)
        is_fine = rings.ratio - 1 <= max(_RING_PRECISION, 1 / farthest)
        if is_fine or finer.ratio**2 > rings.ratio:
            return found
        rings = finer


def radii_by_bearing(
    question: Question, tunings: Sequence[Tunings], overall_m: float, sectors: int
) -> tuple[np.ndarray, float]:
    """A radius for each sector, none over `overall_m`; and the margin in dB that `overall_m` leaves.

    First the sectors shrink together, so that what each lets back on is about equally strong. Then each in
    turn shrinks for as long as the criterion holds, so that none can shrink further.
    """
    reach = max(overall_m, 1) + 0.5
    rings = Rings(reach * _INNERMOST_RING, reach, ring_count(question, tunings, sectors))
    pool = _pool(question, tunings, rings, sectors)

    def total(members: np.ndarray) -> np.ndarray:
        return pool.total(members, question.instants)

    is_inside = pool.distance_m <= overall_m
    powers = total(np.flatnonzero(~is_inside))
    margin_db = float(question.margin_db(powers)[0])
    if not is_inside.any():
        return np.zeros(sectors), margin_db
    inside = np.flatnonzero(is_inside)
    inside = inside[np.argsort(pool.sector[inside] * reach + pool.distance_m[inside])]
    # Stations at one distance in a sector, such as a mast's three panels, are on or off together.
    sector, distance_m = pool.sector[inside], pool.distance_m[inside]
    starts = np.flatnonzero(np.diff(sector, prepend=-1) | (np.diff(distance_m, prepend=-1) != 0))
    sizes = np.diff(starts, append=len(inside))
    by_sector = np.split(np.arange(len(starts)), np.searchsorted(sector[starts], np.arange(1, sectors)))

    # A step is one such set of stations, which lie side by side in `inside`.
    def of_steps(steps: np.ndarray) -> np.ndarray:
        ends = np.cumsum(sizes[steps])
        return total(
            inside[np.repeat(starts[steps] + sizes[steps] - ends, sizes[steps]) + np.arange(ends[-1])]
        )

    strength = np.add.reduceat(pool.strength[inside], starts)
    with_those_beyond = np.concatenate([np.cumsum(strength[steps][::-1])[::-1] for steps in by_sector])
    order = np.argsort(-with_those_beyond, kind="stable")
    count, powers = fewest_off(of_steps, order, powers, question.limit, question.allowed)
    still_off = np.bincount(sector[starts[order[:count]]], minlength=sectors)
    radii = np.zeros(sectors)
    for number, steps in enumerate(by_sector):
        count, powers = _shrunk(question, of_steps, steps[: still_off[number]], powers)
        radii[number] = distance_m[starts[steps[count - 1]]] if count else 0
    return radii, margin_db


def _shrunk(
    question: Question, total: Callable[[np.ndarray], np.ndarray], off: np.ndarray, powers: np.ndarray
) -> tuple[int, np.ndarray]:
    """As `fewest_off`, but quick when few more can come back on, as is usual here."""
    count, stride = len(off), _FIRST_STRIDE
    while count:
        first = max(count - stride, 0)
        trial = powers + total(off[first:count])
        if not meets(trial, question.limit, question.allowed).all():
            more, powers = fewest_off(total, off[first + 1 : count], powers, question.limit, question.allowed)
            return first + 1 + more, powers
        count, stride, powers = first, 2 * stride, trial
    return 0, powers


def ring_count(question: Question, tunings: Sequence[Tunings], sectors: int) -> int:
    moving = [one for links, one in zip(question.groups, tunings, strict=True) if links.moves]
    values = sectors * len(question.instants) * sum(min(one.shares.shape) for one in moving)
    require_values(values * _FEWEST_RINGS, "the moving stations' rings", "take fewer sectors or instants")
    # Among very many stations, more rings cost less than the second pass that they spare.
    wanted = max(_USUAL_RINGS, sum(len(one.kinds) for one in moving) // (4 * sectors))
    return int(np.clip(_CELL_VALUES // max(values, 1), _FEWEST_RINGS, wanted))


def _pool(question: Question, tunings: Sequence[Tunings], rings: Rings, sectors: int) -> Pool:
    parts = []
    for group, (links, tuning) in enumerate(zip(question.groups, tunings, strict=True)):
        if links.moves:
            parts.append(_of_cells(sum_in_cells(links, tuning, rings, sectors), tuning))
            continue
        *_, distance_m, bearing_deg = links.per_station
        distance_m, sector = whole_metres(distance_m), sector_of(bearing_deg, sectors)
        is_active = question.scene.transmitters[group].column("activity", 1.0) > 0
        strength, farthest_m = question.strengths(group, tuning), distance_m[is_active].max(initial=0)
        parts.append(Pool(question.total_of(group, tuning), distance_m, sector, strength, farthest_m))
    totals, distances, numbers, strengths, farthest = zip(*parts, strict=True)
    columns = np.concatenate(distances), np.concatenate(numbers), np.concatenate(strengths)
    return Pool(pooled(totals, list(map(len, distances))), *columns, max(farthest))


def _of_cells(cells: Cells, tunings: Tunings) -> Pool:
    def total(members: np.ndarray, when: np.ndarray) -> np.ndarray:
        return tunings.mixed(cells.powers[:, members].sum(axis=1)[:, when])

    return Pool(
        total, cells.distance_m, cells.sector, tunings.mixed(cells.powers.mean(axis=2))[0], cells.farthest_m
    )
