"""Fit a mask to a measured cut, in the Recommendation's form or in straight segments."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import jaxpattern as jp
from fitting.data.preparation import Samples
from fitting.masks import piecewise
from fitting.masks.beam import BeamPoints, points_about_beam
from fitting.masks.check import compare
from fitting.masks.lobe import Shape, central_lobe, covering_lobe, width_limits
from fitting.masks.result import MaskResult
from fitting.masks.search import allowance, highest_but, looseness
from fitting.masks.skirt import SkirtMask, average_outline, covering_outline
from fitting.models.aperture import Aperture
from fitting.models.parameters import check_fixed
from fitting.results.warnings import tilt_left_out
from fitting.results.wording import FitWarning
from jaxpattern.io.cut import wrap
from jaxpattern.patterns import checks
from jaxpattern.patterns.custom_mask import ENVELOPES, custom_mask
from jaxpattern.patterns.families import FAMILIES

# How far down the main lobe is fitted, in dB. Each is tried, since a shoulder is better left to the skirt.
_LOBE_DEPTHS_DB = (3, 6, 10, 15, 22, 30)
_AVERAGE_DEPTH_DB = 10
# Keeps the flat top above the highest point when the two are added in float32.
_HEADROOM_DB = 1e-4
_FIXABLE = ("pointing", "beamwidth", "n")
_FORMS = ("skirt", "piecewise")
_DEFAULT_SEGMENTS, _MOST_SEGMENTS = 12, 50
# A side that reaches this many degrees from the axis counts as measured all the way round.
_FULL_REACH = 170
# With fewer points within the beamwidth, a lobe can rise well above the straight line between two of them.
_FEWEST_IN_BEAM = 3


class _Mask(NamedTuple):
    """What either form gives: the model, its level at each of the beam's points, and its description."""

    pattern: Any
    levels: np.ndarray
    params: dict[str, float]
    details: dict[str, Any]


