import jax
import jax.numpy as jnp
import numpy as np

from jaxpattern.special.logarithm import log


def test_log_is_good_to_a_few_ulp(x64):
    x = np.concatenate([np.geomspace(1e-300, 1e300, 5001), np.linspace(0.5, 2, 5001), [np.inf, np.nan]])
    np.testing.assert_allclose(jax.jit(log)(x), np.log(x), rtol=4 * np.finfo(float).eps)


def test_log_differentiates_twice_and_exports(x64):
    curvature = jax.jit(jax.hessian(log))
    assert curvature(jnp.float64(4)) == -1 / 16
    exported = jax.export.export(jax.jit(log), platforms=["cuda"])(jnp.float64(4))
    assert "stablehlo.log" in exported.mlir_module()
