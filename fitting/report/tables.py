"""A result's numbers as tables of text, for the terminal and for HTML alike."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, zip_longest
from typing import Any

from fitting.models.catalogue import MODELS
from fitting.results.parameters import unit_and_meaning
from jaxpattern.html import Table

_MOST_DECIMALS = 6
_NOTABLE_CORRELATION = 0.5
_RANKED = {
    "n": ("n", ".3g"),
    "azimuth_n": ("n in azimuth", ".3g"),
    "elevation_n": ("n in elevation", ".3g"),
    "count": ("Count", "g"),
    "smoothness": ("Smoothness", ".2g"),
    "beamwidth": ("Beamwidth", ".4g"),
    "sll": ("SLL (dB)", ".1f"),
    "rms_db": ("rms (dB)", ".2f"),
    "held_out_rms_db": ("Held out (dB)", ".2f"),
    "score": ("Score", ".1f"),
}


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
    shown = (
        f"{value:z.{max(decimals, int(abs(value) < 10))}f}"  # A small value keeps a decimal however unsure.
    )
    return shown, f"± {error:.{decimals}f}" if error < 1e4 else f"± {error:.2g}"


def parameter_table(result: Any) -> Table:
    """Values with their errors. A mask has no errors, so no such column."""
    rows = []
    for name, number in result.params.items():
        value, error = format_estimate(number, result.stderr.get(name))
        if name in getattr(result, "fixed", ()):
            error = "fixed"
        elif name in getattr(result, "at_bound", ()):
            error = f"{error} (at bound)".strip()
        unit, meaning = unit_and_meaning(result, name)
        rows.append([name, value, *[error] * bool(result.stderr), unit, meaning])
    return Table(["Parameter", "Value", *["Error"] * bool(result.stderr), "Unit", "Meaning"], ["Value"], rows)


def knot_table(pattern: Any) -> Table:
    """The knots of a piecewise mask from the axis outward, with the two sides next to each other."""
    knots = [(f"{a:z.5g}", f"{level:z.2f}") for a, level in zip(pattern.angles, pattern.gain_db, strict=True)]
    axis = list(pattern.angles).index(0)
    rows = [
        [*below, *above] for below, above in zip_longest(knots[axis::-1], knots[axis:], fillvalue=("", ""))
    ]
    headers = ["Below the axis (deg)", "Level (dB)", "Above the axis (deg)", "Level (dB)"]
    return Table(headers, headers, rows)


def ranking_table(ranking: Sequence[Mapping[str, Any]]) -> Table:
    """The candidates, with the columns that any of them has."""
    shown = {key: entry for key, entry in _RANKED.items() if any(row.get(key) is not None for row in ranking)}
    rows = [
        [str(rank), " ".join(filter(None, (row["model"], row.get("platform"))))]
        + ["" if row.get(key) is None else format(row[key], style) for key, (_, style) in shown.items()]
        for rank, row in enumerate(ranking, start=1)
    ]
    headers = [header for header, _ in shown.values()]
    return Table(["Rank", "Model", *headers], ["Rank", *headers], rows)


def correlation_table(correlations: Mapping[str, Mapping[str, float]]) -> Table:
    """The notable correlations, strongest first.

    >>> correlation_table({name: {"tilt": 1, "start": 0.8} for name in ("pointing", "tilt", "start")}).rows
    [['tilt', 'start', '+0.80']]
    """
    # A csc²'s pointing only repeats its tilt.
    repeats = {name.removesuffix("tilt") + "pointing" for name in correlations if name.endswith("tilt")}
    names = [name for name in correlations if name not in repeats]
    pairs = [(a, b, correlations[a].get(b, 0.0)) for a, b in combinations(names, 2)]
    notable = sorted(
        (pair for pair in pairs if abs(pair[2]) >= _NOTABLE_CORRELATION), key=lambda p: -abs(p[2])
    )
    rows = [[first, second, f"{value:+.2f}"] for first, second, value in notable]
    return Table(["Parameter", "With", "Correlation"], ["Correlation"], rows)


def overview_table(named: Sequence[tuple[str, Any]]) -> Table:
    """A row for each named result, or for the text of its failure."""
    rows = []
    for name, result in named:
        if isinstance(result, str):
            rows.append([name, "", "", "", "", "FAILED"])
            continue
        prefix = "" if "beamwidth" in result.params else "azimuth_"
        width, pointing = (
            " ".join(format_estimate(result.params[prefix + key], result.stderr.get(prefix + key))).strip()
            for key in ("beamwidth", "pointing")
        )
        status = "converged" if result.converged else "NOT converged"
        status += f", {len(result.warnings)} warning(s)" * bool(result.warnings)
        rows.append([name, result.model, width, pointing, f"{result.rms_db:.2f}", status])
    return Table(["Cut", "Model", "Beamwidth", "Pointing", "rms (dB)", "Status"], ["rms (dB)"], rows)


def model_title(result: Any) -> str:
    """The model's name in words."""
    details = getattr(result, "details", {})
    if result.model in MODELS:
        return ", ".join(filter(None, (MODELS[result.model].title, details.get("platform"))))
    if getattr(result, "form", None) == "piecewise":
        return f"Piecewise {result.envelope} mask"
    titles = {
        "summed": "Sum of two cuts",
        "weighted_sum": "Weighted sum of two cuts",
        "custom": "Your own model",
        "mask": f"{getattr(result, 'envelope', '').capitalize()} mask on a {details.get('family')} main lobe",
    }
    return titles.get(result.model, result.model.replace("_", " ").capitalize())
