"""Rejection against SciPy's integrals, M.1461's rule and a simulated pulse through a filter."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from astropy import units

from jaxpattern import scene
from jaxpattern.scene.physics.spectrum import spectral_reach_mhz
from tests.scene.spectra import integral_db, simulated_db

pytestmark = pytest.mark.usefixtures("quick_compiling")
thorough = pytest.mark.thorough

MASK = [[0, 0], [9, 0], [10, -30], [10, -45], [20, -60], [50, -135]]
LOPSIDED_MASK = [[-30, -17], [-6, 20], [-5, 33], [4, 31], [4, -13], [25, -100]]
FILTER = [[0, 0], [0.3, 0], [0.5, -3], [1, -20], [2, -60], [4, -80]]
DEEP_FILTER = [[0, 0], [0.3, -3], [1, -20], [2, -60], [2, -90], [6, -130]]
LOPSIDED_FILTER = [[-40, -125], [-8, -50], [-2, 0], [1, 0], [1.001, -70], [60, -140]]
NARROW_FILTER = [[0, 0], [1e-5, 0], [5e-5, -3], [1e-4, -20], [2e-4, -60], [4e-4, -130]]
OFFSETS = np.array([0, 0.7, -5, 9.5, 10, 11, -12, 20, -31, 45, 60, -500, 2e5])


def shaped(mask, selectivity, offsets):
    return scene.rejection({"emission_mask": mask}, {"selectivity": selectivity, "bandwidth_mhz": 1}, offsets)


def decibels(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize("mask", [MASK, LOPSIDED_MASK])
@pytest.mark.parametrize("selectivity", [DEEP_FILTER, LOPSIDED_FILTER, NARROW_FILTER])
def test_masks_give_the_integral_in_float32(mask, selectivity):
    # Seven digits of an offset of 10 MHz cannot place a filter of 100 Hz astride a vertical step.
    offsets = OFFSETS + (0.001 if selectivity is NARROW_FILTER else 0)
    expected = [integral_db(mask, selectivity, offset) for offset in offsets]
    assert max(expected) > 120
    np.testing.assert_allclose(shaped(mask, selectivity, offsets), expected, atol=0.002, rtol=0)


@thorough
@pytest.mark.parametrize(
    ("mask", "selectivity", "offset"),
    # In the second, points of the two curves coincide.
    [(MASK, DEEP_FILTER, 10.4), (MASK, FILTER, 0.0), (LOPSIDED_MASK, LOPSIDED_FILTER, -3.3)],
)
def test_gradients_are_those_of_the_integral(x64, mask, selectivity, offset):
    def unpacked(numbers):
        return numbers[:12].reshape(6, 2), numbers[12:24].reshape(6, 2), numbers[24]

    numbers, step = np.hstack([np.ravel(mask), np.ravel(selectivity), offset]), 1e-7
    value, gradient = jax.value_and_grad(lambda numbers: shaped(*unpacked(numbers)))(numbers)
    assert float(value) == pytest.approx(integral_db(*unpacked(numbers)), abs=1e-7)
    for index, slope in enumerate(np.asarray(gradient)):
        # The lower point of a vertical step can move only downward.
        side = -1 if index < 22 and index % 2 == 0 and numbers[index] == numbers[index + 2] else 1
        moved = numbers + side * step * (np.arange(25) == index)
        change = integral_db(*unpacked(moved)) - integral_db(*unpacked(numbers))
        assert slope == pytest.approx(change / (side * step), rel=1e-4, abs=2e-5), index


def test_flat_forms_give_the_adjacent_channel_interference_ratio():
    aclr, acs, width = np.array([[45, 30, 120], [33, 46, 125], [20, 0.2, 1.4]])
    sent, heard = {"bandwidth_mhz": width, "aclr_db": aclr}, {"bandwidth_mhz": width, "acs_db": acs}
    found = scene.rejection(sent, heard, np.outer([0, 1, -1, 7], width))
    acir = -decibels(10 ** (-aclr / 10) + 10 ** (-acs / 10))
    np.testing.assert_allclose(found, [0 * acir, acir, acir, acir], atol=1e-4)


def test_a_carrier_reads_the_selectivity():
    found = scene.rejection({}, {"bandwidth_mhz": 1, "selectivity": DEEP_FILTER}, [0, -0.65, 2, 4, 900])
    np.testing.assert_allclose(found, [0, 11.5, 60, 110, 130], atol=1e-4)


def test_flat_bands_that_miss_reject_everything():
    found = scene.rejection({"bandwidth_mhz": 10}, {"bandwidth_mhz": 1}, [0, 5, 6])
    np.testing.assert_allclose(found, [10, decibels(20), np.inf], atol=1e-5)


@thorough
def test_traced_nonsense_gives_nan():
    masks = np.array([MASK, MASK[::-1], np.full((6, 2), np.nan)])
    assert jnp.isnan(jax.vmap(lambda mask: shaped(mask, FILTER, 3.0))(masks)).tolist() == [False, True, True]


def test_a_pulse_on_tune_follows_m1461_and_has_a_spectrum_off_tune():
    widths, chirps = np.meshgrid([0.125, 1, 1.5, 20, 300], [0, 0.01, 2, 30, 500])
    width, chirp, band = widths.ravel(), chirps.ravel(), 0.636
    offsets = np.append(0, np.geomspace(1e-3, 1e5, 1500))[:, None]
    found = scene.rejection({"pulse_width_us": width, "chirp_mhz": chirp}, {"bandwidth_mhz": band}, offsets)
    plain, swept = -2 * decibels(band * width), decibels(np.maximum(chirp, 1e-9) / (band**2 * width))
    np.testing.assert_allclose(found[0], np.maximum(0, np.maximum(plain, swept)), atol=1e-4)
    assert float(found[0, 0]) == pytest.approx(22, abs=0.01)
    np.testing.assert_allclose(found[1], found[0], atol=1e-4)
    # Where the core meets the skirts the curve has a slight ripple, and elsewhere it only rises.
    assert (np.maximum.accumulate(np.asarray(found)) - found).max() < 0.15
    # Far away, only the edges are left, and each is a step whose spectrum is 1/(2π·offset).
    np.testing.assert_allclose(found[-1, width > 10], -2 * decibels(band / (2e5 * np.pi)), atol=0.1)


def pulse_cases():
    """Rows of width, chirp and offset: across the core, and on the tops of sidelobes outside it."""
    pulses = [(0.05, 0), (0.3, 0), (1, 0), (3, 0), (30, 0), (1, 4), (2, 20), (20, 20), (50, 2), (50, 0.5)]
    for width, chirp in pulses:
        edge, resolution = max(chirp, 1 / width) / 2, np.sqrt(max(chirp, 1 / width) / width)
        outside = edge + np.array([0.5, 1, 2, 5, 20]) + resolution * np.array([0.5, 1, 2, 4, 10])
        for offset in (0, 0.6 * edge, edge, *(np.floor(outside * width) + 0.5) / width):
            yield width, chirp, offset


PULSE_CASES = np.array(list(pulse_cases()))
RECEIVERS = {"flat": {"acs_db": 300}, "acs": {"acs_db": 30}, "selectivity": {"selectivity": FILTER}}


def pulse_errors_db(receiver, judged_power, is_causal=False):
    """By how much the model's power is above the simulation's."""
    heard, (width, chirp, offset) = RECEIVERS[receiver] | {"bandwidth_mhz": 1}, PULSE_CASES.T
    sent = {"pulse_width_us": width, "chirp_mhz": chirp, "prf_hz": 1000}
    peak, energy = np.transpose(
        [simulated_db({"pulse_width_us": a, "chirp_mhz": b}, heard, c, is_causal) for a, b, c in PULSE_CASES]
    )
    expected = peak if judged_power == "peak" else energy - decibels(width * 1e-3)
    return expected - np.asarray(scene.rejection(sent, heard, offset, judged_power=judged_power))


@pytest.mark.parametrize(
    ("receiver", "judged_power", "is_causal"),
    [
        ("selectivity", "peak", False),
        pytest.param("selectivity", "mean", False, marks=thorough),
        pytest.param("selectivity", "peak", True, marks=thorough),
        *(
            pytest.param(one, power, False, marks=thorough)
            for one in ("flat", "acs")
            for power in ("peak", "mean")
        ),
    ],
)
def test_pulses_against_a_simulation(receiver, judged_power, is_causal):
    errors = abs(pulse_errors_db(receiver, judged_power, is_causal))
    assert errors.max() < 2.5
    assert np.median(errors) < 0.6


@thorough
def test_a_rise_time_lowers_the_far_spectrum():
    sent, heard = {"pulse_width_us": 1.05, "rise_time_us": 0.05}, {"bandwidth_mhz": 0.1}
    # These are the tops of the sidelobes of both the width and the rise.
    offsets = [10, 30, 70]
    expected = [simulated_db(sent, heard, offset)[0] for offset in offsets]
    np.testing.assert_allclose(scene.rejection(sent, heard, offsets), expected, atol=0.5)


@thorough
def test_a_mask_on_a_pulse_takes_the_place_of_its_skirts():
    sent = {"pulse_width_us": 1, "prf_hz": 1000, "emission_mask": [[0, 0], [0.5, 0], [4, -40], [40, -80]]}
    heard, offsets = {"bandwidth_mhz": 0.01}, np.array([0, 2.25, -22, 300])
    # A narrow filter traces the mask, below M.1461's 40 dB on tune.
    np.testing.assert_allclose(scene.rejection(sent, heard, offsets), [40, 60, 100, 120], atol=0.01)
    flat = [[0, 0], [0.005, 0], [0.005, -300]]
    expected = [30 + integral_db(sent["emission_mask"], flat, offset) for offset in offsets]
    np.testing.assert_allclose(
        scene.rejection(sent, heard, offsets, judged_power="mean"), expected, atol=0.002
    )


@thorough
@pytest.mark.parametrize("judged_power", ["peak", "mean"])
def test_gradients_of_a_pulse(x64, judged_power):
    @jax.jit
    @jax.vmap
    @jax.value_and_grad
    def rejected(numbers):
        sent = dict(zip(("pulse_width_us", "chirp_mhz", "rise_time_us"), numbers, strict=False))
        selectivity = jnp.array([[0, 0], [0.4, -2], [numbers[3], numbers[4]]])
        heard = {"bandwidth_mhz": 1, "selectivity": selectivity}
        return scene.rejection(sent | {"prf_hz": 900}, heard, numbers[5], judged_power=judged_power)

    step = 1e-6 * np.eye(6)
    cases = [(0.7, 0, 0, 0), (0.7, 0, 0, 0.9), (0.3, 0.5, 0.1, 11), (9, 6, 0.2, -3.6), (2, 30, 0, 2)]
    for *pulse, offset in cases:
        numbers = np.array([*pulse, 3, -55, offset])
        values, gradients = rejected(np.vstack([numbers, numbers + step]))
        np.testing.assert_allclose(gradients[0], (values[1:] - values[0]) / 1e-6, rtol=1e-3, atol=1e-3)


@thorough
def test_the_floor_of_a_long_pulses_mask_is_noise():
    sent = {"pulse_width_us": 100, "rise_time_us": 1, "bandwidth_mhz": 3, "aclr_db": 60}
    # While the pulse lasts, a third of its channel's width takes in a third of the leakage.
    assert float(scene.rejection(sent, {"bandwidth_mhz": 1}, 300)) == pytest.approx(
        60 + decibels(3), abs=0.01
    )


def test_a_pulse_may_be_given_in_quantities():
    pulse = {"pulse_width_us": 125 * units.ns, "prf_hz": 1.2 * units.kHz}
    station = scene.transmitters(position_m=[0, 0, 0], power_dbm=0, **pulse)
    assert (station.pulse_width_us, station.prf_hz) == pytest.approx((0.125, 1200))


def test_the_reach_covers_every_feature():
    place = {"position_m": [0, 0, 0], "power_dbm": 0}
    assert spectral_reach_mhz(scene.transmitters(**place)) == 0
    assert spectral_reach_mhz(scene.transmitters(**place, bandwidth_mhz=[4, 20])) == 10
    assert spectral_reach_mhz(scene.transmitters(**place, emission_mask=LOPSIDED_MASK)) == 30
    assert spectral_reach_mhz(scene.transmitters(**place, pulse_width_us=2, chirp_mhz=5)) > 15
