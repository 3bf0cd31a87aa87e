"""Fit one cut."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from fitting.data.batch import Batch
from fitting.data.cuts import Cuts, measured
from fitting.data.inputs import as_vector, as_vectors, from_cut
from fitting.engine import contend
from fitting.models.catalogue import models_for
from fitting.models.cosecant import Cosecant
from fitting.models.declaration import Model
from fitting.models.request import Request
from fitting.results.building import single_result
from fitting.results.fit import FitResult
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

    Args:
        angles: A cut from :func:`jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: One-way levels in dB, with any offset. Leave it out with a cut.
        model: "rectangular", "circular", "cosecant", or "auto" to rank those three. Or a richer model from
            :data:`fitting.MODELS`, or a callable pytree of your own.
        fixed: Values to hold, among beamwidth, pointing, peak_db, noise_floor_db, pedestal, k, sll and n.
            The data set only K/θ3, so fixing beamwidth or k alone leaves the curve free.
            A fixed sll takes n, C and K from Table 3 or 10.
            A csc² has beamwidth, tilt, start, end, floor and peak_db.
        free: ``("n",)`` fits n as a real number; otherwise the whole numbers 0 to 4 are ranked.
        parameterization: "pedestal" fits C. "sll" fits the SLL through Table 3 or 10.
        aperture_wavelengths: The aperture's length or diameter in wavelengths, which fixes K/θ3.
        optimizer: An optax optimiser, which then fits the best candidate from its start values.
        dtype: "float64" or "float32", whatever JAX's setting.
        weights: What multiplies each point's squared residual. A weight of 0 leaves the point out.
        sigma: Each point's error in dB, in place of weights. Only their ratios count.
        window: The lowest and highest angle to use, such as (-10, 10) or (350, 10).
        platform: "ground" or "airborne", for a csc². By default, the side on which the beam is shaped.
        bootstrap: How many replicates to refit for the errors and the band, such as 200.
        seed: For the bootstrap and the band.
        elevation_deg: The elevation at which an azimuth cut was measured, whose cosine then turns its
            azimuths into true angles. By default, the one that came with the cut; 0 leaves them as they are.
        model_options: What a richer model takes, such as ``bounds`` and ``smoothness``.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.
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
    angles, gains_db = ([angles], None) if gain_db is None else ([pair[0]], [pair[1]])
    return fit_one(models, Batch(angles, gains_db, weights, sigma, window, elevation_deg), 0)[1]


def fit_one(models: Sequence[Model], batch: Batch, row: int) -> tuple[Model, FitResult]:
    """The best model for one row of a batch, and its whole result."""
    cuts, errors = measured(batch.read(np.array([row])), batch.window, models[0].axis)
    if errors:
        raise ValueError(errors[0])
    with jax.enable_x64(), np.errstate(all="ignore"):
        contenders, (best,) = contend(models, cuts, is_azimuth=batch.is_azimuth[[row]])
        if best < 0:
            raise ValueError(refusal(models[0], cuts))
        return models[best], single_result(contenders, best, cuts)


def refusal(model: Model, cuts: Cuts) -> str:
    """Why a model gave no fit to the first of some cuts."""
    if isinstance(model, Cosecant):
        return model.refusal(cuts)
    return "the model gives NaN or infinity at its start values: check them, and any fixed ones"


def refuse_tracing(name: str, *arguments: Any) -> None:
    """Raise TypeError if any argument is traced."""
    if is_traced(arguments):
        raise TypeError(
            f"{name} cleans and judges its data in Python, so it cannot run under jit, grad or vmap: "
            "use fitting.solve, which is the same fit as a pure function"
        )
