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
        pieces = itertools.pairwise(np.unique(knots))
        pieces = [(a, b) for a, b in pieces if any(span[0] < (a + b) / 2 < span[-1] for span in spans)]
        # With its full output, quad does not warn of a piece that is only a rounding error wide.
        return sum(
            integrate.quad(function, a, b, epsabs=0, epsrel=1e-12, full_output=1)[0] for a, b in pieces
        )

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
    """The rejection of the peak and of the energy.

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
    pulse = envelope * np.exp(2j * np.pi * (offset * time + chirp / width * time**2 / 2))
    power = abs(fft.ifft(fft.fft(pulse) * field)) ** 2
    return -10 * np.log10([power.max(), power.sum() * step / width])
