"""Warnings about spectra: a band that misses a receiver's, and pulses that a filter cannot tell apart."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.scene import Scene, label, with_offsets
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics.spectrum import TOUCHING
from jaxpattern.scene.study.warnings.paths import PAIRS_AT_ONCE, sites

# Out-of-band emissions are taken to matter up to this many of a transmitter's bandwidths past its edge.
_OUT_OF_BAND = 2.0


def missed_bands(scene: Scene) -> Iterator[str]:
    """A transmitter is reported if it overlaps no receiver, or lies just beside one that it misses.

    A pair of which either has a spectrum outside its band is not missed.
    """
    is_bare, listening = _is_bare(scene.transmitters), np.flatnonzero(_is_bare(scene.receivers))
    if not is_bare.any() or not listening.size:
        return
    victims, sources = _bands(scene, scene.receivers), _bands(scene, scene.transmitters)
    if np.ptp(np.concatenate([victims.real, sources.real])) == 0:
        return
    passbands, receivers = np.unique(victims[listening], return_index=True)
    emissions, kinds = np.unique(sources, return_inverse=True)
    is_heard, nearest_gap = np.zeros(len(emissions), bool), np.full(len(emissions), np.inf)
    nearest = np.zeros(len(emissions), int)
    step = max(1, PAIRS_AT_ONCE // len(passbands))
    for some in (slice(first, first + step) for first in range(0, len(emissions), step)):
        emission = emissions[some, None]
        detuning = np.abs(emission.real - passbands.real)
        gap = detuning - (emission.imag + passbands.imag) / 2
        overlaps = np.where(emission.imag > 0, -gap > TOUCHING * detuning, gap <= 0)
        gap = np.where(overlaps, np.inf, gap)
        is_heard[some], nearest_gap[some], nearest[some] = (
            overlaps.any(axis=1),
            gap.min(axis=1),
            gap.argmin(axis=1),
        )
    is_heard |= len(listening) < len(victims)
    is_missed = is_bare & (~is_heard | (nearest_gap < _OUT_OF_BAND * emissions.imag))[kinds]
    is_missed &= _column(scene.transmitters, "activity", 1.0) > 0
    if not is_missed.any():
        return
    missed = listening[receivers][nearest][kinds]
    levels = _arriving_db(scene, missed)
    source = int(np.argmax(np.where(is_missed, levels, -np.inf)))
    count, victim = int(is_missed.sum()), int(missed[source])
    others = f" It is the strongest of {count:,} such transmitters." if count > 1 else ""
    yield (
        f"The {label(scene.transmitters, source)} adds nothing at {label(scene.receivers, victim)}, as their "
        f"bands do not overlap: {_edges(sources[source])} against {_edges(victims[victim])}.{others} "
        "Real equipment leaks, so I/N may be far higher: give the transmitter aclr_db or emission_mask, and "
        "the receiver acs_db or selectivity."
    )


def merged_pulses(scene: Scene) -> Iterator[str]:
    """A filter that is narrower than the repetition frequency sees spectral lines, and not single pulses."""
    passbands = _column(scene.receivers, "bandwidth_mhz")
    for first, group in with_offsets(scene.transmitters):
        rates = group.column("prf_hz")
        if rates.max() > 1e6 * passbands.min():
            yield (
                f"The pulses of {label(scene.transmitters, first + int(rates.argmax()))} come at "
                f"{rates.max():g} Hz, faster than the {1e6 * passbands.min():g} Hz filter of "
                f"{label(scene.receivers, int(passbands.argmin()))} can tell them apart. It sees the lines "
                "of their spectrum, which are not modelled, so I/N may be higher: give the nearest line as "
                "a transmitter with no bandwidth."
            )
            return


def _is_bare(groups: Sequence[Stations]) -> np.ndarray:
    """For each station, whether its spectrum or its filter is only a flat band."""
    return np.concatenate([np.full(group.count, not group.has(*keys.SPECTRAL)) for group in groups])


def _column(groups: Sequence[Stations], key: str, default: float = 0.0) -> np.ndarray:
    return np.concatenate([group.column(key, default) for group in groups])


def _bands(scene: Scene, groups: Sequence[Stations]) -> np.ndarray:
    """Each centre and width as one complex number, so that equal bands are quickly found."""
    return _column(groups, "frequency_mhz", scene.frequency_mhz) + 1j * _column(groups, "bandwidth_mhz")


def _arriving_db(scene: Scene, receivers: np.ndarray) -> np.ndarray:
    """Each transmitter's power over its squared distance from the given receiver, to rank them."""
    victims, sources = sites(scene, scene.receivers), sites(scene, scene.transmitters)
    squared = ((sources.position - victims.position[receivers]) ** 2).sum(axis=1) + sources.scatter**2
    return _column(scene.transmitters, "power_dbm") - 10 * np.log10(squared + 1)


def _edges(band: complex) -> str:
    low, high = band.real - band.imag / 2, band.real + band.imag / 2
    return f"{low:.9g} to {high:.9g} MHz" if band.imag else f"{low:.9g} MHz"
