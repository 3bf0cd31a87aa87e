"""§4.2: diffraction by the delta-Bullington method."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.clear_air.geometry import Geometry
from jaxpattern.propagation.decibels import knife_edge_db, log10

# The relative permittivity and the conductivity in S/m, of land and then of sea.
_PERMITTIVITIES, _CONDUCTIVITIES = (22.0, 80.0), (0.003, 5.0)


def wavelength_m(ghz: Array) -> Array:
    """The wavelength, with the Recommendation's rounded speed of light."""
    return 0.2998 / ghz


def delta_bullington_db(
    path: Geometry, edges: tuple[Array, Array], radius: Array, ghz: Array, sea: Array, is_vertical: Array
) -> tuple[Array, Array]:
    """§4.2.3, eqs 38 to 40: the diffraction loss at one radius of the earth, and its spherical part."""
    first, second = (end.altitude_m - end.smooth_ground_m for end in (path.transmitter, path.receiver))
    actual, smooth = (bullington_db(edge, path.distance_km, ghz) for edge in edges)
    spherical = spherical_earth_db(path.distance_km, first, second, radius, ghz, sea, is_vertical)
    return actual + jnp.maximum(spherical - smooth, 0), spherical


def bullington_db(edge: Array, km: Array, ghz: Array) -> Array:
    """§4.2.1, eqs 17, 21 and 22."""
    loss = knife_edge_db(edge / jnp.sqrt(wavelength_m(ghz)))
    return loss - jnp.expm1(-loss / 6) * (10 + 0.02 * km)


def spherical_earth_db(
    km: Array, first: Array, second: Array, radius: Array, ghz: Array, sea: Array, is_vertical: Array
) -> Array:
    """§4.2.2, eqs 23, 27 and 28, for antennas at the heights `first` and `second`."""
    grazing_radius = 500 * (km / (jnp.sqrt(first) + jnp.sqrt(second))) ** 2
    is_beyond = grazing_radius >= radius
    radius_used = jnp.where(is_beyond, radius, grazing_radius)
    loss = first_term_db(km, first, second, radius_used, ghz, sea, is_vertical)
    # Beyond the horizon the clearance is not used, and one for a short path keeps its derivative finite.
    shortfall = 1 - _clearance(jnp.where(is_beyond, 1e-3, km), first, second, radius, ghz)
    return jnp.where(is_beyond, loss, jnp.maximum(shortfall, 0) * jnp.maximum(loss, 0))


def _clearance(km: Array, first: Array, second: Array, radius: Array, ghz: Array) -> Array:
    """Eqs 24 to 26: the ray's least height over a smooth earth, over the height that costs nothing."""
    c, m = (first - second) / (first + second), 250 * km**2 / (radius * (first + second))
    almost_one = 1 - 4 * jnp.finfo(km.dtype).eps
    # Eq. 25c, with its cosine written as a sine, which keeps the digits of a short path.
    sine = jnp.clip(1.5 * c * jnp.sqrt(3 * m / (m + 1) ** 3), -almost_one, almost_one)
    b = jnp.clip(2 * jnp.sqrt((m + 1) / (3 * m)) * jnp.sin(jnp.arcsin(sine) / 3), -almost_one, almost_one)
    near, far = km / 2 * (1 + b), km / 2 * (1 - b)
    height = ((first - 500 * near**2 / radius) * far + (second - 500 * far**2 / radius) * near) / km
    return height / (17.456 * jnp.sqrt(near * far * wavelength_m(ghz) / km))


def first_term_db(
    km: Array, first: Array, second: Array, radius: Array, ghz: Array, sea: Array, is_vertical: Array
) -> Array:
    """§4.2.2.1, eqs 29 to 33 and 37: the residue series' first term, over land and sea in proportion."""

    def over(permittivity: Array, conductivity: Array) -> Array:
        admittance = _admittance(permittivity, 18 * conductivity / ghz, radius * ghz, is_vertical)
        square = admittance**2
        beta = (1 + 1.6 * square + 0.67 * square**2) / (1 + 4.5 * square + 1.53 * square**2)
        distance = 21.88 * beta * (ghz / radius) ** (1 / 3) * radius ** (-1 / 3) * km
        per_metre = 0.9575 * beta**2 * (ghz**2 / radius) ** (1 / 3)
        gains = [_height_gain_db(per_metre * height, admittance) for height in (first, second)]
        return -_distance_term_db(distance) - gains[0] - gains[1]

    land, water = jax.vmap(over)(*jnp.asarray([_PERMITTIVITIES, _CONDUCTIVITIES], km.dtype))
    return sea * water + (1 - sea) * land


def _admittance(permittivity: Array, conduction: Array, radius_ghz: Array, is_vertical: Array) -> Array:
    """Eq. 30: K."""
    horizontal = 0.036 * radius_ghz ** (-1 / 3) * ((permittivity - 1) ** 2 + conduction**2) ** -0.25
    return horizontal * jnp.where(is_vertical, jnp.sqrt(permittivity**2 + conduction**2), 1)


def _distance_term_db(x: Array) -> Array:
    """Eq. 34: F(X)."""
    return jnp.where(x >= 1.6, 11 + 10 * log10(x) - 17.6 * x, -20 * log10(x) - 5.6488 * x**1.425)


def _height_gain_db(b: Array, admittance: Array) -> Array:
    """Eqs 35 and 36: G(Y), from B = β·Y."""
    high, low = jnp.maximum(b, 1.5) - 1.1, jnp.minimum(b, 3)
    gain = jnp.where(b > 2, 17.6 * jnp.sqrt(high) - 5 * log10(high) - 8, 20 * log10(low + 0.1 * low**3))
    return jnp.maximum(gain, 2 + 20 * log10(admittance))


def anomalous_share(percent: Array, anomalous_percent: Array) -> Array:
    """§4.2.4, eq. 41: Fi, which takes a loss from its median at 0 to its value for β0 at 1."""
    share = _normal_quantile(percent / 100) / _normal_quantile(anomalous_percent / 100)
    return jnp.where(percent > anomalous_percent, share, 1)


def _normal_quantile(probability: Array) -> Array:
    """Attachment 3, eq. 172: the Recommendation's own approximation, for a probability up to a half."""
    t = jnp.sqrt(-2 * jnp.log(probability))
    numerator = (0.010328 * t + 0.802853) * t + 2.515516698
    return numerator / (((0.001308 * t + 0.189269) * t + 1.432788) * t + 1) - t
