"""Where a base station's beam points when it follows a user, as in ITU-R M.2101."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics import geometry
from jaxpattern.scene.physics.geometry import MEAN_RADIUS_M, Place
from jaxpattern.special import atan2_deg
from jaxpattern.special.numerics import nan_unless


def beam_toward_user(
    station: Stations, world: World, place: Place, bearing: Array, draws: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The azimuth and elevation, from the tilted panel's normal, of a user in the sector round `bearing`.

    The two `draws` are uniform from 0 to 1, and spread users evenly over the sector's area.
    """
    value = {**keys.USER_DEFAULTS, **station.values}
    distance = geometry.radius_in_ring(value["user_inner_radius_m"], value["user_radius_m"], draws[0])
    aside = value["user_sector_deg"] * (draws[1] - 0.5)
    rise = value["user_height_m"] - place.z.rounded()
    if station.has("lat_deg"):
        rise -= distance**2 / (2 * world.k_factor * MEAN_RADIUS_M)
    if world.propagation is not None and world.propagation.terrain is not None:
        user = geometry.geodetic_move(place, geometry.towards(bearing + aside, distance))
        at_mast, at_user = _ground_heights(world, place, user)
        rise += at_user if station.has("altitude_m") else at_user - at_mast
    lowest, highest = value.get("user_min_elevation_deg", -90), value.get("user_max_elevation_deg", 90)
    elevation = jnp.clip(atan2_deg(rise, distance), lowest, highest)
    is_ordered = (lowest <= highest) & (value["user_inner_radius_m"] <= value["user_radius_m"])
    direction = geometry.direction_of(aside, nan_unless(is_ordered, elevation))
    direction = geometry.turned(direction, None, value.get("elevation_deg"), value.get("roll_deg"))
    # An array has the same phases for a user behind its plane as for the mirror image in front.
    return geometry.angles(direction._replace(ahead=jnp.abs(direction.ahead)))


def _ground_heights(world: World, mast: Place, user: Place) -> tuple[Array, Array]:
    """Above the sea. Where the terrain has no height for a user, the ground is level with the mast's foot."""
    terrain, foot, spot = world.propagation.terrain, geometry.site(mast), geometry.site(user)
    is_known = ~jnp.isnan(terrain.sample(lax.stop_gradient(spot)))
    # Choosing the place, and not the height, keeps a missing height out of the gradient.
    spot = jax.tree.map(lambda known, instead: jnp.where(is_known, known, instead), spot, foot)
    return terrain.sample(foot), terrain.sample(spot)
