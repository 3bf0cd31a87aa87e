import json

import numpy as np
import optax
import pytest

import fitting
import jaxpattern as jp
from fitting.models.field_tables import cubics, look_up, share_of, taper_samples

ANGLES = np.linspace(-12, 12, 481)
KNOWN = {"model": "rectangular", "fixed": {"n": 2}}


@pytest.fixture(scope="module")
def gain(truth):
    return 30 + truth.level(ANGLES - 0.4) + np.random.default_rng(0).normal(0, 0.2, ANGLES.size)


def assert_recovered(result):
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(1.5, rel=0.005)
    assert result.params["pedestal"] == pytest.approx(0.2, abs=0.01)


def test_result_is_strict_json_and_its_pattern_loads(gain):
    result = fitting.fit(ANGLES, gain)
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (document["model"], document["params"]["n"], document["warnings"]) == ("rectangular", 2, [])
    assert [entry["score"] for entry in result.ranking] == sorted(entry["score"] for entry in result.ranking)
    assert float(jp.from_dict(document["pattern"])(0.75)) == pytest.approx(-3.01, abs=0.02)
    assert np.std(result.predict(ANGLES) - gain) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize(
    "fixed",
    [{"beamwidth": 1.5}, {"pointing": 0.4}, {"peak_db": 30}, {"noise_floor_db": -20}, {"pedestal": 0.2}],
)
def test_fixed_values_are_kept(gain, fixed):
    result = fitting.fit(ANGLES, gain, model="rectangular", fixed=fixed)
    assert_recovered(result)
    for name, value in fixed.items():
        assert (result.params[name], result.stderr[name]) == (value, 0)


def test_the_data_set_only_k_over_beamwidth(gain):
    params = fitting.fit(ANGLES, gain, **KNOWN).params
    size = params["k"] / params["beamwidth"]
    wide = fitting.fit(ANGLES, gain, model="rectangular", fixed={"n": 2, "beamwidth": 2})
    assert wide.params["k"] == pytest.approx(2 * size)
    assert any("wide at half power" in warning for warning in wide.warnings)
    sized = fitting.fit(ANGLES, gain, model="rectangular", fixed={"k": 70}, aperture_wavelengths=45)
    assert sized.params["beamwidth"] == pytest.approx(70 / 45)


def test_sll_parameterization_gives_a_tabled_model(gain):
    result = fitting.fit(ANGLES, gain, parameterization="sll")
    assert result.converged
    assert result.params["sll"] == pytest.approx(result.measured_sidelobe_db, abs=1)
    assert jp.to_dict(result.pattern)["sll"] == result.params["sll"]
    assert np.std(result.predict(ANGLES) - gain) < 0.22
    assert fitting.fit(ANGLES, gain, fixed={"sll": -28}).params["sll"] == -28


@pytest.mark.thorough
def test_real_exponent(truth):
    result = fitting.fit(ANGLES, truth.level(ANGLES, n=2.4), model="rectangular", free=("n",))
    assert_recovered(result)
    assert result.params["n"] == pytest.approx(2.4, abs=0.01)


def test_float32(gain):
    assert_recovered(fitting.fit(ANGLES, gain, dtype="float32", **KNOWN))


@pytest.mark.parametrize("optimizer", [optax.adam(1e-2), optax.lbfgs()], ids=["adam", "lbfgs"])
@pytest.mark.thorough
def test_optax_optimizers(gain, optimizer):
    assert_recovered(fitting.fit(ANGLES, gain, optimizer=optimizer, **KNOWN))


def test_an_optimizer_that_stalls_has_not_converged(gain):
    assert not fitting.fit(ANGLES, gain, optimizer=optax.sgd(1e-9), **KNOWN).converged


def test_a_main_lobe_alone_gives_its_width_and_no_sidelobes(truth):
    angles = np.linspace(-1, 1, 601)
    result = fitting.fit(angles, truth.level(angles) + np.random.default_rng(4).normal(0, 0.3, 601))
    assert result.params["beamwidth"] == pytest.approx(1.5, rel=0.02)
    assert result.measured_sidelobe_db is None
    assert np.isinf([result.stderr[name] for name in ("sll", "pedestal", "noise_floor_db")]).all()


