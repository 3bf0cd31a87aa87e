"""A long run as a sequence of compiled pieces, which lets it report progress and keep only what is needed."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxpattern.scene.engine.blocks import Tally, Work
from jaxpattern.scene.engine.convolution.contributors import bearings
from jaxpattern.scene.engine.convolution.plan import convolves
from jaxpattern.scene.engine.interference import checked_block_size, pair_up, receiver_noise_dbm
from jaxpattern.scene.engine.profiles import has_fixed_profiles, require_ground
from jaxpattern.scene.engine.sharding import Devices, make_mesh, sharded_tally
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.scene import Scene, total
from jaxpattern.scene.model.stations import Stations

Progress = bool | Callable[[int, int], None]

_PIECE_LINKS = 200_000_000
_PIECE_VALUES = 1 << 20
# Each piece works out the geometry again, which this many instants make negligible.
_FEWEST_INSTANTS = 256
_FEWEST_SUSPECTS = 32


class Levels(NamedTuple):
    """One receiver's I/N in dB.

    Attributes:
        aggregate, single_entry: At each instant.
        source_mean, source_peak: For each transmitter. One that is not among the worst may be given as −inf.
    """

    aggregate: np.ndarray
    single_entry: np.ndarray
    source_mean: np.ndarray
    source_peak: np.ndarray


class _Piece(NamedTuple):
    """Some receivers, of which the first ``real`` are not padding, against each group of transmitters.

    Attributes:
        is_convolved: For each group.
        offset_db: For each receiver, what turns the decibels of a tally into I/N.
    """

    works: list[Work]
    is_convolved: list[bool]
    real: int
    offset_db: np.ndarray


class Pieces:
    """Evaluates groups of receivers against a scene's transmitters.

    In each method, ``indices`` are the receivers' places in the scene.
    """

    def __init__(
        self,
        scene: Scene,
        method: Method | None,
        devices: Devices,
        block_size: int | None,
        advance: Callable[[int], None],
    ):
        self.scene, self.method, self.advance = scene, scene.method_or(method), advance
        self.mesh, self.block_size = make_mesh(devices), checked_block_size(block_size)
        self.times, self.sources = scene.sampling.times(), total(scene.transmitters)
        self.has_convolved = False

    def aggregates(self, group: Stations, indices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some receivers at a time: linear power [receivers, instants], and the dB that make it I/N."""
        for piece in self._pieces(group, indices, values_each=len(self.times)):
            powers = (
                np.hstack([found.aggregate for _, found in self._tallies(*job, piece.real, detailed=False)])
                for job in zip(piece.works, piece.is_convolved, strict=True)
            )
            yield sum(powers, next(powers)), piece.offset_db

    def levels(self, group: Stations, indices: np.ndarray, worst: int) -> Iterator[Levels]:
        """Each receiver in turn, with at least its ``worst`` transmitters by mean power."""
        for piece in self._pieces(group, indices, values_each=max(self.sources, len(self.times))):
            aggregate, single_entry = np.zeros((2, piece.real, len(self.times)))
            by_source = []
            for work, is_convolved in zip(piece.works, piece.is_convolved, strict=True):
                sums, peaks = np.zeros((2, piece.real, work.size.transmitters))
                for when, found in self._tallies(work, is_convolved, piece.real, detailed=True):
                    aggregate[:, when] += found.aggregate
                    single_entry[:, when] = np.maximum(single_entry[:, when], found.single_entry)
                    sums += found.source_sum
                    peaks = peaks if is_convolved else np.maximum(peaks, found.source_peak)
                for victim in range(piece.real if is_convolved else 0):
                    sums[victim], peaks[victim] = self._worst_sources(work, victim, sums[victim], worst)
                by_source.append([sums / len(self.times), peaks])
            powers = aggregate, single_entry, *np.concatenate(by_source, axis=2)
            for victim, offset_db in enumerate(piece.offset_db):
                yield Levels(*(decibels(power[victim]) + offset_db for power in powers))

    def _pieces(self, group: Stations, indices: np.ndarray, values_each: int) -> Iterator[_Piece]:
        by_work = _PIECE_LINKS // (self.sources * min(len(self.times), _FEWEST_INSTANTS))
        worlds = self.scene.worlds(group, self.times)
        for rows, real in _equal_parts(group.count, min(by_work, _PIECE_VALUES // values_each)):
            works = pair_up(self.scene, group.take(rows), indices[rows], Instants.at(self.times[:1]), worlds)
            whole = {"receivers": group.count, "instants": len(self.times)}
            is_convolved = [convolves(work, work.size._replace(**whole), self.method) for work in works]
            self.has_convolved |= any(is_convolved)
            noise_dbm = np.asarray(receiver_noise_dbm(works[0].victims), float)[:real]
            yield _Piece(works, is_convolved, real, float(works[0].reference_dbm) - noise_dbm)

    def _tallies(
        self, work: Work, is_convolved: bool, receivers: int, detailed: bool, is_counted: bool = True
    ) -> Iterator[tuple[np.ndarray, Tally]]:
        """The numbers of some instants at a time, and the first ``receivers``' tally over them."""
        most, order = _PIECE_VALUES // 4, np.arange(len(self.times))
        if not is_convolved and not has_fixed_profiles(work):
            links = work.size.receivers * work.size.transmitters
            most = min(most, max(_PIECE_LINKS // links, _FEWEST_INSTANTS))
        elif is_convolved and detailed and len(order) > most and work.size.receivers == 1:
            # Instants that face one way share the few transmitters that can be their single entry.
            order = np.argsort(np.asarray(bearings(work._replace(instants=Instants.at(self.times, order)))))
        for rows, real in _equal_parts(len(order), most):
            when = order[rows]
            instants = Instants.at(self.times[when], when)._replace(weight=np.arange(len(when)) < real)
            found = sharded_tally(
                work._replace(instants=instants), self.mesh, self.block_size, detailed, is_convolved
            )
            require_ground(work._replace(instants=instants), found.aggregate)
            lengths = real, real, None, None
            fields = zip(found, lengths, strict=True)
            yield when[:real], Tally(*(x if x is None else np.asarray(x)[:receivers, :n] for x, n in fields))
            self.advance(is_counted * receivers * real * work.size.transmitters)

    def _worst_sources(self, work: Work, victim: int, most: np.ndarray, worst: int) -> np.ndarray:
        """The sums and peaks of the sources whose bound, ``most``, could put them among the worst."""
        listed = max(worst, 1)
        count = max(4 * listed, _FEWEST_SUSPECTS)
        while True:
            suspects, found = strongest(most, count), np.zeros((2, len(most)))
            for _, part in self._tallies(work.between(victim, suspects), False, 1, True, is_counted=False):
                found[0, suspects] += part.source_sum[0]
                found[1, suspects] = np.maximum(found[1, suspects], part.source_peak[0])
            last_listed = np.sort(found[0, suspects])[-listed:][0]
            rounding = 100 * np.finfo(part.source_sum.dtype).eps
            rivals = np.count_nonzero(most > last_listed * (1 + rounding))
            if rivals <= count or np.isnan(found[0]).any():
                return found
            # Each number of suspects is compiled anew, so they grow in large steps.
            while count < rivals:
                count *= 8


def strongest(levels: np.ndarray, count: int) -> np.ndarray:
    """The indices of the highest levels, ties in their own order. NaN is highest, and −inf is left out."""
    levels = np.where(np.isnan(levels), np.inf, levels)
    candidates = np.flatnonzero(levels > -np.inf)
    if 0 < count < len(candidates):
        candidates = np.flatnonzero(levels >= np.partition(levels[candidates], -count)[-count])
    return candidates[np.argsort(-levels[candidates], kind="stable")[:count]]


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
    """−inf for no power, which most of a convolved group's transmitters are given."""
    return 10 * np.log10(power, out=np.full(np.shape(power), -np.inf), where=power != 0)


def _equal_parts(length: int, most: int) -> Iterator[tuple[np.ndarray, int]]:
    """Indices in pieces of one size, so that one compilation serves; and how many are not padding."""
    size = math.ceil(length / math.ceil(length / max(most, 1)))
    for start in range(0, length, size):
        yield np.minimum(start + np.arange(size), length - 1), min(size, length - start)
