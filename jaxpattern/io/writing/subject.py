"""Whatever can be written, as functions to sample: a model, a fit, a cut or a pair of cuts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxpattern.io.curve import Curve
from jaxpattern.io.cut import NO_FIELD_DB, PLANES, Cut, Floats, wrap
from jaxpattern.measure import Figures

# Calls of one size compile once.
_BLOCK = 2**16
_CIRCLE = np.linspace(-180, 180, 36001)
_ZOOM = np.geomspace(1e-5, 1, 1500)


@dataclass(frozen=True, eq=False)
class Line:
    """A cut as a function of degrees, with the samples that it comes from, if any."""

    level: Callable[[Floats], Floats]
    plane: str | None
    data: Cut | None = None
    curve: Curve | None = None

    @cached_property
    def figures(self) -> Figures:
        if self.curve:
            return self.curve.figures()
        coarse = Curve.of(_CIRCLE, self.level(_CIRCLE)).figures()
        angles = np.concatenate([_CIRCLE, wrap(coarse.peak_angle + np.concatenate([-_ZOOM, _ZOOM]))])
        return Curve.of(angles, self.level(angles)).figures()

    @cached_property
    def is_symmetric(self) -> bool:
        angles = np.concatenate([_ZOOM, _CIRCLE])
        right, left = (np.maximum(self.level(side), self.figures.peak_db - 60) for side in (angles, -angles))
        return bool(np.allclose(right, left, atol=0.01))

    @classmethod
    def of(cls, cut: Cut, plane: str | None) -> "Line":
        if np.unique(cut.angles).size < 2 or not np.isfinite([cut.angles, cut.gain_db]).all():
            raise ValueError("a cut to write needs finite levels at two or more angles")
        curve = Curve.of(wrap(np.asarray(cut.angles, np.float64)), np.asarray(cut.gain_db, np.float64))
        return cls(curve, plane, cut, curve)


@dataclass(frozen=True)
class Subject:
    """One cut, or the azimuth and elevation cuts through the peak; and the whole sphere, for an antenna."""

    lines: list[Line]
    is_dbi: bool
    sphere: Callable[[Floats, Floats], Floats] | None = None
    is_round: bool = False  # known to be the same all round its axis
    warnings: list[str] = field(default_factory=list)

    @property
    def peak_db(self) -> float:
        return max(line.figures.peak_db for line in self.lines)


def describe(model: Any, plane: str | None) -> Subject:
    """With `plane`, an antenna gives just that cut, and a cut is taken to lie in it."""
    if isinstance(model, Cut):
        return Subject([Line.of(model, plane or model.plane)], model.unit == "dBi")
    if isinstance(model, tuple | list) and len(model) == 2 and all(isinstance(cut, Cut) for cut in model):
        lines = [Line.of(cut, name) for cut, name in zip(model, PLANES, strict=True) if plane in (None, name)]
        return Subject(lines, model[0].unit == "dBi")
    model = getattr(model, "pattern", model)
    if not callable(model):
        raise ValueError(f"cannot write a {type(model).__name__}: give a model, a fit result or a Cut")
    # These load JAX, which a file's own cuts do not need.
    from jaxpattern.patterns.cosecant import Cosecant
    from jaxpattern.patterns.model import is_antenna

    if is_antenna(model):
        sphere = _sampled(model)
        lines = _through_peak(sphere)
        return (
            Subject([line for line in lines if line.plane == plane], True)
            if plane
            else Subject(lines, True, sphere)
        )
    shaped = "elevation" if isinstance(model, Cosecant) else None
    is_round = getattr(model, "family", None) == "circular"
    return Subject([Line(_sampled(model), plane or shaped)], False, is_round=is_round)


def with_gain(subject: Subject, gain: float) -> Subject:
    """The same shape, with its peak at `gain` dBi."""
    offset = gain - subject.peak_db

    def raised(function: Callable[..., Floats]) -> Callable[..., Floats]:
        return lambda *angles: function(*angles) + offset

    lines = [
        Line.of(replace(line.data, gain_db=line.data.gain_db + offset), line.plane)
        if line.data
        else Line(raised(line.level), line.plane)
        for line in subject.lines
    ]
    return replace(subject, lines=lines, is_dbi=True, sphere=subject.sphere and raised(subject.sphere))


def great_circle(sphere: Callable[[Floats, Floats], Floats], azimuth: float) -> Line:
    """The elevation cut at an azimuth, which goes on over the poles and round the back."""

    def level(angles: Floats) -> Floats:
        angles = wrap(angles)
        behind = np.abs(angles) > 90
        return sphere(
            wrap(np.where(behind, azimuth + 180, azimuth)), np.where(behind, wrap(180 - angles), angles)
        )

    return Line(level, "elevation")


def cone(sphere: Callable[[Floats, Floats], Floats], elevation: float) -> Line:
    return Line(lambda angles: sphere(wrap(angles), np.full_like(angles, elevation)), "azimuth")


def _through_peak(sphere: Callable[[Floats, Floats], Floats]) -> list[Line]:
    azimuths, elevations = (
        grid.ravel() for grid in np.meshgrid(np.arange(-180, 180, 0.5), np.arange(-90, 90.1, 0.5))
    )
    levels = sphere(azimuths, elevations)
    ties = np.flatnonzero(levels >= levels.max() - 1e-6)
    azimuth = azimuths[ties[np.hypot(azimuths[ties], elevations[ties]).argmin()]]
    # A narrow beam may lie between those directions, so each cut in turn leads the other to it.
    for _ in range(2):
        peak = great_circle(sphere, azimuth).figures.peak_angle
        across = cone(sphere, peak if abs(peak) <= 90 else np.copysign(180, peak) - peak)
        azimuth = across.figures.peak_angle
    return [across, great_circle(sphere, azimuth)]


def _sampled(model: Any) -> Callable[..., Floats]:
    """The model as a function of flat NumPy arrays, in float64, with a finite depth for its nulls."""
    import jax

    def block(angles: list[Floats]) -> Floats:
        with jax.enable_x64():
            try:
                levels = np.asarray(model(*(np.resize(part, _BLOCK) for part in angles)), np.float64)
                return np.broadcast_to(levels, _BLOCK)[: angles[0].size]
            except (TypeError, ValueError) as error:
                raise ValueError(f"cannot sample this model; is it a batch of several? ({error})") from error

    def sample(*angles: Floats) -> Floats:
        starts = range(0, angles[0].size, _BLOCK)
        levels = np.concatenate([block([part[at : at + _BLOCK] for part in angles]) for at in starts])
        if not (levels < np.inf).all():
            raise ValueError("the model gives NaN or infinity, so a parameter is out of its range")
        return np.maximum(levels, NO_FIELD_DB)

    return sample
