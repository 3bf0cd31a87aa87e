"""Check a cut against a mask."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from fitting.data.inputs import as_angles, cut_arguments, level_unit
from fitting.data.preparation import Samples
from fitting.data.sky import on_sky
from fitting.masks.beam import BeamPoints, points_about_beam
from fitting.results.display import Displayed, Renderers
from fitting.results.fit import FORMAT_VERSION, FitResult
from fitting.results.wording import codes
from jaxpattern.frames import to_frame
from jaxpattern.io.cut import Cut, wrap
from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.sampling import sample
from jaxpattern.quantities import ANY_DB, magnitude

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

DEFAULT_TOLERANCE_DB = 0.01
_NOT_SAVED = ("mask", "data", "measurement")


@dataclass(frozen=True, repr=False)
class MaskCheck(Displayed):
    """How a cut stands against a mask, from `check_mask`.

    Attributes:
        covered: Whether no point is over the mask by more than `tolerance_db`.
        worst_excess_db: The most by which a point is above the mask, in dB. It is negative if all are below.
        worst_angle: That point's angle in the data, in degrees.
        share_over: The share of the points that are over the mask, from 0 to 1.
        points: How many points were checked.
        sidelobe_excess_db: The worst excess more than one beamwidth from the axis, in dB. It is None if no
            point lies there.
        pointing: The data's angle at which the mask has its 0°, in degrees.
        peak_db: The data's level at which the mask has its 0 dB.
        tolerance_db: The excess that still counts as covered, in dB.
        warnings: Sentences on what was assumed or left out.
        mask: The mask that was checked.
        elevation_deg: The elevation in degrees by which the cut's azimuths were turned into true angles.
        data: The points that were checked, as `data.angles` in degrees and `data.gain_db` in dB.
        measurement: The whole cut, with the points that were not checked.
    """

    covered: bool
    worst_excess_db: float
    worst_angle: float
    share_over: float
    points: int
    sidelobe_excess_db: float | None
    pointing: float
    peak_db: float
    tolerance_db: float
    warnings: list[str]
    mask: Any = field(compare=False)
    elevation_deg: float = 0.0
    data: Samples | None = field(default=None, compare=False)
    measurement: Cut | None = field(default=None, compare=False)

    @property
    def unit(self) -> str:
        """The unit of the data's levels: "dBi", or "dB" if their offset is not known."""
        return level_unit(self.measurement)

    def predict(self, angles: Any) -> np.ndarray:
        """The mask as it was placed on the data.

        Args:
            angles: Angles in degrees, counted as the data's are, in an array of any shape.

        Returns:
            The mask's level at each angle, in the data's dB.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> check = fitting.check_mask(cut, jp.rectangular(1.4, n=1, envelope="peak"))
            >>> check.predict([0.2, 25]).round().tolist()
            [34.0, -16.0]
        """
        return (
            evaluate(self.mask, on_sky(as_angles(angles) - self.pointing, self.elevation_deg)) + self.peak_db
        )

    def plot(self, title: str = "") -> "Figure":
        """Draw the cut against the mask, with the points over it set apart, and the excess below.

        Args:
            title: A line of plain text above the result's own headline.

        Returns:
            The matplotlib figure, which a notebook or `plt.show()` shows, and `savefig` writes to a file.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> check = fitting.check_mask(cut, jp.rectangular(1.4, n=1, envelope="peak"))
            >>> check.plot().axes[0].get_ylabel()
            'Gain (dBi)'
        """
        return Renderers.figure(self, title)

    def to_frame(self) -> "pandas.DataFrame":
        """The points that are over the mask as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each such point, in order of angle, and none if the mask covers the cut. The columns
            are the angle and the level, named as in `Cut.to_frame`, then `mask_dbi` or `mask_db`, and
            `excess_db`.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> check = fitting.check_mask(cut, jp.rectangular(1.4, n=1, envelope="peak"))
            >>> list(check.to_frame())
            ['azimuth_deg', 'gain_dbi', 'mask_dbi', 'excess_db']
        """
        if self.data is None or self.measurement is None:
            raise ValueError("this check holds no data: make it with check_mask")
        angles, levels, unit = self.data.angles, self.data.gain_db, self.unit.lower()
        mask = self.predict(angles)
        columns = {f"{self.measurement.plane or 'angle'}_deg": angles, f"gain_{unit}": levels}
        columns |= {f"mask_{unit}": mask, "excess_db": levels - mask}
        over = is_over(levels - mask, self.tolerance_db)
        return to_frame({name: column[over] for name, column in columns.items()})

    def to_dict(self) -> dict[str, Any]:
        """The findings as a dictionary that `json.dumps` can write, without the mask and the data."""
        findings = {name: value for name, value in vars(self).items() if name not in _NOT_SAVED}
        return {"format_version": FORMAT_VERSION, **findings, "warning_codes": codes(self.warnings)}


