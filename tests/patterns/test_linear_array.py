import warnings

import jax
import numpy as np
import pytest
from scipy.signal import windows

import jaxpattern as jp
from tests.antennas import oracle
from tests.patterns.test_transforms import derivative

ANGLES = np.linspace(-89.9, 89.9, 1799)


@pytest.mark.parametrize(
    ("spacing", "scan", "warning"),
    [(0.5, 0, None), (0.5, 60, None), (0.5, 80, "past 60°"), (0.6, 45, "grating lobe appears 73.6°")],
)
def test_the_four_examples_of_30_elements(spacing, scan, warning):
    with pytest.warns(jp.PatternWarning, match=warning) if warning else warnings.catch_warnings():
        cut = jp.linear_array(30, spacing, scan=scan, element=jp.cosine_element(2), normalize=False)
    power = oracle.array_power(oracle.lattice(30, 1, spacing, 0), np.ones(30), (scan, 0), ANGLES, 0)
    expected = oracle.db(power * oracle.cosd(ANGLES) ** 2)
    seen = expected > -45
    np.testing.assert_allclose(np.asarray(cut(ANGLES))[seen], expected[seen], atol=0.02)
    assert cut(180.0) == pytest.approx(-100 + 10 * np.log10(30))


@pytest.mark.filterwarnings("ignore:a grating lobe")
@pytest.mark.parametrize("double", [False, True])
def test_grating_lobes_have_exact_values_and_derivatives(double):
    """At a spacing of 2λ they fall on 0° and ±30°."""
    lobes = np.array([0, 30, -30], np.float64 if double else np.float32)
    angles = np.concatenate([lobes, np.nextafter(lobes, 99), np.nextafter(lobes, -99)])
    cut = jp.linear_array(30, 2.0)
    with jax.enable_x64(double):
        value, curvature = jax.jit(jax.vmap(lambda a: (cut(a), jax.grad(jax.grad(cut))(a))))(angles)
    np.testing.assert_allclose(value, 0, atol=1e-12 if double else 1e-5)
    # The field is 1 − (N² − 1)·(Ψ/2)²/6 about each lobe.
    rate = 2 * np.pi * np.radians(oracle.cosd(angles.astype(float)))
    np.testing.assert_allclose(
        curvature, -20 / np.log(10) * 899 / 3 * rate**2, rtol=1e-10 if double else 1e-4
    )


@pytest.mark.parametrize("count", [1, 2, 31, 200])
def test_tapers_against_scipy(count, x64):
    np.testing.assert_allclose(jp.chebyshev_weights(count, -50), windows.chebwin(count, 50), atol=1e-9)
    np.testing.assert_allclose(jp.cosine_weights(count), windows.cosine(count), atol=1e-12)
    if count > 1:
        np.testing.assert_allclose(jp.taylor_weights(count, -35, 5), windows.taylor(count, 5, 35), atol=1e-12)


def test_tapers_differentiate_in_the_sidelobe_level():
    ours = jax.jit(jax.jacfwd(lambda sll: (jp.chebyshev_weights(30, sll), jp.taylor_weights(30, sll))))(-50.0)
    expected = derivative(
        lambda s: np.array([windows.chebwin(30, -s[0]), windows.taylor(30, 4, -s[0])]), [-50.0], 0.01
    )
    np.testing.assert_allclose(ours, expected[0], atol=2e-6)


@pytest.mark.thorough
def test_a_named_taper_gives_its_sidelobes():
    cut = jp.from_dict({"type": "linear_array", "count": 30, "weights": {"taper": "chebyshev", "sll": -40}})
    assert jp.sidelobe_level(cut) == pytest.approx(-40, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 2.5}, "whole number"),
        ({"spacing": 0}, "positive, in wavelengths"),
        ({"scan": 100}, "at most 90"),
        ({"weights": [1, 2]}, r"shape \(2,\)"),
        ({"weights": [0, 0, 0]}, "all zero"),
        ({"weights": "taylor"}, "not a number"),
        ({"weights": [[1], [1, 2]]}, "not a number"),
        ({"weights": {"taper": "taylor", "sl": -30}}, "it takes sll, nbar"),
        ({"weights": {"taper": "taylor", "sll": 30}}, "negative"),
        ({"weights": {"taper": "taylor", "sll": [-20, -30, -40]}}, "a taper has one"),
        ({"weights": {"taper": "chebyshev", "sll": [-20, -30, -40]}}, "a taper has one"),
        ({"element": jp.isotropic()}, "must be a cut"),
        ({"edition": 0}, "edition 0 has no phased arrays"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        jp.linear_array(**{"count": 3} | arguments)
