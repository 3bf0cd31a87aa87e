"""§4.5: the overall prediction, split into the work for a path and the work for a time percentage."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.frames import to_frame
from jaxpattern.propagation import gases
from jaxpattern.propagation.clear_air import diffraction, ducting, line_of_sight, troposcatter
from jaxpattern.propagation.clear_air.climate import ANOMALOUS_RADIUS_KM, Climate
from jaxpattern.propagation.clear_air.geometry import Geometry
from jaxpattern.propagation.decibels import soft_maximum
from jaxpattern.propagation.inputs import between, checked, common_shape
from jaxpattern.reprs import fields_repr
from jaxpattern.special.numerics import nan_unless

if TYPE_CHECKING:
    import pandas

PERCENT = between(0.001, 50, "%", "P.452 holds for a share of the time")
_DEGREES_PER_MRAD = 0.18 / math.pi
_LOSSES = ("loss_db", "line_of_sight_db", "diffraction_db", "troposcatter_db", "ducting_db")


class Mechanisms(NamedTuple):
    """All that a path's loss needs besides the time percentage. The comments give P.452's symbols."""

    free_space_db: Array  # Lbfsg
    focusing_db: Array
    anomalous_percent: Array  # β0
    sea_fraction: Array  # ω
    median_diffraction_db: Array  # Ld50
    anomalous_diffraction_db: Array  # Ldβ
    spherical_earth_db: Array  # Ldsph
    median_troposcatter_db: Array
    duct: ducting.Duct
    sight_weight: Array  # Fj
    nearness_weight: Array  # Fk


class PathLoss(NamedTuple):
    """P.452's prediction for one path or an array of them. It is a pytree.

    Attributes:
        loss_db: Lb, the basic transmission loss in dB that is not exceeded for `percent` of the time.
        line_of_sight_db: Lb0p, the loss in dB in free space with gases, multipath and focusing.
        diffraction_db: Ldp, the dB that diffraction adds to that.
        troposcatter_db: Lbs, the loss in dB by tropospheric scatter alone.
        ducting_db: Lba, the loss in dB by ducting and layer reflection alone.
        geometry: The horizons, effective heights and roughness.
        climate: The share of sea, the longest stretches of land, and β0.
        mechanisms: The terms that do not depend on the time percentage.
    """

    loss_db: Array
    line_of_sight_db: Array
    diffraction_db: Array
    troposcatter_db: Array
    ducting_db: Array
    geometry: Geometry
    climate: Climate
    mechanisms: Mechanisms

    def __repr__(self) -> str:
        return fields_repr(self, {name: getattr(self, name) for name in _LOSSES})

    def to_frame(self) -> "pandas.DataFrame":
        """The paths as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each path, in the order of `loss_db.ravel()`. The columns are `distance_km`, the total
            loss and each mechanism's, `free_space_db`, the elevation at each end, and `is_line_of_sight`.
        """
        others = "free_space_db", "transmitter_elevation_deg", "receiver_elevation_deg", "is_line_of_sight"
        columns = {"distance_km": self.geometry.distance_km}
        columns |= {name: getattr(self, name) for name in (*_LOSSES, *others)}
        return to_frame(
            dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
        )

    @property
    def free_space_db(self) -> Array:
        """Lbfsg, the loss in dB in free space with gases."""
        return self.mechanisms.free_space_db

    @property
    def transmitter_elevation_deg(self) -> Array:
        """The elevation in degrees at which the path leaves: the horizon's, or a receiver's in sight."""
        return self.geometry.transmitter.horizon_mrad * _DEGREES_PER_MRAD

    @property
    def receiver_elevation_deg(self) -> Array:
        """The elevation in degrees from which the path arrives."""
        return self.geometry.receiver.horizon_mrad * _DEGREES_PER_MRAD

    @property
    def is_line_of_sight(self) -> Array:
        """Whether the antennas see each other over bare ground, at the median refraction."""
        return self.geometry.obstruction_mrad <= 0

    def at(self, percent: Any) -> "PathLoss":
        """The same paths at another time percentage, without going over their profiles again.

        Args:
            percent: The percentage of the time, from 0.001 to 50. It broadcasts against the paths.

        Returns:
            A new prediction.

        Example:
            >>> from jaxpattern.propagation import p452
            >>> masts = {"transmitter_height_m": 25, "receiver_height_m": 20, "latitude_deg": 44.5}
            >>> path = p452(range(81), [0] * 81, frequency_mhz=2800, percent=50, **masts)
            >>> path.at([0.1, 10]).loss_db.shape
            (2,)
        """
        percent = checked({"percent": PERCENT}, percent=percent)["percent"]
        common_shape({"percent": jnp.shape(percent), "the array of paths": self.free_space_db.shape})
        losses = losses_at(self.mechanisms, jnp.asarray(percent, self.loss_db.dtype))
        return PathLoss._make((*losses, self.geometry, self.climate, self.mechanisms))


def mechanisms(path: Geometry, climate: Climate, given: dict[str, Array], is_vertical: Array) -> Mechanisms:
    """The terms of every mechanism. `given` holds the arguments of `p452` by name."""
    ghz, sea = given["frequency_mhz"] / 1000, climate.sea_fraction
    moist, dry = (
        gases.specific_attenuation(ghz, given["pressure_hpa"], given["temperature_c"], density).total_db_km
        for density in (
            line_of_sight.vapour_density(sea),
            jnp.asarray(troposcatter.VAPOUR_DENSITY, ghz.dtype),
        )
    )
    radii = path.earth_radius_km, jnp.full_like(path.earth_radius_km, ANOMALOUS_RADIUS_KM)
    # One pass over both radii compiles in half the time of two.
    (median, anomalous), (spherical, _) = jax.vmap(
        lambda edges, radius: diffraction.delta_bullington_db(path, edges, radius, ghz, sea, is_vertical)
    )(*jax.tree.map(lambda *pair: jnp.stack(pair), *zip(path.edges, radii, strict=True)))
    gains = given["transmitter_gain_dbi"] + given["receiver_gain_dbi"]
    coasts = given["transmitter_coast_km"], given["receiver_coast_km"]
    return Mechanisms(
        line_of_sight.free_space_db(path, ghz, moist),
        line_of_sight.focusing_db(path),
        climate.anomalous_percent,
        sea,
        median,
        anomalous,
        spherical,
        troposcatter.median_troposcatter_db(path, ghz, given["n0"], gains, dry),
        ducting.duct(path, climate, ghz, coasts, moist),
        *_weights(path),
    )


def _weights(path: Geometry) -> tuple[Array, Array]:
    """Eqs 58 and 59: Fj, which is 1 well within sight, and Fk, which is 1 well within 20 km."""
    sight = 0.5 - 0.5 * jnp.tanh(3 * 0.8 * path.obstruction_mrad / 0.3)
    return sight, 0.5 - 0.5 * jnp.tanh(3 * 0.5 * (path.distance_km - 20) / 20)


@jax.jit
def losses_at(terms: Mechanisms, percent: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Eqs 42, 44 and 61 to 64: the total loss, and then each mechanism's as `PathLoss` lists them."""
    sight = line_of_sight.line_of_sight_db(terms.free_space_db, terms.focusing_db, percent)
    share = diffraction.anomalous_share(percent, terms.anomalous_percent)
    excess = terms.median_diffraction_db + share * (
        terms.anomalous_diffraction_db - terms.median_diffraction_db
    )
    scattered = troposcatter.troposcatter_db(terms.median_troposcatter_db, percent)
    ducted = ducting.ducting_db(terms.duct, percent)

    diffracted = sight + excess
    enhanced = jnp.minimum(soft_maximum(ducted, sight, 2.5), diffracted)
    hidden = enhanced + (diffracted - enhanced) * terms.nearness_weight
    blended = hidden + (_least_loss_in_sight_db(terms, percent, share, excess) - hidden) * terms.sight_weight
    total = -soft_maximum(-scattered, -blended, 5 / math.log(10))
    return jax.tree.map(
        lambda loss: nan_unless(PERCENT.is_allowed(percent), loss), (total, sight, excess, scattered, ducted)
    )


def _least_loss_in_sight_db(terms: Mechanisms, percent: Array, share: Array, excess: Array) -> Array:
    """Eqs 43 and 60: Lminb0p. Below β0 the share is 1, so one formula serves both of its cases."""
    rarer = jnp.where(percent < terms.anomalous_percent, percent, terms.anomalous_percent)
    sight = line_of_sight.line_of_sight_db(terms.free_space_db, terms.focusing_db, rarer)
    median = terms.free_space_db + terms.median_diffraction_db
    return median + (sight + (1 - terms.sea_fraction) * excess - median) * share
