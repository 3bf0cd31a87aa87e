"""Taking one cut from a surface: the file's own samples, wherever it has them along the cut."""

from dataclasses import replace

import numpy as np

from jaxpattern.io.cut import MIN_POINTS, Cut, Floats, Mask, sorted_cut, wrap
from jaxpattern.io.reading.choices import listed
from jaxpattern.io.reading.options import Cone, Plane
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import ALPHA_EPSILON, AZ_EL, THETA_PHI, Surface

# More lines than this are a raster, whose first line is an edge that misses the beam.
_FEW_LINES = 4
_TYPED_TOLERANCE = 0.051
_NEAREST_PLANE = 15.0
# At the zenith, a turn in azimuth does not move the beam.
_HIGHEST_CUT = 89.9
_NAMES = {THETA_PHI: ("θ", "φ"), AZ_EL: ("elevation", "azimuth"), ALPHA_EPSILON: ("α", "ε")}


def slice_surface(source: Source, surface: Surface, plane: Plane | None) -> Cut:
    """The cut in a named plane, at a φ, or on a cone; by default the file's first."""
    if plane is None:
        cut, place = _first_cut(source, surface)
    elif isinstance(plane, str):
        cut, place = _principal_cut(source, surface, plane)
    elif isinstance(plane, Cone):
        cut, place = _cone(source, surface, abs(plane.theta))
    else:
        cut, place = _meridian(source, surface, plane)
    if cut.angles.size < MIN_POINTS:
        cause = f"the cut at {place} has only {cut.angles.size} point(s)"
        raise source.error(cause, f"Choose another with plane= (--plane): the file {extent(surface)}")
    if plane is None and cut.angles.size < 0.9 * surface.theta.size:
        source.note(f"Read the cut at {place}. The file {extent(surface)}: choose with plane= (--plane).")
    elif plane is None or isinstance(plane, str):
        source.note(f"Read the {f'{plane} ' if plane else ''}cut at {place}.")
    if (shortfall := surface.gain_db.max() - cut.gain_db.max()) > 3:
        theta, phi = surface.theta[surface.peak], surface.phi[surface.peak]
        source.warn(
            f"the cut at {place} stays {shortfall:.1f} dB below the file's peak, which is at "
            f"{_tilt(surface, theta)}, {_turn(surface, phi)}."
        )
    return cut


def extent(surface: Surface) -> str:
    """What a surface covers, as the predicate of a sentence."""
    tilt, turn = _NAMES[surface.kind]
    tilts = surface.thetas if surface.kind == THETA_PHI else 90 - surface.thetas[::-1]
    turns = np.sort(surface.phis % 360) if surface.kind == THETA_PHI else surface.phis

    def values(name: str, angles: Floats) -> str:
        if angles.size <= 8:
            return f"{name} = {listed([f'{angle:g}°' for angle in angles])}"
        return f"{angles.size} values of {name} from {angles[0]:g}° to {angles[-1]:g}°"

    return f"holds {values(tilt, tilts)} and {values(turn, turns)}"


def _tilt(surface: Surface, theta: float) -> str:
    return f"{_NAMES[surface.kind][0]} = {theta if surface.kind == THETA_PHI else 90 - theta:g}°"


def _turn(surface: Surface, phi: float) -> str:
    return f"{_NAMES[surface.kind][1]} = {phi % 360 if surface.kind == THETA_PHI else phi:g}°"


def _first_cut(source: Source, surface: Surface) -> tuple[Cut, str]:
    thetas, phis = surface.thetas.size, surface.phis.size
    conical = surface.conical if min(thetas, phis) > _FEW_LINES else phis > thetas
    # A cone round a beam at the zenith would not cross it.
    if surface.theta[surface.peak] == surface.thetas[0] and _crosses_the_zenith(surface):
        conical = False
    theta, phi = surface.first
    if surface.projected or (surface.kind != THETA_PHI and (thetas if conical else phis) > _FEW_LINES):
        theta, phi = surface.theta[surface.peak], surface.phi[surface.peak]
    if conical:
        return _cone(source, surface, _off_the_pole(surface, theta))
    return _meridian(source, surface, phi)


def _off_the_pole(surface: Surface, theta: float) -> float:
    """A cone at a pole is one direction, so the next one stands in."""
    others = surface.thetas[surface.thetas % 180 != 0]
    return float(others[np.abs(others - theta).argmin()]) if others.size else theta


def _principal_cut(source: Source, surface: Surface, plane: str) -> tuple[Cut, str]:
    surface.note_frame(source)
    if surface.kind == ALPHA_EPSILON:
        cut, place = _meridian(source, surface, 0) if plane == "azimuth" else _cone(source, surface, 90)
        angles = cut.angles
    elif not surface.is_upright:
        forward, right, up = surface.axes
        x, y, _ = right if plane == "azimuth" else up
        cut, place = _meridian(source, surface, float(np.degrees(np.arctan2(y, x)) % 360), nearest=True)
        angles = cut.angles if forward[2] > 0 else 180 - cut.angles
    elif plane == "azimuth":
        cut, place = _cone(source, surface, _off_the_pole(surface, surface.theta[surface.peak]))
        angles = surface.to_antenna(cut.angles, cut.angles)[0]
    else:
        cut, place = _meridian(source, surface, surface.phi[surface.peak])
        angles = 90 - cut.angles if surface.kind == THETA_PHI else cut.angles
    named = _cut(source, surface, np.round(angles, 9), cut.gain_db, plane)
    return replace(named, elevation_deg=cut.elevation_deg), place


