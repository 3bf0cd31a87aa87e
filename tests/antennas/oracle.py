"""csc² beams, 3-D patterns, arrays and their integrals, in NumPy and straight from the equations."""

from itertools import pairwise

import numpy as np
from scipy import integrate


def db(power):
    return 10 * np.log10(np.maximum(power, 1e-300))


def sind(degrees):
    return np.sin(np.radians(degrees))


def cosd(degrees):
    return np.cos(np.radians(degrees))


def cosecant(angle, beamwidth, end, tilt=0.0, start=None, floor=-55.0):
    """Table 7 if the beam ends above the horizon, and Table 8 if below."""
    side = np.sign(end)
    start = tilt + side * beamwidth / 2 if start is None else start
    null = tilt - side * beamwidth / 0.88

    def lobe(angle):
        return db(np.sinc(50.8 * sind(angle - tilt) / beamwidth) ** 2)

    def within(a, b):
        return (angle >= min(a, b)) & (angle <= max(a, b))

    shaped = lobe(start) + db(sind(start) ** 2) - db(sind(angle) ** 2)
    return np.maximum(
        np.select([within(null, start), within(start, end)], [lobe(angle), shaped], floor), floor
    )


def weighted_sum(azimuth_db, elevation_db, k):
    g_az, g_el = 10 ** (azimuth_db / 10), 10 ** (elevation_db / 10)
    w1, w2 = g_el * (1 - g_az), g_az * (1 - g_el)
    return (azimuth_db * w1 + elevation_db * w2) / (w1**k + w2**k) ** (1 / k)


def off_axis(azimuth, elevation):
    return np.degrees(np.arccos(cosd(azimuth) * cosd(elevation)))


def lattice(count_x, count_y, spacing_x, spacing_y):
    return np.array([(i * spacing_x, j * spacing_y) for i in range(count_x) for j in range(count_y)])


def array_power(positions, weights, scan, azimuth, elevation):
    """|AF|² / Σ|w|², element by element."""
    du = cosd(elevation) * sind(azimuth) - cosd(scan[1]) * sind(scan[0])
    dv = sind(elevation) - sind(scan[1])
    field = sum(
        w * np.exp(2j * np.pi * (x * du + y * dv)) for w, (x, y) in zip(weights, positions, strict=True)
    )
    return np.abs(field) ** 2 / np.sum(np.abs(weights) ** 2)


def front_mean(power, nodes=160):
    """The mean over the sphere of a power that is zero behind."""
    angles, weights = np.polynomial.legendre.leggauss(nodes)
    values = power(90 * angles[:, None], 90 * angles) * cosd(90 * angles)
    return weights @ values @ weights * np.pi / 16


def integral(level_db, corners, weight=lambda angle: 1.0):
    """∫ power·weight in radians, adaptively between the corners."""
    pieces = (
        integrate.quad(lambda a: 10 ** (level_db(a) / 10) * weight(a), low, high, limit=500, epsrel=1e-9)[0]
        for low, high in pairwise(corners)
    )
    return np.radians(sum(pieces))


def statgain(gain, phi):
    lobe_end = 50 * np.sqrt(0.25 * gain + 7) / 10 ** (gain / 20)
    if gain >= 48:
        plateau_end, law, law_end, back = 27.466 * 10 ** (-0.3 * gain / 10), 29, 48, -13
    elif gain >= 22:
        plateau_end, law, law_end, back = 250 / 10 ** (gain / 20), 53 - gain / 2, 48, 11 - gain / 2
    else:
        plateau_end, law, law_end, back = (
            250 / 10 ** (gain / 20),
            53 - gain / 2,
            131.8257 * 10 ** (-gain / 50),
            0,
        )
    levels = [gain - 4e-4 * 10 ** (gain / 10) * phi**2, 0.75 * gain - 7, law - 25 * np.log10(phi)]
    return np.select([phi < lobe_end, phi < plateau_end, phi < law_end], levels, back)


def fixed_link(name, gain, phi, size=None):
    d = size or 10 ** ((gain - 7.7) / 20)
    first = 2 + 15 * np.log10(d)
    plateau_end, law, back = {
        ("f699", True): (15.85 * d**-0.6, 32, -10),
        ("f699", False): (100 / d, 52 - 10 * np.log10(d), 10 - 10 * np.log10(d)),
        ("f1245", True): (12.02 * d**-0.6, 29, -13),
        ("f1245", False): (0, 39 - 5 * np.log10(d), -3 - 5 * np.log10(d)),
    }[name, bool(d > 100)]
    levels = [gain - 0.0025 * (d * phi) ** 2, first, law - 25 * np.log10(phi)]
    return np.select(
        [phi < 20 / d * np.sqrt(gain - first), phi < min(plateau_end, 48), phi < 48], levels, back
    )
