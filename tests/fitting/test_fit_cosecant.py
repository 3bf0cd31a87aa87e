import numpy as np
import pytest

import fitting
import jaxpattern as jp

ANGLES = np.linspace(-20, 60, 401)
EXAMPLE = {"beamwidth": 4.8, "tilt": 2.0, "start": 4.4, "end": 30.1, "floor": -55.0}


def cosecant(angles, beamwidth, tilt, start, end, floor):
    """Table 7, in NumPy."""

    def lobe(angle):
        return 20 * np.log10(np.abs(np.sinc(50.8 * np.sin(np.radians(angle - tilt)) / beamwidth)))

    tail = lobe(start) + 20 * np.log10(
        np.sin(np.radians(start)) / np.sin(np.radians(np.clip(angles, start, 90)))
    )
    level = np.maximum(np.where(angles <= start, lobe(angles), tail), floor)
    return np.where((angles < tilt - beamwidth / 0.88) | (angles > end), floor, level)


def noisy(angles=ANGLES, **changes):
    return 33.5 + cosecant(angles, **EXAMPLE | changes) + np.random.default_rng(0).normal(0, 0.3, angles.size)


def assert_recovered(result, sign=1, **changes):
    assert (result.model, result.converged) == ("cosecant", True)
    for name, value in (EXAMPLE | changes | {"peak_db": 33.5}).items():
        value *= sign if name in ("tilt", "start", "end") else 1
        assert result.params[name] == pytest.approx(value, abs=min(3 * result.stderr[name] + 1e-9, 0.15)), (
            name
        )


@pytest.mark.parametrize(("sign", "platform"), [(1, "ground"), (-1, "airborne")])
def test_auto_finds_the_recommendations_example(sign, platform):
    result = fitting.fit(sign * ANGLES, noisy())
    assert_recovered(result, sign)
    assert (result.details, result.warnings) == ({"platform": platform}, [])
    assert {row["model"] for row in result.ranking[1:]} == {"rectangular", "circular"}
    assert result.ranking[1]["score"] > 100
    assert float(jp.from_dict(result.to_dict()["pattern"])(sign * 2.0)) == pytest.approx(0, abs=0.01)
    assert np.sqrt(np.mean((result.predict(sign * ANGLES) - noisy()) ** 2)) == pytest.approx(
        result.rms_db, rel=1e-3
    )


@pytest.mark.parametrize("start", [2.8, 6.0])
def test_start_is_fitted(start):
    assert_recovered(fitting.fit(ANGLES, noisy(start=start), model="cosecant"), start=start)


def test_auto_finds_a_tail_that_ends_within_two_beamwidths():
    assert_recovered(fitting.fit(ANGLES, noisy(end=10.1)), end=10.1)


def test_an_exact_floor_is_not_taken_for_padding():
    result = fitting.fit(ANGLES, 33.5 + cosecant(ANGLES, **EXAMPLE))
    assert {name: result.params[name] for name in EXAMPLE} == pytest.approx(EXAMPLE, abs=0.01)
    assert result.warnings == []


@pytest.mark.parametrize("name", EXAMPLE)
def test_fixed_values_are_kept(name):
    result = fitting.fit(ANGLES, noisy(), model="cosecant", fixed={name: EXAMPLE[name]})
    assert_recovered(result)
    assert (result.params[name], result.stderr[name]) == (EXAMPLE[name], 0)


def test_a_cut_that_stops_on_the_tail_gives_neither_end_nor_floor():
    angles = np.linspace(-2, 25, 271)
    result = fitting.fit(angles, noisy(angles), model="cosecant")
    assert result.params["beamwidth"] == pytest.approx(4.8, rel=0.03)
    assert "The data do not determine end, floor." in result.warnings
    assert result.params["floor"] <= -55


def test_band_holds_the_true_curve():
    result = fitting.fit(ANGLES, noisy(), model="cosecant")
    angles = np.array([-10.0, 0, 2, 10, 20, 50])
    low, high = result.band(angles, 0.99)
    expected = 33.5 + cosecant(angles, **EXAMPLE)
    assert np.all((low < expected) & (expected < high) & (high - low < 0.6))


def test_a_plateau_with_a_roll_off_keeps_its_beamwidth_and_matches_no_cosecant():
    plateau = 10 ** (-1.15 - 0.12 * np.maximum(ANGLES - 35, 0)) / (1 + np.exp(-1.6 * (ANGLES - 8)))
    levels = 10 * np.log10(0.5 ** (((ANGLES - 3) / 2.5) ** 2) + plateau + 1e-4)
    result = fitting.fit(ANGLES, levels + np.random.default_rng(1).normal(0, 0.15, ANGLES.size))
    assert result.params["beamwidth"] == pytest.approx(5, rel=0.05)
    assert result.params["pointing"] == pytest.approx(3, abs=0.25)
    assert "No csc² matches" in result.verdict


def test_a_pencil_beam_ranks_the_cosecant_low(truth):
    result = fitting.fit(ANGLES, truth.level(ANGLES - 2, beamwidth=4.8), fixed={"peak_db": 0})
    assert result.model == "rectangular"
    assert [row["score"] > 100 for row in result.ranking if row["model"] == "cosecant"] == [True]


@pytest.mark.parametrize(
    ("shift", "options", "cause"),
    [
        (-20, {}, "must be elevations"),
        (0, {"fixed": {"end": 1}}, "fixed values must agree"),
        (0, {"fixed": {"n": 2}}, "unknown parameter"),
        (0, {"fixed": {"tilt": 2, "pointing": 3}}, "cannot differ"),
        (0, {"platform": "ship"}, "unknown platform"),
    ],
)
def test_bad_requests(shift, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit(ANGLES + shift, noisy(), model="cosecant", **options)


def test_a_tail_that_is_tangent_to_the_lobe_has_a_narrow_band():
    """There the tail's level has no slope in the start, which the data still bound."""
    beam = {"beamwidth": 6.7, "tilt": 3.5, "start": 6.448}
    result = fitting.fit(ANGLES, noisy(**beam), model="cosecant")
    low, high = result.band(20.0)
    assert low < 33.5 + cosecant(20.0, **EXAMPLE | beam) < high < low + 2
    assert abs(result.params["start"] - 6.448) < 2 * result.stderr["start"] < 1.5
