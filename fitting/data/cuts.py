"""Clean cuts with their measured beam, and the points and anchors that the engine fits."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from fitting.data.batch import Raw
from fitting.data.preparation import Cleaned, clean, compacted, trusted
from fitting.data.sky import in_azimuth, on_sky
from fitting.solver.constants import KNOTS, NEAR_KNOTS
from fitting.solver.problem import Anchors, Points
from jaxpattern.io.cut import wrap
from jaxpattern.measure import Beam, Fault, Outline, Rows, measure_beam, measure_sidelobes, trace_outline
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, divide, power_of, take

_FAULTS = {
    Fault.FLAT: "no main lobe: the data are flat or only noise, varying by {range:.2g} dB",
    Fault.UNRESOLVED: "no main lobe is resolved: too few points lie within 15 dB of the peak",
    Fault.STILL_RISING: "no main lobe: the data are still rising where they end, at {top:g}°; if you know "
    'where the peak is, pass fixed={{"pointing": …}}',
    Fault.ELSEWHERE: "no main lobe at pointing={axis:g}: the peak is near {top:.4g}°",
}
_TOO_WIDE = "no main lobe: the data do not fall by 3 dB within 90° of their peak"
# What the guess at a clipped peak leaves unknown, as a share of the beamwidth and in dB.
_CLIPPED_ERRORS = 0.3, 5.0
# What the flanks of a real lobe leave unknown of its width, as a share.
_FLANKS_ERROR = 0.05
# In beamwidths: a cut that ends sooner still holds some of the main lobe at its lowest.
_SHORT = 1.15
# In beamwidths: a cut that ends sooner holds a sidelobe or so, which two very different tapers can match.
_FEW_LOBES = 3.0
_FEWEST_IN_FRONT = 4
# A lobe too ragged to measure better than this share of its width is too ragged for a model to improve on.
_LOOSEST_ANCHOR = 0.03


@dataclass(frozen=True, eq=False)
class Cuts:
    """Rows with a main lobe. The angles of a cut at an elevation are true angles about its `pivots`.

    `shown` are the points that show the lobes: the trusted ones, and the guess at a clipped peak.
    `ignored` counts the points that were left out, by reason.
    """

    rows: Rows
    shown: Rows
    beam: Beam
    elevations: Any = 0.0
    pivots: Any = 0.0
    ignored: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows.sizes)

    def only(self, kept: np.ndarray) -> "Cuts":
        """The rows that a mask or an index selects."""
        parts = jax.tree.map(
            lambda column: column[kept], [getattr(self, name) for name in self.__annotations__]
        )
        return Cuts(*parts)

    @cached_property
    def distances(self) -> Any:
        """Each point's distance from the beam, in beamwidths."""
        return (
            backend(*self.rows).abs(self.rows.angles - self.beam.centre[:, None]) / self.beam.width[:, None]
        )

    @cached_property
    def fields(self) -> Any:
        """Each point's field, relative to the measured peak."""
        return backend(*self.rows).exp(NEPERS_PER_DB * (self.rows.gain_db - self.beam.peak_db[:, None]))

    @property
    def is_short(self) -> Any:
        """Whether a cut ends before it could level off onto a noise floor."""
        return backend(*self.rows).maximum(self.distances[:, 0], self.distances[:, -1]) < _SHORT

    @property
    def is_clipped(self) -> Any:
        """Whether a row's peak is only a guess."""
        return self.beam.peak_error_db >= _CLIPPED_ERRORS[1]

    @property
    def needs_long_search(self) -> np.ndarray:
        """Whether a wrong start may look the best, because the sidelobes are too few or too sparse.

        They are too sparse with fewer than about three points each, as the main lobe's points suggest.
        """
        counts = np.count_nonzero((self.distances <= 1) & (self.rows.weights > 0), axis=1)
        is_sparse = (counts * (1 + self.beam.one_sided) < 7) & ~self.is_clipped
        return is_sparse | (~self.is_short & (self.distances[:, [0, -1]].max(axis=1) < _FEW_LOBES))

    @cached_property
    def outline(self) -> Outline:
        return trace_outline(self.shown, self.beam)

    @cached_property
    def sidelobe_db(self) -> np.ndarray:
        """The highest sidelobe within 90° of the beam, in dB from the measured peak; NaN if there is none."""
        return measure_sidelobes(self.outline, self.beam).highest_db(self.outline)

    @property
    def has_sidelobes(self) -> np.ndarray:
        return ~np.isnan(self.sidelobe_db)

    @cached_property
    def measured(self) -> dict[str, np.ndarray]:
        """The measured beam as the caller counts it, by the name of the parameter."""
        beam = self.beam
        return {
            "beamwidth": beam.width,
            "pointing": wrap(self.azimuths(beam.centre)),
            "peak_db": beam.peak_db,
        }

    @property
    def measured_stderr(self) -> dict[str, np.ndarray]:
        """The errors of `measured`."""
        errors = (
            self.beam.width_error,
            self.beam.centre_error / np.cos(np.radians(self.elevations)),
            self.beam.peak_error_db,
        )
        return dict(zip(self.measured, errors, strict=True))

    @property
    def least_errors(self) -> dict[str, Any]:
        """How well the anchors are known, by the name of the parameter, or else a clipped peak's flanks."""
        beam = self.beam
        errors = {"beamwidth": beam.width_error, "pointing": beam.centre_error, "peak_db": beam.peak_error_db}
        xp, shares = backend(*beam), {"beamwidth": beam.width, "pointing": beam.width / 10, "peak_db": 20}
        return {n: xp.where(self.is_clipped, _FLANKS_ERROR * shares[n], e) for n, e in errors.items()}

    def azimuths(self, angles: np.ndarray) -> np.ndarray:
        """Each row's angle, or row of angles, as the caller counts it."""
        pivots, elevations = (
            np.reshape(a, (-1, *[1] * (angles.ndim - 1))) for a in (self.pivots, self.elevations)
        )
        return pivots + in_azimuth(angles - pivots, elevations) if elevations.any() else angles

    def points(self, normal: Any = None, reach: float = 90) -> Points:
        """The points, of which those within `reach` degrees of the antenna's normal steer the fit."""
        xp, angles, distances = backend(*self.rows), self.rows.angles, self.distances
        if normal is None:
            is_front = distances <= (reach / self.beam.width)[:, None]
        else:
            is_front = xp.abs((angles - normal + 180) % 360 - 180) <= reach
        return Points(angles[:, None], self.fields, self.rows.weights, xp.where(is_front, distances, -1))

    def anchors(self, points: Points, is_symmetric: bool) -> Anchors:
        """The measured beam. A symmetric model has its peak midway between the half-power points."""
        beam = self.beam
        top = beam.centre if is_symmetric else beam.peak_angle
        places = [top, beam.centre - beam.width / 2, beam.centre + beam.width / 2, beam.centre]
        xp, error = backend(*beam), beam.width_error / beam.width
        error = xp.where(self.is_clipped, error, xp.minimum(error, _LOOSEST_ANCHOR))
        return anchors_of(xp.stack(places, axis=1)[:, None], points, beam, error)


