"""`jaxpattern check`: does a mask cover a measured cut?"""

from pathlib import Path
from typing import Any

import click

from jaxpattern.cli.cache import enable_compilation_cache
from jaxpattern.cli.fit import write_report
from jaxpattern.cli.fit_options import INPUT_PATH, at_elevation, given_options, parse_numbers
from jaxpattern.cli.outputs import OUTPUT_PATH, check_outputs, check_plot_suffix, to_json, write_plot
from jaxpattern.cli.reading import load_cut, reader_options, reported
from jaxpattern.cli.saved_models import load_model

_EXCEEDED, _TROUBLE = 1, 2


def _parse_window(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    return None if text is None else parse_numbers(text, (2,), "LOW,HIGH, such as -10,10")


@click.command("check")
@click.argument("file", type=INPUT_PATH)
@click.argument("model", type=INPUT_PATH)
@reader_options
@click.option(
    "--envelope",
    type=click.Choice(["peak", "average", "theoretical"]),
    help="Which curve of an aperture to check. By default its saved mask, or else its peak mask.",
)
@click.option("--pointing", type=float, metavar="DEG", help="The data's angle of the mask's 0 degrees.")
@click.option("--peak-db", type=float, metavar="DB", help="The data's level of the mask's 0 dB.")
@click.option(
    "--tolerance", "tolerance_db", type=float, metavar="DB", help="An excess that passes; 0.01 by default."
)
@click.option(
    "--beyond", type=float, metavar="DEG", help="Check only this far from the beam's axis and more."
)
@click.option("--window", metavar="LOW,HIGH", callback=_parse_window, help="Check only these angles.")
@at_elevation
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
@click.option("--plot", type=OUTPUT_PATH, callback=check_plot_suffix, help="Draw the data against the mask.")
@click.option("--report", type=OUTPUT_PATH, help="Write one self-contained HTML page.")
def check_command(**arguments: Any) -> None:
    """Check a measured cut against a mask.

    MODEL is a JSON file, as `jaxpattern fit -o` saves. The mask is centred on the measured beam and set to
    its level, unless --pointing and --peak-db place it.

    The exit status is 0 if the mask covers the cut, 1 if it does not, and 2 if the check could not be made.

    \b
    Example:
      jaxpattern check azimuth.csv mask.json --tolerance 0.5 --plot check.png
    """
    try:
        covered = _check(**arguments)
    except click.ClickException as error:
        error.exit_code = _TROUBLE  # type: ignore[misc]
        raise
    if not covered:
        click.get_current_context().exit(_EXCEEDED)


def _check(
    file: Path,
    model: Path,
    reading: dict[str, Any],
    envelope: str | None,
    as_json: bool,
    plot: Path | None,
    report: Path | None,
    **options: Any,
) -> bool:
    check_outputs([file, model], {"--plot": plot, "--report": report})
    cut = load_cut(file, reading)
    enable_compilation_cache()

    import fitting
    from fitting.plot import plot_check
    from fitting.report import Entry
    from jaxpattern.cli.fit_output import print_result, shell_document

    with reported():
        mask, notes = _choose_mask(load_model(model), envelope, cut.plane)
        check = fitting.check_mask(cut, mask, **{key: v for key, v in options.items() if v is not None})
    notes, name = [*notes, *cut.notes], click.format_filename(file.name)
    figure = plot_check(check, title=name) if plot or report else None
    if plot and figure:
        write_plot(plot, figure)
    if report:
        flags = {
            flag: v for key, (flag, v) in given_options().items() if key not in ("plot", "report", "as_json")
        }
        write_report(report, [Entry(name, check, figure, notes, in_shell=True)], [file, model], flags)
    if as_json:
        click.echo(to_json(shell_document(check, notes)), nl=False)
    else:
        print_result(Entry(f"{file} against {model}", check, notes=notes, in_shell=True))
    return check.covered


def _choose_mask(model: Any, envelope: str | None, plane: str | None) -> tuple[Any, list[str]]:
    """The cut to check against, and a note if that is not simply what was saved."""
    from jaxpattern.patterns import Aperture
    from jaxpattern.patterns.model import AntennaModel

    notes = []
    if isinstance(model, AntennaModel):
        model = _principal_cut(model, plane)
        notes.append(f"Checked against the antenna's {plane or 'own'} cut.")
    if not isinstance(model, Aperture):
        if envelope not in (None, getattr(model, "envelope", "theoretical")):
            raise ValueError(f"this model has no {envelope} curve: leave --envelope out")
        return model, notes
    if envelope is None and model.envelope == "theoretical":
        return model.with_envelope("peak"), [
            *notes,
            "The model is a theoretical curve: checked its peak mask.",
        ]
    return model.with_envelope(envelope or model.envelope), notes


def _principal_cut(antenna: Any, plane: str | None) -> Any:
    """The cut that an antenna was built from, in that plane."""
    from jaxpattern.antennas.combined import Summed
    from jaxpattern.antennas.elliptical import Elliptical
    from jaxpattern.antennas.revolved import Revolved
    from jaxpattern.patterns.aperture_factories import circular

    if isinstance(antenna, Revolved):
        return antenna.cut
    if not isinstance(antenna, Summed | Elliptical):
        raise ValueError("the model is a whole antenna that holds no cut: check against the model of one cut")
    if plane is None:
        raise ValueError("the model is a whole antenna: choose its azimuth or elevation cut with --plane")
    if isinstance(antenna, Summed):
        return getattr(antenna, plane)
    return circular(
        **antenna.unit_cut.definition()[1] | {"beamwidth": getattr(antenna, f"{plane}_beamwidth")}
    )
