"""A scene: transmitters, receivers, the loss between them, and when to look."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from jaxpattern.patterns.model import STATIC, pytree
from jaxpattern.propagation import P452
from jaxpattern.quantities import is_labelled
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.equipment import JudgedPower, checked_judged_power
from jaxpattern.scene.model.errors import SceneError, refuse_unknown, refusing
from jaxpattern.scene.model.exact import rounding_error
from jaxpattern.scene.model.labelled import by_names
from jaxpattern.scene.model.limits import require_stations, require_values
from jaxpattern.scene.model.losses import check_frequencies, check_propagation
from jaxpattern.scene.model.methods import Method, checked_method
from jaxpattern.scene.model.reach import fitted_to
from jaxpattern.scene.model.sampling import Sampling, make_sampling
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.special.numerics import is_traced

STANDARD_K_FACTOR = 4 / 3
MEDIAN = 50.0
_ARGUMENTS = (
    *("transmitters", "receivers", "frequency_mhz", "k_factor", "method"),
    *("path_loss", "propagation", "loss_percentile", "earth_blocks", "judged_power"),
)
_PREFIX = {"transmitter": "tx", "receiver": "rx"}


@pytree
class Scene:
    """A pytree of everything that interference depends on. Make one with `build` or `load`.

    Attributes:
        transmitters: The groups of transmitters, as a tuple of `Stations`.
        receivers: The groups of receivers.
        frequency_mhz: The centre frequency of stations that have none of their own, in MHz.
        sampling: The steps through time or the trials, and the seed.
        notes: What the reader of its files assumed or dropped.
        files: The files that it was read from.
        judged_power: "peak" or "mean". This and the other settings are the arguments of `build`.
    """

    transmitters: tuple[Stations, ...]
    receivers: tuple[Stations, ...]
    frequency_mhz: Any
    frequency_rounding: Any
    k_factor: Any
    path_loss: Any
    sampling: Sampling = dataclasses.field(metadata=STATIC)
    method: Method = dataclasses.field(default="auto", metadata=STATIC)
    notes: tuple[str, ...] = dataclasses.field(default=(), metadata=STATIC)
    files: tuple[str, ...] = dataclasses.field(default=(), metadata=STATIC)
    propagation: P452 | None = None
    loss_percentile: Any = None
    earth_blocks: bool = dataclasses.field(default=False, metadata=STATIC)
    # The points that its longest profile needed when its stations' places were last known.
    profile_points: int = dataclasses.field(default=0, metadata=STATIC)
    judged_power: JudgedPower = dataclasses.field(default="peak", metadata=STATIC)

    def __repr__(self) -> str:
        return f"Scene(transmitters={list(self.transmitters)}, receivers={list(self.receivers)})"

    def replace(self, **changes: Any) -> "Scene":
        """The same scene with some of its settings or stations changed.

        Args:
            **changes: Arguments of `build`, in its units. None removes one. `trials` takes the place of steps
                through time, and `step_s` that of trials.

        Returns:
            A new `Scene`. This one is left as it is.

        Example:
            >>> from jaxpattern import scene
            >>> mast = scene.transmitters(position_m=[0, 1000, 30], power_dbm=0)
            >>> radar = scene.receivers(position_m=[0, 0, 20], bandwidth_mhz=1)
            >>> pair = scene.build(frequency_mhz=2800, transmitters=mast, receivers=radar)
            >>> pair.replace(frequency_mhz=5600).frequency_mhz
            5600.0
        """
        sampling = dataclasses.asdict(self.sampling)
        refuse_unknown(changes, [*_ARGUMENTS, *sampling], "setting")
        if changes.get("trials") is not None:
            sampling |= {"duration_s": self.sampling.trials and self.sampling.duration_s, "step_s": None}
        elif changes.get("step_s") is not None:
            sampling |= {"trials": None, "random_activity": False}
        scene = build(**{name: getattr(self, name) for name in _ARGUMENTS} | sampling | changes)
        points = scene.profile_points or self.profile_points
        scene = dataclasses.replace(scene, notes=self.notes, files=self.files, profile_points=points)
        if "frequency_mhz" in changes:
            return scene
        return dataclasses.replace(scene, frequency_rounding=self.frequency_rounding)

    @property
    def transmitter_names(self) -> list[str]:
        return [name_of(self.transmitters, index) for index in range(total(self.transmitters))]

    @property
    def receiver_names(self) -> list[str]:
        return [name_of(self.receivers, index) for index in range(total(self.receivers))]

    @property
    def loss_matrix(self) -> Any:
        """Internal: the path loss if it is a matrix, else None."""
        return None if callable(self.path_loss) else self.path_loss

    def method_or(self, given: Method | None) -> Method:
        """Internal: the method that a function was given, or else the scene's own."""
        return self.method if given is None else checked_method(given)

    def worlds(self, victims: Stations, times: Any) -> list[World]:
        """Internal: what each group of transmitters' links with these receivers share at these times."""
        world = World(
            self.frequency_mhz,
            self.frequency_rounding,
            self.k_factor,
            self.sampling.key(),
            self.path_loss if callable(self.path_loss) else None,
            self.sampling.trials is not None,
            self.sampling.random_activity,
            MEDIAN if self.loss_percentile is None else self.loss_percentile,
            self.earth_blocks,
            judged_power=self.judged_power,
        )
        if self.propagation is None:
            return [world] * len(self.transmitters)
        found = []
        for group in self.transmitters:
            model, points = fitted_to(self.propagation, [group], [victims], times)
            with refusing("propagation"):
                points = points or max(model.point_count(None), self.profile_points)
            found.append(dataclasses.replace(world, propagation=model, profile_points=points))
        return found


