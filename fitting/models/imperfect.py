"""An aperture with a blocked centre and quadratic and cubic phase errors."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.models.declaration import Attempt, Values, by_differences, constant
from fitting.models.parameters import BEAM, NOISE_FLOOR, SLL, TAPER, K, ModelInfo, Parameter
from fitting.models.read_from_curve import Derived, ReadFromCurve, evaluator, measure_cut
from fitting.models.request import Request
from fitting.models.traced import Traced
from fitting.solver.problem import Problem, Variable
from jaxpattern.patterns.illumination import (
    MAX_BLOCKAGE,
    MAX_PHASE,
    imperfect_circular,
    imperfect_rectangular,
)

_FACTORIES = {"imperfect_rectangular": imperfect_rectangular, "imperfect_circular": imperfect_circular}
_FAULTS = {
    "blockage": Parameter("", "blocked length or diameter over the aperture's", 0, MAX_BLOCKAGE),
    "quadratic_phase": Parameter("°", "size of the quadratic phase error at the edge", 0, MAX_PHASE),
    "cubic_phase": Parameter("°", "cubic phase lag at the edge", -MAX_PHASE, MAX_PHASE),
}
_PARAMETERS = BEAM | TAPER | _FAULTS | K | SLL | NOISE_FLOOR
_STARTS = {
    "pedestal": (0.1, 0.35, 0.7),
    "blockage": (0.02, 0.12, 0.25),
    "quadratic_phase": (15, 50, 110),
    "cubic_phase": (-70, -20, 20, 70),
}
_SHAPE = ("n", *_STARTS)


@dataclass(frozen=True)
class _Curve:
    """The constant is the aperture's size in wavelengths, or 0 where the beamwidth sets that."""

    name: str

    def unit_cut(self, values: Mapping[str, Any]) -> Any:
        """The prepared cut at a beamwidth of 1°, whose size is the half-power K."""
        return _FACTORIES[self.name](1.0, **{name: values[name] for name in _SHAPE}).prepared()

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


class Imperfect(ReadFromCurve):
    """Ranks n from 1 to 4, each with its pedestal, blockage and phase errors."""

    infos = {  # noqa: RUF012
        "imperfect_rectangular": ModelInfo(
            "Rectangular aperture with blockage and phase error",
            "|∫ (C + (1 − C)·cosⁿ(πt/2))·exp(i·(u·t − β·t² − γ·t³)) dt|² over b < |t| < 1",
            _PARAMETERS,
        ),
        "imperfect_circular": ModelInfo(
            "Circular aperture with blockage and phase error",
            "|∫ (C + (1 − C)·(1 − ρ²)ⁿ)·exp(−i·β·ρ²)·J₀(u·ρ − γ·ρ³)·ρ dρ|² over b < ρ < 1",
            _PARAMETERS,
        ),
    }
    fixable = (*BEAM, *NOISE_FLOOR, *_SHAPE)
    options = ("aperture_wavelengths",)

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        if self.wavelengths is not None and "beamwidth" in self.fixed:
            raise ValueError(
                "aperture_wavelengths and the illumination set the beamwidth: leave one of the two out"
            )
        # With n = 0 every C gives the uniform aperture, and so does every n with C = 1.
        self.implied = (
            {"pedestal": 1}
            if self.fixed.get("n") == 0
            else {"n": 0}
            if self.fixed.get("pedestal") == 1
            else {}
        )

    def problem(self, cuts: Any) -> Problem:
        width = cuts.beam.width.item()
        # A main lobe alone would match faults of any size, and bring sidelobes that nothing supports.
        held: Values = {} if cuts.has_sidelobes[0] else dict.fromkeys(_FAULTS, 0)
        held |= {"cubic_phase": 0} if cuts.beam.one_sided[0] else {}
        held |= self.implied | self.fixed | ({} if self.wavelengths is None else {"beamwidth": width})
        variables = {
            "beamwidth": Variable(width / 3, min(width * 3, 180), 0.2, "log"),
            "pedestal": Variable(0, 1, 0.3),
            "blockage": Variable(0, MAX_BLOCKAGE, 0.2, "square" if "circular" in self.name else "linear"),
            "quadratic_phase": Variable(0, MAX_PHASE, 90, "square"),
            "cubic_phase": Variable(-MAX_PHASE, MAX_PHASE, 40),
            "pointing": self.pointing(cuts.beam),
        }
        grid = np.array(
            list(itertools.product(*((held[n],) if n in held else row for n, row in _STARTS.items())))
        )
        starts = dict(zip(_STARTS, grid.T, strict=True)) | {
            "beamwidth": width,
            "pointing": cuts.beam.peak_angle.item(),
        }
        return self.framed(
            Traced(_Curve(self.name)),
            cuts,
            variables,
            starts,
            labels={"n": np.atleast_1d(held.get("n", [1, 2, 3, 4]))},
            make_constants=constant(self.request.dtype.type(self.wavelengths or 0)),
            **self.wide_search,
        ).holding({name: value for name, value in held.items() if name in variables})

    def derive(self, problem: Problem, values: Values, cuts: Any) -> Derived:
        beamwidth, k = self._sizes(values)

        def sizes(lanes: Values) -> Values:
            rows = (values | {name: lanes[name][0, lane] for name in lanes} for lane in range(2 * len(lanes)))
            return dict(
                zip(("beamwidth", "k"), np.array([self._sizes(row) for row in rows]).T[:, None], strict=True)
            )

        slopes = by_differences(sizes, problem, problem.numbers(values, (1, 1)))
        derived = {
            "k": (k, slopes["k"][0]),
            "sll": measure_cut(evaluator(problem, values), values["pointing"], beamwidth)["sll"],
        }
        return derived | (
            {} if self.wavelengths is None else {"beamwidth": (beamwidth, slopes["beamwidth"][0])}
        )

    def pattern(self, name: str, params: Values) -> Any:
        return _FACTORIES[name](params["beamwidth"], **{key: params[key] for key in (*_SHAPE, "k")})

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        if cuts.has_sidelobes[0]:
            return stderr
        is_known = {*_SHAPE} <= self.fixed.keys() | self.implied.keys()
        return stderr | {
            name: np.array([math.inf])
            for name in ({"sll"} if is_known else {*_SHAPE, "k", "sll"} - self.implied.keys())
        }

    def notes(self, params: Values, cuts: Any, attempt: Attempt) -> Iterator[tuple[str, str]]:
        if not cuts.has_sidelobes[0]:
            yield "assumed", "Without sidelobes in the data, the faults that are not fixed are held at 0."
            return
        if "quadratic_phase" not in self.fixed:
            yield "ambiguous-phase", "Power data give the size of quadratic_phase, not its sign."
        if cuts.beam.one_sided[0] and "cubic_phase" not in self.fixed:
            yield "assumed", "One side cannot show coma, so cubic_phase is held at 0."

    def _sizes(self, values: Values) -> tuple[float, float]:
        """The true beamwidth, and the K that gives it."""
        half_width = (
            math.radians(float(_unit_size(self.name, {name: float(values[name]) for name in _SHAPE}))) / 2
        )
        if self.wavelengths is None:
            return values["beamwidth"], values["beamwidth"] * half_width / math.sin(
                math.radians(values["beamwidth"] / 2)
            )
        beamwidth = 2 * math.degrees(math.asin(min(half_width / self.wavelengths, 1)))
        return beamwidth, beamwidth * self.wavelengths


@partial(jax.jit, static_argnums=0)
def _unit_size(name: str, values: Mapping[str, Any]) -> Array:
    return _Curve(name).unit_cut(values).size
