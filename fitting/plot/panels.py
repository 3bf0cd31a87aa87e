"""What the figures of a cut share: its data and curves above, and their difference below."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxpattern.io.cut import wrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"

_ZOOM_REACH = 4.0  # Beamwidths on each side of the peak: the main lobe and the first sidelobes.
_WIDEST_WITHOUT_ZOOM = 25.0  # Beamwidths.
_DEEPEST_DB = 100.0  # A computed null may be hundreds of dB deep and would flatten the rest.
_CURVE_POINTS = 4001
_MOST_VECTOR_POINTS = 20_000


class Points(NamedTuple):
    """Data, unwrapped about their beam. ``marked`` ones are drawn apart, under that label."""

    angles: np.ndarray
    gain_db: np.ndarray
    marked: np.ndarray
    label: str

    @classmethod
    def about(cls, centre: float, angles: Any, gain_db: Any) -> Points:
        """Centring on the beam keeps a main lobe that straddles 0°/360° in one piece."""
        angles, gain_db = np.asarray(angles, dtype=float), np.asarray(gain_db, dtype=float)
        valid = np.isfinite(angles) & np.isfinite(gain_db)
        return cls(centre + wrap(angles[valid] - centre), gain_db[valid], np.zeros(valid.sum(), bool), "")

    def views(self, centre: float, beamwidth: float) -> dict[str, np.ndarray]:
        """The points in each column of panels: a wide cut gets a zoom."""
        views = {"Whole cut": np.ones(self.angles.shape, dtype=bool)}
        near = np.abs(self.angles - centre) <= _ZOOM_REACH * beamwidth
        if np.ptp(self.angles) > _WIDEST_WITHOUT_ZOOM * beamwidth and np.unique(self.angles[near]).size > 1:
            views["Main lobe"] = near
        return views


class Curves(NamedTuple):
    """``draw`` puts curves on axes over a grid of angles. The lower panel is the data minus ``predict``."""

    draw: Callable[[Axes, np.ndarray], None]
    predict: Callable[[np.ndarray], np.ndarray]
    difference: str


def draw_panels(figure: FigureBase, points: Points, views: dict[str, np.ndarray], curves: Curves) -> None:
    """Fill a figure or subfigure with a column for each view, and a legend."""
    differences = points.gain_db - curves.predict(points.angles)
    axes = figure.subplots(
        2, len(views), sharex="col", squeeze=False, height_ratios=[3, 1], width_ratios=[3, 2][: len(views)]
    )
    for (name, shown), (upper, lower) in zip(views.items(), axes.T, strict=True):
        grid = np.linspace(points.angles[shown].min(), points.angles[shown].max(), _CURVE_POINTS)
        lower.axhline(0, color=BLUE, linewidth=1)
        for panel, values in ((upper, points.gain_db), (lower, differences)):
            _draw_points(panel, points, values, shown)
            panel.grid(alpha=0.3)
            panel.margins(x=0)
        curves.draw(upper, grid)
        top = max(points.gain_db[shown].max(), curves.predict(grid).max())
        bottom = min(max(points.gain_db[shown].min(), top - _DEEPEST_DB), top - 1)
        upper.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))
        upper.set(title=name if len(views) > 1 else "", ylabel="Level (dB)")
        lower.set(xlabel="Angle (degrees)", ylabel=f"{curves.difference} (dB)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, markerscale=2)


def add_title(figure: FigureBase, *lines: str) -> None:
    """A file's name is text, whatever dollar signs it holds."""
    figure.suptitle("\n".join(filter(None, lines)), parse_math=False, usetex=False, wrap=False)


def _draw_points(axes: Axes, points: Points, values: np.ndarray, shown: np.ndarray) -> None:
    style: dict[str, Any] = {"linestyle": "none", "marker": ".", "markeredgewidth": 0, "zorder": 3}
    style |= {"markersize": 2.5 if shown.sum() > 500 else 5, "rasterized": shown.sum() > _MOST_VECTOR_POINTS}
    for chosen, label, colour in ((~points.marked, "Data", "0.35"), (points.marked, points.label, "#cc79a7")):
        if chosen.any():
            axes.plot(
                points.angles[shown & chosen], values[shown & chosen], label=label, color=colour, **style
            )
