"""Whole scenes in float32 against the float64 loop of oracle.py."""

import jax
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene
from tests.scene import oracle


def radar(azimuth_width, elevation_width, gain):
    cuts = (jp.rectangular(width, n=2, envelope="average") for width in (azimuth_width, elevation_width))
    return jp.summed(*cuts, gain=gain)


def group(factory, rows, antenna=None):
    """Stations with the same keys as one group."""
    shared = ("elevation_steps_deg", "beams_deg")
    given = {key: rows[0][key] if key in shared else [row[key] for row in rows] for key in rows[0]}
    return factory(**given | {"antenna": antenna})


def lobe(az, el):
    """Neither symmetric nor separable, so that any wrong sign shows. It suits NumPy and JAX."""
    return 12 - 20 * ((az - 5) ** 2 + 3 * (el + 2) ** 2 + az * el) / (400 + az**2 + el**2)


def test_a_flat_scene_of_every_kind_of_station():
    random = np.random.default_rng(1)

    def site():
        return {
            "position_m": random.uniform([-9e3, -9e3, 5], [9e3, 9e3, 900]),
            "azimuth_deg": random.uniform(0, 360),
        }

    def budget():
        return {"power_dbm": random.uniform(0, 30), "bandwidth_mhz": random.uniform(0.5, 20)}

    widths = random.uniform(20, 40, 5)
    sectors = [
        site()
        | budget()
        | {"elevation_deg": -4, "roll_deg": 9.0 * index, "antenna": oracle.radar(width, 8, 15)}
        for index, width in enumerate(widths)
    ]
    extras = {
        "frequency_mhz": 2800.6,
        "activity": 0.3,
        "polarization_loss_db": 3,
        "loss_db": 1,
        "antenna": lobe,
    }
    aircraft = [
        site() | budget() | extras | {"velocity_m_s": [200, -90, 5], "sector_deg": 100, "scan_rate_deg_s": 70}
        | {"elevation_steps_deg": [-3, 0, 3]}
        for _ in range(2)
    ]  # fmt: skip
    listening = {"bandwidth_mhz": 1.5, "noise_figure_db": 4, "feeder_loss_db": 2, "antenna": lobe}
    turning = [site() | listening | {"rpm": rpm, "elevation_steps_deg": [0.5, 4, 9]} for rpm in (15, -22)]
    sources, victims = sectors + aircraft, turning
    study = scene.build(
        frequency_mhz=2800,
        duration_s=12,
        step_s=0.4,
        transmitters=[
            group(scene.transmitters, sectors, radar(widths, 8, 15)),
            group(scene.transmitters, aircraft, lobe),
        ],
        receivers=group(scene.receivers, turning, lobe),
    )
    expected = oracle.links(sources, victims, np.arange(30) * 0.4, 2800)
    with jax.numpy_dtype_promotion("strict"):
        found = scene.aggregate(study)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, oracle.total(expected), atol=0.01)


@pytest.mark.parametrize(("lat", "lon"), [(52.3456789, 13.9876543), (-64.123456, 179.654321), (88.9, -140.1)])
@pytest.mark.parametrize("start", [0, 7200])
def test_narrow_beams_300_km_away(lat, lon, start):
    """The radar's 0.25° beam crosses a 0.25° beam that points near it, and one of a neighbour 60 m away."""
    victim = {"lat_deg": lat, "lon_deg": lon, "height_m": 123.4, "bandwidth_mhz": 1, "rpm": 6.1}
    sources = []
    for distance in (300e3, 60):
        moved = victim | {"speed_m_s": 1, "course_deg": 63}
        up = oracle.locate(moved, distance)[1][2]
        place = {"lat_deg": np.degrees(np.arcsin(up[2])), "lon_deg": np.degrees(np.arctan2(up[1], up[0]))}
        sources.append(place | {"height_m": 123.4, "power_dbm": 20 * np.log10(distance) - 70})

    def towards(station, other):
        (here, frame), (there, _) = oracle.locate(station, 0), oracle.locate(other, 0)
        return np.degrees(np.arctan2(*(frame @ (there - here))[:2]))

    pattern = oracle.radar(0.25, 0.25, 54)
    for source, dip in zip(sources, (-0.95, 0.05), strict=True):
        source |= {"azimuth_deg": towards(source, victim) + 0.2, "elevation_deg": dip, "antenna": pattern}
    bearing = towards(victim, sources[0]) - 6 * 6.1 * start
    victim |= {"azimuth_deg": (bearing - 0.6) % 360, "elevation_deg": -0.9, "antenna": pattern}
    times = start + np.arange(32) * 0.001
    antenna = radar(0.25, 0.25, 54)
    study = scene.build(
        frequency_mhz=9400,
        transmitters=group(scene.transmitters, sources, antenna),
        receivers=group(scene.receivers, [victim], antenna),
    )
    expected = oracle.links(sources, [victim], times, 9400)
    assert np.ptp(expected[:, 0, 0]) > 30
    np.testing.assert_allclose(scene.links(study, times).i_n_db, expected, atol=0.01)


