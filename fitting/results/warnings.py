"""Judge many fits: what was assumed, what the data could not tell, and where a model is unsafe."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fitting.data.cuts import Cuts
from fitting.models.declaration import Attempt, Model
from fitting.results.errors import Estimate
from fitting.results.understatement import UNSAFE_DB, ZONES, understatement
from fitting.results.wording import FitWarning
from fitting.solver.constants import EXPLAINED
from jaxpattern.measure.rows import HALF_POWER_DB, NEPERS_PER_DB, decibels, divide, spanned

_INSEPARABLE = 0.97
# A fit disagrees with the measured beam if it is off by this many errors, and by more than is harmless:
# a share of the beamwidth in width and in pointing, and dB in the peak.
_DISAGREEMENT, _HARMLESS = 3.5, (0.02, 0.03, 0.3)
# A score this far above the best one's is 20 times less probable.
RULED_OUT = 6.0


class Finding(NamedTuple):
    """A kind of warning, the rows that get it, and its text for a row."""

    code: str
    rows: Any
    text: Callable[[int], str]


def gather(findings: Iterable[Finding], wanted: np.ndarray) -> list[tuple[FitWarning, ...]]:
    """Each row's warnings. Only the `wanted` rows are put into words."""
    warnings: list[tuple[FitWarning, ...]] = [()] * wanted.size
    for code, rows, text in findings:
        for row in np.flatnonzero(rows & wanted).tolist():
            warnings[row] += (FitWarning(text(row), code),)
    return warnings


def is_explained(attempt: Attempt) -> np.ndarray:
    """Whether the misfit near the beam is only noise."""
    return attempt.solved.fit.memory.scatter.flawed < EXPLAINED


def curve_peak_db(attempt: Attempt) -> np.ndarray:
    """The fitted curve's level at the measured peak, above that peak. An array's is not its peak_db."""
    first = attempt.points.fields.shape[1]
    return decibels((1 + attempt.solved.fit.memory.residuals[:, first]) ** 2)


def ignored_points(ignored: Mapping[str, Any]) -> Iterator[Finding]:
    for reason, counts in ignored.items():
        yield Finding(
            "points-ignored",
            counts > 0,
            lambda row, r=reason, c=counts: f"Ignored {c[row]} point{'s' * int(c[row] > 1)}: {r}.",  # type: ignore[misc]
        )


def cut_findings(model: Model, attempt: Attempt, found: Estimate, cuts: Cuts) -> Iterator[Finding]:
    """Every warning on the fits of cuts, the gravest first."""
    beam, params = cuts.beam, found.params
    yield disagreement(attempt, beam, cuts.measured)
    yield _split_beam(cuts)
    understated = _understated(attempt, found, cuts)
    # A plateau has no lobes, but the data still show what lies beside the beam.
    yield from parameter_findings(model, attempt, found, cuts.has_sidelobes | understated.rows)
    yield understated
    width = params["curve_beamwidth" if "curve_beamwidth" in params else "beamwidth"]
    yield Finding(
        "nominal-beamwidth",
        np.abs(width / params["beamwidth"] - 1) > 0.05,
        lambda row: (
            f"The fitted curve is {width[row]:.4g}° wide at half power, though its beamwidth parameter "
            f"is {params['beamwidth'][row]:.4g}°."
        ),
    )
    yield main_lobe_shape(attempt, cuts)
    yield Finding(
        "clipped-peak",
        cuts.is_clipped,
        lambda _: "The peak and the beamwidth are extrapolated from the flanks of the main lobe.",
    )
    in_beam = np.count_nonzero((cuts.distances <= 0.5) & (cuts.rows.weights > 0), axis=1)
    yield Finding(
        "coarse-sampling",
        (in_beam * (1 + beam.one_sided) < 3) & ~cuts.is_clipped,
        lambda _: "Fewer than three points lie within the beamwidth, so it is poorly resolved.",
    )
    yield one_sided(cuts)
    yield elevation_cosine(cuts.elevations)
    yield from ignored_points(cuts.ignored)