def fit_mask(
    angles: Any,
    gain_db: Any = None,
    *,
    envelope: str = "peak",
    form: str = "skirt",
    segments: int | None = None,
    coverage: float = 1.0,
    model: str = "auto",
    fixed: Mapping[str, float] | None = None,
    window: Any = None,
    elevation_deg: float | None = None,
) -> MaskResult:
    """Fit a mask to a cut: the tightest outline over its points, or the one that keeps its sidelobe power.

    Args:
        angles: A cut from `jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: The one-way level at each angle in dB, with any offset. Leave it out with a cut.
        envelope: "peak" for the tightest mask over the data, which suits a study with one interferer.
            "average" for the mask that keeps their sidelobe power, which suits a study with many.
        form: "skirt" for the Recommendation's symmetric form: a main lobe, then a slope that is straight in
            the logarithm of the angle, then a floor. "piecewise" for straight segments in dB, fitted to each
            side by itself, which lie much closer to the data.
        segments: The most segments on each side of a piecewise mask, from 2 to 50. The default is 12.
        coverage: The share of the points that a peak mask must cover, from 0.5 to 1.
        model: The family of the main lobe and of the standard masks: "rectangular", "circular" or "auto".
        fixed: Parameters to hold at known values: `pointing` and `beamwidth` in degrees, and `n`.
            A piecewise mask can hold only `pointing`.
        window: The lowest and highest angle to use, in degrees.
        elevation_deg: The elevation in degrees at which an azimuth cut was measured, as for `fit`.

    Returns:
        The mask, how the data stand against it, and the nearest of the Recommendation's own masks.

    Raises:
        ValueError: If there are too few points, or an option is out of range or not for this form.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> mask = fitting.fit_mask(cut, model="rectangular")
        >>> mask.check.covered, round(mask.params["floor"])
        (True, -30)
    """
    checks.choice("envelope", envelope, ENVELOPES)
    remedy = "it is a share from 0.5 to 1, such as 0.95 for 95%"
    coverage = float(checks.number("coverage", coverage, lambda share: (share >= 0.5) & (share <= 1), remedy))
    if envelope == "average" and coverage != 1:
        raise ValueError("coverage is for the peak mask: the average mask keeps the power instead")
    segments = _check_form(form, segments, fixed)
    shapes, fixed = _check_lobe_options(model, fixed)
    beam = points_about_beam(angles, gain_db, fixed.get("pointing"), window, elevation_deg)

    start = _sidelobes_from(beam)
    if form == "piecewise":
        mask = _piecewise_mask(beam, envelope, coverage, segments, start)
    else:
        mask = _skirt_mask(beam, envelope, coverage, shapes, fixed.get("beamwidth"))
    power_db = None if start is None else _power_ratio_db(beam, mask.levels, start)
    findings = _warnings(beam, form, mask.params["beamwidth"], envelope, power_db)
    notes = [*beam.notes, *(FitWarning(text, code) for code, text in findings)]
    if getattr(angles, "plane", None) == "elevation":
        notes += tilt_left_out(beam.pointing, beam.beamwidth)
    return MaskResult(
        model="mask",
        pattern=mask.pattern,
        params=mask.params,
        stderr={},
        rms_db=float(np.sqrt(np.mean((mask.levels - beam.gain_db) ** 2))),
        converged=envelope == "peak" or power_db is None or abs(power_db) < 0.5,
        warnings=notes,
        fixed=list(fixed),
        details=mask.details
        | {"measured_beamwidth": beam.beamwidth}
        | ({"elevation_deg": beam.elevation} if beam.elevation else {}),
        verdict=_verdict(envelope, coverage, power_db is not None),
        **beam.measured,
        data=Samples(
            beam.pointing + wrap(beam.angles - beam.pointing),
            beam.gain_db,
            beam.notes,
            np.ones(beam.angles.size),
        ),
        measurement=beam.measurement,
        envelope=envelope,
        form=form,
        coverage=coverage,
        check=compare(beam, mask.pattern, beam.pointing, mask.params["peak_db"], 0.0),
        sidelobes_from=start,
        sidelobe_power_db=power_db,
        families=tuple(FAMILIES) if model == "auto" else (model,),
        beam=beam,
    )


def _check_form(form: str, segments: int | None, fixed: Mapping[str, float] | None) -> int:
    checks.choice("form", form, _FORMS)
    if form == "skirt" and segments is not None:
        raise ValueError('segments is for a piecewise mask: add form="piecewise", or leave segments out')
    if form == "piecewise" and (names := [name for name in fixed or {} if name != "pointing"]):
        raise ValueError(f"a piecewise mask has no {names[0]!r} to hold fixed: it can hold only pointing")
    if segments is None:
        return _DEFAULT_SEGMENTS
    if not isinstance(segments, int | np.integer) or not 2 <= segments <= _MOST_SEGMENTS:
        raise ValueError(
            f"segments={segments!r} is out of range: it is a whole number from 2 to {_MOST_SEGMENTS}, "
            "for each side. To follow every point, use jaxpattern.tabulated"
        )
    return int(segments)


def _check_lobe_options(
    model: str, fixed: Mapping[str, float] | None
) -> tuple[list[Shape], dict[str, float]]:
    checks.choice("model", model, ("auto", *FAMILIES))
    for name in fixed or {}:
        if name not in _FIXABLE:
            raise ValueError(f"a mask cannot hold {name!r} fixed: choose from {', '.join(_FIXABLE)}")
    values = check_fixed(fixed or {}, Aperture.infos["rectangular"].parameters)
    shapes = [
        Shape(name, n)
        for name, family in FAMILIES.items()
        for n in range(len(family.tapers))
        if model in ("auto", name) and values.get("n", n) == n
    ]
    if not shapes:
        raise ValueError(f"n={values['n']:g} is out of range: a mask's n is a whole number from 0 to 4")
    return shapes, values


