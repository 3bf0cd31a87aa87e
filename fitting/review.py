"""Judge a finished fit: what the data could not tell, and where the model is unsafe."""

import math
from collections.abc import Iterator

import numpy as np

from fitting.objective import EXPONENT, PEAK, POINTING, SHAPE, SIZE
from fitting.options import Options
from fitting.result import FitResult
from fitting.search import Trial
from fitting.survey import MainLobe

_UNSAFE_DB = 3.0


def has_converged(trial: Trial) -> bool:
    """Within half a standard error of a minimum, which no bound on the main lobe's variables holds."""
    return trial.remaining < 0.25 and not _at_bound(trial)[[SIZE, POINTING, PEAK]].any()


def undetermined(
    options: Options, errors: dict[str, float], lobe: MainLobe, has_sidelobes: bool
) -> list[str]:
    """The parameters whose errors must be infinite."""
    names = ["noise_floor_db"] if lobe.alone or errors["noise_floor_db"] > 6 else []
    settled = (
        options.fixed.keys() >= {"n", "pedestal"} or "sll" in options.fixed or options.fixed.get("n") == 0
    )
    if not has_sidelobes and not settled:
        names += ["pedestal", "sll", "n", "k"]
    return [name for name in names if name not in options.fixed]


def fit_warnings(result: FitResult, trial: Trial, options: Options, true_beamwidth: float) -> Iterator[str]:
    """Warnings about the parameters."""
    params, measured, model = result.params, result.measured_sidelobe_db, result.model_sidelobe_db
    if not result.converged:
        yield "The fit did not converge: check the fixed values, and the optimiser if you gave one."
    if measured is None:
        yield "The data hold no sidelobes, so the model's are an extrapolation from the main lobe."
    elif measured - model > _UNSAFE_DB:
        in_noise = measured + params["peak_db"] < params["noise_floor_db"] + 10
        yield (
            f"The model understates the highest measured sidelobe by {measured - model:.1f} dB "
            f"({model:.1f} against {measured:.1f} dB): an interference study built on it would be unsafe."
            + " That lobe is within 10 dB of the noise floor, and may be noise."
            * in_noise
        )
    if unknown := [
        name for name, error in result.stderr.items() if math.isinf(error) and name != "noise_floor_db"
    ]:
        yield f"The data do not determine {', '.join(unknown)}."
    for index, name in ((SHAPE, "sll" if options.tabled else "pedestal"), (EXPONENT, "n")):
        if _at_bound(trial)[index]:
            yield f"{name} stopped at its bound, {params[name]:.4g}."
    if abs(true_beamwidth / params["beamwidth"] - 1) > 0.05:
        yield (
            f"The fitted curve is {true_beamwidth:.4g}° wide at half power, "
            f"though its beamwidth parameter is {params['beamwidth']:.4g}°."
        )


def misfit_warnings(
    result: FitResult, angles: np.ndarray, misfit: np.ndarray, levels: np.ndarray, noise_db: float
) -> Iterator[str]:
    """Warnings about ``misfit``, the model minus the data, at ``angles`` and ``levels`` from the peak."""
    core = levels > -6
    core &= np.abs(angles) < result.params["beamwidth"]
    if core.any() and (rms := np.sqrt(np.mean(misfit[core] ** 2))) > 0.5 + 2 * noise_db:
        yield f"The model misses the main lobe by {rms:.1f} dB rms."
    if np.sum(np.abs(angles) <= result.params["beamwidth"] / 2) < 3:
        yield "Fewer than three points lie within the beamwidth, so it is poorly resolved."
    # Shoulders and plateaus have no crest, so the comparison of sidelobes misses them.
    known = result.model_sidelobe_db + _UNSAFE_DB
    if result.measured_sidelobe_db is not None:
        known = max(known, result.measured_sidelobe_db + 1)
    exposed = (misfit < -_UNSAFE_DB - 3 * noise_db) & (levels > known)
    if exposed.any():
        worst = np.argmin(np.where(exposed, misfit, 0))
        yield (
            f"A shoulder or plateau stands {-misfit[worst]:.1f} dB above the model, {angles[worst]:.3g}° "
            "from the peak: the model understates it."
        )


def _at_bound(trial: Trial) -> np.ndarray:
    lower, upper = trial.candidate.lower, trial.candidate.upper
    return np.minimum(trial.variables - lower, upper - trial.variables) < 1e-6 * (upper - lower)
