"""Each doubtful scene beside a sound one. All the stations and patterns are simulated."""

import json
import pickle
import re
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.study.measured_beams import measure
from jaxpattern.scene.study.warnings.collect import collect_warnings

pytestmark = pytest.mark.usefixtures("quick_compiling")

ROOT = Path(__file__).parents[2]
AZIMUTH, ELEVATION = jp.rectangular(1.4, sll=-28, envelope="average"), jp.cosecant(4.8, end=30, tilt=2)
RADAR = jp.summed(AZIMUTH, ELEVATION, gain=33.5)


def build(source=(), victim=(), frequency_mhz=2800):
    return scene.build(
        frequency_mhz=frequency_mhz,
        transmitters=scene.transmitters(**{"position_m": [5e3, 0, 30], "power_dbm": 20} | dict(source)),
        receivers=scene.receivers(**{"position_m": [0, 0, 20], "bandwidth_mhz": 1} | dict(victim)),
    )


def measured(azimuth=0.0, elevation=0.0, width=4.0, gain=33.0):
    """An antenna from two tables, with a Gaussian beam in that direction."""
    angles = np.arange(-180.0, 180)
    offsets = ((angles - centre + 180) % 360 - 180 for centre in (azimuth, elevation))
    cuts = (jp.tabulated(angles, np.maximum(-12 * (offset / width) ** 2, -40)) for offset in offsets)
    return jp.summed(*cuts, gain=gain, floor=-40)


def radar_with(azimuth=AZIMUTH, elevation=ELEVATION, gain=33.5):
    return jp.summed(azimuth, elevation, gain=gain)


def quietly(make):
    with warnings.catch_warnings(action="ignore", category=jp.PatternWarning):
        return make()


def scanned(scan):
    return radar_with(jp.rectangular(1.4, sll=-28, envelope="average", scan=scan))


BEARINGS = np.random.default_rng(0).uniform(0, 360, 20)
EARLY_START = quietly(lambda: jp.cosecant(4.8, end=30, tilt=2, height_km=12, range_km=400))


@pytest.mark.parametrize(
    ("source", "victim", "frequency", "expected"),
    [
        ({"azimuth_deg": [0, 120, 240]}, {}, 2800, "transmitter 'tx2' and 1 more, there is no antenna"),
        ({}, {"rpm": 12}, 2800, "receiver 'rx1', there is no antenna .* rpm"),
        ({}, {"beams_deg": [[0, 0], [9, 0]], "dwell_s": 1}, 2800, "no antenna .* beams_deg"),
        ({"random_azimuth": True}, {}, 2800, "no antenna .* random_azimuth"),
        ({"azimuth_deg": 0}, {"rpm": 12, "antenna": jp.isotropic(6)}, 2800, None),
        ({}, {"antenna": jp.summed(AZIMUTH, ELEVATION)}, 2800, "has no gain"),
        ({}, {"antenna": pickle.loads(pickle.dumps(jp.summed(AZIMUTH, ELEVATION)))}, 2800, "has no gain"),
        ({"antenna": [RADAR, jp.summed(AZIMUTH, ELEVATION)]}, {}, 2800, "'tx2', the antenna has no gain"),
        ({"antenna": jp.revolved(AZIMUTH)}, {}, 2800, "has no gain"),
        ({"antenna": radar_with(gain=0)}, {"antenna": RADAR}, 2800, None),
        ({}, {"antenna": jp.scaled(jp.summed(AZIMUTH, ELEVATION), 33.5)}, 2800, None),
        ({}, {"antenna": measured(180)}, 2800, "points backward.* azimuth -?180°"),
        ({}, {"antenna": measured(-37)}, 2800, "far from the boresight.* azimuth -37°"),
        ({}, {"antenna": measured(0, 60)}, 2800, "elevation 60°"),
        ({}, {"antenna": scanned(120)}, 2800, "azimuth 120°"),
        ({"antenna": measured(3, -12)}, {"antenna": scanned(45)}, 2800, None),
        ({}, {"antenna": lambda az, el: 0.5 - jnp.cos(jnp.radians(az))}, 2800, None),
        ({}, {"antenna": radar_with(gain=43.5)}, 2800, "integrated gain is about 5"),
        ({"antenna": radar_with(gain=np.r_[[33.5] * 40, 45, 30])}, {}, 2800, "'tx41', the total integrated"),
        ({}, {"antenna": radar_with(gain=12)}, 2800, "far too low"),
        ({}, {"antenna": radar_with(elevation=EARLY_START)}, 2800, "cuts off the beam's peak"),
        ({"antenna": jp.f699(30)}, {}, 900, "F.699 pattern holds from 1 to 70 GHz, and not at 900 MHz"),
        ({}, {"antenna": jp.scaled(jp.f1245(44), -1)}, 80_000, "F.1245 pattern holds"),
        ({"antenna": jp.f699(30)}, {"antenna": jp.f699(44)}, 70_000, None),
        ({}, {}, 2.8, "looks like GHz: if it is, give 2800"),
        ({"bandwidth_mhz": 20}, {"antenna": RADAR}, 94, "give 94000"),
        ({}, {}, 50, None),
        ({}, {}, 2_800_000, "looks like kHz"),
        ({}, {"bandwidth_mhz": 5000}, 2800, "more than the frequency"),
        ({"power_dbm": 200}, {}, 2800, "looks like watts: if it is, give 53.0"),
        ({"power_dbm": 100, "antenna": RADAR}, {}, 2800, "give 50.0"),
        ({"power_dbm": 123}, {}, 2800, None),
        ({"power_dbm": 91, "antenna": RADAR}, {}, 2800, None),
        ({"antenna": RADAR, "azimuth_deg": np.radians(BEARINGS)}, {}, 2800, "looks like radians"),
        ({"antenna": RADAR, "azimuth_deg": 1.57}, {}, 2800, "give 89.95"),
        ({"antenna": RADAR, "elevation_deg": np.radians(-4)}, {}, 2800, "give -4"),
        ({"antenna": RADAR, "azimuth_deg": BEARINGS, "elevation_deg": BEARINGS / 90}, {}, 2800, None),
        ({"antenna": RADAR, "azimuth_deg": [0, 1, 2.5, 4, 6]}, {}, 2800, None),
        ({"frequency_mhz": 2801}, {}, 2800, "adds nothing .* 2801 MHz against 2799.5 to 2800.5 MHz"),
        ({"frequency_mhz": 2800.5}, {}, 2800, None),
        ({"frequency_mhz": 2801, "bandwidth_mhz": 1}, {}, 2800, "adds nothing"),
        ({"frequency_mhz": [2800, 2900], "activity": [1, 0]}, {}, 2800, None),
        ({"frequency_mhz": [2700, 2900], "bandwidth_mhz": 20}, {"frequency_mhz": [2700, 2900]}, 2800, None),
        ({"bandwidth_mhz": 20}, {"frequency_mhz": [2800, 2815]}, 2800, "adds nothing at receiver 'rx2'"),
        (
            {"frequency_mhz": 3000, "position_m": [[9e3, 0, 30], [1e3, 0, 30]], "power_dbm": [30, 20]},
            {},
            2800,
            "'tx2' adds nothing .* strongest of 2",
        ),
    ],
)
def test_doubts(source, victim, frequency, expected):
    found = collect_warnings(build(source, victim, frequency))
    assert found if expected else not found
    assert [message for message in found if not re.search(expected, message)] == []


