"""The figures that describe a model, and its levels at a few angles."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

import jaxpattern as jp
from jaxpattern.antennas.base_station import BaseStation
from jaxpattern.antennas.combined import Summed
from jaxpattern.antennas.gain import peak_direction
from jaxpattern.antennas.levels import NO_GAIN_REMEDY, lacks_gain
from jaxpattern.antennas.revolved import Axisymmetric, Revolved
from jaxpattern.io.writing.subject import describe
from jaxpattern.measure.cut_figures import width_between_samples
from jaxpattern.patterns.cosecant import Cosecant
from jaxpattern.patterns.model import landmarks_of
from jaxpattern.patterns.sampling import sample

# Within 0.01 dB of 1 is within the integral's own accuracy.
_MOST_INTEGRATED_GAIN = 1.0023
_BEAMWIDTH_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3, 5, 10)
_WIDE_ANGLES = (30, 60, 90, 180)


class Plane(NamedTuple):
    """A cut through a model's peak, and any cut model behind it.

    `directions` gives the model's arguments for an angle along the cut. `offset` is added to the level.
    """

    model: Any
    directions: Callable[[Any], tuple[Any, ...]]
    cut: Any
    peak_angle: float
    offset: float = 0.0

    def level(self, angle: Any) -> Any:
        """The level in dBi or dB, as a JAX function."""
        return self.model(*self.directions(angle)) + self.offset

    def samples(self, angles: Any) -> np.ndarray:
        """The same on the host, where every table and plot shares one compilation."""
        return sample(self.model, *self.directions(angles)) + self.offset


def principal_planes(model: Any, gain: float | None) -> dict[str, Plane]:
    """The cuts to show, by name. `gain` puts a lone cut's levels in dBi."""
    if isinstance(model, jp.CutModel):
        name = "elevation" if isinstance(model, Cosecant) else "cut"
        # As in a saved table, the gain is that of the peak, which in a scanned array is under 0 dB.
        peaks_at_zero = gain is None or isinstance(model, jp.Aperture | Cosecant)
        offset = (gain or 0.0) - (0.0 if peaks_at_zero else describe(model, None).peak_db)
        return {name: Plane(model, lambda angle: (angle,), model, _peak_angle(model), offset)}
    if isinstance(model, Axisymmetric):
        cut = model.cut if isinstance(model, Revolved) else None
        return {"off_axis": Plane(model, lambda angle: (angle, 0.0), cut, 0.0)}
    cuts = (model.azimuth, model.elevation) if isinstance(model, Summed) else (None, None)
    if cuts[0]:
        azimuth, elevation = map(_peak_angle, cuts)
    elif isinstance(model, BaseStation):  # A search would find any azimuth of an omnidirectional one.
        azimuth, elevation = 0.0, float(model.tilt)
    else:
        azimuth, elevation = (round(float(angle), 3) + 0.0 for angle in peak_direction(model))
    return {
        "azimuth": Plane(model, lambda angle: (angle, elevation), cuts[0], azimuth),
        "elevation": Plane(model, lambda angle: (azimuth, angle), cuts[1], elevation),
    }


def summarize(
    model: Any, planes: dict[str, Plane], gain: float | None, angles: list[float] | None
) -> dict[str, Any]:
    """The whole summary as strict JSON values."""
    cuts = {name: _figures_of(plane) for name, plane in planes.items()}
    summary: dict[str, Any] = {
        "format_version": 1,
        "pattern": jp.to_dict(model),
        "gain_dbi": gain,
        "cuts": cuts,
    }
    summary |= {"total_integrated_gain": None, "directivity_dbi": None, "table": {}, "warnings": []}
    for name, plane in planes.items():
        shown = _table_angles(name, plane, cuts[name]) if angles is None else np.array(angles)
        summary["table"][name] = {"angles": shown.tolist(), "levels": plane.samples(shown).tolist()}
    if isinstance(model, jp.AntennaModel):
        peak, total = _peak_gain(model, planes), float(jp.total_integrated_gain(model))
        excess = 10 * math.log10(total)
        summary |= {"gain_dbi": peak, "total_integrated_gain": total, "directivity_dbi": peak - excess}
        if lacks_gain(model):
            summary["warnings"].append(f"The antenna {NO_GAIN_REMEDY}.")
        if total > _MOST_INTEGRATED_GAIN:
            summary["warnings"].append(
                f"The total integrated gain is {total:.3g}, above 1: this pattern radiates {excess:.2f} dB "
                "more than it is fed, so it overstates the sum of many interferers."
            )
    return summary


