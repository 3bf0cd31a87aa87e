"""What the ground does to a link: P.452's loss and angles, or in free space the earth's shadow."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxpattern.propagation import P452
from jaxpattern.propagation.clear_air.prediction import losses_at
from jaxpattern.scene.model.sampling import Draw, Instants, uniform
from jaxpattern.scene.physics import geometry
from jaxpattern.scene.physics.geometry import MEAN_RADIUS_M, Place, Sight, Vector, site
from jaxpattern.scene.physics.link_end import LinkEnd
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import nan_unless

_PERCENT_RANGE = 0.001, 50.0
# Antennas that are closer than this on the map see each other along the straight line.
_NEAREST_M = 2.0


def standing(end: LinkEnd, place: Place) -> tuple[Place, Array]:
    """The place with its height above the sea, and the antenna's height above the ground."""
    terrain = end.world.propagation.terrain
    ground = terrain.sample(site(place)) if terrain else jnp.zeros_like(place.z.value)
    if end.station.has("altitude_m"):
        return place, place.z.rounded() - ground
    return place._replace(z=place.z.shifted(ground)), place.z.rounded()


def over_ground(
    source: LinkEnd, victim: LinkEnd, start: Place, end: Place
) -> tuple[Callable[[Instants], Array], Sight]:
    """P.452's loss at an instant, and the directions in which its path leaves the two ends."""
    world, model = source.world, source.world.propagation
    (start, first_mast), (end, last_mast) = standing(source, start), standing(victim, end)
    radio = {
        "frequency_mhz": source.frequency.rounded(),
        "transmitter_height_m": first_mast,
        "receiver_height_m": last_mast,
    }
    path = model.predict(site(start), site(end), radio, count=world.profile_points)
    straight = geometry.geodetic_sight(start, end, jnp.ones_like(first_mast))
    outward = _raised(straight.outward, path.transmitter_elevation_deg)
    sight = Sight(straight.distance, outward, _raised(straight.back, path.receiver_elevation_deg))
    if not model.is_random:
        return lambda _: path.loss_db, sight
    terms = once(path.mechanisms)
    return lambda instant: losses_at(terms, _time_percent(source, instant))[0], sight


def draws_time_percent(model: P452 | None) -> bool:
    return model is not None and model.is_random


def is_past_horizon(start: Place, end: Place, distance: Array, k_factor: Array) -> Array:
    """Whether two places are further apart than their tangents to the effective earth are long."""
    heights = (jnp.maximum(place.z.rounded(), 0) for place in (start, end))
    first, second = (jnp.sqrt(height * (2 * k_factor * MEAN_RADIUS_M + height)) for height in heights)
    return distance > first + second


def _time_percent(source: LinkEnd, instant: Instants) -> Array:
    """The weather is one for all the paths of a trial. P.452 ends at the median, which all above it take."""
    world = source.world
    if world.is_random:
        return jnp.clip(100 * uniform(world.key, instant.trial, jnp.uint32(0), Draw.WEATHER), *_PERCENT_RANGE)
    percentile = jnp.asarray(world.loss_percentile, float)
    return nan_unless((percentile > 0) & (percentile < 100), jnp.clip(percentile, *_PERCENT_RANGE))


def _raised(direction: Vector, elevation_deg: Array) -> Vector:
    """The same bearing at another elevation."""
    square = direction.right**2 + direction.ahead**2
    is_apart = square > _NEAREST_M**2
    up = jnp.sqrt(jnp.where(is_apart, square, 1)) * jnp.tan(
        jnp.radians(jnp.where(is_apart, elevation_deg, 0))
    )
    return once(direction._replace(up=jnp.where(is_apart, up, direction.up)))
