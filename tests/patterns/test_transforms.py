import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from tests.patterns import oracle

FAMILIES = ["rectangular", "circular"]


def derivative(f, x, step):
    """Five-point central differences along each axis of ``x``."""
    steps = np.eye(len(x)) * step
    return np.array([8 * (f(x + h) - f(x - h)) - f(x + 2 * h) + f(x - 2 * h) for h in steps]) / (12 * step)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.thorough
def test_gradient_and_hessian_in_every_parameter(family, x64):
    def ours(p):
        return getattr(jp, family)(p[0], n=p[1], pedestal=p[2], k=p[3], scan=p[4])(p[5])

    def exact(p):
        return oracle.level(family, *p[:4], p[5] - p[4])

    gradient, hessian = jax.jit(jax.grad(ours)), jax.jit(jax.hessian(ours))
    for n, angle in [(2.0, 0.5), (2.0, 1.3), (1.0, 3.6), (3.4, 15.0)]:
        p = np.array([1.5, n, 0.2, 70, 0.5, angle])
        expected = derivative(exact, p, 1e-4)
        np.testing.assert_allclose(gradient(p), expected, rtol=1e-6, atol=1e-8)
        second = derivative(lambda p: derivative(exact, p, 1e-3), p, 1e-3)
        np.testing.assert_allclose(hessian(p), second, rtol=2e-4, atol=1e-5)
        with jax.enable_x64(False):
            np.testing.assert_allclose(gradient(p), expected, rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("envelope", ["theoretical", pytest.param("average", marks=pytest.mark.thorough)])
@pytest.mark.parametrize("family", FAMILIES)
def test_gradient_in_sll_and_beamwidth(family, envelope, x64):
    angles = np.array([0.3, 0.9, 3.3, 7.1])

    def exact(p):
        row = oracle.pedestal_row(family, p[1])
        if envelope == "theoretical":
            return oracle.level(family, p[0], *row[:3], angles).sum()
        return oracle.pedestal_mask(family, p[0], row, envelope, angles)[0].sum()

    ours = jax.jit(jax.grad(lambda p: getattr(jp, family)(p[0], sll=p[1], envelope=envelope)(angles).sum()))
    for sll in (-20.0, -30.0, -38.0):
        p = np.array([1.5, sll])
        np.testing.assert_allclose(ours(p), derivative(exact, p, 1e-4), rtol=1e-6)


@pytest.mark.parametrize(("double", "tolerance"), [(True, 1e-6), (False, 2e-3)])
@pytest.mark.parametrize(
    ("family", "exponents"),
    [("rectangular", [0, 1, 2, 3, 4, 1.0, 2.0, 3.0, 4.0]), ("circular", [0, 2, 1.5])],
)
@pytest.mark.thorough
def test_derivatives_on_and_beside_removable_singularities(family, exponents, double, tolerance):
    """With a whole K/θ3, the singular points fall on angles that floats hold exactly."""

    @jax.jit
    def with_derivatives(model, angles):
        return [jax.vmap(f)(angles) for f in (model.__call__, jax.grad(model), jax.grad(jax.grad(model)))]

    dtype = np.float64 if double else np.float32
    for n in exponents:
        for k in (1.0, 2.0, 3.0, 4.0):
            # At 30°, μ is k·π/2: a zero of the denominator if k has n's parity, and inside the main lobe.
            singular = 30 if family == "rectangular" and k <= n else 0
            points = np.array([0, singular, -singular], dtype)
            angles = np.concatenate(
                [points, np.nextafter(points, 99), np.nextafter(points, -99), points + 1e-4]
            )
            with jax.enable_x64(double):
                value, first, second = with_derivatives(getattr(jp, family)(1, n=n, pedestal=0, k=k), angles)
            f = oracle.level(family, 1, n, 0, k, angles.astype(float) + 0.02 * np.arange(-2, 3)[:, None])
            np.testing.assert_allclose(value, f[2], atol=tolerance / 10)
            np.testing.assert_allclose(
                first, [1, -8, 0, 8, -1] @ f / 0.24, rtol=tolerance, atol=tolerance * 1e-5
            )
            np.testing.assert_allclose(second, [-1, 16, -30, 16, -1] @ f / 0.0048, rtol=tolerance * 2)


def test_masks_have_right_derivatives_at_boresight_and_finite_ones_on_their_corners():
    mask = jp.rectangular(2.0, n=0, envelope="peak")
    corners = jnp.array([0, mask.break_angle, 90, -90, 180, -180])
    curvature = jax.vmap(jax.hessian(mask))(corners)
    assert np.isfinite(curvature).all()
    # sin μ/μ is 1 − μ²/6 near boresight.
    assert curvature[0] == pytest.approx(-20 / np.log(10) / 3 * np.radians(np.pi * 50.8 / 2) ** 2, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.thorough
def test_vmap_and_broadcasting_mix_tapers(family):
    factory, angles = getattr(jp, family), np.linspace(0.05, 20, 40)
    widths, levels = np.array([1.0, 2.0, 3.0]), np.array([-20.0, -30.0, -38.0])
    expected = [
        oracle.pedestal_mask(family, width, oracle.pedestal_row(family, sll), "peak", angles)[0]
        for width, sll in zip(widths, levels, strict=True)
    ]
    mapped = jax.vmap(lambda width, sll: factory(width, sll=sll, envelope="peak")(angles))(widths, levels)
    np.testing.assert_allclose(mapped, expected, atol=2e-3)
    broadcast = factory(widths[:, None], sll=levels[:, None], envelope="peak")(angles)
    np.testing.assert_allclose(broadcast, expected, atol=2e-3)
    by_n = jax.vmap(lambda n: factory(2.0, n=n, envelope="average")(angles))(jnp.arange(5))
    np.testing.assert_allclose(
        by_n, [oracle.tabled_mask(family, 2, n, "average", angles) for n in range(5)], atol=2e-3
    )


@pytest.mark.parametrize(
    ("arguments", "name", "values"),
    [
        ({"n": 2}, "beamwidth", [1.0, -1.0, 0.0, 200.0]),
        ({}, "sll", [-30.0, 30.0, -13.0, -41.0]),
        ({"envelope": "peak"}, "sll", [-30.0, 30.0, -41.0]),
        ({"envelope": "peak"}, "n", [2.0, 2.5, -1.0, 5.0]),
        ({"pedestal": 0.1, "k": 70}, "n", [2.5, -0.5, 6.5]),
        ({"n": 2, "k": 70}, "pedestal", [0.5, -0.1, 1.1]),
        ({"n": 2, "k": 70, "envelope": "peak"}, "pedestal", [0.5, 0.08]),
        ({"n": 2, "pedestal": 0.1}, "k", [70.0, -70.0]),
        ({}, "floor", [-50.0, 50.0]),
        ({}, "scan", [0.0, np.inf]),
    ],
)
def test_traced_values_out_of_range_give_nan(arguments, name, values):
    def levels(value):
        return jp.rectangular(**{"beamwidth": 1.0, **arguments, name: value})(jnp.array([0, 3, 150, np.nan]))

    result = np.asarray(jax.vmap(levels)(jnp.array([*values, np.nan])))
    assert np.isnan(result[0]).tolist() == [False, False, False, True]
    assert np.isnan(result[1:]).all()


def test_new_parameter_values_do_not_recompile(caplog):
    angles = jnp.zeros(13)
    with jax.log_compiles():
        jp.rectangular(1, sll=-30)(angles)
        assert "Compiling" in caplog.text
        caplog.clear()
        jp.rectangular(2.5, sll=-15.5, scan=3)(angles)
    assert "Compiling" not in caplog.text


@pytest.mark.parametrize(
    "build",
    [
        lambda factory, p: factory(p, n=3, envelope="peak"),
        lambda factory, p: factory(p, sll=-30 * p),
        lambda factory, p: factory(p, sll=-30 * p, envelope="average"),
        lambda factory, p: factory(p, n=2 * p, pedestal=p / 4),
    ],
)
@pytest.mark.parametrize("factory", [jp.rectangular, jp.circular])
@pytest.mark.thorough
def test_kernels_and_gradients_export_for_accelerators(factory, build):
    both = jax.jit(jax.value_and_grad(lambda p, angles: build(factory, p)(angles).sum(), argnums=(0, 1)))
    exported = jax.export.export(both, platforms=["cuda", "tpu"])(1.0, jnp.zeros(8))
    assert exported.platforms == ("cuda", "tpu")
    assert "callback" not in exported.mlir_module()


def test_a_model_with_array_parameters_can_be_jitted():
    np.testing.assert_allclose(jax.jit(jp.rectangular([1.5, 3.0], n=2))(0.5)[0], -1.333, atol=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [{"n": 2, "envelope": "average"}, pytest.param({"sll": -30}, marks=pytest.mark.thorough)],
)
def test_many_angles_have_the_gradients_of_few(arguments, x64):
    """A large array is differentiated in blocks, and these do not divide it evenly."""
    gradient = jax.jit(jax.grad(lambda model, angles: (model(angles) * angles).mean(), (0, 1)))
    model, angles = jp.rectangular(1.4, scan=0.1, floor=-50, **arguments), np.array([0, 0.9, 3, -7, 120])
    repeats = 2**17 + 1
    few, few_slopes = gradient(model, angles)
    many, many_slopes = gradient(model, np.tile(angles, (repeats, 1)))
    np.testing.assert_allclose(jax.tree.leaves(many), jax.tree.leaves(few), rtol=1e-9)
    np.testing.assert_allclose(many_slopes * repeats, np.tile(few_slopes, (repeats, 1)), rtol=1e-9)


def test_a_skirt_has_the_derivatives_of_its_law(x64):
    """Table 6 for cos²: −26.882·ln(1.962·(θ − ω)/θ3)."""
    hessian = jax.hessian(lambda p: jp.rectangular(p[0], n=2, envelope="peak", scan=p[1])(4.0))
    expected = np.diag([-26.882 / 1.4**2, 26.882 / 3.5**2])
    np.testing.assert_allclose(jax.jit(hessian)(np.array([1.4, 0.5])), expected, atol=1e-12)


@pytest.mark.parametrize("count", [5, pytest.param(1_100_000, marks=pytest.mark.thorough)])
def test_float64_parameters_differentiate_at_float32_angles(count, x64):
    angles = np.resize(np.float32([0.1, 0.5, 1, 3, 5]), count)
    slope = jax.grad(lambda width: jp.rectangular(width, n=2, envelope="peak")(angles).mean())(1.5)
    expected = derivative(
        lambda p: oracle.tabled_mask("rectangular", p[0], 2, "peak", angles[:5].astype(float)).mean(),
        np.array([1.5]),
        1e-4,
    )
    assert slope == pytest.approx(expected[0], rel=1e-4)


def test_many_angles_differentiate_on_a_named_axis():
    mesh = jax.make_mesh((1,), ("d",), axis_types=(jax.sharding.AxisType.Explicit,))
    angles = jax.device_put(jnp.full(1_100_000, 4.0), jax.NamedSharding(mesh, jax.P("d")))
    slope = jax.grad(lambda width: jp.rectangular(width, n=2, envelope="peak")(angles).mean())(1.5)
    assert slope == pytest.approx(26.882 / 1.5, rel=1e-3)