def build(
    *,
    frequency_mhz: Any,
    transmitters: Stations | Sequence[Stations],
    receivers: Stations | Sequence[Stations],
    duration_s: float | None = None,
    step_s: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    random_activity: bool = False,
    path_loss: Any = None,
    k_factor: Any = STANDARD_K_FACTOR,
    propagation: P452 | None = None,
    earth_blocks: bool = False,
    loss_percentile: Any = None,
    method: Method = "auto",
    judged_power: JudgedPower = "peak",
) -> Scene:
    """A scene from groups of stations.

    Args:
        frequency_mhz: The centre frequency of every station that has none of its own, in MHz.
        transmitters: A group from `transmitters`, or a list of groups.
        receivers: A group from `receivers`, or a list of groups.
        duration_s: The length of the run, in seconds. Without it there is only the instant 0.
        step_s: The seconds between instants, which are 0, `step_s`, … below `duration_s`.
        trials: Monte Carlo trials instead, each with new scan phases and deployments. With ``duration_s``,
            each also falls at a random time, which places moving stations.
        seed: Fixes every random draw.
        random_activity: In each trial a transmitter is on with the probability ``activity``, instead of
            always on at that share of its power.
        path_loss: In place of free space, in dB: a matrix [receivers, transmitters], or a JAX function
            of a `Path`. A function with an argument named ``key`` gets a random key for each link and trial.
        k_factor: The effective earth's radius over the true one. 1 is no refraction.
        propagation: A `propagation.P452`, whose losses and angles replace those of free space.
        earth_blocks: In free space, a link that reaches past the radio horizon carries no power.
        loss_percentile: Without trials, the percentile that each random loss takes. By default it is 50.
        method: "direct" evaluates every link at every instant. "convolution" sums fixed transmitters into a
            scanning receiver on a grid, within 0.01 dB of that in float32 and 0.0001 dB in float64, and any
            others directly. "auto" convolves only the groups that are large enough to gain by it.
        judged_power: Whether I/N is that of a pulsed transmitter's "peak" power or of its "mean" power, which
            needs `prf_hz`. Other transmitters have one power.

    Returns:
        A `Scene`, for `run`, `aggregate`, `links` or `i_n_map`.

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 30], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 20], bandwidth_mhz=1)
        >>> scene.build(frequency_mhz=2800, transmitters=mast, receivers=radar).receiver_names
        ['rx1']
    """
    sources, victims = _groups("transmitter", transmitters), _groups("receiver", receivers)
    if len({group.has("lat_deg") for group in sources + victims}) > 1:
        raise SceneError(
            "some stations are placed in metres and some by latitude and longitude: use one form"
        )
    sampling = make_sampling(duration_s, step_s, trials, seed, random_activity)
    frequency = keys.one_number("frequency_mhz", frequency_mhz, keys.FREQUENCY)
    k_factor = keys.one_number("k_factor", k_factor, keys.POSITIVE)
    loss = _path_loss(path_loss, sources, victims)
    _refuse_coincidence(sources, victims)
    earth_blocks = earth_blocks is not None and keys.flag("earth_blocks", earth_blocks)
    check_propagation(propagation, loss, earth_blocks, sources + victims)
    check_frequencies(propagation, frequency, sources, victims)
    if loss_percentile is not None:
        loss_percentile = keys.one_number("loss_percentile", loss_percentile, keys.Range(0, 99.9999, True))
    points = None
    if propagation is not None:
        propagation, points = fitted_to(propagation, sources, victims, (0, sampling.duration_s or 0))
    return Scene(
        *(
            sources,
            victims,
            frequency,
            rounding_error(frequency),
            k_factor,
            loss,
            sampling,
            checked_method(method),
        ),
        propagation=propagation,
        loss_percentile=loss_percentile,
        earth_blocks=earth_blocks,
        profile_points=points or 0,
        judged_power=checked_judged_power(judged_power, [group.values for group in sources]),
    )