@pytest.mark.thorough
def test_ships_and_aircraft_on_the_globe_against_a_steered_array():
    sources = [
        {
            "lat_deg": 35.6,
            "lon_deg": -179.9,
            "height_m": 9e3,
            "velocity_m_s": [-220, 60, -4],
            "power_dbm": 30,
        },
        {"lat_deg": 35.3, "lon_deg": 179.8, "height_m": 15, "velocity_m_s": [9, 5, 0], "power_dbm": 20},
    ]
    victim = {"lat_deg": 35, "lon_deg": 179.9, "height_m": 25, "speed_m_s": 12, "course_deg": 75}
    victim |= {"elevation_deg": 15, "beams_deg": [[0, 0], [30, -10], [-45, 5]], "dwell_s": 0.1}
    victim |= {"bandwidth_mhz": 5, "antenna": oracle.planar_array(4, 3)}
    times = np.array([0, 0.1, 0.2, 0.3, 0.7, 60.05, 300.1, 599.9])
    study = scene.build(
        frequency_mhz=3300,
        transmitters=group(scene.transmitters, sources),
        receivers=group(scene.receivers, [victim], jp.planar_array(4, 3, 0.5, 0.5)),
    )
    expected = oracle.links(sources, [victim], times, 3300)
    np.testing.assert_allclose(scene.links(study, times).i_n_db, expected, atol=0.01)


@pytest.mark.parametrize("loss_db", [0, 250])
def test_a_million_sources_near_minus_200_dbm(loss_db):
    random = np.random.default_rng(2)
    east, north, power = random.uniform([1e3, 1e3, -203], [9e4, 9e4, -197], (10**6, 3)).T
    study = scene.build(
        frequency_mhz=1000,
        transmitters=scene.transmitters(east_m=east, north_m=north, up_m=0, power_dbm=power, loss_db=loss_db),
        receivers=scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1),
    )
    levels = power - loss_db - 20 * np.log10(np.hypot(east, north)) - 32.44778 + 113.97519
    assert scene.aggregate(study)[0, 0] == pytest.approx(oracle.total(levels), abs=0.001)


@pytest.mark.parametrize("combine", [jp.summed, jp.weighted_sum])
@pytest.mark.thorough
def test_the_level_path_gives_the_general_paths_result(combine):
    positions = np.random.default_rng(3).uniform(-5e3, 5e3, (40, 3)) * [1, 1, 0.1]
    positions[0] = [0, 0, 900]
    cuts = jp.rectangular(4.0, n=1, envelope="peak"), jp.cosecant(4.8, end=30, tilt=2)
    victim = scene.receivers(
        position_m=[0, 0, 0],
        antenna=combine(*cuts, gain=30, floor=-70),
        azimuth_deg=355,
        rpm=9,
        bandwidth_mhz=1,
    )
    level = scene.build(
        frequency_mhz=2800,
        transmitters=scene.transmitters(position_m=positions, power_dbm=0),
        receivers=victim,
    )
    general = level.replace(receivers=victim.replace(elevation_steps_deg=[0]))
    times = np.linspace(0, 7, 50)
    np.testing.assert_allclose(*(scene.links(one, times).i_n_db for one in (level, general)), atol=0.002)


def test_patterns_that_are_no_arrays_steer_too():
    def gain(antenna):
        victim = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1, antenna=antenna, steer_azimuth_deg=45)
        source = scene.transmitters(position_m=[1e3, 1e3, 0], power_dbm=0)
        return scene.links(
            scene.build(frequency_mhz=1000, transmitters=source, receivers=victim)
        ).receiver_gain_dbi

    row = jp.linear_array(8, 0.5, element=jp.cosine_element(2))
    # A row of cos² elements loses 3 dB at 45°, and any other pattern moves as it is.
    assert gain(jp.summed(row, lambda el: -(el**2), gain=20)).item() == pytest.approx(20 - 3.0103, abs=1e-3)
    assert gain(jax.tree_util.Partial(lobe)).item() == pytest.approx(lobe(0, 0), abs=1e-3)
