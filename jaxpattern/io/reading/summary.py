"""What a file holds, as plain data."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxpattern.io.curve import Curve
from jaxpattern.io.cut import PLANES, Cut, Floats
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.arrays.containers import find_container
from jaxpattern.io.reading.arrays.reader import describe_variables
from jaxpattern.io.reading.contents import Entry, choose_cut
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.pattern_file import PatternFile, open_pattern
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.slicing import extent
from jaxpattern.io.reading.surfaces.surface import THETA_PHI, Surface
from jaxpattern.measure import Lobe

FORMAT_VERSION = 1
_MAX_CUTS = 24


def summarize(path: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """A file's format, frequencies, variables, cuts and notes. The options are `read_cut`'s."""
    container, chosen = find_container(path), Options(**options)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "file": os.fspath(path),
        "format": container and container.name,
        "name": None,
        "frequencies_mhz": [],
        "frequency_mhz": None,
        "variables": container and describe_variables(Source(os.fspath(path)), container),
        "grid": None,
        "cuts": [],
    }
    try:
        return summary | _describe_pattern(open_pattern(path, chosen))
    except PatternFileError as error:
        # The list of variables is what the user needs in order to choose among them.
        if not summary["variables"] or chosen != Options():
            raise
        remedy = error.remedy.partition(", from ")[0]
        return summary | {"notes": [Note(f"Read no pattern: {error.cause}. {remedy}.")]}


def _describe_pattern(file: PatternFile) -> dict[str, Any]:
    first = file.cut()
    cuts: list[dict[str, Any]] = []
    for entry in _entries(file, first):
        try:
            cuts.append({"name": entry.name, **_describe(entry.read())})
        except PatternFileError as error:
            if not isinstance(file.contents, Surface):
                file.source.note(f"Could not read {entry.name}: {error.cause}. {error.remedy}.")
    return {
        "format": file.format,
        "name": file.source.title or None,
        "frequencies_mhz": file.source.frequencies,
        "frequency_mhz": file.source.frequency,
        "grid": _describe_grid(file.contents) if isinstance(file.contents, Surface) else None,
        "cuts": cuts,
        "notes": list(file.notes()),
    }


def _entries(file: PatternFile, first: Cut) -> list[Entry]:
    """Every cut that the file lists, or a surface's first and principal ones; or else the one asked for."""
    contents, options = file.contents, file.options
    if options.plane is not None:
        return [Entry.of(first, first.plane or "chosen")]
    if not isinstance(contents, Surface):
        return [
            Entry(entry.name.removeprefix("the ").removesuffix(" cut"), None, partial(_finished, file, entry))
            for entry in contents[:_MAX_CUTS]
        ]
    if first.angles.size >= 0.9 * contents.theta.size:
        return [Entry.of(first, first.plane or "only")]
    principal = [
        Entry(plane, plane, partial(choose_cut, file.source, contents, replace(options, plane=plane)))
        for plane in PLANES
        if plane != first.plane
    ]
    return [Entry.of(first, first.plane or "first"), *principal]


def _finished(file: PatternFile, entry: Entry) -> Cut:
    return file.finish(entry.read())


def _describe(cut: Cut) -> dict[str, Any]:
    curve = Curve.of(cut.angles, cut.gain_db)
    figures, steps = curve.figures(), np.diff(curve.angles)
    return {
        "plane": cut.plane,
        "elevation_deg": cut.elevation_deg,
        "unit": cut.unit,
        "points": cut.angles.size,
        "start_deg": float(cut.angles[0]),
        "stop_deg": float(cut.angles[-1]),
        "step_deg": _step(curve.angles),
        "even_steps": bool(np.allclose(steps, np.median(steps), rtol=0.01)),
        "one_sided": curve.is_mirrored,
        "peak_db": figures.peak_db,
        "peak_deg": figures.peak_angle,
        "beamwidth_deg": figures.beamwidth,
        "left_sidelobe": _lobe(figures.left_sidelobe),
        "right_sidelobe": _lobe(figures.right_sidelobe),
        "highest_sidelobe": _lobe(figures.highest_sidelobe),
    }


def _describe_grid(surface: Surface) -> dict[str, Any]:
    theta, phi = float(surface.theta[surface.peak]), float(surface.phi[surface.peak])
    steps = [_step(axis) if surface.is_lattice else None for axis in (surface.thetas, surface.phis)]
    if surface.projected:
        steps[0] = _step(np.unique(surface.projected.slope))
    polar = surface.kind == THETA_PHI
    return {
        "angles": surface.kind,
        "points": surface.theta.size,
        "extent": extent(surface).removeprefix("holds "),
        "steps_deg": steps if polar else steps[:: -1 if surface.is_upright else 1],
        "unit": surface.unit,
        "peak_db": float(surface.gain_db.max()),
        "peak_deg": [theta, phi % 360]
        if polar
        else [round(90 - theta, 9), phi][:: -1 if surface.is_upright else 1],
    }


def _step(angles: Floats) -> float | None:
    return round(float(np.median(np.diff(angles))), 9) if angles.size > 1 else None


def _lobe(lobe: Lobe | None) -> dict[str, float] | None:
    return lobe and {"level_db": lobe.level_db, "angle_deg": lobe.angle}
