"""Fit a mask of the Recommendation's form to a measured cut."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import jaxpattern as jp
from fitting.masks.beam import Beam, locate_beam
from fitting.masks.check import compare
from fitting.masks.lobe import Shape, central_lobe, covering_lobe, width_limits
from fitting.masks.result import MaskResult
from fitting.masks.search import allowance, highest_but, looseness
from fitting.masks.skirt import Outline, average_outline, covering_outline
from fitting.options import check_options
from fitting.samples import Samples
from jaxpattern.patterns import checks
from jaxpattern.patterns.custom_mask import ENVELOPES, custom_mask
from jaxpattern.patterns.families import FAMILIES

# How far down the main lobe is fitted, in dB. Each is tried, since a shoulder is better left to the skirt.
_LOBE_DEPTHS_DB = (3, 6, 10, 15, 22, 30)
_AVERAGE_DEPTH_DB = 10
# Keeps the flat top above the highest point when the two are added in float32.
_HEADROOM_DB = 1e-4
_FIXABLE = ("pointing", "beamwidth", "n")


def fit_mask(
    angles: Any,
    gain_db: Any = None,
    *,
    envelope: str = "peak",
    coverage: float = 1.0,
    model: str = "auto",
    fixed: Mapping[str, float] | None = None,
    window: Any = None,
) -> MaskResult:
    """Fit a mask to a cut: a main lobe, then −A·ln(B·r), then a floor.

    Args:
        angles: A cut from :func:`jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: One-way levels in dB, with any offset. Leave it out with a cut.
        envelope: "peak" for the tightest mask over the data, or "average" for the one that keeps their
            sidelobe power.
        coverage: The share of the points that the peak mask covers, from 0.5 to 1.
        model: The family of the main lobe and of the standard masks: "rectangular", "circular" or "auto".
        fixed: Values to hold, among pointing, beamwidth and n.
        window: Use only the angles from ``window[0]`` to ``window[1]``.

    Raises:
        ValueError: If there are too few points, or an option is out of range.
    """
    checks.choice("envelope", envelope, ENVELOPES)
    remedy = "it is a share from 0.5 to 1, such as 0.95 for 95%"
    coverage = float(checks.number("coverage", coverage, lambda share: (share >= 0.5) & (share <= 1), remedy))
    if envelope == "average" and coverage != 1:
        raise ValueError("coverage is for the peak mask: the average mask keeps the power instead")
    shapes, fixed = _check_lobe_options(model, fixed)
    beam = locate_beam(angles, gain_db, fixed.get("pointing"), window)

    fit = _covering if envelope == "peak" else _average
    outline, peak_db = fit(beam, shapes, fixed.get("beamwidth"), coverage)
    family, n = outline.lobe.shape
    constants = outline.constants()
    pattern = custom_mask(getattr(jp, family)(outline.lobe.beamwidth, n=n), envelope=envelope, **constants)
    levels = peak_db + outline.level(beam.distances)
    start = _sidelobes_from(beam)
    power_db = None if start is None else _power_ratio_db(beam, levels, start)
    return MaskResult(
        model="mask",
        pattern=pattern,
        params={"beamwidth": outline.lobe.beamwidth, "pointing": beam.pointing, "peak_db": peak_db, "n": n}
        | constants,
        stderr={},
        rms_db=float(np.sqrt(np.mean((levels - beam.gain_db) ** 2))),
        converged=envelope == "peak" or power_db is None or abs(power_db) < 0.5,
        warnings=[*beam.notes, *_warnings(beam, outline, envelope, power_db)],
        fixed=list(fixed),
        details={"family": family, "measured_beamwidth": beam.beamwidth},
        data=Samples(beam.pointing + beam.offsets, beam.gain_db, beam.notes, np.ones(beam.angles.size)),
        envelope=envelope,
        coverage=coverage,
        check=compare(beam, pattern, beam.pointing, peak_db, 0.0),
        sidelobes_from=start,
        sidelobe_power_db=power_db,
        families=tuple(FAMILIES) if model == "auto" else (model,),
        beam=beam,
    )


def _check_lobe_options(
    model: str, fixed: Mapping[str, float] | None
) -> tuple[list[Shape], dict[str, float]]:
    checks.choice("model", model, ("auto", *FAMILIES))
    for name in fixed or {}:
        if name not in _FIXABLE:
            raise ValueError(f"a mask cannot hold {name!r} fixed: choose from {', '.join(_FIXABLE)}")
    values = check_options("rectangular", fixed, (), "pedestal", None, "float64").fixed
    shapes = [
        Shape(name, n)
        for name, family in FAMILIES.items()
        for n in range(len(family.tapers))
        if model in ("auto", name) and values.get("n", n) == n
    ]
    if not shapes:
        raise ValueError(f"n={values['n']:g} is out of range: a mask's n is a whole number from 0 to 4")
    return shapes, values


def _covering(
    beam: Beam, shapes: Sequence[Shape], width: float | None, coverage: float
) -> tuple[Outline, float]:
    spared = min(allowance(beam.angles.size, coverage), int(np.sum(beam.gain_db > beam.top_db)))
    peak_db = float(highest_but(beam.gain_db, spared)) + _HEADROOM_DB
    distances, levels = beam.distances, beam.gain_db - peak_db
    widths = width_limits(beam.beamwidth, 1.0, width)
    outlines = []
    for count in sorted({_points_down_to(beam, depth) for depth in _LOBE_DEPTHS_DB}):
        lobe = covering_lobe(distances[:count], levels[:count], shapes, widths, coverage)
        outlines.append(covering_outline(lobe, distances, levels, coverage))

    def cost(outline: Outline) -> float:
        # The beam counts as much as the whole cut, however few of the points it holds.
        mask, near = outline.level(distances), _points_down_to(beam, _AVERAGE_DEPTH_DB)
        return float(looseness(mask, levels, coverage) + looseness(mask[:near], levels[:near], coverage))

    return min(outlines, key=cost), peak_db


def _average(beam: Beam, shapes: Sequence[Shape], width: float | None, _: float) -> tuple[Outline, float]:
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
        return Outline(lobe, end, end, 0.0), peak_db
    return average_outline(lobe, distances, beam.gain_db - peak_db, beam.spans, start), peak_db


def _points_down_to(beam: Beam, depth_db: float) -> int:
    """How many points lie nearer than where both sides of the main lobe have fallen by this much."""
    below, offsets = beam.gain_db < beam.top_db - depth_db, beam.offsets
    below &= beam.distances > 0.3 * beam.beamwidth
    ends = [np.argmax(side) for side in (below & (offsets < 0), below & (offsets > 0)) if side.any()]
    reach = np.searchsorted(beam.distances, min(2 * beam.beamwidth, 90), "right")
    return max(int(min(max(ends, default=reach), reach)), 1)


def _sidelobes_from(beam: Beam) -> float | None:
    """The first null: the first dip in the power of both sides together, or else 1.5 beamwidths."""
    step = beam.beamwidth / 10
    bins, index, counts = np.unique(beam.distances // step, return_inverse=True, return_counts=True)
    power = np.bincount(index, 10 ** ((beam.gain_db - beam.top_db) / 10)) / counts
    dips = bins[:-1][(np.diff(power) > 0) & (bins[:-1] >= 8) & (bins[:-1] < 20)]
    start = min(float(step * (dips[0] + 0.5 if dips.size else 15)), 90)
    return start if np.sum(beam.distances >= start) >= 3 else None


def _power_ratio_db(beam: Beam, levels: np.ndarray, start: float) -> float:
    spans = beam.spans * (beam.distances >= start)
    mask, measured = (spans @ 10 ** ((values - beam.top_db) / 10) for values in (levels, beam.gain_db))
    return 10 * math.log10(mask / measured)


def _warnings(beam: Beam, outline: Outline, envelope: str, power_db: float | None) -> Iterator[str]:
    reach = beam.distances[-1]
    if power_db is None:
        yield "The data hold no sidelobes, so the mask says nothing about them."
    elif envelope == "average" and abs(power_db) >= 0.5:
        yield f"No mask of this form keeps the sidelobe power: this one is off by {power_db:+.1f} dB."
    if reach < 170:
        yield f"The data end {reach:.3g}° from the axis. The mask holds its last level beyond that."
    if envelope == "peak" and (rise := beam.gain_db.max() - beam.top_db) > 0:
        yield (
            f"A spike or padding stands {rise:.1f} dB above the beam. "
            "A window, or a coverage below 1, keeps it from raising the mask."
        )
    if outline.lobe.beamwidth > 1.2 * beam.beamwidth:
        yield (
            f"The mask's main lobe is {outline.lobe.beamwidth:.4g}° wide, "
            f"against a measured {beam.beamwidth:.4g}°."
        )
