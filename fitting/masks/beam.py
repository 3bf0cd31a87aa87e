"""Every measured point of a cut, placed about its beam. Unlike a fit, a mask may leave no spike out."""

from typing import Any, NamedTuple

import numpy as np

from fitting.data.batch import Batch
from fitting.data.cleaning import LARGEST_ANGLE, LARGEST_LEVEL
from fitting.data.cuts import measured_cuts
from fitting.data.inputs import MIN_ANGLES, as_vectors, copied_cut, from_cut, inside_window
from fitting.data.sky import check_elevation, on_sky
from fitting.results import warnings
from jaxpattern.io.cut import Cut, wrap
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH


class BeamPoints(NamedTuple):
    """A cut in order of distance from its axis. `top_db` is its highest level, isolated spikes apart.

    `measured` holds the fields of a result that describe the measured beam, if there is one.
    `measurement` is the whole cut, whatever a window has left out.
    """

    angles: np.ndarray
    gain_db: np.ndarray
    pointing: float
    beamwidth: float
    top_db: float
    notes: list[str]
    elevation: float
    measured: dict[str, Any]
    measurement: Cut

    @property
    def offsets(self) -> np.ndarray:
        """True degrees from the axis, within ±180."""
        return on_sky(wrap(self.angles - self.pointing), self.elevation)

    @property
    def distances(self) -> np.ndarray:
        """Degrees from the axis, ascending."""
        return np.abs(self.offsets)

    @property
    def spans(self) -> np.ndarray:
        """The degrees that each point stands for in a sum of power. Repeated angles share theirs."""
        angles, group, counts = np.unique(self.offsets, return_inverse=True, return_counts=True)
        gaps = np.diff(angles)
        # A hole in the data is not credited to the two points beside it.
        gaps = np.minimum(gaps, 3 * np.percentile(gaps, 90))
        return ((np.r_[gaps[0], gaps] + np.r_[gaps, gaps[-1]]) / 2 / counts)[group]

    def within(self, window: Any, beyond: float) -> "BeamPoints":
        """Only the points inside `window` that are at least `beyond` degrees from the axis."""
        kept = self.distances >= beyond
        if window is not None:
            kept &= inside_window(self.angles, window)
        if not kept.any():
            raise ValueError("no point is left to check: widen the window, or lower beyond")
        return self._replace(angles=self.angles[kept], gain_db=self.gain_db[kept])


def points_about_beam(
    angles: Any, gain_db: Any, pointing: float | None, window: Any, elevation_deg: float | None
) -> BeamPoints:
    """Find the beam of a cut, or of angles and levels. One without a main lobe counts from its top."""
    elevation_deg = getattr(angles, "elevation_deg", None) if elevation_deg is None else elevation_deg
    check_elevation(elevation_deg, [getattr(angles, "plane", None)])
    source, (angles, gain_db) = angles, as_vectors(*from_cut(angles, gain_db))
    measurement = copied_cut(source, angles, gain_db)
    kept = (np.abs(angles) <= LARGEST_ANGLE) & (np.abs(gain_db) <= LARGEST_LEVEL)
    findings = [*warnings.ignored_points({"NaN, infinite or sentinels": np.array([np.sum(~kept)])})]
    if window is not None:
        kept[kept] = inside_window(angles[kept], window)
    angles, gain_db = angles[kept], gain_db[kept]
    if (count := np.unique(wrap(angles)).size) < MIN_ANGLES:
        where = "" if window is None else " inside the window"
        raise ValueError(f"too few points{where}: {count} distinct angles, and a mask needs {MIN_ANGLES}")
    batch = Batch([angles], [gain_db], None, None, None, elevation_deg)
    cuts, errors = measured_cuts(batch.read(np.zeros(1, int)), None, pointing)
    if errors:
        axis = float(wrap(angles[np.argmax(gain_db)])) if pointing is None else pointing
        width, top, fields = float(MAX_BEAMWIDTH), gain_db.max(), {}
        text = f"The beam could not be located ({errors[0]}), so angles count from {axis:g}°."
        findings.append(warnings.Finding("no-main-lobe", True, lambda _: text))
    else:
        fields = {f"measured_{name}": float(column[0]) for name, column in cuts.measured.items()}
        axis = fields["measured_pointing"] if pointing is None else pointing
        width, top = fields["measured_beamwidth"], cuts.rows.gain_db.max()
        fields["measured_stderr"] = {name: float(column[0]) for name, column in cuts.measured_stderr.items()}  # type: ignore[assignment]
        findings.append(warnings.one_sided(cuts))
    (notes,) = warnings.gather([*findings, warnings.elevation_cosine(batch.elevations)], np.ones(1, bool))
    order = np.argsort(np.abs(wrap(angles - axis)), kind="stable")
    return BeamPoints(
        angles[order],
        gain_db[order],
        axis,
        width,
        float(top),
        list(notes),
        float(batch.elevations[0]),
        fields,
        measurement,
    )
