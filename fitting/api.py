"""The public entry point, which hands a fit to the code for its kind of model."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import jax

from fitting.bootstrap import check_bootstrap
from fitting.estimate import Effort
from fitting.models import fit_model
from fitting.options import STANDARD_MODELS, check_optimizer, check_options
from fitting.result import FitResult
from fitting.samples import from_cut, prepare
from fitting.selection import fit_standard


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
        model_options: What a richer model takes, such as ``bounds`` and ``smoothness``.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.
    """
    check_bootstrap(bootstrap, seed)
    check_optimizer(optimizer)
    angles, gain_db = from_cut(angles, gain_db)
    selection = {"weights": weights, "sigma": sigma, "window": window}

    if not isinstance(model, str) or model not in STANDARD_MODELS:
        if platform is not None or parameterization != "pedestal":
            raise ValueError(f"platform and parameterization are only for {', '.join(STANDARD_MODELS)}")
        model_options |= {"bootstrap": bootstrap, "seed": seed}
        common = {"fixed": fixed, "free": free, "aperture_wavelengths": aperture_wavelengths, "dtype": dtype}
        return fit_model(
            angles, gain_db, model=model, optimizer=optimizer, **common, **selection, **model_options
        )

    if model_options:
        raise TypeError(f"fit() takes no {next(iter(model_options))}= with model={model!r}")
    options = check_options(model, fixed, free, parameterization, aperture_wavelengths, dtype, platform)
    prepared = partial(prepare, angles, gain_db, options.fixed.get("pointing"), **selection)
    with jax.enable_x64():
        return fit_standard(prepared, options, Effort(optimizer, bootstrap, seed))
