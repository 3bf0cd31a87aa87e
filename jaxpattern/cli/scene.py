"""`jaxpattern scene`: the interference from many transmitters into scanning receivers."""

import sys
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from jaxpattern.cli import scene_answers, scene_devices
from jaxpattern.cli.outputs import (
    OUTPUT_PATH,
    as_typed,
    check_outputs,
    check_plot_suffix,
    to_json,
    write_output,
    write_plot,
)
from jaxpattern.cli.reading import reported
from jaxpattern.cli.scene_map import make_map, map_options
from jaxpattern.cli.terminal import make_console, printable

_OUTPUTS = ("csv", "cdf", "links", "plot", "map", "map_csv", "report", *scene_answers.OUTPUTS)


@click.command("scene")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of tables.")
@click.option("--report", type=OUTPUT_PATH, help="Save the whole study as one HTML page.")
@scene_answers.answer_options
@click.option("--csv", type=OUTPUT_PATH, help="Save aggregate and single-entry I/N at each instant.")
@click.option("--cdf", type=OUTPUT_PATH, help="Save the distribution of aggregate I/N as CSV.")
@click.option("--links", type=OUTPUT_PATH, help="Save every link's loss, gains and I/N as CSV.")
@click.option(
    "--links-at",
    type=float,
    multiple=True,
    metavar="SECONDS",
    help="Only this time in --links; repeat for several.",
)
@click.option("--plot", type=OUTPUT_PATH, callback=check_plot_suffix, help="Draw the study.")
@click.option("--map", type=OUTPUT_PATH, callback=check_plot_suffix, help="Draw I/N over a grid of sites.")
@click.option("--map-csv", type=OUTPUT_PATH, help="Save every statistic at each site of that grid.")
@map_options
@click.option(
    "--worst",
    type=click.IntRange(min=0),
    default=10,
    show_default=True,
    help="How many transmitters to list.",
)
@click.option("--seed", type=click.IntRange(min=0), help="In place of the file's seed.")
@click.option(
    "--confidence",
    type=click.FloatRange(0, 0.999999, min_open=True),
    default=0.95,
    show_default=True,
    help="The level of Monte Carlo intervals.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "direct", "convolution"]),
    help="How links are summed, in place of the file's method. direct evaluates every one.  [default: auto]",
)
@click.option("--float64", is_flag=True, help="Compute in double precision.")
@click.option("--block-size", type=click.IntRange(min=1), help="Links evaluated at once.")
@click.option("--progress/--no-progress", default=None, help="Show a bar.  [default: on a terminal]")
@scene_devices.device_options
def scene_command(file: Path, as_json: bool, **options: Any) -> None:
    """Find the interference in a scene, and what would cure it.

    FILE is a TOML file of antennas, transmitters and receivers.

    \b
    Examples:
      jaxpattern scene examples/scene.toml --plot study.png --csv series.csv
      jaxpattern scene examples/scene.toml --receiver airport --separation --report study.html
      jaxpattern scene examples/scene.toml --map sites.png --map-extent=-9e3,9e3,-9e3,9e3
    """
    outputs = {scene_answers.flag(name): options[name] for name in _OUTPUTS}
    if options["links_at"] and not options["links"]:
        raise click.UsageError("--links-at needs --links as well")
    if (options["map_extent"] or options["map_receiver"]) and not (options["map"] or options["map_csv"]):
        raise click.UsageError("--map-extent and --map-receiver need --map or --map-csv as well")
    scene_answers.check_options(options)
    cluster = [options.pop(name) for name in ("coordinator", "processes", "process_id")]
    scene_devices.check_cluster(*cluster)
    is_speaker = not cluster[2]
    if is_speaker:
        check_outputs(file, outputs)

    import jax

    from jaxpattern import PatternWarning
    from jaxpattern import scene as scenes

    # The study repeats these warnings, and they are printed from there.
    with (
        scene_devices.quiet_stdout() if cluster[0] else nullcontext(),
        jax.enable_x64() if options["float64"] else nullcontext(),
        warnings.catch_warnings(action="ignore", category=scenes.SceneWarning),
        warnings.catch_warnings(action="ignore", category=PatternWarning),
    ):
        devices = scene_devices.start_devices(options["devices"], options["timeout"], *cluster)
        with reported():
            scene = scenes.load(file)
            changes = {key: options[key] for key in ("seed", "method") if options[key] is not None}
            scene = scene_answers.with_criterion(scene.replace(**changes) if changes else scene, options)
        if is_speaker:
            check_outputs(map(Path, scene.files), outputs)
        try:
            study, site_map, budgets = _compute(scene, devices, is_speaker, options)
            if not is_speaker:
                return
            # Files come first, so that neither a closed pipe (`| head`) nor a refused answer loses them.
            title = click.format_filename(file.name)
            _write_files(scene, study, site_map, budgets, title, options)
            answers = scene_answers.find_answers(study, options)
            scene_answers.write_answers(study, answers, options)
            if options["report"]:
                _write_report(study, answers, title, options)
        except ValueError as error:
            raise click.ClickException(f"{file}: {error}") from error
    _print(study, answers, site_map.warnings if site_map else [], as_json)


