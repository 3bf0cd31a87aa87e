"""The peak and the half-power points of a main lobe, read from a smooth curve through its samples."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.measure.locate import RoughBeam, locate_beam, typical_lobe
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
from jaxpattern.measure.smoothing import REACH, smooth, terms

# In rough beamwidths from the axis: where the curve is read.
_GRID = np.linspace(-0.8, 0.8, 81)
# A null is a kink in the field's size, so the samples end with the first one under this field.
_LOWEST_FIELD = 0.25
_CELLS = 33
# What a smooth curve misses even without noise, as a share of the beamwidth.
LEAST_ERROR = 0.002
# Even two points place a lobe this well, since its shape cannot be just any curve.
_MOST_ERROR = 0.25


class Beam(NamedTuple):
    """A main lobe, with an entry for each cut, in the cut's degrees and dB.

    The half-power points are those of the beam alone, above any steady noise at `floor_db`. `centre` is
    midway between them, and `peak_db` leaves the noise out too. `noise_db` is the scatter of a point of
    unit weight. `quietest_db` is the level of the cut's lowest stretch, which no floor can exceed.
    If `one_sided`, the centre is an assumed axis of symmetry. `fault` is a `Fault`.
    """

    centre: Any
    width: Any
    peak_angle: Any
    peak_db: Any
    floor_db: Any
    width_error: Any
    centre_error: Any
    peak_angle_error: Any
    peak_error_db: Any
    floor_error_db: Any
    noise_db: Any
    quietest_db: Any
    one_sided: Any
    fault: Any


def measure_beam(rows: Rows, pointing: Any = None) -> Beam:
    """Measure each row's highest lobe. `pointing` is the axis, if that is known."""
    xp, rough = backend(*rows), locate_beam(rows, pointing)
    r, fields, weights = _cells(rows, rough)
    coefficients, covariance, scatter_db = smooth(r, fields, weights, rough)
    grid = xp.asarray(_GRID, dtype=r.dtype)
    basis = terms(grid).T
    curve = typical_lobe(grid) + coefficients @ basis.T
    # What the curve leaves over is the antenna's own ripple, where it exceeds the noise between neighbours.
    own = xp.maximum(1 - (3 * rough.noise_db / scatter_db) ** 2, 0)
    # Below that it is slow noise, which neighbours share and so do not average away.
    slow = xp.clip(divide(scatter_db, 1.2 * rough.noise_db) ** 2, 1, 4)
    covariance = covariance * (1 + (slow - 1) * (1 - own))[:, None, None]
    if xp is not np or own.any():
        residuals = (fields - typical_lobe(r) - (coefficients[:, None] @ terms(r))[:, 0]) * (weights > 0)
        curve = curve + own[:, None] * _ripples(r, residuals, grid)

    top = xp.argmax(xp.where(xp.abs(grid) < 0.45, curve, -1), axis=1)
    peak = xp.maximum(take(curve, top), 0.1)
    is_low, index = curve < peak[:, None] * 0.5**0.5, xp.arange(grid.size)
    edges, shifts = [], []
    for side in (-1, 1):
        steps = side * (index - top[:, None])
        is_past = (steps > 0) & (is_low | (index == (grid.size - 1) * (side > 0)))
        outer = xp.argmin(xp.where(is_past, steps, grid.size), axis=1)
        high = take(curve, outer - side)
        slope = xp.maximum((high - take(curve, outer)) / (grid[1] - grid[0]), 0.05)
        run = xp.minimum((high - peak * 0.5**0.5) / slope, grid[1] - grid[0])
        edges.append(grid[outer - side] + side * run)
        shifts.append(side * (basis[outer] - basis[top] * 0.5**0.5) / slope[:, None])

    def variance(gradient: Any) -> Any:
        return ((covariance @ gradient[..., None])[..., 0] * gradient).sum(axis=1)

    # A floor that is 1% of the beam too high makes the beam 0.7% too narrow.
    floor_share = rough.floor_error / (1 - rough.floor)
    width_error = xp.sqrt(variance(shifts[1] - shifts[0]) + LEAST_ERROR**2 + (0.7 * floor_share) ** 2)
    centre_error = xp.sqrt(variance(shifts[1] + shifts[0]) + LEAST_ERROR**2) / 2
    peak_error = xp.sqrt(variance(basis[top]) + LEAST_ERROR**2 / 4 + floor_share**2 / 4)
    width_error, centre_error, peak_error = (
        xp.minimum(error, _MOST_ERROR) for error in (width_error, centre_error, peak_error)
    )
    before, at, after = (take(curve, top + shift) for shift in (-4, 0, 4))
    turn = (
        (basis[top + 4] - basis[top - 4])
        * 2
        * (grid[1] - grid[0])
        / xp.maximum(2 * at - before - after, 1e-3)[:, None]
    )
    return Beam(
        centre=rough.centre + rough.width * xp.where(rough.is_centred, 0, edges[0] + edges[1]) / 2,
        width=rough.width * (edges[1] - edges[0]),
        peak_angle=rough.centre + rough.width * _vertex(curve, top, grid),
        peak_db=rough.top_db + decibels(peak**2 * (1 - rough.floor)),
        floor_db=rough.top_db + decibels(rough.floor),
        width_error=rough.width * width_error,
        centre_error=rough.width * centre_error,
        peak_angle_error=rough.width * xp.sqrt(variance(turn) + LEAST_ERROR**2 / 4),
        peak_error_db=peak_error / NEPERS_PER_DB,
        floor_error_db=divide(rough.floor_error, rough.floor) / (2 * NEPERS_PER_DB),
        noise_db=xp.minimum(scatter_db, 3 * rough.noise_db + 0.002),
        quietest_db=rough.top_db + decibels(rough.quietest),
        one_sided=rough.is_centred & (pointing is None),
        fault=rough.fault,
    )


