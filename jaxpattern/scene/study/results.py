"""What a study found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpattern.frames import to_frame
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.sampling import Sampling
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.margin import Margin
from jaxpattern.scene.study.plain_data import FORMAT_VERSION, json_ready
from jaxpattern.scene.study.renderers import Renderers

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Contributor:
    """One transmitter's part in the interference at a receiver.

    Attributes:
        name: The transmitter's name.
        mean_i_n_db: Its own I/N in dB, averaged as linear power over the instants or trials.
        max_i_n_db: Its own highest I/N, in dB.
        share: Its share of the mean interference power, from 0 to 1.
    """

    name: str
    mean_i_n_db: float
    max_i_n_db: float
    share: float


@dataclass(frozen=True, eq=False)
class ReceiverResult:
    """The interference into one receiver.

    Attributes:
        name: The receiver's name.
        i_n_db: "max", "mean", "p50", "p90", "p99" and "p99.9" of the aggregate I/N, in dB. The mean is of
            linear power.
        exceedance: The share of the instants at which the aggregate is above `threshold_db`, from 0 to 1.
        worst_transmitters: A `Contributor` for each of the strongest by mean power, strongest first.
        threshold_db: The criterion's I/N, in dB.
        single_entry_db: The same statistics in dB, of the strongest single transmitter at each instant.
        events: How many unbroken stretches are above the threshold. None unless the scene steps through time.
        longest_event_s: The longest of them in seconds, or None likewise.
        confidence: For Monte Carlo, the "level" and the (low, high) intervals of "i_n_db" and "exceedance".
        series_db: The aggregate I/N in dB at each instant or trial.
        single_entry_series_db: The strongest single transmitter's I/N at each, in dB.
        margin: The `Margin` in dB to the receiver's criterion, with its verdict.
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
    margin: Margin | None = None

    def __repr__(self) -> str:
        levels = ", ".join(f"{name} {self.i_n_db[name]:.2f} dB" for name in ("max", "mean"))
        above = f"above {self.threshold_db:g} dB for {self.exceedance:.2%} of the time"
        return f"<{self.name}: I/N {levels}, {above}>"

    def percentile(self, percent: Any) -> np.ndarray:
        """Any percentiles of the aggregate I/N.

        Args:
            percent: One percentage or a list of them, from 0 to 100.

        Returns:
            The I/N in dB that each percentage of the instants or trials is at or below.

        Example:
            >>> from jaxpattern import scene
            >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0, path_loss_db=120)
            >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
            >>> study = scene.run(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar))
            >>> study[0].percentile([50, 95]).round(2).tolist()
            [-6.02, -6.02]
        """
        percent = keys.numbers("percent", percent, keys.Range(0, 100))
        return statistics.percentile(np.sort(self.series_db), percent)

    def cdf(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level of the aggregate I/N, rising, and the share of instants at or below it."""
        levels, counts = np.unique(self.series_db, return_counts=True)
        return levels, np.cumsum(counts) / len(self.series_db)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the series, for JSON. An infinite level is None."""
        shown = {key: value for key, value in vars(self).items() if not isinstance(value, np.ndarray)}
        worst = list(map(asdict, self.worst_transmitters))
        return json_ready(
            shown | {"worst_transmitters": worst, "margin": self.margin and self.margin.to_dict()}
        )

    def to_frame(self) -> "pandas.DataFrame":
        """The worst transmitters as a pandas DataFrame, with a row for each."""
        names = [one.name for one in fields(Contributor)]
        return to_frame(
            {name: [getattr(one, name) for one in self.worst_transmitters] for name in names}, "name"
        )


@dataclass(frozen=True, eq=False)
class Study:
    """The result of `run`. Index it by a receiver's name or number. It prints as tables.

    Attributes:
        receivers: A `ReceiverResult` for each receiver.
        warnings: What may make the result mislead.
        transmitter_count: How many transmitters were summed.
        sampling: The scene's `duration_s`, `step_s`, `trials` and `seed`.
        inputs: The scene as it was understood: its earth, its path loss, and each group's antenna and keys.
        scene: The scene itself.
    """

    receivers: list[ReceiverResult]
    warnings: list[str]
    transmitter_count: int
    sampling: Sampling
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)
    scene: Scene | None = None

    def __getitem__(self, receiver: str | int) -> ReceiverResult:
        if not isinstance(receiver, str):
            return self.receivers[receiver]
        for result in self.receivers:
            if result.name == receiver:
                return result
        raise KeyError(f"no receiver is named {receiver!r}")

    def __str__(self) -> str:
        return Renderers.study_text(self)

    def __repr__(self) -> str:
        more = ", …" * (len(self.receivers) > 3)
        listed = ", ".join(map(repr, self.receivers[:3])) + more
        return (
            f"<Study: {self.transmitter_count:,} transmitter(s), {len(self.warnings)} warning(s): {listed}>"
        )

    def _repr_html_(self) -> str:
        return Renderers.study_fragment(self)

    @property
    def times_s(self) -> np.ndarray:
        """The time of each instant or trial, in seconds."""
        return self.sampling.times()

    def to_dict(self) -> dict[str, Any]:
        """What ``jaxpattern scene --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "receivers": [result.to_dict() for result in self.receivers],
            "transmitters": self.transmitter_count,
            "instants": self.sampling.count,
            "warnings": self.warnings,
            "inputs": json_ready(self.inputs),
        }

    def plot(self, title: str = "") -> "Figure":
        """Draw I/N against time, its distribution and the worst transmitters.

        Args:
            title: The figure's title, as plain text.

        Returns:
            A matplotlib figure, with a row for each receiver.

        Example:
            >>> from jaxpattern import scene
            >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0, path_loss_db=120)
            >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
            >>> figure = scene.run(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)).plot()
        """
        return Renderers.study_figure(self, title)

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas DataFrame with a row for each receiver: its statistics of I/N in dB, and its margin."""
        rows = [
            {"receiver": one.name, **{f"{name}_i_n_db": level for name, level in one.i_n_db.items()}}
            | {"threshold_db": one.threshold_db, "exceedance": one.exceedance}
            | {"margin_db": one.margin and one.margin.margin_db}
            for one in self.receivers
        ]
        return to_frame({name: [row[name] for row in rows] for name in rows[0]}, "receiver")

    def to_html(self, answers: Sequence[Answer] = (), title: str = "") -> str:
        """The study's report, as one page that needs no other file.

        Args:
            answers: Results of `separation_distance`, `move_list`, `frequency_offset` and `margin` to show.
            title: The page's title, as plain text.

        Returns:
            The page's HTML. Save it as UTF-8.

        Example:
            >>> from jaxpattern import scene
            >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0, path_loss_db=120)
            >>> radar = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
            >>> study = scene.run(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar))
            >>> "is met with a margin of 0.02 dB" in study.to_html(title="One mast")
            True
        """
        return Renderers.study_page(self, answers, title)
