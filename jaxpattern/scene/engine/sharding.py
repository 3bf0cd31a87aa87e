"""One tally, spread over devices. With `jax.distributed` those may be on several hosts."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding
from jax.sharding import PartitionSpec as Spec

from jaxpattern.scene.engine.batch import Batch
from jaxpattern.scene.engine.blocks import Axes, Tally, Work, block_shape, links_in_block, tally
from jaxpattern.scene.engine.convolution.tally import convolution_block, convolution_tally
from jaxpattern.scene.engine.profiles import with_room_for_profiles
from jaxpattern.scene.model.errors import SceneError

Devices = int | str | Sequence[Any] | None
_SHARD = "shard"
# For each field of a tally: its second axis, and how to merge shards of the axis that it lacks.
_LAYOUT = Tally(
    ("instants", jnp.sum), ("instants", jnp.max), ("transmitters", jnp.sum), ("transmitters", jnp.max)
)


def make_mesh(devices: Devices) -> Mesh | None:
    """None for the default device alone. ``devices`` is "all", how many to use, or a list of them."""
    if devices is None:
        return None
    available = jax.devices()
    if isinstance(devices, int) and 1 <= devices <= len(available):
        devices = available[:devices]
    elif devices == "all":
        devices = available
    if not isinstance(devices, list | tuple) or not devices:
        raise SceneError(f'devices={devices!r} must be "all", a list, or a number from 1 to {len(available)}')
    return Mesh(np.array(devices), (_SHARD,), axis_types=(AxisType.Auto,))


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def sharded_tally(
    work: Work, mesh: Mesh | None, block_size: int | None, detailed: bool, convolved: bool
) -> Tally:
    """The longest axis is shared out, and every device ends with the whole result."""
    size, links = work.size, links_in_block(block_size)
    axis = max(Axes._fields, key=lambda name: getattr(size, name))
    # Each receiver has a grid of its own, which shards of another axis would all repeat.
    if convolved and mesh and size.receivers >= mesh.size:
        axis = "receivers"
    shards = Axes(1, 1, 1)._replace(**{axis: mesh.size if mesh else 1})
    share = Axes(*(math.ceil(n / k) for n, k in zip(size, shards, strict=True)))
    add_up: Callable[[Work], Tally]
    if convolved:
        block = with_room_for_profiles(convolution_block(work, share, links), work, share, links, convolved)
        add_up = partial(convolution_tally, block=block, links=links, detailed=detailed)
    else:
        block = with_room_for_profiles(block_shape(share, links), work, share, links, convolved)
        add_up = jax.checkpoint(partial(tally, block=block, detailed=detailed))
    whole = Axes(*(math.ceil(n / (k * b)) * k * b for n, k, b in zip(size, shards, block, strict=True)))
    loss_db = None if work.loss_db is None else work.loss_db.astype(float)
    work = work._replace(victims=work.victims.ready(), sources=work.sources.ready(), loss_db=loss_db)
    work = work.padded(whole)
    found = _over_mesh(work, mesh, axis, add_up) if mesh else add_up(work)
    found = Tally(
        *(
            None if field is None else field[: size.receivers, : getattr(size, second)]
            for field, (second, _) in zip(found, _LAYOUT, strict=True)
        )
    )
    return jax.lax.with_sharding_constraint(found, NamedSharding(mesh, Spec())) if mesh else found


def _over_mesh(work: Work, mesh: Mesh, axis: str, add_up: Callable[[Work], Tally]) -> Tally:
    rows, columns, times = (_SHARD if name == axis else None for name in Axes._fields)
    everywhere: Any = Spec()
    specs: Any = [Spec(rows), Spec(columns), Spec(times)]
    layout = Work(
        Batch(specs[0], everywhere),
        Batch(specs[1], everywhere),
        specs[2],
        Spec(rows, columns),
        *[everywhere] * 2,
    )

    def one_shard(part: Work) -> Tally:
        return jax.tree.map(lambda field: field[None], add_up(part))

    def merged(field: jax.Array, second: str, merge: Any) -> jax.Array:
        if axis == "receivers":
            return field.reshape(-1, field.shape[2])
        return field.swapaxes(0, 1).reshape(field.shape[1], -1) if axis == second else merge(field, axis=0)

    found = jax.shard_map(one_shard, mesh=mesh, in_specs=(layout,), out_specs=Spec(_SHARD), check_vma=False)(
        work
    )
    return Tally(
        *(None if field is None else merged(field, *how) for field, how in zip(found, _LAYOUT, strict=True))
    )
