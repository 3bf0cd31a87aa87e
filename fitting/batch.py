"""Fit many cuts, a block of rows at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from fitting.data.batch import Batch
from fitting.data.cuts import Cuts, measured_cuts
from fitting.engine import fit_and_rank
from fitting.models.catalogue import models_for
from fitting.models.declaration import Model
from fitting.models.request import Request
from fitting.one_cut import fit_one, refuse_tracing
from fitting.results.batch import BatchResult
from fitting.results.building import judge
from fitting.solver.compiled import compiled, padded_length, rows_in_a_block
from fitting.solver.search import Runner, directly

# The rows that are sorted into blocks at one time, which bounds the memory.
_SLAB = 2**14
_THREADS = min(os.cpu_count() or 1, 8)
# Fewer rows of one length would not repay their compilation, so NumPy runs the same code on them.
_FEWEST_COMPILED = 48
_ANCHORS = 4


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
    elevation_deg: Any = None,
    **options: Any,
) -> BatchResult:
    """Fit each of many cuts as `fit` would, but much faster than a loop over them.

    Args:
        angles: Angles in degrees, either shared by all the cuts or with a row for each. Or a list of cuts
            from `jaxpattern.read_cut`.
        gains_db: A row of one-way levels in dB for each cut: an array, or a list of rows of any lengths.
            NaN marks a gap. Leave it out with a list of cuts.
        model: "rectangular", "circular", "cosecant", "auto" for each cut's best, or any other model of `fit`.
        fixed: Parameters to hold at the same known values in every cut, such as `{"n": 2}`.
        free: Parameters to fit that are otherwise held, such as `("n",)`.
        parameterization: "pedestal" fits C, and "sll" the sidelobe level through Table 3 or 10.
        aperture_wavelengths: The aperture's length or diameter in wavelengths, if it is known.
        weights: What multiplies each point's squared residual, shared or with a row for each cut.
        sigma: Each point's standard error in dB, in place of `weights`, shared or with a row for each cut.
        window: The lowest and highest angle to use, in degrees.
        progress: A function to call with the number of cuts that have just been finished.
        elevation_deg: The elevation in degrees at which azimuth cuts were measured: one, or one for each.
        **options: Any other option of `fit`, for every cut.

    Returns:
        The fits, as arrays with an entry for each cut. A cut that cannot be fitted does not stop the others:
        its parameters are NaN, and `errors` says why.

    Raises:
        ValueError: If an option is out of range, or the arguments do not hold the same number of cuts.

    Example:
        >>> import fitting
        >>> import jaxpattern as jp
        >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
        >>> batch = fitting.fit_many(cut.angles, [cut.gain_db, cut.gain_db - 3, 0 * cut.gain_db])
        >>> batch
        <BatchResult: 3 cuts: 2 converged, 1 failed>
        >>> batch.params["peak_db"].round(1).tolist()
        [33.5, 30.5, nan]
    """
    refuse_tracing(
        "fit_many", *(a[:1] if isinstance(a, list | tuple) else a for a in (angles, gains_db)), fixed
    )
    batch = Batch(angles, gains_db, weights, sigma, window, elevation_deg)
    request = Request.of(
        model,
        fixed,
        free,
        parameterization=parameterization,
        aperture_wavelengths=aperture_wavelengths,
        **options,
    )
    models = models_for(request)
    result = BatchResult.empty(
        len(batch), models[0].parameters if models[0].is_batched else (), batch.elevations
    )
    if models[0].is_batched and request.optimizer is None and not request.bootstrap:
        counts = _in_blocks(batch, models, result)
    else:
        counts = (_fit_alone(batch, models, result, row) for row in range(len(batch)))
    for count in counts:
        if progress is not None:
            progress(count)
    return result


def _in_blocks(batch: Batch, models: Sequence[Model], result: BatchResult) -> Iterator[int]:
    # NumPy works on one core, and so does XLA on chunks that fit in its cache.
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for start in range(0, len(batch), _SLAB):
            blocks = _blocks(batch, range(start, min(start + _SLAB, len(batch))))
            yield from pool.map(partial(_fit_block, batch, models, result), *zip(*blocks, strict=True))
    finally:
        pool.shutdown(cancel_futures=True)


def _blocks(batch: Batch, slab: range) -> Iterator[tuple[np.ndarray, bool]]:
    """Rows of about one length, the longest first, and whether there are enough of them to compile for."""
    lengths = batch.lengths(slab)
    order = np.argsort(-lengths, kind="stable")
    padded = np.array([padded_length(length + _ANCHORS) for length in lengths[order].tolist()])
    for length in np.unique(padded)[::-1].tolist():
        rows = slab.start + order[padded == length]
        is_compiled = rows.size * max(length // 640, 1) >= _FEWEST_COMPILED <= len(batch)
        for block in np.array_split(
            rows, max(-(-rows.size // rows_in_a_block(length)), min(rows.size // _FEWEST_COMPILED, _THREADS))
        ):
            yield block, is_compiled


def _fit_block(
    batch: Batch, models: Sequence[Model], result: BatchResult, rows: np.ndarray, is_compiled: bool
) -> int:
    cuts, errors = measured_cuts(batch.read(rows), batch.window, models[0].axis)
    for place, error in errors.items():
        result.errors[rows[place]] = error
    sound = np.delete(rows, list(errors))
    # Sparse or short cuts get a longer search, which must not change the result of the others.
    for is_kept in (cuts.needs_long_search, ~cuts.needs_long_search) if sound.size else ():
        if is_kept.any():
            runner = compiled if is_compiled and is_kept.mean() > 0.1 else directly
            own = cuts if is_kept.all() else cuts.only(is_kept)
            with jax.enable_x64(), np.errstate(all="ignore"):  # Both settings belong to the thread.
                _fit_rows(batch, models, result, sound[is_kept], own, runner)
    return rows.size


def _fit_rows(
    batch: Batch, models: Sequence[Model], result: BatchResult, rows: np.ndarray, cuts: Cuts, runner: Runner
) -> None:
    contenders, best = fit_and_rank(models, cuts, runner, batch.is_azimuth[rows])
    for index in np.unique(best[best >= 0]).tolist():
        won, rms_db = best == index, contenders[index].attempt.solved.fit.rms_db
        result._record(rows, contenders[index].model, judge(contenders, index, cuts, won), rms_db, won)
    for place in np.flatnonzero(best < 0).tolist():
        result.errors[rows[place]] = models[0].refusal(cuts.only(np.array([place])))


def _fit_alone(batch: Batch, models: Sequence[Model], result: BatchResult, row: int) -> int:
    try:
        result._record_single(row, *fit_one(models, batch, row))
    except (ValueError, ArithmeticError) as error:
        result.errors[row] = str(error)
    return 1
