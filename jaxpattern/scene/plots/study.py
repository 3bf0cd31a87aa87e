"""I/N against time, its distribution and the worst transmitters."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxpattern.scene.plots.style import BLUE, LITERAL, THRESHOLD, shortened
from jaxpattern.scene.study.results import ReceiverResult, Study
from jaxpattern.scene.summary import describe, worst_receivers

_MOST_BARS = 12
_MOST_POINTS = 4000


def plot_study(study: Study, title: str = "") -> Figure:
    """A row for each receiver, or for those with the highest I/N over their threshold if there are many."""
    shown = worst_receivers(study)
    panels = 1 if study.sampling.count == 1 else 2 + bool(study.sampling.step_s)
    figure = Figure(figsize=(max(4.4 * panels, 7), 1 + 3 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), panels, squeeze=False, width_ratios=[3, 2, 2][-panels:])
    for result, row in zip(shown, grid, strict=True):
        row[0].set_title(shortened(result.name, 60), loc="left", **LITERAL)
        if panels == 3:
            _draw_series(row[0], study.times_s, result)
        if panels >= 2:
            _draw_distribution(row[-2], result)
        _draw_contributors(row[-1], result)
    if panels > 1:
        figure.legend(
            *grid[0, -2].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
        )
    selection = f"; the worst {len(shown)} are shown" if len(shown) < len(study.receivers) else ""
    figure.suptitle(f"{title}\n{describe(study)}{selection}".strip(), **LITERAL)
    return figure


def _curves(result: ReceiverResult) -> list[tuple[np.ndarray, dict[str, Any]]]:
    return [
        (result.single_entry_series_db, {"color": "0.6", "linewidth": 0.8, "label": "Single entry"}),
        (result.series_db, {"color": BLUE, "linewidth": 1.1, "label": "Aggregate"}),
    ]


def _draw_series(axes: Axes, times: np.ndarray, result: ReceiverResult) -> None:
    # A long series is drawn as each stretch's lowest and highest value, so that no peak is lost.
    starts = np.arange(0, len(times), -(-len(times) // _MOST_POINTS))
    for series, style in _curves(result):
        extremes = np.column_stack([np.minimum.reduceat(series, starts), np.maximum.reduceat(series, starts)])
        axes.plot(times[starts].repeat(2), extremes.ravel(), **style)
    axes.axhline(result.threshold_db, **THRESHOLD)
    axes.set(xlabel="Time (s)", ylabel="I/N (dB)")
    axes.margins(x=0)
    axes.grid(alpha=0.3)


def _draw_distribution(axes: Axes, result: ReceiverResult) -> None:
    count = len(result.series_db)
    ranks = np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int))
    for series, style in _curves(result):
        axes.step(np.sort(series)[-ranks], 100 * ranks / count, where="post", **style)
    axes.axvline(result.threshold_db, label="Threshold", **THRESHOLD)
    axes.set(xlabel="I/N (dB)", ylabel="Time at or above (%)", ylim=(50 / count, 130), yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)


def _draw_contributors(axes: Axes, result: ReceiverResult) -> None:
    worst = result.worst_transmitters[:_MOST_BARS]
    axes.barh(range(len(worst)), [100 * one.share for one in worst], color=BLUE)
    axes.set_yticks(range(len(worst)), [shortened(one.name, 24) for one in worst], **LITERAL)
    axes.set(xlabel="Share of the mean interference (%)", ylim=(max(len(worst), 4) - 0.5, -0.5))
    axes.grid(alpha=0.3, axis="x")
