"""Masks, selectivity and pulses in whole scenes and their files, and what is refused or doubted."""

import json

import numpy as np
import pytest

from jaxpattern import scene
from jaxpattern.scene.study.inputs import understood
from jaxpattern.scene.study.warnings.collect import collect_warnings
from tests.scene.spectra import integral_db

MASK = [[0, 0], [9, 0], [10, -30], [30, -60]]
FILTER = [[0, 0], [0.5, -3], [2, -60]]
PULSE = {"pulse_width_us": 1, "prf_hz": 1000}
NOISE_DBM = 10 * np.log10(1.380649e-23 * 290 * 1e6) + 30


def build(source=(), victim=(), **more):
    return scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(**{"position_m": [5e3, 0, 30], "power_dbm": 20} | dict(source)),
        receivers=scene.receivers(**{"position_m": [0, 0, 20], "bandwidth_mhz": 1} | dict(victim)),
        **more,
    )


def test_a_scene_file_with_a_table_of_equipment(tmp_path, quick_compiling):
    (tmp_path / "sites.csv").write_text(
        "name,Frequency (MHz),Bandwidth (MHz),ACLR (dB),Pulse width (µs),PRF (Hz)\n"
        "next_band,2680,20,45,,\nradar,2705,,,0.1,2000\n",
        encoding="utf-8",
    )
    (tmp_path / "study.toml").write_text(
        'frequency_mhz = 2705\njudged_power = "mean"\n'
        'transmitter = { table = "sites.csv", position_m = [0, 90, 9], power_dbm = 46, path_loss_db = 100 }\n'
        "receiver = { position_m = [0, 0, 20], bandwidth_mhz = 1, threshold_percent = 5 }\n"
    )
    loaded = scene.load(tmp_path / "study.toml")
    # The pulse leaves a tenth of its energy in 1 MHz, and is on for 0.02% of the time.
    rejected = np.array([45 + 10 * np.log10(20), 10 - 10 * np.log10(2e-4)])
    np.testing.assert_allclose(scene.links(loaded).interference_dbm.ravel(), -54 - rejected, atol=0.02)
    inputs = understood(loaded, False)
    assert inputs["judged_power"] == "mean"
    assert inputs["transmitters"][1]["values"]["pulse_width_us"] == [0.1, 0.1]
    assert inputs["receivers"][0]["values"]["threshold_percent"] == [5, 5]
    assert understood(loaded.replace(judged_power="peak").replace(seed=1), False)["judged_power"] == "peak"


def test_a_group_shares_its_mask_and_each_station_has_its_own_tuning(quick_compiling):
    # As many stations as the mask has points, which must not be taken for one point each.
    offsets = np.array([0, -9.7, 14.1, 80])
    source = {"emission_mask": MASK, "frequency_mhz": 2800 + offsets, "path_loss_db": 100}
    built = build(source, {"selectivity": FILTER})
    expected = [-80 - NOISE_DBM - integral_db(MASK, FILTER, offset) for offset in offsets]
    study = scene.run(built)
    found = {one.name: one.mean_i_n_db for one in study.receivers[0].worst_transmitters}
    np.testing.assert_allclose([found[name] for name in built.transmitter_names], expected, atol=0.002)
    assert json.loads(json.dumps(study.inputs))["transmitters"][0]["emission_mask"] == MASK
    assert "judged_power" not in study.inputs


