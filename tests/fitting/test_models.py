"""The richer models of one cut. The truth comes from NumPy and SciPy alone."""

import itertools
import json
import math
import pickle
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import fitting
import jaxpattern as jp
from tests.patterns import illumination_oracle as oracle

ANGLES = np.linspace(-9, 9, 241)
FAULTS = {"n": 2, "pedestal": 0.3, "blockage": 0.15, "quadratic_phase": 40, "cubic_phase": -30}


def measured(level_db, noise=0.2, seed=0):
    """A peak of 30 dB, over a floor at −20 dB."""
    return (
        30
        + 10 * np.log10(10 ** (level_db / 10) + 1e-5)
        + np.random.default_rng(seed).normal(0, noise, level_db.size)
    )


def dish(angles):
    return oracle.level(oracle.imperfect_field("circular", *FAULTS.values()), angles - 0.3, beamwidth=1.2)


def array_level(angles, count, spacing, scan, pedestal, q):
    places = np.arange(count) - (count - 1) / 2
    weights = pedestal + (1 - pedestal) * np.cos(np.pi * places / count) ** 2
    turns = spacing * (np.sin(np.radians(angles)) - np.sin(np.radians(scan)))
    field = np.exp(2j * np.pi * np.outer(turns, places)) @ weights / weights.sum()
    return 10 * np.log10(np.abs(field) ** 2 * np.cos(np.radians(angles)) ** q)


def assert_recovers(result, truth, tolerance=0.05):
    """Each value is within four of its errors, and no error is so large that this says nothing."""
    assert result.converged
    for name, value in truth.items():
        assert abs(result.params[name] - value) <= 4 * result.stderr[name] + 1e-9, name
        assert result.stderr[name] < tolerance * abs(value), name


def assert_saved(result):
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert jp.from_dict(document["pattern"]) == result.pattern
    assert result.params.keys() == result.stderr.keys() == fitting.MODELS[result.model].parameters.keys()


