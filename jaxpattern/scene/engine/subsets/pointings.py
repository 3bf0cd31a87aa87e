"""Sums over some stations of a group in every trial, with the receiver held at each pointing in turn."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.scene.engine.batch import Batch
from jaxpattern.scene.engine.subsets.links import GroupLinks, only_receiver, padded_parts
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics import aiming, geometry
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import from_db


class Pointings(NamedTuple):
    """For each pointing: the antenna's bearing in degrees, and the number of its pose."""

    bearing_deg: Any
    pose: Any


def held_total(links: GroupLinks, rows: np.ndarray, weights: np.ndarray, pointings: Pointings) -> np.ndarray:
    """[pointings, trials], or one column if the links are steady. The stations must not move.

    A trial's losses do not depend on the pointing, nor the gains on the trial, so this is a matrix product.
    """
    stations, work = links.per_station, links.work
    count = len(pointings.pose)

    def add(total: Any, sources: np.ndarray, powers: np.ndarray, height: int) -> Array:
        padding = 0, height - len(sources)
        direction = jax.tree.map(lambda column: np.pad(column[sources], padding, "edge"), stations.direction)
        return _add(total, work.victims, work.world, pointings, direction, np.pad(powers, (padding, (0, 0))))

    dtype = stations.isotropic.dtype
    total: Any
    if links.is_steady:
        total, height = np.zeros((count, 1), dtype), min(links.count, max(links.links // count, 1))
        for part, _ in padded_parts(rows, height):
            powers = stations.isotropic[rows[part]] * weights[part].astype(dtype)
            total = add(total, rows[part], powers[:, None], height)
        return np.asarray(total)
    totals: dict[int, Any] = {}
    for part, columns, tile in links.tiles(rows, np.arange(links.instant_count)):
        total = totals.get(columns.start, np.zeros((count, columns.stop - columns.start), dtype))
        powers = tile.isotropic * weights[part, None].astype(dtype)
        totals[columns.start] = add(total, rows[part], powers, links.shape[0])
    return np.hstack(list(totals.values()))


@jax.jit
def _add(
    total: Array,
    victims: Batch,
    world: World,
    pointings: Pointings,
    direction: geometry.Vector,
    powers: Array,
) -> Array:
    victim = only_receiver(victims, world)

    def gains(towards: geometry.Vector) -> Array:
        if victim.station.antenna is None:
            return jnp.zeros_like(pointings.bearing_deg)
        if not victim.is_level:
            return jax.vmap(lambda at: victim.aimed_gain(towards, at[0], victim.pose(at[1])))(pointings)
        bearing, elevation = geometry.angles(towards)
        azimuths = jnp.where(geometry.is_vertical(towards), 0, bearing - pointings.bearing_deg)
        return jax.vmap(aiming.at_elevation(victim.station.antenna, elevation))(azimuths)

    linear = once(from_db(jax.vmap(gains)(direction).astype(powers.dtype)))
    return total + jnp.matmul(linear.T, powers, precision=lax.Precision.HIGHEST)
