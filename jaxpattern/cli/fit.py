"""`jaxpattern fit`: from a measured cut to an M.1851 aperture model."""

import csv
import json
import math
from pathlib import Path
from typing import Any

import click

import jaxpattern as jp
from jaxpattern.cli.cache import enable_compilation_cache
from jaxpattern.cli.fit_report import PARAMETERS, print_report
from jaxpattern.cli.outputs import check_outputs, write_output

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_OUTPUT_PATH = click.Path(dir_okay=False, readable=False, writable=True, path_type=Path)


def _parse_columns(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    names = [name.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for name in row]
    if len(names) != 2 or not all(names):
        raise click.BadParameter(f"{text!r} is not two columns; write for example 0,2 or azimuth,gain")
    return tuple(int(name) if name.isdecimal() else name for name in names)


def _parse_fixed(_context: click.Context, _option: click.Parameter, items: tuple[str, ...]) -> Any:
    fixed: dict[str, float] = {}
    for item in items:
        name, _, text = (part.strip() for part in item.partition("="))
        if name not in PARAMETERS:
            raise click.BadParameter(f"{name!r} is not a parameter; choose from {', '.join(PARAMETERS)}")
        if name in fixed:
            raise click.BadParameter(f"{name} is given twice")
        try:
            # A level pasted from the Recommendation has a true minus sign.
            fixed[name] = float(text.replace("−", "-"))
        except ValueError:
            raise click.BadParameter(f"{item!r} has no number; write {name}=VALUE") from None
        if not math.isfinite(fixed[name]):
            raise click.BadParameter(f"{name} must be finite, not {text}")
    return fixed


def _check_plot_suffix(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise click.BadParameter(f"{path} must end in one of {', '.join(_PLOT_SUFFIXES)}")
    return path


def _to_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


@click.command("fit")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--unit",
    type=click.Choice(["db", "power", "field", "attenuation"]),
    help="Levels are dB, linear power, linear field, or dB below the peak. Overrides the header.",
)
@click.option("--angle-unit", type=click.Choice(["deg", "rad"]), help="Overrides the header.")
@click.option(
    "--columns",
    metavar="ANGLE,LEVEL",
    callback=_parse_columns,
    help="The two columns to read, by header name or by index from 0.",
)
@click.option("--two-way", is_flag=True, help="The levels passed the antenna twice: halve them in dB.")
@click.option(
    "--model",
    type=click.Choice(["auto", "rectangular", "circular"]),
    default="auto",
    show_default=True,
    help="The aperture's shape; auto ranks both.",
)
@click.option(
    "--fix",
    "fixed",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_fixed,
    help=f"Hold a parameter; repeat for several. Names: {', '.join(PARAMETERS)}.",
)
@click.option(
    "--free",
    type=click.Choice(["n"]),
    multiple=True,
    help="Fit the taper's exponent as a real number instead of trying whole ones.",
)
@click.option(
    "--parameterization",
    type=click.Choice(["pedestal", "sll"]),
    default="pedestal",
    show_default=True,
    help="Fit the pedestal C, or the sidelobe level through the Recommendation's tables.",
)
@click.option(
    "--aperture-wavelengths",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SIZE",
    help="The aperture's length or diameter in wavelengths, which ties the beamwidth to K.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a table.")
@click.option(
    "--plot",
    type=_OUTPUT_PATH,
    callback=_check_plot_suffix,
    help=f"Draw data, model, masks and residuals ({', '.join(_PLOT_SUFFIXES)}).",
)
@click.option("-o", "--output", type=_OUTPUT_PATH, help="Save the model as JSON for jaxpattern.from_dict.")
def fit_command(
    file: Path,
    unit: str | None,
    angle_unit: str | None,
    columns: tuple[str | int, str | int] | None,
    two_way: bool,
    as_json: bool,
    plot: Path | None,
    output: Path | None,
    **fit_options: Any,
) -> None:
    """Fit an M.1851 aperture model to a measured cut.

    FILE is a CSV or text table of angles and levels.

    \b
    Examples:
      jaxpattern fit azimuth.csv --plot fit.png -o model.json
      jaxpattern fit echo.csv --two-way --model circular --fix n=2
    """
    check_outputs(file, {"--output": output, "--plot": plot})

    try:
        cut = jp.read_cut(file, unit=unit, angle_unit=angle_unit, two_way=two_way, columns=columns)
    except ValueError as error:
        raise click.ClickException(str(error)) from error

    enable_compilation_cache()

    import fitting

    try:
        result = fitting.fit(cut, **fit_options)
    except ValueError as error:
        raise click.ClickException(f"cannot fit {file}: {error}") from error

    # Files come first, so that a closed pipe (`| head`) does not lose them.
    if output:
        write_output(output, _to_json(jp.to_dict(result.pattern)).encode())
    if plot:
        from fitting.plot import plot_fit, render

        figure = plot_fit(result, cut.angles, cut.gain_db, title=click.format_filename(file.name))
        write_output(plot, render(figure, plot.suffix[1:].lower()))

    if as_json:
        document = result.to_dict()
        document["warnings"] = list(dict.fromkeys([*cut.notes, *document["warnings"]]))
        click.echo(_to_json(document), nl=False)
    else:
        heading = f"{file}: {len(cut.angles)} points from {cut.angles.min():g}° to {cut.angles.max():g}°"
        print_report(result, heading, fit_options["fixed"], cut.notes)
