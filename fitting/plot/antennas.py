"""The figures of a fit in two dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.data.inputs import level_unit
from fitting.plot.cuts import draw_fit
from fitting.plot.panels import add_title, empty_figure
from fitting.report.summary import headline
from jaxpattern.io.cut import wrap
from jaxpattern.plot import raster as draw_raster
from jaxpattern.plot.canvas import LEVEL_LABELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fitting.results.antenna import AntennaFit

_DEPTH_DB = 50.0


def plot_cuts(
    result: AntennaFit,
    cuts: Mapping[str, Any] | None = None,
    title: str = "",
    *,
    figure: Figure | None = None,
) -> Figure:
    """Draw the azimuth cut and the elevation cut of an antenna, each against its fit.

    Args:
        result: What `fit_cuts` returned.
        cuts: Cuts under "azimuth" and "elevation", to draw in place of the data that the result holds.
        title: A line of plain text above the result's own headline.
        figure: A matplotlib figure to clear and draw in. By default, a new one that pyplot does not know.

    Returns:
        The figure, whose `savefig` writes it to a file.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> antenna = fitting.fit_cuts(cut, (3 * cut.angles, cut.gain_db), model="rectangular")
        >>> from fitting.plot import plot_cuts
        >>> [part.axes[0].get_ylabel() for part in plot_cuts(antenna).subfigs]
        ['Gain (dBi)', 'Level (dB)']
    """
    if not result.cuts:
        raise ValueError("this antenna was fitted to a raster: draw it with plot_raster")
    figure, widths = empty_figure(figure), []
    rows = figure.add_gridspec(len(result.cuts))
    for row, (plane, fit) in enumerate(result.cuts.items()):
        part = figure.add_subfigure(rows[row])
        widths.append(draw_fit(part, fit, (cuts or {}).get(plane), None, plane))
        add_title(part, f"{plane.capitalize()}: {headline(fit)}")
    figure.set_size_inches(max(widths), 11)
    add_title(figure, title)
    return figure


def plot_raster(
    result: AntennaFit,
    azimuth: Any = None,
    elevation: Any = None,
    gain_db: Any = None,
    title: str = "",
    *,
    figure: Figure | None = None,
) -> Figure:
    """Draw maps of a raster, of the antenna that was fitted to it, and of their difference.

    A raster on a grid is drawn as an image. Crosses mark the points that the fit left out.

    Args:
        result: What `fit_raster` returned.
        azimuth: A raster, or each point's azimuth in degrees, to draw in place of the result's own data.
        elevation: Each point's elevation in degrees. Leave it out with a raster.
        gain_db: Each point's one-way level in dB. Leave it out with a raster.
        title: A line of plain text above the result's own headline.
        figure: A matplotlib figure to clear and draw in. By default, a new one that pyplot does not know.

    Returns:
        The figure, whose `savefig` writes it to a file.

    Example:
        >>> import numpy as np
        >>> import fitting
        >>> azimuth, elevation = np.mgrid[-2:2:21j, -3:3:21j]
        >>> simulated = 40 - 12 * (azimuth / 1.5) ** 2 - 12 * (elevation / 2.5) ** 2
        >>> antenna = fitting.fit_raster(azimuth, elevation, simulated, model="circular", gain=40)
        >>> from fitting.plot import plot_raster
        >>> [axes.get_title() for axes in plot_raster(antenna).axes[:3]]
        ['Data', 'Model + noise floor', 'Residual']
    """
    source = result.measurement if azimuth is None else azimuth
    if source is None:
        raise ValueError("this result holds no raster: pass one, or draw a fit to two cuts with plot_cuts")
    if hasattr(source, "gain_db"):
        azimuth, elevation, gain_db = source.azimuth, source.elevation, source.gain_db
    if elevation is None or gain_db is None:
        raise ValueError("pass either a raster from read_raster, or azimuth, elevation and gain_db")
    columns = np.array([np.ravel(a) for a in np.broadcast_arrays(azimuth, elevation, gain_db)], float)
    azimuth, elevation, gain_db = columns[:, np.isfinite(columns[:2]).all(axis=0)]
    ignored = _were_ignored(result, azimuth, elevation)
    azimuth = result.params["azimuth_pointing"] + wrap(azimuth - result.params["azimuth_pointing"])
    model, is_used = np.asarray(result.predict(azimuth, elevation)), np.isfinite(gain_db) & ~ignored
    residuals = np.where(is_used, gain_db - model, np.nan)

    top = max(gain_db[is_used].max(), model.max())
    levels = {"vmin": max(np.percentile(gain_db[is_used], 1), top - _DEPTH_DB), "vmax": top}
    reach = max(np.nanpercentile(np.abs(residuals), 98), 0.1)
    label = LEVEL_LABELS["dBi" if "dBi" in (level_unit(source), result.unit) else "dB"]
    panels: dict[str, tuple[np.ndarray, str, dict[str, Any]]] = {
        "Data": (gain_db, label, levels | {"ignored": ignored}),
        "Model + noise floor": (model, label, levels),
        "Residual": (residuals, "Data − model (dB)", {"vmin": -reach, "vmax": reach, "cmap": "RdBu_r"}),
    }
    figure = empty_figure(figure)
    figure.set_size_inches(11, 4.8)
    every = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (name, (values, label, style)) in zip(every, panels.items(), strict=True):
        draw_raster(
            (azimuth, elevation, values), axes, colorbar={"location": "bottom", "label": label}, **style
        )
        axes.set_title(name)
        axes.label_outer()
    add_title(figure, title, headline(result))
    return figure


def _were_ignored(result: AntennaFit, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    """Whether the fit left out the point in each of these directions."""
    own = result.measurement
    if own is None or result.ignored is None:
        return np.zeros(azimuth.shape, bool)
    return np.isin(wrap(azimuth) + 1j * elevation, (own.azimuth + 1j * own.elevation)[result.ignored])
