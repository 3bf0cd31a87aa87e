"""CSV: one cut, or a row for each azimuth and elevation."""

import numpy as np

from jaxpattern.io.cut import Floats, wrap
from jaxpattern.io.reading.table.fillers import UNPADDED, constant_ends
from jaxpattern.io.writing.completion import whole_sphere
from jaxpattern.io.writing.rows import format_rows
from jaxpattern.io.writing.steps import FINER, check_size, coarseness, cut_step, grid_steps, nodes
from jaxpattern.io.writing.subject import Subject

# Up to here the cosine is within 1% of one.
_HARMLESS_ELEVATION = 8


def csv_text(subject: Subject, step: float | None) -> str:
    level = "gain_dbi" if subject.is_dbi else "gain_db"
    if len(subject.lines) == 2:
        return f"azimuth_deg,elevation_deg,{level}\n" + format_rows(",", *_grid(subject, step))
    (line,) = subject.lines
    if line.data and step is None:
        angles, levels = line.data.angles, line.data.gain_db
    else:
        low, high = line.curve.angles[[0, -1]] if line.curve and not line.curve.is_circle else (-180, 180)
        step = step or cut_step(line)
        angles = wrap(nodes(step, low, high))
        if angles.size < 3:
            raise ValueError(f"step={step:g} leaves fewer than 3 rows: use a smaller one")
        levels = line.level(angles)
        subject.warnings.extend(coarseness(line, step, FINER))
    if line.data and abs(elevation := line.data.elevation_deg or 0) > _HARMLESS_ELEVATION:
        subject.warnings.append(
            f"The cut was measured at an elevation of {elevation:g}°, which the file does not keep: "
            "its azimuths are wider than the angles on the sky."
        )
    if any(is_padding for _, is_padding in constant_ends(angles, np.round(levels, 4))):
        level = f"{UNPADDED}_{level}"
    return f"{line.plane or 'angle'}_deg,{level}\n" + format_rows(",", angles, levels)


def _grid(subject: Subject, step: float | None) -> tuple[Floats, Floats, Floats]:
    """Azimuth, elevation and level for each row, with the elevation changing fastest."""
    sphere = whole_sphere(subject)
    chosen = (step, step) if step else grid_steps(*subject.lines)
    for line, its_step in zip(subject.lines, chosen, strict=True):
        subject.warnings.extend(coarseness(line, its_step, FINER))
    check_size(360 / chosen[0] * 180 / chosen[1])
    axes = nodes(chosen[0], -180, 180), nodes(chosen[1], -90, 90)
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    return azimuth, elevation, sphere(azimuth, elevation)
