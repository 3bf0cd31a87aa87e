"""Samples over azimuth and elevation: as an image if they lie on a grid, and otherwise as points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpattern.plot.canvas import ANGLE_LABELS, axes, level_range, measured_label
from jaxpattern.quantities import ANY_DB, magnitudes

# Angles that agree to this many decimals of a degree are one row or column of a grid.
_DECIMALS = 4
# Samples lie on a grid if they fill this share of the crossings of their rows and columns.
_LEAST_FILLED = 0.5
# A step this many times as wide as those beside it is a hole in the grid, and is left blank.
_HOLE_STEPS = 3
_MOST_POINTS = 60_000


def raster(
    raster: Any,
    ax: Any = None,
    ignored: Any = None,
    *,
    depth: float = 60.0,
    colorbar: bool | Mapping[str, Any] = True,
    **style: Any,
) -> Any:
    """Draw levels that were sampled over azimuth and elevation, in colour.

    Samples on a grid are drawn as an image, in which a missing sample is blank and repeated ones are
    averaged. Scattered samples are drawn as points: 60,000 of them, chosen at random, if there are more.

    Args:
        raster: A `Raster` from `read_raster`, or the three arrays `(azimuth, elevation, gain_db)` in degrees
            and dB, which broadcast against each other.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        ignored: The samples to mark with a cross, such as those that a fit left out: true or false for each
            sample, or their indices. They do not count toward the range of the colours.
        depth: The range of the colours below the peak, in dB.
        colorbar: Whether to add a colour bar, or the keywords for matplotlib's `colorbar`, such as `label`.
        **style: Passed to matplotlib's `pcolormesh` or `scatter`, such as `cmap`, `vmin` and `vmax`.

    Returns:
        The axes.

    Example:
        >>> import numpy as np
        >>> import jaxpattern as jp
        >>> azimuth, elevation = np.mgrid[-3:3:31j, -2:2:21j]
        >>> levels = -3 * (azimuth**2 + elevation**2)
        >>> ax = jp.plot.raster((azimuth, elevation, levels), ignored=levels < -35)
        >>> ax.get_xlabel()
        'Azimuth (degrees)'
    """
    azimuth, elevation, levels = _columns(raster)
    is_ignored = _as_mask(ignored, levels.size)
    is_placed = np.isfinite(azimuth + elevation)
    azimuth, elevation, levels, is_ignored = (a[is_placed] for a in (azimuth, elevation, levels, is_ignored))
    # An exact null, at −inf dB, takes the lowest colour. Only NaN is missing.
    if not (is_finite := np.isfinite(levels)).any():
        raise ValueError("the raster has no sample with both angles and a level, so there is nothing to draw")
    is_counted = is_finite & ~is_ignored
    low, high = level_range(levels[is_counted if is_counted.any() else is_finite], depth)
    levels = np.clip(levels, levels[is_finite].min(), levels[is_finite].max())
    azimuth = _without_seam(azimuth)

    ax = axes(ax)
    style = {"rasterized": True} | ({} if "norm" in style else {"vmin": low, "vmax": high}) | style
    if grid := _on_grid(azimuth, elevation, levels):
        colours = ax.pcolormesh(*grid, shading="nearest", **style)
    else:
        # At random, since every nth sample of a scan would draw stripes.
        shown = np.sort(np.random.default_rng(0).permutation(levels.size)[:_MOST_POINTS])
        size = _marker_area(shown.size)
        colours = ax.scatter(azimuth[shown], elevation[shown], size, levels[shown], linewidths=0, **style)
    if is_ignored.any():
        size = _marker_area(int(is_ignored.sum()))
        crosses = {"marker": "x", "color": "red", "linewidths": min(size / 20, 1), "rasterized": True}
        label = f"Ignored ({is_ignored.sum():,})"
        ax.scatter(azimuth[is_ignored], elevation[is_ignored], size / 2, label=label, **crosses)
        key = ax.legend(loc="upper right", fontsize="small").legend_handles[-1]
        key.set(sizes=[25], linewidth=1)
    if colorbar is not False:
        keywords = {"label": measured_label(raster)} | ({} if colorbar is True else dict(colorbar))
        ax.figure.colorbar(colours, ax=ax, **keywords)
    ax.set(**ANGLE_LABELS)
    return ax


def _marker_area(count: int) -> float:
    """In square points: the more markers there are, the smaller each is."""
    return float(np.clip(50_000 / count, 2, 60))


def _columns(raster: Any) -> list[np.ndarray]:
    """The azimuths, elevations and levels as flat arrays of one length."""
    names = ("azimuth", "elevation", "gain_db")
    if all(hasattr(raster, name) for name in names):
        raster = [getattr(raster, name) for name in names]
    if not isinstance(raster, tuple | list) or len(raster) != len(names):
        hint = "; draw an antenna model with contour" if callable(raster) else ""
        raise ValueError(
            f"raster must be from read_raster, or (azimuth, elevation, gain_db): got {type(raster).__name__}"
            + hint
        )
    columns = magnitudes(dict(zip(names, raster, strict=True)), "deg", "deg", ANY_DB)
    return [np.asarray(column, float).ravel() for column in np.broadcast_arrays(*columns)]


def _as_mask(ignored: Any, count: int) -> np.ndarray:
    ignored = np.ravel([] if ignored is None else ignored)
    if ignored.dtype == bool and ignored.size == count:
        return ignored
    if ignored.size and (ignored.dtype.kind not in "iu" or ignored.min() < 0 or ignored.max() >= count):
        raise ValueError(f"ignored must be true or false for each of the {count:,} samples, or their indices")
    return np.isin(np.arange(count), ignored)


def _without_seam(azimuth: np.ndarray) -> np.ndarray:
    """A scan across ±180° in one piece, which then runs on past 180°."""
    ordered = np.unique(azimuth)
    gaps = np.diff(ordered)
    if not gaps.size or np.ptp(ordered) > 360 or gaps.max() <= max(90, 360 - np.ptp(ordered)):
        return azimuth
    return np.where(azimuth <= ordered[gaps.argmax()], azimuth + 360, azimuth)


def _on_grid(azimuth: np.ndarray, elevation: np.ndarray, levels: np.ndarray) -> list[np.ndarray] | None:
    """The grid's azimuths, elevations and table of levels, or None if the samples are scattered."""
    azimuth, elevation = azimuth.round(_DECIMALS), elevation.round(_DECIMALS)
    columns, rows = np.unique(azimuth), np.unique(elevation)
    crossings = np.unique(np.searchsorted(rows, elevation) * columns.size + np.searchsorted(columns, azimuth))
    if min(columns.size, rows.size) < 2 or crossings.size < _LEAST_FILLED * columns.size * rows.size:
        return None
    columns, rows, has_level = _with_holes(columns), _with_holes(rows), ~np.isnan(levels)
    cells = (np.searchsorted(rows, elevation) * columns.size + np.searchsorted(columns, azimuth))[has_level]
    sums, counts = (
        np.bincount(cells, terms, rows.size * columns.size) for terms in (levels[has_level], None)
    )
    return [columns, rows, (sums / np.where(counts, counts, np.nan)).reshape(rows.size, columns.size)]


def _with_holes(nodes: np.ndarray) -> np.ndarray:
    """The nodes, and an empty one inside each edge of a hole, so that no cell is stretched across it."""
    steps = np.diff(nodes)
    if steps.size < 2:
        return nodes
    around = np.pad(steps, 1, "reflect")
    beside = np.maximum(around[:-2], around[2:])
    is_hole = steps > _HOLE_STEPS * beside
    return np.union1d(nodes, [(nodes[:-1] + beside)[is_hole], (nodes[1:] - beside)[is_hole]])
