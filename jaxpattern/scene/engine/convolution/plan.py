"""Whether a convolution serves two groups of stations, and on what grid."""

import math
from typing import NamedTuple

import jax

from jaxpattern.scene.engine.blocks import Axes, Work
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.physics import aiming
from jaxpattern.scene.physics.link import arrives_steadily
from jaxpattern.scene.physics.link_end import LinkEnd

# The widest error bound that is accepted. The documented figures are twice these, to allow for rounding.
TOLERANCE_DB = {"float32": 5e-3, "float64": 5e-5}
# The longer compilation is not repaid by fewer links than this.
_FEWEST_LINKS_IN_ALL = 1 << 25


class _Sizes(NamedTuple):
    """The least work that is worth a grid, and how the grid grows with the work. Links are for one pose."""

    fewest_sources: int
    fewest_instants: int
    fewest_links: int
    links_for_each_bin: int
    bins: tuple[int, int]
    rings: int
    singled_out: int


_ONE_RING = _Sizes(512, 64, 1 << 21, 1 << 13, (1 << 14, 1 << 20), rings=1, singled_out=48)
_MANY_RINGS = _Sizes(2048, 256, 1 << 24, 1 << 15, (1 << 12, 1 << 15), rings=64, singled_out=384)
# A finer grid has this many times the bins, up to a limit, and so takes its rings in narrower bands.
_FINER_ONE_RING, _FINER_MANY_RINGS, _RINGS_IN_FINER = (16, 1 << 21), (8, 1 << 17), 24
# A node and a source each take about as long in one convolution as this many links do.
_LINKS_FOR_NODE, _LINKS_FOR_SOURCE = 4, 15


class Grid(NamedTuple):
    """The static sizes of a convolution.

    Attributes:
        bins: Steps of azimuth round the circle: a power of two.
        rings: Elevations in one band. It is 1 where the gain is an azimuth cut times an elevation cut.
        singled_out: How many sources are summed link by link: the strongest, and the highest and lowest.
        links: The size of a block of links, in which gains are evaluated.
    """

    bins: int
    rings: int
    singled_out: int
    links: int

    @property
    def rings_at_once(self) -> int:
        return math.gcd(self.rings, 1 << (self.links // (16 * self.bins)).bit_length())

    def finer(self) -> "Grid":
        """For an antenna that is too narrow or too abrupt for this grid."""
        factor, most = _FINER_ONE_RING if self.rings == 1 else _FINER_MANY_RINGS
        return self._replace(bins=min(self.bins * factor, most), rings=min(self.rings, _RINGS_IN_FINER))

    def cost(self, sources: int) -> float:
        """Of one convolution, in links."""
        return float(_LINKS_FOR_NODE * self.bins * self.rings + _LINKS_FOR_SOURCE * sources)


def convolves(work: Work, size: Axes, method: Method) -> bool:
    """Whether to convolve. ``size`` is that of the whole job, of which ``work`` may be a piece."""
    source, victim = work.sources.outline(work.world), work.victims.outline(work.world)
    # A TPU has no Fourier transform in float64.
    holds = victim.scans and arrives_steadily(source, victim) and jax.default_backend() != "tpu"
    if not holds or method != "auto":
        return holds and method == "convolution"
    sizes, instants = _sizes(victim), size.instants // victim.pose_count
    return (
        size.transmitters >= sizes.fewest_sources
        and instants >= sizes.fewest_instants
        and size.transmitters * instants >= sizes.fewest_links
        and math.prod(size) >= _FEWEST_LINKS_IN_ALL
    )


def grid_for(victim: LinkEnd, sources: int, instants: int, links: int) -> Grid:
    """A grid that costs a small share of the direct sum, and is evaluated in blocks of about ``links``."""
    sizes = _sizes(victim)
    wanted = sources * instants / victim.pose_count / sizes.links_for_each_bin
    bins = 1 << round(math.log2(min(max(wanted, sizes.bins[0]), sizes.bins[1])))
    # Each source that is singled out costs a link at every instant, so a long run takes fewer.
    affordable = max(8 * (bins * sizes.rings + 4 * sources) // instants, sizes.singled_out // 4)
    return Grid(bins, sizes.rings, min(sizes.singled_out, affordable, sources // 4 + 1), links)


def _sizes(victim: LinkEnd) -> _Sizes:
    return _ONE_RING if victim.is_level and aiming.is_product(victim.station.antenna) else _MANY_RINGS
