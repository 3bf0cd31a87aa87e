import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special

import jaxpattern as jp
from tests.antennas import oracle
from tests.antennas.oracle import cosd, db, sind
from tests.patterns.test_transforms import derivative

HUNDREDTH_OF_A_DB = 0.0023


def sinc_mask(width):
    """Table 6's peak mask for the uniform aperture, which steps at its break, and its corners."""
    x = optimize.brentq(lambda x: db(np.sinc(x) ** 2) + 5.75, 0.1, 0.9, xtol=1e-14)
    edge = np.degrees(np.arcsin(x * width / 50.8))

    def level(angle):
        if angle <= edge:
            return db(np.sinc(50.8 * sind(angle) / width) ** 2)
        return max(-8.584 * np.log(2.876 * angle / width), -30)

    return level, [0, edge, np.exp(30 / 8.584) / 2.876 * width, 180]


@pytest.mark.parametrize(("platform", "side"), [("ground", 1), ("airborne", -1)])
@pytest.mark.thorough
def test_a_quarter_degree_fan_on_a_tilted_cosecant_with_the_motion_of_its_steps(platform, side):
    def ours(p):
        elevation = jp.cosecant(p[1], tilt=p[2], end=p[3], platform=platform)
        return jp.total_integrated_gain(
            jp.summed(jp.rectangular(p[0], envelope="peak", scan=37), elevation, gain=40)
        )

    def exact(p):
        corners = sorted([-90, p[2] - side * p[1] / 0.88, p[2] + side * p[1] / 2, p[3], 90])
        up = oracle.integral(lambda angle: oracle.cosecant(angle, p[1], p[3], p[2]), corners, cosd)
        return 1e4 * 2 * oracle.integral(*sinc_mask(p[0])) * up / (4 * np.pi)

    p = np.array([0.25, 4.8, 2 * side, 30 * side])
    value, gradient = jax.jit(jax.value_and_grad(ours))(p)
    assert value == pytest.approx(exact(p), rel=1e-4)
    np.testing.assert_allclose(gradient, derivative(exact, p, 1e-2), rtol=2e-3)


@pytest.mark.parametrize("width", [0.05, 0.25, 20.0])
def test_a_uniform_dish_has_the_directivity_of_its_area(width):
    """Its mean power is (1 − J₁(2x)/x)/x², where x = πD/λ, as for a piston in a baffle."""
    x = np.pi * 58.2125 / width
    dish = jp.revolved(jp.circular(width, n=0, floor=-200))
    assert jp.total_integrated_gain(dish) == pytest.approx(
        (1 - special.j1(2 * x) / x) / x**2, rel=HUNDREDTH_OF_A_DB / 3
    )


def test_a_plain_function_with_a_narrow_beam_anywhere():
    def beam(azimuth, elevation):
        return -12 * (((azimuth - 101.3) / 0.25) ** 2 + ((elevation + 33.1) / 0.25) ** 2)

    solid_angle = np.pi / (1.2 * np.log(10)) * np.radians(0.25) ** 2 * cosd(33.1)
    assert jp.directivity(beam) == pytest.approx(db(4 * np.pi / solid_angle), abs=0.002)


def test_a_weighted_sum_with_a_floor():
    def level(width):
        return lambda angle: jnp.maximum(-12 * (angle / width) ** 2, -25)

    antenna = jp.weighted_sum(level(20), level(8), gain=20, floor=-22)
    azimuth, elevation = np.arange(0.05, 180, 0.1)[:, None], np.arange(0.05, 90, 0.1)
    levels = oracle.weighted_sum(
        np.maximum(-0.03 * azimuth**2, -25), np.maximum(-0.1875 * elevation**2, -25), 2
    )
    exact = np.mean(10 ** (2 + np.maximum(levels, -22) / 10) * cosd(elevation)) * np.pi / 2
    assert jp.total_integrated_gain(antenna) == pytest.approx(exact, rel=1e-4)


