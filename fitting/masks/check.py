"""Check a cut against a mask."""

import math
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from fitting.data.inputs import as_angles
from fitting.data.sky import on_sky
from fitting.masks.beam import Beam, locate_beam
from fitting.results.fit import FORMAT_VERSION, FitResult
from fitting.results.wording import codes
from jaxpattern.io.cut import wrap
from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.sampling import sample
from jaxpattern.quantities import ANY_DB, magnitude

DEFAULT_TOLERANCE_DB = 0.01


@dataclass(frozen=True)
class MaskCheck:
    """How a cut stands against a mask.

    Attributes:
        covered: Whether no point is over the mask by more than ``tolerance_db``.
        worst_excess_db: The most by which a point is above the mask; negative if all are below.
        worst_angle: That point's angle in the data, in degrees.
        share_over: The share of the points that are over the mask, from 0 to 1.
        points: How many points were checked.
        sidelobe_excess_db: The worst excess more than one beamwidth from the axis; None with no point there.
        pointing: The data's angle at which the mask has its 0°.
        peak_db: The data's level at which the mask has its 0 dB.
        tolerance_db: The excess that still counts as covered.
        warnings: What was assumed or left out.
        mask: The mask that was checked.
        elevation_deg: The elevation whose cosine turned the cut's azimuths into true angles.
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
    mask: Any = field(repr=False, compare=False)
    elevation_deg: float = 0.0

    def predict(self, angles: Any) -> np.ndarray:
        """The mask in the data's dB at ``angles`` degrees."""
        return (
            evaluate(self.mask, on_sky(as_angles(angles) - self.pointing, self.elevation_deg)) + self.peak_db
        )

    def to_dict(self) -> dict[str, Any]:
        """The findings as strict JSON values."""
        findings = {name: value for name, value in vars(self).items() if name != "mask"}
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
        cut: A cut from :func:`jaxpattern.read_cut`, or a pair of angles in degrees and levels in dB.
        mask: Any cut model or function from degrees to dB, which is checked as it is. Or the result of a
            fit, which brings its own ``pointing`` and ``peak_db``.
        pointing: The data's angle of the mask's 0°. By default it is the measured axis of the beam, or 0
            for a mask with a tilt or scan of its own.
        peak_db: The data's level of the mask's 0 dB. By default the mask meets the top of the beam.
        tolerance_db: The excess that still counts as covered.
        beyond: Check only the points at least this many degrees from the beam's axis.
        window: Check only the angles from ``window[0]`` to ``window[1]``.
        elevation_deg: As for :func:`fit`. A result brings its own.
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
    if not hasattr(cut, "gain_db") and not (isinstance(cut, tuple | list | np.ndarray) and len(cut) == 2):
        raise ValueError("pass a cut from read_cut, or a pair (angles, gain_db), and then the mask")

    # The whole cut places the mask, since a window may leave the beam out.
    pair = (cut, None) if hasattr(cut, "gain_db") else tuple(cut)
    beam = locate_beam(pair[0], pair[1], None, None, elevation_deg)
    if pointing is None:
        pointing = 0.0 if _is_steered(mask) else beam.pointing
    if peak_db is None:
        top_angle = beam.angles[np.argmax(beam.gain_db == beam.top_db)]
        # The top sample of a coarse cut lies a little way down the lobe. Far down, the beam is misplaced.
        drop = float(evaluate(mask, on_sky(np.array([top_angle - pointing]), beam.elevation))[0])
        peak_db = beam.top_db - (drop if drop > -3 else 0)
    return compare(beam.within(window, beyond), mask, float(pointing), float(peak_db), tolerance_db)


def compare(beam: Beam, mask: Any, pointing: float, peak_db: float, tolerance_db: float) -> MaskCheck:
    """Check every point of a beam against a mask whose place is known."""
    excess = beam.gain_db - peak_db - evaluate(mask, on_sky(beam.angles - pointing, beam.elevation))
    if excess.shape != beam.angles.shape or np.isnan(excess).any():
        raise ValueError("the mask must give one level for each angle, and no NaN")
    # A mask that was placed on a point may miss it by rounding.
    worst, over = np.argmax(excess), excess > tolerance_db + 1e-12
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
    )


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
