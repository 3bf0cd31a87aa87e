"""`jaxpattern pattern`: from a data sheet's figures, or a saved model, to a table, a plot and a summary."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import jaxpattern as jp
from jaxpattern.cli.cache import enable_compilation_cache
from jaxpattern.cli.outputs import (
    OUTPUT_PATH,
    PLOT_SUFFIXES,
    check_outputs,
    check_plot_suffix,
    to_json,
    write_output,
    write_plot,
)
from jaxpattern.cli.parameter_types import COMBINE
from jaxpattern.cli.pattern_data_sheet import APERTURES, BASE_STATIONS, REFERENCES, DataSheet, build_model
from jaxpattern.cli.pattern_output import draw, print_summary
from jaxpattern.cli.reading import reported
from jaxpattern.cli.saved_models import load_model
from jaxpattern.io import render_pattern
from jaxpattern.io.writing import FORMATS, format_of


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            # A level pasted from a data sheet has a true minus sign.
            number = float(str(value).replace("−", "-"))
        except ValueError:
            self.fail(f"{value!r} is not a number", param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not finite", param, ctx)


def _figure(flag: str, meaning: str, *choices: str) -> Callable[[Any], Any]:
    return click.option(flag, type=click.Choice(choices) if choices else _Number(), help=meaning)


def _parse_angles(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    return None if text is None else [_Number().convert(item, option, context) for item in text.split(",")]


@click.command("pattern")
@click.argument("model_file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@_figure(
    "--type",
    "The azimuth cut, or the whole pattern. [default: rectangular]",
    *APERTURES,
    "cosecant",
    *REFERENCES,
    *BASE_STATIONS,
)
@_figure("--beamwidth", "The half-power beamwidth in degrees.")
@_figure("--sll", "The highest sidelobe in dB, which is negative.")
@_figure("--gain", "The peak gain in dBi.")
@_figure(
    "--envelope",
    "peak is the mask for one interferer, average for many. [default: theoretical]",
    "theoretical",
    "peak",
    "average",
)
@click.option("--no-pedestal", is_flag=True, default=None, help="Choose n from the SLL by Table 9 or 14.")
@_figure("--n", "The taper's exponent, in place of --sll.")
@_figure("--pedestal", "C, with --n.")
@_figure("--k", "K in degrees, with --pedestal. For f1336, the sidelobe factor from 0 to 1.")
@_figure("--scan", "The azimuth of the beam's axis.")
@_figure("--floor", "Each cut's floor in dB from the peak, in place of the Recommendation's.")
@_figure("--average-offset", "The average mask against the peak mask, in dB.")
@click.option("--edition", type=click.IntRange(0, 2), help="0 (2009), 1 (2018) or 2 (2023). [default: 2]")
@_figure("--elevation-beamwidth", "Adds an elevation cut, which makes a whole antenna.")
@_figure("--elevation-type", "[default: cosecant with --end, else --type]", *APERTURES, "cosecant")
@_figure("--elevation-sll", "[default: the azimuth cut's taper]")
@_figure("--elevation-n", "In place of --elevation-sll.")
@_figure("--tilt", "The elevation of the peak.")
@_figure("--end", "The elevation at which a cosecant-squared beam ends.")
@_figure("--start", "The elevation at which it starts. [default: half a beamwidth past the peak]")
@_figure("--height-km", "With --range-km, the coverage that sets the start.")
@_figure("--range-km", "See --height-km.")
@_figure("--platform", "Of a cosecant-squared beam. [default: ground]", "ground", "airborne")
@click.option("--combine", type=COMBINE, help="How two cuts make an antenna. [default: summed]")
@_figure("--total-floor", "One floor for the two cuts together, in dB from the peak.")
@_figure("--diameter-wavelengths", "The dish's size, for f699 and f1245.")
@click.option("--columns", type=click.IntRange(1), help="The number of columns of an m2101 array.")
@click.option("--rows", type=click.IntRange(1), help="The number of its rows.")
@_figure("--spacing-x", "Its columns' distance apart in wavelengths. [default: 0.5]")
@_figure("--spacing-y", "Its rows' distance apart in wavelengths. [default: 0.5]")
@_figure("--element-gain", "The peak gain of one of its elements in dBi. [default: 5]")
@click.option("--angles", metavar="A,B,...", callback=_parse_angles, help="The angles of the printed table.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
@click.option(
    "--plot",
    type=OUTPUT_PATH,
    callback=check_plot_suffix,
    help=f"Draw the cuts ({', '.join(PLOT_SUFFIXES)}).",
)
@click.option(
    "-o",
    "--output",
    "outputs",
    type=OUTPUT_PATH,
    multiple=True,
    help="Save the model (.json) or a table (.csv, .msi, .stk, .ant). Repeat it for several.",
)
@click.option("--format", "file_format", type=click.Choice(FORMATS), help="The table's, if not its suffix's.")
@click.option("--step", type=_Number(), help="The saved table's step in degrees.")
@click.option("--plane", type=click.Choice(["azimuth", "elevation"]), help="Save this cut alone.")
@click.option("--frequency", help="For the saved table's header: MHz, or such as 2.8GHz.")
def pattern_command(
    model_file: Path | None,
    angles: list[float] | None,
    as_json: bool,
    plot: Path | None,
    outputs: tuple[Path, ...],
    file_format: str | None,
    **figures: Any,
) -> None:
    """Describe, tabulate and plot an antenna pattern.

    Give a data sheet's figures, or a MODEL_FILE that this command or `fit` saved.

    \b
    Examples:
      jaxpattern pattern --beamwidth 1.4 --sll -28 --envelope peak -o mask.csv
      jaxpattern pattern --type circular --beamwidth 0.95 --sll -30 --gain 44
      jaxpattern pattern --beamwidth 1.4 --sll -28 --gain 33.5 --envelope average \\
          --elevation-beamwidth 4.8 --tilt 2 --end 30 --plot radar.png -o radar.json
      jaxpattern pattern --type f1336 --gain 18 --beamwidth 65 --tilt -6
      jaxpattern pattern --type m2101 --columns 8 --rows 8 --scan 20 --tilt -6
    """
    targets = {f"--output {path}": path for path in outputs} | {"--plot": plot}
    check_outputs([model_file] if model_file else [], targets)
    if len(set(outputs)) < len(outputs):
        raise click.BadParameter("the same file is given twice", param_hint="--output")
    formats = {path: _table_format(path, file_format) for path in outputs}
    table_options = {name: figures.pop(name) for name in ("step", "plane", "frequency")}
    if not any(formats.values()) and any(
        value is not None for value in (*table_options.values(), file_format)
    ):
        raise click.UsageError(
            "--format, --step, --plane and --frequency are for a saved table: add -o FILE.csv"
        )
    enable_compilation_cache()
    import jax

    from jaxpattern.cli.pattern_summary import principal_planes, summarize

    sheet = DataSheet(figures)
    with jax.enable_x64(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jp.PatternWarning)
        with reported():
            model = _from_file(model_file, sheet) if model_file else build_model(sheet)
            gain = sheet.get("gain") if isinstance(model, jp.CutModel) else None
            planes = principal_planes(model, gain)
            summary = summarize(model, planes, gain, angles)
            tables = {
                path: render_pattern(model, name, gain=gain, **table_options)
                for path, name in formats.items()
                if name
            }
        figure = draw(planes, summary) if plot else None
    notes = [str(warning.message) for warning in caught if warning.category is jp.PatternWarning]
    notes += [warning for table in tables.values() for warning in table.warnings]
    summary["warnings"] = list(dict.fromkeys([*sheet.notes, *summary["warnings"], *notes]))

    # Files come first, so that a closed pipe (`| head`) does not lose them.
    for path in outputs:
        write_output(path, tables[path].content if path in tables else to_json(summary["pattern"]).encode())
    if plot:
        write_plot(plot, figure)
    if as_json:
        click.echo(to_json(summary), nl=False)
    else:
        print_summary(summary)


def _table_format(path: Path, chosen: str | None) -> str | None:
    """The format of a table, or None for the model itself."""
    if path.suffix.lower() == ".json":
        return None
    if name := chosen or format_of(path):
        return name
    raise click.BadParameter(
        f"{path} does not end in .json, .csv, .msi, .stk or .ant: add --format", param_hint="--output"
    )


def _from_file(path: Path, sheet: DataSheet) -> Any:
    import jax

    model = load_model(path)
    # Only the shape is asked for, since a batch may be too large to evaluate.
    angles = [0.0] * (1 if isinstance(model, jp.CutModel) else 2)
    if jax.eval_shape(lambda model: model(*angles), model).ndim:
        raise ValueError(f"{path} holds a batch of models: give each parameter one value")
    if isinstance(model, jp.CutModel):
        sheet.get("gain")
    if "envelope" in sheet.given:
        model = _with_envelope(model, sheet.get("envelope"))
    sheet.refuse_unused("on a saved model")
    return model


def _with_envelope(model: Any, envelope: str) -> Any:
    """The model with that envelope on each aperture that is one of its cuts."""
    if isinstance(model, jp.Aperture) or model.definition()[0] == "f1336":
        return model.replace(envelope=envelope)
    cuts = {name: vars(model).get(name) for name in ("azimuth", "elevation", "cut")}
    masks = {name: cut.with_envelope(envelope) for name, cut in cuts.items() if isinstance(cut, jp.Aperture)}
    if not masks:
        raise ValueError(
            f"--envelope is for apertures and f1336, and this is a {model.definition()[0]} model"
        )
    return model.replace(**masks)
