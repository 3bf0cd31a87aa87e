"""One receiver's aggregate: from the grid where its error is within the tolerance, and else link by link."""

import math
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.blocks import Tally
from jaxpattern.scene.engine.convolution import bounds
from jaxpattern.scene.engine.convolution.contributors import Contributors
from jaxpattern.scene.engine.convolution.layout import Layer, Layout, Receiver
from jaxpattern.scene.engine.convolution.loops import repeat, when
from jaxpattern.scene.engine.convolution.plan import TOLERANCE_DB
from jaxpattern.scene.engine.convolution.transform import convolve_gains

# On each grid, rings that prove too far apart are tried this many times closer.
_REFINEMENTS = (1, 4)
# Another attempt may not help, so it is made only if it is this many times quicker than the repairs.
_WORTH_TRYING = 3
_FEWEST_INSTANTS_IN_BLOCK = 8


class _Estimate(NamedTuple):
    """The aggregate at each instant, the bound on its error, and the contributors if they are wanted."""

    total: Array
    error: Array
    contributors: Contributors | None


def convolved(receiver: Receiver, detailed: bool) -> Tally:
    """The aggregate; and if ``detailed``, the single entry and a bound on each source's sum."""
    singled_out = receiver.from_sources(receiver.layout.singled_out)
    contributors = Contributors.begun_with(receiver.layout, singled_out) if detailed else None
    start = _Estimate(singled_out.aggregate, jnp.zeros_like(singled_out.aggregate), contributors)
    found = _refined(receiver, start, start._replace(error=start.error + jnp.inf), is_first=True)
    contributors, layout = found.contributors, receiver.layout
    finer = layout._replace(grid=layout.grid.finer())
    # A small job is spared the compilation of a grid that would never pay.
    if len(layout.power) * len(layout.facing) > _WORTH_TRYING * _cost(finer):
        start, found = (estimate._replace(contributors=None) for estimate in (start, found))
        found = _refined(receiver._replace(layout=finer), start, found, is_first=False)
    total = _repaired(receiver, found)
    if contributors is None:
        return Tally(total)
    return Tally(total, contributors.single_entry, contributors.most())


def _is_doubtful(receiver: Receiver, found: _Estimate) -> Array:
    """The instants that the grid does not settle, those that are NaN among them."""
    tolerance = 10 ** (TOLERANCE_DB[found.total.dtype.name] / 10) - 1
    is_incomplete = receiver.layout.is_stray.sum() > receiver.layout.grid.singled_out
    return (~(found.error <= tolerance * found.total) | is_incomplete) & receiver.instants.weight


def _with_layer(receiver: Receiver, layer: Layer, found: _Estimate) -> _Estimate:
    table = layer.table()
    errors = bounds.error_table(table)
    total = convolve_gains(layer.power, layer.at, table, layer.shifted_table)
    error = bounds.convolve_cells(*lax.stop_gradient((layer.power, layer.at)), errors)
    return _Estimate(
        found.total + jnp.where(layer.has_instant, total, 0),
        found.error + jnp.where(layer.has_instant, error, 0),
        found.contributors
        and found.contributors.with_layer(receiver, layer, bounds.ceiling_table(table, errors)),
    )


def _cost(layout: Layout) -> float:
    """Of one band in every pose, in links."""
    return layout.victim.pose_count * layout.grid.cost(len(layout.power))


def _refined(receiver: Receiver, start: _Estimate, found: _Estimate, is_first: bool) -> _Estimate:
    """What was found, or a new estimate on the receiver's grid if that is quicker than repairing it."""
    layout, poses = receiver.layout, receiver.layout.victim.pose_count
    most_layers = max(_REFINEMENTS) * layout.bands_over_sphere * poses

    def with_bands(bands: Array, found: _Estimate) -> _Estimate:
        def add(number: Array, so_far: _Estimate) -> _Estimate:
            return _with_layer(receiver, layout.layer(number, bands), so_far)

        afresh = start._replace(contributors=found.contributors and found.contributors.without_layers())
        if layout.grid.rings == 1:
            new = add(jnp.int32(0), afresh)
        else:
            new = repeat(add, afresh, bands * poses, most_layers)
        was_better = found.error < new.error
        total, error = (jnp.where(was_better, *pair) for pair in zip(found[:2], new[:2], strict=True))
        return _Estimate(total, error, new.contributors)

    def attempt(found: _Estimate, factor: Array) -> tuple[_Estimate, None]:
        bands = factor * layout.fewest_bands
        repairs = _is_doubtful(receiver, found).sum().astype(float) * float(len(layout.power))
        is_quicker = repairs > bands.astype(float) * (_WORTH_TRYING * _cost(layout))
        return when(is_quicker | (is_first & (factor == 1)), partial(with_bands, bands), found), None

    if layout.grid.rings > 1:
        return lax.scan(attempt, found, jnp.array(_REFINEMENTS, jnp.int32))[0]
    return with_bands(jnp.int32(1), found) if is_first else attempt(found, jnp.int32(1))[0]


def _repaired(receiver: Receiver, found: _Estimate) -> Array:
    """The aggregate, with each doubtful instant summed link by link."""
    count, sources = len(found.total), len(receiver.layout.power)
    # A block's links must outweigh the copy of the whole series that it may cause.
    block = min(max(_FEWEST_INSTANTS_IN_BLOCK, max(receiver.layout.grid.links, count) // sources), count)
    most, is_doubtful = math.ceil(count / block), _is_doubtful(receiver, found)

    def repair(total: Array) -> Array:
        (order,) = jnp.nonzero(is_doubtful, size=most * block, fill_value=count)

        def one_block(number: Array, total: Array) -> Array:
            rows = lax.dynamic_slice_in_dim(order, number * block, block)
            exact = receiver.at_instants(jnp.minimum(rows, count - 1)).aggregate
            return total.at[rows].set(exact, mode="drop")

        return repeat(one_block, total, -(-is_doubtful.sum() // block), most)

    return when(is_doubtful.any(), repair, found.total)