def _meridian(source: Source, surface: Surface, phi: float, nearest: bool = False) -> tuple[Cut, str]:
    """The cut through the poles at φ, joined with its other half at φ + 180°."""
    joined = surface.kind == THETA_PHI or surface.over_the_pole or _crosses_the_zenith(surface)
    period = 180 if joined else 360
    offsets = (surface.phis - phi + period / 2) % period - period / 2
    offset = offsets[np.abs(offsets).argmin()]
    reach = _NEAREST_PLANE if nearest and surface.phis.size >= 8 else _TYPED_TOLERANCE
    if abs(offset) > max(reach, _tolerances(surface)[1]):
        raise _absent(
            source, surface, _turn(surface, phi % 180 if nearest else phi), _turn(surface, phi + offset)
        )
    phi += offset
    front, back = (_near(surface.phi, phi + turn, _tolerances(surface)[1]) for turn in (0, 180))
    back &= joined
    angles: np.ndarray = np.concatenate([surface.theta[front], -surface.theta[back]])
    levels = np.concatenate([surface.gain_db[front], surface.gain_db[back]])
    place = _turn(surface, phi)
    if surface.kind != THETA_PHI:
        if (surface.theta[back] > 0).any() and not surface.over_the_pole:
            place += f", which goes on past 90° down {_turn(surface, phi % 360 - 180)}"
        return _cut(
            source,
            surface,
            np.round(90 - angles, 9),
            levels,
            "elevation" if surface.kind == AZ_EL else "azimuth",
        ), place
    if back.any() and not (surface.over_the_pole and not nearest):
        place += f", with {_turn(surface, phi + 180)} as its negative side"
    return _cut(source, surface, angles, levels, None), place


def _crosses_the_zenith(surface: Surface) -> bool:
    """Whether the elevation sweeps reach the zenith, and the beam or the file's one plane goes on there."""
    thetas = surface.thetas
    if surface.kind != AZ_EL or surface.projected or thetas[0] > 2 * np.diff(thetas).max(initial=0):
        return False
    return bool(surface.theta[surface.peak] < 45 or not (surface.is_solid or thetas[-1] > 170))


def _cone(source: Source, surface: Surface, theta: float) -> tuple[Cut, str]:
    if surface.projected:
        (levels,) = surface.projected.levels(np.array([90.0 - theta]))
        known = np.isfinite(levels)
        if theta != 90:
            source.note(
                "The file's rows are not at one elevation: interpolated the azimuth cut between them."
            )
        cut = sorted_cut(surface.projected.azimuths[known], levels[known], "azimuth", surface.unit)
        return cut, _tilt(surface, theta)
    found = surface.thetas[np.abs(surface.thetas - theta).argmin()]
    if abs(found - theta) > max(_TYPED_TOLERANCE, _tolerances(surface)[0]):
        raise _absent(source, surface, _tilt(surface, theta), _tilt(surface, found))
    rows = _near(surface.theta, found, _tolerances(surface)[0])
    plane = {AZ_EL: "azimuth", ALPHA_EPSILON: "elevation"}.get(surface.kind)
    cut = _cut(source, surface, surface.phi[rows], surface.gain_db[rows], plane)
    if surface.is_positioned:
        cut = replace(cut, elevation_deg=cut_elevation(source, 90 - np.median(surface.theta[rows])))
    return cut, _tilt(surface, found)


def cut_elevation(source: Source, elevation: float) -> float | None:
    """The elevation of an azimuth cut within ±90°, for a positioner that may have gone over the top."""
    if abs(elevation) > 90:
        elevation = np.copysign(180, elevation) - elevation
    if abs(elevation) > _HIGHEST_CUT:
        source.note("Ignored the cut's elevation of 90°, which may count from the zenith.")
        return None
    return round(float(elevation), 6) + 0.0


def _absent(source: Source, surface: Surface, wanted: str, nearest: str) -> Exception:
    return source.error(
        f"there is no cut at {wanted}; the nearest is at {nearest}",
        f"Choose another with plane= (--plane): the file {extent(surface)}",
    )


def _cut(source: Source, surface: Surface, angles: Floats, levels: Floats, plane: str | None) -> Cut:
    cut = sorted_cut(angles, levels, plane, surface.unit)
    if surface.is_lattice:
        if (
            cut.angles.size
            and (spread := np.abs(np.interp(wrap(angles), cut.angles, cut.gain_db) - levels).max(initial=0))
            > 0.01
        ):
            source.note(
                f"Some directions come twice, with levels up to {spread:.2f} dB apart: took the first."
            )
        return cut
    # A positioner's repeated readings are separate measurements.
    order = np.argsort(wrap(angles), kind="stable")
    return replace(cut, angles=wrap(angles)[order], gain_db=levels[order])


def _near(angles: Floats, angle: float, tolerance: float) -> Mask:
    return np.abs((angles - angle + 180) % 360 - 180) <= tolerance


def _tolerances(surface: Surface) -> tuple[float, float]:
    """How far θ and φ may stray within one cut: a quarter of the way to the next sweep, or half a step."""
    if surface.is_lattice:
        return 1e-6, 1e-6
    angles = surface.theta, wrap(surface.phi - surface.phi[surface.peak])
    spans = [max(np.ptp(values), 1e-6) for values in angles]
    steps = [np.abs(np.diff(values)) for values in angles]
    sweeps = [max(step.sum() / span, 1) for step, span in zip(steps, spans, strict=True)]
    fast = int(np.argmax(sweeps))
    along, across = float(np.percentile(steps[fast], 75)) / 2, spans[1 - fast] / sweeps[fast] / 4
    return (across, along) if fast else (along, across)