@pytest.mark.parametrize(
    ("source", "victim", "message"),
    [
        ({"emission_mask": [[0, 0], [10, 0], [10, 45]]}, {}, "look like attenuations: .* -45"),
        ({}, {"selectivity": [[0.3, 3], [1, 20], [2, 60]]}, "look like attenuations"),
        ({}, {"selectivity": [[-2, 60], [0, 0.5], [0.4, 0], [2, 50]]}, "look like attenuations"),
        ({}, {"selectivity": [[0.3, -3], [1, -20]]}, "begin it with the centre's level"),
        ({}, {"selectivity": [[0, 30], [1, -20]]}, "relative to the passband"),
        ({"emission_mask": [[0, 0], [-40, 10], [-60, 20]]}, {}, "by rising offset"),
        ({"emission_mask": [[-9, -40], [0, 0]]}, {}, "no offset above 0"),
        ({"emission_mask": [[0, 0], [1e7, -40]]}, {}, "give MHz"),
        ({"emission_mask": [0, -40]}, {}, "two or more"),
        ({"emission_mask": [[0, 0], [10]]}, {}, "not a number"),
        ({"emission_mask": MASK, "aclr_db": 45, "bandwidth_mhz": 20}, {}, "cannot both"),
        ({}, {"selectivity": FILTER, "acs_db": 30}, "cannot both"),
        ({"aclr_db": 45}, {}, "needs bandwidth_mhz"),
        ({"aclr_db": -45, "bandwidth_mhz": 20}, {}, "must be above 0"),
        ({"acs_db": 30}, {}, "belongs at the other end"),
        ({"chirp_mhz": 2}, {}, "needs pulse_width_us"),
        ({"pulse_width_us": [1, 2000], "prf_hz": 1000}, {}, "duty cycle of 2"),
        ({"pulse_width_us": 1, "rise_time_us": 50}, {}, "must not be more than pulse_width_us"),
        ({"user_sector_deg": 90}, {}, "needs user_radius_m"),
        ({"user_radius_m": 90, "user_inner_radius_m": 100}, {}, "must not be more than user_radius_m"),
        ({"user_radius_m": 400, "steer_elevation_deg": -3}, {}, "cannot both"),
        ({}, {"threshold_percent": 100}, "out of range"),
    ],
)
def test_refusals(source, victim, message):
    with pytest.raises(scene.SceneError, match=message):
        build(source, victim)


def test_the_judged_power_is_checked():
    with pytest.raises(scene.SceneError, match="needs prf_hz"):
        build({"pulse_width_us": 1}, judged_power="mean")
    with pytest.raises(scene.SceneError, match='must be "peak" or "mean"'):
        build(judged_power="average")


BESIDE = {"frequency_mhz": 2775, "bandwidth_mhz": 20}


@pytest.mark.parametrize(
    ("source", "victim", "expected"),
    [
        (BESIDE, {}, "give the transmitter aclr_db or emission_mask"),
        (BESIDE | {"aclr_db": 45}, {}, None),
        (BESIDE, {"acs_db": 60}, None),
        (
            BESIDE | {"emission_mask": [[0, 33], [10, 33], [10, -13], [30, -30]]},
            {"selectivity": FILTER},
            None,
        ),
        (PULSE | {"frequency_mhz": 2900, "bandwidth_mhz": 6}, {}, None),
        ({"pulse_width_us": 2e-6}, {}, "looks like seconds: if it is, give 2."),
        ({"pulse_width_us": 1, "prf_hz": 1.2}, {}, "looks like kHz: if it is, give 1200"),
        (PULSE | {"chirp_mhz": 5000}, {}, "more than the frequency"),
        ({"pulse_width_us": 50, "bandwidth_mhz": 4}, {}, "give that width as chirp_mhz"),
        (PULSE, {"bandwidth_mhz": 5e-4}, "lines of their spectrum"),
        ({"emission_mask": [[0, 0], [10, 0]]}, {}, "held at every offset"),
        ({"emission_mask": [[2790, 0], [2810, 0], [2820, -50]]}, {}, "count from the station's centre"),
        (
            {},
            {"selectivity": [[0, 0], [500, -3], [2000, -60]]},
            "MHz wide at half power, but bandwidth_mhz is 1",
        ),
    ],
)
def test_doubts(source, victim, expected):
    assert [expected in message for message in collect_warnings(build(source, victim))] == [True] * bool(
        expected
    )
