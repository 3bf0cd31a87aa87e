"""The options of `jaxpattern fit`, and which of them go together."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from jaxpattern.cli.outputs import OUTPUT_PATH, PLOT_SUFFIXES, check_plot_suffix
from jaxpattern.cli.parameter_types import COMBINE

# Written out because the fitting package loads JAX, and help must not wait for that.
MODELS = (
    *("auto", "rectangular", "circular", "cosecant"),
    *("linear_array", "imperfect_rectangular", "imperfect_circular", "free_form"),
)
INPUT_PATH = click.Path(exists=True, dir_okay=False, path_type=Path)

_SHARED = {"model", "fixed", "window"}
_OF_A_CUT = _SHARED | {"free", "parameterization", "aperture_wavelengths", "platform", "smoothness", "bounds"}
_OF_A_CUT |= {"optimizer", "bootstrap", "seed", "sigma", "weights", "elevation_deg"}
# The options that each kind of fit takes, by the option that asks for it.
_TAKEN = {
    None: _OF_A_CUT,
    "mask": _SHARED | {"coverage", "form", "segments", "elevation_deg"},
    "elevation": _OF_A_CUT | {"elevation_model", "combine", "gain"},
    "raster": _SHARED | {"optimizer", "sigma", "weights", "gain"},
}
# The options that only one model takes.
_MODEL_OPTIONS = {"smoothness": "free_form", "bounds": "MODEL.json"}


def takes(model: Any, option: str) -> bool:
    """Whether an option may go to the fit of this model, which is a name or else a saved one."""
    kind = model if isinstance(model, str) else "MODEL.json"
    return _MODEL_OPTIONS.get(option, kind) == kind


def parse_numbers(text: str, counts: tuple[int, ...], example: str) -> tuple[float, ...]:
    """Numbers between commas. A level pasted from the Recommendation has a true minus sign."""
    try:
        numbers = tuple(float(part) for part in text.replace("−", "-").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) not in counts or any(map(math.isnan, numbers)):
        raise click.BadParameter(f"cannot read {text!r}; write {example}")
    return numbers


def _parse_window(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    return None if text is None else parse_numbers(text, (2, 4), "LOW,HIGH, such as -10,10")


def _parse_named(_context: click.Context, option: click.Parameter, items: tuple[str, ...]) -> Any:
    values: dict[str, Any] = {}
    for item in items:
        name, _, text = (part.strip() for part in item.partition("="))
        if name in values:
            raise click.BadParameter(f"{name} is given twice")
        if option.name == "bounds":
            values[name] = parse_numbers(text, (2,), f"{name}=LOW,HIGH")
        elif text.lower() in ("nan", "inf", "+inf"):
            raise click.BadParameter(f"{name} must be finite, not {text}")
        else:
            (values[name],) = parse_numbers(text, (1,), f"{name}=VALUE")
    return values


def _parse_model(context: click.Context, option: click.Parameter, text: str | None) -> str | Path | None:
    if text is None or text in MODELS:
        return text
    if text.lower().endswith(".json"):
        return Path(INPUT_PATH.convert(text, option, context))  # type: ignore[arg-type]
    raise click.BadParameter(f"{text!r} is not a model: choose from {', '.join(MODELS)}, or a saved .json")


at_elevation = click.option(
    "--at-elevation",
    "elevation_deg",
    type=float,
    metavar="DEGREES",
    help="The elevation at which an azimuth cut was measured, if its file does not say; 0 for no cosine.",
)
_OPTIONS = (
    click.option(
        "--model",
        metavar="NAME",
        default="auto",
        callback=_parse_model,
        help=f"One of {', '.join(MODELS)}; or a saved MODEL.json to refit. The default is auto, which "
        "ranks rectangular, circular and cosecant.",
    ),
    click.option(
        "--fix",
        "fixed",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_parse_named,
        help="Hold a parameter, by its name in the results; repeat for several.",
    ),
    click.option(
        "--free",
        metavar="NAME",
        multiple=True,
        help="Fit a parameter that is otherwise held, such as a real n.",
    ),
    click.option(
        "--bound",
        "bounds",
        metavar="NAME=LOW,HIGH",
        multiple=True,
        callback=_parse_named,
        help="Limit a parameter of a saved model.",
    ),
    click.option(
        "--parameterization",
        type=click.Choice(["pedestal", "sll"]),
        default="pedestal",
        help="Fit the pedestal C (the default), or the sidelobe level through the Recommendation's tables.",
    ),
    click.option(
        "--aperture-wavelengths",
        type=click.FloatRange(min=0, min_open=True),
        metavar="SIZE",
        help="The aperture's length or diameter in wavelengths, which ties the beamwidth to K.",
    ),
    click.option("--platform", type=click.Choice(["ground", "airborne"]), help="Of a cosecant beam."),
    click.option("--smoothness", type=float, help="The weight of the free-form fit's penalty."),
    click.option("--optimizer", type=click.Choice(["adam", "lbfgs"]), help="Fit with this optax optimiser."),
    click.option(
        "--mask",
        type=click.Choice(["peak", "average"]),
        help="Fit a mask instead: the tightest over the data, or the one that keeps their sidelobe power.",
    ),
    click.option(
        "--form",
        type=click.Choice(["skirt", "piecewise"]),
        help="Of a mask: the Recommendation's symmetric skirt (the default), or tighter straight segments.",
    ),
    click.option(
        "--segments",
        type=int,
        metavar="COUNT",
        help="On each side of a piecewise mask: 2 to 50; 12 by default.",
    ),
    click.option("--coverage", type=float, metavar="SHARE", help="What the peak mask covers, such as 0.95."),
    click.option(
        "--elevation",
        type=INPUT_PATH,
        help="Fit this elevation cut too, and join it to FILE's azimuth cut. It may be FILE again.",
    ),
    click.option(
        "--elevation-model", metavar="NAME", callback=_parse_model, help="If it differs from --model."
    ),
    click.option("--combine", type=COMBINE, help="How two cuts are joined."),
    click.option("--raster", is_flag=True, help="FILE holds levels over both azimuth and elevation."),
    click.option("--gain", type=float, metavar="DBI", help="The peak gain of two cuts or of a raster."),
    click.option(
        "--window",
        metavar="LOW,HIGH",
        callback=_parse_window,
        help="Use only these angles. A raster takes four: azimuths, then elevations.",
    ),
    at_elevation,
    click.option("--sigma", metavar="COLUMN", help="The column with each point's error in dB."),
    click.option("--weights", metavar="COLUMN", help="The column with each point's weight."),
    click.option(
        "--bootstrap",
        type=click.IntRange(min=0),
        metavar="COUNT",
        help="Widen the errors to those of this many refits.",
    ),
    click.option("--seed", type=click.IntRange(min=0), help="For the bootstrap and the band."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a table."),
    click.option("-o", "--output", type=OUTPUT_PATH, help="Save the model as JSON for jaxpattern.from_dict."),
    click.option(
        "--plot",
        type=OUTPUT_PATH,
        callback=check_plot_suffix,
        help=f"Draw data, model, masks and residuals ({', '.join(PLOT_SUFFIXES)}).",
    ),
    click.option("--report", type=OUTPUT_PATH, help="Write one self-contained HTML page."),
    click.option("--summary", type=OUTPUT_PATH, help="Write a CSV table with a row for each file."),
)


def fit_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to the command."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def given_options() -> dict[str, tuple[str, Any]]:
    """The flag and the value of each option on the running command line, by the option's name."""
    context = click.get_current_context()
    return {
        option.name: (max(option.opts, key=len), context.params[option.name])
        for option in context.command.params
        if isinstance(option, click.Option)
        and option.name
        and context.get_parameter_source(option.name) is click.core.ParameterSource.COMMANDLINE
    }