def anchors_of(coordinates: Any, points: Points, beam: Any, width_error: Any) -> Anchors:
    """Anchors at a peak, at half-power points, and last anywhere. `width_error` is a share of the width."""
    xp, edges = backend(width_error), coordinates.shape[2] - 2
    quietest, floor = (xp.sqrt(power_of(level - beam.peak_db)) for level in (beam.quietest_db, beam.floor_db))
    fields = [1 + 0 * floor, *[0.5**0.5 + 0 * floor] * edges, xp.maximum(floor, 0.1 * quietest)]
    # A lobe's field falls by about 1 in a beamwidth there, and the errors of the peak and two edges add.
    errors = [width_error / 2] * (1 + edges) + [0.15 * quietest + 1e-10]
    # Third differences cancel the lobes and keep the noise, whose variance they multiply by 20.
    size = points.fields.shape[1] // 4 * 4
    a, b, c, d = (points.fields[:, first:size:4] for first in range(4))
    is_far = (
        xp.minimum(points.distances[:, :size:4], points.distances[:, 3:size:4]) > KNOTS[NEAR_KNOTS - 1] * 0.75
    )
    used = points.weights[:, 3:size:4] * is_far
    white = divide(
        (used * (a - 3 * (b - c) - d) ** 2).sum(axis=1), 20 * (used > 0).sum(axis=1).astype(used.dtype)
    )
    weights = xp.stack(errors, axis=1) ** -2
    return Anchors(coordinates, xp.stack(fields, axis=1), weights, NEPERS_PER_DB * beam.noise_db, white)


