"""A model's summary as text for the terminal, and as a figure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import jaxpattern as jp
from jaxpattern.cli.terminal import Terminal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxpattern.cli.pattern_summary import Plane

# Each figure's label and format, in the order shown.
_FIGURES = {
    "type": ("Type", "{}"),
    "envelope": ("Envelope", "{}"),
    "n": ("Exponent n", "{:.4g}"),
    "pedestal": ("Pedestal C", "{:.4f}"),
    "k": ("Beamwidth factor K", "{:.2f}°"),
    "peak_angle": ("Peak at", "{:.4g}°"),
    "true_beamwidth": ("True beamwidth", "{:.4g}°"),
    "true_sll": ("True SLL", "{:.2f} dB"),
    "peak_break_angle": ("Peak mask breaks at", "{:.4g}°"),
    "peak_break_db": ("  and at", "{:.2f} dB"),
    "average_break_angle": ("Average mask breaks at", "{:.4g}°"),
    "average_break_db": ("  and at", "{:.2f} dB"),
    "null_angle": ("Main lobe's null", "{:.4g}°"),
    "start_angle": ("csc² starts at", "{:.4g}°"),
    "end_angle": ("csc² ends at", "{:.4g}°"),
    "floor_db": ("Floor", "{:.4g} dB"),
}
_ZOOM_BEAMWIDTHS = 8


def print_summary(summary: dict[str, Any]) -> None:
    """Print the cuts' figures, the levels, the integrated gain and the warnings."""
    terminal, cuts = Terminal(), summary["cuts"]
    gain = "" if summary["gain_dbi"] is None else f", {summary['gain_dbi']:.2f} dBi"
    terminal.say(f"Model: {summary['pattern']['type']}{gain}", "bold")
    headers = ["", *map(_title, cuts)]
    terminal.tabulate(headers, headers[1:], _figure_rows(list(cuts.values())))
    level = "Gain (dBi)" if gain else "Level (dB)"
    for name, table in summary["table"].items():
        headers = [f"{'Angle' if name == 'cut' else _title(name)} (deg)", level]
        rows = zip(table["angles"], table["levels"], strict=True)
        terminal.tabulate(headers, headers, ([f"{angle:g}", f"{value:z.2f}"] for angle, value in rows))
    if (total := summary["total_integrated_gain"]) is None:
        remedy = "With --beamwidth, add --elevation-beamwidth, or a dish's --gain."
        terminal.say(f"Total integrated gain: one cut has none. {remedy}")
    else:
        terminal.say(f"Total integrated gain: {total:.4g} (directivity {summary['directivity_dbi']:.2f} dBi)")
    for warning in summary["warnings"]:
        terminal.say(f"Warning: {warning}", "yellow")


def _figure_rows(cuts: Sequence[dict[str, Any]]) -> Iterator[list[str]]:
    for name, (label, template) in _FIGURES.items():
        if any(cut.get(name) is not None for cut in cuts):
            yield [label, *("" if cut.get(name) is None else template.format(cut[name]) for cut in cuts)]


def draw(planes: dict[str, Plane], summary: dict[str, Any]) -> Figure:
    """Each cut whole and about its beam, with the theoretical curve under a mask."""
    from matplotlib.figure import Figure

    from jaxpattern.patterns.sampling import sample

    figure = Figure(figsize=(11, 0.6 + 3.4 * len(planes)), layout="constrained")
    gain = summary["gain_dbi"]
    for (name, plane), row in zip(
        planes.items(), figure.subplots(len(planes), 2, squeeze=False), strict=True
    ):
        limit = 90 if name == "elevation" else 180
        beamwidth = summary["cuts"][name]["true_beamwidth"] or limit
        reach = min(_ZOOM_BEAMWIDTHS * beamwidth, max(limit / 2, beamwidth))
        near = max(plane.peak_angle - reach, -limit), min(plane.peak_angle + reach, limit)
        for ax, span in zip(row, [(-limit, limit), near], strict=True):
            envelope = getattr(plane.cut, "envelope", "theoretical")
            with suppress(AttributeError):  # Only an aperture's mask has a curve to go with it.
                if envelope != "theoretical":
                    curve = plane.cut.with_envelope("theoretical")
                    style: dict[str, Any] = {"label": "Theoretical", "color": "0.7", "linewidth": 0.6}
                    jp.plot.cartesian(lambda a, c=curve: sample(c, a) + (gain or 0), ax, span=span, **style)
            label = None if envelope == "theoretical" else f"{envelope.capitalize()} mask"
            jp.plot.cartesian(plane.samples, ax, span=span, label=label, color="#0072b2", linewidth=1.2)
            ax.set_xlabel(f"{'Angle' if name == 'cut' else _title(name)} (degrees)")
            if gain is not None and getattr(plane.model, "level_unit", "dBi") == "dBi":
                ax.set_ylabel("Gain (dBi)")
    figure.suptitle(summary["pattern"]["type"] + ("" if gain is None else f", {gain:.4g} dBi"))
    return figure


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()
