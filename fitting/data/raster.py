"""Turn a raw raster into clean points about its measured main lobe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting.data import cleaning
from fitting.data.cuts import anchors_of
from fitting.data.inputs import as_vector, inside_window, point_weights, without_unit
from fitting.data.outliers import raster_spikes
from fitting.data.sky import seen_from
from fitting.solver.problem import Anchors, Points
from jaxpattern.io.cut import NO_FIELD_DB, PLANES, Raster, wrap
from jaxpattern.measure import RasterBeam, measure_raster
from jaxpattern.measure.rows import NEPERS_PER_DB
from jaxpattern.quantities import ANY_DB, dimensions, magnitudes

_FEWEST_POINTS = 12
# In beamwidths: no taper has its first sidelobe nearer than this.
SIDELOBES_FROM = 1.4


@dataclass(frozen=True, eq=False)
class RasterPoints:
    """Clean points in rows of rising elevation, as a batch of one, with their measured beam.

    `table` has rows of azimuth, elevation, level and weight. `offsets` count from `pointing`, in
    degrees on the sky. `ignored` counts the points that were left out, by reason. `given` holds
    those too, with one-way levels, and `is_ignored` marks them there.
    """

    table: np.ndarray
    offsets: np.ndarray
    pointing: np.ndarray
    beam: RasterBeam
    ignored: dict[str, np.ndarray]
    given: Raster
    is_ignored: np.ndarray

    @property
    def distances(self) -> np.ndarray:
        """Each point's distance from the beam, in beamwidths."""
        across, up = self.offsets
        return np.hypot(*np.array([across - self.beam.skew * up, up]) / self.beam.width.T)[None]

    @property
    def stretches(self) -> np.ndarray:
        """The degrees of azimuth, and of elevation, that make one degree on the sky at the beam."""
        return np.array([1 / max(np.cos(np.radians(self.pointing[1])), 0.02), 1])

    @property
    def is_short(self) -> np.ndarray:
        return self.distances.max(axis=1) < SIDELOBES_FROM

    @property
    def has_sidelobes(self) -> np.ndarray:
        """Whether the raster reaches them, and steady noise does not hide them."""
        is_clear = self.beam.floor_db < self.beam.peak_db - 12
        return (self.distances.max(axis=1) > 1.25 * SIDELOBES_FROM) & is_clear

    @property
    def measured(self) -> dict[str, float]:
        """The measured beam, by the names of the parameters."""
        return self._by_name(self.beam.width[0], self.pointing, self.beam.peak_db[0])

    @property
    def least_errors(self) -> dict[str, float]:
        return self._by_name(
            self.beam.width_error[0], self.beam.centre_error[0] * self.stretches, self.beam.peak_error_db[0]
        )

    def points(self) -> Points:
        """The points, of which those behind the antenna do not steer the fit."""
        fields = np.exp(NEPERS_PER_DB * (self.table[2] - self.beam.peak_db))
        distances = np.where(np.abs(self.offsets).max(axis=0) < 89, self.distances, -1)
        return Points(self.table[None, :2], fields[None], self.table[None, 3], distances)

    def anchors(self, points: Points, is_symmetric: bool) -> Anchors:
        """The peak, and the half-power points to its left and right, then below and above it."""
        offsets = self.beam.width.T / 2 * np.array([[0, -1, 1, 0, 0, 0], [0, 0, 0, -1, 1, 0]])
        offsets[0] += self.beam.skew * offsets[1]
        places = _directions(offsets, self.pointing)[None]
        return anchors_of(places, points, self.beam, (self.beam.width_error / self.beam.width).mean(axis=1))

    @staticmethod
    def _by_name(widths: np.ndarray, pointing: np.ndarray, peak_db: float) -> dict[str, float]:
        names = [f"{plane}_{name}" for name in ("beamwidth", "pointing") for plane in PLANES]
        return dict(zip([*names, "peak_db"], map(float, [*widths, *pointing, peak_db]), strict=True))


