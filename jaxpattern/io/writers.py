"""A subject as the text of each format. Whatever the format loses goes into the subject's warnings."""

from dataclasses import replace

import numpy as np

from jaxpattern.io import steps
from jaxpattern.io.antenna import combine_cuts
from jaxpattern.io.cut import PLANES, Cut, Floats, wrap
from jaxpattern.io.formats import msi, radio_mobile, stk
from jaxpattern.io.sampling import Line, Subject, cone, describe, great_circle
from jaxpattern.io.source import Source
from jaxpattern.io.table.fillers import UNPADDED, constant_ends

_FINER = "Give a smaller step"
_FINER_FORMAT = "CSV and STK take a finer step"
# Planning tools expect at most two digits before the point.
_DEEPEST_DB = -99.99
_ROWS_AT_ONCE = 2**16


def csv_text(subject: Subject, step: float | None) -> str:
    level = "gain_dbi" if subject.is_dbi else "gain_db"
    if len(subject.lines) == 2:
        return f"azimuth_deg,elevation_deg,{level}\n" + _rows(",", *_grid(subject, step))
    (line,) = subject.lines
    if line.data and step is None:
        angles, levels = line.data.angles, line.data.gain_db
    else:
        low, high = line.curve.angles[[0, -1]] if line.curve and not line.curve.is_circle else (-180, 180)
        step = step or steps.cut_step(line)
        angles = wrap(steps.nodes(step, low, high))
        if angles.size < 3:
            raise ValueError(f"step={step:g} leaves fewer than 3 rows: use a smaller one")
        levels = line.level(angles)
        subject.warnings.extend(steps.coarseness(line, step, _FINER))
    if any(is_padding for _, is_padding in constant_ends(angles, np.round(levels, 4))):
        level = f"{UNPADDED}_{level}"
    return f"{line.plane or 'angle'}_deg,{level}\n" + _rows(",", angles, levels)


def stk_text(subject: Subject, step: float | None) -> str:
    _warn_of_gain(subject, "STK")
    line = subject.lines[0]
    if len(subject.lines) == 2:
        columns = _grid(subject, step)
        return stk.header("AzElPattern", columns[0].size) + _rows(" ", *columns)
    _warn_of_coverage(subject)
    step = step or steps.cut_step(line)
    subject.warnings.extend(steps.coarseness(line, step, _FINER))
    if _is_revolved(subject):
        angles = steps.nodes(step, 0, 180)
        return stk.header("SymmetricPattern", angles.size) + _rows(" ", angles, line.level(angles))
    upright = line.plane == "elevation"
    axes = steps.nodes(180 if upright else step, -180, 180), steps.nodes(step if upright else 90, -90, 90)
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    levels = line.level(elevation if upright else azimuth)
    return stk.header("AzElPattern", levels.size) + _rows(" ", azimuth, elevation, levels)


def msi_text(subject: Subject, step: float | None, name: str, frequency: float | None) -> str:
    step = step or 1.0
    if abs(360 / step - round(360 / step)) > 1e-6:
        raise ValueError(f"step={step:g} does not divide 360°, as MSI needs")
    if step != 1:
        subject.warnings.append("Many planning tools read only MSI files with a 1° step.")
    _warn_of_gain(subject, "MSI")
    angles = steps.nodes(step, 0, 360)[:-1]
    lines = _both_planes(subject, step, f"{_FINER}, if the tool that reads the file takes one")
    azimuth, elevation = (Cut(angles, _relative(subject, line, angles)) for line in lines)
    if len(subject.lines) == 2 and (short := subject.peak_db - subject.lines[0].figures.peak_db) > 1:
        subject.warnings.append(
            f"The azimuth cut passes {short:.1f} dB below the peak: a tool that adds the two cuts will count "
            "that twice."
        )
    comment = "Written by jaxpattern" + ("" if subject.is_dbi else "; the GAIN is not the antenna's own")
    return msi.render(azimuth, elevation, subject.peak_db, name, frequency, comment)


