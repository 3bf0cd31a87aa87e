"""Simulated measurements of antennas on a test range. No curve of M.1851 is used, and nothing of jaxpattern.

Each antenna is a Fourier transform of an illumination. Its true beam is read from the pattern on a fine grid,
before the range adds clutter and noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Field = Callable[[np.ndarray], np.ndarray]

_NODES = np.linspace(-1, 1, 1024, endpoint=False) + 1 / 1024
_OVERSAMPLING = 64


class Measurement(NamedTuple):
    """A cut, with its antenna's true half-power width, the middle of that width, and its peak."""

    angles: np.ndarray
    gain_db: np.ndarray
    beamwidth: float
    pointing: float
    peak_db: float


def flawed_aperture(rng: np.random.Generator) -> np.ndarray:
    """A line or a dish with a feed's taper, a blocked centre, defocus, coma and a rough surface."""
    chord = np.linspace(0, 1, 24, endpoint=False) + 1 / 48
    half_chords = np.sqrt(1 - _NODES**2) if rng.random() < 0.5 else np.zeros(_NODES.size)
    radii = np.hypot(_NODES[:, None], half_chords[:, None] * chord)
    taper = 10 ** (-rng.uniform(6, 22) / 20 * radii ** rng.uniform(1.7, 2.6))
    blockage = rng.uniform(0, 0.15 if half_chords.any() else 0.05)
    phase = rng.uniform(-0.7, 0.7) * radii**2 + rng.uniform(-0.5, 0.5) * _NODES[:, None] * radii**2
    lit = np.mean(taper * (radii > blockage) * np.exp(1j * phase), axis=1)
    roughness = rng.uniform(0.02, 0.15) * _smooth_noise(rng, _NODES.size, rng.uniform(8, 80)).real
    return lit * (half_chords if half_chords.any() else 1) * np.exp(1j * np.sqrt(2) * roughness)


def flat_topped(rng: np.random.Generator) -> np.ndarray:
    """Several equal beams side by side, as a sector or an imaging radar has."""
    return np.sinc(rng.uniform(1, 2.5) * _NODES) * (0.55 + 0.45 * np.cos(np.pi * _NODES))


def shaped(rng: np.random.Generator) -> np.ndarray:
    """A main beam with ever weaker ones to one side, as a surveillance radar has in elevation."""
    offsets = np.arange(rng.integers(4, 14)) * rng.choice([-1, 1])
    amplitudes = np.r_[1, rng.uniform(0.25, 0.55) / np.arange(1, offsets.size) ** rng.uniform(0.2, 1)]
    beams = amplitudes * np.exp(1j * np.cumsum(rng.uniform(0, 0.8, offsets.size)))
    return np.exp(-1j * np.pi * np.outer(_NODES, offsets)) @ beams * (0.7 + 0.3 * np.cos(np.pi * _NODES))


def high_lobed(rng: np.random.Generator) -> np.ndarray:
    """An aperture that is dim in the middle and out of phase, with lobes 5 to 12 dB down and filled nulls."""
    lit = 1 - rng.uniform(0.2, 0.7) * np.exp(-((_NODES / rng.uniform(0.2, 0.5)) ** 2))
    return lit * np.exp(1j * (rng.uniform(-0.8, 0.8) * _NODES**2 + rng.uniform(-1.2, 1.2) * _NODES**3))


ANTENNAS = {
    "flawed aperture": flawed_aperture,
    "flat-topped": flat_topped,
    "shaped": shaped,
    "high sidelobes": high_lobed,
}
SUN_SCAN = "Sun scan"
KINDS = (*ANTENNAS, SUN_SCAN)


def measure(kind: str, seed: int) -> Measurement:
    """One cut of one of ``KINDS``: 0.3° to 6° wide, with 4 to 25 points in a beamwidth."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    width, pointing, peak_db = _log_uniform(rng, 0.3, 6), rng.uniform(-3, 3), rng.uniform(-60, 50)
    field = _radiated(ANTENNAS.get(kind, flawed_aperture)(rng), width)
    step = width / _log_uniform(rng, 4, 25)
    if kind == SUN_SCAN:
        offsets = _grid(rng, step, width * _log_uniform(rng, 2 + 2 * step / width, 8))
        # The receiver's noise is a steady power, 3 to 20 dB under the sum of the two.
        power = np.abs(field(offsets)) ** 2 + 1 / (10 ** (_log_uniform(rng, 3, 20) / 10) - 1)
        levels = 10 * np.log10(power) + rng.normal(0, rng.uniform(0.005, 0.04), offsets.size)
    else:
        offsets = _grid(rng, step, min(_log_uniform(rng, 3 * width, 900), 360))
        levels = _on_a_range(rng, field(offsets), offsets, width / step)
    return Measurement(pointing + offsets, np.round(peak_db + levels, 3), width, pointing, peak_db)


def _radiated(illumination: np.ndarray, width: float) -> Field:
    """The field at any angle, scaled to be 1 at its peak, and half that power at ±width/2."""
    size = _NODES.size * _OVERSAMPLING
    x = np.fft.fftshift(np.fft.fftfreq(size, 1 / _NODES.size))
    spectrum = np.fft.fftshift(np.fft.fft(illumination, size)) * np.exp(-1j * np.pi * x * _NODES[0])
    top = np.argmax(np.abs(spectrum))
    spectrum, edges = spectrum / np.abs(spectrum[top]), []
    for side in (np.s_[top::-1], np.s_[top:]):
        below = np.argmax(np.abs(spectrum[side]) < 0.5**0.5)
        edges.append(
            np.interp(0.5**0.5, np.abs(spectrum[side])[[below, below - 1]], x[side][[below, below - 1]])
        )
    scale = (edges[1] - edges[0]) / (2 * np.sin(np.radians(width / 2)))

    def field(angles: np.ndarray) -> np.ndarray:
        places = np.mean(edges) + scale * np.sin(np.radians(angles))
        return np.where(np.abs(angles) < 90, np.interp(places, x, spectrum, 0, 0), 0)

    return field


def _on_a_range(rng: np.random.Generator, field: np.ndarray, offsets: np.ndarray, lobe: float) -> np.ndarray:
    """Levels in dB with spillover lobes, clutter and the receiver's noise. A lobe holds ``lobe`` points."""
    for centre in rng.uniform(50, 130, 2) * [-1, 1]:
        spillover = np.exp(-(((offsets - centre) / rng.uniform(3, 12)) ** 2))
        field = field + 10 ** (rng.uniform(-50, -28) / 20) * spillover * _smooth_noise(
            rng, offsets.size, lobe
        )
    field = field + 10 ** (rng.uniform(-62, -45) / 20) * _smooth_noise(rng, offsets.size, lobe * rng.random())
    field = field + 10 ** (rng.uniform(-70, -45) / 20) * _smooth_noise(rng, offsets.size, 0)
    return 20 * np.log10(np.abs(field)) + rng.normal(0, rng.uniform(0.01, 0.12), offsets.size)


def _grid(rng: np.random.Generator, step: float, span: float) -> np.ndarray:
    return (np.arange(int(span / step)) + rng.random()) * step - span / 2


def _smooth_noise(rng: np.random.Generator, size: int, length: float) -> np.ndarray:
    """Complex Gaussian noise of unit power, which changes over about ``length`` points."""
    reach = int(2 * length)
    window = np.exp(-((2 * np.arange(-reach, reach + 1) / max(length, 0.1)) ** 2))
    white = rng.normal(size=(size + 2 * reach, 2)) @ [1, 1j]
    return np.convolve(white, window, "valid") / np.sqrt(2 * window @ window)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