def _split_beam(cuts: Cuts) -> Finding:
    rows = np.flatnonzero(cuts.sidelobe_db > -HALF_POWER_DB)
    is_near = (cuts.distances[rows] > 0.6) & (cuts.distances[rows] < 2.5) & (cuts.fields[rows] > 0.5**0.5)
    return Finding(
        "split-beam",
        np.isin(np.arange(len(cuts)), rows[is_near.any(axis=1)]),
        lambda _: (
            "The level is back above half power just beside the beam. If noise or a dropout has split the "
            "main lobe, its true width is greater: average the data first."
        ),
    )


def one_sided(cuts: Cuts) -> Finding:
    return Finding(
        "one-sided",
        cuts.beam.one_sided,
        lambda row: f"The data are one-sided: taken as symmetric about {cuts.measured['pointing'][row]:zg}°.",
    )


def tilt_left_out(tilt: float, beamwidth: float) -> Iterator[FitWarning]:
    """For a pattern that has its 0° on the beam of an elevation cut."""
    if abs(tilt) > beamwidth / 10:
        text = f"The pattern leaves out the beam's tilt of {tilt:.3g}°: in a scene, set elevation_deg."
        yield FitWarning(text, "tilt-left-out")


def elevation_cosine(elevations: np.ndarray) -> Finding:
    return Finding(
        "elevation-cosine",
        np.abs(elevations) > 5,
        lambda row: (
            f"The cut was measured at an elevation of {elevations[row]:g}°, so its azimuths are scaled by "
            f"{np.cos(np.radians(elevations[row])):.3g} to true angles from the beam. "
            "To keep them as they are, give elevation_deg=0."
        ),
    )


def parameter_findings(
    model: Model, attempt: Attempt, found: Estimate, has_sidelobes: Any
) -> Iterator[Finding]:
    """What the data could not tell. A taper that does not suit the antenna is left to the verdict."""
    params, stderr, explained = found.params, found.stderr, is_explained(attempt)
    yield Finding(
        "not-converged",
        ~found.converged,
        lambda _: "The fit did not converge: check the fixed values, and the optimiser if you gave one.",
    )
    # Most cuts end above their noise floor, which is no cause for alarm.
    lost = {name: np.isinf(stderr[name]) for name in model.parameters if not name.endswith("noise_floor_db")}
    is_lost, is_guess = np.any(list(lost.values()), axis=0), ~has_sidelobes & ("sll" in params)

    def unknown(row: int) -> str:
        return ", ".join(name for name, rows in lost.items() if rows[row])

    yield Finding(
        "no-sidelobes",
        is_guess,
        lambda row: (
            "The data hold no sidelobes, so the model's are an extrapolation from the main lobe"
            + (f", and {unknown(row)} are undetermined." if is_lost[row] else ".")
        ),
    )
    yield Finding(
        "undetermined",
        is_lost & ~is_guess & explained,
        lambda row: f"The data do not determine {unknown(row)}.",
    )
    varied = [name for name in found.at_bound if name in lost]
    for name in varied:
        yield Finding(
            "at-bound",
            found.at_bound[name] & ~lost[name] & (explained | ~found.converged),
            lambda row, n=name: f"{n} stopped at its bound, {params[n][row]:z.4g}.",  # type: ignore[misc]
        )
    place, errors = list(params).index, np.sqrt(np.diagonal(found.covariance, axis1=1, axis2=2)) + 1e-300
    for pair in itertools.combinations(varied, 2) if len(varied) < 20 else ():
        i, j = map(place, pair)
        r = found.covariance[:, i, j] / errors[:, i] / errors[:, j]
        yield Finding(
            "inseparable",
            (np.abs(r) > _INSEPARABLE)
            & explained
            & ~lost[pair[0]]
            & ~lost[pair[1]]
            & (_is_loose(found, pair[0]) | _is_loose(found, pair[1])),
            lambda row, p=pair, r=r: (
                f"The data can hardly tell {p[0]} from {p[1]} (correlation {r[row]:+.3f}): "  # type: ignore[misc]
                "fix one if you know it."
            ),
        )


def _is_loose(found: Estimate, name: str) -> np.ndarray:
    """Whether an error is large enough to matter."""
    if name.endswith(("beamwidth", "pointing", "tilt", "start")):
        width = found.params["beamwidth" if "beamwidth" in found.params else "azimuth_beamwidth"]
        return found.stderr[name] > 0.03 * width
    return found.stderr[name] > {"peak_db": 0.3, "floor": 1, "sll": 0.5, "pedestal": 0.02}.get(name, 0)


