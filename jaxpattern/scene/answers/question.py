"""One receiver of a scene and its criterion, set up for a search."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from jaxpattern.scene.engine.blocks import links_in_block
from jaxpattern.scene.engine.interference import checked_block_size, pair_up, receiver_noise_dbm
from jaxpattern.scene.engine.pieces import decibels
from jaxpattern.scene.engine.subsets.links import GroupLinks, NoFiniteLink
from jaxpattern.scene.engine.subsets.spectra import Tunings, tuner
from jaxpattern.scene.engine.subsets.stations import StationSums
from jaxpattern.scene.model.limits import require_values
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.scene import Scene, name_of
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics import scanning
from jaxpattern.scene.study.criterion import Criterion, criteria_of
from jaxpattern.scene.study.measured_beams import Beam, beams_of
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.study.run import no_finite_value, require_concrete
from jaxpattern.scene.study.site_map import find_receiver
from jaxpattern.scene.study.warnings.collect import collect_warnings

_MOST_MISSED_DB = 0.25
# A limit must fit in float32.
_HIGHEST_EXPONENT = 38

# The power of some members of a pool at some instants, as [tunings, instants].
Total = Callable[[np.ndarray, np.ndarray], np.ndarray]


def scene_of(subject: Scene | Study) -> Scene:
    scene: Any = subject.scene if isinstance(subject, Study) else subject
    require_concrete(scene)
    return scene


def warnings_on(subject: Scene | Study) -> list[str]:
    """A study has given its scene's warnings already."""
    return [] if isinstance(subject, Study) else collect_warnings(subject)


def doubts_on(scene: Scene, receiver: Stations, criterion: Criterion) -> list[str]:
    """Why the scene's instants or trials may not be fit to judge the criterion."""
    found = list(criterion.doubts(scene))
    if scene.sampling.step_s and not criterion.percent and (beam := beams_of(receiver).get(0)):
        step_deg = scene.sampling.step_s * float(scanning.turn_rate(receiver)[0])
        if (missed_db := missed_between(step_deg, beam)) > _MOST_MISSED_DB:
            enough_s = scene.sampling.step_s * beam.widths[0] / step_deg / 4
            found.append(
                f"The receiver turns {step_deg:.3g}° between instants, which can miss the highest I/N by "
                f"{missed_db:.1f} dB: make step_s {enough_s:.2g} or less."
            )
    return found


def missed_between(step_deg: float, beam: Beam) -> float:
    """What a beam can gain between two pointings, in dB. It is a parabola, 3 dB down at half its width."""
    return 3 * (step_deg / beam.widths[0]) ** 2


class Question:
    """Powers here are multiples of the scene's reference, and `limit` is the threshold as one of them."""

    def __init__(
        self,
        scene: Scene,
        receiver: str | int,
        threshold_db: Any,
        percent: Any,
        method: Method | None,
        block_size: int | None,
    ) -> None:
        self.scene, self.method = scene, scene.method_or(method)
        index, self.station = find_receiver(scene, receiver)
        self.name = name_of(scene.receivers, index)
        self.criterion = criteria_of(self.station)[0].changed(threshold_db, percent)
        self.beam: Beam | None = beams_of(self.station).get(0)
        self.receiver_mhz = float(self.station.values.get("frequency_mhz", scene.frequency_mhz))
        self.instants = np.arange(scene.sampling.count)
        works = pair_up(
            scene, self.station, np.array([index]), Instants.at(scene.sampling.times(), self.instants)
        )
        beam_deg = self.beam.direction[0] if self.beam else 0.0
        self.groups = [
            GroupLinks(work, beam_deg, links_in_block(checked_block_size(block_size))) for work in works
        ]
        self.offset_db = float(works[0].reference_dbm) - float(
            np.asarray(receiver_noise_dbm(works[0].victims))[0]
        )
        self.limit = 10 ** min((self.criterion.threshold_db - self.offset_db) / 10, _HIGHEST_EXPONENT)
        self._tuners = [
            tuner(group, work, scene.frequency_mhz)
            for group, work in zip(scene.transmitters, works, strict=True)
        ]

    @cached_property
    def sums(self) -> list[StationSums]:
        return [StationSums(links, self.method) for links in self.groups]

    @property
    def allowed(self) -> int:
        return self.criterion.allowed(len(self.instants))

    @property
    def wanted(self) -> str:
        return self.criterion.in_words(self.scene)

    def heading(self, is_met: Any, verdict: str, warnings: list[str]) -> dict[str, Any]:
        """The attributes that every answer has."""
        judged = {"is_met": bool(is_met), "verdict": verdict, "warnings": warnings}
        return {"receiver": self.name, **self.criterion._asdict(), **judged}

    def tuned_to(self, *receiver_mhz: float) -> list[Tunings]:
        """For each group of transmitters."""
        require_values(
            len(receiver_mhz) * len(self.instants), "tunings times instants", "take fewer instants"
        )
        return [tune(np.array(receiver_mhz)) for tune in self._tuners]

    def strengths(self, group: int, tunings: Tunings) -> np.ndarray:
        """Each station's mean power at the first tuning, with the receiver's beam turned on it."""
        return self.groups[group].per_station.facing * tunings.shares[0, tunings.kinds]

    def total_of(self, group: int, tunings: Tunings) -> Total:
        return lambda rows, when: tunings.mixed(self.sums[group].total(rows, when, tunings.weights(rows)))

    def i_n_db(self, powers: Any) -> Any:
        return decibels(powers) + self.offset_db

    def margin_db(self, series: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        return self.criterion.threshold_db - self.i_n_db(self.criterion.level(series))

    @contextmanager
    def naming_bad_links(self) -> Iterator[None]:
        try:
            yield
        except NoFiniteLink as error:
            raise no_finite_value(self.scene, error.row or 0, self.name) from None


def pooled(totals: Sequence[Total], counts: Sequence[int]) -> Total:
    """One total over the members of several, which are numbered on from one to the next."""
    if len(totals) == 1:
        return totals[0]
    ends = np.cumsum(counts)

    def total(members: np.ndarray, when: np.ndarray) -> np.ndarray:
        found: Any = 0
        for one, first, end in zip(totals, ends - counts, ends, strict=True):
            found = found + one(members[(members >= first) & (members < end)] - first, when)
        return found

    return total
