import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import fitting
import jaxpattern as jp

ANGLES = np.linspace(-8, 8, 241)
KNOWN = {"model": "rectangular", "fixed": {"n": 2}}


@pytest.fixture(scope="module")
def exact(truth):
    return truth.level(ANGLES)


@pytest.fixture(scope="module")
def expected(truth):
    half = optimize.brentq(lambda u: truth.field("rectangular", 2, 0.2, u) - 0.5**0.5, 0.1, 4)
    sidelobes = truth.field("rectangular", 2, 0.2, np.linspace(6, 30, 4000))
    derived = {
        "k": 1.5 * half / np.pi / np.sin(np.radians(0.75)),
        "sll": 20 * np.log10(np.abs(sidelobes).max()),
    }
    return {"beamwidth": 1.5, "pointing": 0, "peak_db": 0, "pedestal": 0.2, "noise_floor_db": -50} | derived


def noise(seed, length=1):
    white = np.random.default_rng(seed).normal(0, 0.3, ANGLES.size + length - 1)
    return np.convolve(white, np.ones(length) / np.sqrt(length), "valid")


def holds(result, expected):
    intervals = result.intervals()
    return [intervals[name][0] <= value <= intervals[name][1] for name, value in expected.items()]


@pytest.mark.thorough
def test_95_per_cent_intervals_and_bands_hold_the_truth(exact, expected):
    results = [fitting.fit(ANGLES, exact + noise(seed), **KNOWN) for seed in range(200)]
    coverage = np.mean([holds(result, expected) for result in results], axis=0)
    assert np.all((coverage >= 0.9) & (coverage <= 0.98)), dict(zip(expected, coverage, strict=True))

    bands = np.array([result.band(ANGLES) for result in results[:40]])
    assert 0.9 <= np.mean((bands[:, 0] <= exact) & (exact <= bands[:, 1])) <= 0.98

    scatter = np.corrcoef([[result.params[name] for result in results] for name in expected])
    stated = [[results[0].correlations[first][second] for second in expected] for first in expected]
    np.testing.assert_allclose(stated, scatter, atol=0.2)


@pytest.mark.thorough
def test_block_bootstrap_holds_the_truth_under_correlated_noise(exact, expected):
    results = [fitting.fit(ANGLES, exact + noise(seed, 4), bootstrap=40, **KNOWN) for seed in range(30)]
    assert 0.9 <= np.mean([holds(result, expected) for result in results]) <= 0.98
    # Resampling point by point would give half the true scatter.
    for name in ("beamwidth", "pointing", "sll"):
        replicated = np.mean([result.bootstrap[name].std() for result in results])
        assert replicated == pytest.approx(np.std([result.params[name] for result in results]), rel=0.35)


def test_bootstrap_is_seeded(exact):
    first, same, other = (
        fitting.fit(ANGLES, exact + noise(0), bootstrap=25, seed=seed, **KNOWN).bootstrap["k"]
        for seed in (1, 1, 2)
    )
    assert first.shape == (25,)
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_a_parameter_at_its_bound_is_named(truth):
    result = fitting.fit(ANGLES, truth.level(ANGLES, pedestal=-0.02, floor=-40) + noise(0), **KNOWN)
    assert result.at_bound == ["pedestal"]
    assert "No such model explains" in result.verdict
    near = fitting.fit(ANGLES, truth.level(ANGLES, pedestal=-0.002, floor=-40) + noise(0), **KNOWN)
    assert near.warnings == ["pedestal stopped at its bound, 0."]


@pytest.mark.thorough
def test_parameters_that_cannot_be_told_apart_are_named(truth):
    levels = truth.level(ANGLES, pedestal=0.7, floor=-22) + noise(0)
    result = fitting.fit(ANGLES, levels, model="rectangular", free=("n",), window=(-3, 3))
    assert any("can hardly tell pedestal from n" in warning for warning in result.warnings)


def test_band_covers_the_whole_turn_and_survives_pickling(exact):
    result = pickle.loads(pickle.dumps(fitting.fit(ANGLES, exact + noise(0), **KNOWN)))
    angles = np.array([[0.3, 3.0], [363.0, 170.0]])
    low, high = result.band(angles)
    assert np.all((low < result.predict(angles)) & (result.predict(angles) < high) & (high - low < 0.5))
    with pytest.raises(ValueError, match="probability"):
        result.band(angles, 95)


def test_saved_results_keep_their_format(exact):
    saved = json.loads((Path(__file__).parent / "formats" / "result-v1.json").read_text(encoding="utf-8"))
    document = fitting.fit(ANGLES, exact + noise(0), **KNOWN).to_dict()
    assert document["format_version"] == saved["format_version"]
    assert document.keys() >= saved.keys()
    assert document["ranking"][0].keys() >= saved["ranking"][0].keys()
    assert document["params"] == pytest.approx(saved["params"], abs=0.01)
    assert float(jp.from_dict(saved["pattern"])(0.75)) == pytest.approx(-3.01, abs=0.03)


def test_a_floor_that_the_data_do_not_show_cannot_lift_the_band_over_them():
    """A sector antenna's parabola, which falls by 23 dB in front."""
    angles = np.arange(-180.0, 180)
    levels = np.maximum(-12 * (angles / 65) ** 2, -30 + np.cos(np.radians(7 * angles)))
    result = fitting.fit(angles, levels, model="rectangular")
    assert result.stderr["noise_floor_db"] > 2.9
    _, (at_peak, behind) = result.band([0, 120])
    assert at_peak < 0.3
    assert behind < -25.2  # Table 6's floor of −30 dB, plus a noise floor of twice the quietest power.


def test_a_bootstrap_of_a_few_long_blocks_does_not_narrow_the_band(exact):
    levels = exact + 4 * np.sin(ANGLES) * (np.abs(ANGLES) > 1.5)
    linear, resampled = (
        np.ptp(fitting.fit(ANGLES, levels, bootstrap=count, **KNOWN).band(ANGLES), axis=0)
        for count in (0, 40)
    )
    assert np.median(resampled / linear) > 0.85


def test_an_unknown_taper_does_not_blur_a_known_main_lobe():
    """A Gaussian beam between two shoulders, which is 1.5° wide."""
    power = 2 ** (-4 * (ANGLES / 1.5) ** 2) + 0.03 * np.exp(-(((np.abs(ANGLES) - 2.6) / 0.5) ** 2)) + 1e-4
    result = fitting.fit(ANGLES, 10 * np.log10(power) + noise(0) / 3, model="circular", fixed={"n": 4})
    assert result.stderr["pedestal"] > 0.1
    low, high = result.band([-0.75, 0.75])
    assert np.all((low > -3.01 - 0.4) & (high < -3.01 + 0.4))


def test_the_band_of_a_flawed_antenna_has_the_errors_of_its_beam():
    """The same beam, whose peak is at 0 dB. Its shoulders make the anchors hold the fit."""
    power = 2 ** (-4 * (ANGLES / 1.5) ** 2) + 0.03 * np.exp(-(((np.abs(ANGLES) - 2.6) / 0.5) ** 2)) + 1e-4
    results = [fitting.fit(ANGLES, 10 * np.log10(power) + noise(seed) / 3, **KNOWN) for seed in range(30)]
    low, high = np.transpose([result.band(0.0) for result in results])
    assert np.mean((low < 0) & (high > 0)) >= 0.85
    np.testing.assert_allclose((high - low) / 3.92, [r.stderr["peak_db"] for r in results], rtol=0.2)
