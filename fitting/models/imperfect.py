"""Fit an aperture with a blocked centre and quadratic and cubic phase errors."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.models.catalogue import MODELS
from fitting.models.cut import Request, conclude
from fitting.models.problem import Problem, Values, Variable
from fitting.models.profile import Derived, measure_cut
from fitting.models.stages import search
from fitting.result import FitResult
from jaxpattern.patterns.illumination import (
    MAX_BLOCKAGE,
    MAX_PHASE,
    imperfect_circular,
    imperfect_rectangular,
)

_FACTORIES = {"imperfect_rectangular": imperfect_rectangular, "imperfect_circular": imperfect_circular}
_STARTS = {
    "n": (1, 2, 3, 4),
    "pedestal": (0.1, 0.35, 0.7),
    "blockage": (0.02, 0.12, 0.25),
    "quadratic_phase": (15, 50, 110),
    "cubic_phase": (-70, -20, 20, 70),
}
_FAULTS = ("blockage", "quadratic_phase", "cubic_phase")
FIXABLE = ("beamwidth", "pointing", "peak_db", "noise_floor_db", *_STARTS)


@dataclass(frozen=True)
class _Curve:
    """The constant is the aperture's size in wavelengths, or 0 where the beamwidth sets that."""

    name: str

    def unit_cut(self, values: Mapping[str, Any]) -> Any:
        """The prepared cut at a beamwidth of 1°, whose size is the half-power K."""
        return _FACTORIES[self.name](1.0, **{name: values[name] for name in _STARTS}).prepared()

    def __call__(self, values: Mapping[str, Array], angles: Array, wavelengths: Any) -> Array:
        # The offset that keeps a square root's slope finite must not carry it over its limit.
        limits = {"blockage": MAX_BLOCKAGE, "quadratic_phase": MAX_PHASE}
        cut = self.unit_cut(
            {**values} | {n: jnp.where(values[n] > x, x, values[n]) for n, x in limits.items()}
        )
        size = jnp.radians(cut.size) / (2 * jnp.sin(jnp.radians(values["beamwidth"] / 2)))
        return replace(cut, size=jnp.where(wavelengths > 0, wavelengths, size))(
            angles[0] - values["pointing"]
        )


def fit_imperfect(request: Request, wavelengths: float | None) -> FitResult:
    """Rank n from 1 to 4, each with its pedestal, blockage and phase errors."""
    lobe, fixed, curve = request.lobe, request.fixed, _Curve(request.name)
    if wavelengths is not None and "beamwidth" in fixed:
        raise ValueError(
            "aperture_wavelengths and the illumination set the beamwidth: leave one of the two out"
        )
    shape = {
        "beamwidth": Variable(lobe.beamwidth / 3, min(lobe.beamwidth * 3, 180), 0.2, "log"),
        "n": Variable(1, 4, 1, "whole"),
        "pedestal": Variable(0, 1, 0.3),
        "blockage": Variable(0, MAX_BLOCKAGE, 0.2, "square" if "circular" in request.name else "linear"),
        "quadratic_phase": Variable(0, MAX_PHASE, 90, "square"),
        "cubic_phase": Variable(-MAX_PHASE, MAX_PHASE, 40),
    }
    assumed: Values = {"cubic_phase": 0} if lobe.one_sided else {}
    # With n = 0 every C gives the uniform aperture, and so does every n with C = 1.
    assumed |= {"pedestal": 1} if fixed.get("n") == 0 else {"n": 0} if fixed.get("pedestal") == 1 else {}
    # A main lobe alone would match faults of any size, and bring sidelobes that nothing supports.
    unseen = {} if request.has_sidelobes else dict.fromkeys(_FAULTS, 0.0)
    held = unseen | assumed | fixed | ({} if wavelengths is None else {"beamwidth": lobe.beamwidth})
    frame, start = request.frame()
    variables = {name: variable.held_at(held.get(name)) for name, variable in shape.items()} | frame
    problem = Problem(curve, variables, lobe.peak_db, request.dtype, request.dtype.type(wavelengths or 0))
    choices = [(held[name],) if name in held else options for name, options in _STARTS.items()]
    start |= {"beamwidth": lobe.beamwidth}
    starts = [start | dict(zip(_STARTS, row, strict=True)) for row in itertools.product(*choices)]
    outcome = search(problem, request.points(), starts, request.optimizer, tries=12)

    def sizes(values: Values) -> np.ndarray:
        """The true beamwidth, and the K that gives it."""
        half_width = math.radians(float(curve.unit_cut(values).size)) / 2
        if wavelengths is None:
            size = half_width / math.sin(math.radians(values["beamwidth"] / 2))
            return np.array([values["beamwidth"], size * values["beamwidth"]])
        return 2 * math.degrees(math.asin(min(half_width / wavelengths, 1))) * np.array([1, wavelengths])

    def derive(values: Values) -> Derived:
        (beamwidth, k), slopes = sizes(values), problem.slopes(sizes, values)
        derived = {
            "k": (k, slopes[1]),
            "sll": measure_cut(problem.without_floor(values), values["pointing"], beamwidth)["sll"],
        }
        return derived | ({} if wavelengths is None else {"beamwidth": (beamwidth, slopes[0])})

    def build(params: Values) -> Any:
        return _FACTORIES[request.name](
            params["beamwidth"], **{name: params[name] for name in (*_STARTS, "k")}
        )

    notes = ["Power data give the size of quadratic_phase, not its sign."] * ("quadratic_phase" not in held)
    notes += ["One side cannot show coma, so cubic_phase is held at 0."] * (
        lobe.one_sided and "cubic_phase" not in fixed
    )
    notes += ["Without sidelobes in the data, the faults that are not fixed are held at 0."] * bool(unseen)
    is_known = request.has_sidelobes or _STARTS.keys() <= fixed.keys() | assumed.keys()
    unknown = {} if is_known else dict.fromkeys({*_STARTS, "k"} - assumed.keys(), math.inf)
    order = MODELS[request.name].parameters
    return conclude(request, outcome, build, derive, order=order, least_errors=unknown, notes=notes)
