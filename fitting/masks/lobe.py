"""The main lobe of a mask: one of the Recommendation's tapers, widened and raised over the data."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fitting.masks.search import SLACK_DB, allowance, highest_but, looseness, minimise
from fitting.models.field_tables import integrated_field
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH
from jaxpattern.patterns.families import FAMILIES

# The lobe is followed this far down, where its slope is still mild enough for float32.
DEEPEST_DB = -60.0

_X = np.linspace(0, 3.2, 6401)
_WIDEST = 3.0  # Measured beamwidths.


class Shape(NamedTuple):
    """A taper without pedestal."""

    family: str
    n: int


class Lobe(NamedTuple):
    """A main lobe, raised by `margin` dB and cut off at 0 dB."""

    shape: Shape
    beamwidth: float
    margin: float = 0.0

    def level(self, distances: np.ndarray | float) -> np.ndarray:
        """In dB, at degrees from the axis. It stays at its lowest past its end."""
        return np.minimum(_level(self.shape, self.beamwidth, distances) + self.margin, 0)

    @property
    def end(self) -> float:
        """The degrees from the axis at which the lobe has run out."""
        sine = _profile(self.shape)[0][-1] * self.beamwidth
        return float(np.degrees(np.arcsin(min(sine, 1))))


def covering_lobe(
    distances: np.ndarray,
    levels: np.ndarray,
    shapes: Sequence[Shape],
    widths: tuple[float, float],
    coverage: float,
) -> Lobe:
    """The tightest lobe over these points, whose levels count from the mask's peak."""
    spared = allowance(levels.size, coverage)

    def place(shape: Shape, beamwidths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curves = _level(shape, beamwidths[..., None], distances)
        margins = np.maximum(highest_but(levels - curves, spared), 0) + SLACK_DB
        return margins, looseness(np.minimum(curves + margins[..., None], 0), levels, coverage)

    found = []
    for shape in shapes:
        (width,) = minimise(lambda beamwidths, shape=shape: place(shape, beamwidths)[1], [widths])
        margin, cost = place(shape, np.array(width))
        found.append((float(cost), Lobe(shape, min(width, widths[1]), float(margin))))
    return min(found)[1]


def central_lobe(
    distances: np.ndarray, levels: np.ndarray, shapes: Sequence[Shape], widths: tuple[float, float]
) -> tuple[Lobe, float]:
    """The lobe through the middle of these points, by least squares in field, and the level of its peak."""
    measured = 10 ** (levels / 20)

    def place(shape: Shape, beamwidths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fields = 10 ** (_level(shape, beamwidths[..., None], distances) / 20)
        peaks = fields @ measured / np.sum(fields**2, axis=-1)
        return peaks, np.sum((peaks[..., None] * fields - measured) ** 2, axis=-1)

    found = []
    for shape in shapes:
        (width,) = minimise(lambda beamwidths, shape=shape: place(shape, beamwidths)[1], [widths])
        peak, cost = place(shape, np.array(width))
        found.append((float(cost), Lobe(shape, min(width, widths[1])), float(20 * np.log10(peak))))
    return min(found)[1:]


def width_limits(measured: float, narrowest: float, fixed: float | None) -> tuple[float, float]:
    """The range of θ3 to search, from `narrowest` measured beamwidths up."""
    if fixed is not None:
        return fixed, fixed
    return narrowest * measured, min(_WIDEST * measured, MAX_BEAMWIDTH)


def _level(shape: Shape, beamwidth: np.ndarray | float, distances: np.ndarray | float) -> np.ndarray:
    sines = np.sin(np.radians(np.minimum(distances, 90)))
    return 20 * np.log10(np.interp(sines / beamwidth, *_profile(shape)))


@cache
def _profile(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The main lobe's field against sin(α)/θ3."""
    field = integrated_field(shape.family, shape.n, _X)
    count = np.argmax(field < 10 ** (DEEPEST_DB / 20))
    return _X[:count] / FAMILIES[shape.family].tapers[shape.n].k, field[:count]
