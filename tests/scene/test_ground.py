"""Scenes over terrain, against NumPy's geometry and `p452` on profiles that SciPy has sampled."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.propagation import P452, p452, read_terrain
from tests.propagation.ground import great_circle, tile_heights
from tests.scene import oracle

ROOT = Path(__file__).parents[2]
ISLAND = ROOT / "examples" / "simulated_terrain.zip"
NOISE_DBM = 10 * np.log10(1.380649e-23 * 290 * 1e6) + 30
RADAR = {"lat_deg": 40.3, "lon_deg": -39.62, "height_m": 20, "bandwidth_mhz": 1}
MASTS = {"lat_deg": [40.42, 40.72], "lon_deg": [-39.55, -39.45], "height_m": 25, "power_dbm": 0}


def sector(az, el):
    return 17 - (12 * (az / 65) ** 2 + 12 * (el / 7) ** 2).clip(max=30)


def by_elevation(az, el):
    return el


@pytest.fixture(scope="module")
def island():
    return P452(read_terrain(ISLAND), 20, zone="inland", step_m=200)


@pytest.fixture(scope="module")
def island_heights(tmp_path_factory):
    return tile_heights(
        zipfile.ZipFile(ISLAND).extract("N40W040.hgt", tmp_path_factory.mktemp("tile")), 40, -40
    )


def build(model, sources=MASTS, victims=RADAR, **more):
    stations = {"transmitters": scene.transmitters(**sources), "receivers": scene.receivers(**victims)}
    return scene.build(**{"frequency_mhz": 2800, "propagation": model} | stations | more)


def predicted(heights, start, end, masts, step_km=0.2, percent=20):
    km, latitude, longitude = great_circle(start, end, step_km)
    given = {"transmitter_height_m": masts[0], "receiver_height_m": masts[1], "percent": percent}
    return p452(km, heights(latitude, longitude), frequency_mhz=2800, latitude_deg=latitude.mean(), **given)


def bearing_line(start, end, elevation_deg):
    """East, north and up at ``start``: the bearing of ``end`` on the ellipsoid, raised to an elevation."""
    (here, frame), (there, _) = (
        oracle.locate({"lat_deg": a, "lon_deg": b, "height_m": 0}, 0) for a, b in (start, end)
    )
    east, north, _ = frame @ (there - here)
    return np.array([east, north, np.hypot(east, north) * np.tan(np.radians(float(elevation_deg)))])


@pytest.mark.thorough
def test_900_sectors_into_a_radar_on_the_real_tile(public_propagation, quick_compiling):
    file, radar = public_propagation / "terrain" / "N44W072.hgt", (44.4, -71.55)
    random, times = np.random.default_rng(0), np.arange(0, 4.8, 0.04)
    sites = random.uniform((44.02, -71.98), (44.98, -71.02), (300, 2))
    azimuths = random.uniform(0, 120, (300, 1)) + np.array([0, 120, 240])
    cuts = (jp.rectangular(width, n=2, envelope="average") for width in (1.4, 5))
    latitudes, longitudes = sites.repeat(3, axis=0).T
    study = build(
        P452(read_terrain(file), 20, step_m=90),
        {"lat_deg": latitudes, "lon_deg": longitudes, "height_m": 25, "power_dbm": 10}
        | {"antenna": sector, "azimuth_deg": azimuths.ravel(), "elevation_deg": -3},
        {"lat_deg": radar[0], "lon_deg": radar[1], "height_m": 20, "bandwidth_mhz": 1}
        | {"antenna": jp.summed(*cuts, gain=33), "rpm": 12.5},
    )
    heights, antenna, power = tile_heights(file, 44, -72), np.vectorize(oracle.radar(1.4, 5, 33)), 0
    for site, bearings in zip(sites, azimuths, strict=True):
        path = predicted(heights, site, radar, (25, 20), 0.09)
        outward = bearing_line(site, radar, path.transmitter_elevation_deg)
        east, north, _ = bearing_line(radar, site, 0)
        heard = antenna(np.degrees(np.arctan2(east, north)) - 75 * times, float(path.receiver_elevation_deg))
        for bearing in bearings:
            station = {
                "antenna": lambda *angles: sector(*np.array(angles)),
                "azimuth_deg": bearing,
                "elevation_deg": -3,
            }
            sent = 10 + oracle.gain(station, outward, 0, False)
            power += 10 ** ((sent - float(path.loss_db) + heard - NOISE_DBM) / 10)
    np.testing.assert_allclose(scene.aggregate(study, times)[:, 0], 10 * np.log10(power), rtol=0, atol=0.01)


@pytest.mark.parametrize(
    "sources, victims, more, message",
    [
        ({"height_m": 0}, {}, {}, "a transmitter has height_m = 0"),
        ({"altitude_m": 900}, {}, {}, "height_m and altitude_m cannot both"),
        ({"frequency_mhz": [2800, 60]}, {}, {}, "frequency_mhz = 60 is out of range: P.452 holds"),
        ({}, {}, {"path_loss": [[100, 100]]}, "either propagation or path_loss"),
        ({}, {}, {"earth_blocks": True}, "either propagation or earth_blocks"),
        ({}, {}, {"propagation": "p452"}, "not a propagation.P452"),
        (
            *[{"lat_deg": None, "lon_deg": None, "height_m": None, "position_m": [0, 0, z]} for z in (1, 2)],
            {},
            "lat_deg",
        ),
    ],
)
def test_a_scene_that_p452_cannot_serve_is_refused(island, sources, victims, more, message):
    with pytest.raises(scene.SceneError, match=message):
        build(island, MASTS | sources, RADAR | victims, **more)


@pytest.mark.parametrize(
    "line, message",
    [
        ('{ model = "p452", terrain = "tiles" }', "line 2: terrain names .*tiles, which does not exist"),
        ('{ model = "p452", terrain = "study.toml" }', "no terrain in"),
        ('{ model = "p452", percnt = 20 }', "line 2: unknown key 'percnt'; did you mean 'percent'"),
        ('{ model = "p452", percent = 80 }', "percent=80 is out of range"),
        ('{ model = "p452", sea = "missing" }', "sea needs terrain"),
        ('{ model = "p452", terrain = ".", spacing_arcsec = [3] }', "spacing_arcsec is one number"),
        ('{ model = "itm" }', 'needs model = "p452"'),
        ('"p452"', "must be a section"),
    ],
)
def test_a_bad_propagation_table_is_refused(tmp_path, line, message):
    (tmp_path / "study.toml").write_text(
        f"frequency_mhz = 2800\npropagation = {line}\ntransmitter = {{}}\nreceiver = {{}}"
    )
    with pytest.raises(scene.SceneError, match=message):
        scene.load(tmp_path / "study.toml")


def test_a_file_names_its_terrain_and_a_doubtful_zone_is_warned_of():
    study = scene.load(ROOT / "examples" / "scene_terrain.toml")
    assert study.propagation.description.startswith("P.452-18 for a random share of the time over terrain")
    assert (study.transmitters[0].clutter, Path(study.files[-1])) == ("p2108", ISLAND)
    with pytest.raises(scene.SceneWarning, match="The terrain shows sea"):
        scene.aggregate(study.replace(propagation=P452(study.propagation.terrain)))


def test_a_table_keeps_ignoring_its_remarks_and_the_altitude_of_its_ground(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "lat_deg,lon_deg,height_m,Altitude (m),building,indoor\n1,2,25,300,Town hall,no\n"
    )
    (tmp_path / "aircraft.csv").write_text("lat_deg,lon_deg,Altitude (m)\n1,3,3000\n")
    (tmp_path / "mixed.csv").write_text("lat_deg,lon_deg,height_m,altitude_m\n1,4,30,\n1,5,,900\n")
    sections = "".join(
        f'[[transmitter]]\ntable = "{name}.csv"\npower_dbm = 0\n' for name in ("sites", "aircraft", "mixed")
    )
    radar = "".join(f"{key} = {value}\n" for key, value in RADAR.items())
    (tmp_path / "study.toml").write_text(f"frequency_mhz = 2800\n[[receiver]]\n{radar}{sections}")
    study = scene.load(tmp_path / "study.toml")
    assert (study.transmitters[0].height_m, study.transmitters[1].altitude_m) == (25, 3000)
    assert (study.transmitters[2].height_m, study.transmitters[3].altitude_m) == (30, 900)
    assert "'Altitude (m)', 'building', 'indoor'" in study.notes[0]


@pytest.mark.usefixtures("quick_compiling")
def test_the_earth_can_block_free_space():
    """Masts of 100 m see each other to 82.4 km at k = 4/3."""
    sources = scene.transmitters(
        lat_deg=np.array([82.2, 82.7]) / 110.574, lon_deg=0, height_m=100, power_dbm=0
    )
    victims = scene.receivers(lat_deg=0, lon_deg=0, altitude_m=100, bandwidth_mhz=1)
    study = scene.build(frequency_mhz=1000, transmitters=sources, receivers=victims, earth_blocks=True)
    level, slopes = jax.value_and_grad(lambda one: scene.aggregate(one).sum())(study)
    assert float(level) == pytest.approx(-92.448 - 20 * np.log10(82.2) - NOISE_DBM, abs=0.01)
    np.testing.assert_allclose(slopes.transmitters[0].lat_deg, [-8.686 * 110.574 / 82.2, 0], rtol=1e-3)


@pytest.mark.thorough
@pytest.mark.usefixtures("quick_compiling")
class TestOnTheIsland:
    def test_a_moving_station_has_a_profile_at_each_instant(self, island, island_heights):
        """Each antenna's gain is the elevation that it looks at. The aircraft starts behind the ridge."""
        aircraft = {"lat_deg": 40.9, "lon_deg": -39.5, "altitude_m": 500, "speed_m_s": 100, "course_deg": 170}
        looking = {"antenna": by_elevation}
        study = build(island, aircraft | looking | {"power_dbm": 0}, RADAR | looking)
        found = scene.links(study, [0, 200, 600])
        for row, time in enumerate((0, 200, 600)):
            up = oracle.locate(aircraft | {"height_m": 500}, time)[1][2]
            place = np.degrees([np.arcsin(up[2]), np.arctan2(up[1], up[0])])
            path = predicted(island_heights, place, (40.3, -39.62), (500 - island_heights(*place), 20))
            expected = path.loss_db, path.transmitter_elevation_deg, path.receiver_elevation_deg
            np.testing.assert_allclose([field[row, 0, 0] for field in found[1:4]], expected, atol=0.005)
        with pytest.raises(scene.SceneError, match=r"a transmitter at 40\.5\d+° N.* m below the ground"):
            scene.links(study, [0, 355, 600])

    def test_a_deployment_stands_on_the_ground_in_every_trial(self, island):
        """A ring this small is one place, but it takes the way of stations that move."""
        ring = {"lat_deg": 40.72, "lon_deg": -39.45, "count": 40, "radius_m": 0.01}
        levels = scene.aggregate(build(island, MASTS | ring, trials=30))
        loss = island(
            (40.72, -39.45), (40.3, -39.62), frequency_mhz=2800, transmitter_height_m=25, receiver_height_m=20
        )
        np.testing.assert_allclose(levels, 10 * np.log10(40) - loss.loss_db - NOISE_DBM, atol=0.005)

    def test_a_map_and_the_tile_that_it_lacks(self, island, island_heights):
        latitudes, longitudes = [40.25, 40.8], [-39.7, -39.3]
        found = scene.i_n_map(build(island), lat_deg=latitudes, lon_deg=longitudes).i_n_db["max"]
        for row, column in np.ndindex(2, 2):
            starts, site = (
                zip(MASTS["lat_deg"], MASTS["lon_deg"], strict=True),
                (latitudes[row], longitudes[column]),
            )
            losses = np.array(
                [predicted(island_heights, start, site, (25, 20)).loss_db for start in starts], float
            )
            assert found[row, column] == pytest.approx(oracle.total(-losses) - NOISE_DBM, abs=0.005)
        with pytest.raises(scene.SceneError, match="add the tile N41W040"):
            scene.i_n_map(build(island), lat_deg=[40.5, 41.01], lon_deg=longitudes)

    def test_each_trial_draws_one_time_percentage_for_all_paths(self, island, island_heights):
        model = P452(island.terrain, "random", zone="inland", step_m=200)
        losses = np.asarray(scene.links(build(model, trials=20_000)).path_loss_db[:, 0])
        percents = np.array([1, 10, 30, 50])
        path = predicted(island_heights, (40.72, -39.45), (40.3, -39.62), (25, 20), percent=50).at(percents)
        shares = 100 * (losses[:, 1, None] < np.asarray(path.loss_db) - 1e-3).mean(axis=0)
        np.testing.assert_array_less(
            np.abs(shares - percents), 4 * np.sqrt(percents * (100 - percents) / 20_000)
        )
        assert losses[:, 1].max() == pytest.approx(float(path.loss_db[-1]), abs=0.005)
        assert np.diff(losses[np.lexsort(losses.T), 0]).min() > -1e-3

    def test_gradients_of_a_whole_scene(self, island, x64):
        """The stations stand between the terrain's samples, where its slope has one value."""
        sources = MASTS | {"lat_deg": [40.7103, 40.7207], "lon_deg": [-39.5503, -39.4502], "antenna": sector}
        study = build(island, sources, RADAR | {"lat_deg": 40.3004, "lon_deg": -39.6203, "antenna": sector})
        both = jax.jit(jax.value_and_grad(lambda one: scene.aggregate(one).sum()))
        slopes, (leaves, structure) = both(study)[1], jax.tree.flatten_with_path(study)
        for name in ("lat_deg", "lon_deg", "height_m", "frequency_mhz", "percent", "delta_n"):
            steps = [
                1e-7 * (name in jax.tree_util.keystr(path) and "rounding" not in str(path)) * (1 + i % 3)
                for i, (path, _) in enumerate(leaves)
            ]
            up, down = (
                both(
                    structure.unflatten(
                        [x + sign * h if h else x for (_, x), h in zip(leaves, steps, strict=True)]
                    )
                )[0]
                for sign in (1, -1)
            )
            change = sum(h * np.sum(slope) for h, slope in zip(steps, jax.tree.leaves(slopes), strict=True))
            assert change != 0
            np.testing.assert_allclose(change, (up - down) / 2, rtol=2e-3, err_msg=name)


def compare_a_convolution_on_two_devices_with_the_direct_sum():
    assert jax.device_count() == 2
    sources = MASTS | {"lat_deg": 40.5, "lon_deg": -39.5, "count": 601, "radius_m": 30e3}
    antenna = jp.summed(jp.rectangular(1.4, sll=-28), jp.cosecant(4.8, end=30, tilt=2), gain=33)
    model = P452(read_terrain(ISLAND), 20, zone="inland", step_m=500)
    study = build(model, sources, RADAR | {"antenna": antenna, "rpm": 12.5}, duration_s=4.8, step_s=0.01)
    direct = scene.aggregate(study, method="direct")
    np.testing.assert_allclose(scene.aggregate(study, method="convolution", devices=2), direct, atol=0.01)


@pytest.mark.thorough
def test_the_fast_rotating_path_and_sharding_work_over_terrain():
    environment = os.environ | {
        "JAX_NUM_CPU_DEVICES": "2",
        "JAX_PLATFORMS": "cpu",
        "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",
    }
    command = [sys.executable, "-W", "error", "-m", "tests.scene.test_ground"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    compare_a_convolution_on_two_devices_with_the_direct_sum()
