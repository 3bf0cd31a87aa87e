"""A whole antenna: as contours, as a surface over azimuth and elevation, or as a solid round the origin."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.antennas.quadrature import landmarks_of
from jaxpattern.patterns.model import AntennaModel, as_part
from jaxpattern.plot.canvas import axes, level_range, sample_angles
from jaxpattern.quantities import magnitude

Span = tuple[float, float]

_ANGLE_LABELS = {"xlabel": "Azimuth (degrees)", "ylabel": "Elevation (degrees)"}
_GAIN_LABEL = "Gain (dBi)"
_POINTS = 481
_FACETS = 120


class _Map(NamedTuple):
    azimuth: np.ndarray
    elevation: np.ndarray
    gain: np.ndarray
    low: float
    high: float


def contour(
    antenna: Any,
    ax: Any = None,
    *,
    azimuth: Span = (-180, 180),
    elevation: Span = (-90, 90),
    depth: float = 70.0,
    **style: Any,
) -> Any:
    """Draw filled contours of the gain with a colour bar, and return the axes.

    Args:
        antenna: A model, or a plain function from azimuth and elevation to dBi.
        ax: Matplotlib axes. By default, those of a new figure.
        azimuth: The (low, high) azimuths in degrees.
        elevation: Likewise.
        depth: How many dB to show below the peak.
        style: Passed to matplotlib's ``contourf``.
    """
    grid = _sample(antenna, azimuth, elevation, depth)
    ax = axes(ax)
    filled = ax.contourf(grid.azimuth, grid.elevation, grid.gain, **{"levels": 14} | style)
    ax.figure.colorbar(filled, ax=ax, label=_GAIN_LABEL)
    ax.set(**_ANGLE_LABELS)
    return ax


def surface(
    antenna: Any,
    ax: Any = None,
    *,
    azimuth: Span = (-180, 180),
    elevation: Span = (-90, 90),
    depth: float = 70.0,
    **style: Any,
) -> Any:
    """As :func:`contour`, with the gain as a height on 3-D axes."""
    grid = _coarsened(_sample(antenna, azimuth, elevation, depth))
    ax = axes(ax, "3d")
    style = {"cmap": "viridis", "rstride": 1, "cstride": 1, "antialiased": False, "linewidth": 0} | style
    ax.plot_surface(grid.azimuth, grid.elevation, grid.gain, **style)
    ax.set(**_ANGLE_LABELS, zlabel=_GAIN_LABEL)
    ax.set_box_aspect(None, zoom=0.88)
    ax.locator_params(nbins=5)
    return ax


def sphere(antenna: Any, ax: Any = None, *, depth: float = 60.0, cmap: str = "viridis") -> Any:
    """Draw the antenna as a solid on 3-D axes. Its radius is the dB above ``depth`` below the peak."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    grid = _coarsened(_sample(antenna, (-180, 180), (-90, 90), depth))
    ax = axes(ax, "3d")
    radius, azimuth, elevation = (
        grid.gain - grid.high + magnitude("depth", depth, "dB"),
        np.radians(grid.azimuth),
        np.radians(grid.elevation),
    )
    level = radius * np.cos(elevation)
    colours = ScalarMappable(Normalize(grid.low, grid.high), cmap)
    points = level * np.sin(azimuth), level * np.cos(azimuth), radius * np.sin(elevation)
    ax.plot_surface(*points, facecolors=colours.to_rgba(grid.gain), rstride=1, cstride=1, shade=False)
    ax.figure.colorbar(colours, ax=ax, label=_GAIN_LABEL, shrink=0.7, pad=0.1)
    ax.set(xlabel="Right (dB)", ylabel="Boresight (dB)", zlabel="Up (dB)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.view_init(elev=20, azim=20)
    return ax


def _sample(antenna: Any, azimuth: Span, elevation: Span, depth: float) -> _Map:
    antenna = as_part("antenna", antenna, AntennaModel)
    azimuths, elevations = np.meshgrid(
        sample_angles("azimuth", azimuth, _POINTS, landmarks_of(antenna, 0)),
        sample_angles("elevation", elevation, _POINTS, landmarks_of(antenna, 1)),
    )
    gain = np.asarray(antenna(azimuths, elevations))
    low, high = level_range(gain, depth)
    return _Map(azimuths, elevations, np.maximum(gain, low), low, high)


def _coarsened(grid: _Map) -> _Map:
    """Few enough facets to draw. Each keeps its highest gain, so that no lobe is lost between them."""
    azimuth, elevation, gain = grid[:3]
    for axis in (0, 1):
        last = gain.shape[axis] - 1
        starts = np.unique(np.linspace(0, last, _FACETS).astype(int))
        middles = np.r_[0, (starts[1:-1] + starts[2:]) // 2, last]
        gain = np.maximum.reduceat(gain, starts, axis)
        azimuth, elevation = azimuth.take(middles, axis), elevation.take(middles, axis)
    return grid._replace(azimuth=azimuth, elevation=elevation, gain=gain)
