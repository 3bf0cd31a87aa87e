import json
import math

import numpy as np
import pytest

import fitting
import jaxpattern as jp

ANGLES = np.linspace(-12, 12, 241)


def says(result, text):
    return any(text in warning for warning in result.warnings)


def assert_saved(result):
    assert (
        jp.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))["pattern"]) == result.pattern
    )


def dish(truth, azimuth, elevation, tilt):
    """1.5° by 2.5°, pointed at 359° and ``tilt``, by plain vector products."""

    def vector(azimuth, elevation):
        a, e = np.radians(np.broadcast_arrays(azimuth, elevation))
        return np.stack([np.cos(e) * np.sin(a), np.cos(e) * np.cos(a), np.sin(e)], axis=-1)

    right, up = (vector(azimuth, elevation) @ axis for axis in (vector(89, 0), vector(359, tilt + 90)))
    sine = np.hypot(right, up * np.sin(np.radians(0.75)) / np.sin(np.radians(1.25)))
    return 40 + truth.level(np.degrees(np.arcsin(sine)), "circular", 2, 0.25, 1.5)


def test_both_cuts_make_one_antenna(truth):
    across = jp.Cut(ANGLES, 35 + truth.level(ANGLES - 0.4), plane="azimuth", unit="dBi")
    up = (ANGLES, truth.level(ANGLES - 2, n=1, pedestal=0.4, beamwidth=3))
    result = fitting.fit_cuts(across, up, model="rectangular", fixed={"n": 2}, elevation={"fixed": {"n": 1}})
    expected = {"azimuth_beamwidth": 1.5, "elevation_beamwidth": 3, "elevation_pointing": 2, "gain": 35}
    assert {name: result.params[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert result.converged
    summed = 35 + truth.level(0.6) + truth.level(-1.0, n=1, pedestal=0.4, beamwidth=3)
    assert result.predict(1.0, 1.0) == pytest.approx(summed, abs=0.03)
    assert says(result, "tilt of 2°")
    assert_saved(result)

    result = fitting.fit_cuts(up, up, model="rectangular", fixed={"n": 1}, combine="weighted_sum")
    assert result.to_dict()["pattern"]["type"] == "weighted_sum"
    assert math.isinf(result.stderr["gain"])
    assert says(result, "rule of thumb")
    with pytest.raises(ValueError, match="marked as azimuth"):
        fitting.fit_cuts(up, across, model="rectangular", fixed={"n": 1})
    with pytest.raises(ValueError, match=r"the azimuth cut: .*flat"):
        fitting.fit_cuts((ANGLES, 0 * ANGLES), up)


@pytest.mark.thorough
def test_the_ka_sacr_raster_gives_both_beamwidths_with_no_hints(public_data):
    raster = jp.read_raster(public_data / "measured" / "kasacr_raster_gate.csv", two_way=True)
    result = fitting.fit_raster(raster)
    assert result.converged
    for plane, pointing in (("azimuth", 2.3), ("elevation", 0.9)):
        assert result.params[f"{plane}_beamwidth"] == pytest.approx(0.31, rel=0.05)
        assert 0 < result.stderr[f"{plane}_beamwidth"] < 0.015
        assert result.params[f"{plane}_pointing"] == pytest.approx(pointing, abs=0.03)
    assert result.model == "circular"
    assert says(result, "understates")
    assert_saved(result)
    # Clutter digs a second valley here, and rounding must not choose between the two.
    jitter = np.random.default_rng(0).normal(0, 1e-9, raster.gain_db.size)
    again = fitting.fit_raster(raster.azimuth, raster.elevation, raster.gain_db + jitter, model="circular")
    assert again.params["azimuth_beamwidth"] == pytest.approx(result.params["azimuth_beamwidth"], abs=1e-3)
    with pytest.raises(ValueError, match="already"):
        fitting.fit_raster(raster, two_way=True)


def test_a_scattered_two_way_raster_of_a_raised_dish_across_the_seam(truth):
    rng = np.random.default_rng(1)
    azimuth, elevation = rng.uniform(351, 367, 700) % 360, rng.uniform(43, 57, 700)
    gain = 2 * (dish(truth, azimuth, elevation, 50) + rng.normal(0, 0.2, 700))
    gain[:3] = np.nan, -999, 130
    result = fitting.fit_raster(azimuth, elevation, gain, two_way=True, gain=41)
    assert (result.model, result.converged, result.params["gain"]) == ("circular", True, 41)
    expected = {
        "azimuth_beamwidth": 1.5,
        "elevation_beamwidth": 2.5,
        "elevation_pointing": 50,
        "pedestal": 0.25,
    }
    for name, value in expected.items():
        assert abs(result.params[name] - value) < 4 * result.stderr[name] < 0.02, name
    np.testing.assert_allclose(
        result.predict(azimuth, elevation), dish(truth, azimuth, elevation, 50), atol=0.2
    )
    assert sum("Ignored 1 point" in warning for warning in result.warnings) == 3


def test_a_grid_of_a_fan_beam_with_clutter_outside_the_window(truth):
    azimuths, elevations = np.linspace(-6, 6, 41), np.linspace(-30, 30, 21)
    cuts = truth.level(azimuths, floor=-300)[:, None] + truth.level(
        elevations, n=1, pedestal=0.5, beamwidth=9, floor=-300
    )
    gain = np.where(elevations < -20, 5.0, 10 * np.log10(10 ** (cuts / 10) + 1e-5))
    result = fitting.fit_raster(azimuths, elevations, gain, window=(None, (-20, 90)), fixed={"azimuth_n": 2})
    expected = {
        "azimuth_beamwidth": 1.5,
        "elevation_beamwidth": 9,
        "elevation_n": 1,
        "elevation_pedestal": 0.5,
    }
    assert {name: result.params[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert (result.model, result.rms_db < 0.01) == ("rectangular", True)
    assert_saved(result)


GRID = np.linspace(-3, 3, 15)
BEAM = -3 * (GRID[:, None] ** 2 + GRID**2)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((GRID, GRID), {}, "either a raster"),
        ((GRID, GRID[1:], GRID), {}, "have shapes"),
        ((GRID, 0 * GRID, -3 * GRID**2), {}, "For one cut use fit"),
        ((GRID, GRID, 0 * BEAM), {}, "flat"),
        ((GRID, GRID, np.nan * BEAM), {}, "no finite points"),
        ((GRID, GRID, np.random.default_rng(0).normal(size=BEAM.shape)), {}, "no main lobe"),
        ((GRID, GRID, BEAM), {"window": (-1, 1)}, "az_low"),
        ((GRID, GRID, BEAM), {"window": ((5, 6), None)}, "too few points"),
        ((GRID, GRID, BEAM), {"model": "cosecant"}, "unknown model"),
        ((GRID, GRID, BEAM), {"fixed": {"beamwidth": 2}}, "choose from azimuth_beamwidth"),
        ((GRID, GRID, BEAM), {"gain": "high"}, "not a number"),
    ],
)
def test_bad_rasters_are_explained(data, options, message):
    with pytest.raises(ValueError, match=message):
        fitting.fit_raster(*data, **options)
