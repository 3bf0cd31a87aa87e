"""Write the examples' simulated terrain: an island that does not exist, in an empty part of the Atlantic."""

import zipfile
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parents[1] / "examples" / "simulated_terrain.zip"
TILE, SIDE = "N40W040.hgt", 1201


def island() -> np.ndarray:
    """Heights in metres with the north row first: a ridge, a coastal plain to its south, and hills."""
    north, east = np.meshgrid(np.linspace(0.5, -0.5, SIDE), np.linspace(-0.5, 0.5, SIDE), indexing="ij")
    random = np.random.default_rng(1851)
    hills = np.zeros_like(north)
    for cycles in np.geomspace(2, 40, 60):
        bearing, phase = random.uniform(0, 2 * np.pi, 2)
        along = north * np.cos(bearing) + east * np.sin(bearing)
        hills += np.cos(2 * np.pi * cycles * along + phase) * 0.4 / cycles**0.9
    dome = 1 - (north / 0.33) ** 2 - (east / 0.4) ** 2
    ridge = np.exp(-(((north - 0.1 - 0.25 * east) / 0.06) ** 2))
    heights = 110 * (dome + 0.3 * hills) + np.maximum(dome, 0) * (
        520 * ridge * (1 + 0.5 * hills) + 50 * hills
    )
    # Steps of 2 m keep the file small.
    return 2 * np.ceil(np.maximum(heights, 0) / 2)


if __name__ == "__main__":
    with zipfile.ZipFile(TARGET, "w") as archive:
        archive.comment = b"Simulated terrain. There is no such island."
        archive.writestr(zipfile.ZipInfo(TILE), island().astype(">i2").tobytes(), zipfile.ZIP_DEFLATED, 9)
