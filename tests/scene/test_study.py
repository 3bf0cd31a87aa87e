import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.engine import pieces
from jaxpattern.scene.model.sampling import threefry
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.warnings.collect import collect_warnings

# I/N of 0 dBm at 1 km and 1 GHz, in 1 MHz at 290 K.
AT_1_KM = 113.97519 - 92.44778


def wedge(az, el):
    return jnp.where(jnp.abs(az) < 9.5, 0.0, -40.0)


def radar(**keys):
    return scene.receivers(
        **{"position_m": [0, 0, 50], "antenna": wedge, "rpm": 10, "bandwidth_mhz": 1} | keys
    )


def stations(count=1, **keys):
    return scene.transmitters(**{"position_m": [0, 1e3, 50], "power_dbm": 0, "count": count} | keys)


@pytest.fixture(scope="module")
def three_sources():
    """North, east and south of a radar that steps 1° at a time."""
    positions = [[0, 1e3, 50], [1e3, 0, 50], [0, -1e3, 50]]
    sources = stations(3, position_m=positions, power_dbm=[0, 10, -30], name=["north", "east", "south"])
    victim = radar(name="radar", threshold_db=10)
    return scene.build(
        frequency_mhz=1000, transmitters=sources, receivers=victim, duration_s=6, step_s=1 / 60
    )


