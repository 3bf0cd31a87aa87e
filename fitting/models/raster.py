"""The two antennas that a raster is matched to: an elliptical dish, and a rectangle with a taper each way."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import jaxpattern as jp
from fitting.data.sky import seen_from
from fitting.models.declaration import Attempt, Model, Values
from fitting.models.field_tables import landmarks, look_up, share_of
from fitting.models.parameters import BEAM, NOISE_FLOOR, SKEW, SLL, TAPER, ModelInfo, Parameter
from fitting.models.request import Request
from fitting.models.tapers import Tables, Taper, mean_illumination, read, tabulate
from fitting.models.traced import Traced
from fitting.solver.problem import Problem, Variable
from jaxpattern.io.cut import PLANES
from jaxpattern.measure.rows import backend
from jaxpattern.special.numerics import field_db

_HIGHEST_N = 4
_TAPER = TAPER | {"n": TAPER["n"]._replace(high=_HIGHEST_N)}
_PEDESTALS = (0.04, 0.2, 0.5, 0.85)
# What begins the names of each taper's n and pedestal.
_PREFIXES = {"circular": ("",), "rectangular": tuple(f"{plane}_" for plane in PLANES)}


def _parameters(family: str) -> dict[str, Parameter]:
    beam = {f"{plane}_{name}": BEAM[name] for name in ("beamwidth", "pointing") for plane in PLANES}
    tapers = {prefix + name: entry for prefix in _PREFIXES[family] for name, entry in _TAPER.items()}
    return beam | {"peak_db": BEAM["peak_db"]} | tapers | SKEW | SLL | NOISE_FLOOR


def _shares(family: str, values: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """The n and the pedestal's share in azimuth, and in elevation."""
    means, found = [mean_illumination(Taper(family, n)) for n in range(_HIGHEST_N + 1)], []
    for prefix in (_PREFIXES[family] * 2)[:2]:
        n, pedestal = values[prefix + "n"], values[prefix + "pedestal"]
        xp = backend(n, pedestal)
        found.append(
            (
                n,
                share_of(
                    pedestal,
                    xp.asarray(means, dtype=xp.asarray(pedestal).dtype)[xp.asarray(n).astype(np.int32)],
                ),
            )
        )
    return found


@dataclass(frozen=True)
class _Curve:
    """The curve of a family, in front of the aperture, from true half-power widths."""

    family: str

    def __call__(self, values: Mapping[str, Array], directions: Array, tables: Tables) -> Array:
        x, y, z = seen_from(
            values["azimuth_pointing"],
            values["elevation_pointing"],
            directions[0],
            directions[1],
            jnp,
            values["skew"],
        )
        tapers = _shares(self.family, values)
        width, height = (
            read(tables.half_power_x, *taper)[0] / jnp.sin(jnp.radians(values[f"{plane}_beamwidth"] / 2))
            for plane, taper in zip(PLANES, tapers, strict=True)
        )
        if self.family == "circular":
            return field_db(
                look_up(tables.cubics, *tapers[0], jnp.sqrt((width * x) ** 2 + (height * y) ** 2 + 1e-18))[0]
            )
        # The Recommendation's sum takes its first cut at the azimuth itself, whatever the elevation.
        across = look_up(tables.cubics, *tapers[0], width * x * lax.rsqrt(x * x + z * z))[0]
        return field_db(across * look_up(tables.cubics, *tapers[1], height * y)[0])


