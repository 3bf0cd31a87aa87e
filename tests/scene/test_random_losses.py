"""Losses that each trial draws: their distributions, their percentiles, and their seeds."""

from functools import partial

import jax
import numpy as np
import pytest
from scipy import stats

from jaxpattern import propagation, scene
from jaxpattern.scene.study.inputs import understood
from jaxpattern.scene.study.warnings.collect import collect_warnings

pytestmark = pytest.mark.usefixtures("quick_compiling")
TRIALS = 4000
EVERY_LOSS = {
    "loss_sigma_db": 6,
    "power_sigma_db": 2,
    "clutter": "p2108",
    "building": "efficient",
    "indoor_share": 0.7,
}


def build(source=None, victim=None, position=(0, 1500, 0), **more):
    sources = scene.transmitters(position_m=position, power_dbm=0, **source or {})
    victims = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1, **victim or {})
    return scene.build(**{"frequency_mhz": 3500, "transmitters": sources, "receivers": victims} | more)


def extra_db(study):
    """What each transmitter loses beyond its path, as [trials, transmitters]."""
    found = scene.links(study)
    return -np.asarray(found.interference_dbm + found.path_loss_db, float)[:, 0]


def assert_follows(samples, quantile):
    percents = np.linspace(0.01, 99.99, 2000)
    assert stats.kstest(np.interp(samples, quantile(percents), percents) / 100, "uniform").pvalue > 1e-3


def test_without_trials_each_loss_takes_the_stated_percentile():
    """Clutter counts from 0.25 km, and at both ends from 1 km."""
    places, km = [[0, 200, 0], [0, 600, 0], [0, 1200, 900]], np.array([0.25, 0.6, 1.5])
    found = extra_db(build(EVERY_LOSS, {"clutter": "p2108"}, places, loss_percentile=10))[0]
    clutter = np.asarray(propagation.p2108_terrestrial(3500, km, 10)) * [0, 1, 2]
    wall = propagation.p2109(
        3500, 10, building="efficient", elevation_deg=[0, 0, np.degrees(np.arctan(0.75))]
    )
    mixed = -10 * np.log10(0.3 + 0.7 * 10 ** (-np.asarray(wall) / 10))
    np.testing.assert_allclose(found, 8 * stats.norm.ppf(0.1) + clutter + mixed, atol=1e-3)


@pytest.mark.thorough
def test_trials_follow_each_model_independently():
    kinds = [
        {"loss_sigma_db": 3, "power_sigma_db": 4, "count": 2},
        {"clutter": "p2108"},
        {"clutter": "p2108_slant"},
        {"building": "traditional", "indoor_share": 0.7},
    ]
    groups = [scene.transmitters(position_m=[0, 1200, -900], power_dbm=0, **kind) for kind in kinds]
    found = extra_db(build(transmitters=groups, frequency_mhz=28_000, trials=TRIALS))
    elevation, is_indoors = np.degrees(np.arctan(0.75)), np.abs(found[:, 4]) > 1e-3
    assert_follows(found[:, 0], lambda percent: 5 * stats.norm.ppf(percent / 100))
    assert_follows(found[:, 2], lambda percent: propagation.p2108_terrestrial(28_000, 1.5, percent))
    assert_follows(found[:, 3], lambda percent: propagation.p2108_slant(28_000, elevation, percent))
    assert_follows(
        found[is_indoors, 4], lambda percent: propagation.p2109(28_000, percent, elevation_deg=elevation)
    )
    assert stats.binomtest(int(is_indoors.sum()), TRIALS, 0.7).pvalue > 1e-3
    assert np.abs(np.corrcoef(found.T) - np.eye(5)).max() < 4 / np.sqrt(TRIALS)


def test_a_study_states_its_percentile_or_warns_that_it_is_idle():
    assert understood(build({"loss_sigma_db": 6}), False)["loss_percentile"] == 50
    assert not collect_warnings(build({"loss_sigma_db": 6}, position=(0, 9, 9), loss_percentile=5))
    for study in (build(loss_percentile=5), build({"loss_sigma_db": 6}, loss_percentile=5, trials=9)):
        assert "loss_percentile" not in understood(study, False)
        assert "loss_percentile has no effect" in "".join(collect_warnings(study))


