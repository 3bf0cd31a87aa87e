"""Fit an aperture to levels scattered over azimuth and elevation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fitting.data.inputs import level_unit
from fitting.data.raster import SIDELOBES_FROM, RasterPoints, measured_raster
from fitting.engine import fit_and_rank
from fitting.models.declaration import Attempt
from fitting.models.raster import RasterAperture
from fitting.models.request import Request
from fitting.one_cut import refuse_tracing
from fitting.results import warnings
from fitting.results.antenna import AntennaFit, check_gain, settle_gain
from fitting.results.building import Contender, close_rival, common_fields, final_estimate, row_numbers
from fitting.results.verdict import ROUGH, verdict
from jaxpattern.io.cut import PLANES
from jaxpattern.measure.rows import decibels

# In azimuth beamwidths for each elevation beamwidth. Less changes no width by 1%.
_NOTABLE_SKEW = 0.15


def fit_raster(
    azimuth: Any,
    elevation: Any = None,
    gain_db: Any = None,
    *,
    model: str = "auto",
    two_way: bool = False,
    gain: float | None = None,
    fixed: Mapping[str, float] | None = None,
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    optimizer: Any = None,
    dtype: Any = "float64",
) -> AntennaFit:
    """Fit an antenna to a raster, which is its level over azimuth and elevation. It needs no start values.

    Args:
        azimuth: A raster from `jaxpattern.read_raster`, or each point's azimuth in degrees.
        elevation: Each point's elevation in degrees. The two may also be the axes of a grid.
        gain_db: Each point's level in dB, with any offset. On a grid it is `gain_db[azimuth, elevation]`.
        model: "circular" for an elliptical dish, "rectangular" for the sum of two cuts, or "auto" for the
            better of the two.
        two_way: Whether the levels are two-way, as a radar's own echoes are. They are then halved.
        gain: The antenna's peak gain in dBi. By default it is the fitted peak of a raster that is in dBi, and
            otherwise a rule of thumb from the beamwidths, with a warning.
        fixed: Parameters to hold at known values: `azimuth_beamwidth`, `azimuth_pointing` and the same two
            for elevation, in degrees; `peak_db` and `noise_floor_db` in dB; `skew`, `n` and `pedestal`.
            A rectangle also takes the last two for one plane, such as `azimuth_n`.
        weights: What multiplies each point's squared residual. A weight of 0 leaves the point out.
        sigma: Each point's standard error in dB, in place of `weights`. Only their ratios count.
        window: The limits of azimuth and of elevation in degrees, with None for no limits.
            `(None, (0.5, 90))` leaves out the ground.
        optimizer: An optax optimiser to fit the best candidate with, in place of Levenberg-Marquardt.
        dtype: The precision of the fit, "float64" or "float32", whatever JAX's setting.

    Returns:
        The antenna with its parameters, their errors, and a verdict on what can be trusted.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.

    Example:
        >>> import numpy as np
        >>> import fitting
        >>> azimuth, elevation = np.mgrid[-2:2:21j, -3:3:21j]
        >>> simulated = 40 - 12 * (azimuth / 1.5) ** 2 - 12 * (elevation / 2.5) ** 2
        >>> antenna = fitting.fit_raster(azimuth, elevation, simulated, model="circular", gain=40)
        >>> round(antenna.params["azimuth_beamwidth"], 1), round(antenna.params["elevation_beamwidth"], 1)
        (1.5, 2.5)
    """
    refuse_tracing("fit_raster", azimuth, elevation, gain_db, fixed)
    request = Request.of(model, fixed, dtype=dtype, optimizer=optimizer)
    is_raster = hasattr(azimuth, "elevation")
    if {elevation is None, gain_db is None} != {is_raster}:
        raise ValueError("pass either a raster from read_raster, or azimuth, elevation and gain_db")
    unit = level_unit(azimuth)
    if is_raster:
        if two_way and any("two-way" in note and "halved" in note.lower() for note in azimuth.notes):
            raise ValueError("read_raster has halved these levels already: leave two_way out")
        azimuth, elevation, gain_db = azimuth.azimuth, azimuth.elevation, azimuth.gain_db
    if model not in ("auto", *RasterAperture.infos):
        raise ValueError(
            f"unknown model {model!r} for a raster: choose from auto, {', '.join(RasterAperture.infos)}"
        )
    is_by_plane = any(
        name in request.fixed for plane in PLANES for name in (f"{plane}_n", f"{plane}_pedestal")
    )
    families = [model] if model != "auto" else ["rectangular"] if is_by_plane else list(RasterAperture.infos)
    gain, models = check_gain(gain), [RasterAperture(family, request) for family in families]
    raster = measured_raster(azimuth, elevation, gain_db, weights, sigma, window, two_way)
    with jax.enable_x64(), np.errstate(all="ignore"):
        contenders, (best,) = fit_and_rank(models, raster)
        return _result(contenders, best, raster, gain, unit)


def _result(
    contenders: list[Contender], best: int, raster: RasterPoints, gain: float | None, unit: str
) -> AntennaFit:
    model, attempt, _ = contenders[best]
    found = final_estimate(model, attempt, raster)
    params, stderr = row_numbers(found.params, 0), row_numbers(found.stderr, 0, False)
    fields = common_fields(contenders, best, raster, found, stderr)
    fields["fixed"] = [*model.request.fixed, *["gain"] * (gain is not None)]
    measured = (params["peak_db"], stderr["peak_db"]) if unit == "dBi" else None
    params["gain"], stderr["gain"], notes = settle_gain(gain, measured, params)
    strongest = _strongest_sidelobe(raster) if raster.has_sidelobes[0] else None
    findings = [
        warnings.disagreement(
            attempt, raster.beam, {name: np.array([value]) for name, value in raster.measured.items()}
        ),
        *warnings.parameter_findings(model, attempt, found, raster.has_sidelobes),
        *_findings(attempt, raster, strongest, params),
        close_rival(contenders, np.array([model.name]), attempt, raster.has_sidelobes),
        *warnings.ignored_points(raster.ignored),
    ]
    (texts,) = warnings.gather(findings, np.ones(1, bool))
    return AntennaFit(
        model=model.name,
        pattern=model.pattern(model.name, params),
        params=params,
        stderr=stderr,
        origin=(params["azimuth_pointing"], params["elevation_pointing"]),
        warnings=[*texts, *notes],
        measured_sidelobe_db=None
        if strongest is None
        else float(raster.table[2, strongest] - params["peak_db"]),
        model_sidelobe_db=params["sll"],
        verdict=verdict(
            tuple(text.code for text in texts),
            bool(warnings.is_explained(attempt)[0]),
            "raster",
            any(stderr[f"{plane}_beamwidth"] > ROUGH * params[f"{plane}_beamwidth"] for plane in PLANES),
        ),
        measured=raster.measured,
        measured_stderr=raster.least_errors,
        measurement=replace(raster.given, unit=unit),
        ignored=raster.is_ignored,
        **fields,
    )


def _strongest_sidelobe(raster: RasterPoints) -> int:
    """The third highest point outside the main lobe, since one or two may be noise."""
    outside = np.flatnonzero(raster.distances[0] > SIDELOBES_FROM)
    return int(outside[np.argsort(-raster.table[2, outside])[:3][-1]])


def _findings(
    attempt: Attempt, raster: RasterPoints, strongest: int | None, params: dict[str, float]
) -> Iterator[warnings.Finding]:
    distances, fit = raster.distances[0], attempt.solved.fit
    yield warnings.main_lobe_shape(attempt, raster)
    yield warnings.Finding(
        "coarse-sampling",
        np.count_nonzero(distances <= 0.5) < 5,
        lambda _: "Fewer than five points lie within the beamwidth, so it is poorly resolved.",
    )
    yield warnings.Finding(
        "skewed",
        abs(params["skew"]) * params["elevation_beamwidth"] > _NOTABLE_SKEW * params["azimuth_beamwidth"],
        lambda _: (
            f"The beam moves by {params['skew']:+.2g}° in azimuth for each degree of elevation, as when the "
            "source moves during the scan. The pattern and the beamwidths leave that out."
        ),
    )
    if strongest is not None:
        azimuth, elevation = raster.table[:2, strongest]
        level = raster.table[2, strongest] - raster.beam.peak_db[0]
        excess = level - decibels(fit.power[0, distances > SIDELOBES_FROM].max())
        yield warnings.Finding(
            "sidelobes-understated",
            fit.memory.scatter.powers.any(axis=1) & (excess > warnings.UNSAFE_DB),
            lambda _: (
                f"The model understates the highest measured sidelobe by {excess:.1f} dB ({level:.1f} dB at "
                f"azimuth {azimuth:.3g}°, elevation {elevation:.3g}°). If that is a reflection or clutter, "
                "leave it out with a window."
            ),
        )
