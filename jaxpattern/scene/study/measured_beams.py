"""A rough measure of each group's antenna, for warnings and for the summary.

Every step samples the same number of directions, so an antenna compiles one small kernel for them all.
"""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpattern.patterns.model import prepare
from jaxpattern.scene.model.stations import Stations
from jaxpattern.special.numerics import HALF_POWER_DB

_SIDE = 90
_POINTS = _SIDE**2
# From −1 up to 1, with 0 among them.
_LINE = np.linspace(-1, 1, _POINTS, endpoint=False)
_ANTENNAS_SAMPLED = 16
_MOST_REMEMBERED = 4096
# Levels this close to the highest tie with it, and the one nearest the boresight wins.
_TIE_DB = 1e-4

_Gain = Callable[[Any, Any], np.ndarray]


class Beam(NamedTuple):
    """An antenna's peak. Each pair is in azimuth and in elevation, and each angle in degrees.

    Attributes:
        widths: Between the half-power points, or infinite if the gain never falls that far.
        losses_db: What the gain loses when that one angle goes from the peak's to 0.
        integrated_gain: The total integrated gain, to about a tenth.
    """

    gain_dbi: float
    direction: tuple[float, float]
    widths: tuple[float, float]
    losses_db: tuple[float, float]
    integrated_gain: float


_MEASURED: dict[Any, Beam] = {}


def beams_of(group: Stations, *wanted: int) -> dict[int, Beam]:
    """By row. Where antennas differ: a sample, each parameter's extremes and the ``wanted`` rows."""
    if group.antenna is None:
        return {}
    if not any(group.varying):
        return dict.fromkeys(wanted or [0], _remembered(group.antenna))
    rows = [*wanted, *np.linspace(0, group.count - 1, _ANTENNAS_SAMPLED).astype(int).tolist()]
    for leaf in group.split()[0][2]:
        sizes = np.real(np.asarray(leaf)).reshape(group.count, -1).sum(axis=1)
        rows += [int(sizes.argmin()), int(sizes.argmax())]
    return {row: _remembered(group.take(row).antenna) for row in sorted(set(rows))}


def _remembered(antenna: Any) -> Beam:
    """Equal antennas are measured once, however many groups and runs use them."""
    leaves, structure = jax.tree.flatten(antenna)
    digests = (hashlib.blake2b(np.asarray(leaf).tobytes()).digest() for leaf in leaves)
    key = structure, *map(np.shape, leaves), *digests
    if (beam := _MEASURED.get(key)) is None:
        if len(_MEASURED) >= _MOST_REMEMBERED:
            _MEASURED.clear()
        beam = _MEASURED[key] = measure(antenna)
    return beam


@jax.jit
def _gains(antenna: Any, azimuth: Any, elevation: Any) -> Any:
    # As in a scene, a user's function sees one direction at a time.
    return jax.vmap(antenna)(azimuth, elevation)


def cuts_through(antenna: Any, beam: Beam) -> list[tuple[np.ndarray, np.ndarray]]:
    """The angles in degrees and the gains in dBi of the azimuth and elevation cuts through the peak."""
    gain, (azimuth, elevation) = _sampler(antenna), beam.direction
    return [(180 * _LINE, gain(180 * _LINE, elevation)), (90 * _LINE, gain(azimuth, 90 * _LINE))]


def _sampler(antenna: Any) -> _Gain:
    antenna = prepare(antenna)

    def gain(azimuth: Any, elevation: Any) -> np.ndarray:
        azimuth, elevation = (np.ravel(angle) for angle in np.broadcast_arrays(azimuth, elevation))
        levels = np.asarray(_gains(antenna, (azimuth + 180) % 360 - 180, np.clip(elevation, -90, 90)), float)
        return np.clip(np.where(np.isnan(levels), -np.inf, levels), -1000, 1000)

    return gain


def measure(antenna: Any) -> Beam:
    gain = _sampler(antenna)
    azimuth, elevation = _start(gain)
    azimuth, width, across = _cut(lambda angles: gain(angles, elevation), 180)
    elevation, height, down = _cut(lambda angles: gain(azimuth, angles), 90)
    losses = (float(levels.max() - levels[_POINTS // 2]) for levels in (across, down))
    azimuths, shares = _graded(azimuth, width, azimuth - 180, azimuth + 180)
    elevations, heights = _graded(elevation, height, -90, 90)
    powers = 10 ** (gain(azimuths[:, None], elevations).reshape(_SIDE, _SIDE) / 10)
    total = np.diff(shares) / 360 @ powers @ np.diff(np.sin(np.radians(heights))) / 2
    peak = gain(azimuth + 0 * _LINE, elevation)[0]
    return Beam(
        float(peak), (azimuth, elevation), (width, height), (next(losses), next(losses)), float(total)
    )


def _start(gain: _Gain) -> tuple[float, float]:
    """The highest direction on a coarse grid and the principal cuts, where narrow beams usually are."""
    coarse = np.meshgrid(180 * _LINE[::_SIDE], 90 * _LINE[::_SIDE])
    searches = np.array([np.reshape(coarse, (2, -1)), [180 * _LINE, 0 * _LINE], [0 * _LINE, 90 * _LINE]])
    azimuths, elevations = np.hstack(list(searches))
    best = _highest(np.concatenate([gain(*search) for search in searches]), np.hypot(azimuths, elevations))
    return azimuths[best], elevations[best]


def _cut(gain: Callable[[Any], np.ndarray], reach: float) -> tuple[float, float, np.ndarray]:
    """The peak's angle, the half-power width, and the levels out to ``reach`` on both sides of 0."""
    angles = reach * _LINE
    levels = gain(angles)
    top = _highest(levels, np.abs(angles))
    # An azimuth cut closes on itself, so its beam may lie across its ends.
    shift = _POINTS // 2 - top if reach == 180 else 0
    angle, width = angles[top], _width(np.roll(levels, shift), top + shift) * 2 * reach / _POINTS
    if width < reach / 10:
        near = angle + 2 * width * _LINE
        near_levels = np.where((np.abs(near) <= 90) | (reach == 180), gain(near), -np.inf)
        top = _highest(near_levels, np.abs(near))
        angle, width = near[top], min(_width(near_levels, top), _POINTS) * 4 * width / _POINTS
    return float(angle), float(width), levels


def _highest(levels: np.ndarray, distances: np.ndarray) -> int:
    return int(np.argmin(np.where(levels >= levels.max() - _TIE_DB, distances, np.inf)))


def _width(levels: np.ndarray, top: int) -> float:
    """How many samples round the ``top`` are within 3 dB of it; infinite if all are."""
    below = np.flatnonzero(levels < levels[top] - HALF_POWER_DB)
    if not below.size:
        return np.inf
    return below[below > top].min(initial=len(levels)) - below[below < top].max(initial=-1) - 1


def _graded(centre: float, width: float, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The middles and the edges of cells that are narrow on the beam, and widen away from it."""
    scale = min(width, 180) / 2
    steps = np.linspace(
        np.arcsinh((low - centre) / scale), np.arcsinh((high - centre) / scale), 2 * _SIDE + 1
    )
    angles = centre + scale * np.sinh(steps)
    return angles[1::2], angles[::2]