@pytest.mark.parametrize("in_pieces", [False, True])
def test_statistics_by_hand(three_sources, in_pieces, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(pieces, "_PIECE_VALUES", 4 * 55)
    calls = []
    study = scene.run(three_sources, worst=2, progress=lambda *call: calls.append(call))
    offsets = (np.arange(360)[:, None] - [0, 90, 180] + 180) % 360 - 180
    each = AT_1_KM + np.array([0, 10, -30]) + np.where(abs(offsets) < 9.5, 0, -40)
    powers = 10 ** (each / 10)
    levels, result = 10 * np.log10(powers.sum(axis=1)), study["radar"]

    np.testing.assert_allclose(result.series_db, levels, atol=1e-3)
    np.testing.assert_allclose(result.single_entry_series_db, each.max(axis=1), atol=1e-3)
    expected = [
        levels.max(),
        10 * np.log10(powers.sum(axis=1).mean()),
        *np.percentile(levels, [50, 90, 99, 99.9]),
    ]
    assert list(result.i_n_db) == ["max", "mean", "p50", "p90", "p99", "p99.9"]
    np.testing.assert_allclose(list(result.i_n_db.values()), expected, atol=1e-3)
    assert result.percentile(93) == pytest.approx(np.percentile(levels, 93), abs=1e-3)
    assert result.exceedance == 38 / 360
    assert np.interp(10, *result.cdf()) == pytest.approx(1 - 38 / 360, abs=0.06)
    # The pass over the north begins at the end of the turn and ends at its start.
    assert (result.events, result.longest_event_s) == (2, pytest.approx(19 / 60))
    assert [(one.name, one.share, one.max_i_n_db) for one in result.worst_transmitters] == [
        ("east", pytest.approx(10 / 11.001, abs=1e-4), pytest.approx(AT_1_KM + 10, abs=1e-3)),
        ("north", pytest.approx(1 / 11.001, abs=1e-4), pytest.approx(AT_1_KM, abs=1e-3)),
    ]
    assert calls[-1] == (1080, 1080) and len(calls) == (7 if in_pieces else 1)
    assert "10.6% of the time" in str(study)


def test_a_study_is_plain_text_in_a_notebook_and_under_forced_colour(three_sources, monkeypatch):
    study = scene.run(three_sources, worst=2)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b" not in str(study)
    # This is how rich tells that it is in a notebook.
    monkeypatch.setattr("builtins.get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    assert "10.6% of the time" in str(study)


@pytest.mark.parametrize(
    ("duration", "step", "count"), [(4.8, 0.002, 2400), (0.3, 0.1, 3), (1, 0.3, 4), (1, 5, 1)]
)
def test_instants_stop_below_the_duration(three_sources, duration, step, count):
    assert len(three_sources.replace(duration_s=duration, step_s=step).sampling.times()) == count


def test_a_map_is_the_scene_run_at_each_site(three_sources):
    east, north = [-500, 0, 700], [-300, 0, 1000]
    found = scene.i_n_map(three_sources, receiver="radar", east_m=east, north_m=north)
    moved = three_sources.replace(receivers=three_sources.receivers[0].replace(east_m=700, north_m=-300))
    expected = scene.run(moved)[0]
    assert found.exceedance[0, 2] == expected.exceedance
    for name, grid in found.i_n_db.items():
        assert grid[0, 2] == pytest.approx(expected.i_n_db[name], abs=1e-3)
        assert np.argwhere(np.isnan(grid)).tolist() == [[2, 1]]  # The northern transmitter's own site.
    with pytest.raises(scene.SceneError, match="takes east_m and north_m"):
        scene.i_n_map(three_sources, lon_deg=[0], lat_deg=[0])


def test_losses_as_a_column_a_matrix_and_functions():
    sources = stations(2, position_m=[[0, 1e3, 50], [0, 2e3, 50]], bandwidth_mhz=10)
    victims = scene.receivers(position_m=[[0, 0, 50], [0, 3e3, 50]], bandwidth_mhz=1)
    free = scene.build(frequency_mhz=1000, transmitters=sources, receivers=victims)

    def expect(study, losses):
        expected = 113.97519 - 10 + 10 * np.log10((10 ** (-np.array(losses) / 10)).sum(axis=1))
        np.testing.assert_allclose(scene.aggregate(study, 0.0), expected, atol=1e-3)

    def law(path):
        return path.distance_m / 100 + path.frequency_mhz / 10 + path.receiver_height_m

    by_law = [[160, 170], [170, 160]]
    expect(free.replace(transmitters=sources.replace(path_loss_db=[100, 103])), [[100, 103]] * 2)
    expect(free.replace(path_loss=[[100, 120], [135, 130]]), [[100, 120], [135, 130]])
    expect(free.replace(path_loss=law), by_law)
    np.testing.assert_allclose(scene.loss_matrix(free, lambda path: float(law(path))), by_law)


def test_band_overlap_and_silence():
    sources = stations(
        4, bandwidth_mhz=[0.025, 0.025, 0.1, 0.01], frequency_mhz=[9400.025, 9400.0125, 9400, 9400]
    )
    victim = scene.receivers(position_m=[0, 0, 50], bandwidth_mhz=0.025)
    study = scene.build(frequency_mhz=9400, transmitters=sources, receivers=victim)
    found = scene.links(study, 0.0)
    np.testing.assert_allclose(
        10 ** ((found.interference_dbm + found.path_loss_db)[0] / 10), [0, 0.5, 0.25, 1], rtol=1e-4
    )
    with pytest.warns(scene.SceneWarning):
        silent = scene.run(study.replace(frequency_mhz=9000))
    assert "No power reaches receiver 'rx1'" in silent.warnings[-1]
    result = json.loads(json.dumps(silent.to_dict(), allow_nan=False))["receivers"][0]
    assert set(result["i_n_db"].values()) == {None} and result["worst_transmitters"] == []


@pytest.fixture(scope="module")
def deployment():
    sources = stations(1, position_m=[0, 0, 50], radius_m=4e3, inner_radius_m=1e3, activity=0.5)
    return scene.build(
        frequency_mhz=1000,
        transmitters=sources,
        receivers=radar(threshold_db=0),
        trials=40_000,
        random_activity=True,
    )


def test_monte_carlo_finds_the_known_distribution(deployment):
    result = scene.run(deployment, confidence=0.999)[0]
    intervals, in_beam = result.confidence, 0.5 * 19 / 360
    # The square of the distance is uniform from 1 to 16 km².
    mean = AT_1_KM + 10 * np.log10(np.log(16) / 15 * (in_beam + 1e-4 * (0.5 - in_beam)))
    p99 = AT_1_KM - 10 * np.log10(1 + 15 * 0.01 / in_beam)
    for (low, high), truth, width in (
        (intervals["exceedance"], in_beam, 0.006),
        (intervals["i_n_db"]["mean"], mean, 1.4),
        (intervals["i_n_db"]["p99"], p99, 1.4),
    ):
        assert low < truth < high < low + width
    assert result.longest_event_s is None
    assert not np.array_equal(scene.run(deployment.replace(seed=1))[0].series_db, result.series_db)


@pytest.mark.thorough
def test_each_station_has_its_own_phase_whatever_the_blocks():
    victims = radar(count=2, antenna=jax.tree_util.Partial(lambda az, el: az / 10))
    sources = stations(5, antenna=wedge, random_azimuth=True)
    study = scene.build(
        frequency_mhz=1000, transmitters=sources, receivers=victims, trials=2000, seed=2**40 + 7
    )
    found = scene.links(study)
    phases = np.asarray(found.receiver_gain_dbi[:, :, 0])
    assert stats.kstest(phases.ravel(), stats.uniform(-18, 36).cdf).pvalue > 0.01
    assert abs(np.corrcoef(phases.T)[0, 1]) < 0.07
    facing = np.asarray(found.transmitter_gain_dbi[:, 0]) == 0
    assert facing.mean() == pytest.approx(19 / 360, abs=0.007) and not facing.all(axis=1).any()
    expected = 10 * np.log10((10 ** (np.asarray(found.i_n_db, float) / 10)).sum(axis=-1))
    np.testing.assert_allclose(scene.aggregate(study, block_size=300), expected, atol=1e-4)


@pytest.mark.parametrize("trials", [5, 300, 20_000])
def test_intervals_match_scipy(trials):
    sample = np.sort(np.random.default_rng(trials).normal(size=trials))
    for percent in statistics.PERCENTILES.values():
        expected = stats.quantile_test(sample, p=percent / 100).confidence_interval(0.9)
        expected = np.where(np.isnan(expected), [-np.inf, np.inf], expected)
        np.testing.assert_array_equal(statistics.percentile_interval(sample, percent, 0.9), expected)
    for hits in (0, 2, trials):
        expected = stats.binomtest(hits, trials).proportion_ci(0.9, "wilson")
        np.testing.assert_allclose(statistics.share_interval(hits, trials, 0.9), expected, atol=1e-12)


def masked(envelope):
    return jp.summed(jp.rectangular(1.4, n=1, envelope=envelope), lambda el: -(el**2), gain=35)


@pytest.mark.parametrize(
    ("sources", "victim", "settings", "expected"),
    [
        ({}, {}, {"duration_s": 6, "step_s": 0.3}, None),
        ({}, {}, {"duration_s": 6, "step_s": 0.4}, "lets the 19° beam of receiver 'rx1' skip"),
        (
            {"antenna": wedge, "rpm": 99},
            {},
            {"duration_s": 6, "step_s": 0.1},
            "beam of transmitter 'tx1' skip",
        ),
        ({"velocity_m_s": [900, 0, 0]}, {"rpm": None}, {"duration_s": 6, "step_s": 0.5}, "skip"),
        ({}, {"beams_deg": [[0, 0], [9, 0]], "dwell_s": 0.1}, {"duration_s": 6, "step_s": 0.2}, "skip beams"),
        ({}, {}, {"duration_s": 3, "step_s": 0.1}, "slowest scan takes 6 s"),
        ({"count": 50}, {"antenna": masked("peak")}, {}, "peak mask of receiver 'rx1' is summed over 50"),
        ({"count": 50, "antenna": masked("peak")}, {}, {}, "peak masks of 50"),
        ({"count": 50}, {"antenna": masked("average")}, {}, None),
        ({}, {"antenna": masked("peak")}, {}, None),
        # Two masts of 50 m see each other for 2·4.12·√50 = 58.3 km.
        ({"position_m": [0, 58e3, 50]}, {}, {}, None),
        ({"position_m": [0, 59e3, 50]}, {}, {}, "radio horizon"),
        ({"position_m": [0, 59e3, 50], "path_loss_db": 150}, {}, {}, None),
        ({"loss_db": 130}, {}, {}, "name it path_loss_db"),
        ({"loss_db": 20}, {}, {}, None),
        ({"loss_db": 90, "path_loss_db": 130}, {}, {}, None),
        ({"position_m": [0, 0.1, 50]}, {}, {}, "within a wavelength"),
    ],
)
def test_warnings(sources, victim, settings, expected):
    study = scene.build(
        frequency_mhz=1000, transmitters=stations(**sources), receivers=radar(**victim), **settings
    )
    assert [expected in message for message in collect_warnings(study)] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: stations(power_dBm=1), "unknown key 'power_dBm'; did you mean 'power_dbm'"),
        (lambda: stations(2, azimuth_deg=[1, 2, 3]), "count is for 2 stations, but azimuth_deg is for 3"),
        (lambda: stations(activity=30), "activity = 30 is out of range: it must be at least 0 and at most 1"),
        (lambda: stations(lat_deg=3), "east_m and lat_deg cannot both be given"),
        (lambda: stations(sector_deg=30), "sector_deg needs scan_rate_deg_s"),
        (lambda: stations(antenna=jp.rectangular(1.0, n=1)), "summed, weighted_sum and revolved"),
        (lambda: stations(antenna=lambda az, el: np.cos(az)), "write it with jax.numpy"),
        (lambda: stations(2, antenna=[jp.isotropic(), jp.statgain(30)]), "group of its own"),
        (lambda: stations(10**9, radius_m=1), "more than the limit of 5,000,000"),
        (
            lambda: scene.build(frequency_mhz=1, transmitters=radar(), receivers=radar()),
            "made by transmitters",
        ),
    ],
)
def test_bad_stations(make, message):
    with pytest.raises(scene.SceneError, match=message):
        make()


