"""The analysis of a profile (Attachment 2, and the searches of §4.2.1), which no frequency enters.

This is all of the work that grows with the number of points. The Recommendation's slopes and angles are
taken here from the straight line between the antennas, which lets its clauses share them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation.clear_air.climate import ANOMALOUS_RADIUS_KM

_BARE_KM = 0.05


class Terminal(NamedTuple):
    """One end of a path.

    Attributes:
        altitude_m: hts or hrs, the antenna's height above the sea.
        horizon_mrad: θt or θr, the elevation of the horizon, or of the other antenna if that is in sight.
        horizon_km: dlt or dlr, the distance to the horizon, or to the point of least clearance.
        smooth_ground_m: hstd or hsrd, the height of the smooth surface of the diffraction model.
        ducting_height_m: hte or hre, the antenna's height over the smooth surface of the ducting model.
    """

    altitude_m: Array
    horizon_mrad: Array
    horizon_km: Array
    smooth_ground_m: Array
    ducting_height_m: Array


class Geometry(NamedTuple):
    """What P.452 keeps of a profile.

    Attributes:
        distance_km: The length of the path.
        earth_radius_km: ae, the median effective radius of the earth.
        transmitter: The first end.
        receiver: The other end.
        angular_distance_mrad: θ, the angle between the two horizon rays.
        roughness_m: hm, the ground's greatest height over the smooth surface between the horizons.
        obstruction_mrad: Stim − Str on bare ground, which is positive if the ground hides the receiver.
        edges: Bullington's ν·√λ for the profile and for a smooth path, at the median radius and then at aβ.
    """

    distance_km: Array
    earth_radius_km: Array
    transmitter: Terminal
    receiver: Terminal
    angular_distance_mrad: Array
    roughness_m: Array
    obstruction_mrad: Array
    edges: tuple[tuple[Array, Array], ...]


class _Points(NamedTuple):
    """Each point's distance from the two ends, which is 1 for the ends themselves and for padding."""

    along: Array
    remaining: Array
    is_inner: Array
    length: Array

    def line(self, start: Array, end: Array) -> Array:
        """The height of a straight line from one end to the other."""
        return start[..., None] + ((end - start) / self.length)[..., None] * self.along

    def bulge(self, radius: Array) -> Array:
        """The earth's height over its chord."""
        return (500 / radius)[..., None] * self.along * self.remaining

    def inner(self, values: Array) -> Array:
        """The values, with those that are not between the ends put out of the running for a maximum."""
        return jnp.where(self.is_inner, values, -jnp.inf)

    def views(self, excess: Array) -> tuple[Array, Array, Array]:
        """Heights over the line between the antennas: as slopes from each end, and against Fresnel's zone."""
        scales = 1 / self.along, 1 / self.remaining, jax.lax.rsqrt(self.along * self.remaining)
        forward, backward, fresnel = (self.inner(excess * scale) for scale in scales)
        return forward, backward, fresnel


def analyse(
    distance: Array, ground: Array, cover: Array | None, masts: tuple[Array, Array], radius: Array
) -> Geometry:
    """Everything that the losses need of a profile, with antennas `masts` above its two ends."""
    points, feet = _points(distance), (ground[..., 0], ground[..., -1])
    tops = feet[0] + masts[0], feet[1] + masts[1]
    excess = ground - points.line(*tops)
    obstruction, angles, places = _horizons(points, excess, tops, radius)
    fitted = _least_squares_surface(distance, ground)
    smooth = _diffraction_surface(points, excess, fitted, feet)
    ducting = jnp.minimum(fitted[0], feet[0]), jnp.minimum(fitted[1], feet[1])  # Eq. 168.
    horizons = _take(distance, places[0]), points.length - _take(distance, places[1])  # Eqs 155 and 158.
    ends = [
        Terminal(tops[i], angles[i], horizons[i], smooth[i], masts[i] + (feet[i] - ducting[i]))  # Eq. 170.
        for i in (0, 1)
    ]
    covered = excess if cover is None else excess + _cover_clear_of_ends(distance, cover)
    smooth_excess = -points.line(tops[0] - smooth[0], tops[1] - smooth[1])  # Eq. 38.
    edges = tuple(
        (_bullington_edge(points, covered, each), _bullington_edge(points, smooth_excess, each))
        for each in (radius, jnp.full_like(radius, ANOMALOUS_RADIUS_KM))
    )
    angular_distance = 1000 * points.length / radius + angles[0] + angles[1]  # Eq. 159.
    roughness = _roughness(points, ground, ducting, places)
    return Geometry(points.length, radius, ends[0], ends[1], angular_distance, roughness, obstruction, edges)


