"""Find each cut's main lobe roughly, and the steady noise under it."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.measure.rows import (
    NEPERS_PER_DB,
    Rows,
    backend,
    cell_sums,
    decibels,
    divide,
    even_cells,
    power_of,
    running_total,
    spanned,
    take,
)

_STRETCHES = 16
# In beamwidths: where no main lobe has any power left.
LOBE_END = 1.25
# A floor this far down changes no beamwidth by more than 0.3%, so it needs no evidence.
_HARMLESS_FLOOR = 0.004
# A wider beam leaves no room for the level stretch that would tell noise from the antenna.
_WIDEST_WITH_FLOOR_DEG = 40
# Steady noise any nearer to the peak widens the samples by more than 2%.
HIGH_FLOOR_DB = 15
_MOST_SLOPE_DB = 2
# Third differences of a few points show a lobe's shape more than its noise, which is seldom above this.
_USUAL_NOISE_DB = 0.1


class Fault(IntEnum):
    """Why a cut has no measurable beam."""

    NONE = 0
    FLAT = 1
    UNRESOLVED = 2
    STILL_RISING = 3
    ELSEWHERE = 4


class RoughBeam(NamedTuple):
    """A main lobe to a few per cent. Powers are relative to the level `top_db`.

    `quietest` is the power of the cut's lowest stretch, and `floor` the part of it that is steady noise.
    If `is_half`, the data pass half power on one side only. If `is_centred`, `centre` was assumed.
    """

    centre: Any
    width: Any
    top_db: Any
    quietest: Any
    floor: Any
    floor_error: Any
    noise_db: Any
    is_half: Any
    is_centred: Any
    fault: Any


def typical_lobe(r: Any) -> Any:
    """The field of a common main lobe, `r` beamwidths from its axis. Most lie within 0.02 of it."""
    xp = backend(r)
    return xp.exp(-(r * r) * (2 * float(np.log(2)) - 0.075 + 0.3 * r * r))


def _remnants(lobe: Any) -> tuple[np.ndarray, np.ndarray]:
    """Where a cut may end, in half-widths midway between its peak and that end, and its power there."""
    r, inner = np.linspace(0.3, 1.6, 60), np.linspace(0, 0.6, 200)
    power = lobe(r) ** 2 * (r < LOBE_END)
    return r / np.interp(-(1 + power) / 2, -(lobe(inner) ** 2), inner), power


_REMNANTS = _remnants(typical_lobe), _remnants(lambda r: 2 ** (-2 * r * r))


def locate_beam(rows: Rows, pointing: Any = None) -> RoughBeam:
    """The highest lobe of each row. A known `pointing` is the axis of a lobe that the data cut short."""
    xp, (angles, _, weights, sizes) = backend(*rows), rows
    top = xp.argmax(rows.gain_db, axis=1)
    highest = take(rows.gain_db, top)
    # An exact null has no level, and would swamp any mean in dB.
    levels = xp.maximum(rows.gain_db - highest[:, None], -150)
    is_even = xp is np and np.array_equal(weights, weights > 0)
    counted = (
        xp.minimum(xp.arange(weights.shape[1] + 1), sizes[:, None]) if is_even else running_total(weights)
    )
    totals = counted, running_total(weights * levels)

    def mean_level(cells: Any) -> tuple[Any, Any]:
        weight = cell_sums(totals[0], cells)
        return divide(cell_sums(totals[1], cells), weight), weight

    stretches = even_cells(0 * sizes, sizes, _STRETCHES)
    means, counts = mean_level(stretches)
    lowest = xp.argmin(xp.where(counts > 0, means, xp.inf), axis=1)
    low_db, ends = take(means, lowest), take(stretches, lowest[:, None] + xp.arange(2))
    low_angle = (take(angles, ends[:, 0]) + take(angles, ends[:, 1] - 1)) / 2

    # The highest point is the luckiest. Where the top is level but for noise, its neighbours' mean is nearer.
    crown_db, wide_db = (mean_level(xp.stack([top - n, top + n + 1], axis=1))[0][:, 0] for n in (2, 8))
    is_level = (crown_db - wide_db < 2.5) & (take(levels, top - 1) + take(levels, top + 1) > -20)
    rough_db = _point_noise(levels, top - 4, top + 5, sizes) * is_level
    peak_db = xp.maximum(wide_db, -3 * rough_db) * (rough_db > 0.4)
    for is_last in (False, True):
        half_db = decibels((power_of(peak_db) + power_of(low_db)) / 2)
        first, end = _run_above(levels - peak_db[:, None], weights, top, half_db - peak_db, rough_db)
        if not is_last:
            margin = 2 * (end - first) // 5
            middle_db = mean_level(xp.stack([first + margin, end - margin], axis=1))[0][:, 0]
            peak_db = xp.where(end - first < 10, peak_db, xp.minimum(middle_db + 0.03, 0))
    left, right = (_crossing(angles, levels, half_db, *pair) for pair in ((first, first - 1), (end - 1, end)))
    noise_db = _point_noise(levels, first, end, sizes)

    is_half = (first == 0) | (end >= sizes)
    centre, is_centred, is_rising = (left + right) / 2, is_half & False, is_half & False
    if xp is not np or is_half.any():
        axis, is_assumed, is_rising = _axis_of_half(rows, levels, first, end, noise_db)
        if pointing is not None:
            axis, is_assumed, is_rising = pointing + 0 * axis, is_half, is_half & False
        centre, is_centred = xp.where(is_half, axis, centre), is_half & is_assumed
    half_width = xp.maximum(xp.where(first == 0, right - centre, centre - left), 1e-9)

    span = xp.stack([centre - 2 * LOBE_END * half_width, centre + 2 * LOBE_END * half_width])
    inside = xp.minimum(xp.count_nonzero(angles < span[..., None], axis=2), sizes)
    outer_db, outer = mean_level(xp.stack([0 * sizes, *inside, sizes], axis=1))
    outer_db = divide((outer_db * outer)[:, ::2].sum(axis=1), outer[:, ::2].sum(axis=1))
    outer_db = xp.where(outer[:, ::2].sum(axis=1) > 0, outer_db, low_db)
    # The lowest of many stretches is low by luck too.
    luck_db = 1.8 * noise_db / xp.sqrt(xp.maximum(ends[:, 1] - ends[:, 0], 1))
    angles_of_stretches = (take(angles, stretches[:, :-1]) + take(angles, stretches[:, 1:] - 1)) / 2
    places = (angles_of_stretches - centre[:, None]) / (2 * half_width[:, None])
    base_db = low_db + _rise_db(places, xp.where(counts > 0, means, 0)) * (low_db > peak_db - HIGH_FLOOR_DB)
    quietest = power_of(xp.clip(outer_db, base_db, base_db + luck_db) - peak_db)
    reach = xp.abs(low_angle - centre) / half_width
    floor, floor_error = steady_floor(quietest, reach, outer_db - base_db - luck_db, 2 * half_width, luck_db)
    share = xp.maximum(((1 + power_of(low_db - peak_db)) / 2 - floor) / (1 - floor), 0.5)
    width = 2 * half_width * xp.sqrt(float(np.log(0.5)) / xp.log(xp.minimum(share, 0.99)))

    beside = xp.maximum(
        *(xp.where(ok, take(levels, top + i), -99) for i, ok in ((-1, top > 0), (1, top < sizes - 1)))
    )
    is_noise = (sizes >= 16) & (peak_db - low_db < 15)
    if xp is not np or is_noise.any():
        is_noise &= _is_unrelated(levels, weights)
    is_elsewhere = False if pointing is None else ~is_half & (xp.abs(pointing - centre) > width / 2)
    faults = (
        (peak_db - low_db < 1) | is_noise | (first == 0) & (end >= sizes),
        beside < -15,
        is_half & is_rising,
    )
    fault = xp.select([*faults, is_elsewhere & ~is_half], [int(fault) for fault in list(Fault)[1:]], 0)
    return RoughBeam(
        centre, width, highest + peak_db, quietest, floor, floor_error, noise_db, is_half, is_centred, fault
    )


def _rise_db(places: Any, means_db: Any) -> Any:
    """How far a floor that slopes, as the sky's noise does in elevation, rises from its low end to the beam.

    It runs straight between the lowest stretch on each side. `places` are in beamwidths.
    """
    xp, ends = backend(places, means_db), []
    for side in (-1, 1):
        levels = xp.where(side * places > LOBE_END, means_db, 99)
        lowest = xp.argmin(levels, axis=1)
        ends += [xp.abs(take(places, lowest)), take(levels, lowest)]
    before, left_db, after, right_db = ends
    gap_db, share = (
        xp.abs(left_db - right_db),
        divide(xp.where(left_db < right_db, before, after), before + after),
    )
    return xp.where(gap_db < _MOST_SLOPE_DB, gap_db * share, 0)


def _run_above(levels: Any, weights: Any, top: Any, limit_db: Any, noise_db: Any) -> tuple[Any, Any]:
    """The range of indices about `top` that stands above a limit, bridging dips that are only noise.

    It is the range with the greatest sum of heights above the limit, where a point far below costs dearly.
    """
    xp = backend(levels, weights, limit_db)
    limit_db = xp.minimum(limit_db, -0.01)[:, None]
    window = spanned((levels > limit_db) & (weights > 0))
    depths, weights, top = xp.minimum(levels[:, window] / limit_db, 9), weights[:, window], top - window.start
    costs = xp.maximum(depths + 2 * noise_db[:, None] / limit_db, 1)
    totals = running_total((1 - depths) * costs * costs * costs * weights)
    is_before = xp.arange(totals.shape[1]) <= top[:, None]
    first = xp.argmin(xp.where(is_before, totals, xp.inf), axis=1)
    return window.start + first, window.start + xp.argmax(xp.where(is_before, -xp.inf, totals), axis=1)


def _crossing(angles: Any, levels: Any, limit_db: Any, inner: Any, outer: Any) -> Any:
    """Where the level passes a limit between two neighbours. The field is straight there."""
    xp = backend(angles, levels)
    high, low = (xp.exp(NEPERS_PER_DB * take(levels, index)) for index in (inner, outer))
    share = xp.clip(divide(high - xp.exp(NEPERS_PER_DB * limit_db), high - low), 0, 1)
    return take(angles, inner) + share * (take(angles, outer) - take(angles, inner))


def _point_noise(levels: Any, first: Any, end: Any, sizes: Any) -> Any:
    """The deviation of white noise on the lobe, from third differences, which cancel its parabola."""
    xp = backend(levels, first)
    starts = xp.clip(even_cells(first, xp.maximum(end - 4, first), 11), 0, xp.maximum(sizes - 4, 0)[:, None])
    a, b, c, d = (take(levels, starts + shift) for shift in range(4))
    return xp.abs(a - 3 * b + 3 * c - d).mean(axis=1) / (0.8 * 20**0.5)


def _is_unrelated(levels: Any, weights: Any) -> Any:
    """Whether neighbours differ as much as any two points do."""
    steps = levels[:, 1:] - levels[:, :-1]
    total, first, second = ((weights * levels**order).sum(axis=1) for order in range(3))
    return (weights[:, 1:] * steps * steps).sum(axis=1) > 1.2 * (second - divide(first * first, total))


def _axis_of_half(rows: Rows, levels: Any, first: Any, end: Any, noise_db: Any) -> tuple[Any, Any, Any]:
    """The axis of a lobe that the data cut short, whether it is assumed, and whether they never reach it.

    0° or the data's end is assumed if the lobe is level there. Else a parabola's vertex is the axis.
    """
    xp = backend(*rows)
    cells = even_cells(xp.maximum(first - 1, 0), xp.minimum(end + 1, rows.sizes), 16)
    stop, edge = (
        take(rows.angles, xp.where(first == 0, a, b)) for a, b in ((0, rows.sizes - 1), (end, first - 1))
    )
    width = xp.maximum(2 * xp.abs(edge - stop), 1e-9)
    is_used = (xp.arange(levels.shape[1]) >= cells[:, :1]) & (xp.arange(levels.shape[1]) < cells[:, -1:])
    used, places = rows.weights * is_used, (rows.angles - stop[:, None]) / width[:, None]
    weight, x, y = (cell_sums(running_total(used * a), cells) for a in (1, places, levels))
    x, y = divide(x, weight), divide(y, weight)
    terms = xp.stack([x * x, x, xp.ones_like(x)], axis=1)
    inverse = xp.linalg.inv((terms * weight[:, None]) @ terms.mT + 1e-6 * xp.eye(3, dtype=x.dtype))
    curve, slope, _ = (inverse @ ((terms * weight[:, None]) @ y[..., None]))[..., 0].T

    noise_db = xp.where(end - first < 10, xp.minimum(noise_db, _USUAL_NOISE_DB), noise_db)

    def is_level(axis: Any) -> Any:
        at = 2 * (axis - stop) / width
        error = noise_db * xp.sqrt(
            xp.abs(at * at * inverse[:, 0, 0] + 2 * at * inverse[:, 0, 1] + inverse[:, 1, 1])
        )
        # A slope of 1.2 dB a beamwidth is a shift of the axis by 5% of it.
        is_unresolved = (end - first < 3) & (axis == 0)
        return (xp.abs(at) < 0.6) & ((xp.abs(at * curve + slope) < 3 * error + 1.2) | is_unresolved)

    vertex = -slope / (2 * xp.minimum(curve, -1e-9))
    is_assumed = is_level(0 * stop) | is_level(stop)
    axis = xp.where(is_level(0 * stop), 0, xp.where(is_assumed, stop, stop + width * xp.clip(vertex, -1, 1)))
    inward = vertex * xp.sign(edge - stop)
    return axis, is_assumed, ~is_assumed & ((curve > -0.5) | (inward < -0.25) | (inward > 0.5))


def steady_floor(quietest: Any, reach: Any, lobes_db: Any, width: Any, luck_db: Any) -> tuple[Any, Any]:
    """The steady power under the beam, and its error.

    The quietest stretch lies `reach` half-widths out, where a short cut still holds some of the lobe. What
    is left counts as noise if it is clearly more than lobes differ by, and if the rest of the cut stands only
    a little, `lobes_db`, above it. Filled nulls between high sidelobes do not pass that test.
    """
    xp = backend(quietest, reach)
    remnant, gaussian = (xp.interp(reach, *(xp.asarray(a, dtype=reach.dtype) for a in t)) for t in _REMNANTS)
    floor = xp.clip((quietest - remnant) / (1 - remnant), 0, 0.95)
    doubt = (1 - floor) * (
        0.07 * xp.sqrt(remnant + 1e-12) + 0.4 * remnant**2
    ) + floor * NEPERS_PER_DB * luck_db
    belief = xp.clip(floor / doubt - 1.5, 0, 1) * xp.clip(2 - lobes_db, 0, 1)
    # A Gaussian lobe has wider skirts than the typical one, and they alone are no floor.
    belief = belief * xp.clip((quietest - gaussian) / (0.2 * gaussian + 1e-9) - 0.5, 0, 1)
    belief = belief * xp.clip(2 - 2 * width / _WIDEST_WITH_FLOOR_DEG, 0, 1)
    error = xp.sqrt(belief * doubt**2 + belief * (1 - belief) * floor**2 + 1e-20)
    return floor * xp.maximum(belief, xp.clip(2 - floor / _HARMLESS_FLOOR, 0, 1)), error
