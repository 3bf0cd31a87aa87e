"""What one receiver accepts of each spectrum in a group of transmitters, at several tunings."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxpattern.scene.engine.batch import Batch, Rows
from jaxpattern.scene.engine.blocks import Work
from jaxpattern.scene.engine.subsets.links import only_receiver, padded_parts
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics.spectrum import SPECTRUM_KEYS, accepted_share

_SPECTRA_AT_ONCE, _TUNINGS_AT_ONCE = 1024, 32


class Tunings(NamedTuple):
    """`shares` is [tunings, spectra], and `kinds` says which spectrum each transmitter has."""

    shares: np.ndarray
    kinds: np.ndarray

    @property
    def is_by_spectrum(self) -> bool:
        """Whether a sum for each spectrum is less work than a sum for each tuning."""
        return self.shares.shape[1] <= self.shares.shape[0]

    def weights(self, rows: np.ndarray) -> np.ndarray:
        """[sums, rows]: each transmitter's part in the fewest sums from which `mixed` makes every tuning."""
        if self.is_by_spectrum:
            return (self.kinds[rows] == np.arange(self.shares.shape[1])[:, None]).astype(float)
        return self.shares[:, self.kinds[rows]]

    def mixed(self, sums: np.ndarray) -> np.ndarray:
        return self.shares @ sums if self.is_by_spectrum else sums


def tuner(group: Stations, work: Work, frequency_mhz: float) -> Callable[[np.ndarray], Tunings]:
    """A function of the receiver's centre frequencies. `frequency_mhz` is the scene's."""
    centres = group.column("frequency_mhz", frequency_mhz)
    kinds, examples = np.zeros(group.count, int), np.zeros(1, int)
    for key in ("frequency_mhz", *SPECTRUM_KEYS):
        if np.ndim(column := group.values.get(key, 0)) and np.ptp(column):
            values, places = np.unique(column, return_inverse=True)
            _, examples, kinds = np.unique(kinds * len(values) + places, True, True)

    def tuned_to(receiver_mhz: np.ndarray) -> Tunings:
        shares = np.empty((len(receiver_mhz), len(examples)))
        for part, rows in padded_parts(examples, min(len(examples), _SPECTRA_AT_ONCE)):
            for some, tunings in padded_parts(receiver_mhz, _TUNINGS_AT_ONCE if len(shares) > 1 else 1):
                found = _shares(
                    work.sources.take(rows), work.victims, work.world, centres[rows, None] - tunings
                )
                shares[some, part] = np.asarray(found).T[: some.stop - some.start, : part.stop - part.start]
        return Tunings(shares, kinds)

    return tuned_to


@jax.jit
def _shares(sources: Batch, victims: Batch, world: World, detunings: Array) -> Array:
    sources, victim = sources.ready(), only_receiver(victims, world)

    def one_spectrum(row: Rows, detunings: Array) -> Array:
        return jax.vmap(partial(accepted_share, sources.link_end(row, world), victim))(detunings)

    return jax.vmap(one_spectrum)(sources.rows, detunings)
