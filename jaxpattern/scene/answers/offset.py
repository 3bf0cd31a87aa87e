"""The frequency offset: how far off tune the transmitters must be, and the distance at each offset."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from jaxpattern.scene.answers.question import Question, doubts_on, scene_of, warnings_on
from jaxpattern.scene.answers.radii import least_radii
from jaxpattern.scene.engine.subsets.spectra import Tunings
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, announced
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.physics.spectrum import spectral_reach_mhz
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.renderers import Renderers
from jaxpattern.scene.study.results import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KHZ = 1e-3
_CURVE_STEPS = 24
# Each round of the search tries this many offsets. The first puts a quarter of them past the spectra's ends.
_ROUND = 128
_PAST_THE_SPECTRA = 16
_VALUES_AT_ONCE = 1 << 22


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyOffset(Answer):
    """The result of `frequency_offset`. It has the attributes of every `Answer`.

    `is_met` is False if no offset up to `max_offset_mhz` is enough with every station on.

    Attributes:
        offset_mhz: The least offset from which on the criterion holds, in MHz; None if there is none.
        receiver_frequency_mhz: The centre frequency in MHz that would give the receiver that offset.
        channel_mhz: The transmitters' lowest or highest centre frequency in MHz, from which offsets count.
        side: Whether the transmitters are "above" the receiver in frequency, or "below" it.
        max_offset_mhz: The largest offset that was tried, in MHz.
        offsets_mhz: The offsets along the curve, in MHz.
        margins_db: The margin at each with every station on, in dB.
        distances_m: The separation distance at each, in metres.
        is_distance_met: For each, whether that distance leaves any station on. If not, it is a lower bound.
    """

    offset_mhz: float | None
    receiver_frequency_mhz: float | None
    channel_mhz: float
    side: str
    max_offset_mhz: float
    offsets_mhz: np.ndarray
    margins_db: np.ndarray
    distances_m: np.ndarray
    is_distance_met: np.ndarray

    kind = "frequency_offset"

    def columns(self) -> dict[str, Any]:
        return {
            "offset_mhz": self.offsets_mhz,
            "margin_db": self.margins_db,
            "distance_m": self.distances_m,
            "is_distance_met": self.is_distance_met,
            "least_offset_mhz": [self.offset_mhz] * len(self.offsets_mhz),
            "receiver_frequency_mhz": self.channel_mhz
            + self.offsets_mhz * (-1 if self.side == "above" else 1),
        }

    def plot(self) -> "Figure":
        """The margin and the separation distance against the offset."""
        return Renderers.answer_figure(self)


def frequency_offset(
    scene: Scene | Study,
    *,
    receiver: str | int = 0,
    threshold_db: Any = None,
    percent: Any = None,
    side: Literal["above", "below"] | None = None,
    max_offset_mhz: Any = None,
    offsets_mhz: Any = None,
    method: Method | None = None,
    block_size: int | None = None,
) -> FrequencyOffset:
    """The least frequency offset that meets a criterion, and the separation distance at smaller offsets.

    The offset runs from the receiver's centre frequency to that of the nearest transmitter. The receiver is
    retuned, so the transmitters keep their channels and their path losses.

    Args:
        scene: From `build` or `load`, or a `Study` of one.
        receiver: Its name, or its number from 0.
        threshold_db: The criterion's I/N in dB, as for `margin`.
        percent: The percentage of the instants or trials at which I/N may be higher, as for `margin`.
        side: Whether the transmitters are "above" the receiver in frequency or "below" it. By default it is
            the side that most are on, and "above" for a tie.
        max_offset_mhz: The largest offset to try, in MHz. By default it is far past the ends of the spectra.
        offsets_mhz: The offsets of the curve, in MHz. By default they are round numbers that run from 0
            to just past the least offset.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.

    Returns:
        A `FrequencyOffset`, with `offset_mhz` rounded up to a kilohertz, and the curve.

    Example:
        >>> from jaxpattern import scene
        >>> mask = [[5, 0], [15, -50]]
        >>> mast = scene.transmitters(position_m=[0, 1000, 99], power_dbm=0, emission_mask=mask)
        >>> radar = scene.receivers(position_m=[0, 0, 99], bandwidth_mhz=1)
        >>> pair = scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)
        >>> round(scene.frequency_offset(pair).offset_mhz, 1)
        8.4
    """
    subject, scene = scene, scene_of(scene)
    question = Question(scene, receiver, threshold_db, percent, method, block_size)
    centres = np.concatenate(
        [group.column("frequency_mhz", scene.frequency_mhz) for group in scene.transmitters]
    )
    if side is None:
        side = "above" if np.sign(centres - question.receiver_mhz).sum() >= 0 else "below"
    if side not in ("above", "below"):
        raise SceneError(f'side = {side!r} must be "above" or "below"', "side")
    edge, sign = (centres.min(), -1) if side == "above" else (centres.max(), 1)
    reach = spectral_reach_mhz(question.station) + max(map(spectral_reach_mhz, scene.transmitters))
    allowed = keys.Range(0, edge)
    # A mask ends in a floor, but a pulse's skirts fall without end.
    has_pulses = any(group.has("pulse_width_us") for group in scene.transmitters)
    largest = edge / 2 if has_pulses else min(_PAST_THE_SPECTRA * reach, edge / 2)
    if max_offset_mhz is not None:
        largest = keys.one_number("max_offset_mhz", max_offset_mhz, allowed._replace(is_open=True))
    if offsets_mhz is not None:
        offsets_mhz = np.ravel(keys.numbers("offsets_mhz", offsets_mhz, allowed))
        keys.whole_number("the number of offsets", len(offsets_mhz), 1)

    def tuned(offsets: np.ndarray) -> list[Tunings]:
        return question.tuned_to(*(edge + sign * offsets))

    with question.naming_bad_links():
        margins_at = _margins(question, tuned)
        least, last_margin_db = _least_offset(margins_at, min(reach, largest), largest)
        if offsets_mhz is None:
            offsets_mhz = _round_steps(least or min(reach, largest))
        margins_db = margins_at(offsets_mhz)
        radii = least_radii(question, tuned(offsets_mhz))
    warnings = warnings_on(subject) + doubts_on(scene, question.station, question.criterion)
    if centres.min() < question.receiver_mhz < centres.max():
        warnings.append(
            f"The transmitters lie on both sides of the receiver's frequency. The offset puts them all "
            f"{side} it, and counts from the outermost, at {edge:.10g} MHz: no gap between them was tried."
        )
    # A single tuning would compile the filters again.
    if least and not all(one.shares.all() for one in tuned(np.array([least, least]))):
        warnings.append(
            "At the least offset some stations add nothing, only because their bands have ideal edges. Real "
            "ones leak: give emission_mask or aclr_db, and selectivity or acs_db."
        )
    tuning = None if least is None else round(float(edge + sign * least), 9)
    verdict = _verdict(question, least, tuning, side, largest, last_margin_db)
    return FrequencyOffset(
        **question.heading(least is not None, verdict, announced(warnings)),
        offset_mhz=least,
        receiver_frequency_mhz=tuning,
        channel_mhz=float(edge),
        side=side,
        max_offset_mhz=float(largest),
        offsets_mhz=offsets_mhz,
        margins_db=margins_db,
        distances_m=radii.distance_m,
        is_distance_met=radii.is_met,
    )


def _round_steps(end: float) -> np.ndarray:
    decade = 10.0 ** math.floor(math.log10(end / _CURVE_STEPS))
    step = next(decade * size for size in (1, 2, 2.5, 5, 10) if decade * size * _CURVE_STEPS >= end)
    return np.round(step * np.arange(math.ceil(end / step) + 1), 9)


def _margins(
    question: Question, tuned: Callable[[np.ndarray], list[Tunings]]
) -> Callable[[np.ndarray], np.ndarray]:
    """The margin with every station on, as a function of the offsets."""
    count = len(question.instants)
    by_spectrum: dict[int, np.ndarray] = {}

    def powers(group: int, tunings: Tunings) -> np.ndarray:
        rows = np.arange(len(tunings.kinds))
        if not tunings.is_by_spectrum:
            return question.total_of(group, tunings)(rows, question.instants)
        if group not in by_spectrum:
            by_spectrum[group] = question.sums[group].total(rows, question.instants, tunings.weights(rows))
        return tunings.mixed(by_spectrum[group])

    def margins_at(offsets: np.ndarray) -> np.ndarray:
        parts = np.array_split(offsets, min(math.ceil(len(offsets) * count / _VALUES_AT_ONCE), len(offsets)))
        series = (np.sum([powers(*pair) for pair in enumerate(tuned(some))], axis=0) for some in parts)
        return np.concatenate(list(map(question.margin_db, series)))

    return margins_at


def _least_offset(
    margins_at: Callable[[np.ndarray], np.ndarray], reach: float, largest: float
) -> tuple[float | None, float]:
    """The offset past the last that fails, and the margin at the largest.

    Rejection may fall again further out, between the lobes of a pulse or at a spur, so this cannot bisect.
    """
    far = np.geomspace(reach, largest, _ROUND // 4)
    offsets = np.append(np.linspace(0, reach, _ROUND - len(far), endpoint=False), far)
    margins = margins_at(offsets)
    last_margin_db = float(margins[-1])
    if last_margin_db < 0 or margins.min() >= 0:
        return (None if last_margin_db < 0 else 0.0), last_margin_db
    while True:
        failing = np.flatnonzero(margins[:-1] < 0).max(initial=0)
        low, high = math.floor(offsets[failing] / _KHZ + 1e-6), math.ceil(offsets[failing + 1] / _KHZ - 1e-6)
        if high - low <= 1:
            return round(high * _KHZ, 3), last_margin_db
        offsets = np.unique(np.linspace(low, high, _ROUND).round()) * _KHZ
        margins = margins_at(offsets)


def _verdict(
    question: Question,
    least: float | None,
    tuning: float | None,
    side: str,
    largest: float,
    last_margin_db: float,
) -> str:
    if least is None:
        return (
            f"The criterion ({question.wanted}) CANNOT be met by an offset of up to {largest:.6g} MHz, where "
            f"{-last_margin_db:.2f} dB more loss is still needed."
        )
    further = "lower" if side == "above" else "higher"
    return (
        f"The least frequency offset is {least:.10g} MHz, centre to centre from the nearest transmitter. The "
        f"criterion ({question.wanted}) holds with the receiver at {tuning:.10g} MHz or {further}."
    )
