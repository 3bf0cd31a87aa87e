import jax
import mpmath
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import jaxpattern as jp
from tests.antennas import oracle


def parabola(angle):
    return -12 * angle**2


@jax.jit
def with_derivatives(antenna, points):
    def gain(point):
        return antenna(*point)

    return jax.vmap(lambda point: (gain(point), jax.grad(gain)(point), jax.hessian(gain)(point)))(points)


@pytest.mark.parametrize("k", [0.3, 1.0, 2.0, 40.0])
def test_weighted_sum_in_float32_from_boresight_to_far_below_underflow(k):
    points = np.array(
        [(0, 0), (0, 0.7), (0.7, 0), (1e-4, 2e-4), (0.3, 1e-3), (1, 2), (4, 4), (9, 9.02), (30, 3)]
    )
    value, slope, curvature = with_derivatives(jp.weighted_sum(parabola, parabola, k=k), points)
    with mpmath.workdps(40):

        def exact(azimuth, elevation):
            return oracle.weighted_sum(parabola(mpmath.mpf(azimuth)), parabola(mpmath.mpf(elevation)), k)

        np.testing.assert_allclose(value, [0, *(float(exact(*point)) for point in points[1:])], rtol=2e-4)
        expected = [[float(mpmath.diff(exact, p, order)) for order in ((1, 0), (0, 1))] for p in points[3:]]
    np.testing.assert_allclose(slope, [(0, 0), (0, -16.8), (-16.8, 0), *expected], rtol=2e-3, atol=1e-7)
    assert np.isfinite(curvature).all()
    np.testing.assert_allclose(curvature[0], -24 * np.eye(2))


def test_weighted_sum_keeps_a_cut_that_is_above_zero():
    assert jp.weighted_sum(lambda _: 0.5, parabola)([0, 0], [0, 1]).tolist() == pytest.approx([0.5, -11.5])


def test_weighted_sum_stays_below_everything_on_an_infinite_null():
    assert (jp.weighted_sum(lambda _: -np.inf, parabola)(1, [0, 1]) < -1e6).all()


def test_a_revolved_quarter_degree_beam_keeps_its_digits_on_the_axis():
    points = np.array([(0, 0), (1e-12, 0), (1e-6, -1e-6), (0.075, 0.1), (180, 0), (30, 90)])
    value, slope, curvature = with_derivatives(jp.revolved(jp.rectangular(0.25, n=0)), points)
    on_axis = -20 / np.log(10) / 3 * np.radians(np.pi * 50.8 / 0.25) ** 2
    np.testing.assert_allclose(
        value[:4], [0, 0, 0, oracle.db(np.sinc(50.8 * oracle.sind(0.125) / 0.25) ** 2)], atol=1e-4
    )
    np.testing.assert_allclose(slope[:3], on_axis * points[:3], rtol=1e-4)
    np.testing.assert_allclose(curvature[:3], [on_axis * np.eye(2)] * 3, atol=0.05)
    assert np.isfinite(curvature).all()


def test_an_elevation_over_the_pole_is_the_direction_behind():
    antenna = jp.summed(lambda az: -np.abs(az - 5) / 10, lambda el: -np.abs(el - 2), gain=30)
    np.testing.assert_allclose(antenna([10, -170, -170], [80, 100, -260]), 30 - 0.5 - 78)


def test_a_tabulated_cut_does_not_add_its_peak_to_the_gain():
    cut = jp.tabulated([-10, 0, 10], [14, 34, 24])
    assert jp.summed(cut, cut, gain=cut.peak_db)([0, 5], [0, -5]).tolist() == [34, 19]


def test_a_grid_in_any_order_is_bilinear_and_periodic():
    rng = np.random.default_rng(0)
    azimuths, elevations, gains = (
        np.arange(0, 360, 10),
        np.array([90, 30, 0, -5, -90]),
        rng.normal(0, 9, (36, 5)),
    )
    exact = RegularGridInterpolator((np.r_[azimuths, 360], elevations), np.vstack([gains, gains[:1]]))
    azimuth, elevation = rng.uniform(-360, 360, 500), rng.uniform(-90, 90, 500)
    ours = jp.tabulated_grid(azimuths, elevations, gains)(azimuth, elevation)
    np.testing.assert_allclose(ours, exact((azimuth % 360, elevation)), atol=3e-4)


@pytest.mark.parametrize("gain", [10.0, 15.0, 22.0, 44.0, 48.0, 60.0])
@pytest.mark.parametrize("name", ["statgain", "f699", "f1245"])
def test_reference_patterns(name, gain):
    phi = np.geomspace(1e-3, 179, 997)
    expected = oracle.statgain(gain, phi) if name == "statgain" else oracle.fixed_link(name, gain, phi)
    np.testing.assert_allclose(getattr(jp, name)(gain)(phi, 0.0), expected, atol=1e-4)


def test_the_statistical_pattern_is_far_above_the_cosine_squared_mask():
    """The Recommendation's comparison: 44 dBi, 0.95° and sidelobes at −35 dB."""
    radar = jp.revolved(jp.rectangular(0.95, n=jp.select_taper(-35), envelope="peak"), gain=44)
    excess = jp.statgain(44)([2, 5, 10], 0) - radar([2, 5, 10], 0)
    np.testing.assert_allclose(excess, [23.474 - 5.874, 13.526 + 16, 6 + 16], atol=0.01)


def test_rules_of_thumb():
    assert (jp.beamwidth_from_size(35), jp.size_from_beamwidth(0.5)) == (2, 140)
    assert jp.gain_from_beamwidth(1, 10) == pytest.approx(34.5)
    assert jp.beamwidth_from_gain(24.5) == pytest.approx(10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jp.summed(jp.isotropic(), parabola), "azimuth must be a cut.*: got Isotropic"),
        (lambda: jp.summed(parabola, 4.8), "elevation must be a cut.*: got float"),
        (lambda: jp.summed(parabola, parabola, floor=10), "negative"),
        (lambda: jp.weighted_sum(parabola, parabola, k=0), "positive"),
        (lambda: jp.weighted_sum(parabola, parabola, edition=1), "edition 1 has no weighted sum"),
        (lambda: jp.revolved(parabola, edition=0), "edition 0 has no revolved"),
        (lambda: jp.to_dict(jp.revolved(parabola)), "sample it with tabulated"),
        (
            lambda: jp.from_dict({"type": "revolved", "cut": {"type": "circular"}}),
            "cut: a circular model needs",
        ),
        (lambda: jp.statgain(5), "10 dBi and more"),
        (lambda: jp.f699(20, diameter_wavelengths=100), "first sidelobe"),
        (lambda: jp.tabulated_grid([0, 1], [0, 1, 2], np.zeros((3, 2))), "a row for each of 2 azimuths"),
        (lambda: jp.tabulated_grid([0, 1], [0, 180], np.zeros((2, 2))), "from the zenith"),
        (lambda: jp.beamwidth_from_size(-1), "positive"),
    ],
)
def test_bad_arguments_name_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
