"""Fit both principal cuts, and join them into one antenna."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import jaxpattern as jp
from fitting.data.inputs import cut_arguments
from fitting.one_cut import fit
from fitting.results.antenna import AntennaFit, check_gain, settle_gain
from fitting.results.fit import FitResult
from fitting.results.warnings import tilt_left_out
from fitting.results.wording import FitWarning

_COMBINATIONS = ("summed", "weighted_sum")


def fit_cuts(
    azimuth_cut: Any,
    elevation_cut: Any,
    *,
    gain: float | None = None,
    combine: str = "summed",
    azimuth: Mapping[str, Any] | None = None,
    elevation: Mapping[str, Any] | None = None,
    **options: Any,
) -> AntennaFit:
    """Fit an azimuth cut and an elevation cut, and join them into one antenna.

    Each cut is fitted as `fit` would fit it. The two need not share a level or a model.

    Args:
        azimuth_cut: A cut from `jaxpattern.read_cut`, or a pair of angles in degrees and one-way dB.
        elevation_cut: The cut in elevation, in either of those forms.
        gain: The antenna's peak gain in dBi. By default it is the higher fitted peak of the cuts that are in
            dBi. If neither is, it is a rule of thumb from the beamwidths, with a warning.
        combine: "summed" or "weighted_sum", the two ways in which M.1851-2 §5 joins cuts.
        azimuth: Options of `fit` for the azimuth cut alone, such as `{"window": (-10, 10)}` in degrees.
        elevation: Options of `fit` for the elevation cut alone, such as `{"fixed": {"tilt": 2}}` in degrees.
        **options: Options of `fit` for both cuts.

    Returns:
        The antenna, with the fit of each cut in `cuts`.

    Raises:
        ValueError: If either cut cannot be fitted. The message names its plane.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> antenna = fitting.fit_cuts(cut, (3 * cut.angles, cut.gain_db), model="rectangular")
        >>> [round(antenna.params[name], 1) for name in ("azimuth_beamwidth", "elevation_beamwidth", "gain")]
        [1.3, 4.0, 33.5]
    """
    if combine not in _COMBINATIONS:
        raise ValueError(f"combine={combine!r} is not one of {', '.join(map(repr, _COMBINATIONS))}")
    gain = check_gain(gain)
    given = {"azimuth": (azimuth_cut, azimuth), "elevation": (elevation_cut, elevation)}
    fits = {plane: _fit_plane(plane, cut, options, own or {}) for plane, (cut, own) in given.items()}

    def gathered(attribute: str) -> dict[str, Any]:
        return {
            f"{plane}_{name}": item
            for plane, one in fits.items()
            for name, item in getattr(one, attribute).items()
        }

    params, stderr = gathered("params"), gathered("stderr")
    highest = max(fits, key=lambda plane: params[f"{plane}_peak_db"])
    params["peak_db"], stderr["peak_db"] = params[f"{highest}_peak_db"], stderr[f"{highest}_peak_db"]
    # The lower floor, counted from each cut's own peak, hides neither cut's sidelobes.
    depth, stderr["noise_floor_db"] = min(
        (
            one.params.get("noise_floor_db", -math.inf) - one.params["peak_db"],
            one.stderr.get("noise_floor_db", 0.0),
        )
        for one in fits.values()
    )
    params["noise_floor_db"] = params["peak_db"] + depth
    absolute = [plane for plane, one in fits.items() if one.unit == "dBi"]
    measured = max(((params[f"{p}_peak_db"], stderr[f"{p}_peak_db"]) for p in absolute), default=None)
    params["gain"], stderr["gain"], notes = settle_gain(gain, measured, params)

    def highest_of(attribute: str) -> float | None:
        return max(
            (level for one in fits.values() if (level := getattr(one, attribute)) is not None), default=None
        )

    counts = [1 if one.data is None else one.data.angles.size for one in fits.values()]
    measured_beams = {
        f"{plane}_{name}": getattr(one, f"measured_{name}")
        for plane, one in fits.items()
        for name in one.measured_stderr
    }
    return AntennaFit(
        model=combine,
        pattern=getattr(jp, combine)(fits["azimuth"].pattern, fits["elevation"].pattern, gain=params["gain"]),
        params=params,
        stderr=stderr,
        rms_db=math.sqrt(np.average([one.rms_db**2 for one in fits.values()], weights=counts)),
        converged=all(one.converged for one in fits.values()),
        origin=(fits["azimuth"].origin, fits["elevation"].origin),
        warnings=[*_warnings(fits, len(absolute) == 2), *notes],
        ranking=[{"plane": plane} | row for plane, one in fits.items() for row in one.ranking],
        measured_sidelobe_db=highest_of("measured_sidelobe_db"),
        model_sidelobe_db=highest_of("model_sidelobe_db"),
        correlations={
            f"{plane}_{name}": {f"{plane}_{other}": r for other, r in row.items()}
            for plane, one in fits.items()
            for name, row in one.correlations.items()
        },
        at_bound=[f"{plane}_{name}" for plane, one in fits.items() for name in one.at_bound],
        fixed=[f"{plane}_{name}" for plane, one in fits.items() for name in one.fixed]
        + ["gain"] * (gain is not None),
        cuts=fits,
        verdict=_verdict(fits),
        measured=measured_beams | {"peak_db": measured_beams[f"{highest}_peak_db"]},
        measured_stderr=gathered("measured_stderr") | {"peak_db": fits[highest].measured_stderr["peak_db"]},
    )


def _fit_plane(plane: str, cut: Any, shared: Mapping[str, Any], own: Mapping[str, Any]) -> FitResult:
    if getattr(cut, "plane", None) not in (None, plane):
        raise ValueError(
            f"the {plane} cut is marked as {cut.plane}: pass the azimuth cut first, then the elevation cut"
        )
    if (data := cut_arguments(cut)) is None:
        raise ValueError(
            f"the {plane} cut is a {type(cut).__name__}: pass a cut from read_cut, or (angles, gain_db)"
        )
    if not isinstance(own, Mapping):
        raise ValueError(
            f'{plane}={own!r} is not a dictionary of options for fit, such as {{"model": "circular"}}'
        )
    fixed = {**(shared.get("fixed") or {}), **(own.get("fixed") or {})}
    try:
        return fit(*data, **{**shared, **own, "fixed": fixed})
    except ValueError as error:
        raise ValueError(f"the {plane} cut: {error}") from None


def _verdict(fits: dict[str, FitResult]) -> str:
    across, up = (one.verdict for one in fits.values())
    return f"In both planes: {across}" if across == up else f"Azimuth: {across} Elevation: {up}"


def _warnings(fits: dict[str, FitResult], are_absolute: bool) -> Iterator[str]:
    for plane, one in fits.items():
        yield from (
            FitWarning(f"{plane.capitalize()}: {text}", code)
            for text, code in zip(one.warnings, one.warning_codes, strict=True)
        )
    across, up = fits.values()
    if are_absolute and abs(gap := across.params["peak_db"] - up.params["peak_db"]) > 1:
        lower = "elevation" if gap > 0 else "azimuth"
        yield FitWarning(
            f"The {lower} cut peaks {abs(gap):.1f} dB below the other, and may have missed the beam.",
            "peaks-differ",
        )
    yield from tilt_left_out(up.origin, up.params["beamwidth"])