def radio_mobile_text(subject: Subject, step: float | None) -> str:
    if step not in (None, 1):
        raise ValueError(f"step={step:g} is not possible: Radio Mobile's is always 1°")
    lines = _both_planes(subject, 1, _FINER_FORMAT)
    if subject.sphere:
        # The format's planes are the horizon and the vertical through north, wherever the beam points.
        lines = [cone(subject.sphere, 0), great_circle(subject.sphere, 0)]
        if (miss := subject.peak_db - max(line.figures.peak_db for line in lines if line)) > 1:
            subject.warnings.append(f"The format's two planes miss the peak of the beam by {miss:.1f} dB.")
    across = _relative(subject, lines[0], radio_mobile.AZIMUTHS)
    down = _relative(subject, lines[1], radio_mobile.ELEVATIONS)
    if lines[1] is None:
        return radio_mobile.render(across)
    # Both planes hold the boresight, and the format wants them to agree there.
    excess = across[0] - down[90]
    if lines[0] is None or (across[0] > -3 and excess > 0.5):
        across = np.maximum(across - excess, _DEEPEST_DB)
        if lines[0]:
            subject.warnings.append(
                f"Lowered the azimuth cut by {excess:.1f} dB, to its level on the horizon."
            )
    return radio_mobile.render(np.concatenate([across, down]))


def _relative(subject: Subject, line: Line | None, angles: Floats) -> Floats:
    levels = line.level(wrap(angles)) - subject.peak_db if line else np.zeros_like(angles)
    return np.clip(levels, _DEEPEST_DB, 0)


def _both_planes(subject: Subject, step: float, remedy: str) -> list[Line | None]:
    """The azimuth and elevation cuts round the whole circle. None is a plane of which nothing is known."""
    _warn_of_coverage(subject)
    for line in subject.lines:
        subject.warnings.extend(steps.coarseness(line, step, remedy))
    first = subject.lines[0]
    if len(subject.lines) == 1 and _is_revolved(subject):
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


def _is_revolved(subject: Subject) -> bool:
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


def _warn_of_gain(subject: Subject, name: str) -> None:
    if not subject.is_dbi:
        subject.warnings.append(
            f"{name} holds dBi, but these levels are relative: wrote a peak of "
            f"{round(subject.peak_db, 2) + 0:.2f} dBi. Give the antenna's with gain= (--gain)."
        )


def _warn_of_coverage(subject: Subject) -> None:
    for line in subject.lines:
        if line.curve and not line.curve.covers(line.plane):
            low, high = line.curve.angles[[0, -1]]
            subject.warnings.append(
                f"The cut covers {low:g}° to {high:g}°: wrote its nearer end's level elsewhere."
            )


def _grid(subject: Subject, step: float | None) -> tuple[Floats, Floats, Floats]:
    """Azimuth, elevation and level for each row, with the elevation changing fastest."""
    sphere = subject.sphere
    if sphere is None:
        source = Source("")
        cuts = [replace(line.data, plane=line.plane) for line in subject.lines if line.data]
        sphere = describe(combine_cuts(source, cuts, subject.peak_db), None).sphere
        subject.warnings.extend(note.removeprefix("WARNING: ") for note in source.notes)
    assert sphere
    chosen = (step, step) if step else steps.grid_steps(*subject.lines)
    for line, its_step in zip(subject.lines, chosen, strict=True):
        subject.warnings.extend(steps.coarseness(line, its_step, _FINER))
    steps.check_size(360 / chosen[0] * 180 / chosen[1])
    axes = steps.nodes(chosen[0], -180, 180), steps.nodes(chosen[1], -90, 90)
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    return azimuth, elevation, sphere(azimuth, elevation)


def _rows(separator: str, *columns: Floats) -> str:
    template = separator.join(["%.10g"] * (len(columns) - 1) + ["%.4f"]) + "\n"
    table = np.column_stack([*columns[:-1], np.round(columns[-1], 4) + 0.0])
    blocks = (table[at : at + _ROWS_AT_ONCE] for at in range(0, len(table), _ROWS_AT_ONCE))
    return "".join(template * len(block) % tuple(block.ravel().tolist()) for block in blocks)
