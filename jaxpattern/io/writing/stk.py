"""STK external antenna patterns."""

import numpy as np

from jaxpattern.io.writing.completion import is_revolved, warn_of_coverage, warn_of_gain
from jaxpattern.io.writing.csv_table import grid_rows
from jaxpattern.io.writing.rows import format_rows
from jaxpattern.io.writing.steps import FINER, coarseness, cut_step, nodes
from jaxpattern.io.writing.subject import Subject


def stk_text(subject: Subject, step: float | None) -> str:
    warn_of_gain(subject, "STK")
    line = subject.lines[0]
    if len(subject.lines) == 2:
        columns = grid_rows(subject, step)
        return _header("AzElPattern", columns[0].size) + format_rows(" ", *columns)
    warn_of_coverage(subject)
    step = step or cut_step(line)
    subject.warnings.extend(coarseness(line, step, FINER))
    if is_revolved(subject):
        angles = nodes(step, 0, 180)
        return _header("SymmetricPattern", angles.size) + format_rows(" ", angles, line.level(angles))
    upright = line.plane == "elevation"
    axes = nodes(180 if upright else step, -180, 180), nodes(step if upright else 90, -90, 90)
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    levels = line.level(elevation if upright else azimuth)
    return _header("AzElPattern", levels.size) + format_rows(" ", azimuth, elevation, levels)


def _header(kind: str, points: int) -> str:
    """The lines above the rows of a pattern in degrees and dBi."""
    return f"stk.v.11.0\n{kind}\nAngleUnits Degrees\nNumberOfPoints {points}\nPatternData\n"
