"""A fit's result as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from jaxpattern.cli.terminal import make_console, printable

if TYPE_CHECKING:
    from fitting import FitResult

# Each parameter's unit and meaning, in the order shown.
PARAMETERS = {
    "beamwidth": ("deg", "half-power width θ3"),
    "pointing": ("deg", "direction of the peak"),
    "peak_db": ("dB", "level of the peak"),
    "n": ("", "exponent of the taper"),
    "pedestal": ("", "edge illumination C"),
    "k": ("deg", "beamwidth factor K"),
    "sll": ("dB", "sidelobes, from the peak"),
    "noise_floor_db": ("dB", "floor, on the data's scale"),
}
_MOST_DECIMALS = 6


def format_estimate(value: float | None, error: float | None) -> tuple[str, str]:
    """The value and its error as text: two digits of the error, and the value to the same place.

    >>> format_estimate(1.40372, 0.01234)
    ('1.404', '± 0.012')
    """
    if value is None or not math.isfinite(value):
        return "none", ""
    if not error:
        return f"{value:.6g}", ""
    if not math.isfinite(error):
        return f"{value:.4g}", "undetermined"
    error = max(float(f"{error:.2g}"), 10.0**-_MOST_DECIMALS)
    decimals = min(max(1 - math.floor(math.log10(error)), 0), _MOST_DECIMALS)
    return f"{value:z.{decimals}f}", f"± {error:.{decimals}f}" if error < 1e4 else f"± {error:.2g}"


def print_report(result: FitResult, heading: str, fixed: Collection[str], notes: Sequence[str]) -> None:
    """Print the parameters, the sidelobes, the ranking, the reader's notes and the warnings."""
    console = make_console()

    def say(text: str, style: str | None = None) -> None:
        console.print(printable(text, console.encoding), style=style, soft_wrap=True)

    def tabulate(headers: Sequence[str], numeric: Collection[str], rows: Iterable[Sequence[str]]) -> None:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for header in headers:
            # Folding keeps every digit on a narrow terminal, where rich would cut them off.
            table.add_column(header, justify="right" if header in numeric else "left", overflow="fold")
        for row in rows:
            table.add_row(*(printable(cell, console.encoding) for cell in row))
        console.print("", table, "", sep="")

    say(heading, "bold")
    status = "converged" if result.converged else "NOT converged"
    say(f"Model: {result.model} aperture, {result.rms_db:.2f} dB rms, {status}")
    tabulate(("Parameter", "Value", "Error", "Unit", "Meaning"), {"Value"}, _parameter_rows(result, fixed))
    measured, model = _level(result.measured_sidelobe_db), _level(result.model_sidelobe_db)
    say(f"Highest sidelobe: measured {measured}, model {model}")
    headers = ("Rank", "Model", "n", "rms (dB)", "Score")
    tabulate(headers, set(headers) - {"Model"}, _ranking_rows(result))
    for note in notes:
        say(f"Note: {note}")
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")


def _parameter_rows(result: FitResult, fixed: Collection[str]) -> Iterable[Sequence[str]]:
    for name, (unit, meaning) in PARAMETERS.items():
        if name in result.params:
            value, error = format_estimate(result.params[name], result.stderr.get(name))
            yield name, value, "fixed" if name in fixed else error, unit, meaning


def _ranking_rows(result: FitResult) -> Iterable[Sequence[str]]:
    for rank, entry in enumerate(result.ranking, start=1):
        yield (
            str(rank),
            entry["model"],
            f"{entry['n']:.3g}",
            f"{entry['rms_db']:.2f}",
            f"{entry['score']:.1f}",
        )


def _level(level_db: float | None) -> str:
    return f"{level_db:.1f} dB" if level_db is not None and math.isfinite(level_db) else "none"
