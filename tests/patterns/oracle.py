"""M.1851 the slow way: the aperture integrated numerically, and the tables as they are printed."""

import numpy as np
from scipy import optimize, special

_t, _w = special.roots_legendre(1200)
# The sine crowds the nodes at the rim, where a fractional taper is not smooth.
NODES = np.sin(np.pi * (_t + 1) / 4)
WEIGHTS = _w * np.cos(np.pi * (_t + 1) / 4)

PRINTED_K = {
    "rectangular": [50.8, 68.8, 83.2, 95, 106],
    "circular": [58.2125, 72.5938, 84.0529, 96.3142, 108.2317],
}
FLOORS = {"rectangular": [-30, -50, -60, -70, -80], "circular": [-35, -50, -60, -70, -80]}
TABLE_6 = [
    (8.584, 2.876, -5.75, -12.16, -3.72),
    (17.51, 2.33, -14.4, -20.6, -4.32),
    (26.882, 1.962, -22.3, -29.0, -4.6),
    (35.84, 1.756, -31.5, -37.6, -4.2),
    (45.88, 1.56, -39.4, -42.5, -2.61),
]
TABLE_13 = [
    (28.9, 11.9, 0.8537, 1.051),
    (49.0, 14.4, 0.9893, 1.161),
    (69.13, 15.46, 1.13, 1.273),
    (89.0, 16.12, 1.2165, 1.339),
    (108.8, 16.27, 1.2835, 1.3906),
]


def field(family, n, pedestal, u):
    phase = np.multiply.outer(u, NODES)
    if family == "rectangular":
        kernel, weights = (
            np.cos(phase),
            WEIGHTS * (pedestal + (1 - pedestal) * np.cos(np.pi * NODES / 2) ** n),
        )
    else:
        kernel, weights = (
            special.j0(phase),
            WEIGHTS * NODES * (pedestal + (1 - pedestal) * (1 - NODES**2) ** n),
        )
    return kernel @ weights / weights.sum()


def level(family, beamwidth, n, pedestal, k, angle):
    u = np.pi * k * np.sin(np.radians(angle)) / beamwidth
    return 20 * np.log10(np.abs(field(family, n, pedestal, u)))


def half_power_k(family, n, pedestal):
    u = optimize.brentq(lambda u: field(family, n, pedestal, u) ** 2 - 0.5, 0.5, 4, xtol=1e-14)
    return 360 * u / np.pi**2


def highest_sidelobe(family, n, pedestal):
    u = np.linspace(0.5, 50, 500)
    power = field(family, n, pedestal, u) ** 2
    crests = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1

    def depth(u):
        return -20 * np.log10(abs(field(family, n, pedestal, u)))

    return max(-optimize.minimize_scalar(depth, bracket=tuple(u[i - 1 : i + 2])).fun for i in crests)


def pedestal_row(family, s):
    """n, C, K, A and B."""
    if family == "rectangular":
        if s == -13.2:
            return 0, 0, 50.8, 8.584, 2.876
        if s >= -22.7:
            x, y = s + 22.7, s + 13.2
            return (
                1,
                0.0007 * x**3 - 0.006 * x**2 + 0.09 * x + 0.1,
                -0.0117 * x**3 + 0.217 * x**2 - 2.46 * x + 64.2,
                -0.000473 * y**5 - 0.008667 * y**4 - 0.0581 * y**3 - 0.1455 * y**2 - 0.1342 * y + 8.2489,
                0.03911 * s**3 + 2.1706 * s**2 + 39.803 * s + 246.52 if s <= -18 else -0.461 * s - 3.058,
            )
        x = s + 40
        return (
            2,
            (0.0056 * x**3 - 0.04 * x**2 + 1.1 * x + 9.9) / 100,
            -0.0013 * x**3 + 0.018 * x**2 - 0.79 * x + 73,
            0.000119 * s**3 + 0.00869 * s**2 + 0.2488 * s + 10.37,
            np.exp(-0.00027 * s**3 - 0.02255 * s**2 - 0.751 * s - 6.6),
        )
    if s == -17.66:
        return 0, 0, 58.2125, 12.55, 2.394
    if s >= -24.2:
        x, y = s + 24.265, s + 17.66
        return (
            1,
            0.0016 * x**3 - 0.009 * x**2 + 0.12 * x + 0.1,
            0.0051 * x**4 - 0.089 * x**3 + 0.599 * x**2 - 3.11 * x + 69.43,
            -0.00227 * y**5 - 0.02745 * y**4 - 0.1224 * y**3 - 0.204 * y**2 - 0.1727 * y + 12.2586,
            0.083177 * s**3 + 5.4731 * s**2 + 119.8649 * s + 877.4646
            if s <= -21.55
            else -0.2471 * s - 1.6534,
        )
    x = s + 34.7
    if s >= -34.7:
        return (
            2,
            (0.0022 * x**3 - 0.032 * x**2 + 0.38 * x + 1.1) / 10,
            0.0019 * x**4 - 0.052 * x**3 + 0.492 * x**2 - 2.63 * x + 74.9,
            -0.06419753 * s**3 - 6.17611 * s**2 - 198.013 * s - 2105.5
            if s <= -31.55
            else 0.0053 * s**2 + 0.4366 * s + 18.714,
            -1.5961 * s**2 - 106.45 * s - 1758.7 if s <= -32.6 else 0.0656 * s**2 + 2.574 * s + 29.4,
        )
    return (
        3,
        0.01008 * s + 0.4959,
        0.0057 * s**3 + 0.7079 * s**2 + 28.061 * s + 433.7618,
        0.0005 * x**3 + 0.0022 * x**2 + 0.0324 * x + 11.7177,
        -0.0219 * x**3 - 0.148 * x**2 - 0.856 * x + 7.64,
    )


def tabled_mask(family, beamwidth, n, envelope, angle):
    def curve(angle):
        return level(family, beamwidth, n, 0, PRINTED_K[family][n], angle)

    r, average = np.abs(angle) / beamwidth, envelope == "average"
    if family == "rectangular":
        a, b, *levels, offset = TABLE_6[n]
        first_null = np.degrees(np.arcsin((1 + n / 2) * beamwidth / PRINTED_K[family][n]))
        edge = optimize.brentq(lambda angle: curve(angle) - levels[average], 0, first_null) / beamwidth
        skirt = -a * np.log(b * r) + offset * average
    else:
        a, b, *edges = TABLE_13[n]
        edge, skirt = edges[average], -a * np.log10(r) - b - 4 * average
    return np.where(r <= edge, curve(angle), np.maximum(skirt, FLOORS[family][n]))


def pedestal_mask(family, beamwidth, row, envelope, angle):
    """The levels and the break angle, for a row of n, C, K, A and B."""
    n, pedestal, k, a, b = row

    def skirt(angle):
        return -a * np.log(b * np.abs(angle) / beamwidth) - 4 * (envelope == "average")

    def excess(angle):
        return level(family, beamwidth, n, pedestal, k, angle) - skirt(angle)

    grid = np.linspace(0.1 * beamwidth, min(3 * beamwidth, 90), 300)
    values = excess(grid)
    falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
    if len(falls):
        edge = optimize.brentq(excess, *grid[falls[0] : falls[0] + 2], xtol=1e-13)
    else:
        past_top = np.flatnonzero(np.diff(values) < 0)[0]
        edge = grid[past_top + np.argmin(np.abs(values[past_top:]))]
    curve = level(family, beamwidth, n, pedestal, k, angle)
    return np.where(np.abs(angle) <= edge, curve, np.maximum(skirt(angle), FLOORS[family][round(n)])), edge
