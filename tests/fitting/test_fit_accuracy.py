import re
from pathlib import Path

import numpy as np
import pytest

import fitting

MODELS = ["auto", "rectangular", "circular"]


def test_random_cuts_are_recovered_with_no_hints(truth):
    for seed in range(4):
        angles, gain, expected = truth.random_cut(seed)
        result = fitting.fit(angles, gain)
        assert result.converged
        assert result.params["beamwidth"] == pytest.approx(expected["beamwidth"], rel=0.01)
        assert result.params["pedestal"] == pytest.approx(expected["pedestal"], abs=0.02)
        assert result.stderr["n"] == 0 or result.stderr["n"] >= 0.25


def test_a_steep_taper_with_next_to_no_pedestal(truth):
    angles, gain, expected = truth.random_cut(7069)
    result = fitting.fit(angles, gain)
    assert (result.model, result.params["n"]) == ("circular", 3)
    assert result.params["pedestal"] == pytest.approx(expected["pedestal"], abs=0.002)


@pytest.mark.parametrize("seed", range(2))
def test_ragged_full_turn(truth, seed):
    angles, gain, width, pointing = truth.surveillance_cut(seed)
    result = fitting.fit(angles, gain)
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.05)
    assert abs((result.params["pointing"] - pointing + 180) % 360 - 180) < 0.05 * width
    kept = result.data
    assert kept.angles.size > 3595
    assert result.rms_db == pytest.approx(np.sqrt(np.mean((result.predict(kept.angles) - kept.gain_db) ** 2)))
    assert any("understates" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("name", "ways", "width", "pointing", "sidelobe"),
    [
        ("eiscat_uhf_bp.txt", 1, 0.685, 0.0, -16.2),
        ("alos_palsar_H_azimuth.csv", 1, 1.301, 0.0, -12.4),
        ("alos_palsar_H_elevation.csv", 1, 4.68, -0.02, None),
        ("kasacr_azimuth_twoway.csv", 2, 0.309, 2.30, -21.2),
    ],
)
def test_measured_cuts(public_data, model, name, ways, width, pointing, sidelobe):
    layout = {"delimiter": ",", "skiprows": 1} if name.endswith("csv") else {}
    angles, gain = np.loadtxt(public_data / "measured" / name, **layout).T
    result = fitting.fit(angles, gain / ways, model=model)
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.05)
    assert result.params["pointing"] == pytest.approx(pointing, abs=0.05 * width)
    assert result.measured_sidelobe_db == pytest.approx(sidelobe, abs=0.5)
    assert ("no-sidelobes" in result.warning_codes) == (sidelobe is None)
    # Rival tapers may leave the level of a flawed antenna's sidelobes undetermined too.
    assert result.stderr["sll"] >= (np.inf if sidelobe is None else 0.1)


@pytest.mark.parametrize("model", MODELS)
def test_dish_with_a_high_noise_floor(public_data, model):
    text = (public_data / "measured" / "salsa_2015-03-10_az.txt").read_text()
    angles, power = np.array(re.findall(r"az=(\S+) deg. Total power = (\S+)", text), float).T
    params = fitting.fit(angles, 10 * np.log10(power), model=model).params
    assert 5.3 < params["beamwidth"] < 6.4
    assert params["pointing"] == pytest.approx(0.2, abs=0.26)


@pytest.mark.parametrize("model", MODELS)
def test_reflector_with_a_back_lobe_above_its_sidelobes(public_data, model):
    fields = np.loadtxt(public_data / "formats" / "grasp_cut" / "single_cut.cut", skiprows=2)
    result = fitting.fit(np.linspace(-180, 180, 3601), 10 * np.log10((fields**2).sum(axis=1)), model=model)
    assert result.params["beamwidth"] == pytest.approx(1.928, rel=0.01)
    assert result.params["pointing"] == pytest.approx(0, abs=0.01)
    assert result.measured_sidelobe_db == pytest.approx(-35.7, abs=0.2)
    assert result.measured_back_lobe_db == pytest.approx(-26.1, abs=0.2)
    assert any("understates the back lobes" in warning for warning in result.warnings)
    # A feed's illumination has no n, however far the nearest one leads.
    assert result.stderr["n"] >= 1
    assert "No such model explains the sidelobes" in result.verdict


def planet_cut(public_data, name, plane):
    text = (public_data / "formats" / "msi" / name).read_text(encoding="latin-1")
    block = re.split(r"(?m)^(?:HORIZONTAL|VERTICAL)\s+\d+", text)[1 + "HV".index(plane)]
    angles, loss = np.array(block.split(), float).reshape(-1, 2).T
    return angles, -loss


