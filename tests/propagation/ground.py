"""Plain NumPy versions of the geography, and simulated elevation files, for tests."""

import numpy as np

RADIUS_KM = 6371


def great_circle(start, end, step_km):
    """Distances, latitudes and longitudes at even steps, by turning one unit vector towards the other."""
    first, last = (
        np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        for lat, lon in np.radians([start, end])
    )
    arc = np.arctan2(np.linalg.norm(np.cross(first, last)), first @ last)
    angles = np.linspace(0, arc, max(int(np.ceil(arc * RADIUS_KM / step_km)), 3) + 1)
    x, y, z = (np.outer(first, np.sin(arc - angles)) + np.outer(last, np.sin(angles))) / np.sin(arc)
    return angles * RADIUS_KM, np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def tile_heights(path, south, west):
    """A function of latitude and longitude that interpolates a 3″ tile, by SciPy."""
    from scipy.interpolate import RegularGridInterpolator

    axes = np.linspace(south + 1, south, 1201), np.linspace(west, west + 1, 1201)
    table = RegularGridInterpolator(axes, np.fromfile(path, ">i2").reshape(1201, 1201).astype(float))
    return lambda latitude, longitude: table((latitude, longitude))


def slope(latitude, longitude):
    """A simulated plane that is a whole number of metres at every 3″ node near 10° N, 20° E."""
    return 3000 + 1200 * (latitude - 10) + 1200 * (longitude - 20) * 2


def tile_bytes(south, west, side=1201, surface=slope):
    latitude, longitude = np.linspace(south + 1, south, side)[:, None], np.linspace(west, west + 1, side)
    return np.rint(np.broadcast_to(surface(latitude, longitude), (side, side))).astype(">i2").tobytes()
