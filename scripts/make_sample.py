"""Simulate a range measurement of a radar's azimuth cut, and write examples/simulated_azimuth.csv.

The aperture is integrated numerically and is none of the M.1851 models: it has a Gaussian taper,
a feed's shadow, defocus, coma and surface errors. The receiver adds noise and gain jitter.
"""

from pathlib import Path

import numpy as np

SAMPLE = Path(__file__).parents[1] / "examples" / "simulated_azimuth.csv"
SEED = 1851
LENGTH = 48.0  # Wavelengths: 5.1 m at 2.8 GHz.
EDGE_TAPER_DB = -15.0
BLOCKED_SHARE = 0.012
DEFOCUS_RAD = 0.15
COMA_RAD = 0.06
SURFACE_RMS_RAD = 0.04
POINTING_DEG = 0.2
PEAK_DBI = 33.5
NOISE_DB = -52.0  # Relative to the peak.
JITTER_DB = 0.1


def aperture_field(position: np.ndarray) -> np.ndarray:
    """The complex illumination, at positions from -1 to 1 across the aperture."""
    amplitude = 10 ** (EDGE_TAPER_DB / 20 * position**2) * (np.abs(position) > BLOCKED_SHARE)
    cycles = np.arange(2, 21)
    offsets = np.random.default_rng(SEED).uniform(0, 2 * np.pi, cycles.size)
    ripples = np.cos(np.pi * np.outer(position, cycles) + offsets)
    surface = SURFACE_RMS_RAD * np.sqrt(2 / cycles.size) * ripples.sum(axis=1)
    return amplitude * np.exp(1j * (DEFOCUS_RAD * position**2 + COMA_RAD * position**3 + surface))


def far_field(angles: np.ndarray) -> np.ndarray:
    """The noise-free field at angles in degrees, scaled to 1 at the strongest of them."""
    position = (np.arange(2000) + 0.5) / 1000 - 1
    theta = np.radians(angles - POINTING_DEG)
    paths = np.exp(1j * np.pi * LENGTH * np.outer(np.sin(theta), position))
    field = (1 + np.cos(theta)) / 2 * (paths @ aperture_field(position))
    return field / np.abs(field).max()


def measure(angles: np.ndarray) -> np.ndarray:
    """The gain in dBi that the receiver records."""
    in_phase, quadrature, jitter = np.random.default_rng(SEED + 1).standard_normal((3, angles.size))
    noise = 10 ** (NOISE_DB / 20) * (in_phase + 1j * quadrature) / np.sqrt(2)
    return PEAK_DBI + 20 * np.log10(np.abs(far_field(angles) + noise)) + JITTER_DB * jitter


def main() -> None:
    angles = np.linspace(-30, 30, 601)
    lines = [
        "# Simulated, not measured: an S-band radar's azimuth cut from scripts/make_sample.py",
        "azimuth_deg,gain_dbi",
        *(f"{angle:.1f},{gain:.2f}" for angle, gain in zip(angles, measure(angles), strict=True)),
    ]
    SAMPLE.write_text("\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    main()
