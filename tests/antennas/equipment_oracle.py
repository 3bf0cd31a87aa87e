"""M.2101, F.1336 and the outer bands of F.699 and F.1245, in NumPy and in their published form."""

import numpy as np
from numpy import log10

from tests.antennas.oracle import cosd, db, sind


def m2101(azimuth, elevation, counts, spacings, scan, element=(5, 65, 65, 30, 30), rho=1, sub=(1, 0, 0)):
    """A sum over every element, with θ from the zenith and tilts counted downward."""
    peak, phi_3, theta_3, a_m, sla_v = element
    theta, downtilt, sub_downtilt = 90 - elevation, -scan[1], -sub[2]
    horizontal = -np.minimum(12 * (azimuth / phi_3) ** 2, a_m)
    vertical = -np.minimum(12 * ((theta - 90) / theta_3) ** 2, sla_v)
    total = 0
    for m, n, s in np.ndindex(*counts, sub[0]):
        arrival = (n * spacings[1] + s * sub[1]) * cosd(theta) + m * spacings[0] * sind(theta) * sind(azimuth)
        weight = n * spacings[1] * sind(downtilt) - m * spacings[0] * cosd(downtilt) * sind(scan[0])
        total = total + np.exp(2j * np.pi * (arrival + weight + s * sub[1] * sind(sub_downtilt)))
    power = np.abs(total) ** 2 / (counts[0] * counts[1] * sub[0])
    return peak - np.minimum(-(horizontal + vertical), a_m) + db(1 - rho + rho * power)


def _tilted(elevation, tilt):
    beta = -tilt
    return np.abs(90 * (elevation + beta) / np.where(elevation + beta >= 0, 90 + beta, 90 - beta))


def omnidirectional(elevation, gain, envelope, tilt=0, k=0.7, theta_3=None):
    theta, theta_3 = _tilted(elevation, tilt), theta_3 or 107.6 * 10 ** (-0.1 * gain)
    if envelope == "peak":
        drop, ends = 12, [theta_3 * np.sqrt(1 - log10(k + 1) / 1.2), theta_3]
    else:
        drop, ends = 15, [theta_3, theta_3 * np.sqrt(1.25 - log10(k + 1) / 1.2)]
    levels = [-12 * (theta / theta_3) ** 2, -drop + db(k + 1)]
    rest = -drop + db(np.maximum(theta / theta_3, 1e-9) ** -1.5 + k)
    return gain + np.select([theta < end for end in ends], levels, rest)


def sectoral(azimuth, elevation, gain, phi_3, theta_3, envelope, tilt=0, k=0.7, k_h=0.8, k_v=0.7):
    theta_3 = theta_3 or 31000 * 10 ** (-0.1 * gain) / phi_3
    extra, x_k = (0, np.sqrt(1 - 0.36 * k_v)) if envelope == "peak" else (3, np.sqrt(1.33 - 0.33 * k_v))
    g_180 = -12 - extra + db(1 + 8 * k) - 15 * log10(180 / theta_3)

    def g_hr(x):
        return np.maximum(np.where(x <= 0.5, -12 * x**2, -12 * x ** (2 - k_h) - 3 * (1 - 0.5**-k_h)), g_180)

    x_h, x_v = np.abs(azimuth) / phi_3, np.maximum(_tilted(elevation, tilt) / theta_3, 1e-9)
    c = db((180 / theta_3) ** 1.5 * (4**-1.5 + k_v) / (1 + 8 * k)) / log10(22.5 / theta_3)
    lambda_kv = 12 - c * log10(4) - db(4**-1.5 + k_v)
    levels = [-12 * x_v**2, -12 - extra + db(x_v**-1.5 + k_v)]
    g_vr = np.select([x_v < x_k, x_v < 4], levels, -lambda_kv - extra - c * log10(x_v))
    ratio = (g_hr(x_h) - g_hr(180 / phi_3)) / (g_hr(0.0) - g_hr(180 / phi_3))
    return gain + g_hr(x_h) + ratio * g_vr


def outer_band_link(name, gain, phi, d, frequency_mhz):
    first = 2 + 15 * log10(d)
    if frequency_mhz < 1000:
        plateau_end, law, law_end, back = 100 / d, 52 - 10 * log10(d), 144.5 * d**-0.2, -2 - 5 * log10(d)
    else:
        plateau_end, law, law_end, back = {
            ("f699", True): (15.85 * d**-0.6, 32, 120, -20),
            ("f699", False): (100 / d, 52 - 10 * log10(d), 120, -10 * log10(d)),
            ("f1245", True): (12.02 * d**-0.6, 29, 120, -23),
            ("f1245", False): (0, 39 - 5 * log10(d), 120, -13 - 5 * log10(d)),
        }[name, bool(d > 100)]
    levels = [gain - 0.0025 * (d * phi) ** 2, first, law - 25 * log10(phi)]
    return np.select([phi < 20 / d * np.sqrt(gain - first), phi < plateau_end, phi < law_end], levels, back)
