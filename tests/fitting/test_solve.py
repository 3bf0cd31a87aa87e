"""The fit as a pure function. Each form of it takes long to compile, so the tests share a few."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fitting
import jaxpattern as jp
from benchmarks.range_simulator import measure
from fitting.solver.quotient import quotient

ANGLES = np.linspace(-8, 8, 161)
KNOWN = {"model": "circular", "fixed": {"n": 2}}
NAMES = ("beamwidth", "pointing", "peak_db", "sll")

pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture(scope="module")
def ideal(truth):
    exact = 30 + truth.level(ANGLES - 0.2, "circular", pedestal=0.3)
    return ANGLES, exact + np.random.default_rng(0).normal(0, 0.2, ANGLES.size)


@pytest.fixture(scope="module")
def flawed():
    cut = next(cut for seed in range(99) if (cut := measure("flawed aperture", seed)).angles.size > 500)
    near = np.sort(np.argsort(np.abs(cut.angles - cut.pointing))[: ANGLES.size])
    return cut.angles[near], cut.gain_db[near]


@pytest.mark.thorough
def test_it_is_the_engine_of_fit(ideal, flawed):
    for cut, is_flawed in ((ideal, False), (flawed, True)):
        solution, result = fitting.solve(*cut, **KNOWN), fitting.fit(*cut, **KNOWN)
        assert solution.converged
        assert (solution.scatter_share > 0.1) == is_flawed
        assert solution.measured_beamwidth == pytest.approx(result.measured_beamwidth, rel=1e-9)
        for name in NAMES:
            assert solution.params[name] == pytest.approx(result.params[name], abs=result.stderr[name] / 2)
            assert solution.stderr[name] == pytest.approx(result.stderr[name], rel=0.2)


@pytest.mark.thorough
def test_it_finds_the_truth_among_unsorted_points_and_gaps(ideal):
    order = np.random.default_rng(1).permutation(ANGLES.size)
    solution = fitting.solve(ANGLES[order] % 360, np.where(order % 20, ideal[1][order], np.nan), **KNOWN)
    for name, value in {"beamwidth": 1.5, "pointing": 0.2, "peak_db": 30, "pedestal": 0.3}.items():
        assert abs(solution.params[name] - value) < 3 * solution.stderr[name] < 0.1, name
    assert solution.pattern(solution.params["beamwidth"] / 2) == pytest.approx(-3.0103, abs=1e-3)


@pytest.mark.thorough
def test_data_without_a_beam_give_nan():
    solution = fitting.solve(ANGLES, np.zeros(ANGLES.size), **KNOWN)
    assert not solution.converged
    assert np.isnan(solution.params["beamwidth"])


@pytest.mark.thorough
def test_the_likelihood_is_that_of_the_noise(ideal, truth):
    """On a cut that the model explains, it is a chi-square in dB."""
    solution = fitting.solve(*ideal, **KNOWN)
    best = {name: float(value) for name, value in solution.params.items()}

    def chi_square(p):
        floor = p["noise_floor_db"] - p["peak_db"]
        level = truth.level(ANGLES - p["pointing"], "circular", 2, p["pedestal"], p["beamwidth"], floor)
        return np.sum((level + p["peak_db"] - ideal[1]) ** 2) / 0.2**2

    assert solution.log_likelihood({}) == 0
    for name in ("beamwidth", "pedestal", "peak_db"):
        moved = {name: best[name] + 2 * float(solution.stderr[name])}
        expected = (chi_square(best) - chi_square(best | moved)) / 2
        assert solution.log_likelihood(moved) == pytest.approx(expected, rel=0.25), name
    assert solution.log_likelihood({"pedestal": 1.5}) == -np.inf
    assert jax.jit(solution.log_likelihood)({"pedestal": 1.5}) == -np.inf
    with pytest.raises(ValueError, match="unknown parameter 'tilt'"):
        solution.log_likelihood({"tilt": 1})
    for name, reason in (("sll", "follows from"), ("k", "follows from"), ("n", "was fixed")):
        with pytest.raises(ValueError, match=f"{name} {reason}"):
            solution.log_likelihood({name: best[name] + 1})
    assert solution.log_likelihood(best | moved) == pytest.approx(solution.log_likelihood(moved))


@pytest.mark.thorough
def test_k_and_the_sll_follow_the_other_parameters(ideal, truth):
    pedestals = np.array([0.15, 0.6])
    solution = fitting.solve(*ideal, **KNOWN)
    found = jax.vmap(lambda c: solution.params_with({"pedestal": c, "beamwidth": 2}))(pedestals)
    u = np.linspace(0, 30, 6001)
    for pedestal, k, sll in zip(pedestals, found["k"], found["sll"], strict=True):
        field = truth.field("circular", 2, pedestal, u)
        at_half_power = truth.field("circular", 2, pedestal, np.pi * float(k) * np.sin(np.radians(1)) / 2)
        assert at_half_power == pytest.approx(0.5**0.5, abs=1e-4)
        assert sll == pytest.approx(20 * np.log10(np.abs(field[np.argmax(field < 0) :]).max()), abs=0.01)


@pytest.mark.thorough
def test_gradients_match_finite_differences(ideal, flawed):
    """In the levels, the angles and a fixed value, on an ideal cut and on one with scatter."""

    def fitted(angles, gain_db, pedestal):
        params = fitting.solve(angles, gain_db, model="circular", fixed={"n": 2, "pedestal": pedestal}).params
        return jnp.stack([params[name] for name in NAMES])

    rng = np.random.default_rng(2)
    for cut in (ideal, flawed):
        arguments = (*cut, jnp.array(0.3))
        _, backward = jax.vjp(fitted, *arguments)
        rows = [backward(row) for row in np.eye(len(NAMES))]
        for index, step in enumerate((1e-7, 1e-5, 1e-6)):
            direction = rng.normal(size=np.shape(arguments[index]))
            up, down = (
                fitted(*(a + side * step * direction if i == index else a for i, a in enumerate(arguments)))
                for side in (1, -1)
            )
            found = [np.sum(row[index] * direction) for row in rows]
            np.testing.assert_allclose(found, (up - down) / (2 * step), rtol=1e-3, atol=1e-6)


@pytest.mark.thorough
def test_jit_and_vmap_in_float32_over_the_tables():
    slls, widths = np.array([-22.0, -28, -35]), np.array([1.0, 1.4, 2])
    noise = np.random.default_rng(3).normal(0, 0.1, (3, ANGLES.size))
    gains = np.float32(
        10 * np.log10(10 ** (jp.rectangular(widths[:, None], sll=slls[:, None])(ANGLES) / 10) + 1e-6)
    )
    with jax.enable_x64(False):
        many = jax.jit(jax.vmap(lambda gain: fitting.solve(ANGLES, gain, parameterization="sll")))
        solutions = many(gains + np.float32(noise))
    assert solutions.converged.all()
    assert solutions.params["sll"].dtype == np.float32
    np.testing.assert_allclose(solutions.params["sll"], slls, atol=0.1)
    np.testing.assert_allclose(solutions.params["beamwidth"], widths, rtol=0.003)
    with jax.enable_x64(False):
        swapped = jax.jit(jax.vmap(lambda one, sll: one.params_with({"sll": sll})))(
            solutions, solutions.params["sll"][::-1]
        )
    for name in ("n", "pedestal", "k"):
        np.testing.assert_allclose(swapped[name], solutions.params[name][::-1], rtol=1e-3)


@pytest.mark.thorough
@pytest.mark.usefixtures("quick_compiling")
def test_float32_gradients_do_not_rest_on_the_optimiser(truth):
    """If the levels change as a change of C would change them, the fitted C follows."""
    with jax.enable_x64(False):
        gradient = jax.jit(jax.grad(lambda gain: fitting.solve(ANGLES, gain, **KNOWN).params["pedestal"]))
        for floor in (-30, -50, -200):
            low, exact, high = (
                truth.level(ANGLES - 0.2, "circular", 2, c, floor=floor) for c in (0.29999, 0.3, 0.30001)
            )
            noise = np.random.default_rng(0).normal(0, 0.2, ANGLES.size)
            influence = np.asarray(gradient(np.float32(30 + exact + noise)))
            assert influence @ (high - low) / 2e-5 == pytest.approx(1, abs=0.05), floor


def test_a_quotient_has_its_derivatives_where_the_inverse_square_overflows():
    slopes = jax.grad(quotient, (0, 1))
    for numerator, expected in ((0, [1e24, 0]), (3e-24, [1e24, -3e24])):
        np.testing.assert_allclose(slopes(jnp.float32(numerator), jnp.float32(1e-24)), expected, rtol=1e-6)


@pytest.mark.thorough
def test_a_cosecant():
    angles, beam = np.linspace(-20, 60, 161), {"tilt": 2.0, "start": 4.4, "floor": -55.0}
    gain = jp.cosecant(4.8, end=30.2, **beam)(angles) + np.random.default_rng(4).normal(0, 0.1, angles.size)
    solution = fitting.solve(angles, gain, model="cosecant")
    for name, value in (beam | {"beamwidth": 4.8, "end": 30.2}).items():
        assert solution.params[name] == pytest.approx(value, abs=0.1), name
    assert solution.log_likelihood({"tilt": 2.2}) < -10


@pytest.mark.parametrize("fit", [fitting.fit, lambda angles, gain: fitting.fit_many(angles, gain[None])])
def test_tracing_fit_points_to_solve(fit, ideal):
    with pytest.raises(TypeError, match=r"use fitting\.solve"):
        jax.jit(lambda gain: fit(ANGLES, gain))(ideal[1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"model": "auto"}, "solve takes one of"), ({"fixed": {"pedestal": 2}}, "out of range")],
)
def test_bad_requests(ideal, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.solve(*ideal, **options)
