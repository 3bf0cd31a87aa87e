"""One cut, on Cartesian or polar axes."""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.callables import needs_two_angles
from jaxpattern.plot.canvas import (
    LEVEL_LABELS,
    Span,
    axes,
    checked_span,
    evaluate,
    level_range,
    measured_label,
    sample_angles,
)
from jaxpattern.quantities import magnitude

_POINTS = 7201
_PLANES = ("azimuth", "elevation")


class _Curve(NamedTuple):
    angles: np.ndarray
    levels: np.ndarray
    level_label: str
    plane: str | None


def cartesian(
    pattern: Any,
    ax: Any = None,
    *,
    span: Span | None = None,
    plane: str | None = None,
    at: float = 0.0,
    depth: float = 80.0,
    label: str | None = None,
    **style: Any,
) -> Any:
    """Draw level against angle. The axis says dBi for a gain, and dB for a relative level.

    Args:
        pattern: A cut model, an antenna, a plain function of one or two angles, or a `Cut` from `read_cut`.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        span: The `(low, high)` angles to draw, in degrees. By default, all of them.
        plane: "azimuth" or "elevation". It chooses the angle that varies for an antenna, and labels a cut.
        at: For an antenna, the other angle in degrees, such as the elevation of an azimuth cut.
        depth: How far below the peak the axis reaches, in dB.
        label: The curve's entry in the legend, as plain text.
        **style: Passed to matplotlib's `plot`, such as `color`.

    Returns:
        The axes. Pass them to another call to add a curve.

    Example:
        >>> import jaxpattern as jp
        >>> ax = jp.plot.cartesian(lambda angle: -12 * (angle / 1.5) ** 2, span=(-3, 3), label="Main lobe")
        >>> ax.get_ylabel()
        'Level from the peak (dB)'
    """
    curve = _curve(pattern, span, _plane_of(pattern, plane), at)
    ax = axes(ax)
    angle_label, level_label = _labels(ax, curve)
    ax.set(xlabel=angle_label, ylabel=level_label, ylim=_limits(ax, curve, depth))
    ax.plot(curve.angles, curve.levels, label=label, **style)
    ax.margins(x=0)
    return _finish(ax, label)


def polar(
    pattern: Any,
    ax: Any = None,
    *,
    span: Span | None = None,
    plane: str | None = None,
    at: float = 0.0,
    depth: float = 60.0,
    label: str | None = None,
    **style: Any,
) -> Any:
    """Draw level against angle on polar axes: seen from above, or from the side for an elevation cut.

    Args:
        pattern: A cut model, an antenna, a plain function of one or two angles, or a `Cut` from `read_cut`.
        ax: The polar matplotlib axes to draw on. By default, those of a new figure.
        span: The `(low, high)` angles to draw, in degrees. By default, all of them.
        plane: "azimuth" or "elevation". It chooses the angle that varies for an antenna, and labels a cut.
        at: For an antenna, the other angle in degrees, such as the elevation of an azimuth cut.
        depth: How far below the peak the axis reaches, in dB.
        label: The curve's entry in the legend, as plain text.
        **style: Passed to matplotlib's `plot`, such as `color`.

    Returns:
        The axes. Pass them to another call to add a curve.

    Example:
        >>> import jaxpattern as jp
        >>> jp.plot.polar(lambda angle: -12 * (angle / 65) ** 2, depth=30).name
        'polar'
    """
    plane = _plane_of(pattern, plane)
    curve = _curve(pattern, (-180, 180) if span is None else span, plane, at)
    ax = axes(ax, "polar")
    low, high = _limits(ax, curve, depth)
    angle_label, level_label = _labels(ax, curve)
    ax.plot(np.radians(curve.angles), np.maximum(curve.levels, low), label=label, **style)
    ax.set_theta_zero_location("E" if plane == "elevation" else "N")
    ax.set_theta_direction(1 if plane == "elevation" else -1)
    ticks = np.arange(0, 360, 30)
    ax.set_thetagrids(ticks, [f"{tick - 360 * (tick > 180)}°".replace("-", "−") for tick in ticks])
    ax.set(xlabel=angle_label, ylim=(low, high), rlabel_position=105)
    ax.set_ylabel(level_label, labelpad=32)
    ax.yaxis.get_major_locator().base.set_params(nbins=5)
    return _finish(ax, label)


def _curve(pattern: Any, span: Any, plane: str | None, at: float) -> _Curve:
    if plane is not None and plane not in _PLANES:
        raise ValueError(f"plane={plane!r} is not one of {', '.join(map(repr, _PLANES))}")
    span = None if span is None else checked_span("span", span)
    if not callable(pattern):
        if not (hasattr(pattern, "angles") and hasattr(pattern, "gain_db")):
            hint = ": draw a raster with plot.raster" if hasattr(pattern, "gain_db") else ""
            raise ValueError(
                f"a {type(pattern).__name__} is not a cut, an antenna or data from read_cut{hint}"
            )
        low, high = span or (-np.inf, np.inf)
        shown = (pattern.angles >= low) & (pattern.angles <= high)
        if not shown.any():
            raise ValueError(f"the data have no angle in span={span}")
        return _Curve(pattern.angles[shown], pattern.gain_db[shown], measured_label(pattern), plane)
    span = span or ((-90, 90) if plane == "elevation" else (-180, 180))
    if not needs_two_angles(pattern):
        angles = sample_angles(pattern, 0, span, _POINTS)
        return _Curve(angles, *evaluate(pattern, angles), plane)
    axis, at = _PLANES.index(plane or "azimuth"), magnitude("at", at, "deg")
    angles = sample_angles(pattern, axis, span, _POINTS)
    return _Curve(angles, *evaluate(pattern, *((at, angles) if axis else (angles, at))), _PLANES[axis])


def _plane_of(pattern: Any, plane: str | None) -> str | None:
    """The plane that was asked for, or else the one in which the cut is known to lie."""
    own = getattr(pattern, "plane", None)
    return own if plane is None and own in _PLANES else plane


def _labels(ax: Any, curve: _Curve) -> tuple[str, str]:
    """The labels of the angle and of the level, which must also be true of the curves already drawn."""
    angle = f"{(curve.plane or 'angle').capitalize()} (degrees)"
    if not ax.lines:
        return angle, curve.level_label
    level = curve.level_label if ax.get_ylabel() in ("", curve.level_label) else LEVEL_LABELS["dB"]
    return angle if curve.plane else ax.get_xlabel() or angle, level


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
