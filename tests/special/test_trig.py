import jax
import mpmath
import numpy as np
import pytest

from jaxpattern.special import atan2_deg, cos_deg, cospi, sin_deg, sinpi

SINES = [
    (sinpi, mpmath.sinpi, 1),
    (cospi, mpmath.cospi, 1),
    (sin_deg, mpmath.sinpi, 180),
    (cos_deg, mpmath.cospi, 180),
]


def worst_ulp(ours, exact):
    return np.max(np.abs(np.asarray(ours, float) - exact) / np.spacing(np.abs(exact).astype(ours.dtype)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("ours", "exact", "half_turn"), SINES)
def test_sines_are_good_to_a_few_ulp_even_beside_their_zeros(ours, exact, half_turn, dtype, x64):
    rng, zeros = np.random.default_rng(0), np.arange(-8, 9) / 2
    x = half_turn * np.concatenate(
        [rng.uniform(-2, 2, 1000), rng.uniform(-1e4, 1e4, 500), zeros, zeros + 1e-6]
    )
    x = x.astype(dtype)
    with mpmath.workdps(40):
        expected = np.array([float(exact(mpmath.mpf(float(v)) / half_turn)) for v in x])
    assert worst_ulp(ours(x), expected) <= 3
    assert np.isnan(ours(np.array([np.nan, np.inf], dtype))).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_arctangent_is_good_to_a_few_ulp(dtype, x64):
    rng = np.random.default_rng(0)
    y, x = (rng.normal(size=(2, 2000)) * 10 ** rng.uniform(-3, 3, (2, 2000))).astype(dtype)
    with mpmath.workdps(40):
        expected = [
            float(mpmath.degrees(mpmath.atan2(float(a), float(b)))) for a, b in zip(y, x, strict=True)
        ]
    assert worst_ulp(atan2_deg(y, x), np.array(expected)) <= 4
    assert atan2_deg([0.0, 0, 1, -1], [0.0, -1, 0, 0]).tolist() == [0, 180, 90, -90]


def test_derivatives(x64):
    assert jax.grad(sin_deg)(60.0) == pytest.approx(np.pi / 360)
    assert jax.hessian(cospi)(1.0) == pytest.approx(np.pi**2)
    np.testing.assert_allclose(jax.grad(atan2_deg, (0, 1))(3.0, -4.0), np.degrees([-4 / 25, -3 / 25]))
    assert jax.hessian(atan2_deg)(3.0, -4.0) == pytest.approx(np.degrees(24 / 625))


@pytest.mark.parametrize("platform", ["cpu", "cuda", "tpu"])
def test_only_accelerators_use_native_instructions(platform):
    both = jax.jit(jax.value_and_grad(lambda x: atan2_deg(sin_deg(x), x)))
    module = jax.export.export(both, platforms=[platform])(1.0).mlir_module()
    assert ("stablehlo.sine" in module, "stablehlo.atan2" in module) == (platform != "cpu",) * 2
