"""Beams drawn toward users, against NumPy's own draws and geometry."""

import zipfile
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.propagation import P452, read_terrain
from jaxpattern.scene.engine.convolution.plan import convolves
from jaxpattern.scene.engine.interference import pair_up
from jaxpattern.scene.model.sampling import Instants
from jaxpattern.scene.model.slips import slips
from jaxpattern.scene.physics.link_end import START
from jaxpattern.scene.study.warnings.collect import collect_warnings
from tests.propagation.ground import tile_heights

pytestmark = pytest.mark.usefixtures("quick_compiling")

ISLAND = Path(__file__).parents[2] / "examples" / "simulated_terrain.zip"
PANEL = {"antenna": jp.m2101(8, 8), "user_radius_m": 300}


def build(source, victim=(), **more):
    return scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(**{"position_m": [0, 0, 25], "power_dbm": 0} | source),
        receivers=scene.receivers(**{"position_m": [9e3, 4e3, 60], "bandwidth_mhz": 1} | dict(victim)),
        **more,
    )


def drawn_gains(count, lowest_deg):
    """An 8 × 8 panel at 25 m that faces 40° and is tilted 10° down, with users found by rejection."""
    east, north = np.random.default_rng(0).uniform(-300, 300, (2, count))
    radius = np.hypot(east, north)
    is_served = (radius > 20) & (radius < 300) & (abs(np.degrees(np.arctan2(east, north)) - 40) < 60)
    down = np.minimum(23.5, -radius * np.tan(np.radians(lowest_deg)))
    to_panel = Rotation.from_euler("ZY", [40, -10], degrees=True).inv()
    users, target = (
        to_panel.apply(rays / np.linalg.norm(rays, axis=-1, keepdims=True))
        for rays in (np.stack([north, east, down], 1)[is_served], np.array([4e3, 9e3, -35]))
    )
    azimuth, elevation = np.degrees([np.arctan2(target[1], target[0]), np.arcsin(-target[2])])
    sums = np.exp(1j * np.pi * (target - users)[:, 1:, None] * np.arange(8)).sum(axis=-1)
    return 5 - 12 * (azimuth**2 + elevation**2) / 65**2 + 10 * np.log10(abs(sums.prod(axis=1)) ** 2 / 64)


@pytest.mark.parametrize("lowest_deg", [-89.9, -8])
def test_the_gain_toward_a_far_point_has_the_right_distribution(lowest_deg):
    source = {"azimuth_deg": 40, "elevation_deg": -10, "user_inner_radius_m": 20}
    built = build(PANEL | source | {"user_min_elevation_deg": lowest_deg}, trials=40_000)
    gains = np.asarray(scene.links(built).transmitter_gain_dbi).ravel()
    expected = drawn_gains(400_000, lowest_deg)
    assert stats.ks_2samp(gains, expected).statistic < 0.01
    assert np.mean(10 ** (gains / 10)) == pytest.approx(np.mean(10 ** (expected / 10)), rel=0.03)


def beam_elevations(masts, radius, **more):
    """Toward users due north of the masts, all at one distance. Also its slope as the masts rise."""
    users = {"user_radius_m": radius, "user_inner_radius_m": radius, "user_sector_deg": 0}
    built = scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(**masts, **users, power_dbm=0, antenna=PANEL["antenna"]),
        receivers=scene.receivers(lat_deg=40.3, lon_deg=-39.5, height_m=20, bandwidth_mhz=1),
        **more,
    )
    (work,) = pair_up(built, built.receivers[0], np.arange(1), Instants.at(np.zeros(1)))
    key = "height_m" if "height_m" in masts else "altitude_m"

    def elevation(rise, row):
        end = work.sources.link_end(row, work.world)
        raised = end.station.replace(**{key: end.station.values[key] + rise})
        return end._replace(station=raised).aim(START)[1].user_beam[1]

    return jax.jit(jax.vmap(jax.value_and_grad(elevation), (None, 0)))(0.0, work.sources.ready().rows)


def test_users_stand_on_the_curved_earth():
    radius = np.array([100, 2e4])
    masts = {"lat_deg": 40.4, "lon_deg": -39.5, "height_m": 25, "user_height_m": 3}
    drop = 22 + radius**2 / (2 * 4 / 3 * 6371e3)
    found, slopes = beam_elevations(masts, radius)
    np.testing.assert_allclose(found, -np.degrees(np.arctan(drop / radius)), atol=1e-4)
    np.testing.assert_allclose(slopes, -np.degrees(radius / (radius**2 + drop**2)), rtol=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("key", ["height_m", "altitude_m"])
def test_users_stand_on_the_terrain(tmp_path, key):
    heights = tile_heights(zipfile.ZipFile(ISLAND).extract("N40W040.hgt", tmp_path), 40, -40)
    latitude, longitude, radius = np.array([40.42, 40.6, 40.6]), np.full(3, -39.55), np.array([800, 800, 6e4])
    foot = heights(latitude, longitude)
    # The last user is beyond the terrain, and stands level with the mast's foot.
    beneath_user = np.append(heights(latitude[:2] + 800 / 111_040, longitude[:2]), foot[2])
    assert abs(foot - beneath_user).max() > 30
    drop = foot + 25 - beneath_user - 1.5 + radius**2 / (2 * 4 / 3 * 6371e3)
    masts = {"lat_deg": latitude, "lon_deg": longitude, key: 25 + foot * (key == "altitude_m")}
    found, slopes = beam_elevations(masts, radius, propagation=P452(read_terrain(ISLAND), 20))
    np.testing.assert_allclose(found, -np.degrees(np.arctan(drop / radius)), atol=0.005)
    np.testing.assert_allclose(slopes, -np.degrees(radius / (radius**2 + drop**2)), rtol=1e-3)


RADAR = {"antenna": jp.m2101(4, 4), "rpm": 12}


@pytest.mark.parametrize(
    ("source", "victim", "trials", "is_convolved"),
    [(PANEL, RADAR, 10, False), ({}, PANEL, 10, False), (PANEL, RADAR, None, True)],
)
def test_only_a_beam_that_holds_still_is_convolved(source, victim, trials, is_convolved):
    built = build(source, victim, trials=trials)
    (work,) = pair_up(built, built.receivers[0], np.arange(1), Instants.at(built.sampling.times()))
    assert convolves(work, work.size, "convolution") == is_convolved


def test_doubts():
    assert collect_warnings(build(PANEL, trials=10)) == []
    assert ["depends on the seed" in message for message in collect_warnings(build(PANEL))] == [True]
    for source, expected in [
        ({"user_radius_m": 300}, "no antenna to point"),
        (PANEL | {"user_radius_m": 0.4}, "looks like km"),
        (PANEL | {"position_m": [0, 0, 825]}, "825 m above its users"),
    ]:
        assert [expected in message for message in slips(build(source))] == [True]
