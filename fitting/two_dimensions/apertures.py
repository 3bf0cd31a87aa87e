"""The two antennas that a raster is matched to: an elliptical dish, and a rectangle with a taper each way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import jaxpattern as jp
from fitting.half_power import half_power_x
from fitting.two_dimensions.frame import seen_from
from jaxpattern.io.cut import PLANES
from jaxpattern.patterns.families import FAMILIES, WholeExponent
from jaxpattern.special.numerics import field_db

HIGHEST_N = 4


@dataclass(frozen=True)
class RasterModel:
    """The curve of a family, in front of the aperture, from true half-power widths."""

    family: str

    @property
    def prefixes(self) -> tuple[str, ...]:
        """What begins the names of each taper's n and pedestal."""
        return ("",) if self.family == "circular" else ("azimuth_", "elevation_")

    def __call__(self, values: Mapping[str, Array], directions: Array, _: None) -> Array:
        x, y, z = seen_from(
            values["azimuth_pointing"], values["elevation_pointing"], directions[0], directions[1], jnp
        )
        n, pedestal = (jnp.stack([values[p + name] for p in self.prefixes]) for name in ("n", "pedestal"))
        widths = jnp.stack([values[f"{plane}_beamwidth"] for plane in PLANES])
        width, height = half_power_x(self.family, n, pedestal) / jnp.sin(jnp.radians(widths / 2))
        whole = jnp.round(n).astype(jnp.int32)
        if self.family == "circular":
            radius = jnp.sqrt((width * x) ** 2 + (height * y) ** 2 + 1e-18)
            return field_db(
                FAMILIES["circular"].field(WholeExponent(whole[0], HIGHEST_N + 1), pedestal[0], radius)
            )
        # The Recommendation's sum takes its first cut at the azimuth itself, whatever the elevation.
        places = jnp.stack([width * x * lax.rsqrt(x * x + z * z), height * y])
        exponents = WholeExponent(whole[:, None], HIGHEST_N + 1)
        return field_db(FAMILIES["rectangular"].field(exponents, pedestal[:, None], places)).sum(axis=0)

    def pattern(self, params: Mapping[str, float]) -> Any:
        """The antenna that has this curve."""
        n, pedestal = (
            np.array([params[p + name] for p in self.prefixes], float) for name in ("n", "pedestal")
        )
        k = np.degrees(2 * np.asarray(half_power_x(self.family, n, pedestal)))
        # K/θ3 is the size, and on a wide beam that is set by the sine of half the width.
        widths = np.array([params[f"{plane}_beamwidth"] for plane in PLANES])
        narrowed = np.degrees(2 * np.sin(np.radians(widths / 2)))
        if self.family == "circular":
            return jp.elliptical(*narrowed, gain=params["gain"], n=round(n[0]), pedestal=pedestal[0], k=k[0])
        rows = zip(widths, n, pedestal, k * widths / narrowed, strict=True)
        cuts = (jp.rectangular(width, n=round(n), pedestal=c, k=k) for width, n, c, k in rows)
        return jp.summed(*cuts, gain=params["gain"])
