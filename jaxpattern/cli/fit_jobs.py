"""Read and fit one input of `jaxpattern fit`, in the way that its options ask for."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

import fitting
from fitting.models.catalogue import MODELS, STANDARD_MODELS
from fitting.results.wording import in_shell_words
from jaxpattern.cli.fit_options import takes
from jaxpattern.cli.fit_output import shell_document
from jaxpattern.cli.fit_weights import read_column
from jaxpattern.cli.reading import load_cut, load_raster, reported
from jaxpattern.cli.saved_models import load_model
from jaxpattern.io import Cut, Note, Raster
from jaxpattern.io.cut import PLANES

_ADAM_RATE = 1e-2


@dataclass(frozen=True)
class Fitted:
    """A result with what was read for it."""

    result: Any
    heading: str
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return shell_document(self.result, self.notes)


def prepare_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the names of saved models and optimisers into those things, once for all the files."""
    prepared = dict(options)
    if options.get("model", "auto") in STANDARD_MODELS and not options.keys() & {"elevation", "raster"}:
        known = dict.fromkeys(name for model in STANDARD_MODELS[1:] for name in MODELS[model].parameters)
        for name in (*options.get("fixed", ()), *options.get("free", ())):
            if name not in known:
                raise click.UsageError(f"{name!r} is not a parameter; choose from {', '.join(known)}")
    for name in ("model", "elevation_model"):
        if isinstance(options.get(name), Path):
            prepared[name] = load_model(options[name])
    if "optimizer" in options:
        import optax

        prepared["optimizer"] = optax.adam(_ADAM_RATE) if options["optimizer"] == "adam" else optax.lbfgs()
    return prepared


def fit_file(file: Path, reading: Mapping[str, Any], options: Mapping[str, Any]) -> Fitted:
    """Raise a click error that names the file if it cannot be read or fitted."""
    options = dict(options)
    job = _raster if options.pop("raster", False) else _two_cuts if "elevation" in options else _one_cut
    try:
        return job(file, reading, options)
    except (ValueError, ArithmeticError) as error:
        raise click.ClickException(f"cannot fit {file}: {in_shell_words(str(error))}") from error


def _one_cut(file: Path, reading: Mapping[str, Any], options: dict[str, Any]) -> Fitted:
    cut = load_cut(file, reading)
    if "mask" in options:
        result: fitting.FitResult = fitting.fit_mask(cut, envelope=options.pop("mask"), **options)
    else:
        result = fitting.fit(cut, **options | _weighting(file, cut, reading, options))
    return Fitted(result, _describe(file, cut), cut.notes)


def _two_cuts(file: Path, reading: Mapping[str, Any], options: dict[str, Any]) -> Fitted:
    if reading["plane"] is not None:
        raise click.BadParameter("--elevation reads both principal planes", param_hint="--plane")
    files = dict(zip(PLANES, (file, options.pop("elevation")), strict=True))
    cuts = {plane: load_cut(path, reading, plane=plane) for plane, path in files.items()}
    own: dict[str, Any] = {}
    for plane, cut in cuts.items():
        # A name such as elevation_tilt is for one cut, and a bare name is for both.
        fixed = {name.removeprefix(f"{plane}_"): value for name, value in options.get("fixed", {}).items()}
        own[plane] = {"fixed": {name: value for name, value in fixed.items() if not name.startswith(PLANES)}}
        own[plane] |= _weighting(files[plane], cut, reading, options)
    if "elevation_model" in options:
        own["elevation"]["model"] = options.pop("elevation_model")
    if "elevation_deg" in options:
        own["azimuth"]["elevation_deg"] = options.pop("elevation_deg")
    if "platform" in options:
        own["elevation"]["platform"] = options.pop("platform")
    joining = {name: options.pop(name) for name in ("gain", "combine") if name in options}
    for plane in PLANES:
        chosen = options | own[plane]
        own[plane] = {name: v for name, v in chosen.items() if takes(chosen.get("model", "auto"), name)}
    result = fitting.fit_cuts(cuts["azimuth"], cuts["elevation"], **own, **joining)
    heading = "; ".join(f"{plane} from {_describe(files[plane], cut)}" for plane, cut in cuts.items())
    notes = tuple(
        Note(f"{plane.capitalize()}: {note.message}", note.kind)
        for plane, cut in cuts.items()
        for note in cut.notes
    )
    return Fitted(result, heading, notes)


def _raster(file: Path, reading: Mapping[str, Any], options: dict[str, Any]) -> Fitted:
    raster = load_raster(file, reading)
    if "window" in options:
        options["window"] = options["window"][:2], options["window"][2:]
    result = fitting.fit_raster(raster, **options | _weighting(file, raster, reading, options))
    return Fitted(result, f"{file}: {raster.gain_db.size} points over two angles", raster.notes)


def _weighting(
    file: Path, data: Cut | Raster, reading: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    with reported():
        names = options.keys() & {"sigma", "weights"}
        return {name: read_column(file, options[name], data, reading["sheet"]) for name in names}


def _describe(file: Path, cut: Cut) -> str:
    return f"{file}: {cut.angles.size} points from {cut.angles.min():g}° to {cut.angles.max():g}°"