def test_heavy_noise(truth):
    for seed in range(2):
        levels = truth.level(ANGLES) + np.random.default_rng(seed).normal(0, 2, ANGLES.size)
        assert fitting.fit(ANGLES, levels).rms_db < 2.2


def test_untidy_arrays(gain):
    angles, levels = np.r_[ANGLES, ANGLES[::5], -1e3] % 360, np.r_[gain, gain[::5], -999]
    levels[[7, 30, 245]] = np.nan, 45, 0
    order = np.random.default_rng(1).permutation(angles.size)
    result = fitting.fit(angles[order], levels[order], **KNOWN)
    assert_recovered(result)
    assert result.params["pointing"] == pytest.approx(0.4, abs=0.01)


def test_padding_above_the_peak_is_ignored(gain):
    assert_recovered(fitting.fit(ANGLES, np.where(np.abs(ANGLES) > 10, 0, gain - 70), **KNOWN))


@pytest.mark.parametrize(("first", "axis"), [(0, 0), (-0.05, 0), (0, 90)])
def test_one_side_is_taken_as_symmetric(truth, first, axis):
    angles = np.arange(first, 12, 0.05)
    gain = truth.level(angles) + np.random.default_rng(2).normal(0, 0.2, angles.size)
    result = fitting.fit(angles + axis, gain, **KNOWN)
    assert_recovered(result)
    assert result.params["pointing"] == axis


@pytest.mark.parametrize(
    ("angles", "levels", "cause"),
    [
        ([], [], "empty"),
        (ANGLES, 0 * ANGLES, "flat at 0 dB"),
        (ANGLES, np.nan * ANGLES, "NaN"),
        ([-1, 0, 1], [-3, 0, -3], "too few"),
        (ANGLES, ANGLES[1:], "differ in length"),
        (ANGLES, ANGLES, "no main lobe"),
        (ANGLES, ANGLES**2 / 10, "no main lobe"),
        (ANGLES, np.random.default_rng(3).normal(0, 2, ANGLES.size), "no main lobe"),
    ],
)
def test_bad_data(angles, levels, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit(angles, levels)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"sll": 30}}, "negative"),
        ({"fixed": {"sll": -70}}, "no row"),
        ({"fixed": {"beamwidth": -1}}, "positive"),
        ({"fixed": {"sll": -30, "pedestal": 0.2}}, "cannot be set"),
        ({"fixed": {"width": 1}}, "unknown parameter"),
        ({"fixed": {"pointing": 9}}, "no main lobe"),
        ({"model": "horn"}, "unknown model"),
        ({"fixed": {"tilt": 1}}, 'needs model="cosecant"'),
        ({"model": "circular", "platform": "ground"}, "no platform"),
        ({"bootstrap": 3}, "at least 20"),
        ({"sigma": 0}, "positive"),
        ({"sigma": [1, 2]}, "2 values for 481 points"),
        ({"weights": -np.ones(481)}, "not negative"),
        ({"weights": 0}, "no point"),
        ({"weights": 1, "sigma": 1}, "not both"),
        ({"window": (5, -5)}, "reversed"),
        ({"window": 5}, "two different angles"),
        ({"window": (40, 50)}, "too few points inside the window"),
    ],
)
def test_bad_options(gain, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit(ANGLES, gain, **options)


@pytest.mark.parametrize("family", ["rectangular", "circular"])
@pytest.mark.parametrize("n", [0, 1, 2.5, 4])
def test_the_solvers_tables_match_the_aperture_integral(truth, family, n):
    x, pedestal = np.linspace(0, 60, 2003), 0.25
    share = share_of(pedestal, taper_samples(family, n).sum())
    field, slope, _ = look_up(cubics(family, n), 0, share, x)
    exact, beside = (truth.field(family, n, pedestal, np.pi * (x + step)) for step in (0, 1e-7))
    # Far out, the table keeps the lobes' height but not every digit.
    tolerance = np.where(x < 23, 1e-5, 0.02 * np.abs(exact[x > 24]).max())
    assert np.all(np.abs(field - exact) < tolerance)
    np.testing.assert_allclose(slope[x < 23], (beside - exact)[x < 23] / 1e-7, atol=2e-4)
