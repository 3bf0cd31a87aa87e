"""The figures of a fit in two dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.plot.cuts import draw_fit
from fitting.plot.panels import add_title
from fitting.report.summary import headline
from jaxpattern.io.cut import wrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEPTH_DB = 50.0
_MOST_POINTS = 60_000


def plot_cuts(result: Any, cuts: Mapping[str, Any] | None = None, title: str = "") -> Figure:
    """Draw the result of :func:`fitting.fit_cuts`. ``cuts`` may hold the whole cut of each plane."""
    from matplotlib.figure import Figure

    figure, widths = Figure(layout="constrained"), []
    rows = figure.add_gridspec(len(result.cuts))
    for row, (plane, fit) in enumerate(result.cuts.items()):
        part, cut = figure.add_subfigure(rows[row]), (cuts or {}).get(plane)
        widths.append(draw_fit(part, fit, *((None, None) if cut is None else (cut.angles, cut.gain_db))))
        add_title(part, f"{plane.capitalize()}: {headline(fit)}")
    figure.set_size_inches(max(widths), 11)
    add_title(figure, title)
    return figure


def plot_raster(result: Any, azimuth: Any, elevation: Any, gain_db: Any, title: str = "") -> Figure:
    """Draw the result of :func:`fitting.fit_raster`: the one-way data, the model, and their difference."""
    from matplotlib.figure import Figure

    columns = np.array(
        [np.ravel(column) for column in np.broadcast_arrays(azimuth, elevation, gain_db)], float
    )
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    if columns.shape[1] > _MOST_POINTS:  # At random, since a stride would draw stripes on a grid.
        columns = np.random.default_rng(0).choice(columns, _MOST_POINTS, replace=False, axis=1)
    azimuth, elevation, gain_db = columns
    azimuth = result.params["azimuth_pointing"] + wrap(azimuth - result.params["azimuth_pointing"])
    model = np.asarray(result.predict(azimuth, elevation))

    top = max(gain_db.max(), model.max())
    levels = {"vmin": max(np.percentile(gain_db, 1), top - _DEPTH_DB), "vmax": top, "cmap": "viridis"}
    reach = max(np.percentile(np.abs(gain_db - model), 98), 0.1)
    panels: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "Data": (gain_db, levels),
        "Model + noise floor": (model, levels),
        "Residual": (gain_db - model, {"vmin": -reach, "vmax": reach, "cmap": "RdBu_r"}),
    }
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    every = figure.subplots(1, 3, sharex=True, sharey=True)
    size = float(np.clip(80_000 / gain_db.size, 2, 80))
    for axes, (name, (values, colours)) in zip(every, panels.items(), strict=True):
        dots = axes.scatter(azimuth, elevation, size, values, marker="s", lw=0, rasterized=True, **colours)
        axes.set(title=name, xlabel="Azimuth (degrees)")
        axes.margins(0)
        figure.colorbar(dots, ax=axes, location="bottom", label="dB")
    every[0].set_ylabel("Elevation (degrees)")
    add_title(figure, title, headline(result))
    return figure
