"""Radio Mobile: the horizon and the vertical through north, relative to the peak."""

import numpy as np

from jaxpattern.io.reading.formats.radio_mobile import AZIMUTHS, ELEVATIONS
from jaxpattern.io.writing.completion import DEEPEST_DB, both_planes, relative
from jaxpattern.io.writing.subject import Subject, cone, great_circle

_FINER_FORMAT = "CSV and STK take a finer step"


def radio_mobile_text(subject: Subject, step: float | None) -> str:
    if step not in (None, 1):
        raise ValueError(f"step={step:g} is not possible: Radio Mobile's is always 1°")
    lines = both_planes(subject, 1, _FINER_FORMAT)
    if subject.sphere:
        # The format's planes are the horizon and the vertical through north, wherever the beam points.
        lines = [cone(subject.sphere, 0), great_circle(subject.sphere, 0)]
        if (miss := subject.peak_db - max(line.figures.peak_db for line in lines if line)) > 1:
            subject.warnings.append(f"The format's two planes miss the peak of the beam by {miss:.1f} dB.")
    across = relative(subject, lines[0], AZIMUTHS)
    down = relative(subject, lines[1], ELEVATIONS)
    if lines[1] is None:
        return _text(across)
    # Both planes hold the boresight, and the format wants them to agree there.
    excess = across[0] - down[90]
    if lines[0] is None or (across[0] > -3 and excess > 0.5):
        across = np.maximum(across - excess, DEEPEST_DB)
        if lines[0]:
            subject.warnings.append(
                f"Lowered the azimuth cut by {excess:.1f} dB, to its level on the horizon."
            )
    return _text(np.concatenate([across, down]))


def _text(levels: np.ndarray) -> str:
    """The file for the levels at `AZIMUTHS`, followed by those at `ELEVATIONS` if there are any."""
    return "".join(f"{level:.2f}\r\n" for level in np.round(levels, 2) + 0.0)