def _points(distance: Array) -> _Points:
    end = distance[..., -1:]
    # Padding repeats the last distance, which the compiler may round in another way at each use.
    is_inner = (distance > 0) & (distance < end * (1 - 4 * jnp.finfo(distance.dtype).eps))
    along, remaining = (jnp.where(is_inner, part, 1) for part in (distance, end - distance))
    return _Points(along, remaining, is_inner, end[..., 0])


def _cover_clear_of_ends(distance: Array, cover: Array) -> Array:
    """Step 4 of §3.2: ground cover within 50 m of either antenna does not count."""
    end = distance[..., -1:]
    # In float32 a point just 50 m from the receiver could otherwise round to either side.
    slack = 2 * jnp.finfo(jnp.float32).eps * end if distance.dtype == jnp.float32 else 0
    return jnp.where((distance < _BARE_KM) | (distance > end - _BARE_KM + slack), 0, cover)


def _horizons(
    points: _Points, excess: Array, tops: tuple[Array, Array], radius: Array
) -> tuple[Array, list[Array], list[Array]]:
    """Eqs 150 to 158: the obstruction, each end's elevation angle, and the index of its horizon."""
    forward, backward, fresnel = points.views(excess + points.bulge(radius))
    obstruction = _highest(forward)
    is_hidden = obstruction > 0
    climb, dip = (tops[1] - tops[0]) / points.length, 500 * points.length / radius
    slopes = (
        jnp.where(is_hidden, obstruction, 0) + climb - dip,
        jnp.where(is_hidden, _highest(backward), 0) - climb - dip,
    )
    # Within sight, both horizons are the point of least clearance.
    last = _last_highest(jnp.where(is_hidden[..., None], backward, fresnel))
    first = jnp.where(is_hidden, jnp.argmax(forward, axis=-1), last)
    return obstruction, [1000 * jnp.arctan(slope / 1000) for slope in slopes], [first, last]


def _least_squares_surface(distance: Array, ground: Array) -> tuple[Array, Array]:
    """Eqs 161 to 164: the heights at the two ends of the straight line that best fits the ground."""
    base, length = ground[..., 0], distance[..., -1]
    # Heights from the first point's keep their digits in float32.
    height = ground - base[..., None]
    (d0, d1), (h0, h1) = ((values[..., :-1], values[..., 1:]) for values in (distance, height))
    area = jnp.sum((d1 - d0) * (h1 + h0), axis=-1) / length
    moment = jnp.sum((d1 - d0) * (h1 * (2 * d1 + d0) + h0 * (d1 + 2 * d0)), axis=-1) / length**2
    return base + (2 * area - moment), base + (moment - area)


def _diffraction_surface(
    points: _Points, excess: Array, fitted: tuple[Array, Array], feet: tuple[Array, Array]
) -> list[Array]:
    """Eqs 165 to 167: that line, lowered by the highest obstacle, and no higher than the ground at an end."""
    obstacle = _highest(points.inner(excess))
    slopes = [jnp.where(obstacle > 0, _highest(view), 1) for view in points.views(excess)[:2]]
    drop = jnp.where(obstacle > 0, obstacle, 0) / (slopes[0] + slopes[1])
    return [jnp.minimum(fitted[i] - drop * slopes[i], feet[i]) for i in (0, 1)]


def _roughness(points: _Points, ground: Array, surface: tuple[Array, Array], places: list[Array]) -> Array:
    """Eqs 169 and 171."""
    index, (first, last) = jnp.arange(ground.shape[-1]), (place[..., None] for place in places)
    is_between = (index >= jnp.minimum(first, last)) & (index <= jnp.maximum(first, last))
    return _highest(jnp.where(is_between, ground - points.line(*surface), -jnp.inf))


def _bullington_edge(points: _Points, excess: Array, radius: Array) -> Array:
    """Eqs 14 to 16 and 18 to 20: ν·√λ of the one edge that stands for the whole profile."""
    forward, backward, fresnel = map(_highest, points.views(excess + points.bulge(radius)))
    is_hidden = (forward > 0) & (backward > 0)
    # With eq. 19 put into eq. 20, what is left is the geometric mean of the two slopes.
    crossing = jnp.sqrt(jnp.where(is_hidden, forward * backward, 1))
    return jnp.where(is_hidden, crossing, fresnel) * jnp.sqrt(0.002 * points.length)


@jax.custom_jvp
def _highest(values: Array) -> Array:
    """The maximum, with the derivative of one point. JAX's own rule needs values to recur exactly."""
    return values.max(axis=-1)


_highest.defjvps(lambda tangent, _, values: _take(tangent, jnp.argmax(values, axis=-1)))


def _last_highest(values: Array) -> Array:
    return values.shape[-1] - 1 - jnp.argmax(values[..., ::-1], axis=-1)


def _take(values: Array, index: Array) -> Array:
    values = jnp.broadcast_to(values, (*index.shape, values.shape[-1]))
    return jnp.take_along_axis(values, index[..., None], axis=-1, mode="promise_in_bounds")[..., 0]