def measured_raster(
    azimuth: Any, elevation: Any, gain_db: Any, weights: Any, sigma: Any, window: Any, two_way: bool
) -> RasterPoints:
    """Drop what is not a measurement, and measure the beam."""
    whole = table = _table(azimuth, elevation, gain_db, weights, sigma)
    is_kept, ignored = np.ones(whole.shape[1], bool), {}

    def without(unwanted: np.ndarray, kind: str = "") -> np.ndarray:
        if kind and unwanted.any():
            ignored[kind] = np.array([unwanted.sum()])
        if (~unwanted).sum() < _FEWEST_POINTS:
            raise ValueError(
                f"too few points: {(~unwanted).sum()} are left to fit, and a raster needs {_FEWEST_POINTS}"
            )
        is_kept[is_kept.copy()] = ~unwanted
        return table[:, ~unwanted]

    table = without(~np.isfinite(table[:3]).all(axis=0), "NaN or infinite")
    table = without(table[3] == 0)
    if window is not None:
        table = without(~_inside(table, window))
    table = without(cleaning.sentinels(np.abs(table[:2]).max(axis=0), table[2]), "taken for sentinels")
    table = without(table[2] <= NO_FIELD_DB, "without any gain, which has no level in dB")
    table[2] /= 2 if two_way else 1
    if np.ptp(table[2]) < 1:
        raise ValueError(f"no main lobe: the data are flat, varying by {np.ptp(table[2]):.2g} dB")
    lowest = table[2] == table[2].min()
    # A level that the beam falls onto smoothly is its baseline.
    is_baseline = np.unique(table[2])[1] - table[2].min() < 0.1 and np.ptp(table[2]) < 20
    table = without(lowest & (lowest.sum() > 16 and not is_baseline), "taken for constant padding")
    table = without(_spikes(table), "taken for isolated spikes")

    table[3] /= table[3].mean()
    top = table[:2, np.argmax(table[2])]
    beam = measure_raster(_offsets(table, top), table[2], table[3])
    if beam is None:
        raise ValueError(
            f"no main lobe is resolved near azimuth {top[0]:.4g}°, elevation {top[1]:.4g}°: "
            "the level must fall away on all sides, over three or more rows and columns, and by more than "
            "its noise. For one cut use fit, and to leave out clutter give a window"
        )
    pointing = _directions(beam.centre[:, None], top)[:, 0]
    offsets = _offsets(table, pointing)
    order = np.lexsort((offsets[0], np.round(4 * offsets[1] / beam.width[1])))
    beam = RasterBeam(*(np.array([a]) for a in beam))
    is_placed = (np.abs(whole[:2]) <= cleaning.LARGEST_ANGLE).all(axis=0)
    azimuth, elevation, gain_db = whole[:3, is_placed]
    gain_db = np.where(cleaning.is_plausible(azimuth, gain_db), gain_db / (2 if two_way else 1), np.nan)
    given = Raster(wrap(azimuth), elevation, gain_db)
    return RasterPoints(
        table[:, order], offsets[:, order], pointing, beam, ignored, given, ~is_kept[is_placed]
    )


def _table(azimuth: Any, elevation: Any, gain_db: Any, weights: Any, sigma: Any) -> np.ndarray:
    """Rows of azimuth, elevation, level and weight. The angles may also be the two axes of a grid."""
    is_named = bool(dimensions(gain_db))
    given = {"gain_db": gain_db, "azimuth": azimuth, "elevation": elevation}
    gain_db, azimuth, elevation = (
        magnitudes(given, ANY_DB, "deg", "deg") if is_named else map(without_unit, given, given.values())
    )
    if is_named:
        azimuth, elevation, gain_db = np.broadcast_arrays(azimuth, elevation, gain_db)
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
    weights, sigma = (
        a if a is None else np.ma.ravel(without_unit(name, a))
        for name, a in (("weights", weights), ("sigma", sigma))
    )
    return np.vstack([table, point_weights(weights, sigma, is_finite)])


def _inside(table: np.ndarray, window: Any) -> np.ndarray:
    try:
        across, up = window
        shapes = {np.shape(without_unit("window", limits)) for limits in window if limits is not None}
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


def _directions(offsets: np.ndarray, pointing: np.ndarray) -> np.ndarray:
    """The inverse of `_offsets`."""
    return _offsets(offsets, np.array([0, -pointing[1]])) + np.array([[pointing[0]], [0]])


def _spikes(table: np.ndarray) -> np.ndarray:
    """Points that would pass for the peak, but stand far above their neighbours."""
    highest = np.argsort(-table[2])[:30]
    around = np.array(
        [
            np.sort(table[2, np.argpartition(np.hypot(*_offsets(table, table[:2, i])), 8)[:9]])[-3]
            for i in highest
        ]
    )
    return np.isin(np.arange(table.shape[1]), highest[raster_spikes(table[2, highest], around)])
