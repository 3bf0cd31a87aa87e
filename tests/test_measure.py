"""The model-free beam, against lobes whose figures are known in closed form."""

import numpy as np
import pytest

from jaxpattern.measure import Fault, Rows, measure_beam, read_figures

SINC_WIDTH, SINC_SIDELOBE_DB = 0.885893, -13.2615


def sinc_db(angles, width=2.0):
    return 10 * np.log10(np.sinc(SINC_WIDTH * angles / width) ** 2 + 1e-6)


def rows_of(angles, levels):
    count, size = levels.shape
    return Rows(np.broadcast_to(angles, levels.shape), levels, np.ones((count, size)), np.full(count, size))


@pytest.mark.parametrize(("points_in_beam", "noise_db"), [(5, 0.05), (20, 0.3), (400, 1.0)])
def test_errors_hold_under_noise(points_in_beam, noise_db):
    rng, step = np.random.default_rng(0), 2 / points_in_beam
    angles = np.arange(-6, 6, step) + rng.uniform(0, step, (200, 1))
    beam = measure_beam(rows_of(angles, 7 + sinc_db(angles - 0.3) + rng.normal(0, noise_db, angles.shape)))
    assert not beam.fault.any()
    for found, error, true in (
        (beam.width, beam.width_error, 2),
        (beam.centre, beam.centre_error, 0.3),
        (beam.peak_db, beam.peak_error_db, 7),
    ):
        assert np.mean(np.abs(found - true) < 1.96 * error) >= 0.9
        assert np.median(error) < 2.5 * np.std(found)


def test_a_steady_floor_is_taken_off():
    angles = np.linspace(-4, 4, 81)
    beam = measure_beam(Rows.of(angles, 10 * np.log10(1 + 0.5 ** (angles**2))))
    assert (beam.width[0], beam.peak_db[0], beam.floor_db[0]) == pytest.approx((2, 0, 0), abs=0.03)


def test_what_is_no_beam_is_named():
    angles = np.linspace(-4, 4, 81)
    levels = np.array([np.random.default_rng(1).normal(0, 1, 81), 3 * angles, sinc_db(angles)])
    assert measure_beam(rows_of(angles, levels)).fault.tolist() == [
        Fault.FLAT,
        Fault.STILL_RISING,
        Fault.NONE,
    ]


@pytest.mark.parametrize(("noise_db", "jitter"), [(0, 0), (0.8, 0), (0, 0.02), (0, 0.05)])
def test_figures_hold_under_noise_and_jitter(noise_db, jitter):
    rng, angles = np.random.default_rng(2), np.linspace(-10, 10, 2001)
    levels = sinc_db(angles + rng.normal(0, jitter, angles.size)) + rng.normal(0, noise_db, angles.size)
    figures = read_figures(angles, levels, int(levels.argmax()), 360)
    assert figures.beamwidth == pytest.approx(2, rel=0.04)
    for lobe in (figures.left_sidelobe, figures.right_sidelobe, figures.highest_sidelobe):
        assert lobe.level_db == pytest.approx(SINC_SIDELOBE_DB, abs=0.4)
        assert abs(lobe.angle) == pytest.approx(1.4303 * 2 / SINC_WIDTH, abs=0.25)


@pytest.mark.parametrize("noise_db", [0.1, 0.18])
def test_slight_noise_does_not_narrow_the_beam(noise_db):
    rng, angles = np.random.default_rng(3), np.linspace(-8, 8, 801)
    for levels in sinc_db(angles) + rng.normal(0, noise_db, (10, angles.size)):
        assert read_figures(angles, levels, int(levels.argmax()), 360).beamwidth == pytest.approx(2, rel=0.04)