def check_combination(given: Mapping[str, tuple[str, Any]]) -> None:
    """Refuse an option that the kind of fit asked for would ignore."""
    kinds = [name for name in _TAKEN if name in given]
    if len(kinds) > 1:
        raise click.UsageError(f"--{kinds[0]} and --{kinds[1]} are different kinds of fit: choose one")
    kind = kinds[0] if kinds else None
    for name, (flag, _) in given.items():
        takers = [f"--{other}" for other, names in _TAKEN.items() if name in names]
        if takers and name not in _TAKEN[kind]:
            raise click.UsageError(
                f"{flag} does not apply with --{kind}" if kind else f"{flag} needs {' or '.join(takers)}"
            )
    models = [given[name][1] for name in ("model", "elevation_model") if name in given]
    if kind in ("mask", "raster") and not set(models) <= {"auto", "rectangular", "circular"}:
        raise click.BadParameter(f"--{kind} takes auto, rectangular or circular", param_hint="--model")
    for name, needed in _MODEL_OPTIONS.items():
        if name in given and not any(takes(model, name) for model in models):
            raise click.UsageError(f"{given[name][0]} needs --model {needed}")
    if "segments" in given and ("form" not in given or given["form"][1] != "piecewise"):
        raise click.UsageError("--segments needs --form piecewise")
    if given.keys() >= {"sigma", "weights"}:
        raise click.UsageError("give either --sigma or --weights, not both")
    if "window" in given and len(given["window"][1]) != (4 if kind == "raster" else 2):
        raise click.BadParameter("a cut takes two angles, and a raster four", param_hint="--window")
