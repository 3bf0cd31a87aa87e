"""The `P452` model: the same losses as `p452` gives on profiles that NumPy has sampled."""

import zipfile
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxpattern.propagation import P452, PropagationWarning, TerrainError, p452, read_terrain
from scripts.make_terrain import island
from tests.propagation.ground import great_circle, tile_bytes, tile_heights

pytestmark = pytest.mark.usefixtures("quick_compiling")
ISLAND = Path(__file__).parents[2] / "examples" / "simulated_terrain.zip"
RADIO = {"frequency_mhz": 2800, "transmitter_height_m": 25, "receiver_height_m": 20}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"terrain": "tiles"}, "pass it through read_terrain"),
        ({"percent": "any"}, 'nor "random"'),
        ({"percent": 90}, "percent=90 is out of range"),
        ({"percent": [1, 10]}, "one number here"),
        ({"zone": "coastline"}, "needs terrain"),
        ({"zone": "ocean"}, "not one of"),
        ({"step_m": 0.09}, "step_m=0.09 is out of range"),
    ],
)
def test_a_bad_model_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        P452(**arguments)


def test_only_ground_that_may_be_sea_is_doubted(public_propagation):
    assert not list(P452(read_terrain(public_propagation / "terrain")).doubts())
    assert not list(P452(read_terrain(ISLAND), zone="inland").doubts())
    for terrain in (None, read_terrain(ISLAND)):
        with pytest.raises(PropagationWarning, match="inland"):
            P452(terrain)((40.5, -39.5), (40.6, -39.5), **RADIO)


def test_a_sea_floor_is_doubted(tmp_path):
    """A coast with a shelf 80 m deep has no ground at 0 m to show that it is one."""
    (tmp_path / "N10E020.hgt").write_bytes(
        tile_bytes(10, 20, surface=lambda _, longitude: np.maximum(600 * (longitude - 20.5), -80))
    )
    terrain = read_terrain(tmp_path)
    for zone in (None, "coastline"):
        assert 'sea="negative"' in "".join(P452(terrain, zone=zone).doubts())
    assert not list(P452(terrain, zone="inland").doubts())
    assert not list(P452(read_terrain(tmp_path, sea="negative"), zone="coastline").doubts())


@pytest.mark.thorough
def test_a_station_overhead_has_the_loss_of_free_space():
    """An aircraft, and a second antenna on one tower. Gases add under 0.1 dB."""
    aside, height = np.array([0, 30, 300, 0]), np.array([10_000, 10_000, 10_000, 300])
    radio = RADIO | {"transmitter_height_m": height}
    paths = P452(percent=1, zone="inland")((44 + aside / 111_195, 0), (44, 0), **radio)
    free_space = 20 * np.log10(4 * np.pi * np.hypot(aside, height - 20) * 2800 / 299.792)
    np.testing.assert_allclose([paths.loss_db, paths.at(50).loss_db], [free_space] * 2, atol=0.15)


@pytest.mark.thorough
def test_the_example_terrain_is_what_its_script_makes():
    with zipfile.ZipFile(ISLAND) as archive:
        shipped = np.frombuffer(archive.read("N40W040.hgt"), ">i2").reshape(1201, 1201)
    assert np.mean(shipped != island()) < 1e-5


@pytest.mark.thorough
def test_a_coastline_sets_the_zones_and_the_distances_to_the_coast(tmp_path):
    """From a beach, a ridge and a ship, to a ship. There are enough paths for several blocks."""
    zipfile.ZipFile(ISLAND).extractall(tmp_path)
    ground, ship = tile_heights(tmp_path / "N40W040.hgt", 40, -40), (40.02, -39.03)
    starts = np.array([(40.2, -39.5), (40.6, -39.5), (40.03, -39.9), (40.97, -39.95)])
    model = P452(read_terrain(ISLAND), 1, zone="coastline", clutter_m=8, step_m=200)
    found = model(np.tile(starts.T[:, None], (1, 101, 1)), ship, **RADIO)
    for index, start in enumerate(starts):
        km, latitude, longitude = great_circle(start, ship, 0.2)
        height = ground(latitude, longitude)
        sea = km[height == 0]
        is_coastal = (height <= 100) & (np.abs(km[:, None] - sea).min(axis=1) <= 50)
        zone = np.where(height == 0, 3, np.where(is_coastal, 1, 2))
        given = {
            "zone": zone,
            "clutter_m": 8.0 * (zone != 3),
            "latitude_deg": np.interp(km[-1] / 2, km, latitude),
        }
        expected = p452(
            km, height, percent=1, transmitter_coast_km=sea[0], receiver_coast_km=0, **given, **RADIO
        )
        np.testing.assert_allclose(found.loss_db[:, index], expected.loss_db, atol=0.01)
        np.testing.assert_allclose([part[-1, index] for part in found.climate], expected.climate, rtol=1e-4)
    with pytest.raises(TerrainError, match="add the tile N41W040"):
        model(np.tile(starts.T[:, None], (1, 101, 1)), (41.01, -39.5), **RADIO)


@pytest.mark.thorough
def test_memory_does_not_grow_with_paths_of_500_km():
    """Held whole, one array of these 100,000 profiles would take 7 GB."""
    model = P452(
        read_terrain(ISLAND, sea="missing"),
        20,
        zone=lambda latitude, _: jnp.where(latitude > 41, 3, 2),
        step_m=30,
    )
    longitudes = np.linspace(-42, -37, 100_000)

    def loss(mast):
        return model((44.5, longitudes), (40.5, -39.5), **RADIO | {"receiver_height_m": mast}).loss_db

    assert jax.jit(loss).lower(20.0).compile().memory_analysis().temp_size_in_bytes < 50e6
