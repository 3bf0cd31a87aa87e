"""What the plots share: their axes, and angles that do not step over a narrow beam."""

from typing import Any

import numpy as np

from jaxpattern.patterns import checks

_MOST_LANDMARKS = 400


def axes(ax: Any, projection: str = "rectilinear") -> Any:
    """The user's axes if they are of this kind, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained").add_subplot(projection=projection)
    if ax.name != projection:
        raise ValueError(f"this plot needs {projection} axes: use add_subplot(projection={projection!r})")
    return ax


def sample_angles(name: str, span: Any, count: int, landmarks: Any) -> np.ndarray:
    """Even steps over a (low, high) span, with the pattern's own landmarks among them."""
    span = np.asarray(checks.number(name, span, *checks.ANGLE))
    if span.shape != (2,) or span[0] >= span[1]:
        raise ValueError(f"{name}={span.tolist()} is not a range of degrees such as (-10, 10)")
    low, high = span
    marks = np.sort(low + (np.append(np.asarray(landmarks, float), 0) - low) % 360)
    marks = marks[marks < high]
    marks = marks[:: max(marks.size // max(count, _MOST_LANDMARKS), 1)]
    return np.union1d(np.linspace(low, high, count), marks)


def level_range(levels: np.ndarray, depth: float) -> tuple[float, float]:
    """From ``depth`` dB under the peak, or the lowest level if that is higher, up to the peak."""
    remedy = "it is the dB shown below the peak, so positive"
    depth = checks.number("depth", depth, lambda d: d > 0, remedy, "dB")
    finite = levels[np.isfinite(levels)]
    if not finite.size:
        raise ValueError("the pattern is NaN at every angle: one of its parameters is out of range")
    return float(min(max(finite.min(), finite.max() - depth), finite.max() - 1)), float(finite.max())
