"""STK external antenna patterns: over θ and φ, or one side of a symmetric beam.

STK's AzElPattern is never written, since its projection angles lose the directions to either side.
"""

from collections.abc import Callable

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.surfaces.surface import STK_FRAME, antenna_angles
from jaxpattern.io.writing.completion import is_revolved, warn_of_coverage, warn_of_gain, whole_sphere
from jaxpattern.io.writing.rows import format_rows
from jaxpattern.io.writing.steps import FINER, check_size, coarseness, cut_step, nodes, polar_steps, reach
from jaxpattern.io.writing.subject import Line, Subject


def stk_text(subject: Subject, step: float | None) -> str:
    warn_of_gain(subject, "STK")
    if len(subject.lines) == 2:
        return _polar_text(subject, whole_sphere(subject), step)
    warn_of_coverage(subject)
    (line,) = subject.lines
    if not is_revolved(subject):
        return _polar_text(subject, _swept_round(line), step)
    step = step or cut_step(line)
    subject.warnings.extend(coarseness(line, step, FINER))
    angles = nodes(step, 0, 180)
    return _header("SymmetricPattern", angles.size) + format_rows(" ", angles, line.level(angles))


def _swept_round(line: Line) -> Callable[[Floats, Floats], Floats]:
    """The antenna that follows one cut, whatever the other angle is."""
    return lambda azimuth, elevation: line.level(elevation if line.plane == "elevation" else azimuth)


def _polar_text(subject: Subject, sphere: Callable[[Floats, Floats], Floats], step: float | None) -> str:
    # A step that divides 90° closes the grid, and puts samples in both principal planes.
    steps = (step, step) if step else polar_steps(subject.lines)
    theta_step, phi_step = (90 / np.ceil(90 / its_step - 1e-9) for its_step in steps)
    check_size(180 / theta_step * 360 / phi_step)
    widest = max(theta_step, float(f"{phi_step * reach(subject.lines):.2g}"))
    for line in subject.lines:
        subject.warnings.extend(coarseness(line, widest, FINER))
    axes = nodes(theta_step, 0, 180), nodes(phi_step, 0, 360)
    theta, phi = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    levels = sphere(*antenna_angles(STK_FRAME, theta, phi))
    return _header("ThetaPhiPattern", levels.size) + format_rows(" ", theta, phi, levels)


def _header(kind: str, points: int) -> str:
    """The lines above the rows of a pattern in degrees and dBi."""
    return f"stk.v.11.0\n{kind}\nAngleUnits Degrees\nNumberOfPoints {points}\nPatternData\n"