def require_scene(given: Any) -> None:
    if not isinstance(given, Scene):
        remedy = (
            "read a file with load first" if isinstance(given, str | os.PathLike) else "make one with build"
        )
        raise SceneError(f"{given!r:.60} is not a scene: {remedy}")


def total(groups: Sequence[Stations]) -> int:
    return sum(group.count for group in groups)


def with_offsets(groups: Sequence[Stations]) -> Iterator[tuple[int, Stations]]:
    """Each group, after the index of its first station."""
    first = 0
    for group in groups:
        yield first, group
        first += group.count


def name_of(groups: Sequence[Stations], index: int) -> str:
    """Stations without a name are tx1, tx2, … and rx1, rx2, …"""
    first, group = next((first, group) for first, group in with_offsets(groups) if index < first + len(group))
    return group.names[index - first] if group.names else default_name(group.role, index)


def label(groups: Sequence[Stations], index: int, count: int = 1) -> str:
    """A station in a message, as the first of ``count``."""
    others = f" and {count - 1:,} more" if count > 1 else ""
    return f"{groups[0].role} {name_of(groups, index)!r}{others}"


def default_name(role: str, index: int) -> str:
    return f"{_PREFIX[role]}{index + 1}"


def coincidence(sources: Sequence[Stations], source: int, victims: Sequence[Stations], victim: int) -> str:
    return (
        f"transmitter {name_of(sources, source)!r} and receiver {name_of(victims, victim)!r} are in one place"
    )


def _groups(role: str, given: Any) -> tuple[Stations, ...]:
    groups = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not groups or not all(isinstance(group, Stations) and group.role == role for group in groups):
        raise SceneError(f"{role}s must be one or more groups made by {role}s(...)", role)
    require_stations(total(groups))
    return groups


def _path_loss(loss: Any, sources: Sequence[Stations], victims: Sequence[Stations]) -> Any:
    if loss is None:
        return None
    if callable(loss):
        return jax.tree_util.Partial(loss) if jax.tree_util.all_leaves([loss]) else loss
    shape = (total(victims), total(sources))
    require_values(shape[0] * shape[1], "the path losses", "pass a function", "path_loss")
    if is_labelled(loss):
        names = ([name_of(groups, index) for index in range(total(groups))] for groups in (victims, sources))
        loss = by_names(loss, *names)
    matrix = keys.numbers("path_loss", loss, keys.NOT_NEGATIVE)
    if np.shape(matrix) != shape:
        raise SceneError(
            f"path_loss has the shape {np.shape(matrix)}, but must have a row for each of the {shape[0]} "
            f"receivers and a column for each of the {shape[1]} transmitters",
            "path_loss",
        )
    if any(group.has("path_loss_db") for group in sources):
        raise SceneError("give either a path_loss matrix or path_loss_db on transmitters", "path_loss")
    return matrix


def _refuse_coincidence(sources: Sequence[Stations], victims: Sequence[Stations]) -> None:
    (source_sites, source_index), (victim_sites, victim_index) = _fixed_sites(sources), _fixed_sites(victims)
    near = np.flatnonzero(np.isin(source_sites[:, 0], victim_sites[:, 0]))
    taken = (
        dict(zip(map(tuple, victim_sites.tolist()), victim_index.tolist(), strict=True)) if near.size else {}
    )
    for site, source in zip(source_sites[near].tolist(), source_index[near].tolist(), strict=True):
        if (victim := taken.get(tuple(site))) is not None:
            message = coincidence(sources, source, victims, victim)
            raise SceneError(f"{message}, so there is no path between them: move one", "transmitter", source)


def _fixed_sites(groups: Sequence[Stations]) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates and indices of the stations whose place is known before the run."""
    sites, indices = [np.empty((0, 3))], [np.empty(0, int)]
    for first, group in with_offsets(groups):
        frame = keys.frame(group.values)
        if group.has("radius_m") or is_traced([group.values[key] for key in frame]):
            continue
        x, y, z = map(group.column, frame)
        if group.has("lat_deg"):
            x = np.where(np.abs(y) == 90, 0, np.round(x % 360, 11) % 360)
        sites.append(np.stack([x, y, z], axis=1))
        indices.append(first + np.arange(group.count))
    return np.concatenate(sites), np.concatenate(indices)
