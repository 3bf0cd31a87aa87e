import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern.patterns.model import prepare
from tests.patterns import illumination_oracle as oracle

FACTORIES = {"rectangular": jp.imperfect_rectangular, "circular": jp.imperfect_circular}
FAULTS = ("n", "pedestal", "blockage", "quadratic_phase", "cubic_phase")
# A 0.25° beam takes u past 1,000, and crosses the change of series near 3°.
ANGLES = np.r_[np.linspace(-5, 5, 101), np.linspace(-90, 90, 37)]
AMPLITUDE, PHASE = np.array([0.3, 0.9, 1, 0.2, 0.6]), np.array([70, 10, 0, -30, -50.0])


def as_field(level):
    return 10 ** (np.asarray(level, float) / 20)


def slopes(f, x, step=1e-4):
    return np.array([(f(x + h) - f(x - h)) / (2 * step) for h in np.eye(len(x)) * step]).T


@pytest.mark.parametrize(
    ("family", "double"), [("rectangular", True), ("circular", True), ("circular", False)]
)
def test_imperfect_apertures_match_the_integral_at_every_angle(family, double):
    rows = np.array(
        [(0, 0, 0, 0, 0), (2, 0.2, 0.1, 40, -25), (1, 0, 0.5, 180, 180), (6, 0.05, 0.2, -150, 90)]
    )
    with jax.enable_x64(double):
        model = FACTORIES[family](0.25, scan=3, **dict(zip(FAULTS, rows.T[..., None], strict=True)))
        levels = model(np.r_[ANGLES + 3 - 360, 100, -179, np.nan])
    assert levels.dtype == (np.float64 if double else np.float32)
    for row, level in zip(rows, np.asarray(levels), strict=True):
        expected = oracle.level(oracle.imperfect_field(family, *row, nodes=700), ANGLES, beamwidth=0.25)
        np.testing.assert_allclose(as_field(level[:-3]), as_field(expected), atol=1e-9 if double else 1e-4)
        floor = getattr(jp, family)(1, n=min(int(row[0]), 4)).floor_db
        np.testing.assert_allclose(level[-3:], [floor, floor, np.nan])


@pytest.mark.thorough
def test_imperfect_gradients_follow_the_moving_peak_and_traced_faults_give_nan(x64):
    angles = np.array([0.4, 1.0, -2.9, 40.0])

    def ours(p):
        return jp.imperfect_circular(p[0], n=2, scan=p[1], **dict(zip(FAULTS[1:], p[2:], strict=True)))(
            angles
        )

    def exact(p):
        return oracle.level(oracle.imperfect_field("circular", 2, *p[2:]), angles - p[1], beamwidth=p[0])

    point = np.array([1.5, 0.4, 0.2, 0.15, 50, 30])
    too_blocked = point * [1, 1, 1, 4, 1, 1]
    jacobians = jax.jit(jax.vmap(jax.jacrev(ours)))(np.array([point, too_blocked]))
    np.testing.assert_allclose(jacobians[0], slopes(exact, point, 1e-5), rtol=2e-5, atol=1e-6)
    assert np.isnan(jacobians[1, :, 0]).all()


@pytest.mark.thorough
def test_free_form_matches_the_integral_with_its_gradient(x64):
    angles = np.r_[ANGLES[1::6], 0, 1e-9]

    def ours(p):
        level = jp.free_form(p[0], p[1:6], p[6:])(angles)
        return level, level

    def exact(p):
        return oracle.level(oracle.free_form_field(p[1:6], p[6:]), angles, size=p[0])

    point = np.r_[31.3, AMPLITUDE, PHASE]
    jacobian, level = jax.jit(jax.jacfwd(ours, has_aux=True))(point)
    np.testing.assert_allclose(level, exact(point), atol=1e-7)
    np.testing.assert_allclose(jacobian, slopes(exact, point, 1e-5), rtol=1e-4, atol=1e-5)


