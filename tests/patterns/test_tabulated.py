import jax
import numpy as np
import pytest

import jaxpattern as jp

PROBES = np.linspace(-400, 400, 1601) + 0.013


@pytest.mark.parametrize(
    "angles", [np.arange(360.0), np.arange(-180.0, 180), np.random.default_rng(0).uniform(0, 720, 360)]
)
def test_a_full_circle_is_periodic(angles):
    levels = 20 + 10 * np.cos(np.radians(angles - 40)) + np.sin(np.radians(7 * angles))
    cut = jp.tabulated(angles, levels)
    assert cut.peak_db == levels.max()
    np.testing.assert_allclose(
        cut(PROBES), np.interp(PROBES, angles, levels, period=360) - levels.max(), atol=1e-4
    )


def test_a_part_of_the_circle_across_the_seam_holds_its_ends_or_takes_the_floor():
    angles, levels, probes = [0, 10, 350, 10], [30, 19, 10, 21], [-5, 5, 60, -60, 179]
    assert jp.tabulated(angles, levels)(probes).tolist() == [-10, -5, -10, -20, -10]
    assert jp.tabulated(angles, levels, floor=-50)(probes).tolist() == [-10, -5, -50, -50, -50]


@pytest.mark.parametrize("reach", [90, 150])
@pytest.mark.parametrize("first", [-360, 0])
def test_data_that_lack_the_back_end_there_in_any_turn(reach, first):
    angles = np.arange(-reach, reach + 1.0, 10)
    levels, turned = -np.abs(angles - 10) / 5, angles % 360 + first
    expected = np.interp((PROBES + 180) % 360 - 180, angles, levels, left=-60, right=-60)
    np.testing.assert_allclose(jp.tabulated(turned, levels, floor=-60)(PROBES), expected, atol=1e-4)
    grid = jp.tabulated_grid(turned, [-90, 90], np.c_[levels, levels], floor=-60)
    np.testing.assert_allclose(grid(PROBES, 0), expected, atol=1e-4)


@pytest.mark.parametrize("side", [1, -1])
def test_a_mirrored_half_joins_its_image_at_both_ends(side):
    angles, levels, probes = side * np.array([0.5, 1, 5, 150]), [0, -3, -30, -50], [0, -0.2, 0.2, -1, 170]
    assert jp.tabulated(angles, levels)(probes).tolist() == [0, 0, 0, -3, -50]
    assert jp.tabulated(angles, levels, floor=-60)(probes).tolist() == [0, 0, 0, -3, -60]
    assert jp.tabulated(angles[:3], levels[:3], floor=-60)(probes).tolist() == [0, 0, 0, -3, -60]


def test_half_a_beam_is_mirrored_in_any_turn_and_with_traced_angles():
    assert jp.tabulated([340, 350, 360], [-20, -10, 0])(5.0) == -5
    traced = jax.jit(lambda angles: jp.tabulated(angles, [0, -10, -20])(-5.0))
    assert (traced(np.array([0.0, 10, 20])), traced(np.array([10.0, 20, 30]))) == (-5, 0)


def test_half_a_beam_is_mirrored():
    probes = [-5, 5, 15, -15, 60]
    assert jp.tabulated([0, 10, 20], [5, -5, -25])(probes).tolist() == [-5, -5, -20, -20, -30]
    assert jp.tabulated([0, 10, 20], [5, -5, -25], symmetric=False)(probes).tolist() == [0, -5, -20, 0, -30]
    assert jp.tabulated([0, 10, 20], [-5, 5, -25])(probes).tolist() == [-10, -5, -15, -10, -30]


def test_half_a_beam_is_mirrored_when_it_strays_past_zero_or_is_traced():
    angles, levels = [-20, -10, 0, 0.1], np.array([-25.0, -5, 5, 5])
    assert jp.tabulated(angles, levels)(15.0) == -20
    traced = jax.jit(lambda levels: jp.tabulated(angles, levels)(15.0))
    assert (traced(levels), traced(levels[::-1])) == (-20, -30)


def test_gradients_reach_unsorted_and_repeated_levels():
    gradient = jax.grad(lambda levels: jp.tabulated([10, -10, 10, 0], levels)(7.5))(np.array([1.0, 2, 3, 9]))
    np.testing.assert_allclose(gradient, [0.375, 0, 0.375, -0.75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [0, 1, 2]), "one length"),
        (([1, 1], [0, 1]), "2 or more"),
        (([], []), "2 or more"),
        (([0, 1], [0, -np.inf]), "finite depth"),
        (([0, 1],), "both angles and gain_db"),
    ],
)
def test_bad_tables_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        jp.tabulated(*arguments)
