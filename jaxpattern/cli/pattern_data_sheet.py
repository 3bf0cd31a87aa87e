"""From the figures on a data sheet to a model."""

from collections.abc import Callable
from typing import Any

import click

import jaxpattern as jp

APERTURES = ("rectangular", "circular")
REFERENCES = ("statgain", "f699", "f1245")
BASE_STATIONS = ("f1336", "m2101")

_APERTURE_FIGURES = ("sll", "n", "pedestal", "k", "scan")
_SHARED_FIGURES = ("envelope", "average_offset", "floor", "edition")
_COSECANT_FIGURES = ("end", "tilt", "start", "height_km", "range_km", "platform", "floor", "edition")


class DataSheet:
    """The options that the user gave, by name. It remembers which were used, so that none is ignored."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.given = {name: value for name, value in options.items() if value is not None}
        self.used: set[str] = set()
        self.notes: list[str] = []

    def get(self, name: str, default: Any = None) -> Any:
        """One figure."""
        self.used.add(name)
        return self.given.get(name, default)

    def take(self, *names: str) -> dict[str, Any]:
        """Those of the figures that were given."""
        return {name: self.get(name) for name in names if name in self.given}

    def require(self, name: str, purpose: str) -> Any:
        """One figure, which must be there."""
        if name not in self.given:
            raise click.UsageError(f"{purpose} needs {_flag(name)}")
        return self.get(name)

    def refuse_unused(self, reason: str) -> None:
        """Raise if a figure had no part in the model."""
        if unused := sorted(self.given.keys() - self.used):
            raise click.UsageError(f"{', '.join(map(_flag, unused))} would have no effect {reason}")


def build_model(sheet: DataSheet) -> Any:
    """A cut, or an antenna if the figures describe both planes."""
    kind = sheet.get("type", "rectangular")
    if kind in REFERENCES:
        size = {} if kind == "statgain" else sheet.take("diameter_wavelengths")
        model = getattr(jp, kind)(sheet.require("gain", f"--type {kind}"), **size)
    elif kind == "f1336":
        figures = sheet.take("elevation_beamwidth", "envelope", "tilt", "k")
        model = jp.f1336(sheet.require("gain", "--type f1336"), sheet.get("beamwidth"), **figures)
    elif kind == "m2101":
        model = _imt_array(sheet)
    elif kind == "cosecant":
        model = _cosecant(sheet, sheet.require("beamwidth", "--type cosecant"))
    else:
        model = _from_apertures(sheet, kind)
    if isinstance(model, jp.CutModel):
        sheet.get("gain")  # It puts even a lone cut in dBi.
    has_both = "elevation_beamwidth" in sheet.used or kind not in APERTURES
    sheet.refuse_unused(f"on this {kind} pattern" + ("" if has_both else " without --elevation-beamwidth"))
    return model


def _from_apertures(sheet: DataSheet, kind: str) -> Any:
    if kind == "circular" and "beamwidth" not in sheet.given and "gain" in sheet.given:
        sheet.given["beamwidth"] = round(float(jp.beamwidth_from_gain(sheet.get("gain"))), 4)
        sheet.notes.append("The beamwidth is the Recommendation's rule of thumb for this gain.")
    beamwidth = sheet.require("beamwidth", f"Without a model file, a {kind} pattern")
    azimuth = _aperture(sheet, kind, beamwidth, sheet.take(*_APERTURE_FIGURES))
    if "elevation_beamwidth" not in sheet.given:
        if kind == "circular" and "gain" in sheet.given:
            return jp.revolved(azimuth, gain=sheet.get("gain"))
        return azimuth

    height = sheet.get("elevation_beamwidth")
    combine: Callable[..., Any] = getattr(jp, sheet.get("combine", "summed"))
    try:
        elevation = _elevation_cut(sheet, kind, height)
    except ValueError as error:
        raise ValueError(f"in elevation, {error}") from error
    gain = sheet.get("gain")
    if gain is None:
        gain = round(float(jp.gain_from_beamwidth(beamwidth, height)), 2)
        sheet.notes.append(
            "The gain is the Recommendation's rule of thumb for these beamwidths: give --gain."
        )
    return combine(azimuth, elevation, gain=gain, floor=sheet.get("total_floor"), **sheet.take("edition"))


def _elevation_cut(sheet: DataSheet, azimuth_kind: str, beamwidth: float) -> Any:
    kind = sheet.get("elevation_type", "cosecant" if "end" in sheet.given else azimuth_kind)
    if kind == "cosecant":
        return _cosecant(sheet, beamwidth)
    own = sheet.take("elevation_sll", "elevation_n")
    taper = {name.removeprefix("elevation_"): value for name, value in own.items()}
    if not taper:
        taper = sheet.take("sll", "n", "pedestal", "k")
        sheet.notes.append("The elevation cut has the azimuth cut's taper; --elevation-sll gives it its own.")
    return _aperture(sheet, kind, beamwidth, taper | {"scan": sheet.get("tilt", 0.0)})


def _aperture(sheet: DataSheet, kind: str, beamwidth: float, figures: dict[str, Any]) -> Any:
    if "n" in figures and figures["n"].is_integer():
        figures["n"] = int(figures["n"])
    if "sll" in figures and not figures.keys() & {"n", "pedestal"} and sheet.get("no_pedestal"):
        figures["n"] = jp.select_taper(figures.pop("sll"), kind, **sheet.take("edition"))
    try:
        return getattr(jp, kind)(beamwidth, **figures, **sheet.take(*_SHARED_FIGURES))
    except ValueError as error:
        problem, found, _ = str(error).partition("give n=select_taper")
        raise ValueError(problem + "add --no-pedestal" * bool(found)) from error


def _cosecant(sheet: DataSheet, beamwidth: float) -> Any:
    sheet.require("end", "A csc² beam")
    sheet.get("envelope")  # One curve serves for one interferer and for many.
    return jp.cosecant(beamwidth, **sheet.take(*_COSECANT_FIGURES))


def _imt_array(sheet: DataSheet) -> Any:
    columns, rows = (sheet.require(name, "--type m2101") for name in ("columns", "rows"))
    figures = sheet.take("spacing_x", "spacing_y", "element_gain")
    return jp.m2101(columns, rows, scan_az=sheet.get("scan", 0.0), scan_el=sheet.get("tilt", 0.0), **figures)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
