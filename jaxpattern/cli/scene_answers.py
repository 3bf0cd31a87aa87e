"""The answers that `jaxpattern scene` can find, and the files that hold them."""

from collections.abc import Callable
from typing import Any

import click

from jaxpattern.cli.outputs import OUTPUT_PATH, to_json, write_output

OUTPUTS = ("margin_csv", "separation_csv", "geojson", "move_list_csv", "offset_csv")
# Each answer's function, the options that ask for it, and those that shape it with their names in Python.
_ANSWERS = {
    "separation_distance": (("separation", "separation_csv", "geojson"), {"sectors": "sectors"}),
    "move_list": (
        ("move_list", "move_list_csv"),
        {"reliability": "reliability", "pointing_step": "step_deg"},
    ),
    "frequency_offset": (("offset", "offset_csv"), {"offset_side": "side", "max_offset": "max_offset_mhz"}),
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parse_origin(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    try:
        return text and tuple(map(float, text.replace("−", "-").split(",", 1)))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a latitude and a longitude with a comma between") from None


def answer_options(command: Callable[..., Any]) -> Callable[..., Any]:
    positive = click.FloatRange(0, min_open=True)
    options = [
        click.option(
            "--threshold", type=float, metavar="DB", help="The highest I/N, in place of the file's."
        ),
        click.option(
            "--percent",
            type=click.FloatRange(0, 100, max_open=True),
            help="The share of the time or trials for which I/N may be higher, in place of the file's.",
        ),
        click.option("--margin-csv", type=OUTPUT_PATH, help="Save each receiver's margin."),
        click.option("--separation", is_flag=True, help="Find the radius within which stations must be off."),
        click.option("--sectors", type=click.IntRange(1, 3600), help="Bearings for that.  [default: 36]"),
        click.option("--separation-csv", type=OUTPUT_PATH, help="Save the radius at each bearing."),
        click.option("--geojson", type=OUTPUT_PATH, help="Save its outline for a map."),
        click.option(
            "--origin",
            metavar="LAT,LON",
            callback=_parse_origin,
            help="For --geojson: where the point (0, 0) of a scene in metres is.",
        ),
        click.option("--move-list", is_flag=True, help="Find the strongest stations that must be off."),
        click.option(
            "--reliability",
            type=click.FloatRange(1, 100, min_open=True),
            help="The percentage of the trials in which each pointing is protected.  [default: 95]",
        ),
        click.option("--pointing-step", type=positive, metavar="DEG", help="The azimuth between pointings."),
        click.option("--move-list-csv", type=OUTPUT_PATH, help="Save the move list."),
        click.option(
            "--offset", is_flag=True, help="Find the least frequency offset, and distance against it."
        ),
        click.option(
            "--offset-side",
            type=click.Choice(["above", "below"]),
            help="Where the transmitters are in frequency.  [default: where most are]",
        ),
        click.option("--max-offset", type=positive, metavar="MHZ", help="The largest offset to try."),
        click.option("--offset-csv", type=OUTPUT_PATH, help="Save the margin and distance at each offset."),
        click.option(
            "--receiver",
            multiple=True,
            metavar="NAME",
            help="Find those three only for this receiver; repeat for several.  [default: all]",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def check_options(options: dict[str, Any]) -> None:
    """Refuse an option that would have no effect."""
    needs = {name: asking for asking, shaping in _ANSWERS.values() for name in shaping}
    needs |= {"origin": ("geojson",), "receiver": tuple(n for asking, _ in _ANSWERS.values() for n in asking)}
    for name, asking in needs.items():
        if options[name] and not any(map(options.get, asking)):
            first = "--separation, --move-list or --offset" if name == "receiver" else flag(asking[0])
            raise click.UsageError(f"{flag(name)} needs {first} as well")


def with_criterion(scene: Any, options: dict[str, Any]) -> Any:
    """The scene with the command's criterion. What would be refused after a long run is refused here."""
    from jaxpattern.scene.answers.move_list import as_judged
    from jaxpattern.scene.answers.outline import on_the_earth
    from jaxpattern.scene.study.site_map import find_receiver, horizontal_keys

    for name in options["receiver"]:
        find_receiver(scene, name)
    if options["move_list"] or options["move_list_csv"]:
        for receiver in options["receiver"] or range(len(scene.receiver_names)):
            as_judged(scene, receiver)
    if options["geojson"]:
        try:
            on_the_earth(dict.fromkeys(horizontal_keys(scene), 0.0), options["origin"])
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--origin") from None
    given = {"threshold_db": options["threshold"], "threshold_percent": options["percent"]}
    changes = {key: value for key, value in given.items() if value is not None}
    return (
        scene.replace(receivers=[group.replace(**changes) for group in scene.receivers]) if changes else scene
    )


def find_answers(study: Any, options: dict[str, Any]) -> list[Any]:
    from jaxpattern import scene as scenes

    found = []
    for receiver in dict.fromkeys(options["receiver"]) or range(len(study.receivers)):
        for function, (asking, shaping) in _ANSWERS.items():
            if any(map(options.get, asking)):
                given = {name: options[key] for key, name in shaping.items() if options[key] is not None}
                find = getattr(scenes, function)
                found.append(find(study, receiver=receiver, block_size=options["block_size"], **given))
    return found


def write_answers(study: Any, answers: list[Any], options: dict[str, Any]) -> None:
    from jaxpattern.scene.study.answer import answers_csv

    if options["margin_csv"]:
        write_output(options["margin_csv"], answers_csv([result.margin for result in study.receivers]))
    for kind, (asking, _) in _ANSWERS.items():
        if path := options[asking[1]]:
            write_output(path, answers_csv([answer for answer in answers if answer.kind == kind]))
    if options["geojson"]:
        zones = (one.to_geojson(options["origin"]) for one in answers if one.kind == "separation_distance")
        features = [feature for zone in zones for feature in zone["features"]]
        write_output(
            options["geojson"], to_json({"type": "FeatureCollection", "features": features}).encode()
        )
