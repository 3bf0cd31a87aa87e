from types import SimpleNamespace

import numpy as np
import pytest

import jaxpattern as jp
from fitting.plot import plot_fit


def draw(pattern, angles):
    """Plot data that lie 1 dB above a 1° beam of 30 dBi pointing at 0.5°."""
    result = SimpleNamespace(
        model="rectangular",
        pattern=pattern,
        predict=lambda theta: 30 + pattern(theta - 0.5),
        params={"beamwidth": 1.0, "pointing": 0.5, "peak_db": 30.0, "n": 2, "pedestal": 0.1},
        rms_db=1.0,
        converged=True,
    )
    return plot_fit(result, angles, result.predict(angles) + 1)


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_full_circle_gets_a_zoom_across_north():
    _, zoom, _, residuals = draw(jp.rectangular(1.0, sll=-28), np.arange(0, 360, 0.25)).axes
    assert zoom.get_xlim() == pytest.approx((-3.5, 4.5))
    np.testing.assert_allclose(residuals.lines[-1].get_ydata(), 1, atol=0.01)
    for label in ("Model + noise floor", "Peak mask", "Average mask"):
        angles, levels = curves(zoom)[label].T
        assert np.interp([0, 1], angles, levels) == pytest.approx(27, abs=0.5)


def test_narrow_cut_has_no_zoom_and_undefined_masks_are_left_out():
    pattern = jp.rectangular(1.0, n=6, pedestal=0.0)
    levels, _ = draw(pattern, np.linspace(-5, 5, 101)).axes
    assert curves(levels).keys() == {"Data", "Model + noise floor"}
