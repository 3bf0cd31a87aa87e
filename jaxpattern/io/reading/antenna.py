"""A whole antenna from a file, as a model."""

import math
import os
import warnings
from typing import Any

import numpy as np

from jaxpattern.io.curve import Curve
from jaxpattern.io.cut import Cut, Floats, wrap
from jaxpattern.io.errors import PatternFileWarning
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.contents import principal_cuts
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.pattern_file import PatternFile, open_pattern
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.gridding import antenna_grid
from jaxpattern.io.reading.surfaces.slicing import slice_surface
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface
from jaxpattern.quantities import magnitude


def read_antenna(path: str | os.PathLike[str], *, gain: float | None = None, **options: Any) -> Any:
    """Read a whole antenna: a model that maps azimuth and elevation from the boresight to dBi.

    A grid is interpolated, an azimuth and an elevation cut are summed, and a cut in no named plane is
    revolved. An assumption that needs a look is issued as a `PatternFileWarning`; `load_antenna` returns
    every note.

    Args:
        path: The file, in any format that `read_cut` takes.
        gain: The peak gain in dBi, which replaces the file's. Give it where the levels are relative.
        **options: Those of `read_cut`. With `plane`, the antenna is made from that one cut.

    Returns:
        An antenna: call it on azimuth and elevation in degrees to get dBi.

    Raises:
        PatternFileError: As `read_cut` does.

    Example:
        >>> import jaxpattern as jp
        >>> jp.write_pattern("sector.msi", jp.f1336(18, 65), frequency=2600)
        >>> round(float(jp.read_antenna("sector.msi")(0.0, 0.0)), 1)
        18.0
    """
    model, notes = load_antenna(path, gain=gain, **options)
    for note in notes:
        if note.is_warning:
            warnings.warn(f"{path}: {note.message}", PatternFileWarning, stacklevel=2)
    return model


def load_antenna(
    path: str | os.PathLike[str], *, gain: float | None = None, **options: Any
) -> tuple[Any, tuple[Note, ...]]:
    """Read a whole antenna as `read_antenna` does, and return the reader's notes in place of warnings.

    Args:
        path: The file, in any format that `read_cut` takes.
        gain: The peak gain in dBi, which replaces the file's. Give it where the levels are relative.
        **options: Those of `read_cut`. With `plane`, the antenna is made from that one cut.

    Returns:
        The antenna, and a `Note` for each thing that was dropped or assumed.

    Raises:
        PatternFileError: As `read_cut` does.

    Example:
        >>> import jaxpattern as jp
        >>> antenna, notes = jp.io.load_antenna("examples/simulated_azimuth.csv", gain=33.5)
        >>> notes[-1]
        'Set the peak, 33.62 dBi in the file, to 33.5 dBi.'
    """
    gain = check_gain(gain)
    file = open_pattern(path, Options(**options), whole=True)
    return build_antenna(file, gain), file.notes()


def check_gain(gain: Any) -> float | None:
    """The caller's peak gain in dBi, if there is one."""
    gain = magnitude("gain", gain, "dBi")
    if gain is not None and (
        np.ndim(gain) or isinstance(gain, str) or not math.isfinite(gain) or abs(gain) > 200
    ):
        raise ValueError(f"gain={gain!r} must be a peak gain in dBi, between -200 and 200")
    return None if gain is None else float(gain)


def build_antenna(file: PatternFile, gain: float | None) -> Any:
    source, contents = file.source, file.contents
    if isinstance(contents, Surface) and file.options.plane is None and _needs_grid(contents):
        from jaxpattern.antennas import tabulated_grid  # This loads JAX, which cuts do not need.

        contents.note_frame(source)
        azimuths, elevations, table = antenna_grid(source, contents)
        peak = float(contents.gain_db.max())
        return tabulated_grid(
            azimuths, elevations, table + (_peak_gain(source, peak, contents.unit, gain) - peak)
        )
    cuts = file_cuts(file)
    peak = _peak_gain(source, max(float(cut.gain_db.max()) for cut in cuts), cuts[0].unit, gain)
    return combine_cuts(source, cuts, peak)


def _needs_grid(surface: Surface) -> bool:
    """One plane over θ is revolved about z, which is not about the beam unless that points along z."""
    off_axis = surface.kind == THETA_PHI and surface.thetas.size > 1 and surface.theta[surface.peak] > 0
    return surface.is_solid or bool(off_axis)


