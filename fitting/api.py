"""The public entry point, which runs the steps of a fit in order."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from fitting import review
from fitting.candidates import list_candidates
from fitting.objective import EXPONENT, FLOOR, PEAK
from fitting.options import PARAMETERS, Options, check_options
from fitting.parameters import build_pattern, describe
from fitting.result import FitResult, add_powers
from fitting.samples import MIN_ANGLES, Samples, prepare
from fitting.search import Search, Trial
from fitting.survey import find_main_lobe, highest_sidelobe
from fitting.uncertainty import floor_error, standard_errors, widen_for_rivals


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
    **model_options: Any,
) -> FitResult:
    """Fit an M.1851 aperture to a measured cut, with no start values needed.

    Args:
        angles: A cut from :func:`jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: One-way levels in dB, with any offset. Leave it out with a cut.
        model: "rectangular", "circular", or "auto" to rank both.
        fixed: Values to hold, among beamwidth, pointing, peak_db, noise_floor_db, pedestal, k, sll and n.
            The data set only K/θ3, so fixing beamwidth or k alone leaves the curve free.
            A fixed sll takes n, C and K from Table 3 or 10.
        free: ``("n",)`` fits n as a real number; otherwise the whole numbers 0 to 4 are ranked.
        parameterization: "pedestal" fits C. "sll" fits the SLL through Table 3 or 10.
        aperture_wavelengths: The aperture's length or diameter in wavelengths, which fixes K/θ3.
        optimizer: An optax optimiser, which then fits the best candidate from its start values.
        dtype: "float64" or "float32", whatever JAX's setting.

    Raises:
        ValueError: If the data hold no main lobe to fit, or an option is out of range.
    """
    if not isinstance(model, str) or model not in ("auto", "rectangular", "circular"):
        from fitting.models import fit_model

        return fit_model(
            angles,
            gain_db,
            model=model,
            fixed=fixed,
            free=free,
            weights=weights,
            sigma=sigma,
            window=window,
            aperture_wavelengths=aperture_wavelengths,
            optimizer=optimizer,
            dtype=dtype,
            **model_options,
        )
    options = check_options(model, fixed, free, parameterization, aperture_wavelengths, dtype)
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise ValueError(f"optimizer={optimizer!r} is not an optax optimiser, such as optax.adam(1e-2)")
    if hasattr(angles, "gain_db") == (gain_db is not None):
        raise ValueError("pass either a cut from read_cut, or both angles and gain_db")
    if gain_db is None:
        angles, gain_db = angles.angles, angles.gain_db
    samples = prepare(
        angles, gain_db, options.fixed.get("pointing"), weights=weights, sigma=sigma, window=window
    )
    lobe = find_main_lobe(samples, options.fixed.get("pointing"))

    # Behind the antenna the model is a tabled constant, which says nothing about the aperture.
    front = np.abs(samples.angles - lobe.pointing) <= 90
    if front.sum() < MIN_ANGLES:
        raise ValueError(
            f"too few points: {front.sum()} lie within 90° of the peak, and a fit needs {MIN_ANGLES}"
        )
    search = Search(
        samples.angles[front] - lobe.pointing, samples.gain_db[front] - lobe.peak_db, lobe, options.dtype
    )
    with jax.enable_x64():
        ranked = search.run(list_candidates(options, lobe, search.levels))
        if optimizer is not None:
            ranked[0] = ranked[0][0], search.with_optimizer(ranked[0][1], optimizer)
        return _conclude(ranked, search, samples, front, options)


def _conclude(
    ranked: list[tuple[float, Trial]], search: Search, samples: Samples, front: np.ndarray, options: Options
) -> FitResult:
    lobe, best = search.lobe, ranked[0][1]
    scores = [score - ranked[0][0] for score, _ in ranked]
    plain = [search.in_plain_db(trial) for _, trial in ranked]
    rivals = [describe(trial.candidate, trial.variables, options, lobe) for trial in plain]
    misfits = [_misfit(trial, samples.gain_db - lobe.peak_db, front) for trial in plain]
    ranking: list[dict[str, Any]] = [
        {"model": trial.candidate.model.family.name}
        | {name: rival[name] for name in ("n", "pedestal", "beamwidth", "sll")}
        | {"rms_db": float(np.sqrt(np.mean(misfit**2))), "score": score}
        for trial, rival, misfit, score in zip(plain, rivals, misfits, scores, strict=True)
    ]
    params = {name: rivals[0][name] for name in PARAMETERS}
    sidelobe = highest_sidelobe(samples, lobe)

    errors = standard_errors(best, lambda variables: describe(best.candidate, variables, options, lobe))
    if best.floor_apart:
        errors["noise_floor_db"] = floor_error(plain[0])
    errors = widen_for_rivals(errors, scores, rivals)
    errors |= dict.fromkeys(review.undetermined(options, errors, lobe, sidelobe is not None), math.inf)

    family = best.candidate.model.family
    result = FitResult(
        model=family.name,
        pattern=build_pattern(family, params, options.tabled),
        params=params,
        stderr=errors,
        rms_db=ranking[0]["rms_db"],
        converged=review.has_converged(best),
        warnings=list(samples.notes),
        ranking=ranking,
        measured_sidelobe_db=None if sidelobe is None else sidelobe - params["peak_db"],
        model_sidelobe_db=rivals[0]["true_sll"],
        fixed=list(options.fixed),
        data=samples,
    )
    if lobe.one_sided:
        result.warnings.append(f"The data are one-sided: taken as symmetric about {lobe.pointing:g}°.")
    result.warnings.extend(review.fit_warnings(result, best, options, rivals[0]["true_beamwidth"]))
    offsets, levels = samples.angles - params["pointing"], samples.gain_db - params["peak_db"]
    result.warnings.extend(review.misfit_warnings(result, offsets, misfits[0], levels, lobe.noise_db))
    return result


def _misfit(trial: Trial, levels: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Model minus data over the whole cut, with the nearest tabled floor behind the antenna."""
    tapers = trial.candidate.model.family.tapers
    back = tapers[min(int(trial.variables[EXPONENT] + 0.5), len(tapers) - 1)].floor
    misfit = add_powers(back + trial.variables[PEAK], trial.variables[FLOOR]) - levels
    misfit[front] = trial.residuals
    return misfit
