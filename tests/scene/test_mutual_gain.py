import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp


def test_the_published_percentiles():
    def weather(az, el):
        off_axis = np.degrees(np.arccos(np.cos(np.radians(0.5)) * np.cos(np.radians(az))))
        return 45.5 + np.maximum(-12 * (off_axis / 0.925) ** 2, np.where(off_axis <= 10, -29, -40))

    def surveillance(az, el):
        return np.maximum(34 - 12 * (az / 1.45) ** 2, np.where(abs(az) <= 3.55, 9.5, 3.5))

    def one_at_a_time(az, el):
        return max(34 - 12 * (az / 1.45) ** 2, 9.5 if abs(az) <= 3.55 else 3.5)

    def in_jax(az, el):
        return jnp.maximum(34 - 12 * (az / 1.45) ** 2, jnp.where(jnp.abs(az) <= 3.55, 9.5, 3.5))

    for pair in (
        (weather, surveillance),
        (surveillance, weather),
        (weather, one_at_a_time),
        (in_jax, weather),
    ):
        found = jp.mutual_gain(*pair, percentiles=[50, 99, 99.9, 99.99, 99.999, 99.9999])
        np.testing.assert_allclose(found, [9.0, 34.9, 45.3, 50.5, 72.3, 75.6], atol=0.1)


def test_two_ramps_have_a_triangular_distribution_with_its_gradient():
    percentiles = np.array([0, 0.001, 10, 50, 99.9999, 100])

    def gains(slope):
        def ramp(az, el):
            return el - slope * jnp.abs(az)

        return jp.mutual_gain(ramp, ramp, percentiles, elevation_deg=(2, 3))

    share = percentiles / 100
    per_slope = 180 * np.where(share < 0.5, np.sqrt(2 * share) - 2, -np.sqrt(2 * (1 - share)))
    value, slope = jax.jvp(gains, (0.2,), (1.0,))
    np.testing.assert_allclose(value, 5 + 0.2 * per_slope, atol=0.002)
    np.testing.assert_allclose(slope, per_slope, atol=0.1)


def test_bad_arguments():
    with pytest.raises(ValueError, match="percentiles = 101"):
        jp.mutual_gain(jp.isotropic(), jp.isotropic(), [50, 101])
    with pytest.raises(ValueError, match="a must be an antenna"):
        jp.mutual_gain(jp.rectangular(1.0, n=1), jp.isotropic())
