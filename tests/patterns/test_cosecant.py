import jax
import numpy as np
import pytest

import jaxpattern as jp
from tests.antennas import oracle

ANGLES = np.linspace(-180, 180, 7201) + 0.001


def test_the_ground_example():
    cut = jp.cosecant(4.8, end=30, tilt=2)
    assert (cut.null_angle, cut.start_angle) == pytest.approx((-3.5, 4.4), abs=0.05)
    np.testing.assert_allclose(
        cut([0, 4.4, 10, 30, 30.01]), [-2.045, -3.014, -10.109, -19.295, -55], atol=1e-3
    )
    np.testing.assert_allclose(cut(ANGLES), oracle.cosecant(ANGLES, 4.8, 30, 2), atol=5e-3)


def test_the_airborne_example():
    cut = jp.cosecant(4.8, end=-30, tilt=-5, platform="airborne")
    assert (cut.null_angle, cut.start_angle) == pytest.approx((0.5, -7.4), abs=0.05)
    np.testing.assert_allclose(cut(ANGLES), oracle.cosecant(ANGLES, 4.8, -30, -5), atol=5e-3)


@pytest.mark.parametrize("edition", [0, 1])
def test_older_editions_start_at_the_beamwidth(edition):
    cut = jp.cosecant(4.8, end=30, edition=edition)
    np.testing.assert_allclose(cut(ANGLES), oracle.cosecant(ANGLES, 4.8, 30, start=4.8), atol=5e-3)


def test_derivatives_on_the_peak_and_the_horizon():
    cut = jp.cosecant(4.8, end=30, tilt=2)
    curvature = jax.jit(jax.vmap(jax.hessian(cut)))(np.array([2, 0, 4.4, 30, 90, 180, cut.null_angle]))
    assert np.isfinite(curvature).all()
    assert curvature[0] == pytest.approx(-20 / np.log(10) / 3 * np.radians(np.pi * 50.8 / 4.8) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tilt": -5}, "start=-2.6 .* above the horizon"),
        ({"end": -30}, 'platform="airborne"'),
        ({"platform": "airborne"}, "below the horizon"),
        ({"end": 2}, "end=2 .* above θStart"),
        ({"tilt": 20, "start": 5}, "main lobe's null"),
        ({"height_km": 10}, "both height_km and range_km"),
        ({"height_km": 1, "range_km": 300}, "below the radio horizon"),
        ({"height_km": 10000, "range_km": 100}, "both are in km"),
        ({"floor": 55}, "negative"),
        ({"edition": 1, "tilt": 2}, "edition 1 has no tilted"),
        ({"edition": 0, "platform": "airborne", "end": -30}, "edition 0 has no airborne"),
        ({"edition": 1, "start": 5}, "edition 1 has no choice"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        jp.cosecant(4.8, **{"end": 30} | arguments)
