"""A long run as a sequence of compiled pieces, which lets it report progress and keep only what is needed."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.scene.engine.blocks import Tally
from jaxpattern.scene.engine.interference import checked_block_size, pair_up, receiver_noise_dbm
from jaxpattern.scene.engine.sharding import Devices, make_mesh, sharded_tally
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.scene import Scene, total, with_offsets
from jaxpattern.scene.model.stations import Stations

Progress = bool | Callable[[int, int], None]

_PIECE_LINKS = 200_000_000
_PIECE_VALUES = 1 << 20
# Each piece works out the geometry again, which this many instants make negligible.
_FEWEST_INSTANTS = 256


class Levels(NamedTuple):
    """I/N in dB for some receivers: two arrays [receivers, instants] and two [receivers, transmitters]."""

    aggregate: np.ndarray
    single_entry: np.ndarray
    source_mean: np.ndarray
    source_peak: np.ndarray


class Pieces:
    """Evaluates groups of receivers against a scene's transmitters."""

    def __init__(
        self, scene: Scene, devices: Devices, block_size: int | None, advance: Callable[[int], None]
    ):
        self.scene, self.advance = scene, advance
        self.mesh, self.block_size = make_mesh(devices), checked_block_size(block_size)
        self.times, self.sources = scene.sampling.times(), total(scene.transmitters)

    def over(self, group: Stations, indices: np.ndarray) -> Iterator[Levels]:
        """``group``'s levels, some receivers at a time. ``indices`` are their places in the scene."""
        instants = len(self.times)
        by_work = _PIECE_LINKS // (self.sources * min(instants, _FEWEST_INSTANTS))
        for rows, real in _pieces(group.count, min(by_work, _PIECE_VALUES // max(self.sources, instants))):
            levels = self._levels(group.take(rows), indices[rows], real)
            yield Levels(*(field[:real] for field in levels))

    def _levels(self, victims: Stations, indices: np.ndarray, real_victims: int) -> Levels:
        aggregate, single_entry = np.zeros((2, len(victims), len(self.times)))
        source_sum, source_peak = np.zeros((2, len(victims), self.sources))
        most = min(max(_PIECE_LINKS // (self.sources * len(victims)), _FEWEST_INSTANTS), _PIECE_VALUES // 4)
        for rows, real in _pieces(len(self.times), most):
            instants = Instants.at(self.times[rows], rows)._replace(weight=np.arange(len(rows)) < real)
            pairs, when = pair_up(self.scene, victims, indices, instants), slice(rows[0], rows[0] + real)
            for work, (first, group) in zip(pairs, with_offsets(self.scene.transmitters), strict=True):
                found = Tally(*map(np.asarray, sharded_tally(work, self.mesh, self.block_size, True)))
                which = slice(first, first + group.count)
                aggregate[:, when] += found.aggregate[:, :real]
                single_entry[:, when] = np.maximum(single_entry[:, when], found.single_entry[:, :real])
                source_sum[:, which] += found.source_sum
                source_peak[:, which] = np.maximum(source_peak[:, which], found.source_peak)
                self.advance(real_victims * real * group.count)
        noise_dbm = np.asarray(receiver_noise_dbm(pairs[0].victims), float)[:, None]
        powers = aggregate, single_entry, source_sum / len(self.times), source_peak
        return Levels(*(decibels(power) + (float(pairs[0].reference_dbm) - noise_dbm) for power in powers))


@contextlib.contextmanager
def reporting(progress: Progress, links: int) -> Iterator[Callable[[int], None]]:
    """A function to call with each number of links done. True draws a bar; a function gets (done, all)."""
    if progress is True:
        from rich import progress as bars
        from rich.console import Console

        columns = bars.TextColumn(f"{links:,} links"), *bars.Progress.get_default_columns()[1:]
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            # Ctrl-C may end the process outright, which would leave a hidden cursor so.
            bar.console.show_cursor(True)
            task = bar.add_task("", total=links)
            yield lambda count: bar.advance(task, count)
        return
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, links)

    yield advance


def decibels(power: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def _pieces(length: int, most: int) -> Iterator[tuple[np.ndarray, int]]:
    """Indices in pieces of one size, so that one compilation serves; and how many are not padding."""
    size = math.ceil(length / math.ceil(length / max(most, 1)))
    for start in range(0, length, size):
        yield np.minimum(start + np.arange(size), length - 1), min(size, length - start)