def _piecewise_mask(
    beam: BeamPoints, envelope: str, coverage: float, segments: int, sidelobes_from: float | None
) -> _Mask:
    sides = piecewise.split(beam)
    if envelope == "peak":
        polylines = piecewise.covering_polylines(beam, sides, segments, coverage)
    else:
        polylines = piecewise.average_polylines(beam, sides, segments, sidelobes_from)
    pattern, peak_db = piecewise.join(polylines, envelope)
    levels = peak_db + np.interp(beam.offsets, pattern.angles, pattern.gain_db)
    width = piecewise.half_power_width(polylines)
    params = {"beamwidth": width, "pointing": beam.pointing, "peak_db": peak_db}
    return _Mask(pattern, levels, params, {"segments": [line.knots.size - 1 for line in polylines]})


def _skirt_mask(
    beam: BeamPoints, envelope: str, coverage: float, shapes: Sequence[Shape], width: float | None
) -> _Mask:
    outline, peak_db = (_covering if envelope == "peak" else _average)(beam, shapes, width, coverage)
    family, n = outline.lobe.shape
    constants = outline.constants()
    pattern = custom_mask(getattr(jp, family)(outline.lobe.beamwidth, n=n), envelope=envelope, **constants)
    params = {"beamwidth": outline.lobe.beamwidth, "pointing": beam.pointing, "peak_db": peak_db, "n": n}
    return _Mask(pattern, peak_db + outline.level(beam.distances), params | constants, {"family": family})


def _covering(
    beam: BeamPoints, shapes: Sequence[Shape], width: float | None, coverage: float
) -> tuple[SkirtMask, float]:
    spared = min(allowance(beam.angles.size, coverage), int(np.sum(beam.gain_db > beam.top_db)))
    peak_db = float(highest_but(beam.gain_db, spared)) + _HEADROOM_DB
    distances, levels = beam.distances, beam.gain_db - peak_db
    widths = width_limits(beam.beamwidth, 1.0, width)
    outlines = []
    for count in sorted({_points_down_to(beam, depth) for depth in _LOBE_DEPTHS_DB}):
        lobe = covering_lobe(distances[:count], levels[:count], shapes, widths, coverage)
        outlines.append(covering_outline(lobe, distances, levels, coverage))

    def cost(outline: SkirtMask) -> float:
        # The beam counts as much as the whole cut, however few of the points it holds.
        mask, near = outline.level(distances), _points_down_to(beam, _AVERAGE_DEPTH_DB)
        return float(looseness(mask, levels, coverage) + looseness(mask[:near], levels[:near], coverage))

    return min(outlines, key=cost), peak_db


def _average(
    beam: BeamPoints, shapes: Sequence[Shape], width: float | None, _: float
) -> tuple[SkirtMask, float]:
    distances = beam.distances
    # A high noise floor would otherwise count as part of the lobe.
    count = min(
        _points_down_to(beam, _AVERAGE_DEPTH_DB), max(int(np.sum(distances < 0.8 * beam.beamwidth)), 3)
    )
    widths = width_limits(beam.beamwidth, 0.8, width)
    lobe, rise = central_lobe(distances[:count], beam.gain_db[:count] - beam.top_db, shapes, widths)
    peak_db, start = beam.top_db + rise, _sidelobes_from(beam)
    if start is None:
        end = min(float(distances[-1]), lobe.end)
        return SkirtMask(lobe, end, end, 0.0), peak_db
    return average_outline(lobe, distances, beam.gain_db - peak_db, beam.spans, start), peak_db


def _points_down_to(beam: BeamPoints, depth_db: float) -> int:
    """How many points lie nearer than where both sides of the main lobe have fallen by this much."""
    below, offsets = beam.gain_db < beam.top_db - depth_db, beam.offsets
    below &= beam.distances > 0.3 * beam.beamwidth
    ends = [np.argmax(side) for side in (below & (offsets < 0), below & (offsets > 0)) if side.any()]
    reach = np.searchsorted(beam.distances, min(2 * beam.beamwidth, 90), "right")
    return max(int(min(max(ends, default=reach), reach)), 1)


