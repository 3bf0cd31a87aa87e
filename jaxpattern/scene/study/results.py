"""What a study found."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.sampling import Sampling
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.renderers import Renderers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Contributor:
    """One transmitter's own I/N at a receiver, and its share of the mean interference power."""

    name: str
    mean_i_n_db: float
    max_i_n_db: float
    share: float


@dataclass(frozen=True, eq=False)
class ReceiverResult:
    """The interference into one receiver.

    Attributes:
        i_n_db: "max", "mean", "p50", "p90", "p99" and "p99.9" of the aggregate. The mean is of linear power.
        single_entry_db: The same of the strongest single transmitter at each instant.
        exceedance: The share of instants at which the aggregate is above ``threshold_db``.
        events, longest_event_s: The unbroken stretches above it. None unless the scene steps through time.
        worst_transmitters: By mean power, strongest first.
        confidence: For Monte Carlo, the "level" and the (low, high) intervals of "i_n_db" and "exceedance".
        series_db, single_entry_series_db: I/N at each instant or trial.
    """

    name: str
    i_n_db: dict[str, float]
    exceedance: float
    worst_transmitters: list[Contributor]
    threshold_db: float
    single_entry_db: dict[str, float]
    events: int | None
    longest_event_s: float | None
    confidence: dict[str, Any] | None
    series_db: np.ndarray = field(repr=False)
    single_entry_series_db: np.ndarray = field(repr=False)

    def percentile(self, percent: Any) -> np.ndarray:
        """Any percentiles of the aggregate I/N."""
        percent = keys.numbers("percent", percent, keys.Range(0, 100))
        return statistics.percentile(np.sort(self.series_db), percent)

    def cdf(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level of the aggregate I/N, rising, and the share of instants at or below it."""
        levels, counts = np.unique(self.series_db, return_counts=True)
        return levels, np.cumsum(counts) / len(self.series_db)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the series, for JSON. An infinite level is None."""
        shown = {key: value for key, value in vars(self).items() if not isinstance(value, np.ndarray)}
        return _json_ready(shown | {"worst_transmitters": list(map(asdict, self.worst_transmitters))})


@dataclass(frozen=True, eq=False)
class Study:
    """The result of :func:`run`. Index it by a receiver's name or number.

    Attributes:
        inputs: The scene as it was understood: its earth, its path loss, and each group's antenna and keys.
    """

    receivers: list[ReceiverResult]
    warnings: list[str]
    transmitter_count: int
    sampling: Sampling
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)

    def __getitem__(self, receiver: str | int) -> ReceiverResult:
        if not isinstance(receiver, str):
            return self.receivers[receiver]
        for result in self.receivers:
            if result.name == receiver:
                return result
        raise KeyError(f"no receiver is named {receiver!r}")

    def __str__(self) -> str:
        return Renderers.study_text(self)

    @property
    def times_s(self) -> np.ndarray:
        return self.sampling.times()

    def to_dict(self) -> dict[str, Any]:
        """What ``jaxpattern scene --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "receivers": [result.to_dict() for result in self.receivers],
            "transmitters": self.transmitter_count,
            "instants": self.sampling.count,
            "warnings": self.warnings,
            "inputs": _json_ready(self.inputs),
        }

    def plot(self, title: str = "") -> "Figure":
        """I/N against time, its distribution and the worst transmitters."""
        return Renderers.study_figure(self, title)


def _json_ready(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
