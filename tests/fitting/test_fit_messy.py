import numpy as np
import pytest

import fitting
import jaxpattern as jp

ANGLES = np.linspace(-12, 12, 481)


@pytest.fixture(scope="module")
def exact(truth):
    return truth.level(ANGLES - 0.4)


@pytest.fixture
def gain(exact):
    return exact + np.random.default_rng(5).normal(0, 0.3, ANGLES.size)


def recovered(angles, levels, width=0.01, pedestal=0.01, **options):
    result = fitting.fit(angles, levels, model="rectangular", **options)
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(1.5, rel=width)
    assert result.params["pedestal"] == pytest.approx(0.2, abs=pedestal)
    return result


def test_sigma_discounts_noisy_points_as_weights_do(exact):
    rng = np.random.default_rng(6)
    sigma = np.where(rng.random(ANGLES.size) < 0.5, 3, 0.1)
    levels = exact + sigma * rng.normal(size=ANGLES.size)
    result = recovered(ANGLES, levels, 0.002, 0.002, sigma=sigma)
    assert result.warnings == []
    assert recovered(ANGLES, levels, weights=7 / sigma**2).params == pytest.approx(result.params)
    unweighted = fitting.fit(ANGLES, levels, model="rectangular")
    assert result.stderr["pedestal"] < unweighted.stderr["pedestal"] / 5


@pytest.mark.parametrize("weight", [0, 1e-8])
def test_a_stronger_signal_with_no_weight_is_not_the_beam(gain, weight):
    is_jammed = np.abs(ANGLES - 8) < 1
    levels = np.where(is_jammed, 10 - (ANGLES - 8) ** 2, gain)
    assert recovered(ANGLES, levels, weights=np.where(is_jammed, weight, 1)).warnings == []


def test_a_window_may_cross_the_seam(gain):
    levels = np.where(ANGLES > 7, 10 - (ANGLES - 9) ** 2, gain)
    result = recovered(ANGLES % 360, levels, window=(350, 6))
    assert result.data.angles[[0, -1]] == pytest.approx([-10, 6])


def test_outliers_are_left_out(exact, gain):
    rng = np.random.default_rng(7)
    gain[np.r_[rng.choice(481, 12), 250, 251]] += rng.choice([-1, 1], 14) * rng.uniform(6, 25, 14)
    result = recovered(ANGLES, gain)
    # One that falls into a null cannot be told from the null.
    is_above_nulls = np.interp(result.data.angles, ANGLES, exact) > -37
    assert np.abs(result.predict(result.data.angles) - result.data.gain_db)[is_above_nulls].max() < 1.5
    assert any("outliers" in warning for warning in result.warnings)


@pytest.mark.parametrize("step", [0.05, 0.15, 0.4])
def test_nulls_and_sidelobes_are_not_outliers(truth, step):
    angles = np.arange(-20, 20, step)
    result = recovered(angles, truth.level(angles, floor=-90))
    assert result.data.angles.size == angles.size


@pytest.mark.parametrize("depth", [1, 10])
def test_a_clipped_peak_is_restored(gain, depth):
    result = recovered(ANGLES, np.minimum(gain, -depth))
    assert result.params["peak_db"] == pytest.approx(0, abs=0.3)
    assert any("clipped" in warning for warning in result.warnings)


def test_rounded_levels_are_not_a_clipped_peak(exact):
    result = recovered(ANGLES, np.round(exact))
    assert not any("clipped" in warning for warning in result.warnings)


def test_constant_padding_is_left_out(gain):
    result = recovered(ANGLES, np.where(np.abs(ANGLES) > 8.01, -100, gain))
    assert result.warnings == ["Ignored 160 points: taken for constant padding."]


def test_a_high_noise_floor_hides_the_taper_but_not_the_beamwidth(truth):
    levels = truth.level(ANGLES, floor=-10) + np.random.default_rng(8).normal(0, 0.3, ANGLES.size)
    result = recovered(ANGLES, levels, 0.03, 1)
    assert result.params["noise_floor_db"] == pytest.approx(-10, abs=0.2)
    assert np.isinf(result.stderr["sll"])


def test_coarse_sampling(truth):
    angles = np.arange(-15, 15) + 0.1
    result = recovered(angles, truth.level(angles) + np.random.default_rng(9).normal(0, 0.2, 30), 0.03, 0.03)
    assert any("poorly resolved" in warning for warning in result.warnings)


def test_arrays_in_the_wrong_order_or_unit_are_not_fitted_in_silence():
    angles = np.linspace(-15, 15, 301)
    levels = 20 * np.log10(np.abs(np.sinc(angles / 1.6)) + 1e-3)
    with pytest.raises(ValueError, match="give the angles first"):
        fitting.fit(levels, angles)
    assert "doubtful-units" not in fitting.fit(angles, levels + 61).warning_codes
    assert "look linear" in fitting.fit(angles, 10 ** (levels / 10)).warnings[0]
    with pytest.warns(jp.PatternWarning):
        assert "looks like radians" in fitting.fit(np.radians(angles), levels).warnings[0]