def load(folder, table, section=""):
    (folder / "sites.csv").write_text(table)
    (folder / "study.toml").write_text(
        "frequency_mhz = 3500\n[[receiver]]\nposition_m = [0, 0, 0]\nbandwidth_mhz = 1\n"
        f'[[transmitter]]\ntable = "sites.csv"\nposition_m = [0, 900, 0]\npower_dbm = 0\n{section}'
    )
    return scene.load(folder / "study.toml")


def test_a_table_gives_each_row_its_clutter_and_its_building(tmp_path):
    table = "name,Clutter,walls,indoor_share\na,P2108,efficient,0.5\nb,,,0\nc,p2108,traditional,\nd,p2108,,\n"
    study = load(
        tmp_path, table + "e,p2108,efficient,1\n", 'indoor_share = 0.7\ncolumns = { building = "walls" }'
    )
    found = {
        name: (group.clutter, group.building, share)
        for group in study.transmitters
        for name, share in zip(group.names, group.column("indoor_share"), strict=True)
    }
    assert not study.notes
    assert found == {
        "a": ("p2108", "efficient", 0.5),
        "b": (None, None, 0),
        "c": ("p2108", "traditional", 0.7),
        "d": ("p2108", None, 0),
        "e": ("p2108", "efficient", 1),
    }
    with pytest.raises(scene.SceneError, match="line 3: building = 'eficient' must be"):
        load(tmp_path, "name,building\na,efficient\nb,eficient\n")
    with pytest.raises(scene.SceneError, match="line 3: indoor_share needs building"):
        load(tmp_path, "building,indoor_share\nefficient,1\n,0.5\n")


def test_a_table_in_python_has_one_clutter():
    given = {"position_m": [0, 900, 0], "power_dbm": [0, 0]}
    assert scene.transmitters({"clutter": ["p2108", "P2108"]}, **given).clutter == "p2108"
    with pytest.raises(scene.SceneError, match="make a group of each kind"):
        scene.transmitters({"clutter": ["p2108", None]}, **given)
    with pytest.raises(scene.SceneWarning, match="Ignored the column"):
        scene.transmitters({"building": ["Town hall", "Mill"]}, **given)


def shadowed(path, key, sigma=8):
    return 100 + sigma * jax.random.normal(key)


def test_a_path_loss_function_can_ask_for_a_key():
    study = build({"count": 2}, {"count": 2}, path_loss=partial(shadowed, sigma=5), trials=TRIALS)
    losses = np.asarray(scene.links(study).path_loss_db).reshape(TRIALS, 4)
    assert_follows(losses.ravel(), lambda percent: stats.norm.ppf(percent / 100, 100, 5))
    assert np.abs(np.corrcoef(losses.T) - np.eye(4)).max() < 4 / np.sqrt(TRIALS)


@pytest.mark.thorough
def test_a_seed_gives_one_result_at_any_block_size_and_by_any_method():
    scanning = {"antenna": lambda az, el: -abs(az) / 10, "rpm": 10, "loss_sigma_db": 2}
    study = build(EVERY_LOSS | {"count": 7}, scanning, path_loss=shadowed, trials=50, seed=3)
    expected = 10 * np.log10((10 ** (np.asarray(scene.links(study).i_n_db, float) / 10)).sum(axis=2))
    found = scene.run(study, block_size=20, method="convolution").receivers[0].series_db
    np.testing.assert_allclose(found, expected[:, 0], atol=1e-3)
    assert np.abs(scene.links(study.replace(seed=4)).i_n_db - scene.links(study).i_n_db).mean() > 5


@pytest.mark.parametrize(
    "source, more, message",
    [
        ({"clutter": "urban"}, {}, 'must be "p2108" or "p2108_slant"'),
        ({"building": ["traditional"]}, {}, "for the whole group"),
        ({"indoor_share": 0.5}, {}, "indoor_share needs building"),
        ({"building": "efficient", "indoor_share": 70}, {}, "at most 1"),
        ({"loss_sigma_db": -3}, {}, "at least 0"),
        ({"clutter": "p2108_slant"}, {}, "frequency_mhz = 3500 is out of range: P.2108"),
        ({}, {"loss_percentile": 100}, "loss_percentile = 100 is out of range"),
    ],
)
def test_a_bad_random_loss_is_refused(source, more, message):
    with pytest.raises(scene.SceneError, match=message):
        build(source, **more)
