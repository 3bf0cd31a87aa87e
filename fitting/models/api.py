"""Check a request for a richer model, and hand it to that model's fit."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from fitting.models import array, custom, free_form, imperfect
from fitting.models.catalogue import MODELS, PARAMETERS, Parameter, check_fixed, check_names, check_value
from fitting.models.cut import Request
from fitting.models.leaves import Leaves
from fitting.options import STANDARD_MODELS
from fitting.result import FitResult
from fitting.samples import prepare
from fitting.survey import find_main_lobe

# Each option that only some models take.
_TAKEN_BY = {
    "aperture_wavelengths": ("imperfect_rectangular", "imperfect_circular", "free_form"),
    "smoothness": ("free_form",),
    "bounds": ("custom",),
}


def fit_model(
    angles: Any,
    gain_db: Any,
    *,
    model: Any,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, Any] | None = None,
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    aperture_wavelengths: float | None = None,
    smoothness: float | None = None,
    optimizer: Any = None,
    dtype: Any = "float64",
    bootstrap: int = 0,
    seed: int = 0,
) -> FitResult:
    """What :func:`fitting.fit` does for one of :data:`MODELS`, or for a callable pytree.

    ``bounds`` maps a pytree's leaves to (low, high). ``smoothness`` is the weight of the free-form fit's
    penalty, which is otherwise chosen on points left out.
    """
    if isinstance(model, str) and model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join([*STANDARD_MODELS, *MODELS])}")
    name = model if isinstance(model, str) else "custom"
    options = {"aperture_wavelengths": aperture_wavelengths, "smoothness": smoothness, "bounds": bounds}
    for option, value in options.items():
        if value is not None and name not in _TAKEN_BY[option]:
            raise ValueError(
                f"the {name} model takes no {option}: that is for {', '.join(_TAKEN_BY[option])}"
            )
    free = [free] if isinstance(free, str) else list(free)
    if both := set(free) & set(fixed or ()):
        raise ValueError(f"{min(both)} is both fixed and free")
    if aperture_wavelengths is not None:
        aperture_wavelengths = check_value(
            "aperture_wavelengths", aperture_wavelengths, PARAMETERS["aperture_wavelengths"]
        )

    def request(fixed: dict[str, float], beam_is_pointing: bool = True) -> Request:
        pointing = fixed.get("pointing") if beam_is_pointing else None
        samples = prepare(angles, gain_db, pointing, weights=weights, sigma=sigma, window=window)
        lobe = find_main_lobe(samples, pointing)
        return Request(name, samples, lobe, fixed, optimizer, check_dtype(dtype), bootstrap, seed)

    with jax.enable_x64():
        if name == "custom":
            leaves = Leaves.of(model)
            held = check_fixed({k: v for k, v in (fixed or {}).items() if k in custom.FRAME}, custom.FRAME)
            for key, value in (fixed or {}).items():
                for leaf in () if key in held else leaves.expand([key], "fix"):
                    held[leaf] = check_value(leaf, value, Parameter("", "value of one of the model's leaves"))
            free = [key for key in free if key not in custom.FRAME]
            arrays = leaves.arrays(model, np.dtype(float))
            return custom.fit_custom(request(held, False), leaves, arrays, free, bounds or {})
        if name == "linear_array":
            check_names(free, ("pointing",), "free")
            return array.fit_array(request(check_fixed(fixed, array.FIXABLE), False), bool(free))
        check_names(free, (), "free")
        if name == "free_form":
            if smoothness is not None:
                smoothness = check_value("smoothness", smoothness, PARAMETERS["smoothness"])
            return free_form.fit_free_form(
                request(check_fixed(fixed, free_form.FIXABLE)), aperture_wavelengths, smoothness
            )
        return imperfect.fit_imperfect(request(check_fixed(fixed, imperfect.FIXABLE)), aperture_wavelengths)


def check_dtype(dtype: Any) -> np.dtype:
    """The precision of a fit."""
    if dtype not in ("float32", "float64", np.float32, np.float64):
        raise ValueError(f"dtype={dtype!r}: choose float32 or float64")
    return np.dtype(dtype)
