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
