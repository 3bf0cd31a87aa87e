import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern.patterns.custom_mask import custom_mask

ANGLES = np.array([0.5, 0.55, 1.1, -0.4, 3.0, -12.0, 170.0, 360.9])
# θ3, scan, a, b, floor, margin.
NUMBERS = np.array([1.4, 0.5, 8.0, 6.0, -45.0, 0.2])


def build(p):
    lobe = jp.rectangular(p[0], n=2, scan=p[1])
    return custom_mask(lobe, a=p[2], b=p[3], floor=p[4], margin=p[5], break_angle=1.3)


def exact(p, angles=ANGLES):
    distance = np.abs((angles - p[1] + 180) % 360 - 180)
    x = 83.2 * np.sin(np.radians(distance)) / p[0]
    lobe = np.minimum(20 * np.log10(np.abs(np.sinc(x) / (1 - x * x))) + p[5], 0)
    skirt = -p[2] * np.log(p[3] * np.maximum(distance, 1e-9) / p[0])
    return np.maximum(np.where(distance <= 1.3, lobe, skirt), p[4])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-3), (np.float64, 1e-11)])
def test_values_and_gradients(dtype, tolerance):
    steps = 1e-6 * np.eye(NUMBERS.size)
    slopes = [(exact(NUMBERS + step) - exact(NUMBERS - step)).sum() / 2e-6 for step in steps]
    with jax.enable_x64(dtype is np.float64):
        levels = build(NUMBERS)(ANGLES.astype(dtype))
        gradient = jax.jit(jax.grad(lambda p: build(p)(ANGLES.astype(dtype)).sum()))(NUMBERS)
    assert levels.dtype == dtype
    np.testing.assert_allclose(levels, exact(NUMBERS), atol=tolerance)
    np.testing.assert_allclose(gradient, slopes, rtol=max(tolerance, 1e-6))


def test_vmap_gives_nan_only_where_a_value_is_out_of_range():
    rows = np.tile(NUMBERS, (5, 1))
    rows[range(1, 5), [2, 3, 4, 5]] *= -1
    levels = jax.jit(jax.vmap(lambda p: build(p)(ANGLES)))(rows)
    np.testing.assert_allclose(levels[0], exact(NUMBERS), atol=1e-3)
    assert np.isnan(levels[1:]).all()


def test_the_recommendations_constants_give_its_mask():
    """Table 6's row for cos², against the Recommendation's check values for the average mask."""
    mask = custom_mask(jp.rectangular(1.5, n=2), a=26.882, b=1.962 * np.exp(4.6 / 26.882), floor=-60)
    np.testing.assert_allclose(mask([0.5, 2, 3, 10, 150]), [-1.333, -30.451, -41.351, -60, -60], atol=2e-3)


def test_a_saved_mask_loads():
    saved = {
        "format_version": 1,
        "type": "custom_mask",
        "lobe": {"type": "rectangular", "beamwidth": 1.4, "n": 2, "scan": 0.5},
        **{"a": 8.0, "b": 6.0, "floor": -45.0, "break_angle": 1.3, "margin": 0.2},
    }
    assert json.loads(json.dumps(jp.to_dict(build(NUMBERS)))) == saved
    assert jp.from_dict(saved) == build(NUMBERS)
    assert jp.from_dict(saved | {"envelope": "average"}).prepared().envelope == "average"


def test_exports_for_a_gpu():
    both = jax.jit(jax.value_and_grad(lambda p, angles: build(p)(angles).sum(), argnums=(0, 1)))
    exported = jax.export.export(both, platforms=["cuda"])(jnp.asarray(NUMBERS), jnp.zeros(8))
    assert "callback" not in exported.mlir_module()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": -8}, "a is positive"),
        ({"floor": 45}, "negative"),
        ({"floor": None}, "needs a floor"),
        ({"break_angle": 120}, "up to 90"),
        ({"envelope": "theoretical"}, "'peak', 'average'"),
        ({"lobe": jp.rectangular(1.4, envelope="peak")}, "theoretical curve"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(ValueError, match=cause):
        custom_mask(**{"lobe": jp.rectangular(1.4), "a": 8, "b": 6, "floor": -45} | change)
