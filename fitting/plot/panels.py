"""What the figures of a cut share: its data and curves above, and their difference below."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fitting.data.inputs import as_vectors, copied_cut, from_cut
from jaxpattern.io.cut import wrap
from jaxpattern.plot.canvas import LEVEL_LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
_MARK_COLOURS = {"Left out": "#cc79a7", "Over": "#cc79a7", "Not checked": "0.78"}

_ZOOM_REACH = 4.0  # Beamwidths on each side of the peak: the main lobe and the first sidelobes.
_WIDEST_WITHOUT_ZOOM = 25.0  # Beamwidths.
_DEEPEST_DB = 100.0  # A computed null may be hundreds of dB deep and would flatten the rest.
_CURVE_POINTS = 4001
_MOST_VECTOR_POINTS = 20_000


class Points(NamedTuple):
    """Data, unwrapped about their beam. `marks` holds those that are drawn apart, under their label."""

    angles: np.ndarray
    gain_db: np.ndarray
    marks: Mapping[str, np.ndarray]
    plane: str | None
    unit: str

    @classmethod
    def of(cls, result: Any, centre: float, angles: Any, gain_db: Any, unused: str) -> Points:
        """The points that are given, or else the result's own. Those that it did not use get that label.

        Centring on the beam keeps a main lobe that straddles 0°/360° in one piece.
        """
        angles = (result.measurement or result.data) if angles is None else angles
        if angles is None:
            raise ValueError(
                "this result holds no data, since a batch keeps none: use fitting.plot.plot_fit(result, cut)"
            )
        cut, used = copied_cut(angles, *as_vectors(*from_cut(angles, gain_db))), result.data
        marks = {} if used is None else {unused: ~np.isin(_keys(cut), _keys(used))}
        plane = cut.plane or getattr(result.measurement, "plane", None)
        unit = "dBi" if "dBi" in (cut.unit, result.unit) else "dB"
        return cls(centre + wrap(cut.angles - centre), cut.gain_db, marks, plane, unit)

    def views(self, centre: float, beamwidth: float) -> dict[str, np.ndarray]:
        """The points in each column of panels: a wide cut gets a zoom."""
        views = {"Whole cut": np.ones(self.angles.shape, dtype=bool)}
        near = np.abs(self.angles - centre) <= _ZOOM_REACH * beamwidth
        if np.ptp(self.angles) > _WIDEST_WITHOUT_ZOOM * beamwidth and np.unique(self.angles[near]).size > 1:
            views["Main lobe"] = near
        return views


class Curves(NamedTuple):
    """`draw` puts curves on axes over a grid of angles. The lower panel is the data minus `predict`."""

    draw: Callable[[Axes, np.ndarray], None]
    predict: Callable[[np.ndarray], np.ndarray]
    difference: str


def draw_panels(figure: FigureBase, points: Points, views: dict[str, np.ndarray], curves: Curves) -> float:
    """Fill a figure or subfigure with a column for each view, and return its width in inches."""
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
        upper.set(title=name if len(views) > 1 else "", ylabel=LEVEL_LABELS[points.unit])
        lower.set(
            xlabel=f"{(points.plane or 'angle').capitalize()} (degrees)", ylabel=f"{curves.difference} (dB)"
        )
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, markerscale=2)
    return 5 + 3 * len(views)


def empty_figure(figure: Figure | None) -> Figure:
    """The caller's figure, cleared, or else a new one that pyplot does not keep alive."""
    from matplotlib.figure import Figure

    if figure is None:
        return Figure(layout="constrained")
    figure.clear()
    figure.set_layout_engine("constrained")
    return figure


def add_title(figure: FigureBase, *lines: str) -> None:
    """A file's name is text, whatever dollar signs it holds."""
    figure.suptitle("\n".join(filter(None, lines)), parse_math=False, usetex=False, wrap=False)


def _keys(samples: Any) -> np.ndarray:
    """One number for each point, whichever turn its angle is on."""
    return (np.round(wrap(samples.angles) + 360.0000003, 6) % 360).round(6) + 1j * samples.gain_db


def _draw_points(axes: Axes, points: Points, values: np.ndarray, shown: np.ndarray) -> None:
    style: dict[str, Any] = {"linestyle": "none", "marker": ".", "markeredgewidth": 0, "zorder": 3}
    style |= {"markersize": 2.5 if shown.sum() > 500 else 5, "rasterized": shown.sum() > _MOST_VECTOR_POINTS}
    is_plain = ~np.any([np.zeros_like(shown), *points.marks.values()], axis=0)
    for label, chosen in {"Data": is_plain, **points.marks}.items():
        if chosen.any():
            colour = _MARK_COLOURS.get(label, "0.35")
            axes.plot(
                points.angles[shown & chosen], values[shown & chosen], label=label, color=colour, **style
            )
