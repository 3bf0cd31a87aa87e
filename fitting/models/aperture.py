"""The Recommendation's rectangular and circular apertures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxpattern as jp
from fitting.models.declaration import Attempt, Model, Values
from fitting.models.field_tables import landmarks, look_up, share_of, taper_samples
from fitting.models.parameters import BEAM, NOISE_FLOOR, SLL, TAPER, K, ModelInfo
from fitting.models.request import Request
from fitting.models.tapers import Tables, Taper, mean_illumination, pedestal, read, tabulate
from fitting.models.traced import Traced
from fitting.solver.constants import EXPLAINED
from fitting.solver.problem import Problem, Variable
from jaxpattern.measure.rows import backend, power_of
from jaxpattern.patterns.families import FAMILIES, MAX_EXPONENT
from jaxpattern.special.fusion import together
from jaxpattern.special.numerics import field_db, is_traced
from jaxpattern.special.polynomial import fresh
from jaxpattern.special.trig import cos_deg, sin_deg

_PARAMETERS = BEAM | {"pedestal": TAPER["pedestal"]} | K | SLL
_PARAMETERS |= {"n": TAPER["n"]._replace(is_whole=False)} | NOISE_FLOOR
# A steep taper with next to no pedestal has a valley of its own.
_SHAPES = np.array([0.005, 0.05, 0.13, 0.24, 0.38, 0.55, 0.75, 0.97])
# Noise can put the measured width so far out that the sidelobes miss theirs, so other sizes start too.
_SIZES = np.repeat([0, -0.055, 0.055], [8, 4, 4])
_SHAPES = np.r_[_SHAPES, _SHAPES[1::2], _SHAPES[1::2]]
_LONG_SEARCH_TRIES = 8
_REAL_EXPONENTS = (1.0, 2.0, 4.0)


def sine_and_cosine(degrees: Any) -> tuple[Any, Any]:
    if backend(degrees) is np:
        return np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return sin_deg(degrees), cos_deg(degrees)


@dataclass(frozen=True)
class _TabledCurve:
    """ln(K/θ3) is the size plus the ridge, so that the shape can change at a constant beamwidth."""

    has_sidelobes = True

    def power(self, values: Mapping[str, Any], angles: Any, tables: Tables) -> Any:
        return self.with_slopes(values, angles, tables, ())[0]

    def with_slopes(
        self, values: Mapping[str, Any], angles: Any, tables: Tables, names: Sequence[str]
    ) -> tuple[Any, list[Any]]:
        xp = backend(angles, values["size"])
        (share, per_shape), (ridge, tilt) = (
            read(c, values["taper"], values["shape"]) for c in (tables.share, tables.ridge)
        )
        size, (sine, cosine) = xp.exp(values["size"] + ridge), sine_and_cosine(angles[0] - values["pointing"])
        x, turn = (size * sine, size * cosine) if xp is np else together(size * sine, size * cosine)
        field, per_x, per_share = look_up(tables.cubics, values["taper"], share, x)
        power, twice = xp.where(turn < -1e-9, values["back"], field * field), 2 * field * (turn >= 0)
        if not names:
            return power, []
        per_size, per_pointing = twice * per_x * x, twice * per_x * (-math.radians(1) * turn)
        return power, [per_size, per_pointing, twice * per_share * per_shape + per_size * tilt]


@dataclass(frozen=True)
class _RealExponent:
    """The closed form, for an n that is fitted or traced. The shape is C, and the size has no ridge."""

    family: str

    def __call__(self, values: Mapping[str, Array], angles: Array, _: None) -> Array:
        family, offsets = FAMILIES[self.family], angles[0] - values["pointing"]
        level = field_db(
            family.field(values["n"], values["shape"], jnp.exp(values["size"]) * sin_deg(offsets))
        )
        floors = jnp.asarray([taper.floor for taper in family.tapers], level.dtype)
        return jnp.where(
            cos_deg(offsets) < 0, floors.at[(values["n"] + 0.5).astype(int)].get(mode="clip"), level
        )


class Aperture(Model):
    """Ranks the whole n from 0 to 4, or the rows of Tables 3 and 10, in one family or in both."""

    infos = {  # noqa: RUF012
        "rectangular": ModelInfo(
            "Rectangular aperture",
            "F(μ) = ∫ f(x)·exp(jμx) dx over |x| ≤ 1, with f = C + (1 − C)·cosⁿ(πx/2) and μ = π·K·sin(α)/θ3 "
            "(§2.1, eqs 1 to 13)",
            _PARAMETERS,
        ),
        "circular": ModelInfo(
            "Circular aperture",
            "F(u) = C·Λ₁(u) + (1 − C)·Λₙ₊₁(u)/(n + 1), with Λᵥ(u) = Γ(ν + 1)·(2/u)^ν·Jᵥ(u) and "
            "u = π·K·sin(α)/θ3 (§4, eqs 31 to 34, with the factor C restored on the first term)",
            _PARAMETERS,
        ),
    }
    freeable = tuple(_PARAMETERS)
    options = ("aperture_wavelengths", "parameterization")
    ranked = ("n", "pedestal", "beamwidth", "sll")
    is_symmetric = is_batched = True

    def __init__(self, name: str, request: Request, *more_families: str) -> None:
        super().__init__(name, request)
        fixed = self.fixed
        self.is_tabled = "parameterization" in request.options or "sll" in fixed
        self.is_real = "n" in request.free or is_traced(fixed.get("n"))
        self.shown_as = {"size": "beamwidth", "shape": "sll" if self.is_tabled else "pedestal"}  # type: ignore[misc]
        if self.is_tabled:
            self.dependent = ("n", "pedestal", "k")
        else:
            self.dependent = ("sll",) if fixed.keys() & {"k", "beamwidth"} else ("k", "sll")
        if self.is_tabled and (
            clashes := sorted(fixed.keys() & {"pedestal", "k"} | ({"n"} if self.is_real else set()))
        ):
            raise ValueError(
                f"the sll sets n, pedestal and k by Table 3 or 10, so {clashes[0]} cannot be set too"
            )
        if self.wavelengths is not None and "beamwidth" in fixed and (self.is_tabled or "k" in fixed):
            raise ValueError(
                "aperture_wavelengths is k / beamwidth, so they cannot all be set: leave one out"
            )
        if self.wavelengths is None and fixed.keys() >= {"k", "beamwidth"}:
            self.wavelengths = fixed["k"] / fixed["beamwidth"]
        self.tapers = (
            () if self.is_real else tuple(t for f in (name, *more_families) for t in self._tapers(f))
        )
        if not (self.tapers or self.is_real):
            asked = " with ".join(f"{key}={fixed[key]:g}" for key in ("sll", "n") if key in fixed)
            rows = "; ".join(
                f"{family} n={row.n} from {row.low} to {row.high} dB"
                for family in (name, *more_families)
                for row in FAMILIES[family].pedestal_rows
            )
            raise ValueError(f"the pedestal tables have no row for {asked}; they cover {rows}")

    def problem(self, cuts: Any) -> Problem:
        beam, fixed, xp = cuts.beam, self.fixed, backend(*cuts.beam)
        # With the ridge at the half-power x, the size is the reciprocal of the half-power sine.
        size = -xp.log(xp.sin(xp.radians(beam.width[:, None] / 2)))
        held = None
        ridge: str | None = "half_power_x"
        if self.wavelengths is not None:
            held, ridge = backend(self.wavelengths).log(self.wavelengths), None
        elif self.is_tabled and "beamwidth" in fixed:
            held, ridge = -backend(fixed["beamwidth"]).log(fixed["beamwidth"]), "tabled_k"
        variables = {
            "size": Variable(size - 2, size + 1.5, 0.2).held_at(held),
            "pointing": self.pointing(beam),
        }
        starts = {
            "size": size[..., None] + fresh(_SIZES),
            "pointing": beam.centre[:, None, None],
            "shape": _SHAPES,
        }
        if self.is_real:
            exponents = np.array(_REAL_EXPONENTS)[:, None] if "n" not in fixed else fixed["n"]
            variables["shape"] = Variable(0, 1, 0.25).held_at(fixed.get("pedestal"))
            variables["n"] = Variable(0, MAX_EXPONENT, 1).held_at(fixed.get("n"))
            half = self._landmarks(exponents, fixed.get("pedestal", _SHAPES)).half_power_x
            starts |= {"size": starts["size"] + backend(half).log(half), "n": exponents}
            curve = Traced(_RealExponent(self.name))
            return self.framed(curve, cuts, variables, starts, tries=2, steps=25)

        low, high, penalties = zip(*map(self._shape_range, self.tapers), strict=True)
        variables["shape"] = Variable(backend(*low).stack(low), backend(*high).stack(high), 0.25)
        floors = [FAMILIES[t.family].tapers[min(int(t.n + 0.5), 4)].floor for t in self.tapers]
        # The search's few points cannot rank the tapers of such a cut, so all of them are refined.
        long_search = {"tries": _LONG_SEARCH_TRIES, "finalists": len(self.tapers), "has_twins": True}
        return self.framed(
            _TabledCurve(),
            cuts,
            variables,
            starts,
            labels={"taper": np.arange(len(self.tapers)), "back": power_of(np.array(floors))},
            make_constants=partial(tabulate, self.tapers, ridge, self.request.dtype),
            penalties=backend(*penalties).stack(penalties),
            **(long_search if xp is not np or cuts.needs_long_search.any() else {}),
        )

    def describe(self, problem: Problem, values: Values, cuts: Any) -> Values:
        xp, fixed, shape, tables = backend(*values.values()), self.fixed, values["shape"], problem.constants
        if self.is_real:
            n, edge, size = values["n"], shape, xp.exp(values["size"])
            half_power_x, sll = self._landmarks(n, edge)
        else:
            taper = values["taper"]
            n = xp.asarray([t.n for t in self.tapers], dtype=shape.dtype)[taper.astype(np.int32)]
            half_power_x, sll, ridge = (
                read(c, taper, shape)[0] for c in (tables.half_power_x, tables.sll, tables.ridge)
            )
            edge, size = pedestal(tables, self.tapers, taper, shape), xp.exp(values["size"] + ridge)
        width = 2 * xp.degrees(xp.arcsin(xp.minimum(half_power_x / size, 1 - 1e-7)))
        own = {"curve_beamwidth": width, "curve_sll": sll, "n": n, "pedestal": edge}
        k = fixed.get("k")
        if self.is_tabled:
            k, sll = (read(column, taper, shape)[0] for column in (tables.tabled_k, tables.tabled_sll))
        beamwidth = fixed.get("beamwidth", width if k is None else xp.minimum(k / size, 180))
        return own | {"beamwidth": beamwidth, "k": size * beamwidth if k is None else k, "sll": sll}

    def pattern(self, name: str, params: Values) -> Any:
        keys = ("sll",) if self.is_tabled else ("n", "pedestal", "k")
        return getattr(jp, name)(params["beamwidth"], **{key: params[key] for key in keys})

    def completed(self, params: Values) -> Values:
        if self.is_tabled:
            pattern = self.pattern(self.name, params)
            return params | {
                name: getattr(pattern, name) + 0 * params["beamwidth"] for name in self.dependent
            }
        half_power_x, sll = self._landmarks(params["n"], params["pedestal"])
        k = params["beamwidth"] * half_power_x / sine_and_cosine(params["beamwidth"] / 2)[0]
        return params | {name: {"k": k, "sll": sll}[name] for name in self.dependent}

    def names(self, labels: Values) -> Any:
        return (
            self.name
            if self.is_real
            else np.array([t.family for t in self.tapers])[labels["taper"].astype(int)]
        )

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        fixed, n = self.fixed, stderr["n"]
        is_explained = attempt.solved.fit.memory.scatter.flawed < EXPLAINED
        if not self.is_real and len({taper.n for taper in self.tapers}) > 1:
            # A whole n is known if its interval holds no other. The nearest of several misfits is not known.
            stderr = stderr | {"n": np.where(is_explained, n * (n >= 0.25), np.maximum(n, 1))}
        if fixed.keys() >= {"n", "pedestal"} or "sll" in fixed or fixed.get("n") == 0:
            return stderr
        # A uniform aperture has no error of its own, which the nearest of several misfits must not claim.
        least = {"pedestal": 0.02, "sll": 0.5}
        stderr = stderr | {key: np.maximum(stderr[key], least[key] * ~is_explained) for key in least}
        return stderr | {
            key: np.where(cuts.has_sidelobes, stderr[key], np.inf) for key in ("pedestal", "k", "sll", "n")
        }

    def _landmarks(self, n: Any, edge: Any) -> Any:
        return landmarks(self.name, n, share_of(edge, taper_samples(self.name, n).sum(axis=-1)))

    def _tapers(self, family: str) -> list[Taper]:
        n, sll, rows = self.fixed.get("n"), self.fixed.get("sll"), FAMILIES[family].pedestal_rows
        if not self.is_tabled:
            return [
                Taper(family, whole) for whole in (range(len(FAMILIES[family].tapers)) if n is None else [n])
            ]
        tapers = [Taper(family, 0, 0), *(Taper(family, row.n, index) for index, row in enumerate(rows))]
        return [t for t in tapers if n in (None, t.n) and (sll is None or is_traced(sll) or _holds(t, sll))]

    def _shape_range(self, taper: Taper) -> tuple[Any, Any, Any]:
        """The bounds of a taper's shape, and its penalty. A near tie goes to an n that the tables have."""
        if "sll" in self.fixed:
            sll, (low, high) = self.fixed["sll"], taper.sll_range
            shape = (sll - low) / (high - low or 1)
            return shape, shape, backend(sll).where(_holds(taper, sll), 0.0, np.inf)
        penalty = float(taper.n not in {0, *(row.n for row in FAMILIES[taper.family].pedestal_rows)})
        if "pedestal" in self.fixed:
            share = share_of(self.fixed["pedestal"], mean_illumination(taper))
            return share, share, penalty
        # With n = 0 every C gives the uniform aperture.
        return 0.0 if taper.n else 1.0, 1.0, penalty


def _holds(taper: Taper, sll: Any) -> Any:
    """Whether a taper's row of the tables has this SLL."""
    family = FAMILIES[taper.family]
    row = family.pedestal_rows[taper.row or 0]
    return (row.low <= sll) & (sll < row.high) if taper.n else sll == family.uniform_sll
