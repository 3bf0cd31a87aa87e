"""A surface as a full grid of azimuth and elevation."""

import numpy as np

from jaxpattern.io.cut import Floats
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface

Grid = tuple[Floats, Floats, Floats]  # two axes, and a level for each pair

_MAX_HALF_AXIS = 1801
_MAX_SCATTERED_AXIS = 1000
_COARSEST_STEP = 1.0


def antenna_grid(source: Source, surface: Surface) -> Grid:
    """Azimuths, elevations and levels. Where the file's pole is the zenith they are its own samples."""
    make = _unprojected if surface.projected else _filled if surface.is_lattice else _triangulated
    thetas, phis, table = make(source, surface)
    if surface.kind == THETA_PHI and not surface.is_upright:
        phis, table = _mirrored(source, phis, table)
    _warn_of_gaps(source, surface, thetas, phis)
    if surface.is_upright:
        if phis.size == 1:
            phis, table = np.append(phis, phis + 180), np.tile(table, 2)
        return surface.to_antenna(phis, phis)[0], 90 - thetas, table.T

    # With the file's own angles as nodes, the principal cuts keep their samples.
    off_axis = (
        np.abs(90 - thetas)
        if surface.kind != THETA_PHI
        else 180 - thetas
        if surface.frame == "-z"
        else thetas
    )
    side = _half_axis(np.union1d(off_axis, np.abs(phis)) if surface.kind != THETA_PHI else off_axis)
    azimuths = np.union1d(-side, side)
    elevations = azimuths[np.abs(azimuths) <= 90]
    columns = [
        _interpolated(
            (thetas, phis, table), *surface.from_antenna(azimuths, np.full_like(azimuths, elevation))
        )
        for elevation in elevations
    ]
    source.note(
        f"Resampled the {surface.kind} grid onto {azimuths.size} azimuths and {elevations.size} elevations."
    )
    return azimuths, elevations, np.array(columns).T


def _filled(source: Source, surface: Surface) -> Grid:
    thetas, phis = surface.thetas, surface.phis
    table = np.full((thetas.size, phis.size), np.nan)
    table[np.searchsorted(thetas, surface.theta), np.searchsorted(phis, surface.phi)] = surface.gain_db
    # A pole is one direction, so a file may give it for only some φ.
    for row in np.flatnonzero(thetas % 180 == 0):
        _fill(table[row], phis, period=360)
    if holes := int(np.isnan(table).sum()):
        source.note(f"Interpolated {holes} point(s) that the grid lacks.")
        for column in np.flatnonzero(np.isnan(table).any(axis=0)):
            _fill(table[:, column], thetas, left=np.nan, right=np.nan)
        for row in np.flatnonzero(np.isnan(table).any(axis=1)):
            _fill(table[row], phis, period=360)
    return thetas, phis, table


def _unprojected(source: Source, surface: Surface) -> Grid:
    assert surface.projected
    phis, elevations = surface.projected.azimuths, surface.projected.elevations()[::-1]
    thetas, table = 90 - elevations, surface.projected.levels(elevations)
    # At an azimuth of ±90° the samples are all on the horizon, so the rest comes from the next meridians.
    aside = np.abs(phis) == 90
    for column in np.flatnonzero(~aside):
        _fill(table[:, column], thetas)
    for row in table:
        _fill(row, phis, period=360)
    source.note(f"Resampled the projection angles onto {phis.size} azimuths and {thetas.size} elevations.")
    return thetas, phis, table


def _fill(levels: Floats, angles: Floats, **ends: float) -> None:
    if (known := ~np.isnan(levels)).any():
        levels[~known] = np.interp(angles[~known], angles[known], levels[known], **ends)


def _triangulated(source: Source, surface: Surface) -> Grid:
    from matplotlib import tri  # slow to import, and seldom needed

    centre = surface.phi[surface.peak]
    points, rows = np.unique(
        surface.theta + 1j * ((surface.phi - centre + 180) % 360 - 180), return_index=True
    )
    size = min(4 * int(np.sqrt(points.size)), _MAX_SCATTERED_AXIS)
    thetas, phis = (np.linspace(values.min(), values.max(), size) for values in (points.real, points.imag))
    try:
        planes = tri.LinearTriInterpolator(tri.Triangulation(points.real, points.imag), surface.gain_db[rows])
        table = planes(*np.meshgrid(thetas, phis, indexing="ij")).filled(np.nan)
    except (RuntimeError, ValueError):
        table = np.full((size, size), np.nan)
    if np.isnan(table).all():
        raise source.error("the samples cover no area", "Read one cut, with plane= (--plane)")
    for row in table:
        _fill(row, phis)
    for column in table.T:
        _fill(column, thetas)
    source.note(f"The samples lie on no grid: interpolated them onto {size} by {size} points.")
    return thetas, phis + centre, table


def _mirrored(source: Source, phis: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Complete a quarter or a half of the turn round the boresight, as the symmetry that it implies."""
    turned = phis % 360
    quarters = turned.max() == 90 or (turned.max() == 270 and not ((turned % 180) > 90).any())
    if turned.min() > 0 or not (quarters or turned.max() == 180) or phis.size < 2 + (not quarters):
        return phis, table
    images = [phis, -phis, *([180 - phis, 180 + phis] if quarters else [])]
    whole, columns = np.unique(np.round((np.concatenate(images) + 180) % 360 - 180, 9), return_index=True)
    if whole.size > phis.size:
        source.note(
            "The planes cover only part of the turn round the boresight: mirrored them into the rest."
        )
    return whole, table[:, columns % phis.size]


def _warn_of_gaps(source: Source, surface: Surface, thetas: Floats, phis: Floats) -> None:
    gaps = np.diff(phis, append=phis[0] + 360)
    step = np.diff(thetas).max(initial=0)
    if surface.kind == THETA_PHI and not surface.is_solid:
        source.warn("the file holds one plane: revolved it about the z axis.")
        gaps = np.zeros(1)
    if max(thetas[0], 180 - thetas[-1]) > 1.01 * step or gaps.max() > 2.5 * np.median(gaps):
        source.warn("the file covers only part of the sphere: the rest takes its levels from the edges.")


def _half_axis(angles: Floats) -> Floats:
    """From 0° to 180°: these angles, with others where they are sparse, and fewer far out if too many."""
    fill = np.arange(0, 180 + _COARSEST_STEP, _COARSEST_STEP)
    nodes = np.union1d(np.round(angles[angles <= 180], 6), fill)
    if nodes.size <= _MAX_HALF_AXIS:
        return nodes
    spread = np.linspace(0, 1, _MAX_HALF_AXIS - fill.size) ** 2
    return np.union1d(nodes[np.round(spread * (nodes.size - 1)).astype(int)], fill)


def _interpolated(grid: Grid, theta: Floats, phi: Floats) -> Floats:
    thetas, phis, table = grid
    down = np.interp(theta, thetas, np.arange(thetas.size))
    across = np.interp((phi - phis[0]) % 360, np.append(phis - phis[0], 360), np.arange(phis.size + 1))
    row, column = down.astype(int), across.astype(int)
    rows = row, np.minimum(row + 1, thetas.size - 1)
    near, far = (
        table[r, column % phis.size] * (1 - across + column)
        + table[r, (column + 1) % phis.size] * (across - column)
        for r in rows
    )
    return near + (far - near) * (down - row)
