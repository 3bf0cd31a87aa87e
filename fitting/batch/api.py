"""Fit many cuts: those that the model explains all together, and the rest one by one."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from fitting.api import fit
from fitting.batch.estimates import conclude, held_variables
from fitting.batch.kernel import Attempt, Outcome, Taper, fit_rows
from fitting.batch.result import BatchResult
from fitting.batch.rows import Block, Rows
from fitting.batch.tables import Table, tabulate
from fitting.ensemble import back_floor
from fitting.models import MODELS
from fitting.options import PARAMETERS, STANDARD_MODELS, Options, check_options

# Rows in hand at one time, which bounds the memory.
_SLAB = 1024
_MOST_THREADS = 8
# Nearly every row is settled by the first attempt, and only the rest pay for the others.
_ATTEMPTS = (Attempt(0.5, 4, 2), Attempt(0.85, 6, 5), Attempt(0.15, 8, 12))


def fit_many(
    angles: Any,
    gains_db: Any = None,
    *,
    model: Any = "auto",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    parameterization: str = "pedestal",
    aperture_wavelengths: float | None = None,
    weights: Any = None,
    sigma: Any = None,
    window: Any = None,
    progress: Callable[[int], Any] | None = None,
    **options: Any,
) -> BatchResult:
    """Fit each of many cuts. A cut that cannot be fitted fails alone: see the result's ``errors``.

    Args:
        angles: Degrees, shared by all the cuts or with a row for each. Or a list of cuts from ``read_cut``.
        gains_db: A row of dB for each cut: an array, or a list of rows of any lengths. NaN marks a gap.
        weights, sigma: As for :func:`fit`, shared or with a row for each cut.
        progress: Called with the number of rows that have just been finished.
        options: These and the other arguments are those of :func:`fit`, for every row.

    Raises:
        ValueError: If an option is out of range, or the arguments do not hold the same number of cuts.
    """
    rows = Rows(angles, gains_db, weights, sigma, window)
    free = (free,) if isinstance(free, str) else tuple(free)
    request = {"model": model, "fixed": fixed, "free": free, "parameterization": parameterization}
    request |= {"aperture_wavelengths": aperture_wavelengths}
    result, checked = BatchResult.empty(len(rows)), _check(request, options)
    if checked is not None:
        blank = dict.fromkeys(PARAMETERS, np.nan)
        result._record(slice(0), "", blank, blank)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for start in range(0, len(rows), _SLAB):
            left = slab = np.arange(start, min(start + _SLAB, len(rows)))
            for attempt in _ATTEMPTS:
                if checked is not None and left.size:
                    _fit_together(rows, left, checked, attempt, result, pool)
                    left = left[~result.vectorised[left]]
            if progress is not None:
                progress(len(slab) - len(left))
            for index in left.tolist():
                _fit_alone(index, rows.arguments(index) | request | options, result)
                if progress is not None:
                    progress(1)
    return result


def _check(request: dict[str, Any], others: Mapping[str, Any]) -> Options | None:
    """The checked request, if the vectorised solver can serve it."""
    model = request["model"]
    if not isinstance(model, str) or model in MODELS:
        return None
    if model not in STANDARD_MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join([*STANDARD_MODELS, *MODELS])}")
    options = check_options(**request, dtype=others.get("dtype", "float64"), platform=others.get("platform"))
    is_plain = options.families and not (options.tabled or options.free_exponent)
    return options if is_plain and not others.keys() - {"dtype", "platform", "seed"} else None


def _fit_together(
    rows: Rows,
    chosen: np.ndarray,
    options: Options,
    attempt: Attempt,
    result: BatchResult,
    pool: ThreadPoolExecutor,
) -> None:
    with jax.enable_x64():
        tables = [
            tabulate(family, n)
            for family in options.families
            for n in ([options.fixed["n"]] if "n" in options.fixed else range(len(family.tapers)))
        ]
    # XLA runs a block this small on one core, so the blocks go to several.
    blocks, outcomes = zip(
        *pool.map(partial(_solve, rows, tables, options, attempt), rows.blocks(chosen)), strict=True
    )
    block, outcomes = (
        jax.tree.map(lambda *parts: np.concatenate(parts), *all_) for all_ in (blocks, outcomes)
    )
    with np.errstate(all="ignore"):
        found = conclude(tables, outcomes, options, block)

    good, indices = found.explained, block.indices[found.explained]
    params, stderr = (dict(zip(PARAMETERS, table[good].T, strict=True)) for table in found[1:3])
    result._record(indices, found.family[good], params, stderr)
    result.rms_db[indices] = found.rms_db[good]
    result.converged[indices] = result.vectorised[indices] = True
    pedestals = params["pedestal"]
    at_bound = ((pedestals == 0) | (pedestals == 1)) & (params["n"] > 0) & ("pedestal" not in options.fixed)
    for row in np.flatnonzero(at_bound | (block.missing[good] > 0)):
        missing = int(block.missing[good][row])
        result.warnings[indices[row]] = (
            *[f"Ignored {missing} points that are NaN or infinite."] * (missing > 0),
            *[f"pedestal stopped at its bound, {pedestals[row]:g}."] * bool(at_bound[row]),
        )


def _solve(
    rows: Rows, tables: Sequence[Table], options: Options, attempt: Attempt, indices: np.ndarray
) -> tuple[Block, list[Outcome]]:
    """Every candidate's fit to one block, and that block without its points."""
    outcomes = []
    with jax.enable_x64(), np.errstate(all="ignore"):  # Both settings belong to the thread.
        block = rows.pack(indices)
        points = jax.device_put(block.points)
        for table in tables:
            back_db = float(back_floor(table.family, table.n))
            taper = Taper(
                table.cubics, table.rough_cubics, table.describe(np.array(attempt.share))[1], back_db
            )
            held = held_variables(table, options, block)
            outcomes.append(jax.device_get(fit_rows(points, held, taper, attempt)))
    return block._replace(points=None), outcomes  # type: ignore[arg-type]


def _fit_alone(index: int, arguments: dict[str, Any], result: BatchResult) -> None:
    try:
        single = fit(**arguments)
    except (ValueError, ArithmeticError) as error:
        result.errors[index] = str(error)
        return
    result._record(index, single.model, single.params, single.stderr)
    result.rms_db[index], result.converged[index] = single.rms_db, single.converged
    result.warnings[index], result._patterns[index] = tuple(single.warnings), single.pattern
