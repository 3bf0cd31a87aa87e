"""How far a receiver is from its criterion."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.criterion import Criterion


@dataclass(frozen=True, eq=False, repr=False)
class Margin(Answer):
    """The result of `margin`. It has the attributes of every `Answer`; `is_met` is the scene's as it stands.

    Attributes:
        i_n_db: The I/N that the criterion judges, in dB: the highest, once the allowed share is set aside.
        margin_db: The threshold less that level, in dB. It is negative if the criterion is not met.
        extra_loss_db: The loss in dB that every link must gain for the criterion to hold. It is 0 if it does.
        margin_interval_db: In Monte Carlo with a `percent`, the margin's confidence interval in dB.
    """

    i_n_db: float
    margin_db: float
    extra_loss_db: float
    margin_interval_db: tuple[float, float] | None

    kind = "margin"

    def columns(self) -> dict[str, Any]:
        names = "threshold_db", "percent", "is_met", "i_n_db", "margin_db", "extra_loss_db"
        low, high = self.margin_interval_db or (None, None)
        return {name: [getattr(self, name)] for name in names} | {
            "margin_low_db": [low],
            "margin_high_db": [high],
        }


def margin_of(
    name: str,
    series_db: np.ndarray,
    criterion: Criterion,
    scene: Scene,
    confidence: float,
    warnings: list[str],
) -> Margin:
    level = float(criterion.level(series_db))
    margin, interval = criterion.threshold_db - level, None
    wanted = f"The criterion, {criterion.in_words(scene)},"
    if margin == math.inf:
        verdict = f"{wanted} is met: no power arrives at the instants that it judges."
    elif margin >= 0:
        verdict = f"{wanted} is met with a margin of {margin:.2f} dB."
    else:
        verdict = f"{wanted} is NOT met: {math.ceil(-100 * margin) / 100:.2f} dB more loss is needed."
    if scene.sampling.trials and not criterion.percent:
        verdict += " That rests on the one worst trial, and so changes with the seed."
    elif scene.sampling.trials:
        low, high = statistics.percentile_interval(np.sort(series_db), 100 - criterion.percent, confidence)
        interval = criterion.threshold_db - high, criterion.threshold_db - low
        if all(map(math.isfinite, interval)):
            verdict += " The margin is {:+.2f} to {:+.2f} dB".format(*interval)
            verdict += f" with {100 * confidence:g}% confidence."
    return Margin(
        name, *criterion, margin >= 0, verdict, warnings, level, margin, max(-margin, 0.0), interval
    )