def says(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.thorough
def test_an_imperfect_dish_is_recovered_with_no_start_values():
    result = fitting.fit(ANGLES, measured(dish(ANGLES)), model="imperfect_circular")
    assert_recovers(
        result, FAULTS | {"beamwidth": 1.2, "pointing": 0.3, "peak_db": 30, "noise_floor_db": -20}
    )
    assert_recovers(
        result, {"k": np.degrees(oracle.beam(oracle.imperfect_field("circular", *FAULTS.values()))[2])}
    )
    assert result.params["sll"] == pytest.approx(dish(np.linspace(-9, -1.1, 2000)).max(), abs=0.2)
    assert result.rms_db == pytest.approx(0.2, rel=0.15)
    assert says(result, "not its sign")
    assert not says(result, "understates")
    truth = measured(dish(ANGLES), noise=0)
    low, high = pickle.loads(pickle.dumps(result)).band(ANGLES, 0.999)
    assert np.mean((low <= truth) & (truth <= high)) > 0.9
    assert np.median(high - low) < 0.6
    assert_saved(result)


@pytest.mark.thorough
def test_a_known_size_sets_the_beamwidth_and_a_main_lobe_shows_no_faults():
    size = np.degrees(oracle.beam(oracle.imperfect_field("circular", *FAULTS.values()))[2]) / 1.2
    fixed = {"n": 2, "pedestal": 0.3, "blockage": 0.15}
    result = fitting.fit(
        ANGLES, measured(dish(ANGLES)), model="imperfect_circular", fixed=fixed, aperture_wavelengths=size
    )
    assert_recovers(result, {"beamwidth": 1.2, "quadratic_phase": 40})
    assert result.params["k"] / result.params["beamwidth"] == pytest.approx(size)
    assert (result.params["blockage"], result.stderr["blockage"]) == (0.15, 0)

    result = fitting.fit(ANGLES / 12, measured(dish(ANGLES / 12)), model="imperfect_circular", fixed={"n": 2})
    assert result.params["blockage"] == 0
    assert all(math.isinf(result.stderr[name]) for name in ("blockage", "quadratic_phase", "sll"))
    assert says(result, "no sidelobes")


def test_an_array_is_recovered_with_its_grating_lobe():
    angles = ANGLES * 9.8
    result = fitting.fit(angles, measured(array_level(angles, 20, 0.62, 45, 0.3, 2)), model="linear_array")
    assert_recovers(
        result, {"count": 20, "spacing": 0.62, "scan": 45, "n": 2, "pedestal": 0.3, "element_exponent": 2}
    )
    assert result.rms_db == pytest.approx(0.2, rel=0.15)
    assert says(result, "grating lobe")
    with pytest.warns(jp.PatternWarning, match="grating"):
        assert_saved(result)


def test_a_narrow_view_of_an_array_gives_its_length_but_not_its_spacing():
    gain = measured(array_level(ANGLES, 80, 0.6, 1, 0.3, 0))
    result = fitting.fit(ANGLES, gain, model="linear_array", fixed={"n": 2})
    assert result.params["count"] * result.params["spacing"] == pytest.approx(48, rel=0.005)
    assert math.isinf(result.stderr["spacing"])
    assert says(result, "cannot confirm")


@pytest.mark.parametrize(
    ("name", "beamwidth"), [("eiscat_uhf_bp.txt", 0.685), ("alos_palsar_H_azimuth.csv", 1.301)]
)
@pytest.mark.thorough
def test_free_form_reaches_1_db_on_real_cuts_and_on_points_it_never_saw(public_data, name, beamwidth):
    cut = jp.read_cut(public_data / "measured" / name)
    angles, gain = cut.angles[cut.angles > -9.99], cut.gain_db[cut.angles > -9.99]
    # Every third point, or every third stretch of 0.1° where the points were interpolated.
    is_seen = (np.arange(angles.size) // (20 if angles.size > 1000 else 1)) % 3 != 1
    result = fitting.fit(
        angles[is_seen], gain[is_seen], model="free_form", smoothness=None if "eiscat" in name else 1e-5
    )
    misfit = result.predict(angles) - gain
    assert result.converged
    assert np.sqrt(np.mean(misfit[is_seen] ** 2)) == pytest.approx(result.rms_db, abs=0.01)
    assert result.rms_db < 1
    assert np.sqrt(np.mean(misfit[~is_seen] ** 2)) < 1
    assert result.rms_db < result.params["held_out_rms_db"]
    assert result.params["beamwidth"] == pytest.approx(beamwidth, rel=0.025)
    assert says(result, "mirror image")
    assert_saved(result)


@pytest.mark.thorough
def test_free_form_holds_the_main_lobe_of_a_full_turn(truth):
    angles, gain, width, _ = truth.surveillance_cut(1)
    result = fitting.fit(angles, gain, model="free_form", smoothness=1e-5)
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.02)


@pytest.mark.thorough
def test_free_form_holds_fixed_values():
    fixed = {"beamwidth": 1.23, "pointing": 0.32, "peak_db": 29.9, "noise_floor_db": -20}
    result = fitting.fit(ANGLES, measured(dish(ANGLES)), model="free_form", fixed=fixed, smoothness=1e-5)
    offsets = np.linspace(-1, 1, ANGLES.size)
    with jax.enable_x64():
        level = np.asarray(result.pattern(offsets))
    edges = [np.interp(-3.0103, level[side], offsets[side]) for side in (np.s_[:121], np.s_[:119:-1])]
    assert edges[1] - edges[0] == pytest.approx(1.23, abs=0.002)
    assert result.converged
    assert result.rms_db < 0.3
    assert {name: result.stderr[name] for name in fixed} == dict.fromkeys(fixed, 0)


@pytest.mark.thorough
def test_free_form_errors_allow_for_the_noise_that_it_follows():
    truth = {"beamwidth": 1.2, "pointing": 0.3, "peak_db": 30}
    cuts = (measured(dish(ANGLES), 0.3, seed) for seed in range(8))
    results = [fitting.fit(ANGLES, gain, model="free_form", smoothness=1e-5) for gain in cuts]
    deviations = [(r.params[name] - value) / r.stderr[name] for r in results for name, value in truth.items()]
    assert 0.7 < np.sqrt(np.mean(np.square(deviations))) < 1.3


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shouldered:
    width: float
    centre: float
    shoulder: np.ndarray

    def __call__(self, angle, backend=jnp):
        r = (angle - self.centre) / self.width
        beside = 10 ** (self.shoulder[0] / 10) / (1 + (r - self.shoulder[1]) ** 4)
        return 10 * backend.log10(1 / (1 + (2 * r) ** 8) + beside)


TRUE = Shouldered(2.5, 1.0, np.array([-18, 1.6]))
GUESS = Shouldered(1.0, 0.0, np.array([-25, 1.0]))
TRUTH = {"width": 2.5, "centre": 1.0, "shoulder[0]": -18, "shoulder[1]": 1.6, "peak_db": 30}


def test_a_users_pytree_is_fitted_and_its_errors_hold():
    results = [fitting.fit(ANGLES, measured(TRUE(ANGLES, np), seed=seed), model=GUESS) for seed in range(8)]
    assert_recovers(results[0], TRUTH)
    assert not any("disagrees-with-samples" in result.warning_codes for result in results)
    deviations = [(r.params[name] - value) / r.stderr[name] for r in results for name, value in TRUTH.items()]
    assert 0.7 < np.sqrt(np.mean(np.square(deviations))) < 1.3
    result = results[0]
    assert isinstance(result.pattern, Shouldered)
    assert (result.params["pointing"], result.pattern.centre) == (0, result.params["centre"])
    assert result.params["beamwidth"] == pytest.approx(2.5, rel=0.01)
    assert result.to_dict()["pattern"] is None


@pytest.mark.thorough
def test_95_per_cent_intervals_and_bands_hold_the_truth():
    placed, wide = {"peak_db": 30, "noise_floor_db": -20}, ANGLES * 9.8
    array = {"spacing": 0.62, "scan": 25, "pedestal": 0.3, "element_exponent": 2}
    cases = [
        ("imperfect_circular", {"n": 2}, ANGLES, dish(ANGLES), FAULTS | {"beamwidth": 1.2, "pointing": 0.3}),
        ("linear_array", {"n": 2, "count": 20}, wide, array_level(wide, 20, *array.values()), array),
        (GUESS, {}, ANGLES, TRUE(ANGLES, np), TRUTH),
    ]
    held, inside, seeds = [], [], itertools.count()
    for model, fixed, angles, level, truth in cases:
        exact, values = measured(level, noise=0), (truth | placed).items()
        for seed in itertools.islice(seeds, 14):
            result = fitting.fit(angles, measured(level, seed=seed), model=model, fixed=fixed)
            limits, (low, high) = result.intervals(), result.band(angles)
            held += [
                limits[name][0] <= value <= limits[name][1] for name, value in values if name not in fixed
            ]
            inside.append((low <= exact) & (exact <= high))
    assert 0.9 <= np.mean(held) <= 0.98
    assert 0.9 <= np.mean(inside) <= 0.98


def test_a_model_without_sidelobes_warns_of_the_measured_ones():
    bell = jax.tree_util.Partial(lambda angle, width: -12 * (angle / width) ** 2, width=1.0)
    result = fitting.fit(ANGLES, measured(dish(ANGLES)), model=bell)
    assert result.model_sidelobe_db is None
    assert says(result, "understates")
    # The lobes pass for a floor, which no error in the curve can cancel.
    below, above = np.array(result.band(8.0)) - result.params["noise_floor_db"]
    assert -below == pytest.approx(above, rel=0.05)
    assert 0 < above < 1.96 * result.stderr["noise_floor_db"]


def test_weights_window_bounds_and_bootstrap():
    gain = measured(TRUE(ANGLES, np))
    spoilt = gain + 4 * (np.abs(ANGLES - 5) < 1) + 9 * (ANGLES < -6)
    sigma = np.where(np.abs(ANGLES - 5) < 1, 100, 0.2)
    result = fitting.fit(ANGLES, spoilt, model=GUESS, sigma=sigma, window=(-5.9, 9), bootstrap=40)
    assert_recovers(result, TRUTH)
    assert np.std(result.bootstrap["width"]) == pytest.approx(result.stderr["width"], rel=0.4)

    result = fitting.fit(ANGLES, gain, model=GUESS, bounds={"shoulder[0]": (None, -24)})
    assert result.at_bound == ["shoulder[0]"]
    assert says(result, "understates")


@pytest.mark.parametrize(("optimizer", "converges"), [(optax.adam(3e-2), True), (optax.sgd(0.0), False)])
def test_an_optimiser_does_the_work_and_is_judged(optimizer, converges):
    result = fitting.fit(ANGLES, measured(TRUE(ANGLES, np)), model=GUESS, optimizer=optimizer)
    assert (result.converged, result.rms_db < 0.25) == (converges, converges)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "freeform"}, "choose from .*free_form"),
        ({"model": "linear_array", "fixed": {"count": 7.5}}, "whole number"),
        ({"model": "linear_array", "fixed": {"pointing": 120}}, "behind an array"),
        ({"model": "linear_array", "smoothness": 1}, "takes no smoothness"),
        ({"model": "imperfect_circular", "fixed": {"blockage": 0.8}}, "0 to 0.5"),
        ({"model": "imperfect_circular", "fixed": {"sll": -20}}, "no parameter 'sll' to fix"),
        ({"model": "free_form", "smoothness": -1}, "smoothness=-1"),
        ({"model": "free_form", "bootstrap": 50}, "no bootstrap"),
        ({"model": lambda angle: -(angle**2)}, "tree_util.Partial"),
        ({"model": 3}, "callable pytree"),
        ({"model": jax.tree_util.Partial(lambda angle, width: np.cos(angle), width=1.0)}, "jax.numpy"),
        ({"model": jp.statgain(40)}, "one array of angles"),
        ({"model": GUESS, "free": ["height"]}, "choose from width, centre"),
        ({"model": GUESS, "bounds": {"width": (2, 1)}}, r"\(low, high\)"),
    ],
)
def test_bad_requests_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        fitting.fit(ANGLES, measured(TRUE(ANGLES, np)), **options)
