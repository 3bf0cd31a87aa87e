from functools import partial

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import special

from jaxpattern.special import bessel_j, bessel_lambda
from jaxpattern.special.bessel import bessel_lambda_blend

# Exact in float32, and dense where one series hands over to the next.
X = np.concatenate([np.linspace(0, 20, 2001), np.linspace(20, 2000, 4000)]).astype(np.float32).astype(float)


def scipy_lambda(order, x):
    safe = np.where(x == 0, 1, np.abs(x))
    return np.where(x == 0, 1, special.gamma(order + 1) * (2 / safe) ** order * special.jv(order, safe))


@pytest.mark.parametrize(
    ("double", "whole", "real"),
    [(True, 1e-12, 1e-9), pytest.param(False, 3e-6, 3e-5, marks=pytest.mark.thorough)],
)
def test_values_against_scipy(double, whole, real):
    both_signs = np.concatenate([-X, X])
    with jax.enable_x64(double):
        for ours, exact in [(bessel_j, special.jv), (bessel_lambda, scipy_lambda)]:
            for order in [*range(9), *map(float, range(9))]:
                np.testing.assert_allclose(ours(order, both_signs), exact(order, both_signs), 0, whole)
            orders = np.arange(0.125, 8, 0.375)[:, None]
            np.testing.assert_allclose(jax.jit(ours)(orders, X), exact(orders, X), 0, real)


@pytest.mark.parametrize("order", [0, 1, 2, 8, 1.0, 2.0, 8.0])
def test_two_derivatives_in_x(order, x64):
    x = np.array([0, 1e-9, -3, 8, 16, 500.5])
    first = jax.grad(lambda x: bessel_j(order, x))
    ours = jax.jit(jax.vmap(jax.value_and_grad(first)))(x)
    np.testing.assert_allclose(ours, [special.jvp(order, x, n) for n in (1, 2)], rtol=0, atol=1e-12)


def test_gradient_and_hessian_in_order_and_argument(x64):
    def ours(p):
        return bessel_lambda(p[0], p[1])

    def exact(point, *counts):
        return float(mpmath.diff(lambda v, x: mpmath.hyp0f1(v + 1, -(x**2) / 4), point, counts))

    both = jax.jit(lambda p: (jax.grad(ours)(p), jax.hessian(ours)(p)))
    for point in [(2.0, 0.0), (0.0, 3.0), (3.0, 20.0), (2.3, 15.9), (8.0, 16.0), (0.5, -300.0)]:
        gradient, hessian = both(jnp.array(point))
        np.testing.assert_allclose(gradient, [exact(point, 1, 0), exact(point, 0, 1)], 1e-8, 1e-14)
        expected = [[exact(point, 2 - i - j, i + j) for j in (0, 1)] for i in (0, 1)]
        np.testing.assert_allclose(hessian, expected, 1e-8, 1e-14)


def test_outside_the_domain():
    with pytest.raises(ValueError, match=r"order=9 .* 0 to 8"):
        bessel_j(9, 1.0)
    assert np.isnan(jax.jit(bessel_lambda)(jnp.array([-0.5, 8.5, np.nan]), 1.0)).all()
    assert np.isnan([bessel_j(0.5, -1.0), bessel_j(1, np.nan), bessel_j(1.5, np.nan)]).all()


@pytest.mark.parametrize("function", [bessel_j, bessel_lambda])
def test_export_for_accelerators(function):
    both = jax.value_and_grad(lambda order, x: function(order, x) + function(2, x), argnums=(0, 1))
    exported = jax.export.export(jax.jit(both), platforms=["cuda", "tpu"])(1.5, 2.0)
    assert "stablehlo.sine" in exported.mlir_module()


def test_an_array_of_whole_orders_has_the_same_blend_and_slope(x64):
    def exact(order, x):
        return 0.25 * mpmath.hyp0f1(2, -x * x / 4) + 0.75 * mpmath.hyp0f1(order + 1, -x * x / 4)

    x, orders = jnp.array([0, 0.5, -3, 7.99, 8, 15, -700]), jnp.arange(1, 6)[:, None]
    found = jax.jvp(lambda x: bessel_lambda_blend(orders, jnp.array(0.25), x), (x,), (jnp.ones_like(x),))
    for count, values in enumerate(found):
        expected = [
            [float(mpmath.diff(partial(exact, n), v, count)) for v in x.tolist()] for n in range(1, 6)
        ]
        np.testing.assert_allclose(values, expected, rtol=1e-10, atol=1e-15)
