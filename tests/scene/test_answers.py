"""Each answer against brute force: every link's level from `links`, and every candidate tried in turn."""

import csv
import io
import json

import jax
import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from rasterio.warp import transform

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.answers.move_list import as_judged
from jaxpattern.scene.answers.outline import outline

# Brute force judges the same few trials, however much they would change with the seed.
pytestmark = [
    pytest.mark.usefixtures("quick_compiling"),
    pytest.mark.filterwarnings("ignore:.*the one worst"),
]

COUNT, WIDTH = 48, 6.0
RANDOM = np.random.default_rng(7)
# Two panels share each mast.
RANGES = np.repeat(RANDOM.uniform(1e3, 40e3, COUNT // 2), 2)
BEARINGS = np.repeat(RANDOM.uniform(0, 360, COUNT // 2), 2)
POWERS = RANDOM.uniform(-45, -20, COUNT)
SITES = np.column_stack([RANGES * np.sin(np.radians(BEARINGS)), RANGES * np.cos(np.radians(BEARINGS))])
TURN = {"duration_s": 5, "step_s": 5 / 300}


def antenna(width=WIDTH):
    cuts = (jp.rectangular(one, n=2, envelope="average") for one in (width, 10))
    return jp.summed(*cuts, gain=28)


def radar(**keys):
    keys = {"antenna": antenna(), "rpm": 12, "bandwidth_mhz": 1, "position_m": [0, 0, 200]} | keys
    return scene.receivers(name="radar", **keys)


def masts(rows=slice(None), **keys):
    east, north = SITES[rows].T
    return scene.transmitters(
        **{"east_m": east, "north_m": north, "up_m": 200, "power_dbm": POWERS[rows]} | keys
    )


def build(transmitters=None, receivers=None, **settings):
    return scene.build(
        frequency_mhz=2800, transmitters=transmitters or masts(), receivers=receivers or radar(), **settings
    )


def link_powers(one):
    """Linear I/N as [instants, transmitters]."""
    return 10 ** (np.asarray(scene.links(one).i_n_db, float)[:, 0] / 10)


def holds(powers, is_on, threshold_db=-6, percent=0):
    return np.mean((powers * is_on).sum(axis=1) > 10 ** (threshold_db / 10)) <= percent / 100


def least_radius(powers, ranges, **criterion):
    radii = [0, *np.unique(ranges)]
    return next(radius for radius in radii if holds(powers, ranges > radius, **criterion))


def sectors_of(bearings, count):
    return np.round(bearings / (360 / count)).astype(int) % count


def scanning_sources():
    turning = masts(slice(30, None), antenna=antenna(), feeder_loss_db=20, rpm=24)
    swinging = radar(rpm=None, sector_deg=200, scan_rate_deg_s=80, azimuth_deg=40, elevation_deg=2)
    return build([masts(slice(30)), turning], swinging, **TURN)


SCENES = {
    "rotating": lambda: build(**TURN),
    "random losses": lambda: build(masts(loss_sigma_db=2), trials=400),
    "convolved": pytest.param(lambda: build(method="convolution", **TURN), marks=pytest.mark.thorough),
    "scanning sources": pytest.param(scanning_sources, marks=pytest.mark.thorough),
}


@pytest.fixture(params=SCENES.values(), ids=SCENES)
def case(request):
    one = request.param()
    return one, link_powers(one.replace(method="direct"))


@pytest.mark.parametrize("percent", [0, 5, 30])
def test_the_extra_loss_is_the_least_that_meets_the_criterion(case, percent):
    one, powers = case
    found = scene.margin(one, threshold_db=-25, percent=percent)
    assert not found.is_met and found.extra_loss_db == -found.margin_db == pytest.approx(found.i_n_db + 25)
    assert holds(powers, 10 ** (-(found.extra_loss_db + 0.01) / 10), -25, percent)
    assert not holds(powers, 10 ** (-(found.extra_loss_db - 0.01) / 10), -25, percent)
    spare = scene.margin(one, threshold_db=found.i_n_db + 3, percent=percent)
    assert spare.is_met and spare.extra_loss_db == 0 and spare.margin_db == pytest.approx(3)


@pytest.mark.parametrize("criterion", [{"threshold_db": -3}, {"threshold_db": -15, "percent": 5}])
def test_no_radius_overall_or_in_a_sector_can_shrink(case, criterion):
    one, powers = case
    found = scene.separation_distance(one, sectors=8, **criterion)
    least = least_radius(powers, RANGES, **criterion)
    assert found.is_met and 0 < least < found.distance_m < least + 1.1
    assert found.stations_off == np.count_nonzero(least >= RANGES)
    left = np.sort(powers @ (least < RANGES))[::-1][int(criterion.get("percent", 0) * len(powers) / 100)]
    assert found.margin_db == pytest.approx(criterion["threshold_db"] - 10 * np.log10(left), abs=0.01)

    sector = sectors_of(BEARINGS, 8)
    is_on = found.distances_m[sector] < RANGES
    assert holds(powers, is_on, **criterion)
    assert found.distances_m.max() == found.distance_m > found.distances_m.min()
    assert found.sector_stations_off.tolist() == np.bincount(sector[~is_on], minlength=8).tolist()
    for number in np.flatnonzero(found.distances_m):
        is_outermost = (sector == number) & (found.distances_m[number] - 1.1 < RANGES)
        assert not holds(powers, is_on | is_outermost, **criterion)


@pytest.mark.thorough
@pytest.mark.parametrize("settings", [TURN, {"trials": 400}])
def test_tiles_do_not_change_the_answers(settings):
    one = build(masts(loss_sigma_db=6), loss_percentile=None if "trials" in settings else 50, **settings)
    for find in (scene.separation_distance, scene.move_list):
        whole, tiled = (find(one, block_size=size).to_dict() for size in (None, 260))
        for key in ("distance_m", "distances_m", "stations", "margin_db"):
            assert tiled.get(key) == pytest.approx(whole.get(key), abs=1e-4)


@pytest.mark.thorough
def test_a_deployment_is_off_wherever_it_falls_inside_the_radius():
    drops = scene.transmitters(position_m=[0, 0, 200], radius_m=40e3, count=30, power_dbm=-18)
    one = build(drops, trials=400)
    ranges, powers = np.asarray(scene.links(one).distance_m, float)[:, 0], link_powers(one)
    found = scene.separation_distance(one, percent=5)
    assert found.is_met and found.stations_off is None
    assert holds(powers, ranges > found.distance_m, percent=5)
    assert not holds(powers, ranges > found.distance_m * (1 - 2e-4) - 1, percent=5)
    with pytest.warns(scene.SceneWarning, match="most of a deployment that ends 40.0 km out"):
        scene.separation_distance(one, percent=5, threshold_db=-20)
    with pytest.raises(scene.SceneError, match="known places"):
        scene.move_list(one)


@pytest.mark.thorough
def test_radii_by_bearing_follow_stations_that_move():
    velocity = np.random.default_rng(1).normal(0, 60, (COUNT, 2))
    ships = masts(slice(20, None), east_m_s=velocity[20:, 0], north_m_s=velocity[20:, 1])
    one = build([masts(slice(20)), ships], duration_s=10, step_s=5 / 300)
    velocity[:20] = 0
    east, north = (SITES + one.sampling.times()[:, None, None] * velocity).transpose(2, 0, 1)
    ranges, sector, powers = (
        np.hypot(east, north),
        sectors_of(np.degrees(np.arctan2(east, north)), 8),
        link_powers(one),
    )
    found = scene.separation_distance(one, sectors=8)
    assert holds(powers, ranges > found.distance_m) and not holds(powers, ranges > found.distance_m * 0.999)
    assert (
        holds(powers, ranges > found.distances_m[sector]) and found.distances_m.min() < found.distance_m / 2
    )
    for number in np.flatnonzero(found.distances_m):
        assert not holds(powers, ranges > found.distances_m[sector] * np.where(sector == number, 0.99, 1))


@pytest.mark.thorough
def test_the_outline_holds_the_stations_that_are_off_and_no_others():
    # The azimuthal equidistant projection keeps true distances and bearings from its centre.
    lon, lat = transform("+proj=aeqd +lat_0=61 +lon_0=179.9 +ellps=WGS84", "EPSG:4326", *(8 * SITES.T))
    stations = scene.transmitters(lat_deg=lat, lon_deg=lon, height_m=9000, power_dbm=POWERS + 18)
    one = build(stations, radar(position_m=None, lat_deg=61, lon_deg=179.9, height_m=20), **TURN)
    found, powers = scene.separation_distance(one, sectors=8), link_powers(one)
    assert found.distance_m == pytest.approx(least_radius(powers, 8 * RANGES), abs=2)
    zone, circle, point = json.loads(json.dumps(found.to_geojson(), allow_nan=False))["features"]
    assert point["geometry"] == {"type": "Point", "coordinates": [179.9, 61]}
    for feature, radii in ((zone, found.distances_m[sectors_of(BEARINGS, 8)]), (circle, found.distance_m)):
        [ring] = np.array(feature["geometry"]["coordinates"])
        x, y = ring.T
        assert (ring[0] == ring[-1]).all() and x[:-1] @ y[1:] > x[1:] @ y[:-1]  # Closed and anticlockwise.
        is_inside = Polygon(ring).contains_points(np.column_stack([np.mod(lon, 360), lat]))
        assert is_inside.tolist() == (radii > 8 * RANGES).tolist()


def test_a_scene_in_metres_needs_an_origin_for_geojson():
    found = scene.separation_distance(build(receivers=radar(position_m=[3000, 4000, 200]), **TURN))
    with pytest.raises(scene.SceneError, match="origin"):
        found.to_geojson()
    lon, lat = transform("+proj=aeqd +lat_0=-33 +lon_0=18 +ellps=WGS84", "EPSG:4326", [3000], [4000])
    point = found.to_geojson((-33, 18))["features"][2]["geometry"]["coordinates"]
    assert point == pytest.approx([*lon, *lat], abs=1e-7)


def test_in_time_the_move_list_protects_every_instant():
    one = build(**TURN)
    powers, found = link_powers(one), scene.move_list(one)
    # With the beam on it, a station is heard by its power over its distance squared.
    order = np.argsort(20 * np.log10(RANGES) - POWERS)
    count = next(n for n in range(COUNT) if holds(powers, ~np.isin(np.arange(COUNT), order[:n])))
    assert count > 0 and found.stations == [f"tx{index + 1}" for index in order[:count]]
    assert found.i_n_db == pytest.approx(10 * np.log10(powers.max(axis=0))[order[:count]], abs=0.13)
    assert (found.is_met, found.stations_on, found.trials) == (True, COUNT - count, 1)


@pytest.mark.parametrize(
    ("scan", "reliability"),
    [
        ({}, 95),
        ({}, 50),
        pytest.param(
            {
                "rpm": None,
                "sector_deg": 120,
                "scan_rate_deg_s": 30,
                "azimuth_deg": 300,
                "elevation_steps_deg": [9, 3],
            },
            95,
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_the_move_list_protects_every_pointing_in_its_share_of_trials(scan, reliability):
    one = build(masts(loss_sigma_db=6), radar(**scan), trials=400)
    found = scene.move_list(one, reliability=reliability)
    arriving = link_powers(one.replace(receivers=radar(antenna=None, rpm=None)))
    bearings = np.arange(240, 360.01, 0.02) if scan else np.arange(0, 360, 0.02)
    off = np.radians(BEARINGS[:, None] - bearings)
    gains = []
    for tilt in np.radians(scan.get("elevation_steps_deg", [0])):
        angles = np.arctan2(np.sin(off), np.cos(off) * np.cos(tilt)), -np.arcsin(np.cos(off) * np.sin(tilt))
        gains.append(10 ** (np.asarray(antenna()(*np.degrees(angles)), float) / 10))
    gains = np.hstack(gains)

    def worst_db(off):
        levels = np.sort(np.delete(arriving, off, 1) @ np.delete(gains, off, 0), axis=0)
        return 10 * np.log10(levels[4 * reliability - 1].max())

    assert 0 < len(found.indices) < COUNT and (np.diff(found.i_n_db) <= 0).all()
    assert worst_db(found.indices) <= -6 < worst_db(found.indices[:-1])
    assert found.margin_db == pytest.approx(-6 - worst_db(found.indices), abs=0.02)
    if not scan:
        strength = 10 * np.log10(arriving.mean(axis=0)) + 28
        assert found.i_n_db == pytest.approx(np.sort(strength)[::-1][: len(found.indices)], abs=0.01)


@pytest.mark.thorough
def test_a_move_list_draws_the_losses_that_a_run_in_time_takes_at_their_median():
    stations = masts(loss_sigma_db=6)
    drawn = scene.move_list(build(stations, **TURN), trials=400)
    assert drawn.stations == scene.move_list(build(stations, trials=400)).stations
    assert len(drawn.stations) > len(scene.move_list(build(**TURN)).stations)
    assert scene.move_list(build(stations, **TURN)).trials == 2000


MASK = [[2, 0], [4, -30], [7, -45], [8, -45], [9, -12], [10, -45], [14, -60]]


@pytest.mark.parametrize(
    ("channels", "side"),
    [
        ([2803, 2803.25], "above"),
        pytest.param(2790 - np.arange(COUNT) / 9, "below", marks=pytest.mark.thorough),
    ],
)
def test_offsets_against_a_retuned_receiver(channels, side):
    channels = np.resize(channels, COUNT).astype(float)
    one = build(masts(emission_mask=MASK, frequency_mhz=channels, power_dbm=POWERS + 22), **TURN)
    found, sign = scene.frequency_offset(one), -1 if side == "above" else 1

    def retuned(offset):
        return link_powers(one.replace(receivers=radar(frequency_mhz=channels[0] + sign * offset)))

    # The criterion holds in the dip at 7.5 MHz, but the spur at 9 MHz breaks it again.
    assert found.side == side
    assert side == "below" or (holds(retuned(7.4), 1) and found.offset_mhz > 9)
    assert found.receiver_frequency_mhz == pytest.approx(channels[0] + sign * found.offset_mhz)
    assert holds(retuned(found.offset_mhz), 1) and not holds(retuned(found.offset_mhz - 0.0011), 1)
    for offset, margin_db, distance_m, is_met, _, tuning in zip(*found.columns().values(), strict=True):
        powers = retuned(offset)
        assert tuning == pytest.approx(channels[0] + sign * offset)
        assert margin_db == pytest.approx(-6 - 10 * np.log10(powers.sum(axis=1).max()), abs=0.01)
        least = least_radius(powers, RANGES)
        assert least <= distance_m < least + 1.1 and is_met == (least < RANGES.max())
    assert len(set(found.distances_m)) > 3


def test_a_criterion_that_cannot_be_met_says_so():
    one = build(masts(emission_mask=MASK, frequency_mhz=np.resize([2803.0, 2808], COUNT)), **TURN)
    for find in (scene.separation_distance, scene.move_list, scene.frequency_offset):
        found = find(one, threshold_db=-120)
        assert not found.is_met and "CANNOT be met" in found.verdict
        assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["is_met"] is False
    assert found.offset_mhz is None and not found.is_distance_met.any()


def test_a_criterion_that_holds_needs_nothing():
    one = build(masts(emission_mask=MASK, frequency_mhz=np.resize([2803.0, 2808], COUNT)), **TURN)
    found = scene.separation_distance(one, threshold_db=60)
    assert found.is_met and found.distance_m == 0 and not found.distances_m.any()
    assert [part["geometry"] for part in found.to_geojson((0, 0))["features"][:2]] == [None, None]
    assert scene.move_list(one, threshold_db=60).stations == []
    assert scene.frequency_offset(one, threshold_db=60).offset_mhz == 0


def test_ideal_band_edges_are_not_passed_off_as_an_offset():
    with pytest.warns(scene.SceneWarning, match="ideal edges"):
        found = scene.frequency_offset(build(masts(bandwidth_mhz=10), **TURN), threshold_db=-60)
    assert found.offset_mhz == pytest.approx(5.5, abs=0.002)


def test_a_share_of_the_time_warns_of_median_losses_and_of_few_trials():
    with pytest.warns(scene.SceneWarning, match="at its median"):
        scene.run(build(masts(loss_sigma_db=6), radar(threshold_percent=5), **TURN), worst=0)
    study = scene.run(build(masts(loss_sigma_db=6), radar(threshold_percent=0), **TURN), worst=0)
    assert "with random losses at their median" in study[0].margin.verdict
    with pytest.warns(scene.SceneWarning, match="at its median"):
        scene.margin(study)
    with pytest.warns(scene.SceneWarning, match="the one worst of 400 trials"):
        scene.margin(build(masts(loss_sigma_db=6), trials=400))
    with pytest.warns(scene.SceneWarning, match="worst 1 of 400 trials.*10,000 or more"):
        scene.margin(build(masts(loss_sigma_db=6), trials=400), percent=0.1)


def test_too_few_pointings_are_never_judged_in_silence():
    with pytest.warns(scene.SceneWarning, match="only the instant 0"):
        scene.margin(build())
    # Steps of 3° against a beam of 6° can miss its peak by 3·(3/6)² dB.
    with pytest.warns(scene.SceneWarning, match=r"miss the highest I/N by 0.[78] dB"):
        scene.margin(build(duration_s=12.5, step_s=12.5 / 300))


def test_a_station_that_is_never_on_does_not_prove_a_distance_enough():
    activity = (RANGES.max() > RANGES) * 1.0
    assert not scene.separation_distance(build(masts(activity=activity), **TURN), threshold_db=-120).is_met


@pytest.mark.thorough
def test_stations_beyond_the_horizon_do_prove_it():
    drops = scene.transmitters(position_m=[0, 0, 2], radius_m=200e3, count=30, power_dbm=30)
    found = scene.separation_distance(
        build(drops, trials=400, earth_blocks=True), percent=5, threshold_db=-60
    )
    horizon = sum(np.sqrt(2 * 4 / 3 * 6371e3 * height) for height in (2, 200))
    assert found.is_met and found.distance_m == pytest.approx(horizon, rel=0.02)


def test_a_move_list_draws_what_a_run_in_time_draws_once():
    def shadowed(path, key):
        return scene.free_space_loss(path.distance_m, path.frequency_mhz) + jax.random.normal(key)

    beams = masts(antenna=jp.m2101(4, 4), user_radius_m=300)
    for one in (build(beams), build(masts(random_azimuth=True)), build(path_loss=shadowed)):
        assert as_judged(one.replace(**TURN), 0).sampling.trials == 2000
    with pytest.raises(scene.SceneError, match="known places"):
        scene.move_list(build(masts(radius_m=500), **TURN))


def test_the_side_of_a_sector_keeps_its_bearing_far_north():
    ring = outline({"lon_deg": 20.0, "lat_deg": 70.0}, np.array([0, 200e3, 0, 0]))
    bearings = np.radians([44.95, 45.05, 134.95, 135.05])
    places = transform(
        "+proj=aeqd +lat_0=70 +lon_0=20", "EPSG:4326", 1e5 * np.sin(bearings), 1e5 * np.cos(bearings)
    )
    assert Polygon(ring).contains_points(np.transpose(places)).tolist() == [False, True, True, False]


def test_an_offset_from_channels_on_both_sides_says_where_to_tune():
    one = build(masts(emission_mask=MASK, frequency_mhz=np.resize([2750.0, 2850], COUNT)), **TURN)
    with pytest.warns(scene.SceneWarning, match="both sides"):
        assert "receiver at 2750 MHz or lower" in scene.frequency_offset(one, threshold_db=60).verdict


def test_tables_keep_names_as_text():
    names = [f"=1+{number}" for number in range(COUNT)]
    found = scene.move_list(build(masts(name=names), **TURN))
    header, first, *rest = csv.reader(io.StringIO(found.to_csv()))
    assert header == ["receiver", *found.to_frame().columns] and len(rest) == len(found.stations) - 1
    assert first[:3] == ["radar", "1", f"'{found.stations[0]}"]
    assert float(first[3]) == pytest.approx(found.i_n_db[0])


@pytest.mark.parametrize(
    ("find", "arguments", "message"),
    [
        (scene.margin, {"receiver": "rader"}, "did you mean 'radar'"),
        (scene.margin, {"percent": 100}, "percent = 100 is out of range"),
        (scene.separation_distance, {"sectors": 0}, "sectors = 0"),
        (scene.move_list, {"reliability": 0.95}, "reliability = 0.95 is out of range"),
        (scene.move_list, {"step_deg": 1}, "instants are the pointings"),
        (scene.frequency_offset, {"side": "up"}, '"above" or "below"'),
        (scene.frequency_offset, {"offsets_mhz": [-1]}, "offsets_mhz = -1 is out of range"),
    ],
)
def test_mistakes_are_named(find, arguments, message):
    with pytest.raises(scene.SceneError, match=message):
        find(build(**TURN), **arguments)


def test_a_study_and_its_answers_show_themselves_in_a_notebook():
    study = scene.run(build(masts(name=[f"<i>{number}" for number in range(COUNT)]), **TURN))
    assert study[0].margin.to_dict() == scene.margin(study).to_dict()
    assert study.to_frame().loc["radar", "margin_db"] == pytest.approx(-6 - study[0].i_n_db["max"])
    moves = scene.move_list(study)
    for result, verdict in ((study, study[0].margin.verdict), (moves, moves.verdict)):
        cell = result._repr_html_()
        assert cell.index(verdict) < cell.index("<table") and "&lt;i&gt;" in cell and "<i>" not in cell
        assert len(repr(result)) < 200
    _, marked, _ = moves.plot().axes[0].lines
    assert sorted(marked.get_xdata()) == pytest.approx(sorted(SITES[moves.indices, 0] / 1000))


@pytest.mark.thorough
def test_the_report_names_the_edition_behind_each_assumption():
    old = jp.summed(
        jp.rectangular(WIDTH, n=2, envelope="average", edition=1), jp.rectangular(10, n=2), gain=28
    )
    stations = masts(
        antenna=jp.m2101(4, 4), building="traditional", clutter="p2108", aclr_db=45, bandwidth_mhz=5
    )
    page = scene.run(build(stations, radar(antenna=old), **TURN)).to_html()
    for source in ("M.1851-1", "M.1851-2", "M.2101-0", "P.2108-1", "P.2109-1", "SM.337-6", "P.525"):
        assert source in page
    assert "P.452" not in page and page.count("<img") == 3


def test_a_link_without_a_finite_value_is_named():
    one = build(path_loss=lambda path: jax.numpy.where(path.distance_m > RANGES.max() - 1, np.nan, 120.0))
    with pytest.raises(
        scene.SceneError, match=f"'tx{RANGES.argmax() + 1}' to receiver 'radar' has no finite"
    ):
        scene.separation_distance(one)
