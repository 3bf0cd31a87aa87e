"""Aperture integrals by brute force, in NumPy and SciPy alone."""

from functools import cache

import numpy as np
from scipy import optimize, special

gauss = cache(special.roots_legendre)


def imperfect_field(family, n, pedestal, blockage, quadratic, cubic, nodes=200):
    """The field as a function of x = u/π. On a disc the integral over φ is J₀, coma included."""
    roots, weights = gauss(nodes)
    radius = blockage + (1 - blockage) * (roots + 1) / 2
    is_disc = family == "circular"
    taper = 1 - radius**2 if is_disc else np.cos(np.pi * radius / 2)
    lit = weights * radius**is_disc * (pedestal + (1 - pedestal) * taper**n)
    lit = lit * np.exp(-1j * np.radians(quadratic) * radius**2)
    kernel = special.j0 if is_disc else np.cos
    return lambda x: kernel(np.pi * np.multiply.outer(x, radius) - np.radians(cubic) * radius**3) @ lit


def free_form_field(amplitude, phase, nodes=60):
    roots, weights = gauss(nodes)
    edges = np.linspace(-1, 1, len(amplitude))
    t = (edges[:-1, None] + np.diff(edges)[:, None] * (roots + 1) / 2).ravel()
    lit = np.interp(t, edges, amplitude * np.exp(-1j * np.radians(phase))) * np.tile(weights, len(edges) - 1)
    return lambda x: np.exp(1j * np.pi * np.multiply.outer(x, t)) @ lit


def beam(field):
    """The x of the peak, the magnitude there, and the half-power width in x."""
    grid = np.linspace(-4, 4, 161)
    top = grid[np.argmax(np.abs(field(grid)))]

    def rise(x):
        return np.abs(field(x + 1e-3 * np.arange(-2, 3))) @ [1, -8, 0, 8, -1]

    centre = optimize.brentq(rise, top - 0.05, top + 0.05, xtol=1e-14)
    peak = abs(field(centre))

    def edge(side):
        outward = centre + side * (grid + 4)
        low = outward[np.argmax(np.abs(field(outward)) < peak / 2**0.5)]
        return optimize.brentq(lambda x: abs(field(x)) - peak / 2**0.5, centre, low, xtol=1e-14)

    return centre, peak, edge(1) - edge(-1)


def level(field, angles, *, beamwidth=None, size=None):
    centre, peak, width = beam(field)
    size = np.degrees(width) / beamwidth if size is None else size
    return 20 * np.log10(np.abs(field(centre + size * np.sin(np.radians(angles)))) / peak)
