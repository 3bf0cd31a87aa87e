import re

import numpy as np
import pytest

import fitting


def test_random_cuts_are_recovered_with_honest_errors(truth):
    deviations = []
    for seed in range(24):
        angles, gain, expected = truth.random_cut(seed)
        result = fitting.fit(angles, gain)
        assert result.converged
        assert result.params["beamwidth"] == pytest.approx(expected["beamwidth"], rel=0.01)
        assert result.params["pedestal"] == pytest.approx(expected["pedestal"], abs=0.02)
        deviations += [
            (result.params[name] - value) / result.stderr[name] for name, value in expected.items()
        ]
    assert 0.6 < np.std(deviations) < 1.25


@pytest.mark.parametrize("seed", range(4))
def test_ragged_full_turn(truth, seed):
    angles, gain, width, pointing = truth.surveillance_cut(seed)
    result = fitting.fit(angles, gain)
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.05)
    assert abs((result.params["pointing"] - pointing + 180) % 360 - 180) < 0.05 * width
    assert result.rms_db == pytest.approx(np.sqrt(np.mean((result.predict(angles) - gain) ** 2)))
    assert any("understates" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "ways", "width", "pointing", "sidelobe"),
    [
        ("eiscat_uhf_bp.txt", 1, 0.685, 0.0, -16.2),
        ("alos_palsar_H_azimuth.csv", 1, 1.301, 0.0, -12.4),
        ("alos_palsar_H_elevation.csv", 1, 4.68, -0.02, None),
        ("kasacr_azimuth_twoway.csv", 2, 0.309, 2.30, -21.2),
    ],
)
def test_measured_cuts(public_data, name, ways, width, pointing, sidelobe):
    layout = {"delimiter": ",", "skiprows": 1} if name.endswith("csv") else {}
    angles, gain = np.loadtxt(public_data / "measured" / name, **layout).T
    result = fitting.fit(angles, gain / ways)
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.05)
    assert result.params["pointing"] == pytest.approx(pointing, abs=0.05 * width)
    assert result.measured_sidelobe_db == pytest.approx(sidelobe, abs=0.5)
    assert np.isinf(result.stderr["sll"]) == (sidelobe is None)


def test_dish_with_a_high_noise_floor(public_data):
    text = (public_data / "measured" / "salsa_2015-03-10_az.txt").read_text()
    angles, power = np.array(re.findall(r"az=(\S+) deg. Total power = (\S+)", text), float).T
    params = fitting.fit(angles, 10 * np.log10(power)).params
    assert 5.3 < params["beamwidth"] < 6.4
    assert params["pointing"] == pytest.approx(0.2, abs=0.26)