def _peak_gain(model: Any, planes: dict[str, Plane]) -> float:
    """The Recommendation's cuts peak on their axis, or where a csc² starts, which spares a search."""
    if not all(isinstance(plane.cut, jp.Aperture | Cosecant) for plane in planes.values()):
        return float(jp.peak_gain(model))
    places = [(plane, [plane.peak_angle, getattr(plane.cut, "start_angle", 0)]) for plane in planes.values()]
    return max(float(plane.samples(angles).max()) for plane, angles in places)


def _peak_angle(cut: Any) -> float:
    for name in ("scan", "tilt"):
        if hasattr(cut, name):
            return float(getattr(cut, name))
    angles = np.append(0, np.asarray(landmarks_of(cut)))
    return float(angles[np.argmax(cut(angles))])


def _figures_of(plane: Plane) -> dict[str, Any]:
    cut = plane.cut
    figures: dict[str, Any] = {"peak_angle": plane.peak_angle}
    if isinstance(cut, jp.Aperture):
        figures |= {name: getattr(cut, name) for name in ("n", "pedestal", "k", "floor_db")}
        for envelope in ("peak", "average"):
            with suppress(ValueError):  # The tables have no mask for this curve.
                mask = cut.with_envelope(envelope)
                figures[f"{envelope}_break_angle"] = angle = float(mask.break_angle)
                level = sample(cut.with_envelope("theoretical"), cut.scan + angle * (1 - 1e-9))
                figures[f"{envelope}_break_db"] = max(level, figures["floor_db"])
    if isinstance(cut, Cosecant):
        figures |= {"null_angle": cut.null_angle, "start_angle": cut.start_angle, "end_angle": cut.end}
        figures |= {"floor_db": cut.floor, "true_beamwidth": _sampled_beamwidth(plane)}
    else:
        # F.1336's envelopes have no lobes, and over the pole a search would meet the main beam again.
        has_lobes = not isinstance(plane.model, BaseStation)
        figures["true_sll"] = jp.sidelobe_level(cut or plane.level) if has_lobes else math.nan
        figures["true_beamwidth"] = jp.half_power_beamwidth(cut or plane.level)
    names = {} if cut is None else {"type": cut.definition()[0], "envelope": getattr(cut, "envelope", None)}
    return names | {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}


def _sampled_beamwidth(plane: Plane) -> float:
    """A csc² has one lobe, whose samples give its width without the compilation of a search."""
    cut = plane.cut
    lobe = np.linspace(cut.null_angle, cut.start_angle, 2**13)
    tail = np.geomspace(cut.start_angle, cut.end, 2**15)
    # Both ends are steps down to the floor.
    angles = np.unique([*lobe, *tail, *np.add.outer([cut.null_angle, cut.end], [-1e-9, 1e-9]).ravel()])
    levels = plane.samples(angles)
    return width_between_samples(angles, levels - levels.max(), int(levels.argmax())) or math.nan


def _table_angles(name: str, plane: Plane, figures: dict[str, Any]) -> np.ndarray:
    """Round multiples of the beamwidth and a few wide angles; for a csc² beam, its own corners."""
    if isinstance(plane.cut, Cosecant):
        start, end = figures["start_angle"], figures["end_angle"]
        return np.unique([0, plane.peak_angle, *np.geomspace(start, end, 6)[:-1].round(1), end, 90, -90])
    limit = 90 if name == "elevation" else 180
    near = np.array(_BEAMWIDTH_MULTIPLES) * float(f"{figures['true_beamwidth'] or 10:.2g}")
    angles = np.unique(np.round([*(plane.peak_angle + near), *_WIDE_ANGLES], 6))
    return angles[angles <= limit]
