"""`jaxpattern convert`: from a pattern file, a saved model or a saved fit to another tool's format."""

import sys
from pathlib import Path
from typing import Any

import click

from jaxpattern.cli.cache import enable_compilation_cache
from jaxpattern.cli.outputs import OUTPUT_PATH, check_outputs, write_output
from jaxpattern.cli.reading import reader_options, reported
from jaxpattern.cli.saved_models import load_model
from jaxpattern.cli.terminal import printable
from jaxpattern.io.cut import PLANES
from jaxpattern.io.notes import Note
from jaxpattern.io.reading.antenna import build_antenna, check_gain, file_cuts
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.pattern_file import open_pattern
from jaxpattern.io.reading.surfaces.surface import Surface
from jaxpattern.io.writing import FORMATS, format_of, render_pattern

# These also say what to write, so they apply to a saved model.
_WRITER_OPTIONS = ("plane", "frequency")


@click.command("convert")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("target", metavar="[OUTPUT]", type=OUTPUT_PATH, required=False)
@click.option("-o", "--output", type=OUTPUT_PATH, help="The same as OUTPUT.")
@click.option(
    "--format",
    "--to",
    "kind",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="By default from OUTPUT's extension: .csv, .msi, .pln, .stk, .pattern, or .ant for Radio Mobile.",
)
@click.option("--step", type=float, metavar="DEGREES", help="Between samples. By default it suits the beam.")
@click.option("--gain", type=float, metavar="DBI", help="The peak gain, in place of the input's.")
@click.option("--name", help="The antenna's name, for MSI's header.")
@click.option("--sphere", is_flag=True, help="Write a pattern file's whole antenna to CSV, and not one cut.")
@reader_options
def convert_command(
    file: Path,
    target: Path | None,
    output: Path | None,
    kind: str | None,
    step: float | None,
    gain: float | None,
    name: str | None,
    sphere: bool,
    reading: dict[str, Any],
) -> None:
    """Write a pattern as CSV, MSI, STK or Radio Mobile.

    FILE is a pattern file in any format, or the JSON of a model or a fit. Without OUTPUT, the result
    goes to standard output.

    \b
    Examples:
      jaxpattern convert sector.msi elevation.csv --plane elevation
      jaxpattern convert model.json radar.msi --gain 33.5 --frequency 2800
      jaxpattern convert horn.ffe horn.ant --format stk
    """
    if target and output:
        raise click.UsageError("give the output once, as OUTPUT or with -o")
    if sphere and reading["plane"] is not None:
        raise click.UsageError("--sphere writes every direction, so it cannot go with --plane")
    output = output or target
    if not (kind := kind or (format_of(output) if output else "csv")):
        raise click.UsageError(
            f"the extension of {output} names no format: give --format {'|'.join(FORMATS)}"
        )
    check_outputs(file, {"OUTPUT": output})

    with reported():
        check_gain(gain)
        if _is_json(file):
            subject, notes, settings = _from_json(file, reading, sphere)
        else:
            subject, notes, settings = _from_pattern(file, reading, gain, kind != "csv" or sphere, sphere)
        settings["name"] = name or settings.get("name") or file.stem
        rendered = render_pattern(subject, kind, step=step, gain=gain, **settings)

    if output:
        write_output(output, rendered.content)
        if output.suffix.lower() == ".ant" and kind == "radiomobile":
            notes = (*notes, "Wrote .ant for Radio Mobile: give --format stk for STK's.")
    else:
        click.echo(rendered.content, nl=False)
    for note in (*(Note(warning, "warning") for warning in rendered.warnings), *notes):
        click.echo(printable(note, sys.stderr.encoding or "utf-8"), err=True)


def _is_json(file: Path) -> bool:
    if file.suffix.lower() == ".json" or not file.is_file():
        return file.suffix.lower() == ".json"
    with file.open("rb") as stream:
        return stream.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _from_json(
    file: Path, reading: dict[str, Any], sphere: bool
) -> tuple[Any, tuple[str, ...], dict[str, Any]]:
    for option, value in {**reading, "sphere": sphere}.items():
        if value and option not in _WRITER_OPTIONS:
            raise click.UsageError(
                f"--{option.replace('_', '-')} is for pattern files, and {file} is a model"
            )
    enable_compilation_cache()
    return load_model(file), (), {option: reading[option] for option in _WRITER_OPTIONS}


def _from_pattern(
    path: Path, reading: dict[str, Any], gain: float | None, whole: bool, sphere: bool
) -> tuple[Any, tuple[str, ...], dict[str, Any]]:
    """Cuts stay cuts where they can, so that every sample of the file carries over."""
    file = open_pattern(path, Options(**reading), whole=whole and reading["plane"] is None)
    contents = file.contents
    is_solid = isinstance(contents, Surface) and contents.is_solid and reading["plane"] is None
    subject: Any
    if sphere or (whole and is_solid):
        enable_compilation_cache()
        subject = build_antenna(file, gain)
    else:
        cuts = file_cuts(file) if whole else [file.cut()]
        subject = cuts if len(cuts) == len(PLANES) else cuts[0]
    settings = {"name": file.source.title, "frequency": file.source.frequency or reading["frequency"]}
    return subject, file.notes(), settings