def disagreement(attempt: Attempt, beam: Any, measured: Mapping[str, np.ndarray]) -> Finding:
    """The curve against the measured peak and half-power points.

    `measured` holds the beamwidths, the pointings and the peak, in that order.
    """
    residuals = attempt.solved.fit.memory.residuals[:, attempt.points.fields.shape[1] : -1]
    top, before, after = residuals[:, :1], residuals[:, 1::2], residuals[:, 2::2]
    widths, width_errors, centre_errors = (
        a.reshape(before.shape) for a in (beam.width, beam.width_error, beam.centre_error)
    )
    slope = _steepness(attempt)[:, None]
    gaps = (
        (before + after - 2**0.5 * top) / slope,
        (after - before) / 2 / slope,
        curve_peak_db(attempt)[:, None],
    )
    errors = width_errors / widths, centre_errors / widths, beam.peak_error_db[:, None]
    # The measured errors take the noise to be white. An explained cut shows what it really is.
    fit, noise = attempt.solved.fit, NEPERS_PER_DB * beam.noise_db
    excess = fit.correlation * np.maximum(fit.memory.scatter.relative / noise**2, 1)
    limit = _DISAGREEMENT * np.sqrt(np.where(is_explained(attempt), excess, 1))[:, None]
    is_off = np.hstack(
        [np.abs(g) > np.maximum(limit * e, h) for g, e, h in zip(gaps, errors, _HARMLESS, strict=True)]
    )

    def text(row: int) -> str:
        shown = [
            f"{name} = {column[row]:z.5g}"
            for (name, column), off in zip(measured.items(), is_off[row], strict=True)
            if off
        ]
        return f"The fit disagrees beyond the errors with the samples, which show {' and '.join(shown)}."

    return Finding("disagrees-with-samples", is_off.any(axis=1), text)


def _steepness(attempt: Attempt) -> np.ndarray:
    """By how much the curve's field falls in a beamwidth, at half power. An aperture's falls by about 1."""
    window = spanned((attempt.points.distances > 0.35) & (attempt.points.distances < 0.65))
    distances, fields = attempt.points.distances[:, window], np.sqrt(attempt.solved.fit.power[:, window])
    is_near = np.abs(distances - 0.5) < 0.15
    means = divide((distances * is_near).sum(axis=1), is_near.sum(axis=1))
    offsets = (distances - means[:, None]) * is_near
    return np.fmax(-(offsets * fields).sum(axis=1) / ((offsets**2).sum(axis=1) + 1e-3), 1)


def main_lobe_shape(attempt: Attempt, cuts: Any) -> Finding:
    fit, points = attempt.solved.fit, attempt.points
    rms, rows = np.zeros(len(points.fields)), np.flatnonzero(~is_explained(attempt))
    weights = points.weights[rows] * (cuts.distances[rows] < 0.7)
    misfit = np.abs(fit.memory.residuals[rows, : weights.shape[1]]) / np.maximum(points.fields[rows], 0.5)
    rms[rows] = np.sqrt((weights * misfit**2).sum(axis=1) / (weights.sum(axis=1) + 1e-30)) / NEPERS_PER_DB
    return Finding(
        "main-lobe-shape",
        rms > 0.5 + 2 * cuts.beam.noise_db,
        lambda row: (
            f"The model misses the main lobe's shape by {rms[row]:.1f} dB rms, so the fit matches its "
            "peak and half-power points."
        ),
    )


def _understated(attempt: Attempt, found: Estimate, cuts: Cuts) -> Finding:
    excess_db, level_db, offset = understatement(attempt.solved.fit, found.numbers[:, 0, -1], cuts)

    def text(row: int) -> str:
        *others, last = (
            f"the {name} by up to {excess_db[zone, row]:.1f} dB (at {offset[zone, row]:+.3g}° from the beam, "
            f"where the data reach {level_db[zone, row]:.1f} dB)"
            if zone == excess_db[:, row].argmax()
            else f"the {name} by up to {excess_db[zone, row]:.1f} dB"
            for zone, name in enumerate(ZONES)
            if excess_db[zone, row] > UNSAFE_DB
        )
        return f"The model understates {', '.join(others)}{' and ' * bool(others)}{last}."

    return Finding("sidelobes-understated", excess_db.max(axis=0) > UNSAFE_DB, text)
