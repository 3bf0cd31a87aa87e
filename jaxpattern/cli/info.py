"""`jaxpattern info`: what a pattern file holds, and what was assumed in reading it."""

import math
from pathlib import Path
from typing import Any

import click

from jaxpattern.cli.outputs import to_json
from jaxpattern.cli.reading import reader_options, reported
from jaxpattern.cli.terminal import Terminal
from jaxpattern.io.reading.summary import summarize


@click.command("info")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@reader_options
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON.")
def info_command(file: Path, as_json: bool, reading: dict[str, Any]) -> None:
    """Show what a pattern file holds, and measure its beam.

    FILE is a table (CSV, text, xlsx); an MSI, NSMA, Radio Mobile, SPLAT!, GRASP, CST, HFSS, FEKO or STK
    file; or an HDF5, NetCDF, MATLAB or NumPy file, whose variables are listed unless --columns names some.
    """
    with reported():
        summary = summarize(file, **reading)
    if as_json:
        click.echo(to_json(summary), nl=False)
        return

    terminal = Terminal()

    def field(label: str, text: str) -> None:
        terminal.say(f"{label:<19}{text}")

    terminal.say(click.format_filename(file), style="bold")
    field("Format", summary["format"])
    if summary["name"]:
        field("Name", summary["name"])
    frequencies = [f"{mhz:.10g}" for mhz in summary["frequencies_mhz"]]
    shown = f" (shown: {summary['frequency_mhz']:.10g})" if len(frequencies) > 1 else ""
    if summary["cuts"] or not summary["variables"]:
        field("Frequencies", f"{', '.join(frequencies)} MHz{shown}" if frequencies else "not stated")
    if grid := summary["grid"]:
        field("Grid", f"{grid['points']:,} points: {grid['extent']}")
        place = ", ".join(
            f"{name} = {angle:g}°"
            for name, angle in zip(grid["angles"].split("/"), grid["peak_deg"], strict=True)
        )
        field("Peak", f"{grid['peak_db']:.2f} {grid['unit']} at {place}")
    if summary["variables"] and not (reading["columns"] or reading["select"]):
        terminal.say("")
        terminal.say("Variables", style="bold")
        for line in _variable_lines(summary["variables"]):
            terminal.say(f"  {line}")
    for cut in summary["cuts"]:
        terminal.say("")
        terminal.say(f"Cut: {cut['name']}", style="bold")
        for label, text in _cut_fields(cut).items():
            field(f"  {label}", text)
    if summary["notes"]:
        terminal.say("")
    for note in summary["notes"]:
        terminal.say(note, style="yellow" if note.is_warning else None)


def _variable_lines(variables: list[dict[str, Any]]) -> list[str]:
    shapes = ["×".join(map(str, variable["shape"])) or "1" for variable in variables]
    path_width, shape_width = max(len(variable["path"]) for variable in variables), max(map(len, shapes))
    return [
        f"{variable['path']:<{min(path_width, 60)}}  {shape:>{shape_width}}  {variable['type']}"
        + (f", {variable['units']}" if variable["units"] else "")
        for variable, shape in zip(variables, shapes, strict=True)
    ]


def _cut_fields(cut: dict[str, Any]) -> dict[str, str]:
    step = f"{cut['step_deg']:.4g}°" + ("" if cut["even_steps"] else " (the median of uneven ones)")
    width = "not reached" if cut["beamwidth_deg"] is None else f"{cut['beamwidth_deg']:.4g}° at half power"
    firsts = [_lobe(cut[side]) for side in ("left_sidelobe", "right_sidelobe") if cut[side]]
    held = f", at an elevation of {cut['elevation_deg']:g}°" if cut["elevation_deg"] else ""
    if cut["beamwidth_deg"] and abs(cut["elevation_deg"] or 0) > 5:
        on_sky = cut["beamwidth_deg"] * math.cos(math.radians(cut["elevation_deg"]))
        width += f", in azimuth; about {on_sky:.3g}° on the sky"
    return {
        "Angles": f"{cut['points']:,} points from {cut['start_deg']:g}° to {cut['stop_deg']:g}°{held}",
        "Step": step,
        "Unit": "dBi" if cut["unit"] == "dBi" else "dB, relative or with the file's own offset",
        "Peak": f"{cut['peak_db']:.2f} {cut['unit']} at {round(cut['peak_deg'], 4):zg}°",
        "Beamwidth": width + (", with the one side mirrored" if cut["one_sided"] else ""),
        "First sidelobes": " and ".join(firsts) or "none found",
        "Highest sidelobe": _lobe(cut["highest_sidelobe"]) if cut["highest_sidelobe"] else "none found",
    }


def _lobe(lobe: dict[str, float]) -> str:
    return f"{lobe['level_db']:.1f} dB at {lobe['angle_deg']:.4g}°"
