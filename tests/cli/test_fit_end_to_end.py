"""Rasters, the bootstrap and a richer model, through the command. The truth is NumPy's and SciPy's."""

import json

import numpy as np
import pytest
from scipy import special

pytestmark = pytest.mark.thorough


def saved(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def measured(field, noise=0.2):
    return 10 * np.log10(field**2 + 1e-5) + np.random.default_rng(0).normal(0, noise, field.size)


def dish(azimuth, elevation):
    """The field of a taper of 1 − ρ², 1.5° by 2.5° wide. It is at half power at u = 1.9944."""
    sines = np.sin(np.radians([azimuth, elevation])).T / np.sin(np.radians([0.75, 1.25]))
    u = 1.9944 * np.hypot(sines[:, 0] * np.cos(np.radians(elevation)), sines[:, 1]) + 1e-6
    return 8 * special.jv(2, u) / u**2


def test_a_raster_gives_an_antenna_whose_cuts_can_be_checked(run_fit, run_check, tmp_path):
    azimuth, elevation = np.random.default_rng(1).uniform(-6, 6, (2, 800))
    echo = 2 * measured(dish(azimuth, elevation))
    scan = saved(tmp_path / "scan.csv", "azimuth,elevation,snr_db", azimuth + 40, elevation, echo)
    model, report = tmp_path / "dish.json", tmp_path / "dish.html"
    options = "--raster --two-way --model circular --fix n=1 --gain 40 --json"
    params = json.loads(run_fit(scan, *options.split(), "-o", model, "--report", report).stdout)["params"]
    expected = {"azimuth_beamwidth": 1.5, "elevation_beamwidth": 2.5, "azimuth_pointing": 40, "gain": 40}
    assert {name: params[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert "Elliptical dish" in report.read_text(encoding="utf-8")

    angles = np.linspace(-1, 1, 41)
    level = 20 * np.log10(dish(0 * angles, angles))
    cut = saved(tmp_path / "cut.csv", "angle,gain_db", angles, level)
    assert "--plane" in run_check(cut, model).stderr
    for plane, excess in (("elevation", 0), ("azimuth", level[0] - 20 * np.log10(dish([1], [0])[0]))):
        outcome = run_check(cut, model, "--plane", plane, "--envelope", "theoretical", "--json")
        assert json.loads(outcome.stdout)["worst_excess_db"] == pytest.approx(excess, abs=0.05)


def test_the_bootstrap_gives_the_error_of_the_noise(run_fit, tmp_path):
    angles = np.linspace(-0.6, 0.6, 400)
    path = saved(tmp_path / "cut.csv", "angle,gain_db", angles, measured(dish(angles, 0 * angles)))
    options = "--model circular --fix n=1 --fix pedestal=0 --fix beamwidth=1.5 --fix k=72.747 --bootstrap 40"
    first = json.loads(run_fit(path, *options.split(), "--json").stdout)
    # With the shape known, the level is a mean of 400 points.
    assert first["stderr"]["peak_db"] == pytest.approx(0.2 / 20, rel=0.25)
    assert "40 bootstrap replicates" in run_fit(path, *options.split(), "--plot", tmp_path / "a.png").stdout


def test_an_array_is_fitted_saved_and_reported(run_fit, tmp_path):
    angles, places = np.linspace(-80, 80, 241), np.arange(12) - 5.5
    weights = 0.4 + 0.6 * np.cos(np.pi * places / 12) ** 2
    turns = 0.55 * (np.sin(np.radians(angles)) - np.sin(np.radians(20)))
    field = np.cos(2 * np.pi * np.outer(turns, places)) @ weights / weights.sum()
    path = saved(tmp_path / "cut.csv", "angle,gain_db", angles, measured(field))
    model, report = tmp_path / "array.json", tmp_path / "array.html"
    options = "--model linear_array --fix n=2 --fix count=12 --fix element_exponent=0 --json"
    params = json.loads(run_fit(path, *options.split(), "-o", model, "--report", report).stdout)["params"]
    assert [params[name] for name in ("spacing", "scan", "pedestal")] == pytest.approx(
        [0.55, 20, 0.4], abs=0.01
    )
    assert json.loads(model.read_text())["weights"] == pytest.approx(weights, abs=0.01)
    assert "Mask check" in report.read_text(encoding="utf-8")
