"""Synthetic cuts from NumPy and SciPy alone, so that the truth owes nothing to the code under test."""

import numpy as np
import pytest
from scipy import optimize, special

NODES, WEIGHTS = np.polynomial.legendre.leggauss(200)
RADIUS = (NODES + 1) / 2


class Truth:
    @staticmethod
    def field(family, n, pedestal, u):
        """The aperture integral, by quadrature."""
        phase = np.multiply.outer(u, RADIUS)
        if family == "rectangular":
            lit = WEIGHTS * (pedestal + (1 - pedestal) * np.cos(np.pi * RADIUS / 2) ** n)
            return np.cos(phase) @ lit / lit.sum()
        lit = WEIGHTS * RADIUS * (pedestal + (1 - pedestal) * (1 - RADIUS**2) ** n)
        return special.j0(phase) @ lit / lit.sum()

    def level(self, angles, family="rectangular", n=2, pedestal=0.2, beamwidth=1.5, floor=-50.0):
        """The pattern in dB, with a true half-power width of ``beamwidth``."""
        half = optimize.brentq(lambda u: self.field(family, n, pedestal, u) - 0.5**0.5, 0.1, 4)
        u = half * np.sin(np.radians(angles)) / np.sin(np.radians(beamwidth / 2))
        return 10 * np.log10(self.field(family, n, pedestal, u) ** 2 + 10 ** (floor / 10))

    def random_cut(self, seed):
        """601 points with 0.3 dB of noise over a floor at −50 dB, and the parameters behind them."""
        rng = np.random.default_rng(seed)
        family, n = ("rectangular", "circular")[seed % 2], 1 + seed // 2 % 4
        width, pedestal = np.exp(rng.uniform(np.log(0.25), np.log(6))), rng.uniform(0, 0.7)
        pointing, peak = rng.uniform(-1, 1) * width, rng.uniform(-60, 50)
        angles = np.linspace(-1, 1, 601) * rng.uniform(4, 12) * width
        gain = peak + self.level(angles - pointing, family, n, pedestal, width) + rng.normal(0, 0.3, 601)
        params = {"beamwidth": width, "pointing": pointing, "peak_db": peak, "pedestal": pedestal}
        return angles, gain, params | {"noise_floor_db": peak - 50}

    @staticmethod
    def surveillance_cut(seed):
        """360° at 0.1°: shoulders near −17 dB, ragged lobes near −28 dB, clutter near −50 dB."""
        rng = np.random.default_rng(seed)
        width, pointing = rng.uniform(1.1, 2.6), rng.choice([0, rng.uniform(0, 360)])
        angles = np.arange(3600) / 10
        r = ((angles - pointing + 180) % 360 - 180) / width

        def speckle(length):
            window = np.exp(-(np.linspace(-3, 3, int(60 * length) | 1) ** 2))
            white = rng.normal(size=3600) + 1j * rng.normal(size=3600)
            return np.convolve(white, window, "same") / np.sqrt(2 * window @ window)

        field = np.exp(-2 * np.log(2) * r**2) + 10 ** (-50 / 20) * speckle(0.1)
        for side in (-1, 1):
            shoulder = np.exp(-(((r - side * rng.uniform(1.2, 1.5)) / 0.4) ** 2))
            field = field + 10 ** (-17 / 20) * np.exp(2j * np.pi * rng.random()) * shoulder
        ragged = special.expit(6 * (np.abs(r) - 1.5)) * special.expit(10 - np.abs(r))
        field = field + 10 ** (-29 / 20) * ragged * speckle(0.4 * width)
        gain = 20 * np.log10(np.abs(field))
        fine = np.linspace(-1, 1, 20001)
        level = np.interp(fine, np.sort(r), gain[np.argsort(r)])
        low, high = fine[level > level.max() - 3.01][[0, -1]] * width
        return angles, gain + rng.normal(0, 0.1, 3600), high - low, pointing + (low + high) / 2


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The examples of `solve` share the long compilation of its tests, and so run with them."""
    for item in items:
        if item.name.startswith("fitting.pure."):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture(scope="session")
def truth():
    return Truth()