def file_cuts(file: PatternFile) -> list[Cut]:
    """The azimuth and elevation cuts of a file that lists both, or else one cut."""
    if isinstance(file.contents, Surface):
        level = file.contents.thetas.size == 1 and file.contents.is_upright
        return [
            file.finish(
                slice_surface(
                    file.source, file.contents, file.options.plane or ("azimuth" if level else None)
                )
            )
        ]
    return [file.finish(cut) for cut in principal_cuts(file.source, file.contents, file.options)]


def combine_cuts(source: Source, cuts: list[Cut], gain: float) -> Any:
    """The antenna of one cut, or of an azimuth and an elevation cut."""
    # These load JAX, which a file's own cuts do not need.
    from jaxpattern.antennas import revolved, summed
    from jaxpattern.patterns import tabulated

    curves = {cut.plane: Curve.of(cut.angles, cut.gain_db) for cut in cuts}
    for plane, curve in curves.items():
        if not curve.covers(plane):
            source.warn(
                f"the {plane or 'only'} cut covers {curve.angles[0]:g}° to {curve.angles[-1]:g}°: "
                "the other angles take the level of its nearer end."
            )
    if None in curves:
        return revolved(tabulated(*_one_side(source, curves[None]), symmetric=True), gain=gain)

    flat = np.array([-90.0, 90.0]), np.zeros(2)
    across = (curves["azimuth"].angles, curves["azimuth"].gain_db) if "azimuth" in curves else flat
    down = _front_half(source, curves["elevation"]) if "elevation" in curves else flat
    floor = min(float(curve.gain_db.min() - curve.gain_db.max()) for curve in curves.values())
    if len(curves) == 2:
        source.note(
            f"Summed the two cuts in dB, down to the lowest level in either, {floor:.1f} dB from the peak."
        )
    else:
        other = "azimuth" if "elevation" in curves else "elevation"
        source.warn(f"there is no {other} cut: took the gain to be the same at every {other}.")
    azimuth, elevation = (tabulated(*samples, symmetric=False) for samples in (across, down))
    return summed(azimuth, elevation, gain=gain, floor=floor if floor < 0 and len(curves) == 2 else None)


def _peak_gain(source: Source, peak: float, unit: str, gain: float | None) -> float:
    if gain is not None:
        source.note(f"Set the peak, {peak:.2f} {unit} in the file, to {gain:g} dBi.")
        return float(gain)
    if unit != "dBi":
        source.warn(
            f"the file does not say that its levels are dBi, so the peak of {peak:.2f} dB may not be the "
            "antenna's gain. Give that with gain= (--gain)."
        )
    return peak


def _front_half(source: Source, curve: Curve) -> tuple[Floats, Floats]:
    """A sum of cuts takes the back of the antenna from the azimuth cut, so only ±90° is used."""
    angles = wrap(curve.angles)
    front = np.union1d(angles[np.abs(angles) <= 90], [-90.0, 90.0])
    if np.abs(angles).max() <= 90:
        return front, curve(front)
    if curve(front).max() < curve.gain_db.max() - 3:
        source.warn("the elevation cut peaks behind the antenna: used its back half, and not its front.")
        back = np.union1d(wrap(180 - angles[np.abs(angles) >= 90]), [-90.0, 90.0])
        return back, curve(180 - back)
    source.note("Used the front half of the elevation cut; the azimuth cut gives the back.")
    return front, curve(front)


def _one_side(source: Source, curve: Curve) -> tuple[Floats, Floats]:
    centre = curve.figures().peak_angle
    offsets = np.round(wrap(curve.angles - centre), 9)
    angles = np.unique(np.abs(offsets))
    sides = np.array([curve(centre + angles), curve(centre - angles)])
    # A short side's last level must not hide the longer side's data.
    for side, reach in zip(sides, (offsets.max(), -offsets.min()), strict=True):
        side[(angles > reach) & (not curve.is_circle)] = -np.inf
    symmetric = np.allclose(sides[0], sides[1], atol=0.01)
    source.note(
        "Revolved the cut about its peak"
        + (f" at {centre:g}°, which became the boresight" if centre else "")
        + ("." if symmetric else ", taking the higher of its two sides.")
    )
    return angles, sides.max(axis=0)