@pytest.mark.parametrize(
    ("latitude", "longitude", "is_doubted"),
    [(0.77667, -1.25489, True), (44.5, -71.9, False), (0.0, 0.12345, False), (0.5, 1.0, False)],
)
def test_places_in_radians(latitude, longitude, is_doubted):
    place = {"position_m": None, "lat_deg": latitude, "lon_deg": longitude}
    found = collect_warnings(build(place | {"height_m": 90}, place | {"height_m": 20}))
    assert ["looks like radians" in message for message in found] == [True] * 2 * is_doubted


@pytest.mark.parametrize(("azimuth", "width"), [(0, 0.03), (0, 1.4), (-179.5, 5), (70, 0.5), (0, 30)])
def test_the_measure_of_a_gaussian_beam(azimuth, width):
    def antenna(az, el):
        return 30 - 12.0412 * (((az - azimuth + 180) % 360 - 180) ** 2 + el**2 / 4) / width**2

    beam = measure(jax.tree_util.Partial(antenna))
    assert beam.gain_dbi == pytest.approx(30, abs=0.01)
    assert beam.direction == pytest.approx((azimuth, 0), abs=width / 100)
    assert beam.widths == pytest.approx((width, 2 * width), rel=0.01)
    # A Gaussian beam's solid angle is π/(4·ln 2) times its two widths, less what the sphere's curve takes.
    variance = np.radians(2 * width) ** 2 / (8 * np.log(2))
    solid_angle = np.pi / (4 * np.log(2)) * 2 * np.radians(width) ** 2 * np.exp(-variance / 2)
    assert beam.integrated_gain == pytest.approx(1000 * solid_angle / (4 * np.pi), rel=0.02)


def test_functions_that_give_i_n_warn_of_slips_and_still_trace():
    doubtful = build({"azimuth_deg": 90})
    for evaluate in (scene.aggregate, scene.links):
        with pytest.warns(scene.SceneWarning, match="no antenna") as caught:
            jax.eval_shape(lambda evaluate=evaluate: evaluate(doubtful))
        assert caught[0].filename == __file__
    slopes = jax.eval_shape(jax.grad(lambda one: scene.aggregate(one).sum()), doubtful)
    assert slopes.transmitters[0].power_dbm.shape == ()


def test_the_summary_echoes_the_scene():
    study = scene.run(build({"power_dbm": [20, 26]}, {"antenna": RADAR, "rpm": 12.5}))
    inputs = json.loads(json.dumps(study.to_dict(), allow_nan=False))["inputs"]
    assert inputs["receivers"][0]["antenna"]["peak_gain_dbi"] == [33.5, 33.5]
    assert inputs["receivers"][0]["values"]["noise_figure_db"] == [0, 0]
    assert inputs["transmitters"][0]["antenna"] is None and inputs["path_loss"] == "free space"
    for words in ("33.5 dBi, 1.4° wide in azimuth", "rpm 12.5", "power_dbm 20 to 26, frequency_mhz 2800"):
        assert words in str(study)
    assert "Transmitter tx1 and 1 more: no antenna" in str(study)


@pytest.mark.parametrize("name", ["scene.toml", "scene_monte_carlo.toml"])
def test_the_examples_are_quiet(name):
    assert collect_warnings(scene.load(ROOT / "examples" / name)) == []
