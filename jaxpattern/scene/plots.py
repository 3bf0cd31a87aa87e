"""The figures of a study and of a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from jaxpattern.scene.report import describe
from jaxpattern.scene.study.results import ReceiverResult, Study
from jaxpattern.scene.study.site_map import SiteMap

_MOST_RECEIVERS = 6
_MOST_BARS = 12
_MOST_POINTS = 4000
_MOST_MARKERS = 5000
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_THRESHOLD: dict[str, Any] = {"color": "#d55e00", "linestyle": "--", "linewidth": 1}
_AXIS_LABELS = {
    "east_m": "East (km)",
    "north_m": "North (km)",
    "lon_deg": "Longitude (degrees)",
    "lat_deg": "Latitude (degrees)",
}


def plot_study(study: Study, title: str = "") -> Figure:
    """A row for each receiver, or for those with the highest I/N over their threshold if there are many."""
    worst = sorted(study.receivers, key=lambda result: result.threshold_db - result.i_n_db["max"])
    shown = [result for result in study.receivers if result in worst[:_MOST_RECEIVERS]]
    panels = 1 if study.sampling.count == 1 else 2 + bool(study.sampling.step_s)
    figure = Figure(figsize=(max(4.4 * panels, 7), 1 + 3 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), panels, squeeze=False, width_ratios=[3, 2, 2][-panels:])
    for result, row in zip(shown, grid, strict=True):
        row[0].set_title(_short(result.name, 60), loc="left", **_LITERAL)
        if panels == 3:
            _draw_series(row[0], study.times_s, result)
        if panels >= 2:
            _draw_distribution(row[-2], result)
        _draw_contributors(row[-1], result)
    if panels > 1:
        figure.legend(
            *grid[0, -2].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
        )
    selection = f"; the worst {len(shown)} are shown" if len(shown) < len(worst) else ""
    figure.suptitle(f"{title}\n{describe(study)}{selection}".strip(), **_LITERAL)
    return figure


def plot_map(site_map: SiteMap, statistic: str, title: str = "") -> Figure:
    is_flat = "east_m" in site_map.axes
    scale = 1e-3 if is_flat else 1.0
    x, y = (axis * scale for axis in site_map.axes.values())
    figure = Figure(figsize=(7.5, 6.5), layout="constrained")
    axes = figure.subplots()
    if statistic == "exceedance":
        mesh = axes.pcolormesh(x, y, 100 * site_map.exceedance, shading="nearest", cmap="Reds", vmin=0)
        figure.colorbar(mesh, label=f"Time above {site_map.threshold_db:g} dB (%)")
    else:
        levels = np.ma.masked_invalid(site_map.i_n_db[statistic])
        norm = CenteredNorm(site_map.threshold_db)
        mesh = axes.pcolormesh(x, y, levels, shading="nearest", cmap="RdBu_r", norm=norm)
        bar = figure.colorbar(mesh, label=f"Aggregate I/N, {statistic} (dB); the line is the threshold")
        bar.ax.axhline(site_map.threshold_db, color="black", linewidth=1)
        if min(levels.shape) > 1 and levels.count() and levels.min() < site_map.threshold_db < levels.max():
            axes.contour(x, y, levels, [site_map.threshold_db], colors="black", linewidths=1, linestyles="-")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    east, north = site_map.transmitters[:: -(-len(site_map.transmitters) // _MOST_MARKERS)].T * scale
    if not is_flat:
        east = x.mean() + (east - x.mean() + 180) % 360 - 180
    axes.plot(east, north, "k.", markersize=5 if len(east) < 200 else 1, label="Transmitters")
    axes.set_aspect(1 if is_flat else 1 / max(np.cos(np.radians(y.mean())), 0.1))
    axes.set(**dict(zip(("xlabel", "ylabel"), map(_AXIS_LABELS.get, site_map.axes), strict=True)))
    figure.legend(loc="outside lower center", frameon=False)
    figure.suptitle(f"{title}\n{_short(site_map.receiver, 50)} at each site".strip(), **_LITERAL)
    return figure


def _curves(result: ReceiverResult) -> list[tuple[np.ndarray, dict[str, Any]]]:
    return [
        (result.single_entry_series_db, {"color": "0.6", "linewidth": 0.8, "label": "Single entry"}),
        (result.series_db, {"color": "#0072b2", "linewidth": 1.1, "label": "Aggregate"}),
    ]


def _draw_series(axes: Axes, times: np.ndarray, result: ReceiverResult) -> None:
    # A long series is drawn as each stretch's lowest and highest value, so that no peak is lost.
    starts = np.arange(0, len(times), -(-len(times) // _MOST_POINTS))
    for series, style in _curves(result):
        extremes = np.column_stack([np.minimum.reduceat(series, starts), np.maximum.reduceat(series, starts)])
        axes.plot(times[starts].repeat(2), extremes.ravel(), **style)
    axes.axhline(result.threshold_db, **_THRESHOLD)
    axes.set(xlabel="Time (s)", ylabel="I/N (dB)")
    axes.margins(x=0)
    axes.grid(alpha=0.3)


def _draw_distribution(axes: Axes, result: ReceiverResult) -> None:
    count = len(result.series_db)
    ranks = np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(int))
    for series, style in _curves(result):
        axes.step(np.sort(series)[-ranks], 100 * ranks / count, where="post", **style)
    axes.axvline(result.threshold_db, label="Threshold", **_THRESHOLD)
    axes.set(xlabel="I/N (dB)", ylabel="Time at or above (%)", ylim=(50 / count, 130), yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)


def _draw_contributors(axes: Axes, result: ReceiverResult) -> None:
    worst = result.worst_transmitters[:_MOST_BARS]
    axes.barh(range(len(worst)), [100 * one.share for one in worst], color="#0072b2")
    axes.set_yticks(range(len(worst)), [_short(one.name, 24) for one in worst], **_LITERAL)
    axes.set(xlabel="Share of the mean interference (%)", ylim=(max(len(worst), 4) - 0.5, -0.5))
    axes.grid(alpha=0.3, axis="x")


def _short(name: str, length: int) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else f"{name[: length - 1]}…"
