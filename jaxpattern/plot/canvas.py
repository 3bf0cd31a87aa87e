"""What the plots share: their axes and labels, and angles that do not step over a narrow beam.

Models and measurements draw themselves with these plots, so the plots know them only by their attributes:
a model by `angles_to_draw` and `level_unit`, and a measurement by `gain_db` and `unit`.
"""

from typing import Any

import numpy as np

from jaxpattern.quantities import magnitude

Span = tuple[float, float]

ANGLE_LABELS = {"xlabel": "Azimuth (degrees)", "ylabel": "Elevation (degrees)"}
LEVEL_LABELS = {"dBi": "Gain (dBi)", "dB": "Level (dB)"}
FROM_PEAK_LABEL = "Level from the peak (dB)"

_MOST_LANDMARKS = 400
# Relative levels that rise above this many dB cannot be counted from the peak.
_ABOVE_PEAK_DB = 0.5


def axes(ax: Any, projection: str = "rectilinear") -> Any:
    """The user's axes if they are of this kind, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained").add_subplot(projection=projection)
    if not hasattr(ax, "figure") or not hasattr(ax, "name"):
        raise ValueError(
            f"ax must be one set of matplotlib axes, or None: got {type(ax).__name__}. Give the other "
            "arguments by name, such as span=(-10, 10) for the angles of a cut"
        )
    if ax.name != projection:
        raise ValueError(f"this plot needs {projection} axes: use add_subplot(projection={projection!r})")
    return ax


def checked_span(name: str, span: Any) -> Span:
    """A (low, high) pair of angles in degrees."""
    ends = np.asarray(magnitude(name, span, "deg"))
    if ends.dtype.kind not in "iuf" or ends.shape != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise ValueError(f"{name}={ends.tolist()!r} is not a range of degrees such as (-10, 10)")
    return float(ends[0]), float(ends[1])


def sample_angles(pattern: Any, axis: int, span: Span, count: int) -> np.ndarray:
    """Even steps over a span of the pattern's first or second angle, with its own landmarks among them."""
    low, high = span
    landmarks = pattern.angles_to_draw(axis) if hasattr(pattern, "angles_to_draw") else []
    marks = np.sort(low + (np.append(np.asarray(landmarks, float), 0) - low) % 360)
    marks = marks[marks < high]
    marks = marks[:: max(marks.size // max(count, _MOST_LANDMARKS), 1)]
    return np.union1d(np.linspace(low, high, count), marks)


def evaluate(pattern: Any, *angles: Any) -> tuple[np.ndarray, str]:
    """A model's or a function's levels, and their axis label. A plain function of two angles gives dBi."""
    unit = getattr(pattern, "level_unit", "dBi" if len(angles) == 2 else "dB")
    angles = np.broadcast_arrays(*angles)
    levels = np.asarray(magnitude("the function's result", pattern(*angles), "dBi"), float)
    levels = np.broadcast_to(levels, angles[0].shape)
    is_from_peak = unit == "dB" and not (levels > _ABOVE_PEAK_DB).any()
    return levels, FROM_PEAK_LABEL if is_from_peak else LEVEL_LABELS[unit]


def measured_label(measurement: Any) -> str:
    """The axis label for the levels of a `Cut` or a `Raster`."""
    return LEVEL_LABELS.get(getattr(measurement, "unit", "dB"), LEVEL_LABELS["dB"])


def level_range(levels: np.ndarray, depth: float) -> tuple[float, float]:
    """From `depth` dB under the peak, or the lowest level if that is higher, up to the peak."""
    depth = magnitude("depth", depth, "dB")
    if np.ndim(depth) or np.asarray(depth).dtype.kind not in "iuf" or not 0 < depth < np.inf:
        raise ValueError(f"depth={depth} is out of range: it is the dB shown below the peak, so positive")
    finite = levels[np.isfinite(levels)]
    if not finite.size:
        raise ValueError("the pattern is NaN at every angle: one of its parameters is out of range")
    return float(min(max(finite.min(), finite.max() - depth), finite.max() - 1)), float(finite.max())
