"""Write the examples' simulated base stations: towns and country sites on the simulated island."""

from pathlib import Path

import numpy as np

from scripts.make_terrain import SIDE, island

TARGET = Path(__file__).parents[1] / "examples" / "simulated_sites.csv"
AIRPORT = 40.3, -39.62
# Each town's latitude, longitude, spread in degrees and number of sites.
TOWNS = {
    "harbour": (40.33, -39.42, 0.022, 22),
    "plain": (40.43, -39.58, 0.018, 14),
    "east cape": (40.47, -39.22, 0.018, 12),
    "north shore": (40.73, -39.45, 0.02, 16),
    "country": (40.5, -39.5, 0.2, 56),
}


def rows() -> list[str]:
    heights, random = island(), np.random.default_rng(1851)
    found = ["name,lat_deg,lon_deg,azimuth_deg"]
    for town, (*centre, spread, count) in TOWNS.items():
        lat, lon = random.normal(centre, spread, (10 * count, 2)).T
        row, column = (
            np.clip(np.round(x * (SIDE - 1)), 0, SIDE - 1).astype(int) for x in (41 - lat, lon + 40)
        )
        is_free = (heights[row, column] > 10) & (np.hypot(lat - AIRPORT[0], lon - AIRPORT[1]) > 0.02)
        for number, site in enumerate(np.flatnonzero(is_free)[:count], 1):
            first = random.integers(120)
            for sector, letter in enumerate("ABC"):
                found.append(
                    f"{town} {number}{letter},{lat[site]:.4f},{lon[site]:.4f},{first + 120 * sector}"
                )
    return found


if __name__ == "__main__":
    TARGET.write_text("\n".join([*rows(), ""]))