@pytest.mark.parametrize(
    ("name", "plane", "width"),
    [
        ("80010465_0791_x_co.msi", "H", 87.6),
        ("80010465_0791_x_co.msi", "V", 110.8),
        ("B800A065-18-4E.pln", "H", 66.5),
    ],
)
def test_wide_beams(public_data, name, plane, width):
    result = fitting.fit(*planet_cut(public_data, name, plane))
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.03)
    assert any("understates the back lobes" in warning for warning in result.warnings)


@pytest.mark.parametrize(("name", "width"), [("DB413-B.ant", 142), ("yagi.ant", 36.2)])
def test_beams_that_no_aperture_resembles_keep_their_width(public_data, name, width):
    result = fitting.fit(np.arange(360), np.loadtxt(public_data / "formats" / "radiomobile" / name)[:360])
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.03)
    assert "not this curve" in result.verdict


def test_sidelobes_are_found_where_the_steps_are_uneven(public_data):
    result = fitting.fit(*planet_cut(public_data, "RI_763MHz_18.5dBi.msi", "V"), model="rectangular")
    assert result.measured_sidelobe_db == pytest.approx(-10.8, abs=0.2)


def test_pointing_is_within_half_a_turn(truth):
    angles = np.arange(240, 300, 0.2)
    result = fitting.fit(angles, truth.level(angles - 270, beamwidth=4), model="rectangular", fixed={"n": 2})
    assert result.params["pointing"] == pytest.approx(-90, abs=1e-3)


def test_a_real_aperture_claims_no_family_and_warns_of_its_far_sidelobes():
    sample = Path(__file__).parents[2] / "examples" / "simulated_azimuth.csv"
    result = fitting.fit(*np.loadtxt(sample, delimiter=",", skiprows=2).T)
    best = {
        model: min(row["score"] for row in result.ranking if row["model"] == model) for model in MODELS[1:]
    }
    assert best["rectangular"] < 6  # It is a line aperture, so that family must not be ruled out.
    assert "the ranking give only the nearest one" in result.verdict
    assert any(re.search(r"far sidelobes by up to 2\d\.\d dB", warning) for warning in result.warnings)


@pytest.mark.parametrize("beamwidths", [1.5, 1.8, 2.1])
def test_a_cut_that_ends_in_its_first_sidelobe_gets_the_right_taper(truth, beamwidths):
    """A steep taper has nearly the same main lobe and first null, and so is a valley of its own."""
    rng, angles = np.random.default_rng(1), np.linspace(-1.5, 1.5, 151) * beamwidths
    pedestals = np.linspace(0.15, 0.35, 20)
    gains = [truth.level(angles, pedestal=c) + rng.normal(0, 0.3, angles.size) for c in pedestals]
    batch = fitting.fit_many(angles, gains, model="rectangular", fixed={"n": 2})
    # The shortest cuts of the steepest tapers end before any sidelobe, and say so with an infinite error.
    assert np.all(np.abs(batch.params["pedestal"] - pedestals) < 4 * batch.stderr["pedestal"])
    assert np.median(batch.stderr["pedestal"]) < 0.005


def short_cut(truth, family, n, pedestal, beamwidths, row, size=601):
    """A cut that ends just past its first null. In this `row` of noise, a few points favour a wrong C."""
    angles = np.linspace(-1.5, 1.5, size) * beamwidths
    noise = np.random.default_rng(1).normal(0, 0.3, (row + 1, size))[row]
    return angles, truth.level(angles, family, n, pedestal) + noise


@pytest.mark.parametrize(
    "case",
    [("rectangular", 2, 0.258, 1.45, 10), ("circular", 2, 0.1316, 1.7, 2), ("circular", 3, 0.242, 1.5, 9)],
)
def test_all_the_points_choose_between_tapers_that_tie_in_the_search(truth, case):
    family, n, pedestal = case[:3]
    result = fitting.fit(*short_cut(truth, *case), model=family, fixed={"n": n})
    assert abs(result.params["pedestal"] - pedestal) < 3 * result.stderr["pedestal"] < 0.02


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (("circular", 2, 0.116, 1.45, 1, 151), {"model": "circular", "fixed": {"n": 2}}),
        (("rectangular", 2, 0.4, 1.55, 15), {}),
    ],
)
def test_another_taper_that_the_data_allow_widens_the_error(truth, case, options):
    result = fitting.fit(*short_cut(truth, *case), **options)
    assert abs(result.params["pedestal"] - case[2]) < 3 * result.stderr["pedestal"]
    assert 0.015 < result.stderr["pedestal"] < 0.1  # Each minimum alone has an error of 0.005 or less.
