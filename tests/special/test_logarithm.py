import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpattern.special.logarithm import log


@pytest.mark.parametrize(("dtype", "reach"), [(np.float64, 1e300), (np.float32, 1e37)])
def test_log_is_good_to_a_few_ulp(dtype, reach, x64):
    x = np.concatenate([np.geomspace(1 / reach, reach, 5001), np.linspace(0.5, 2, 5001), [np.inf, np.nan]])
    x = x.astype(dtype)
    assert log(x).dtype == dtype
    np.testing.assert_allclose(log(x), np.log(x.astype(float)), rtol=4 * np.finfo(dtype).eps)


def test_log_differentiates_twice_and_exports(x64):
    curvature = jax.jit(jax.hessian(log))
    assert curvature(jnp.float64(4)) == -1 / 16
    exported = jax.export.export(jax.jit(log), platforms=["cuda"])(jnp.float64(4))
    assert "stablehlo.log" in exported.mlir_module()
