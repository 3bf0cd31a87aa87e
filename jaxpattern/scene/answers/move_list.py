"""The move list: the strongest stations, which must leave the band for a receiver to be protected."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxpattern.scene.answers.question import (
    Question,
    Total,
    doubts_on,
    missed_between,
    pooled,
    scene_of,
    warnings_on,
)
from jaxpattern.scene.answers.search import fewest_off
from jaxpattern.scene.engine.subsets.links import GroupLinks
from jaxpattern.scene.engine.subsets.pointings import Pointings, held_total
from jaxpattern.scene.engine.subsets.spectra import Tunings
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, announced
from jaxpattern.scene.model.limits import require_values
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.physics import scanning
from jaxpattern.scene.physics.random_losses import wants_key
from jaxpattern.scene.study.answer import NOT_SAVED, Answer
from jaxpattern.scene.study.inputs import takes_percentile
from jaxpattern.scene.study.renderers import Renderers
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.study.site_map import coordinates, find_receiver, horizontal_keys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRIALS = 2000
# A beamwidth has the most pointings that keep the work within these two sizes, but never under the fewest.
_FEWEST_IN_BEAM, _MOST_IN_BEAM = 4, 32
_POINTING_LINKS, _POINTING_VALUES = 1 << 24, 1 << 23
_WIDEST_BEAM_DEG = 90.0


@dataclass(frozen=True, eq=False, repr=False)
class MoveList(Answer):
    """The result of `move_list`. It has the attributes of every `Answer`.

    `is_met` is False if every station must be off. `percent` is 100 less the reliability.

    Attributes:
        stations: The names of the stations to turn off, strongest first.
        indices: Their places in the scene's `transmitter_names`, from 0.
        i_n_db: The mean I/N of each alone, in dB, with the receiver's beam turned on it.
        stations_on: How many stations may stay on.
        margin_db: The margin that is left in the worst pointing, in dB.
        trials: How many trials each pointing was judged in. It is 1 if nothing is random.
        pointings: How many pointings were judged; in a scene that steps through time, its instants.
        step_deg: The azimuth between pointings in degrees, or None if they are not steps of azimuth.
        allowance_db: What the beam can gain between two pointings, in dB. The margin has allowed for it.
    """

    stations: list[str]
    indices: np.ndarray
    i_n_db: np.ndarray
    stations_on: int
    margin_db: float
    trials: int
    pointings: int
    step_deg: float | None
    allowance_db: float
    scene: Scene = field(metadata=NOT_SAVED)

    kind = "move_list"

    def columns(self) -> dict[str, Any]:
        # Names need not be unique, so each station's number and place go with it.
        places = coordinates(self.scene, self.scene.transmitters)[self.indices].T
        return {
            "rank": np.arange(len(self.stations)) + 1,
            "transmitter": self.stations,
            "i_n_db": self.i_n_db,
            "index": self.indices,
            **dict(zip(horizontal_keys(self.scene), places, strict=True)),
        }

    def plot(self) -> "Figure":
        """A map of the stations and the terrain, with those to turn off marked."""
        return Renderers.answer_figure(self)


class _Sweep(NamedTuple):
    pointings: Pointings
    step_deg: float | None
    allowance_db: float


def move_list(
    scene: Scene | Study,
    *,
    receiver: str | int = 0,
    threshold_db: Any = None,
    reliability: Any = 95,
    trials: int | None = None,
    step_deg: Any = None,
    method: Method | None = None,
    block_size: int | None = None,
) -> MoveList:
    """The fewest stations to turn off, strongest first, for a criterion to hold in every pointing.

    The receiver's antenna is held at each pointing of its scan in turn, and each pointing must be at or below
    the threshold in `reliability` percent of the trials. If the scene steps through time and has nothing
    random, its instants are the pointings, and every one must be at or below the threshold.

    Args:
        scene: From `build` or `load`, or a `Study` of one.
        receiver: Its name, or its number from 0.
        threshold_db: The criterion's I/N in dB, as for `margin`.
        reliability: The percentage of the trials in which each pointing must meet it.
        trials: How many trials to draw. By default they are the scene's, or 2,000 if it has random losses or
            beams.
        step_deg: The azimuth between pointings, in degrees. By default it is 1/32 to 1/4 of the beamwidth,
            and finer for a smaller scene.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.

    Returns:
        A `MoveList`, whose `stations` are the names of those to turn off.

    Example:
        >>> from jaxpattern import scene
        >>> masts = scene.transmitters(position_m=[[5e4, 0, 99], [0, 1e3, 99]], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 99], bandwidth_mhz=1)
        >>> scene.move_list(scene.build(frequency_mhz=1000, transmitters=masts, receivers=radar)).stations
        ['tx2']
    """
    subject, scene = scene, scene_of(scene)
    reliability = keys.one_number("reliability", reliability, keys.Range(1, 100, is_open=True))
    if step_deg is not None:
        step_deg = keys.one_number("step_deg", step_deg, keys.Range(0, 360, is_open=True))
    scene = as_judged(scene, receiver, trials)
    is_in_time = bool(scene.sampling.step_s)
    if is_in_time and step_deg is not None:
        raise SceneError(
            "this scene's instants are the pointings: change step_s, or give trials too", "step_deg"
        )
    question = Question(scene, receiver, threshold_db, None, method, block_size)
    is_random = bool(scene.sampling.trials) and not all(links.is_steady for links in question.groups)
    criterion = question.criterion._replace(percent=round(100 - reliability, 10) if is_random else 0.0)
    question.criterion = criterion
    columns = len(question.instants) if is_random else 1
    sweep = None if is_in_time else _sweep(question, columns, step_deg)
    allowance_db = sweep.allowance_db if sweep else 0.0
    pointings = len(sweep.pointings.pose) if sweep else len(question.instants)
    with question.naming_bad_links():
        tunings = question.tuned_to(question.receiver_mhz)
        strength = np.concatenate([question.strengths(*pair) for pair in enumerate(tunings)])
        order = np.argsort(-strength, kind="stable")
        limit, allowed = question.limit / 10 ** (allowance_db / 10), criterion.allowed(columns)
        silence = np.zeros((pointings, columns), np.float32)
        count, powers = fewest_off(_total(question, tunings, sweep), order, silence, limit, allowed)
    margin_db = (
        criterion.threshold_db - allowance_db - float(question.i_n_db(float(criterion.level(powers).max())))
    )
    wanted = f"I/N at or below {criterion.threshold_db:zg} dB"
    wanted += " at every instant" if is_in_time else " in every pointing"
    wanted += f" with {reliability:g}% reliability, over {columns:,} trials" * is_random
    warnings = warnings_on(subject if isinstance(subject, Study) else scene)
    if is_random or is_in_time:
        warnings += doubts_on(scene, question.station, criterion)
    names, off = scene.transmitter_names if count else [], order[:count]
    return MoveList(
        **question.heading(
            count < len(order), _verdict(wanted, count, len(order), margin_db), announced(warnings)
        ),
        stations=[names[index] for index in off.tolist()],
        indices=off,
        i_n_db=question.i_n_db(strength[off]),
        stations_on=len(order) - count,
        margin_db=margin_db,
        trials=columns,
        pointings=pointings,
        step_deg=sweep and sweep.step_deg,
        allowance_db=allowance_db,
        scene=scene,
    )


def as_judged(scene: Scene, receiver: str | int, trials: int | None = None) -> Scene:
    """The scene with trials, if its own instants would miss what varies. It raises if no list can be made."""
    station = find_receiver(scene, receiver)[1]
    if trials is None and not scene.sampling.trials and _needs_trials(scene):
        trials = _TRIALS
    is_in_time = scene.sampling.step_s and trials is None
    placing = ("radius_m",) if is_in_time else ("radius_m", "speed_m_s", *keys.VELOCITY)
    if any(group.has(*placing) for group in (station, *scene.transmitters)):
        raise SceneError(
            "a move list names stations at known places, but here some are placed at random, or move in a "
            "scene that needs trials: use the separation distance, or list the places"
        )
    if station.has("user_radius_m"):
        raise SceneError(
            "a move list is for a receiver that scans or stands still, not one that follows users"
        )
    return scene if trials is None else scene.replace(trials=trials, loss_percentile=None)


def _needs_trials(scene: Scene) -> bool:
    has_random_loss = takes_percentile(scene) and scene.loss_percentile is None
    aiming = (
        ("user_radius_m",) if scene.sampling.step_s else ("user_radius_m", *scanning.MECHANICAL, "beams_deg")
    )
    is_aim_unknown = any(group.random_azimuth or group.has(*aiming) for group in scene.transmitters)
    return has_random_loss or is_aim_unknown or (callable(scene.path_loss) and wants_key(scene.path_loss))


def _total(
    question: Question, tunings: list[Tunings], sweep: _Sweep | None
) -> Callable[[np.ndarray], np.ndarray]:
    """The power of some stations as [pointings, trials]."""
    counts = [links.count for links in question.groups]
    if sweep is None:
        in_time = pooled([question.total_of(*pair) for pair in enumerate(tunings)], counts)
        return lambda members: in_time(members, question.instants).T

    def held(links: GroupLinks, tuning: Tunings) -> Total:
        def total(rows: np.ndarray, _: np.ndarray) -> Any:
            weights = tuning.shares[0, tuning.kinds[rows]]
            return held_total(links, rows, weights, sweep.pointings) if len(rows) else 0

        return total

    in_trials = pooled(list(map(held, question.groups, tunings)), counts)
    return lambda members: in_trials(members, question.instants)


def _sweep(question: Question, trials: int, step_deg: float | None) -> _Sweep:
    """Every pose of the antenna, at bearings all along its scan."""
    work, value = question.groups[0].work, question.station.values.get
    poses = work.victims.outline(work.world).pose_count
    span = float(scanning.span_deg(question.station))
    offsets, allowance_db = np.zeros(1), 0.0
    if span and question.beam:
        width = min(question.beam.widths[0], _WIDEST_BEAM_DEG)
        affordable = min(
            _POINTING_LINKS / sum(links.count for links in question.groups), _POINTING_VALUES / trials
        )
        in_beam = np.clip(affordable / poses / span * width, _FEWEST_IN_BEAM, _MOST_IN_BEAM)
        steps = math.ceil(span / (step_deg or width / in_beam))
        require_values(
            steps * poses * trials, "pointings times trials", "lengthen step_deg, or take fewer trials"
        )
        offsets, step_deg = np.linspace(-span / 2, span / 2, steps + 1), span / steps
        allowance_db = missed_between(step_deg, question.beam)
    bearing, pose = np.meshgrid(value("azimuth_deg", 0.0) + offsets, np.arange(poses, dtype=np.int32))
    return _Sweep(
        Pointings(bearing.ravel(), pose.ravel()), step_deg if len(offsets) > 1 else None, allowance_db
    )


def _verdict(wanted: str, off: int, count: int, margin_db: float) -> str:
    if off == count:
        return f"The criterion ({wanted}) CANNOT be met unless all {count:,} station(s) are off."
    left = f", with a margin of {margin_db:.2f} dB" if math.isfinite(margin_db) else ""
    if not off:
        return f"No station need move: the criterion ({wanted}) holds with every one on{left}."
    return f"Turn off the strongest {off:,} of {count:,} stations. The criterion ({wanted}) then holds{left}."
