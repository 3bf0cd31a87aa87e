"""One receiver's aggregate: from the grid where its error is within the tolerance, and else link by link."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.blocks import Tally
from jaxpattern.scene.engine.convolution import bounds
from jaxpattern.scene.engine.convolution.contributors import Contributors
from jaxpattern.scene.engine.convolution.layout import Layer, Receiver
from jaxpattern.scene.engine.convolution.loops import repeat, when
from jaxpattern.scene.engine.convolution.plan import TOLERANCE_DB
from jaxpattern.scene.engine.convolution.transform import convolve_gains

# If the rings prove too far apart, they are tried this many times closer.
_REFINEMENTS = (1, 4, 16)
# A node and a source each take about as long in one layer as this many links do.
_LINKS_FOR_NODE, _LINKS_FOR_SOURCE = 5, 25
# Closer rings may not help, so they are tried only where they would be this many times quicker.
_WORTH_TRYING = 2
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
    if receiver.layout.grid.rings == 1:
        found = _with_layer(receiver, receiver.layout.layer(jnp.int32(0), jnp.int32(1)), start)
    else:
        found = _with_enough_rings(receiver, start)
    total = _repaired(receiver, found)
    if found.contributors is None:
        return Tally(total)
    return Tally(total, found.contributors.single_entry, found.contributors.most())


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


def _with_enough_rings(receiver: Receiver, start: _Estimate) -> _Estimate:
    layout, poses, sources = receiver.layout, receiver.layout.victim.pose_count, len(receiver.layout.power)
    layer_links = _LINKS_FOR_NODE * layout.grid.bins * layout.grid.rings + _LINKS_FOR_SOURCE * sources
    most_layers = max(_REFINEMENTS) * layout.bands_over_sphere * poses

    def refine(found: _Estimate, factor: Array) -> tuple[_Estimate, None]:
        bands = factor * layout.fewest_bands

        def afresh(found: _Estimate) -> _Estimate:
            first = start._replace(contributors=found.contributors and found.contributors.without_layers())
            return repeat(
                lambda n, so_far: _with_layer(receiver, layout.layer(n, bands), so_far),
                first,
                bands * poses,
                most_layers,
            )

        repair_links = _is_doubtful(receiver, found).sum().astype(float) * float(sources)
        is_quicker = repair_links > bands.astype(float) * float(_WORTH_TRYING * poses * layer_links)
        return when((factor == 1) | is_quicker, afresh, found), None

    return lax.scan(refine, start, jnp.array(_REFINEMENTS, jnp.int32))[0]


def _repaired(receiver: Receiver, found: _Estimate) -> Array:
    """The aggregate, with each doubtful instant summed link by link."""
    count, sources = len(found.total), len(receiver.layout.power)
    # A block's links must outweigh the copy of the whole series that it may cause.
    block = min(max(_FEWEST_INSTANTS_IN_BLOCK, max(receiver.links, count) // sources), count)
    most, is_doubtful = math.ceil(count / block), _is_doubtful(receiver, found)

    def repair(total: Array) -> Array:
        (order,) = jnp.nonzero(is_doubtful, size=most * block, fill_value=count)

        def one_block(number: Array, total: Array) -> Array:
            rows = lax.dynamic_slice_in_dim(order, number * block, block)
            return total.at[rows].set(
                receiver.at_instants(jnp.minimum(rows, count - 1)).aggregate, mode="drop"
            )

        return repeat(one_block, total, -(-is_doubtful.sum() // block), most)

    return when(is_doubtful.any(), repair, found.total)
