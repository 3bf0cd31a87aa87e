"""`jaxpattern fit`: from measurements to an M.1851 model, a mask or an antenna."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import jaxpattern as jp
from jaxpattern.cli.cache import enable_compilation_cache
from jaxpattern.cli.fit_options import check_combination, fit_options, given_options
from jaxpattern.cli.outputs import as_typed, check_outputs, to_json, write_output, write_plot
from jaxpattern.cli.reading import reader_options, reported

if TYPE_CHECKING:
    from fitting.report import Entry
    from jaxpattern.cli.fit_jobs import Fitted

_NAME = "{name}"
_OUTPUTS = ("output", "plot", "report", "summary", "as_json")


@click.command("fit")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
)
@reader_options
@fit_options
def fit_command(files: tuple[Path, ...], reading: dict[str, Any], **values: Any) -> None:
    """Fit a model or a mask to measured patterns.

    FILE is a table of angles and levels, or a pattern file. With several, {name} in the path of an output
    stands for each file's name.

    \b
    Examples:
      jaxpattern fit azimuth.csv --report fit.html -o model.json
      jaxpattern fit echo.csv --two-way --model circular --fix n=2
      jaxpattern fit azimuth.csv --mask peak -o mask.json
      jaxpattern fit azimuth.csv --elevation elevation.csv --gain 33.5
      jaxpattern fit scan.csv --raster --plot scan.png
      jaxpattern fit day*.csv --summary fits.csv --plot "{name}.png"
    """
    given = given_options()
    check_combination(given)
    options = {name: value for name, (_, value) in given.items() if name in values and name not in _OUTPUTS}
    extra_inputs = [value for value in options.values() if isinstance(value, Path)]
    paths = _output_paths(files, values, extra_inputs)
    enable_compilation_cache()

    from fitting.report import Entry
    from jaxpattern.cli.fit_jobs import fit_file, prepare_options
    from jaxpattern.cli.fit_output import print_overview, print_result, summary_csv

    options, is_batch = prepare_options(options), len(files) > 1
    settings = {flag: value for name, (flag, value) in given.items() if name not in _OUTPUTS}
    documents: list[dict[str, Any]] = []
    entries = []
    for file, own in zip(_with_progress(files), paths, strict=True):
        name = click.format_filename(file)
        try:
            fitted = fit_file(file, reading, options)
            _write_own_files(fitted, [file, *extra_inputs], own, settings)
        except click.ClickException as error:
            if not is_batch or isinstance(error, click.UsageError):
                raise
            documents.append({"file": name, "error": error.message})
            entries.append(Entry(click.format_filename(file.name), error.message))
        else:
            documents.append({"file": name, "error": None} | fitted.to_dict())
            entries.append(_entry(fitted, file, bool(values["report"]) and "report" not in own))

    # Files come first, so that a closed pipe (`| head`) does not lose them.
    if values["summary"]:
        write_output(values["summary"], summary_csv(documents))
    if values["report"] and "report" not in paths[0]:
        write_report(values["report"], entries, [*files, *extra_inputs], settings)
    if values["as_json"]:
        document = {"format_version": 1, "results": documents} if is_batch else fitted.to_dict()
        click.echo(to_json(document), nl=False)
    elif is_batch:
        print_overview(
            [replace(entry, name=row["file"]) for row, entry in zip(documents, entries, strict=True)]
        )
    else:
        print_result(replace(entries[0], name=fitted.heading))
    if failures := [document["error"] for document in documents if document["error"]]:
        raise click.ClickException("\n".join([f"{len(failures)} of {len(files)} files failed:", *failures]))


def write_report(
    path: Path, entries: Sequence[Entry], inputs: Iterable[Path], flags: Mapping[str, Any]
) -> None:
    """Write the page, with the checksum of each input that can be read and the options that were given."""
    from fitting.report import page_html
    from jaxpattern.html import readable_inputs

    sources = readable_inputs(inputs)
    with reported():
        page = page_html(entries, sources, {flag: as_typed(value) for flag, value in flags.items()})
    write_output(path, page.encode())


def _output_paths(
    files: Sequence[Path], values: Mapping[str, Any], extra_inputs: Sequence[Path]
) -> list[dict[str, Path]]:
    """Each file's own outputs, by option, after a check of every path."""
    if len(files) == 1:
        click.Path(exists=True, dir_okay=False).convert(files[0], None, None)
    elif values["elevation"]:
        raise click.UsageError("--elevation goes with one FILE, the azimuth cut")
    own: list[dict[str, Path]] = [{} for _ in files]
    shared = {"--summary": values["summary"]}
    for option in ("output", "plot", "report"):
        if (path := values[option]) is None:
            continue
        if _NAME in str(path) or len(files) == 1:
            for file, paths in zip(files, own, strict=True):
                paths[option] = Path(str(path).replace(_NAME, file.stem))
        elif option == "report":
            shared["--report"] = path
        else:
            example = path.with_stem(_NAME)
            raise click.BadParameter(f"each file needs its own: write {example}", param_hint=f"--{option}")
    for index, paths in enumerate(own):
        suffix = f" for file {index + 1}" * (len(files) > 1)
        shared |= {f"--{option}{suffix}": path for option, path in paths.items()}
    check_outputs([*files, *extra_inputs], shared)
    return own


def _with_progress(files: Sequence[Path]) -> Iterable[Path]:
    """A bar on a terminal, and a line for each file in a log."""
    if len(files) == 1:
        yield from files
        return

    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(files, "Fitting", console=console, transient=True)
        return
    for count, file in enumerate(files, start=1):
        click.echo(f"Fitting {count}/{len(files)}: {click.format_filename(file)!a}", err=True)
        yield file


def _write_own_files(
    fitted: Fitted, inputs: Sequence[Path], paths: Mapping[str, Path], settings: Mapping[str, Any]
) -> None:
    from fitting.plot.showing import plot_result

    if "output" in paths:
        with reported():
            write_output(paths["output"], to_json(jp.to_dict(fitted.result.pattern)).encode())
    if "plot" in paths:
        write_plot(paths["plot"], plot_result(fitted.result, click.format_filename(inputs[0].name)))
    if "report" in paths:
        write_report(paths["report"], [_entry(fitted, inputs[0], True)], inputs, settings)


def _entry(fitted: Fitted, file: Path, with_figure: bool) -> Entry:
    from fitting.plot.showing import plot_result
    from fitting.report import Entry

    figure = plot_result(fitted.result) if with_figure else None
    return Entry(click.format_filename(file.name), fitted.result, figure, fitted.notes, in_shell=True)
