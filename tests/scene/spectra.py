"""Oracles for rejection: SM.337's integral by SciPy, and a sampled pulse passed through a filter."""

import itertools

import numpy as np
from scipy import fft, integrate


def both_sides(points):
    points = np.array(points, float)
    return points if points[0, 0] < 0 else np.vstack([points[::-1] * [-1, 1], points])


def integral_db(mask, selectivity, offset):
    """The rejection of one curve by another, both held at their last levels."""
    mask, selectivity = both_sides(mask), both_sides(selectivity)

    def density(f):
        return 10 ** (np.interp(f - offset, *mask.T) / 10)

    def accepted(f):
        return density(f) * 10 ** (np.interp(f, *selectivity.T) / 10)

    def over(function, knots, spans):
        pieces = [(a, b) for a, b in itertools.pairwise(np.unique(knots))]
        pieces = [(a, b) for a, b in pieces if any(span[0] < (a + b) / 2 < span[-1] for span in spans)]
        return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pieces)

    sent, heard = mask[:, 0] + offset, selectivity[:, 0]
    return -10 * np.log10(over(accepted, [*sent, *heard], [sent, heard]) / over(density, sent, [sent]))


def filter_field(receiver, f):
    if "selectivity" in receiver:
        return 10 ** (np.interp(f, *both_sides(receiver["selectivity"]).T) / 20)
    floor = 10 ** (-receiver.get("acs_db", np.inf) / 20)
    # A bin that straddles the band's edge counts in part.
    inside = np.clip((receiver["bandwidth_mhz"] / 2 - abs(f)) / (f[1] - f[0]) + 0.5, 0, 1)
    return floor + (1 - floor) * inside


def simulated_db(transmitter, receiver, offset, is_causal=False):
    """The rejection of the peak and of the energy, at the worst tuning within half a sidelobe of `offset`.

    The filter delays all frequencies alike, or if causal has the least phase that its levels allow.
    """
    width, chirp = transmitter["pulse_width_us"], transmitter.get("chirp_mhz", 0)
    band = receiver["bandwidth_mhz"]
    rate = 16 * (abs(offset) + chirp / 2 + band + 2 / width)
    step = width / np.ceil(width * rate)
    count = fft.next_fast_len(int((2 * width + 40 / band) / step))
    time, f = (np.arange(count) + 0.5) * step - width, fft.fftfreq(count, step)
    rise = max(transmitter.get("rise_time_us", 0), step)
    envelope = np.clip((width / 2 - abs(time)) / rise + 0.5, 0, 1)
    field = filter_field(receiver, f)
    if is_causal:
        cepstrum = fft.ifft(np.log(field))
        field = np.exp(fft.fft(cepstrum * (1 + np.sign(f))))
    is_in_core = abs(offset) <= max(chirp, 1 / width) / 2 + 0.5 / width
    tunings = offset + (np.zeros(1) if is_in_core else np.linspace(-0.5, 0.5, 8, endpoint=False) / width)
    found = []
    for tuning in tunings:
        pulse = envelope * np.exp(2j * np.pi * (tuning * time + chirp / width * time**2 / 2))
        power = abs(fft.ifft(fft.fft(pulse) * field)) ** 2
        found.append([power.max(), power.sum() * step / width])
    return -10 * np.log10(np.max(found, axis=0))