def check_mask(
    cut: Any,
    mask: Any,
    *,
    pointing: float | None = None,
    peak_db: float | None = None,
    tolerance_db: float = DEFAULT_TOLERANCE_DB,
    beyond: float = 0.0,
    window: Any = None,
    elevation_deg: float | None = None,
) -> MaskCheck:
    """Find where, and by how much, a cut rises above a mask.

    Args:
        cut: A cut from `jaxpattern.read_cut`, or a pair of angles in degrees and levels in dB.
        mask: Any cut model or function from degrees to dB, which is checked as it is. Or the result of `fit`
            or `fit_mask`, which brings its own `pointing`, `peak_db` and `elevation_deg`.
        pointing: The data's angle of the mask's 0°, in degrees. By default it is the measured axis of the
            beam, or 0 for a mask with a tilt or a scan of its own.
        peak_db: The data's level of the mask's 0 dB. By default the mask meets the top of the beam.
        tolerance_db: The excess over the mask that still counts as covered, in dB.
        beyond: Check only the points that are at least this many degrees from the beam's axis.
        window: The lowest and highest angle to check, in degrees.
        elevation_deg: The elevation in degrees at which an azimuth cut was measured, as for `fit`.

    Returns:
        Whether the mask covers the cut, the worst excess and its angle, and the points that are over.

    Raises:
        ValueError: If there are too few points, or an option is out of range.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> check = fitting.check_mask(cut, jp.rectangular(1.4, n=1, envelope="peak"))
        >>> check.covered, round(check.worst_excess_db), check.worst_angle
        (False, 20, -18.5)
    """
    pointing, beyond = magnitude("pointing", pointing, "deg"), magnitude("beyond", beyond, "deg")
    peak_db, tolerance_db = (
        magnitude("peak_db", peak_db, ANY_DB),
        magnitude("tolerance_db", tolerance_db, "dB"),
    )
    for name, value in (("pointing", pointing), ("peak_db", peak_db)):
        if value is not None and not math.isfinite(value):
            raise ValueError(f"{name}={value} is not a finite number")
    for name, value in (("tolerance_db", tolerance_db), ("beyond", beyond)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name}={value} is out of range: it is finite and not negative")
    if isinstance(mask, FitResult):
        pointing = mask.origin if pointing is None else pointing
        peak_db = mask.params.get("peak_db", 0.0) if peak_db is None else peak_db
        elevation_deg = mask.details.get("elevation_deg") if elevation_deg is None else elevation_deg
        mask = mask.pattern
    if not callable(mask):
        raise ValueError(f"the mask is a cut model or a fit's result, not a {type(mask).__name__}")
    if (pair := cut_arguments(cut)) is None:
        raise ValueError("pass a cut from read_cut, or a pair (angles, gain_db), and then the mask")

    # The whole cut places the mask, since a window may leave the beam out.
    beam = points_about_beam(*pair, None, None, elevation_deg)
    if pointing is None:
        pointing = 0.0 if _is_steered(mask) else beam.pointing
    if peak_db is None:
        top_angle = beam.angles[np.argmax(beam.gain_db == beam.top_db)]
        # The top sample of a coarse cut lies a little way down the lobe. Far down, the beam is misplaced.
        drop = float(evaluate(mask, on_sky(np.array([top_angle - pointing]), beam.elevation))[0])
        peak_db = beam.top_db - (drop if drop > -3 else 0)
    return compare(beam.within(window, beyond), mask, float(pointing), float(peak_db), tolerance_db)


def compare(beam: BeamPoints, mask: Any, pointing: float, peak_db: float, tolerance_db: float) -> MaskCheck:
    """Check every point of a beam against a mask whose place is known."""
    excess = beam.gain_db - peak_db - evaluate(mask, on_sky(beam.angles - pointing, beam.elevation))
    if excess.shape != beam.angles.shape or np.isnan(excess).any():
        raise ValueError("the mask must give one level for each angle, and no NaN")
    worst, over, order = np.argmax(excess), is_over(excess, tolerance_db), np.argsort(beam.angles)
    sidelobes = excess[beam.distances > beam.beamwidth]
    return MaskCheck(
        covered=not over.any(),
        worst_excess_db=float(excess[worst]),
        worst_angle=float(beam.angles[worst]),
        share_over=float(over.mean()),
        points=excess.size,
        sidelobe_excess_db=float(sidelobes.max()) if sidelobes.size else None,
        pointing=pointing,
        peak_db=peak_db,
        tolerance_db=float(tolerance_db),
        warnings=list(beam.notes),
        mask=mask,
        elevation_deg=beam.elevation,
        data=Samples(beam.angles[order], beam.gain_db[order], beam.notes, np.ones(order.size)),
        measurement=beam.measurement,
    )


def is_over(excess_db: np.ndarray, tolerance_db: float) -> np.ndarray:
    """Which points fail a check. A mask that was placed on a point may miss it by rounding."""
    return excess_db > tolerance_db + 1e-12


def _is_steered(mask: Any) -> bool:
    """Whether the mask peaks somewhere other than at 0°."""
    levels = evaluate(mask, np.linspace(-90, 90, 18001))
    return bool(levels.max() - levels[..., levels.shape[-1] // 2].max() > 0.01)


def peak_mask_of(pattern: Any) -> Any:
    """The Recommendation's peak mask for an aperture's curve, or None if its tables have none.

    Any other model stands for itself.
    """
    if not isinstance(pattern, Aperture) or pattern.envelope != "theoretical":
        return pattern
    try:
        with jax.enable_x64():
            return pattern.with_envelope("peak")
    except ValueError:
        return None


def evaluate(mask: Any, angles: np.ndarray) -> np.ndarray:
    """A cut's levels in float64."""
    with jax.enable_x64():
        return sample(mask, wrap(angles)).astype(np.float64)
