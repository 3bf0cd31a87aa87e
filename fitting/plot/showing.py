"""What a result's `plot` method does: choose its figure, and draw it where pyplot will show it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from fitting.masks import MaskCheck
from fitting.plot.antennas import plot_cuts, plot_raster
from fitting.plot.cuts import plot_check, plot_fit
from fitting.results.antenna import AntennaFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_result(result: Any, title: str = "", figure: Figure | None = None) -> Figure:
    """The figure of a fit, a mask, a check or an antenna, with the data that it holds."""
    if isinstance(result, AntennaFit):
        return (plot_cuts if result.cuts else plot_raster)(result, title=title, figure=figure)
    if isinstance(result, MaskCheck):
        return plot_check(result, title=title, figure=figure)
    return plot_fit(result, title=title, figure=figure)


def show(result: Any, title: str) -> Figure:
    """The same, in a figure that a notebook or `plt.show()` displays."""
    import matplotlib.pyplot as plt

    figure = plt.figure()
    try:
        plot_result(result, title, figure)
    except Exception:
        plt.close(figure)
        raise
    if "inline" in plt.get_backend():
        # A notebook would show it twice: as the cell's value, and as a figure that is still open.
        figure._repr_html_ = partial(plt.close, figure)  # type: ignore[method-assign]
    return figure
