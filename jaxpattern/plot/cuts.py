"""One cut, on Cartesian or polar axes."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.antennas.quadrature import landmarks_of
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import is_antenna
from jaxpattern.plot.canvas import axes, level_range, sample_angles
from jaxpattern.quantities import magnitude

_POINTS = 7201
_PLANES = ("azimuth", "elevation")


class _Curve(NamedTuple):
    angles: np.ndarray
    levels: np.ndarray
    angle_label: str
    level_label: str


def cartesian(
    pattern: Any,
    ax: Any = None,
    *,
    span: tuple[float, float] | None = None,
    plane: str | None = None,
    at: float = 0.0,
    depth: float = 80.0,
    label: str | None = None,
    **style: Any,
) -> Any:
    """Draw level against angle, and return the axes. Call it again on them to add curves.

    Args:
        pattern: A cut, an antenna, a plain function of one or two angles, or data from ``read_cut``.
        ax: Matplotlib axes. By default, those of a new figure.
        span: The (low, high) angles in degrees. By default, all of them.
        plane: "azimuth" or "elevation". It chooses an antenna's cut, and labels any other.
        at: For an antenna, the other angle, such as the elevation of an azimuth cut.
        depth: How many dB to show below the peak.
        label: The curve's entry in the legend, as plain text.
        style: Passed to matplotlib's ``plot``.
    """
    curve = _curve(pattern, span, plane, at)
    ax = axes(ax)
    ax.set_ylim(_limits(ax, curve, depth))
    ax.plot(curve.angles, curve.levels, label=label, **style)
    ax.set(xlabel=curve.angle_label, ylabel=curve.level_label)
    ax.margins(x=0)
    return _finish(ax, label)


def polar(
    pattern: Any,
    ax: Any = None,
    *,
    span: tuple[float, float] | None = None,
    plane: str | None = None,
    at: float = 0.0,
    depth: float = 60.0,
    label: str | None = None,
    **style: Any,
) -> Any:
    """As :func:`cartesian`, on polar axes: seen from above, or from the side if ``plane`` is "elevation"."""
    curve = _curve(pattern, (-180, 180) if span is None else span, plane, at)
    ax = axes(ax, "polar")
    low, high = _limits(ax, curve, depth)
    ax.plot(np.radians(curve.angles), np.maximum(curve.levels, low), label=label, **style)
    ax.set_theta_zero_location("E" if plane == "elevation" else "N")
    ax.set_theta_direction(1 if plane == "elevation" else -1)
    ticks = np.arange(0, 360, 30)
    ax.set_thetagrids(ticks, [f"{tick - 360 * (tick > 180)}°".replace("-", "−") for tick in ticks])
    ax.set(xlabel=curve.angle_label, ylim=(low, high), rlabel_position=105)
    ax.set_ylabel(curve.level_label, labelpad=32)
    ax.yaxis.get_major_locator().base.set_params(nbins=5)
    return _finish(ax, label)


def _curve(pattern: Any, span: Any, plane: str | None, at: float) -> _Curve:
    if plane is not None:
        checks.choice("plane", plane, _PLANES)
    span = None if span is None else tuple(magnitude("span", span, "deg"))
    at = magnitude("at", at, "deg")
    angle_label = f"{(plane or 'angle').capitalize()} (degrees)"
    if not callable(pattern):
        if not hasattr(pattern, "gain_db"):
            raise ValueError(f"a {type(pattern).__name__} is not a cut, an antenna or data from read_cut")
        low, high = span or (-np.inf, np.inf)
        shown = (pattern.angles >= low) & (pattern.angles <= high)
        if not shown.any():
            raise ValueError(f"the data have no angle in span={span}")
        return _Curve(pattern.angles[shown], pattern.gain_db[shown], angle_label, "Level (dB)")
    span = span or ((-90, 90) if plane == "elevation" else (-180, 180))
    if not is_antenna(pattern):
        angles = sample_angles("span", span, _POINTS, landmarks_of(pattern))
        return _Curve(angles, np.asarray(pattern(angles)), angle_label, "Level from the peak (dB)")
    index = _PLANES.index(plane or "azimuth")
    angles = sample_angles("span", span, _POINTS, landmarks_of(pattern, index))
    levels = pattern(at, angles) if index else pattern(angles, at)
    return _Curve(angles, np.asarray(levels), f"{_PLANES[index].capitalize()} (degrees)", "Gain (dBi)")


def _limits(ax: Any, curve: _Curve, depth: float) -> tuple[float, float]:
    """Room for this curve and for those already drawn."""
    low, high = level_range(curve.levels, depth)
    low, high = low - 0.04 * (high - low), high + 0.04 * (high - low)
    return (min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])) if ax.lines else (low, high)


def _finish(ax: Any, label: str | None) -> Any:
    ax.grid(True, alpha=0.3)
    if label:
        for text in ax.legend(loc="upper right").get_texts():
            text.set_parse_math(False)
    return ax
