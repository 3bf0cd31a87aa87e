"""What there is to say about each kind of result, as sections that any medium can show."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fitting.masks import MaskCheck, MaskResult
from fitting.report.tables import (
    Table,
    correlation_table,
    format_estimate,
    knot_table,
    model_title,
    overview_table,
    parameter_table,
    ranking_table,
)
from fitting.results.batch import BatchResult
from fitting.results.fit import FitResult
from fitting.results.verdict import UNRELIABLE

_BATCH_ROWS = 20


class Section(NamedTuple):
    """A table, some sentences, or both."""

    title: str
    table: Table | None = None
    lines: Sequence[str] = ()


def headline(result: Any) -> str:
    """The result in one line."""
    if isinstance(result, MaskCheck):
        verdict = "Covered" if result.covered else "NOT covered"
        return f"{verdict}: worst excess {result.worst_excess_db:+z.2f} dB at {result.worst_angle:.6g}°"
    if isinstance(result, BatchResult):
        return f"{len(result)} cuts: {result.converged.sum()} converged, {result.failed.sum()} failed"
    widths = [f"{value:.4g}°" for name, value in result.params.items() if name.endswith("beamwidth")]
    if isinstance(result, MaskResult) and result.form == "piecewise":
        below, above = result.details["segments"]
        return f"{model_title(result)}: θ3 = {widths[0]}, {below} segments below the axis and {above} above"
    if isinstance(result, MaskResult):
        return f"{model_title(result)}: θ3 = {widths[0]}, floor {result.params['floor']:.1f} dB"
    status = "converged" if result.converged else "NOT converged"
    width = f"{result.params['beamwidth']:.4g}°" if "beamwidth" in result.params else " by ".join(widths[:2])
    return f"{model_title(result)}: θ3 = {width}, {result.rms_db:.2f} dB rms, {status}"


def is_reliable(result: Any) -> bool:
    """Whether a fit converged, and agrees with its samples."""
    return result.converged and not UNRELIABLE & set(result.warning_codes)


def sections(result: Any) -> Iterator[Section]:
    """Everything but the headline, the verdict and the warnings."""
    if isinstance(result, MaskCheck):
        yield Section("Mask check", lines=check_lines(result))
    elif isinstance(result, BatchResult):
        shown = range(min(len(result), _BATCH_ROWS))
        lines = [f"Row {row}: {result.errors[row]}" for row in shown if result.errors[row]]
        lines += [f"{len(result) - len(shown)} more rows are not shown."] * (len(result) > len(shown))
        yield Section("Rows", overview_table([(str(i), result.errors[i] or result[i]) for i in shown]), lines)
    elif isinstance(result, MaskResult):
        yield Section("Parameters", parameter_table(result))
        if result.form == "piecewise":
            yield Section("Knots, from the axis and the peak", knot_table(result.pattern))
        yield Section("Mask check", lines=mask_lines(result))
    else:
        yield Section("Parameters", parameter_table(result), list(_fit_lines(result)))
        if (table := correlation_table(result.correlations)).rows:
            yield Section("Correlations", table)
        rankings = {f"Ranking in {plane}": fit.ranking for plane, fit in getattr(result, "cuts", {}).items()}
        for title, ranking in (rankings or {"Ranking": result.ranking}).items():
            if len(ranking) > 1:
                yield Section(title, ranking_table(ranking))


def check_lines(check: MaskCheck) -> list[str]:
    """The findings of a check."""
    over = round(check.share_over * check.points)
    lines = [
        f"Worst excess: {check.worst_excess_db:+z.2f} dB at {check.worst_angle:.6g}°.",
        f"Over the mask: {check.share_over:.2%} of the angles ({over} of {check.points})"
        + f", by more than {check.tolerance_db:g} dB" * (check.tolerance_db > 0)
        + ".",
    ]
    if check.sidelobe_excess_db is not None:
        lines.append(f"Worst excess beyond one beamwidth from the axis: {check.sidelobe_excess_db:+z.2f} dB.")
    return [*lines, f"The mask's 0° is at {check.pointing:z.4f}°, and its 0 dB at {check.peak_db:z.2f} dB."]


def mask_lines(result: MaskResult) -> list[str]:
    """How a fitted mask stands against its data and against the Recommendation's masks."""
    lines = check_lines(result.check)[:2]
    if result.sidelobe_power_db is not None:
        lines.append(
            f"Sidelobe power beyond {result.sidelobes_from:.3g}° from the axis: "
            f"{result.sidelobe_power_db:+z.2f} dB against the measured power."
        )
    return [*lines, result.standard_verdict]


def _fit_lines(result: Any) -> Iterator[str]:
    if errors := getattr(result, "measured_stderr", None):
        values = getattr(result, "measured", None) or {
            name: getattr(result, f"measured_{name}") for name in errors
        }
        # Two cuts have a peak each, and the higher of the two besides.
        names = [name for name in errors if not name.endswith("_peak_db")]
        shown = (f"{name} {' '.join(format_estimate(values[name], errors[name]))}" for name in names)
        yield f"Measured with no model: {', '.join(shown)}"
    if isinstance(result, FitResult):
        if (result.measured_sidelobe_db, result.model_sidelobe_db) != (None, None):
            measured, model = _level(result.measured_sidelobe_db), _level(result.model_sidelobe_db)
            yield f"Highest sidelobe: measured {measured}, model {model}"
        if result.measured_back_lobe_db is not None:
            yield f"Highest level behind the antenna: measured {_level(result.measured_back_lobe_db)}"
        if result.bootstrap:
            count = len(next(iter(result.bootstrap.values())))
            yield f"Each error is the larger of the linear one and that of {count} bootstrap replicates."


def _level(level_db: float | None) -> str:
    return "none" if level_db is None else f"{level_db:.1f} dB"
