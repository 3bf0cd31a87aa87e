"""The figure of one cut: against its fitted model, its fitted mask, or a mask that it is checked against."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.masks import MaskCheck, MaskResult
from fitting.masks.check import evaluate, peak_mask_of
from fitting.plot.panels import BLUE, GREEN, RED, Curves, Points, add_title, draw_panels
from fitting.report.summary import headline
from jaxpattern.io.cut import wrap
from jaxpattern.patterns.free_form import FreeForm

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

    from fitting.results.fit import FitResult

_MASK_STYLES: dict[str, dict[str, Any]] = {
    "peak": {"color": RED, "linestyle": "--", "linewidth": 1.2},
    "average": {"color": GREEN, "linestyle": "-.", "linewidth": 1.2},
}


def plot_fit(result: FitResult, angles: Any = None, gain_db: Any = None, title: str = "") -> Figure:
    """Draw a fit or a fitted mask against its data, with a main-lobe zoom when the cut is wide.

    The data are those that the fit kept, unless all of them are given, in degrees and dB. A mask that the
    Recommendation's tables do not define for this model is left out.
    """
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    if isinstance(result.pattern, FreeForm):
        rows = figure.add_gridspec(2, height_ratios=[3, 1])
        main, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        figure.set_size_inches(draw_fit(main, result, angles, gain_db), 8)
        _draw_illumination(below, result.pattern)
    else:
        figure.set_size_inches(draw_fit(figure, result, angles, gain_db), 6)
    add_title(figure, title, headline(result))
    return figure


def plot_check(check: MaskCheck, angles: Any, gain_db: Any, title: str = "") -> Figure:
    """Draw a cut against the mask that it was checked against, with the points over the mask set apart."""
    from matplotlib.figure import Figure

    def draw(axes: Axes, grid: np.ndarray) -> None:
        axes.plot(grid, check.predict(grid), color=RED, linewidth=1.2, label="Mask")

    points = Points.about(check.pointing, angles, gain_db)
    over = points.gain_db - check.predict(points.angles) > check.tolerance_db
    beam = points.angles[points.gain_db > points.gain_db.max() - 3]
    views = points.views(beam.mean(), np.ptp(beam))
    figure = Figure(figsize=(5 + 3 * len(views), 6), layout="constrained")
    draw_panels(
        figure, points._replace(marked=over, label="Over"), views, Curves(draw, check.predict, "Excess")
    )
    add_title(figure, title, headline(check))
    return figure


def draw_fit(figure: FigureBase, result: FitResult, angles: Any, gain_db: Any) -> float:
    """Fill a figure or subfigure, and return the inches of width that it needs."""
    kept = result.data
    if angles is None:
        if kept is None:
            raise ValueError("this result holds no data: pass the angles and gain_db to draw")
        angles, gain_db = kept.angles, kept.gain_db
    centre = result.params["pointing"] + result.params.get("scan", 0)
    points = Points.about(centre, angles, gain_db)
    if kept is not None:
        ignored = ~np.isin(_keys(points.angles, points.gain_db), _keys(kept.angles, kept.gain_db))
        points = points._replace(marked=ignored, label="Left out")
    views = points.views(centre, result.params["beamwidth"])
    if isinstance(result, MaskResult):
        curves = Curves(partial(_draw_mask, result), result.predict, "Excess")
    else:
        curves = Curves(partial(_draw_model, result), result.predict, "Residual")
    draw_panels(figure, points, views, curves)
    return 5 + 3 * len(views)


def _keys(angles: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """One number for each point, whichever turn its angle is on."""
    return (np.round(wrap(angles) + 360.0000003, 6) % 360).round(6) + 1j * gain_db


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
