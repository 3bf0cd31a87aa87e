"""Making up what a format needs and the subject lacks, such as a second plane, with a warning for each."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxpattern.io.cut import PLANES, Floats, wrap
from jaxpattern.io.reading.antenna import combine_cuts
from jaxpattern.io.reading.source import Source
from jaxpattern.io.writing.steps import coarseness
from jaxpattern.io.writing.subject import Line, Subject, describe

# Planning tools expect at most two digits before the point.
DEEPEST_DB = -99.99


def relative(subject: Subject, line: Line | None, angles: Floats) -> Floats:
    levels = line.level(wrap(angles)) - subject.peak_db if line else np.zeros_like(angles)
    return np.clip(levels, DEEPEST_DB, 0)


def both_planes(subject: Subject, step: float, remedy: str) -> list[Line | None]:
    """The azimuth and elevation cuts round the whole circle. None is a plane of which nothing is known."""
    warn_of_coverage(subject)
    for line in subject.lines:
        subject.warnings.extend(coarseness(line, step, remedy))
    first = subject.lines[0]
    if len(subject.lines) == 1 and is_revolved(subject):
        return [first, first]
    planes = {line.plane or "azimuth": line for line in subject.lines}
    azimuth, elevation = (planes.get(plane) for plane in PLANES)
    if elevation and elevation.curve and np.abs(elevation.curve.angles).max() <= 90:
        front = elevation.level
        back = np.diff(azimuth.level(np.array([0.0, 180.0])))[0] if azimuth else 0
        elevation = Line(
            lambda a: np.where(np.abs(a) <= 90, front(a), front(wrap(180 - a)) + back), "elevation"
        )
    return [azimuth, elevation]


def is_revolved(subject: Subject) -> bool:
    """Whether a single cut stands for every plane, or else for one."""
    (line,) = subject.lines
    if line.plane is None and line.is_symmetric:
        if not subject.is_round:
            subject.warnings.append(
                "There is one cut, so it was used for every plane. Name its plane, or write an antenna."
            )
        return True
    plane, other = PLANES[::-1] if line.plane == "elevation" else PLANES
    subject.warnings.append(f"There is one cut: wrote it in {plane}, with the same gain at every {other}.")
    return False


def warn_of_gain(subject: Subject, name: str) -> None:
    if not subject.is_dbi:
        subject.warnings.append(
            f"{name} holds dBi, but these levels are relative: wrote a peak of "
            f"{round(subject.peak_db, 2) + 0:.2f} dBi. Give the antenna's with gain= (--gain)."
        )


def warn_of_coverage(subject: Subject) -> None:
    for line in subject.lines:
        if line.curve and not line.curve.covers(line.plane):
            low, high = line.curve.angles[[0, -1]]
            subject.warnings.append(
                f"The cut covers {low:g}° to {high:g}°: wrote its nearer end's level elsewhere."
            )


def whole_sphere(subject: Subject) -> Callable[[Floats, Floats], Floats]:
    """An antenna's own function of azimuth and elevation, or else the sum of its two cuts."""
    sphere = subject.sphere
    if sphere is None:
        source = Source("")
        cuts = [replace(line.data, plane=line.plane) for line in subject.lines if line.data]
        sphere = describe(combine_cuts(source, cuts, subject.peak_db), None).sphere
        subject.warnings.extend(note.message for note in source.notes)
    assert sphere
    return sphere
