import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from tests.patterns import oracle


def true_width(family, beamwidth, n, pedestal, k):
    return 2 * np.degrees(np.arcsin(np.radians(oracle.half_power_k(family, n, pedestal)) / 2 * beamwidth / k))


@pytest.mark.parametrize("family", ["rectangular", "circular"])
@pytest.mark.thorough
def test_metrics_of_apertures_and_their_gradients(family, x64):
    def ours(sll):
        model = getattr(jp, family)(2.0, sll=sll, scan=40)
        return jnp.array([jp.half_power_beamwidth(model), jp.sidelobe_level(model)])

    def exact(sll):
        n, pedestal, k, *_ = oracle.pedestal_row(family, sll)
        return np.array([true_width(family, 2, n, pedestal, k), oracle.highest_sidelobe(family, n, pedestal)])

    with_slope = jax.jit(lambda sll: jax.jvp(ours, (sll,), (1.0,)))
    for sll in (-19.0, -30.0, -39.0):
        value, slope = with_slope(sll)
        np.testing.assert_allclose(value, exact(sll), atol=1e-8)
        np.testing.assert_allclose(slope, (exact(sll + 1e-3) - exact(sll - 1e-3)) / 2e-3, rtol=1e-4)
        assert value[1] == pytest.approx(sll, abs=0.8)


@pytest.mark.thorough
def test_second_derivative_of_the_sidelobe_level(x64):
    ours = jax.hessian(lambda c: jp.sidelobe_level(jp.rectangular(1.0, n=1, pedestal=c, k=60)))(0.3)
    exact = [oracle.highest_sidelobe("rectangular", 1, c) for c in (0.299, 0.3, 0.301)]
    assert ours == pytest.approx(np.diff(exact, 2)[0] / 1e-6, rel=1e-3)


@pytest.mark.parametrize("scan", [pytest.param(0.0, marks=pytest.mark.thorough), 179.9])
def test_metrics_of_a_plain_function(scan):
    model = jp.rectangular(0.25, n=2, pedestal=0.2, k=70, scan=scan)
    width, sll = true_width("rectangular", 0.25, 2, 0.2, 70), oracle.highest_sidelobe("rectangular", 2, 0.2)
    assert jp.half_power_beamwidth(lambda angle: model(angle) + 30) == pytest.approx(width, rel=1e-3)
    assert jp.sidelobe_level(lambda angle: model(angle) + 30) == pytest.approx(sll, abs=1e-3)


@pytest.mark.thorough
def test_gradients_reach_what_a_plain_function_closes_over(x64):
    def two_beams(p):
        return lambda angle: jnp.maximum(-12 * ((angle - p) / p) ** 2, -10 * p - (angle - 30) ** 2)

    width_per_p = 2 * np.sqrt(10 * np.log10(2) / 12)
    assert jax.grad(lambda p: jp.half_power_beamwidth(two_beams(p)))(2.0) == pytest.approx(width_per_p)
    assert jax.grad(lambda p: jp.sidelobe_level(two_beams(p)))(2.0) == pytest.approx(-10)


def test_cuts_without_a_beam_or_a_sidelobe():
    assert np.isnan(jp.half_power_beamwidth(jnp.zeros_like))
    assert jp.sidelobe_level(lambda angle: jnp.maximum(-(angle**2), -40)) == -np.inf
    assert jp.sidelobe_level(jp.rectangular(60, n=2)) == -60


def test_a_mask_has_the_metrics_of_its_curve():
    mask = jp.rectangular(1.0, n=0, envelope="average")
    assert jp.half_power_beamwidth(mask) == pytest.approx(50.758 / 50.8, abs=1e-4)
    assert jp.sidelobe_level(mask) == pytest.approx(-13.2615, abs=1e-3)


@pytest.mark.parametrize("metric", [jp.half_power_beamwidth, jp.sidelobe_level])
def test_a_batch_of_cuts_is_sent_to_vmap(metric):
    with pytest.raises(ValueError, match=r"batch of cuts.*jax\.vmap"):
        metric(jp.linear_array(8, scan=[0, 20]))
