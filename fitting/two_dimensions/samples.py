"""Turn a raw raster into clean points about its rough main lobe."""

from typing import Any, NamedTuple

import numpy as np

from fitting import cleaning
from fitting.models.problem import Points
from fitting.samples import as_vector, inside_window, point_weights
from fitting.two_dimensions.frame import seen_from

_FEWEST_POINTS = 12


class Survey(NamedTuple):
    """Points in rows of rising elevation, and the rough beam: pairs of azimuth and elevation, in degrees."""

    points: Points
    offsets: np.ndarray
    pointing: np.ndarray
    beamwidths: np.ndarray
    peak_db: float
    notes: list[str]

    @property
    def in_front(self) -> np.ndarray:
        """Which points steer the fit: behind the antenna the model is a constant."""
        return np.abs(self.offsets * self.beamwidths[:, None]).max(axis=0) < 89


def survey(
    azimuth: Any, elevation: Any, gain_db: Any, weights: Any, sigma: Any, window: Any, two_way: bool
) -> Survey:
    """Drop what is not a measurement, and find the beam. ``offsets`` count from it, in beamwidths."""
    table, notes = _table(azimuth, elevation, gain_db, weights, sigma), []

    def without(unwanted: np.ndarray, kind: str = "") -> np.ndarray:
        if kind and unwanted.any():
            notes.append(f"Ignored {unwanted.sum()} point{'s' * int(unwanted.sum() > 1)}: {kind}.")
        if (~unwanted).sum() < _FEWEST_POINTS:
            raise ValueError(
                f"too few points: {(~unwanted).sum()} are left to fit, and a raster needs {_FEWEST_POINTS}"
            )
        return table[:, ~unwanted]

    table = without(~np.isfinite(table[:3]).all(axis=0), "NaN or infinite")
    table = without(table[3] == 0)
    if window is not None:
        table = without(~_inside(table, window))
    table = without(cleaning.sentinels(np.abs(table[:2]).max(axis=0), table[2]), "taken for sentinels")
    table[2] /= 2 if two_way else 1
    if np.ptp(table[2]) < 1:
        raise ValueError(f"no main lobe: the data are flat, varying by {np.ptp(table[2]):.2g} dB")
    lowest = table[2] == table[2].min()
    table = without(lowest & (lowest.sum() > 16), "taken for constant padding")
    table = without(_spikes(table), "taken for isolated spikes")

    pointing, widths, peak_db = _beam(table)
    offsets = _offsets(table, pointing) / widths[:, None]
    order = np.lexsort((offsets[0], np.round(4 * offsets[1])))
    points = Points(table[:2], table[2], table[3] / table[3].mean(), np.hypot(*offsets)).only(order)
    return Survey(points, offsets[:, order], pointing, widths, peak_db, notes)


def _table(azimuth: Any, elevation: Any, gain_db: Any, weights: Any, sigma: Any) -> np.ndarray:
    """Rows of azimuth, elevation, level and weight. The angles may also be the two axes of a grid."""
    shapes = [np.shape(a) for a in (azimuth, elevation, gain_db)]
    if len(shapes[2]) == 2 and shapes[0] + shapes[1] == shapes[2]:
        azimuth, elevation = np.meshgrid(azimuth, elevation, indexing="ij")
    elif len(set(shapes)) > 1:
        raise ValueError(
            f"azimuth, elevation and gain_db have shapes {shapes[0]}, {shapes[1]} and {shapes[2]}: "
            "give one of each for every point, or a grid's two axes with gain_db[azimuth, elevation]"
        )
    named = {"azimuth": azimuth, "elevation": elevation, "gain_db": gain_db}
    table = np.array([as_vector(name, np.ma.ravel(values)) for name, values in named.items()])
    is_finite = np.isfinite(table).all(axis=0)
    if not is_finite.any():
        raise ValueError("the raster has no finite points")
    weights, sigma = (None if a is None else np.ma.ravel(a) for a in (weights, sigma))
    return np.vstack([table, point_weights(weights, sigma, is_finite)])


def _inside(table: np.ndarray, window: Any) -> np.ndarray:
    try:
        across, up = window
        shapes = {np.shape(limits) for limits in window if limits is not None}
    except (TypeError, ValueError):
        shapes = {()}
    if shapes - {(2,)}:
        raise ValueError(
            f"window={window!r} is not ((az_low, az_high), (el_low, el_high)), with None for no limits"
        )
    inside = np.ones(table.shape[1], bool)
    for angles, limits in ((table[0], across), (table[1], up)):
        inside &= limits is None or inside_window(angles, limits)
    return inside


def _offsets(table: np.ndarray, pointing: np.ndarray) -> np.ndarray:
    x, y, z = seen_from(pointing[0], pointing[1], table[0], table[1], np)
    return np.degrees([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))])


def _spikes(table: np.ndarray) -> np.ndarray:
    """Points that would pass for the peak, but stand far above their neighbours."""
    highest = np.argsort(-table[2])[:30]
    around = np.array(
        [
            np.sort(table[2, np.argpartition(np.hypot(*_offsets(table, table[:2, i])), 8)[:9]])[-3]
            for i in highest
        ]
    )
    is_spike = (
        (table[2, highest] > around.max() - 6)
        & (table[2, highest] > around + 10)
        & (around < around.max() - 6)
    )
    is_spike |= table[2, highest] > around.max() + 15
    return np.isin(np.arange(table.shape[1]), highest[is_spike])


def _beam(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The pointing, beamwidths and level of a paraboloid through the highest lobe."""
    pointing, levels = table[:2, np.argmax(table[2])], table[2]
    offsets, peak = _offsets(table, pointing), levels.max()
    strong = np.abs(offsets[:, levels >= min(peak - 4, np.sort(levels)[-9])])
    # Half of an ellipse's points lie within 0.23 beamwidths of either axis, down to −4 dB.
    widths, centre = 4.3 * np.percentile(strong, 55, axis=1) + strong.mean(axis=1) / 2 + 1e-9, np.zeros(2)
    for _ in range(4):
        scaled = (offsets - centre[:, None]) / widths[:, None]
        distance = np.hypot(*scaled)
        near = distance <= max(0.7, np.sort(distance)[8])
        near &= levels >= min(peak - 12, np.sort(levels[near])[-9])
        terms = np.vstack([np.ones(near.sum()), scaled[:, near], scaled[:, near] ** 2]).T
        solution, _, rank, _ = np.linalg.lstsq(terms, levels[near], rcond=1e-4)
        top, slopes, curves = solution[0], solution[1:3], solution[3:]
        if rank < 5 or (curves > -0.5).any() or (np.abs(slopes) > -4 * curves).any():
            raise ValueError(
                f"no main lobe is resolved near azimuth {pointing[0]:.4g}°, elevation {pointing[1]:.4g}°: "
                "the level must fall away on all sides, over three or more rows and columns. "
                "For one cut use fit, and to leave out clutter give a window"
            )
        centre, peak = centre - widths * slopes / (2 * curves), top - np.sum(slopes**2 / (4 * curves))
        widths = widths * np.sqrt(-12.04 / curves)
    if np.std(terms @ solution - levels[near]) > 0.7 * np.std(levels[near]) or (widths > 170).any():
        raise ValueError(
            "no main lobe: the data are only noise, or do not fall by 3 dB within 90° of their peak"
        )
    return pointing + centre / [max(np.cos(np.radians(pointing[1])), 0.02), 1], widths, float(peak)
