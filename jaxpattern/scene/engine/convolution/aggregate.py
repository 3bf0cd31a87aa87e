"""One receiver's aggregate: from the grid where its error is within the tolerance, and else link by link."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.scene.engine.convolution import bounds
from jaxpattern.scene.engine.convolution.arrivals import Arrivals, direct_tally
from jaxpattern.scene.engine.convolution.layout import Layout
from jaxpattern.scene.engine.convolution.loops import repeat, when
from jaxpattern.scene.engine.convolution.plan import TOLERANCE_DB
from jaxpattern.scene.engine.convolution.transform import convolve_gains
from jaxpattern.scene.model.sampling import Instants

# If the rings prove too far apart, they are tried this many times closer.
_REFINEMENTS = (1, 4, 16)
# A node and a source each take about as long in one layer as this many links do.
_LINKS_FOR_NODE, _LINKS_FOR_SOURCE = 5, 25
# Closer rings may not help, so they are tried only where they would be this many times quicker.
_WORTH_TRYING = 2
_FEWEST_INSTANTS_IN_BLOCK = 16


class Estimate(NamedTuple):
    """The aggregate at each instant, whether it may be out of tolerance, and how many bands gave it."""

    total: Array
    is_doubtful: Array
    bands: Array


def estimate(layout: Layout, arrivals: Arrivals, instants: Instants, links: int) -> Estimate:
    """The sources that were singled out link by link, and the rest from the grid."""
    victim, grid, sources = layout.victim, layout.grid, len(layout.power)
    singled_out = direct_tally(victim, arrivals.take(layout.singled_out), instants, links).aggregate
    tolerance = 10 ** (TOLERANCE_DB[singled_out.dtype.name] / 10) - 1
    is_incomplete = layout.is_stray.sum() > grid.singled_out

    def with_bands(bands: Array) -> Estimate:
        gridded, error = _over_layers(layout, bands)
        total = singled_out + gridded
        # Written so that a NaN is doubtful too.
        is_doubtful = ~(error <= tolerance * total) | is_incomplete
        return Estimate(total, is_doubtful & instants.weight, bands)

    if grid.rings == 1:
        return with_bands(jnp.int32(1))
    layer_links = _LINKS_FOR_NODE * grid.bins * grid.rings + _LINKS_FOR_SOURCE * sources
    instants_for_band = _WORTH_TRYING * victim.pose_count * layer_links / sources

    def refine(found: Estimate, factor: Array) -> tuple[Estimate, None]:
        bands = factor * layout.fewest_bands
        is_quicker = found.is_doubtful.sum().astype(float) > bands.astype(float) * instants_for_band
        return when((factor == 1) | is_quicker, lambda _: with_bands(bands), found), None

    nothing = Estimate(singled_out, instants.weight, jnp.int32(0))
    return lax.scan(refine, nothing, jnp.array(_REFINEMENTS, jnp.int32))[0]


def repaired(found: Estimate, layout: Layout, arrivals: Arrivals, instants: Instants, links: int) -> Array:
    """The aggregate, with each doubtful instant summed link by link."""
    count, sources = len(found.total), len(layout.power)
    # A block's links must outweigh the copy of the whole series that it may cause.
    block = min(max(_FEWEST_INSTANTS_IN_BLOCK, max(links, count) // sources), count)
    most, doubtful = math.ceil(count / block), found.is_doubtful.sum()

    def repair(total: Array) -> Array:
        (order,) = jnp.nonzero(found.is_doubtful, size=most * block, fill_value=count)

        def one_block(number: Array, total: Array) -> Array:
            rows = lax.dynamic_slice_in_dim(order, number * block, block)
            some = jax.tree.map(lambda column: column[jnp.minimum(rows, count - 1)], instants)
            return total.at[rows].set(direct_tally(layout.victim, arrivals, some, links).aggregate, mode="drop")

        return repeat(one_block, total, -(-doubtful // block), most)

    return when(doubtful > 0, repair, found.total)


def _over_layers(layout: Layout, bands: Array) -> tuple[Array, Array]:
    """The aggregate of the sources on the grid, and the bound on its error."""

    def add(number: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        layer = layout.layer(number, bands)
        table = layer.table()
        total = convolve_gains(layer.power, layer.at, table, layer.shifted_table)
        error = bounds.convolve_cells(*lax.stop_gradient((layer.power, layer.at)), bounds.error_table(table))
        return sums[0] + jnp.where(layer.has_instant, total, 0), sums[1] + jnp.where(layer.has_instant, error, 0)

    zeros, poses = jnp.zeros_like(layout.facing), layout.victim.pose_count
    if layout.grid.rings == 1:
        return add(jnp.int32(0), (zeros, zeros))
    return repeat(add, (zeros, zeros), bands * poses, max(_REFINEMENTS) * layout.bands_over_sphere * poses)
