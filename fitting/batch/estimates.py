"""From the solver's variables to the public parameters and their errors, for many rows at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fitting.batch.equations import DB_PER_LOG, FLOOR, PEAK, POINTING, SHARE, SIZE
from fitting.batch.kernel import NO_FLOOR, Outcome
from fitting.batch.rows import Block
from fitting.batch.tables import Table
from fitting.options import PARAMETERS, Options
from fitting.uncertainty import UNDETERMINED_DB
from jaxpattern.io.cut import wrap

_STEPS = np.diag([1e-6, 1e-6, 1e-6, 0, 2e-3])
_FLOOR_PLACE = PARAMETERS.index("noise_floor_db")
_SHORT_CUT = 200  # Points.
# Keeps the errors of exact data above those of the tables.
_LEAST_NOISE_DB = 0.01


class Estimates(NamedTuple):
    """A row for each cut, and in ``params`` and ``stderr`` a column for each of ``PARAMETERS``."""

    family: np.ndarray
    params: np.ndarray
    stderr: np.ndarray
    rms_db: np.ndarray
    explained: np.ndarray


def held_variables(table: Table, options: Options, block: Block) -> np.ndarray:
    """Each row's fixed variables, and NaN for the free ones."""
    fixed, held = options.fixed, np.full((block.indices.size, 5), np.nan)
    if options.wavelengths is not None:
        held[:, SIZE] = np.log(options.wavelengths)
    if "pointing" in fixed:
        held[:, POINTING] = wrap(fixed["pointing"] - block.top_angles)
    if "peak_db" in fixed:
        held[:, PEAK] = fixed["peak_db"] - block.top_levels
    if "noise_floor_db" in fixed:
        held[:, FLOOR] = np.maximum(10 ** ((fixed["noise_floor_db"] - block.top_levels) / 10), NO_FLOOR)
    # With n = 0 every C gives the uniform aperture.
    held[:, SHARE] = table.share(fixed.get("pedestal", np.nan if table.n else 1))
    return held


def conclude(
    tables: Sequence[Table], outcomes: Sequence[Outcome], options: Options, block: Block
) -> Estimates:
    """Take each row's best candidate by its BIC, with errors that include the spread of its rivals."""
    values, variances, scores = [], [], []
    for table, outcome in zip(tables, outcomes, strict=True):
        free = np.isnan(held_variables(table, options, block)[0])
        variables, count = np.asarray(outcome.variables), np.maximum(outcome.size, 6)
        values.append(_describe(table, variables, options.fixed, block))
        variances.append(_variances(table, outcome, free, options.fixed, block))
        is_tabled = table.n in (0, *(row.n for row in table.family.pedestal_rows))
        scores.append(count * np.log(outcome.cost / count + 1e-10) + free.sum() * np.log(count) - is_tabled)
    ranked = np.nan_to_num(scores, nan=np.inf)
    best = np.argmin(ranked, axis=0), np.arange(block.indices.size)
    params, odds = np.array(values)[best], np.exp((ranked[best] - ranked) / 2)[..., None]
    gaps = np.where((values == params) | (odds == 0), 0, values - params)
    errors = np.sqrt(np.array(variances)[best] + np.sum(odds * gaps**2, axis=0) / odds.sum(axis=0))
    errors[errors[:, _FLOOR_PLACE] > UNDETERMINED_DB, _FLOOR_PLACE] = np.inf
    explained = np.array([outcome.explained for outcome in outcomes])[best] & ~np.isnan(errors).any(axis=1)
    families = np.array([table.family.name for table in tables])[best[0]]
    return Estimates(families, params, errors, np.array([o.rms_db for o in outcomes])[best], explained)


def _describe(table: Table, variables: np.ndarray, fixed: Mapping[str, float], block: Block) -> np.ndarray:
    size = np.exp(variables[..., SIZE])
    pedestal, half_power_x, sll = table.describe(variables[..., SHARE])
    beamwidth = fixed["k"] / size if "k" in fixed else 2 * np.degrees(np.arcsin(half_power_x / size))
    values = {
        "beamwidth": beamwidth,
        "pointing": wrap(block.top_angles + variables[..., POINTING]),
        "peak_db": block.top_levels + variables[..., PEAK],
        "pedestal": pedestal,
        "k": size * fixed.get("beamwidth", beamwidth),
        "sll": sll,
        "n": table.n,
        "noise_floor_db": block.top_levels + DB_PER_LOG * np.log(variables[..., FLOOR]),
    } | dict(fixed)
    return np.stack([np.broadcast_to(values[name], size.shape) for name in PARAMETERS], axis=-1)


def _variances(
    table: Table, outcome: Outcome, free: np.ndarray, fixed: Mapping[str, float], block: Block
) -> np.ndarray:
    """The sandwich estimate, or for a short cut the classical one if that is larger."""
    variables = np.asarray(outcome.variables)
    ends = variables + np.stack([-_STEPS, _STEPS])[:, :, None]
    ends[..., SHARE] = np.clip(ends[..., SHARE], 0, 1)
    low, high = _describe(table, ends, fixed, block)
    rises = np.where(low == high, 0, high - low)
    slopes = (rises / np.maximum((ends[1] - ends[0]).sum(axis=-1), 1e-300)[..., None]).transpose(1, 2, 0)
    slopes[:, _FLOOR_PLACE, FLOOR] = DB_PER_LOG / variables[:, FLOOR]

    curvature, scatter = (np.nan_to_num(m)[:, free][:, :, free] for m in (outcome.curvature, outcome.scatter))
    ridge = np.eye(free.sum()) * (1e-12 * np.abs(curvature) + 1e-30)
    influence = slopes[..., free] @ np.linalg.inv(curvature + ridge)
    degrees = np.maximum(outcome.size - free.sum(), 1)[:, None]
    noise = np.where(degrees < _SHORT_CUT, outcome.cost[:, None] / degrees, 0) + _LEAST_NOISE_DB**2
    classical = noise * np.sum(influence * slopes[..., free], axis=-1)
    sandwich = np.sum((influence @ scatter) * influence, axis=-1) * outcome.size[:, None] / degrees
    return np.maximum(classical, sandwich)
