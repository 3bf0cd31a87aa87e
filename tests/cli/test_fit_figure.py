import numpy as np
import pytest

import fitting
import jaxpattern as jp
from fitting.data.preparation import Samples
from fitting.plot import plot_check, plot_fit, plot_raster

pytestmark = pytest.mark.usefixtures("quick_compiling")


def result_for(pattern, **others):
    """A 1° beam of 30 dBi that points at 0.5°."""
    params = {"beamwidth": 1.0, "pointing": 0.5, "peak_db": 30.0, "noise_floor_db": -np.inf}
    return fitting.FitResult("rectangular", pattern, params, {}, 1.0, True, **others)


def parabola(angle):
    return np.maximum(-12 * angle**2, -40)


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_full_circle_gets_a_zoom_across_north():
    result, angles = result_for(jp.rectangular(1.0, n=1)), np.linspace(0, 360, 4001)
    _, zoom, _, residuals = plot_fit(result, angles, result.predict(angles) + 1).axes
    assert zoom.get_xlim() == pytest.approx((-3.5, 4.5), abs=0.1)
    np.testing.assert_allclose(residuals.lines[-1].get_ydata(), 1, atol=0.01)
    for label in ("Model + noise floor", "Peak mask", "Average mask"):
        angles, levels = curves(zoom)[label].T
        assert np.interp([0, 1], angles, levels) == pytest.approx(27, abs=0.5)


def test_the_band_and_the_points_left_out_are_drawn():
    angles = np.linspace(-5, 5, 101)
    gain = 30 + parabola(angles - 0.5)
    result = result_for(
        parabola,
        data=Samples(angles[3:] + 360, gain[3:], [], np.ones(98)),
        ensemble=lambda at: 30 + parabola(at - 0.5) + np.linspace(-2, 2, 41)[:, None],
    )
    levels, _ = plot_fit(result, angles, gain).axes
    assert curves(levels).keys() == {"Data", "Left out", "Model + noise floor"}
    np.testing.assert_allclose(curves(levels)["Left out"][:, 0], angles[:3])
    band = levels.collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.abs(band[:, 1] - result.predict(band[:, 0])), 1.9)


def test_a_check_sets_apart_the_points_over_the_mask():
    angles = np.linspace(-5, 5, 101)
    gain = parabola(angles) + 2 * (angles > 4.75)
    levels, _ = plot_check(fitting.check_mask((angles, gain), parabola), angles, gain).axes
    np.testing.assert_allclose(curves(levels)["Over"], [[4.8, -38], [4.9, -38], [5, -38]])


def test_a_raster_shows_data_model_and_residual():
    params = {
        "azimuth_beamwidth": 1,
        "azimuth_pointing": 180,
        "gain": 0,
        "peak_db": 0,
        "noise_floor_db": -np.inf,
    }
    result = fitting.AntennaFit(
        "circular", lambda az, el: parabola(np.hypot(az, el)), params, {}, 1, True, (180, 0)
    )
    azimuth, elevation = np.array([179.5, -180, -179.5]), np.zeros(3)
    panels = plot_raster(result, azimuth, elevation, [-2, 1, -2]).axes[:3]
    np.testing.assert_allclose(
        [p.collections[0].get_array() for p in panels], [[-2, 1, -2], [-3, 0, -3], [1] * 3], atol=1e-9
    )
    np.testing.assert_allclose(panels[0].collections[0].get_offsets()[:, 0], [179.5, 180, 180.5])