class RasterAperture(Model):
    """Ranks n from 1 to 4: once for a dish, and in each plane for a rectangle."""

    infos = {family: ModelInfo("", "", _parameters(family)) for family in _PREFIXES}  # noqa: RUF012
    ranked = ("azimuth_beamwidth", "elevation_beamwidth", "n", "azimuth_n", "elevation_n")

    def __init__(self, name: str, request: Request) -> None:
        # A bare n or pedestal is for both planes of a rectangle.
        given = {key: value for key, value in request.fixed.items() if key not in _TAPER}
        both = {
            p + key: request.fixed[key] for p in _PREFIXES[name] for key in _TAPER if key in request.fixed
        }
        self.fixable = tuple(key for key in self.infos[name].parameters if key not in SLL)  # type: ignore[misc]
        super().__init__(name, replace(request, fixed=both | given))
        for prefix in _PREFIXES[name]:
            # With n = 0 every C gives the uniform aperture, and so does every n with C = 1.
            if self.fixed.get(f"{prefix}n") == 0 or self.fixed.get(f"{prefix}pedestal") == 1:
                self.fixed = {f"{prefix}n": 0.0, f"{prefix}pedestal": 1.0} | self.fixed

    def problem(self, raster: Any) -> Problem:
        variables: dict[str, Variable] = {}
        starts: Values = {}
        for plane, centre, width, stretch in zip(
            PLANES, raster.pointing, raster.beam.width[0], raster.stretches, strict=True
        ):
            reach = width * stretch
            variables[f"{plane}_beamwidth"] = Variable(width / 3, min(3 * width, 180), 0.2, "log")
            variables[f"{plane}_pointing"] = Variable(centre - reach, centre + reach, reach / 4)
            starts |= {f"{plane}_beamwidth": width, f"{plane}_pointing": centre}

        aspect = np.divide(*raster.beam.width[0])
        variables["skew"], starts["skew"] = Variable(-3 * aspect, 3 * aspect, 0.2 * aspect), raster.beam.skew

        def grid(name: str, choices: Any) -> Values:
            keys = [prefix + name for prefix in _PREFIXES[self.name]]
            rows = itertools.product(*((self.fixed[key],) if key in self.fixed else choices for key in keys))
            return dict(zip(keys, np.array(list(rows)).T, strict=True))

        pedestals, exponents = grid("pedestal", _PEDESTALS), grid("n", range(1, _HIGHEST_N + 1))
        tapers = tuple(Taper(self.name, n) for n in range(_HIGHEST_N + 1))
        return self.framed(
            Traced(_Curve(self.name)),
            raster,
            {
                name: v.held_at(self.fixed.get(name))
                for name, v in (variables | dict.fromkeys(pedestals, Variable(0, 1, 0.3))).items()
            },
            starts | pedestals,
            labels=exponents,
            # Both families are equally likely, however many candidates each has.
            penalties=2 * np.log(max(map(len, exponents.values()))),
            make_constants=partial(tabulate, tapers, None, self.request.dtype),
            few=506,
            steps=20,
        )

    def describe(self, problem: Problem, values: Values, raster: Any) -> Values:
        return {
            "sll": np.maximum(
                *(read(problem.constants.sll, *taper)[0] for taper in _shares(self.name, values))
            )
        }

    def pattern(self, name: str, params: Values) -> Any:
        tapers = [(params[f"{p}n"], params[f"{p}pedestal"]) for p in (_PREFIXES[name] * 2)[:2]]
        k = np.degrees([2 * landmarks(name, *taper).half_power_x for taper in _shares(name, params)])
        # K/θ3 is the size, and on a wide beam that is set by the sine of half the width.
        widths = np.array([params[f"{plane}_beamwidth"] for plane in PLANES])
        narrowed = np.degrees(2 * np.sin(np.radians(widths / 2)))
        if name == "circular":
            return jp.elliptical(
                *narrowed, gain=params["gain"], n=tapers[0][0], pedestal=tapers[0][1], k=k[0]
            )
        rows = zip(widths, tapers, k * widths / narrowed, strict=True)
        return jp.summed(
            *(jp.rectangular(width, n=n, pedestal=c, k=k) for width, (n, c), k in rows), gain=params["gain"]
        )

    def errors(self, stderr: Values, raster: Any, attempt: Attempt) -> Values:
        unknown = (
            [] if raster.has_sidelobes[0] else [name for name in stderr if name.endswith((*_TAPER, "sll"))]
        )
        return stderr | {name: np.array([np.inf]) for name in unknown}