def measured_cuts(raw: Raw, window: Any, axis: float | None) -> tuple[Cuts, dict[int, str]]:
    """The rows that hold a main lobe, about `axis` if that is known, and why the others do not."""
    with np.errstate(all="ignore"):
        cleaned = clean(raw, window, axis)
        rows, errors = cleaned.rows, cleaned.errors
        shown = _with_guesses(rows if raw.weights is None else compacted(rows, trusted(rows)), cleaned)
        pivots = (
            take(shown.angles, np.argmax(shown.gain_db, axis=1))
            if axis is None
            else np.full(len(raw.sizes), axis)
        )
        if raw.elevations.any():
            rows, shown = (
                a._replace(
                    angles=pivots[:, None] + on_sky(a.angles - pivots[:, None], raw.elevations[:, None])
                )
                for a in (rows, shown)
            )
        places = np.setdiff1d(np.arange(len(raw.sizes)), list(errors))
        cuts = Cuts(rows, shown, (), raw.elevations, pivots, cleaned.ignored)  # type: ignore[arg-type]
        cuts = cuts.only(places) if errors else cuts
        if not places.size:
            return cuts, errors
        beam = measure_beam(cuts.shown, axis)
    is_clipped = np.isin(places, list(cleaned.clipped))
    beam = beam._replace(
        width_error=np.where(is_clipped, _CLIPPED_ERRORS[0] * beam.width, beam.width_error),
        peak_error_db=np.where(is_clipped, _CLIPPED_ERRORS[1], beam.peak_error_db),
    )
    cuts = replace(cuts, beam=beam)
    in_front = np.count_nonzero(
        (cuts.distances <= 90 / beam.width[:, None]) & (cuts.rows.weights > 0), axis=1
    )
    is_sound = (beam.fault == 0) & (beam.width > 0) & (beam.width < 180) & (in_front >= _FEWEST_IN_FRONT)
    for row in np.flatnonzero(~is_sound).tolist():
        levels = cuts.shown.gain_db[row]
        few = f"too few points: {in_front[row]} lie within 90° of the peak; a fit needs {_FEWEST_IN_FRONT}"
        text = _FAULTS.get(beam.fault[row], few if 0 < beam.width[row] < 180 else _TOO_WIDE)
        errors[int(places[row])] = text.format(
            range=np.ptp(levels), top=cuts.shown.angles[row, levels.argmax()], axis=axis
        )
    return (cuts if is_sound.all() else cuts.only(is_sound)), errors


def _with_guesses(rows: Rows, cleaned: Cleaned) -> Rows:
    """The rows with the guess at each clipped peak, in the room that its points left."""
    if not cleaned.clipped:
        return rows
    angles, levels, weights, sizes = (column.copy() for column in rows)
    for row, guess in cleaned.clipped.items():
        own = np.array([column[row, : sizes[row]] for column in rows[:3]])
        joined = np.hstack([own, [*guess, np.ones(guess[0].size)]])
        sizes[row] = joined.shape[1]
        joined = np.pad(joined[:, np.argsort(joined[0])], ((0, 0), (0, angles.shape[1] - sizes[row])), "edge")
        angles[row], levels[row], weights[row] = (
            *joined[:2],
            joined[2] * (np.arange(angles.shape[1]) < sizes[row]),
        )
    return Rows(angles, levels, weights, sizes)
