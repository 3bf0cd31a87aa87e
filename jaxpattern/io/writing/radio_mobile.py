"""Radio Mobile: the horizon and the vertical through north, relative to the peak."""

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.formats.radio_mobile import AZIMUTHS, ELEVATIONS
from jaxpattern.io.writing.completion import DEEPEST_DB, both_planes, relative
from jaxpattern.io.writing.subject import Subject, cone, great_circle

_FINER_FORMAT = "CSV and STK take a finer step"
# The rows of the elevation cut that lie on the horizon.
_FRONT, _BACK = 90, 270
_HARMLESS_DB = 0.1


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
    across, down = _agree_in_front(subject, across, down, is_flat=lines[0] is None)
    across, down = _agree_behind(subject, across, down, is_flat=lines[0] is None)
    return _text(np.concatenate([across, down]))


def _agree_in_front(subject: Subject, across: Floats, down: Floats, is_flat: bool) -> tuple[Floats, Floats]:
    """Cuts through a peak that is off the boresight are higher than the format's planes, which meet there."""
    level = min(across[0], down[_FRONT])
    excess = {"azimuth": across[0] - level, "elevation": down[_FRONT] - level}
    for plane, place in (("azimuth", "on the horizon"), ("elevation", "at an azimuth of 0°")):
        if excess[plane] > _HARMLESS_DB and not is_flat:
            subject.warnings.append(
                f"Lowered the {plane} cut by {excess[plane]:.1f} dB, to its level {place}."
            )
    across = np.maximum(across - excess["azimuth"], DEEPEST_DB)
    down = np.maximum(down - excess["elevation"], DEEPEST_DB)
    across[0] = down[_FRONT] = level
    return across, down


def _agree_behind(subject: Subject, across: Floats, down: Floats, is_flat: bool) -> tuple[Floats, Floats]:
    """The azimuth cut gives the back of an antenna, so the elevation cut yields unless it is the only one."""
    level = down[_BACK] if is_flat else across[180]
    plane, levels, angles = ("azimuth", across, AZIMUTHS) if is_flat else ("elevation", down, ELEVATIONS)
    change = level - (across[180] if is_flat else down[_BACK])
    if abs(change) > _HARMLESS_DB:
        subject.warnings.append(
            f"The format's cuts must agree behind the antenna: {'raised' if change > 0 else 'lowered'} the "
            f"back half of the {plane} cut by up to {abs(change):.1f} dB."
        )
    # The change fades out toward the sides, and lifts nothing above the cut's own peak or the shared level.
    weight = np.maximum(-np.cos(np.radians(angles)), 0)
    levels = np.clip(levels + change * weight, DEEPEST_DB, max(levels.max(), level))
    levels[180 if is_flat else _BACK] = level
    return (levels, down) if is_flat else (across, levels)


def _text(levels: np.ndarray) -> str:
    """The file for the levels at `AZIMUTHS`, followed by those at `ELEVATIONS` if there are any."""
    return "".join(f"{level:.2f}\r\n" for level in np.round(levels, 2) + 0.0)
