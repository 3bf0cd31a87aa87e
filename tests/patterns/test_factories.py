import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp

pytestmark = pytest.mark.usefixtures("quick_compiling")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beamwidth": -1}, "beamwidth=-1 .* positive"),
        ({"beamwidth": [1, np.nan]}, "beamwidth=nan"),
        ({"beamwidth": "wide"}, "not a number"),
        ({"sll": 30}, "sll=30 .* sidelobe levels are negative"),
        ({"sll": -50}, "-40.0 to -13.2 dB"),
        ({"sll": -30, "n": 2}, "either sll or"),
        ({"n": 2.5}, "whole number from 0 to 4.*pedestal"),
        ({"n": 7, "pedestal": 0}, "from 0 to 6"),
        ({"n": 2, "pedestal": -10}, "edge taper in dB"),
        ({"n": 2, "k": 70}, "give pedestal"),
        ({"pedestal": 0.2}, "needs n"),
        ({"n": 2, "pedestal": 0.08, "envelope": "peak"}, "-42.* dB.*fit_mask"),
        ({"envelope": "mean"}, "'average'"),
        ({"floor": 60}, "floor=60 .* negative"),
        ({"edition": 3}, "edition=3"),
        ({"n": 4, "edition": 0}, "from 0 to 3"),
        ({"n": 2, "pedestal": 0.1, "edition": 1}, "no pedestals"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        jp.rectangular(**{"beamwidth": 1.0, **arguments})


def test_older_editions_have_no_dishes():
    with pytest.raises(ValueError, match="no circular"):
        jp.circular(1.0, n=1, edition=1)


@pytest.mark.parametrize(
    ("family", "edges"),
    [("rectangular", [-13.2, -20, -30, -39, -45]), ("circular", [-15, -20, -27, -33, -38])],
)
def test_select_taper_on_both_sides_of_each_boundary(family, edges):
    assert [jp.select_taper(edge, family) for edge in edges] == [0, 1, 2, 3, 4]
    assert jp.select_taper(np.array(edges[1:]) + 0.01, family).tolist() == [0, 1, 2, 3]
    traced = jax.jit(lambda sll: jp.select_taper(sll, family))(jnp.array([*edges, -10]))
    np.testing.assert_array_equal(traced, [0, 1, 2, 3, 4, np.nan])
    with pytest.raises(ValueError, match="negative"):
        jp.select_taper(30, family)


def test_older_editions_select_a_taper_without_pedestal():
    models = [jp.rectangular(1, sll=-50, edition=edition) for edition in (0, 1)]
    assert [(model.n, model.pedestal, model.k) for model in models] == [(3, 0, 95), (4, 0, 106)]


def test_a_model_reports_what_follows_from_its_sll():
    model = jp.rectangular(1.0, sll=-40)
    np.testing.assert_allclose(
        [model.n, model.pedestal, model.k, model.floor_db], [2, 0.099, 73, -60], rtol=1e-6
    )


def test_importing_changes_no_jax_setting():
    code = (
        "import jax; before = dict(jax.config.values); from jaxpattern import *; import fitting;"
        "assert all(jax.config.values[name] == value for name, value in before.items())"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