def test_scenes_that_cannot_run(three_sources):
    with pytest.raises(scene.SceneError, match="transmitter 'east' and receiver 'rx1' are in one place"):
        three_sources.replace(receivers=radar(position_m=[1e3, 0, 50]))
    with pytest.raises(scene.SceneError, match="limit of 20,000,000"):
        three_sources.replace(duration_s=1e9)
    with pytest.raises(scene.SceneError, match="limit of 20,000,000"):
        scene.links(three_sources.replace(transmitters=stations(10**5)))
    with pytest.raises(scene.SceneError, match="limit of 20,000,000"):
        scene.run(three_sources.replace(receivers=radar(count=10**5)))
    colliding = three_sources.replace(transmitters=stations(north_m_s=-500, name="drone"), step_s=1)
    with pytest.raises(
        scene.SceneError, match=r"'drone' to receiver 'radar' .* in one place at some instant"
    ):
        scene.run(colliding)


def test_a_table_as_long_as_the_group_is_not_taken_for_one_value_per_station():
    cut = jp.tabulated([-90, 0, 90], [-20, 0, -10])
    group = stations(3, antenna=jp.summed(cut, cut, gain=np.array([1.0, 2.0, 3.0])))
    assert group.take(2).antenna(45.0, 0.0) == pytest.approx(-2)


def test_the_unrolled_generator_is_jaxs_threefry():
    key, counters = (
        np.array([0x13198A2E, 0x03707344], np.uint32),
        np.array([0x243F6A88, 0x85A308D3], np.uint32),
    )
    np.testing.assert_array_equal(jax.jit(threefry)(key, *counters), threefry_2x32(key, counters))