def _compute(scene: Any, devices: Any, is_speaker: bool, options: dict[str, Any]) -> tuple[Any, Any, Any]:
    from jaxpattern import scene as scenes

    wants_map = bool(options["map"] or options["map_csv"])
    deciding = ("float64", "block_size", "map_extent", "map_points", "map_receiver", "links_at")
    scene_devices.require_same_work(scene, [wants_map, bool(options["links"]), *map(options.get, deciding)])
    progress = sys.stderr.isatty() if options["progress"] is None else options["progress"]
    running = {"devices": devices, "block_size": options["block_size"], "progress": progress and is_speaker}
    # What may be refused comes before the study, which may be long.
    budgets = scenes.links(scene, options["links_at"] or None) if options["links"] else None
    site_map = make_map(scene, options, running) if wants_map else None
    return (
        scenes.run(scene, worst=options["worst"], confidence=options["confidence"], **running),
        site_map,
        budgets,
    )


def _write_files(
    scene: Any, study: Any, site_map: Any, budgets: Any, title: str, options: dict[str, Any]
) -> None:
    from jaxpattern.scene.files import result_csv

    if options["csv"]:
        write_output(options["csv"], result_csv.series_csv(study))
    if options["cdf"]:
        write_output(options["cdf"], result_csv.cdf_csv(study))
    if options["links"]:
        write_output(options["links"], result_csv.links_csv(scene, budgets, options["links_at"] or None))
    if options["map_csv"]:
        write_output(options["map_csv"], result_csv.map_csv(site_map))
    if options["plot"]:
        write_plot(options["plot"], study.plot(title))
    if options["map"]:
        write_plot(options["map"], site_map.plot(options["map_statistic"], title))


def _write_report(study: Any, answers: list[Any], title: str, options: dict[str, Any]) -> None:
    from jaxpattern.scene.report.page import study_page

    context = click.get_current_context()
    given = (name for name in options if context.get_parameter_source(name) is ParameterSource.COMMANDLINE)
    settings = {scene_answers.flag(name): as_typed(options[name]) for name in given if name not in _OUTPUTS}
    write_output(options["report"], study_page(study, answers, title, settings).encode())


def _print(study: Any, answers: list[Any], more_warnings: list[str], as_json: bool) -> None:
    from jaxpattern.scene.summary import print_answer, print_study

    more_warnings = more_warnings + [message for answer in answers for message in answer.warnings]
    messages = list(dict.fromkeys(study.warnings + more_warnings))
    if as_json:
        found = {"answers": [answer.to_dict() for answer in answers]} if answers else {}
        click.echo(to_json(study.to_dict() | {"warnings": messages} | found), nl=False)
    else:
        console = make_console()

        def shown(text: str) -> str:
            return "\n".join(printable(line, console.encoding) for line in text.split("\n"))

        print_study(console, study, shown)
        for answer in answers:
            print_answer(console, answer, shown)
    for message in messages:
        click.echo(printable(f"Warning: {message}", sys.stderr.encoding or "ascii"), err=True)
