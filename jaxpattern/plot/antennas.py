"""A whole antenna: as contours, as a surface over azimuth and elevation, or as a solid round the origin."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.callables import accepts_angles
from jaxpattern.plot.canvas import (
    ANGLE_LABELS,
    Span,
    axes,
    checked_span,
    evaluate,
    level_range,
    sample_angles,
)
from jaxpattern.quantities import magnitude

_POINTS = 481
_FACETS = 120


class _Map(NamedTuple):
    azimuth: np.ndarray
    elevation: np.ndarray
    gain: np.ndarray
    low: float
    high: float
    level_label: str


def contour(
    antenna: Any,
    ax: Any = None,
    *,
    azimuth: Span = (-180, 180),
    elevation: Span = (-90, 90),
    depth: float = 70.0,
    **style: Any,
) -> Any:
    """Draw an antenna's gain over azimuth and elevation as filled contours, with a colour bar.

    Args:
        antenna: An antenna model, or a plain function from azimuth and elevation in degrees to dBi.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        azimuth: The `(low, high)` azimuths to draw, in degrees.
        elevation: The `(low, high)` elevations to draw, in degrees.
        depth: How far below the peak the colours reach, in dB.
        **style: Passed to matplotlib's `contourf`, such as `cmap`.

    Returns:
        The axes.

    Example:
        >>> import jaxpattern as jp
        >>> def sector(azimuth, elevation):
        ...     return 18 - 12 * (azimuth / 65) ** 2 - 12 * (elevation / 10) ** 2
        >>> jp.plot.contour(sector, elevation=(-20, 20), depth=30).get_ylabel()
        'Elevation (degrees)'
    """
    grid = _sample(antenna, azimuth, elevation, depth)
    ax = axes(ax)
    filled = ax.contourf(grid.azimuth, grid.elevation, grid.gain, **{"levels": 14} | style)
    ax.figure.colorbar(filled, ax=ax, label=grid.level_label)
    ax.set(**ANGLE_LABELS)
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
    """Draw an antenna's gain as a height over azimuth and elevation.

    Args:
        antenna: An antenna model, or a plain function from azimuth and elevation in degrees to dBi.
        ax: The 3-D matplotlib axes to draw on. By default, those of a new figure.
        azimuth: The `(low, high)` azimuths to draw, in degrees.
        elevation: The `(low, high)` elevations to draw, in degrees.
        depth: How far below the peak the surface reaches, in dB.
        **style: Passed to matplotlib's `plot_surface`, such as `cmap`.

    Returns:
        The axes.

    Example:
        >>> import jaxpattern as jp
        >>> def sector(azimuth, elevation):
        ...     return 18 - 12 * (azimuth / 65) ** 2 - 12 * (elevation / 10) ** 2
        >>> jp.plot.surface(sector, depth=30).get_zlabel()
        'Gain (dBi)'
    """
    grid = _coarsened(_sample(antenna, azimuth, elevation, depth))
    ax = axes(ax, "3d")
    style = {"cmap": "viridis", "rstride": 1, "cstride": 1, "antialiased": False, "linewidth": 0} | style
    ax.plot_surface(grid.azimuth, grid.elevation, grid.gain, **style)
    ax.set(**ANGLE_LABELS, zlabel=grid.level_label)
    ax.set_box_aspect(None, zoom=0.88)
    ax.locator_params(nbins=5)
    return ax


def sphere(antenna: Any, ax: Any = None, *, depth: float = 60.0, cmap: str = "viridis") -> Any:
    """Draw an antenna as a solid whose radius in each direction grows with the gain in dB.

    Args:
        antenna: An antenna model, or a plain function from azimuth and elevation in degrees to dBi.
        ax: The 3-D matplotlib axes to draw on. By default, those of a new figure.
        depth: How far below the peak the radius is zero, in dB.
        cmap: The name of a matplotlib colour map.

    Returns:
        The axes.

    Example:
        >>> import jaxpattern as jp
        >>> jp.plot.sphere(lambda azimuth, elevation: 2 - 12 * (elevation / 78) ** 2, depth=20).name
        '3d'
    """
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
    ax.figure.colorbar(colours, ax=ax, label=grid.level_label, shrink=0.7, pad=0.1)
    ax.set(xlabel="Right (dB)", ylabel="Boresight (dB)", zlabel="Up (dB)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.view_init(elev=20, azim=20)
    return ax


def _sample(antenna: Any, azimuth: Span, elevation: Span, depth: float) -> _Map:
    if not accepts_angles(antenna, 2):
        hint = "; a fit keeps its model in .pattern" if hasattr(antenna, "pattern") else ""
        raise ValueError(
            "antenna must be an antenna, such as statgain(44), or a function of two angles: "
            f"got {type(antenna).__name__}{hint}"
        )
    azimuths, elevations = np.meshgrid(
        sample_angles(antenna, 0, checked_span("azimuth", azimuth), _POINTS),
        sample_angles(antenna, 1, checked_span("elevation", elevation), _POINTS),
    )
    gain, level_label = evaluate(antenna, azimuths, elevations)
    low, high = level_range(gain, depth)
    return _Map(azimuths, elevations, np.maximum(gain, low), low, high, level_label)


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
