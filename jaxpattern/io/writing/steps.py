"""The angles at which a pattern is written, and a warning where they are too far apart for its beam."""

import math

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.writing.subject import Line

MAX_POINTS = 20_000_000
FINER = "Give a smaller step"

_ROUND_STEPS = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_STEPS_PER_CUT_BEAM, _STEPS_PER_GRID_BEAM = 20, 5
_DEFAULT_GRID_POINTS = 1_700_000
# Four steps across a beam follow it to about 0.2 dB.
_ENOUGH_STEPS = 4
_HARMLESS_DB = 0.05


def nodes(step: float, low: float, high: float) -> Floats:
    """The multiples of the step within a range."""
    check_size((high - low) / step)
    return np.round(np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step, 9) + 0.0


def check_size(points: float) -> None:
    if points > MAX_POINTS:
        raise ValueError(
            f"that step makes {points:,.0f} rows, over the limit of {MAX_POINTS:,}: use a larger one"
        )


def cut_step(line: Line) -> float:
    return min(0.1, _round_step(line, _STEPS_PER_CUT_BEAM))


def grid_steps(azimuth: Line, elevation: Line) -> tuple[float, float]:
    """Steps that follow the beam, as far as a file of about 30 MB allows."""
    steps = [_round_step(line, _STEPS_PER_GRID_BEAM) for line in (azimuth, elevation)]
    while 360 / steps[0] * 180 / steps[1] > _DEFAULT_GRID_POINTS:
        finer = int(np.argmin(steps))
        steps[finer] = _coarser(steps[finer])
    return steps[0], steps[1]


def polar_steps(lines: list[Line]) -> tuple[float, float]:
    """Steps in θ and φ about the boresight that follow the beam, as far as the same size of file allows."""
    theta = phi = min(_round_step(line, _STEPS_PER_GRID_BEAM) for line in lines)
    while 180 / theta * 360 / phi > _DEFAULT_GRID_POINTS:
        if phi < _ROUND_STEPS[0] and _coarser(phi) * reach(lines) <= _coarser(theta):
            phi = _coarser(phi)
        else:
            theta = _coarser(theta)
    return theta, phi


def reach(lines: list[Line]) -> float:
    """The arc that a degree of φ spans where the main lobe is furthest from the boresight, in degrees."""
    offsets = [abs(line.figures.peak_angle) + (line.figures.beamwidth or 180) for line in lines]
    # A single cut stands for a fan, which reaches all the way round.
    return math.sin(math.radians(min(90, math.hypot(*offsets)))) if len(lines) == 2 else 1.0


def _coarser(step: float) -> float:
    return _ROUND_STEPS[max(_ROUND_STEPS.index(step) - 1, 0)]


def coarseness(line: Line, step: float, remedy: str) -> list[str]:
    """A warning if interpolating between the written samples would misshape the main lobe."""
    width, peak = line.figures.beamwidth, line.figures.peak_angle
    if width is None or width >= _ENOUGH_STEPS * step:
        return []
    angles = peak + np.linspace(-width / 2, width / 2, 201)
    written = step * np.arange(np.floor(angles[0] / step), np.ceil(angles[-1] / step) + 1)
    error = np.abs(np.interp(angles, written, line.level(written)) - line.level(angles)).max()
    if error <= _HARMLESS_DB:
        return []
    beam = f"{line.plane} beam" if line.plane else "beam"
    return [
        f"The {step:g}° step is too coarse for the {width:.3g}° {beam}: between the samples, the main lobe "
        f"is off by up to {error:.1f} dB. {remedy}."
    ]


def _round_step(line: Line, per_beam: int) -> float:
    wanted = (line.figures.beamwidth or 360) / per_beam
    return next((step for step in _ROUND_STEPS if step <= wanted * 1.01), _ROUND_STEPS[-1])
