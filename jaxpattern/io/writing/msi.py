"""MSI / Planet: the two cuts through the peak, as attenuation."""

import numpy as np

from jaxpattern.io.cut import Cut
from jaxpattern.io.writing.completion import both_planes, relative, warn_of_gain
from jaxpattern.io.writing.steps import FINER, nodes
from jaxpattern.io.writing.subject import Subject


def msi_text(subject: Subject, step: float | None, name: str, frequency: float | None) -> str:
    step = step or 1.0
    if abs(360 / step - round(360 / step)) > 1e-6:
        raise ValueError(f"step={step:g} does not divide 360°, as MSI needs")
    if step != 1:
        subject.warnings.append("Many planning tools read only MSI files with a 1° step.")
    warn_of_gain(subject, "MSI")
    angles = nodes(step, 0, 360)[:-1]
    lines = both_planes(subject, step, f"{FINER}, if the tool that reads the file takes one")
    azimuth, elevation = (Cut(angles, relative(subject, line, angles)) for line in lines)
    if len(subject.lines) == 2 and (short := subject.peak_db - subject.lines[0].figures.peak_db) > 1:
        subject.warnings.append(
            f"The azimuth cut passes {short:.1f} dB below the peak: a tool that adds the two cuts will count "
            "that twice."
        )
    comment = "Written by jaxpattern" + ("" if subject.is_dbi else "; the GAIN is not the antenna's own")
    return _text(azimuth, elevation, subject.peak_db, name, frequency, comment)


def _text(azimuth: Cut, elevation: Cut, gain: float, name: str, frequency: float | None, comment: str) -> str:
    """The file for two cuts of dB below the peak, each round the whole circle."""
    lines = [f"NAME {name}"]
    if frequency is not None:
        lines.append(f"FREQUENCY {frequency:.10g}")
    lines += [f"GAIN {gain:.2f} dBi", f"COMMENT {comment}"]
    for title, cut, sign in (("HORIZONTAL", azimuth, 1), ("VERTICAL", elevation, -1)):
        angles = np.round(sign * cut.angles % 360, 9) + 0.0
        order = np.argsort(angles)
        lines.append(f"{title} {angles.size}")
        lines += [f"{a:.9g} {abs(g):.2f}" for a, g in zip(angles[order], cut.gain_db[order], strict=True)]
    return "\r\n".join(lines) + "\r\n"