def _sidelobes_from(beam: BeamPoints) -> float | None:
    """The first null: the first dip in the power of both sides together, or else 1.5 beamwidths."""
    step = beam.beamwidth / 10
    bins, index, counts = np.unique(beam.distances // step, return_inverse=True, return_counts=True)
    power = np.bincount(index, 10 ** ((beam.gain_db - beam.top_db) / 10)) / counts
    dips = bins[:-1][(np.diff(power) > 0) & (bins[:-1] >= 8) & (bins[:-1] < 20)]
    start = min(float(step * (dips[0] + 0.5 if dips.size else 15)), 90)
    return start if np.sum(beam.distances >= start) >= 3 else None


def _power_ratio_db(beam: BeamPoints, levels: np.ndarray, start: float) -> float:
    spans = beam.spans * (beam.distances >= start)
    mask, measured = (spans @ 10 ** ((values - beam.top_db) / 10) for values in (levels, beam.gain_db))
    return 10 * math.log10(mask / measured)


def _verdict(envelope: str, coverage: float, has_sidelobes: bool) -> str:
    if not has_sidelobes:
        return "Only the main lobe of this mask can be trusted. For a study, fit it to a longer cut."
    if envelope == "average":
        return "This mask follows the mean power of the sidelobes. Use it in a study with many interferers."
    covered = "every measured point" if coverage == 1 else f"{100 * coverage:g}% of the measured points"
    return f"This mask covers {covered}. Use it in a study with one interferer."


def _warnings(
    beam: BeamPoints, form: str, width: float, envelope: str, power_db: float | None
) -> Iterator[tuple[str, str]]:
    reach = beam.distances[-1]
    if power_db is None:
        yield "no-sidelobes", "The data hold no sidelobes, so the mask says nothing about them."
    elif envelope == "average" and abs(power_db) >= 0.5:
        yield (
            "power-not-kept",
            f"No mask of this form keeps the sidelobe power: this one is off by {power_db:+.1f} dB.",
        )
    if form == "piecewise":
        sides = dict(zip(("below", "above"), piecewise.split(beam), strict=True))
        for name, side in sides.items():
            if side.is_mirrored:
                yield (
                    "one-sided",
                    f"The data hold too little {name} the axis, so the mask mirrors the other side there.",
                )
        ends = [
            f"{side.reach:.3g}° {name}"
            for name, side in sides.items()
            if side.reach < _FULL_REACH and not side.is_mirrored
        ]
        if ends:
            yield (
                "extrapolated",
                f"The data end {' and '.join(ends)} the axis. The mask holds its last level beyond that.",
            )
        if np.unique(beam.offsets[beam.distances <= beam.beamwidth / 2]).size < _FEWEST_IN_BEAM:
            yield (
                "coarse-sampling",
                "The points are too far apart to show the lobes, which may pass the mask between them.",
            )
    elif reach < _FULL_REACH:
        yield (
            "extrapolated",
            f"The data end {reach:.3g}° from the axis. The mask holds its last level beyond that.",
        )
    if envelope == "peak" and (rise := beam.gain_db.max() - beam.top_db) > 0:
        yield (
            "spike-above-beam",
            (
                f"A spike or padding stands {rise:.1f} dB above the beam. "
                "A window, or a coverage below 1, keeps it from raising the mask."
            ),
        )
    # A mask that never falls to half power has no main lobe to compare.
    if 1.2 * beam.beamwidth < width < 360 or (form == "piecewise" and width < 0.8 * beam.beamwidth):
        yield (
            "mask-width",
            f"The mask's main lobe is {width:.4g}° wide, against a measured {beam.beamwidth:.4g}°.",
        )
