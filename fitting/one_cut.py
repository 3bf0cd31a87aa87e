"""Fit one cut."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fitting.data.batch import Batch
from fitting.data.cuts import measured_cuts
from fitting.data.inputs import as_vector, as_vectors, copied_cut, from_cut, look_linear
from fitting.engine import fit_and_rank
from fitting.models.catalogue import models_for
from fitting.models.declaration import Model
from fitting.models.request import Request
from fitting.results.building import single_result
from fitting.results.fit import FitResult
from fitting.results.wording import FitWarning
from jaxpattern.patterns.radians import doubts_of_angles
from jaxpattern.special.numerics import is_traced


def fit(
    angles: Any,
    gain_db: Any = None,
    *,
    model: Any = "auto",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    parameterization: str = "pedestal",
    aperture_wavelengths: float | None = None,
    optimizer: Any = None,
    dtype: Any = "float64",
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    platform: str | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    elevation_deg: float | None = None,
    **model_options: Any,
) -> FitResult:
    """Fit an M.1851 model to a measured cut, with no start values needed.

    An aperture's parameters are `beamwidth` (θ3, the width at half power), `pointing` and `k` (K, the
    beamwidth factor) in degrees; `peak_db`, `noise_floor_db` and `sll` (the highest sidelobe) in dB; and the
    taper's exponent `n` and edge illumination `pedestal` (C). A cosecant-squared (csc²) beam has `beamwidth`,
    `tilt`, `start` and `end` in degrees, and `floor` and `peak_db` in dB. `fitting.MODELS` has the rest.

    Args:
        angles: A cut from `jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: The one-way level at each angle in dB, with any offset. Leave it out with a cut.
        model: "rectangular", "circular", "cosecant", or "auto" to take the best of those three. It may also
            name a richer model in `fitting.MODELS`, or be your own callable pytree from degrees to dB.
        fixed: Parameters to hold at known values, such as `{"n": 2}`. The curve depends only on K/θ3, so
            fixing one of `beamwidth` and `k` leaves it free. A fixed `sll` takes n, C and K from the
            Recommendation's Table 3 or 10.
        free: Parameters to fit that are otherwise held. `("n",)` fits n as a real number, where by default
            the whole numbers 0 to 4 are compared.
        parameterization: "pedestal" fits C. "sll" fits the sidelobe level, with n, C and K from Table 3
            or 10, so that the result is one of the Recommendation's own patterns.
        aperture_wavelengths: The aperture's length or diameter in wavelengths, if it is known. It fixes K/θ3.
        optimizer: An optax optimiser to fit the best candidate with, in place of Levenberg-Marquardt.
        dtype: The precision of the fit, "float64" or "float32", whatever JAX's setting.
        weights: What multiplies each point's squared residual. A weight of 0 leaves the point out.
        sigma: Each point's standard error in dB, in place of `weights`. Only their ratios count.
        window: The lowest and highest angle to use, in degrees, such as `(-10, 10)` or `(350, 10)`.
        platform: "ground" for a csc² beam whose tail is above it, or "airborne" for one whose tail is below.
            By default the data decide.
        bootstrap: How many resampled copies of the data to refit as a check on the errors, such as 200.
        seed: The seed of the random numbers for the bootstrap and the confidence band.
        elevation_deg: The elevation in degrees at which an azimuth cut was measured. Its azimuths are then
            turned into true angles from the beam. By default it comes with the cut; 0 leaves them alone.
        **model_options: `bounds={"name": (low, high)}` for your own model, or `smoothness` for "free_form".

    Returns:
        The best model with its parameters, their errors, and a verdict on what can be trusted.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> result = fitting.fit(cut, model="rectangular")
        >>> round(result.params["beamwidth"], 1), round(result.params["pointing"], 1)
        (1.3, 0.2)
        >>> result.warning_codes
        ['sidelobes-understated']
    """
    refuse_tracing("fit", angles, gain_db, fixed, weights, sigma, aperture_wavelengths)
    request = Request.of(
        model,
        fixed,
        free,
        dtype=dtype,
        optimizer=optimizer,
        bootstrap=bootstrap,
        seed=seed,
        parameterization=parameterization,
        aperture_wavelengths=aperture_wavelengths,
        platform=platform,
        **model_options,
    )
    models, pair = models_for(request), as_vectors(*from_cut(angles, gain_db))
    weights, sigma = (
        a if a is None else [as_vector(name, a)] for name, a in (("weights", weights), ("sigma", sigma))
    )
    rows, gains_db = ([angles], None) if gain_db is None else ([pair[0]], [pair[1]])
    _, result = fit_one(models, Batch(rows, gains_db, weights, sigma, window, elevation_deg), 0)
    # A file's reader has asked about its units already.
    slips = [] if gain_db is None else _unit_slips(pair[1], result.pattern)
    return replace(result, measurement=copied_cut(angles, *pair), warnings=[*slips, *result.warnings])


def _unit_slips(gain_db: np.ndarray, pattern: Any) -> list[FitWarning]:
    doubts = list(doubts_of_angles(getattr(pattern, "__dict__", {})))
    if look_linear(gain_db):
        doubts.append("the levels are taken in dB but look linear: for a power, give 10·log10 of it")
    return [FitWarning(f"Check the units: {doubt}.", "doubtful-units") for doubt in doubts]


def fit_one(models: Sequence[Model], batch: Batch, row: int) -> tuple[Model, FitResult]:
    """The best model for one row of a batch, and its whole result."""
    cuts, errors = measured_cuts(batch.read(np.array([row])), batch.window, models[0].axis)
    if errors:
        raise ValueError(errors[0])
    with jax.enable_x64(), np.errstate(all="ignore"):
        contenders, (best,) = fit_and_rank(models, cuts, is_azimuth=batch.is_azimuth[[row]])
        if best < 0:
            raise ValueError(models[0].refusal(cuts))
        return contenders[best].model, single_result(contenders, best, cuts)


def refuse_tracing(name: str, *arguments: Any) -> None:
    """Raise TypeError if any argument is traced."""
    if is_traced(arguments):
        raise TypeError(
            f"{name} cleans and judges its data in Python, so it cannot run under jit, grad or vmap: "
            "use fitting.solve, which is the same fit as a pure function"
        )