@pytest.mark.thorough
def test_free_form_in_float32_batches_and_prepares():
    ready = prepare(jp.free_form(50, [[1, 1], [0, 1]], floor=-45))
    levels = ready(np.r_[ANGLES, 135][:, None])
    assert levels.dtype == np.float32
    uniform = np.abs(np.sinc(50 * np.sin(np.radians(ANGLES))))
    ramp = oracle.level(oracle.free_form_field(np.array([0, 1]), 0, nodes=200), ANGLES, size=50)
    np.testing.assert_allclose(as_field(levels[:-1].T), [uniform, as_field(ramp)], atol=3e-6)
    np.testing.assert_array_equal(levels[-1], -45)


def test_elliptical_is_a_stretched_dish_with_right_curvature_at_boresight(x64):
    field = oracle.imperfect_field("circular", 2, 0.3, 0, 0, 0)

    def exact(direction):
        azimuth, elevation = np.radians(direction)
        x = 70 * np.hypot(np.cos(elevation) * np.sin(azimuth) / 1.5, np.sin(elevation) / 4)
        return 36 + 20 * np.log10(np.abs(field(x) / field(0)))

    antenna = jp.elliptical(1.5, 4, gain=36, n=2, pedestal=0.3, k=70, floor=-50)
    directions = np.array([[0, 0.5, -2, 40, 361], [0, 1, 7, -60, 3]], float)
    np.testing.assert_allclose(antenna(*directions), exact(directions), atol=1e-8)
    np.testing.assert_allclose(antenna([91.0, 180, 0, -100, 0], [0.0, 0, 100, 45, 180]), -14)
    curvature = jax.jit(jax.hessian(lambda direction: antenna(*direction)))(np.zeros(2))
    expected = [2 * (exact(step) - 36) / 1e-6 for step in np.eye(2) * 1e-3]
    np.testing.assert_allclose(curvature, np.diag(expected), rtol=1e-4, atol=1e-9)


MODELS = {
    "imperfect_rectangular": lambda: jp.imperfect_rectangular(1.4, n=2, blockage=0.1, cubic_phase=-20, k=66),
    "imperfect_circular": lambda: jp.imperfect_circular(0.7, quadratic_phase=35, scan=2, floor=-48),
    "free_form": lambda: jp.free_form(40, AMPLITUDE, PHASE, floor=-50),
    "elliptical": lambda: jp.elliptical(1, 2, gain=40, n=2, pedestal=0.1),
}


@pytest.mark.parametrize("name", MODELS)
def test_models_survive_json_and_export_for_cuda(name):
    model = MODELS[name]()
    saved = json.loads(json.dumps(jp.to_dict(model)))
    assert saved["type"] == name
    assert jp.from_dict(saved) == model
    angles = [jnp.zeros(3)] * (2 if name == "elliptical" else 1)
    exported = jax.export.export(jax.jit(lambda model, *a: model(*a)), platforms=["cuda"])(model, *angles)
    assert exported.out_avals[0].shape == (3,)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jp.imperfect_circular(1, blockage=15), "blockage=15 .* 0 to 0.5"),
        (lambda: jp.imperfect_circular(1, n=1.5), "whole number"),
        (lambda: jp.imperfect_rectangular(1, cubic_phase=200), "within ±180"),
        (lambda: jp.imperfect_rectangular(0), "beamwidth=0"),
        (lambda: jp.imperfect_rectangular(1, pedestal=None), "not a number"),
        (lambda: jp.free_form(40, 1.0), "two or more nodes"),
        (lambda: jp.free_form(40, [-3, 0, -3]), "a field, not dB"),
        (lambda: jp.free_form(40, [0, 0]), "radiates nothing"),
        (lambda: jp.free_form(40, [1, 1, 1], [0, 0]), "must match"),
        (lambda: jp.elliptical(1, -2, gain=30), "elevation_beamwidth=-2"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
