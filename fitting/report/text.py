"""Results as plain text for `repr` and `print`: the answer first, and then how far to trust it."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fitting.masks import MaskCheck, MaskResult
from fitting.models.catalogue import MODELS
from fitting.pure import Solution
from fitting.report.summary import check_lines, headline, is_reliable
from fitting.report.tables import format_estimate, model_title, overview_table, parameter_table
from fitting.results.batch import BatchResult
from fitting.results.parameters import unit_and_meaning
from fitting.solver.constants import EXPLAINED

_WIDTH = 100
_MOST_PARAMETERS, _MOST_ROWS = 24, 5


def result_line(result: Any) -> str:
    """The result's class and its answer, with a count of its warnings."""
    remarks = []
    if not isinstance(result, Solution | BatchResult):
        count = len(result.warnings)
        remarks += [f"{count} warning{'s' * (count > 1)}"] * (count > 0)
        remarks += ["NOT reliable"] * (not isinstance(result, MaskCheck) and not is_reliable(result))
    return f"<{type(result).__name__}: {', '.join([_headline(result), *remarks])}>"


def result_text(result: Any) -> str:
    """The answer, the numbers, the verdict and the warnings."""
    if isinstance(result, Solution):
        lines = _solution_lines(result)
    elif isinstance(result, BatchResult):
        lines = _batch_lines(result)
    else:
        lines = _single_lines(result)
    return "\n".join([_headline(result), *lines])


def _headline(result: Any) -> str:
    if not isinstance(result, Solution):
        # Output that Windows redirects to a file cannot hold a Greek letter.
        return headline(result).replace("θ3 =", "beamwidth")
    converged = result.converged
    if not _has_values(result):
        return f"{model_title(result)}, with no values yet"
    if np.ndim(converged):
        return f"{model_title(result)}: {converged.size} cuts, {int(np.sum(converged))} converged"
    status = "converged" if converged else "NOT converged"
    return f"{model_title(result)}: beamwidth {float(result.params['beamwidth']):.4g}°, {status}"


def _has_values(solution: Solution) -> bool:
    """Under jit its leaves are traced, and after a tree map they may be anything."""
    try:
        return all(
            np.asarray(leaf).dtype.kind in "bf" for leaf in (solution.converged, *solution.params.values())
        )
    except TypeError:
        return False


def _single_lines(result: Any) -> Iterator[str]:
    if isinstance(result, MaskCheck):
        yield from check_lines(result)[1:]
    else:
        rows = [row[:-1] for row in parameter_table(result).rows]
        yield from _aligned(rows[:_MOST_PARAMETERS], numeric=[1])
        if len(rows) > _MOST_PARAMETERS:
            yield f"  and {len(rows) - _MOST_PARAMETERS} more: see params"
        if isinstance(result, MaskResult):
            yield check_lines(result.check)[1]
        yield from _wrapped(result.verdict)
    for warning in result.warnings:
        yield from _wrapped(f"Warning: {warning}", "  ")


def _batch_lines(batch: BatchResult) -> Iterator[str]:
    shown = range(min(len(batch), _MOST_ROWS))
    table = overview_table([(str(row), batch.errors[row] or batch[row]) for row in shown])
    yield from _aligned([table.headers, *table.rows], numeric=[4])
    if len(batch) > len(shown):
        yield f"  and {len(batch) - len(shown)} more: see to_frame()"
    for row in np.flatnonzero(batch.failed)[:1].tolist():
        yield from _wrapped(f"The first failure is cut {row}: {batch.errors[row]}", "  ")


def _solution_lines(solution: Solution) -> Iterator[str]:
    if not _has_values(solution) or np.ndim(solution.converged):
        return
    rows = []
    # JAX sorts a pytree's keys, so the declaration gives the order.
    for name in MODELS[solution.model].parameters:
        estimate = format_estimate(float(solution.params[name]), float(solution.stderr[name]))
        rows.append([name, *estimate, unit_and_meaning(solution, name)[0]])
    yield from _aligned(rows, numeric=[1])
    if solution.scatter_share > EXPLAINED:
        yield "The model does not explain the sidelobes: trust only the beamwidth, pointing and peak."


def _aligned(rows: Sequence[Sequence[str]], numeric: Sequence[int]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if index in numeric else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield f"  {'  '.join(cells)}".rstrip()


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
