"""A protection criterion: a level of I/N, and the share of the time for which it may be passed."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics import scanning
from jaxpattern.scene.study.inputs import takes_percentile

# A level that fewer trials than this may pass moves by decibels from one seed to the next.
_FEWEST_TRIALS_ABOVE = 10


class Criterion(NamedTuple):
    """I/N may be above `threshold_db` at no more than `percent` of the instants or trials."""

    threshold_db: float
    percent: float

    def changed(self, threshold_db: Any, percent: Any) -> "Criterion":
        """With each number that is not None in place of its own."""
        given = {"threshold_db": threshold_db, "percent": percent}
        ranges = {
            "threshold_db": keys.Range(-300, 300),
            "percent": keys.COLUMNS["receiver"]["threshold_percent"],
        }
        return self._replace(
            **{
                key: keys.one_number(key, value, ranges[key])
                for key, value in given.items()
                if value is not None
            }
        )

    def allowed(self, count: int) -> int:
        """How many of `count` instants may be above the threshold."""
        # 0.29 times 100 is a hair under 29 in floating point.
        return math.floor(self.percent / 100 * count * (1 + 1e-9))

    def level(self, series: np.ndarray) -> np.ndarray:
        """Along the last axis, the highest value but for those that are allowed."""
        if not (allowed := self.allowed(series.shape[-1])):
            return series.max(axis=-1)
        return np.partition(series, -1 - allowed, axis=-1)[..., -1 - allowed]

    def in_words(self, scene: Scene) -> str:
        sampling, words = scene.sampling, f"I/N at or below {self.threshold_db:zg} dB"
        share = f"{100 - self.percent:.10g}%" if self.percent else "all"
        if sampling.trials:
            return f"{words} in {share} of {sampling.trials:,} trials"
        words += f" for {share} of the time" * (sampling.count > 1)
        words += " at the instant 0 alone" * _is_snapshot(scene)
        if takes_percentile(scene):
            level = "median" if scene.loss_percentile is None else f"percentile {scene.loss_percentile:g}"
            words += f" with random losses at their {level}"
        return words

    def doubts(self, scene: Scene) -> Iterator[str]:
        count, allowed = scene.sampling.count, self.allowed(scene.sampling.count)
        if takes_percentile(scene) and scene.loss_percentile is None:
            yield (
                "The criterion is judged with every random loss at its median, which can understate I/N by "
                "10 dB or more: use Monte Carlo trials, which draw the losses."
            )
        if _is_snapshot(scene):
            yield (
                "An antenna scans, but the scene has only the instant 0, so one pointing was judged: give "
                "duration_s and step_s, or trials."
            )
        share = f"The criterion's {self.percent:g}%"
        if scene.sampling.trials and not self.percent:
            yield (
                f"The criterion is judged by the one worst of {count:,} trials, which changes with the seed: "
                "let a share of them pass the threshold, with threshold_percent."
            )
        elif scene.sampling.trials and allowed < _FEWEST_TRIALS_ABOVE:
            yield (
                f"{share} rests on the worst {allowed + 1} of {count:,} trials, so it changes with the seed: "
                f"run {math.ceil(100 * _FEWEST_TRIALS_ABOVE / self.percent):,} or more."
            )
        elif self.percent and not allowed:
            yield (
                f"{share} is less than one of the {count:,} instant(s), so the highest I/N was judged: step "
                "through the scan more finely."
            )


def _is_snapshot(scene: Scene) -> bool:
    groups = scene.receivers + scene.transmitters
    has_one_instant = scene.sampling.count == 1 and not scene.sampling.trials
    return has_one_instant and any(group.has(*scanning.MECHANICAL, "beams_deg") for group in groups)


def criteria_of(group: Stations) -> list[Criterion]:
    """One for each of a group of receivers."""
    columns = group.column("threshold_db", keys.DEFAULT_THRESHOLD_DB), group.column("threshold_percent")
    return [Criterion(*pair) for pair in np.column_stack(columns).tolist()]