def _cells(rows: Rows, rough: RoughBeam) -> tuple[Any, Any, Any]:
    """The lobe as a set number of cells: beamwidths from the axis, the beam's field, and its weight."""
    xp = backend(*rows)
    limits = (rough.centre + side * REACH * rough.width for side in (-1, 1))
    is_past = [rows.angles >= limit[:, None] for limit in limits]
    first, end = (xp.minimum(xp.count_nonzero(~past, axis=1), rows.sizes) for past in is_past)
    cells = xp.minimum(even_cells(first, xp.maximum(end, first + _CELLS), _CELLS), end[:, None])
    # Sums over the far points would cost time, and float32 its digits.
    window = spanned(is_near := is_past[0] & ~is_past[1] & (rows.weights > 0))
    angles, levels, used = (
        rows.angles[:, window],
        rows.gain_db[:, window],
        (rows.weights * is_near)[:, window],
    )
    columns = 1, (angles - rough.centre[:, None]) / rough.width[:, None], levels - rough.top_db[:, None]
    weights, r, levels = (cell_sums(running_total(used * a), cells - window.start) for a in columns)
    r, floor = xp.where(weights > 0, divide(r, weights), REACH), rough.floor[:, None]
    fields = xp.sqrt(xp.maximum((power_of(divide(levels, weights)) - floor) / (1 - floor), 1e-4))

    is_low = (fields < _LOWEST_FIELD) & (weights > 0) & (xp.abs(r) > 0.45)
    left, right = (xp.where(is_low & (side * r > 0), side * r, REACH).min(axis=1) for side in (-1, 1))
    is_inside = (r >= -left[:, None]) & (r <= right[:, None])
    # Noise in dB is noise in proportion to the total power, and a little more on the steep flanks.
    lobe = typical_lobe(r)
    spread = (lobe + floor / (1 - floor) / lobe) ** 2 + 0.1
    return r, fields, 1.1 * weights * is_inside / spread


def _ripples(r: Any, residuals: Any, grid: Any) -> Any:
    """The cells' residuals, interpolated onto the grid."""
    xp = backend(r, residuals)
    after = xp.count_nonzero(r[:, None] < grid[:, None], axis=2)
    (low, high), (first, second) = ((take(a, after - 1), take(a, after)) for a in (r, residuals))
    return first + xp.clip(divide(grid - low, high - low), 0, 1) * (second - first)


def _vertex(curve: Any, top: Any, grid: Any) -> Any:
    """The place of the peak between the grid's points."""
    before, at, after = (take(curve, top + shift) for shift in (-1, 0, 1))
    shift = backend(curve).clip(divide(after - before, 2 * (2 * at - before - after)), -1, 1)
    return grid[top] + shift * (grid[1] - grid[0])
