from functools import partial

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest

from jaxpattern.special.sinc import cosine_transform


@pytest.mark.parametrize("n", [*range(7), 0.0, 0.375, 1.0, 2.5, 6.0])
@pytest.mark.thorough
def test_cosine_transform_against_the_gamma_function(n, x64):
    x = np.concatenate([np.arange(-12, 12, 0.125), [40.25, -99.75, 440.125]])
    with mpmath.workdps(30):
        h = 1 + mpmath.mpf(n) / 2
        exact = np.array(
            [float(mpmath.gamma(h) ** 2 * mpmath.rgamma(h + v) * mpmath.rgamma(h - v)) for v in x]
        )
    for dtype, relative, absolute in [(jnp.float64, 1e-12, 1e-17), (jnp.float32, 3e-5, 3e-8)]:
        exponent = n if isinstance(n, int) else jnp.asarray(n, dtype)
        np.testing.assert_allclose(
            cosine_transform(exponent, jnp.asarray(x, dtype)), exact, relative, absolute
        )


def test_an_array_of_whole_exponents_has_the_same_transform_and_slope(x64):
    def exact(n, x):
        h = 1 + mpmath.mpf(n) / 2
        return mpmath.gamma(h) ** 2 * mpmath.rgamma(h + x) * mpmath.rgamma(h - x)

    x = jnp.array([0, 0.125, -0.5, 1, 1.5, -2, 2.5, 3, 7.3])
    found = jax.jvp(lambda x: cosine_transform(jnp.arange(5)[:, None], x), (x,), (jnp.ones_like(x),))
    for order, values in enumerate(found):
        expected = [[float(mpmath.diff(partial(exact, n), v, order)) for v in x.tolist()] for n in range(5)]
        np.testing.assert_allclose(values, expected, rtol=1e-12, atol=1e-14)
