"""What terrain profiles ask of the engine: blocks that hold few of them, and the cause of a missing one."""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.propagation.terrain.great_circle import Site
from jaxpattern.propagation.terrain.sources import place_name
from jaxpattern.scene.engine.batch import Batch, Rows
from jaxpattern.scene.engine.blocks import Axes, Work, block_shape, even_size, in_blocks, links_in_block
from jaxpattern.scene.model.errors import SceneError, refusing
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics import ground
from jaxpattern.special.numerics import is_traced

# A point of a profile takes about as much memory as this many links.
_LINKS_FOR_POINT = 2


def has_fixed_profiles(work: Work) -> bool:
    """Whether the links have profiles, which one pass can serve for every instant."""
    return work.world.propagation is not None and not any(
        side.outline(work.world).moves for side in (work.sources, work.victims)
    )


def with_room_for_profiles(block: Axes, work: Work, size: Axes, links: int, convolved: bool) -> Axes:
    """The block, cut down until its profiles take no more memory than ``links`` links do."""
    if work.world.propagation is None:
        return block
    paths = paths_in_block(work, links)
    if not has_fixed_profiles(work):
        return block_shape(size, paths)
    transmitters = even_size(size.transmitters, paths)
    receivers = even_size(size.receivers, min(paths // transmitters, block.receivers if convolved else paths))
    if convolved or block.instants == 1:
        return Axes(receivers, transmitters, block.instants)
    return Axes(receivers, transmitters, even_size(size.instants, links // (receivers * transmitters)))


def every_link(work: Work, one_link: Callable[[Rows, Rows, None, Instants], Any]) -> Any:
    """A link's arrays over the instants as [instants, receivers, transmitters], a few profiles at a time."""
    size = work.size
    # Stations that move have a profile at each instant.
    instants = in_blocks(work.instants, size.instants if has_fixed_profiles(work) else 1)
    shape = len(instants.time), size.receivers, size.transmitters
    count = math.prod(shape)
    block = even_size(count, paths_in_block(work, links_in_block(None)))

    def one(number: Array) -> Any:
        when, victim, source = (
            jax.tree.map(itemgetter(index), rows)
            for index, rows in zip(
                jnp.unravel_index(number, shape),
                (instants, work.victims.rows, work.sources.rows),
                strict=True,
            )
        )
        return one_link(victim, source, None, when)

    numbers = jnp.minimum(jnp.arange(math.ceil(count / block) * block), count - 1)
    found = lax.map(jax.checkpoint(jax.vmap(one)), numbers.reshape(-1, block))

    def arranged(field: Array) -> Array:
        field = field.reshape(len(numbers), -1)[:count].reshape(*shape, -1)
        return jnp.moveaxis(field, 3, 1).reshape(size.instants, *shape[1:])

    return jax.tree.map(arranged, found)


def require_ground(work: Work, levels: Any) -> None:
    """Raise if one of the levels [receivers, instants] is NaN because P.452 has no ground for a path."""
    if work.world.propagation is None or is_traced((work, levels)):
        return
    is_absent = np.isnan(levels)
    for victim in np.flatnonzero(is_absent.any(axis=1)):
        instant = jax.tree.map(partial(np.take, indices=is_absent[victim].argmax()), work.instants)
        batches = work.sources, work.victims.take(np.array([victim]))
        (start, masts), (end, mast) = (_stations_at(batch, instant, work.world) for batch in batches)
        for role, site, heights in (("transmitter", start, masts), ("receiver", end, mast)):
            _require_above_ground(role, site, np.asarray(heights))
        with refusing("propagation"):
            work.world.propagation.require_paths(start, end)


def paths_in_block(work: Work, links: int) -> int:
    return max(links // (_LINKS_FOR_POINT * work.world.profile_points), 1)


def _require_above_ground(role: str, site: Site, heights: np.ndarray) -> None:
    for row in np.flatnonzero(heights <= 0)[:1]:
        place = place_name(*(float(np.asarray(part)[row]) for part in site.degrees))
        raise SceneError(
            f"a {role} at {place} is {-heights[row]:z.1f} m below the ground: altitude_m counts from the "
            "sea, and height_m from the ground"
        )


@jax.jit
def _stations_at(batch: Batch, instant: Instants, world: World) -> tuple[Site, Array]:
    """Where each station is, and how high above the ground."""
    batch = batch.ready()

    def one(row: Any) -> tuple[Site, Array]:
        end = batch.link_end(row, world)
        place = end.place(instant)
        return ground.site(place), ground.standing(end, place)[1]

    return jax.vmap(one)(batch.rows)