@pytest.mark.thorough
def test_a_scanned_array_and_its_scaling():
    def power(azimuth, elevation):
        factor = oracle.array_power(
            oracle.lattice(16, 8, 0.5, 0.5), np.ones(128), (50, 10), azimuth, elevation
        )
        return 4 * cosd(azimuth) * cosd(elevation) * factor

    panel = jp.planar_array(16, 8, scan_az=50, scan_el=10, element=jp.cosine_element(1))
    total = oracle.front_mean(power)
    assert jp.total_integrated_gain(panel) == pytest.approx(total, rel=1e-4)
    # The element pulls the peak towards the normal.
    peak = -optimize.minimize(lambda p: -db(power(*p)), [50, 10]).fun
    assert jp.peak_gain(jp.scale_to_efficiency(panel, 0.6)) == pytest.approx(peak + db(0.6 / total), abs=1e-3)


@pytest.mark.thorough
def test_the_peak_gain_follows_a_moving_beam_to_the_second_derivative():
    def exact(scan):
        def loss(a):
            factor = oracle.array_power(oracle.lattice(32, 1, 0.5, 0), np.ones(32), (scan, 0), a, 0)
            return -db(4 * cosd(a) * factor)

        return -optimize.minimize_scalar(loss, (scan - 1, scan, scan + 1), tol=1e-12).fun

    def ours(scan):
        return jp.peak_gain(jp.planar_array(32, 1, scan_az=scan, element=jp.cosine_element(1)), step=2)

    slope, curvature = jax.jit(lambda scan: jax.jvp(jax.grad(ours), (scan,), (1.0,)))(20.0)
    before, at, after = map(exact, (19.9, 20, 20.1))
    assert slope == pytest.approx((after - before) / 0.2, rel=1e-3)
    assert curvature == pytest.approx((after - 2 * at + before) / 0.01, rel=1e-2)


@pytest.mark.thorough
def test_the_peak_of_a_table_is_its_highest_node_however_narrow():
    azimuths, levels = [-20, 0, 10, 11, 12, 20], np.array([29.9, 29.9, -10, 30, -10, -10])

    def peak(levels):
        return jp.peak_gain(jp.tabulated_grid(azimuths, [-9, 9], levels[:, None] - jnp.array([0, 1])))

    value, gradient = jax.jit(jax.value_and_grad(peak))(levels)
    assert value == pytest.approx(30, abs=1e-4)
    np.testing.assert_allclose(gradient, [0, 0, 0, 1, 0, 0], atol=1e-4)


def test_scaling_changes_the_gain_of_a_revolved_cut():
    scaled = jp.scale_to_efficiency(jp.revolved(jp.cosine_element(3), gain=50), 0.5)
    assert scaled.gain == pytest.approx(db(0.5 * 8), abs=1e-4)


def test_the_statistical_pattern():
    corners = [1e-9, 50 * np.sqrt(18) / 10**2.2, 250 / 10**2.2, 48, 180]
    exact = oracle.integral(lambda phi: oracle.statgain(44, phi), corners, sind) / 2
    assert jp.total_integrated_gain(jp.statgain(44)) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("antenna", "message"),
    [
        (jp.rectangular(1), "must be an antenna"),
        (jp.statgain([30, 40]), "jax.vmap"),
        (lambda azimuth, elevation: np.minimum(azimuth, 0), "jax.numpy"),
    ],
)
def test_bad_antennas_name_the_cause(antenna, message):
    with pytest.raises(ValueError, match=message):
        jp.total_integrated_gain(antenna)


def test_the_directivity_traces_under_strict_promotion():
    dish = jp.revolved(jp.custom_mask(jp.rectangular(1.4, n=2), a=8, b=6, floor=-45))
    with jax.numpy_dtype_promotion("strict"):
        assert jax.eval_shape(jp.directivity, dish).dtype == np.float32
