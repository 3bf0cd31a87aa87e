"""The figure of one cut: against its fitted model, its fitted mask, or a mask that it is checked against."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.masks import MaskCheck, MaskResult
from fitting.masks.check import evaluate, is_over, peak_mask_of
from fitting.plot.panels import BLUE, GREEN, RED, Curves, Points, add_title, draw_panels, empty_figure
from fitting.report.summary import headline
from jaxpattern.patterns.free_form import FreeForm

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

    from fitting.results.fit import FitResult

_MASK_STYLES: dict[str, dict[str, Any]] = {
    "peak": {"color": RED, "linestyle": "--", "linewidth": 1.2},
    "average": {"color": GREEN, "linestyle": "-.", "linewidth": 1.2},
}


def plot_fit(
    result: FitResult,
    angles: Any = None,
    gain_db: Any = None,
    title: str = "",
    *,
    figure: Figure | None = None,
) -> Figure:
    """Draw a fit or a fitted mask against its data, with their difference below. A wide cut gets a zoom.

    A fit also shows its 95% band, the points that it left out, and its two masks if the Recommendation's
    tables have them. A fitted mask also shows the nearest standard mask.

    Args:
        result: What `fit` or `fit_mask` returned, or a row of a batch.
        angles: A cut, or angles in degrees, to draw in place of the data that the result holds.
        gain_db: The level at each of those angles, in dB. Leave it out with a cut.
        title: A line of plain text above the result's own headline.
        figure: A matplotlib figure to clear and draw in. By default, a new one that pyplot does not know.

    Returns:
        The figure, whose `savefig` writes it to a file.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> result = fitting.fit(cut, model="rectangular")
        >>> from fitting.plot import plot_fit
        >>> plot_fit(result).axes[-1].get_ylabel()
        'Residual (dB)'
    """
    figure = empty_figure(figure)
    if isinstance(result.pattern, FreeForm):
        rows = figure.add_gridspec(2, height_ratios=[3, 1])
        main, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        figure.set_size_inches(draw_fit(main, result, angles, gain_db), 8)
        _draw_illumination(below, result.pattern)
    else:
        figure.set_size_inches(draw_fit(figure, result, angles, gain_db), 6)
    add_title(figure, title, headline(result))
    return figure


def plot_check(
    check: MaskCheck,
    angles: Any = None,
    gain_db: Any = None,
    title: str = "",
    *,
    figure: Figure | None = None,
) -> Figure:
    """Draw a cut against the mask that it was checked against, with the points over the mask set apart.

    Args:
        check: What `check_mask` returned.
        angles: A cut, or angles in degrees, to draw in place of the data that the result holds.
        gain_db: The level at each of those angles, in dB. Leave it out with a cut.
        title: A line of plain text above the result's own headline.
        figure: A matplotlib figure to clear and draw in. By default, a new one that pyplot does not know.

    Returns:
        The figure, whose `savefig` writes it to a file.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> check = fitting.check_mask(cut, jp.rectangular(1.4, n=1, envelope="peak"))
        >>> from fitting.plot import plot_check
        >>> plot_check(check).axes[-1].get_ylabel()
        'Excess (dB)'
    """
    figure = empty_figure(figure)

    def draw(axes: Axes, grid: np.ndarray) -> None:
        axes.plot(grid, check.predict(grid), color=RED, linewidth=1.2, label="Mask")

    points = Points.of(check, check.pointing, angles, gain_db, "Not checked")
    over = is_over(points.gain_db - check.predict(points.angles), check.tolerance_db)
    points = points._replace(
        marks={"Over": over & ~points.marks.get("Not checked", np.False_), **points.marks}
    )
    beam = points.angles[points.gain_db > points.gain_db.max() - 3]
    views = points.views(beam.mean(), np.ptp(beam))
    figure.set_size_inches(draw_panels(figure, points, views, Curves(draw, check.predict, "Excess")), 6)
    add_title(figure, title, headline(check))
    return figure


def draw_fit(
    figure: FigureBase, result: FitResult, angles: Any, gain_db: Any, plane: str | None = None
) -> float:
    """Fill a figure or subfigure, and return the inches of width that it needs."""
    centre = result.params["pointing"] + result.params.get("scan", 0)
    points = Points.of(result, centre, angles, gain_db, "Left out")
    points = points._replace(plane=plane or points.plane)
    if isinstance(result, MaskResult):
        curves = Curves(partial(_draw_mask, result), result.predict, "Excess")
    else:
        curves = Curves(partial(_draw_model, result), result.predict, "Residual")
    return draw_panels(figure, points, points.views(centre, result.params["beamwidth"]), curves)


def _draw_model(result: FitResult, axes: Axes, grid: np.ndarray) -> None:
    label = "Model + noise floor" if "noise_floor_db" in result.params else "Model"
    axes.plot(grid, result.predict(grid), color=BLUE, linewidth=1.2, label=label, zorder=4)
    if result.ensemble is not None:
        some = grid[::4]
        axes.fill_between(some, *result.band(some), color=BLUE, alpha=0.25, linewidth=0, label="95% band")
    if (mask := peak_mask_of(result.pattern)) is not None and mask is not result.pattern:
        for envelope, style in _MASK_STYLES.items():
            levels = (
                evaluate(mask.with_envelope(envelope), result.pattern_angles(grid)) + result.params["peak_db"]
            )
            axes.plot(grid, levels, label=f"{envelope.capitalize()} mask", **style)


def _draw_mask(result: MaskResult, axes: Axes, grid: np.ndarray) -> None:
    style: dict[str, Any] = _MASK_STYLES[result.envelope] | {"linestyle": "-"}
    axes.plot(grid, result.predict(grid), label=f"Fitted {result.envelope} mask", zorder=4, **style)
    nearest = result.nearest_standard
    label = "Standard mask that covers" if result.standard else "Closest standard mask"
    levels = evaluate(nearest.pattern, result.pattern_angles(grid)) + nearest.peak_db
    axes.plot(grid, levels, color=BLUE, linestyle="--", linewidth=1.2, label=label)


def _draw_illumination(figure: FigureBase, pattern: FreeForm) -> None:
    amplitude = np.asarray(pattern.amplitude)
    phase = np.unwrap(np.broadcast_to(pattern.phase, amplitude.shape), period=360)
    places = np.linspace(-0.5, 0.5, amplitude.size) * float(pattern.aperture_wavelengths)
    series = {
        "Amplitude": amplitude / amplitude.max(),
        "Phase lag (degrees)": phase - phase[amplitude.argmax()],
    }
    for axes, (name, values) in zip(figure.subplots(1, 2), series.items(), strict=True):
        axes.plot(places, values, color=BLUE, marker=".", linewidth=1.2)
        axes.set(xlabel="Place on the aperture (wavelengths)", ylabel=name)
        axes.grid(alpha=0.3)
