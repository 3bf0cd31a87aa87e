"""I/N in a scene, as JAX functions: summed over the transmitters, or link by link."""

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.frames import to_frame
from jaxpattern.scene.engine.batch import Batch, Rows
from jaxpattern.scene.engine.blocks import Work
from jaxpattern.scene.engine.convolution.plan import convolves
from jaxpattern.scene.engine.profiles import every_link, require_ground
from jaxpattern.scene.engine.sharding import Devices, make_mesh, sharded_tally
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import announced
from jaxpattern.scene.model.limits import require_values
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.scene import Scene, require_scene, total, with_offsets
from jaxpattern.scene.model.slips import slips
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics.link import link, noise_dbm
from jaxpattern.special.polynomial import fresh

if TYPE_CHECKING:
    import pandas

# Powers are summed relative to the strongest transmitter behind this loss: the middle of float32's range.
_TYPICAL_LOSS_DB = 150.0


class Links(NamedTuple):
    """Each link's budget, as arrays [instants, receivers, transmitters].

    Attributes:
        distance_m: The straight line between the antennas, in metres.
        path_loss_db: The path's loss in dB, without the stations' own losses.
        transmitter_gain_dbi: The transmitter's gain along the path, in dBi.
        receiver_gain_dbi: The receiver's gain along the path, in dBi.
        interference_dbm: The power that the receiver accepts, in dBm.
        i_n_db: That power over the receiver's noise, in dB.
    """

    distance_m: Array
    path_loss_db: Array
    transmitter_gain_dbi: Array
    receiver_gain_dbi: Array
    interference_dbm: Array
    i_n_db: Array

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas DataFrame with a row for each instant, receiver and transmitter, numbered from 0."""
        shape = (-1, *self.i_n_db.shape[-2:])
        numbers = np.indices(self.i_n_db.reshape(shape).shape).reshape(3, -1)
        columns = dict(zip(("instant", "receiver", "transmitter"), numbers, strict=True))
        return to_frame(columns | {name: np.ravel(field) for name, field in self._asdict().items()})


def aggregate(
    scene: Scene,
    times: Any = None,
    *,
    method: Method | None = None,
    devices: Devices = None,
    block_size: int | None = None,
) -> Array:
    """The I/N of all the transmitters together. It works under `jit`, `vmap` and `grad`, in flat memory.

    Args:
        scene: From `build` or `load`.
        times: Seconds, in place of the scene's instants or trials. Their shape replaces the first axis.
        method: "auto", "direct" or "convolution", in place of the scene's. `build` describes them.
        devices: "all", a number or a list of devices to share the work. The default is one.
        block_size: How many links to evaluate at once. It changes speed and memory, not the result.

    Returns:
        I/N in dB, as [instants, receivers].

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
        >>> pair = scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)
        >>> round(float(scene.aggregate(pair)[0, 0]), 2)
        21.53
    """
    require_scene(scene)
    instants, shape = _instants(scene, times)
    count = len(instants.time) * total(scene.receivers)
    require_values(count, "instants times receivers", "take the instants or the receivers in parts")
    method, mesh, block_size = scene.method_or(method), make_mesh(devices), checked_block_size(block_size)
    announced(slips(scene))
    columns = []
    for first, group in with_offsets(scene.receivers):
        pairs = pair_up(scene, group, first + np.arange(group.count), instants)
        powers = [
            sharded_tally(work, mesh, block_size, False, convolves(work, work.size, method)).aggregate
            for work in pairs
        ]
        for work, power in zip(pairs, powers, strict=True):
            require_ground(work, power)
        columns.append(_over_noise(powers, pairs[0].reference_dbm, pairs[0].victims))
    return jnp.concatenate(columns, axis=1).reshape(*shape, -1)


def links(scene: Scene, times: Any = None) -> Links:
    """The distance, loss, gains and interference of every link. It works under `jit`, `vmap` and `grad`.

    Args:
        scene: From `build` or `load`.
        times: Seconds, in place of the scene's instants or trials. Their shape replaces the first axis.

    Returns:
        `Links`, whose arrays are [instants, receivers, transmitters].

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
        >>> budget = scene.links(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar))
        >>> round(float(budget.path_loss_db[0, 0, 0]), 2)
        92.45
    """
    require_scene(scene)
    announced(slips(scene))
    return link_budgets(scene, times)


def link_budgets(scene: Scene, times: Any) -> Links:
    """`links`, without its warnings."""
    instants, shape = _instants(scene, times)
    count = len(instants.time) * total(scene.receivers) * total(scene.transmitters)
    require_values(
        count, "instants times links", "give a few times (--links-at); the aggregate holds no links"
    )
    rows = []
    for first, group in with_offsets(scene.receivers):
        pairs = pair_up(scene, group, first + np.arange(group.count), instants)
        rows.append(_joined([_checked_budgets(work) for work in pairs], axis=2))
    return jax.tree.map(lambda field: field.reshape(*shape, *field.shape[1:]), _joined(rows, axis=1))


def pair_up(
    scene: Scene,
    victims: Stations,
    indices: np.ndarray,
    instants: Instants,
    worlds: list[World] | None = None,
) -> list[Work]:
    """The work between some receivers, which have these indices in the scene, and each group of sources."""
    worlds = worlds or scene.worlds(victims, instants.time)
    scene, victims, instants, worlds = fresh((scene, victims, instants, worlds))
    reference = _reference_dbm([group.power_dbm for group in scene.transmitters])
    matrix, batch = scene.loss_matrix, Batch.of(victims, indices)
    return [
        Work(
            batch,
            Batch.of(group, first + np.arange(group.count)),
            instants,
            None if matrix is None else matrix[indices, first : first + group.count],
            world,
            reference,
        )
        for (first, group), world in zip(with_offsets(scene.transmitters), worlds, strict=True)
    ]


def checked_block_size(block_size: int | None) -> int | None:
    return None if block_size is None else keys.whole_number("block_size", block_size, 1)


@jax.jit
def receiver_noise_dbm(victims: Batch) -> Array:
    victims = victims.ready()
    return noise_dbm(victims.common.join((victims.rows.own[0], {}, [])))


def _joined(parts: list[Links], axis: int) -> Links:
    return jax.tree.map(lambda *fields: jnp.concatenate(fields, axis), *parts)


def _instants(scene: Scene, times: Any) -> tuple[Instants, tuple[int, ...]]:
    times = scene.sampling.times() if times is None else keys.numbers("times", times)
    flat = np.array([times]) if isinstance(times, float) else times.ravel()
    keys.whole_number("the number of times", len(flat), 1)
    return Instants.at(flat, np.arange(len(flat))), np.shape(times)


@jax.jit
def _reference_dbm(powers: list[Any]) -> Array:
    strongest = jnp.stack([jnp.max(jnp.asarray(power).astype(float)) for power in powers]).max()
    return lax.stop_gradient(strongest) - _TYPICAL_LOSS_DB


@jax.jit
def _over_noise(powers: list[Array], reference_dbm: Array, victims: Batch) -> Array:
    return _decibels(sum(powers[1:], powers[0]).T) + (reference_dbm - receiver_noise_dbm(victims))


def _decibels(power: Array) -> Array:
    """−inf for no power, with a zero gradient."""
    return jnp.where(power == 0, -jnp.inf, 10 * jnp.log10(jnp.where(power == 0, 1, power)))


def _checked_budgets(work: Work) -> Links:
    found = _budgets(work)
    if work.world.propagation is not None:
        require_ground(work, (found.path_loss_db + found.i_n_db).sum(axis=2).T)
    return found


@jax.jit
def _budgets(work: Work) -> Links:
    work = work._replace(victims=work.victims.ready(), sources=work.sources.ready())

    def one_link(victim: Rows, source: Rows, loss_db: Array | None, instants: Instants) -> Links:
        ends = work.sources.link_end(source, work.world), work.victims.link_end(victim, work.world)
        budget = jax.vmap(link(*ends, None if loss_db is None else loss_db.astype(float)))(instants)
        gains = budget.transmitter_gain_dbi + budget.receiver_gain_dbi
        level = budget.isotropic_dbm + gains + _decibels(budget.share)
        return Links(*budget[:4], level, level - noise_dbm(ends[1].station))

    if work.world.propagation is not None:
        return every_link(work, one_link)
    at_once = jax.vmap(jax.vmap(one_link, (None, 0, 0, None), 1), (0, None, 0, None), 1)
    return at_once(work.victims.rows, work.sources.rows, work.loss_db, work.instants)
