"""Antennas that no model of the Recommendation matches: simulated ones, and other people's measurements."""

import csv
from pathlib import Path

import numpy as np
import pytest

import fitting
import jaxpattern as jp
from benchmarks.accuracy import Accuracy
from benchmarks.range_simulator import KINDS, measure

CASES = Path(__file__).parent / "cases"
PLANES = {"H": "azimuth", "V": "elevation", "a": "azimuth", "e": "elevation"}


def accuracy(kind, count):
    cuts = [measure(kind, seed) for seed in range(1000, 1000 + count)]
    results = [fitting.fit(cut.angles, cut.gain_db, window=(-60, 60)) for cut in cuts]
    found = [(r.params["beamwidth"], r.stderr["beamwidth"], r.params["peak_db"]) for r in results]
    assert not any("disagrees-with-samples" in result.warning_codes for result in results)
    return Accuracy.of(cuts, *np.transpose(found))


def test_flawed_apertures_keep_their_beam_with_honest_errors():
    found = accuracy("flawed aperture", 100)
    assert found.within_2 >= 0.97
    assert found.worst_width < 0.05
    assert found.worst_peak_db < 0.5
    assert 0.9 <= found.intervals_hold <= 0.99


@pytest.mark.parametrize("kind", KINDS[1:])
def test_other_beams_keep_their_width(kind):
    found = accuracy(kind, 15)
    assert found.worst_width < 0.05
    assert found.worst_peak_db < 0.5


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("Sun scan", 82),
        ("Sun scan", 190),
        ("high sidelobes", 293),
        ("flat-topped", 165),
        ("flat-topped", 322),
        ("shaped", 21),
    ],
)
def test_a_near_match_does_not_pass_for_noise(kind, seed):
    """A model comes close to each of these cuts at a width that is 5% to 10% off."""
    cut = measure(kind, seed)
    assert fitting.fit(cut.angles, cut.gain_db).params["beamwidth"] == pytest.approx(cut.beamwidth, rel=0.04)


@pytest.mark.parametrize(
    ("name", "width", "others"),
    [
        ("narrow_beam_a", 0.473, {"peak_db": -29.9}),
        ("narrow_beam_b", 0.375, {"peak_db": 27.1}),
        ("narrow_beam_c", 0.521, {"peak_db": 13.1}),
        ("shaped_beam_1deg", 4.72, {"peak_db": 30.0}),
        ("flat_top_coarse", 58.4, {}),
        ("high_lobes", 41.1, {}),
        ("sun_cut_short", 1.0, {"noise_floor_db": 0}),
        ("sun_cut_offcentre", 1.0, {"pointing": 120}),
        ("az_cut_at_el60", 1.0, {}),
    ],
)
def test_hard_cuts(name, width, others):
    result = fitting.fit(jp.read_cut(CASES / f"{name}.csv"))
    assert result.converged
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.03)
    assert result.measured_beamwidth == pytest.approx(width, rel=0.03)
    for key, value in others.items():
        assert result.params[key] == pytest.approx(value, abs=0.03 if key == "pointing" else 0.3)
    assert not {"disagrees-with-samples", "one-sided"} & set(result.warning_codes)


@pytest.mark.parametrize("name", ["sun_raster_short", "sun_raster_long"])
@pytest.mark.thorough
def test_sun_rasters(name):
    result = fitting.fit_raster(jp.read_raster(CASES / f"{name}.csv"))
    for plane in ("azimuth", "elevation"):
        assert result.params[f"{plane}_beamwidth"] == pytest.approx(1, rel=0.02)


def test_a_cut_at_a_high_elevation_gets_its_cosine():
    """A round beam of 1° at an elevation of 70°, with angles from the spherical law of cosines."""
    azimuths, elevation = np.linspace(130, 150, 201), np.radians(70)
    cosines = np.sin(elevation) ** 2 + np.cos(elevation) ** 2 * np.cos(np.radians(azimuths - 141))
    levels = 10 * np.log10(0.5 ** (4 * np.degrees(np.arccos(np.minimum(cosines, 1))) ** 2) + 1e-3)
    result = fitting.fit(azimuths, levels, elevation_deg=70)
    assert (result.params["beamwidth"], result.params["pointing"]) == pytest.approx((1, 141), abs=0.01)
    assert "elevation-cosine" in result.warning_codes
    assert np.abs(result.predict(azimuths) - levels)[levels > -6].max() < 0.2
    as_measured = fitting.fit(jp.read_cut(CASES / "az_cut_at_el60.csv"), elevation_deg=0)
    assert as_measured.params["beamwidth"] == pytest.approx(2, rel=0.02)


@pytest.fixture(scope="module")
def radar_cuts(public_patterns):
    """Each with the width that its source states."""
    nisar = public_patterns / "nisar_REE_ANTPAT_CUTS.h5"
    two_way = public_patterns / "sentinel1a_IW1_azimuth_twoway.csv"
    return {
        "Sentinel-1A elevation": (jp.read_cut(public_patterns / "sentinel1a_S3_elevation.csv"), 5.054),
        "Sentinel-1A azimuth": (jp.read_cut(two_way, two_way=True), 0.2351),
        "NISAR azimuth": (jp.read_cut(nisar, select="RX06H", plane="azimuth"), 1.329),
        "NISAR elevation": (jp.read_cut(nisar, select="RX06H", plane="elevation"), 1.230),
    }


@pytest.fixture(scope="module")
def listed_cuts(public_data):
    """Each with the width that the manifest reads from all its samples. A fit needs a beam under 180°."""
    with (public_data / "MANIFEST.tsv").open(encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["bw3db_deg"] not in ("", "n/a")]
    cuts = {}
    for row in rows:
        name, width = row["file"].split("/")[-1], float(row["bw3db_deg"])
        if width < 150 and not name.startswith(("salsa", "kasacr", "Symmetric")):
            plane = float(row["cut"].split("=")[1]) if "=" in row["cut"] else PLANES.get(row["cut"][:1])
            cuts[f"{name} {row['cut']}"] = jp.read_cut(public_data / row["file"], plane=plane), width
    cut = jp.read_cut(public_data / "measured" / "kasacr_azimuth_twoway.csv", two_way=True)
    return cuts | {"Ka-SACR": (cut, 0.309)}


def test_public_cuts(radar_cuts, listed_cuts):
    for name, (cut, width) in (radar_cuts | listed_cuts).items():
        result = fitting.fit(cut)
        assert result.params["beamwidth"] == pytest.approx(width, rel=0.03), name
        assert result.params["peak_db"] == pytest.approx(cut.gain_db.max(), abs=0.5), name


def thinned(cut, width):
    """The samples nearest to a grid of five points in a beamwidth, for each place of that grid."""
    step = width / 5
    top = cut.angles[cut.gain_db.argmax()]
    starts = np.unique(cut.angles[(cut.angles >= top) & (cut.angles < top + step)])
    for start in starts[:: 1 + starts.size // 24]:
        grid = start + step * np.arange(-360 // step, 360 // step)
        grid = grid[(grid >= cut.angles.min()) & (grid <= cut.angles.max())]
        kept = np.unique(np.abs(cut.angles - grid[:, None]).argmin(axis=1))
        yield jp.Cut(cut.angles[kept], cut.gain_db[kept], plane=cut.plane)


@pytest.mark.thorough
def test_public_cuts_at_five_points_in_a_beamwidth(radar_cuts, listed_cuts):
    misses = {}
    for name, (cut, width) in (radar_cuts | listed_cuts).items():
        found = fitting.fit_many(list(thinned(cut, width))).params["beamwidth"]
        misses[name] = np.abs(found / width - 1).max()
    # This table ripples by 0.4 dB on its top, so five points can miss the peak that sets its listed width.
    assert misses.pop("B800A065-18-4E.pln HORIZONTAL") < 0.07
    assert {name: miss for name, miss in misses.items() if not miss < 0.05} == {}


def test_a_sun_scan_four_decibels_above_the_noise(public_patterns):
    path, columns = public_patterns / "mira_sunscan1.nc", ("gamma", "omega", "sun_signal")
    cut = jp.read_cut(path, columns=columns)
    result = fitting.fit(cut)
    assert result.params["beamwidth"] == pytest.approx(0.96 * np.cos(np.radians(53.97)), rel=0.05)
    assert result.params["pointing"] == pytest.approx(-11.25, abs=0.05)
    raster = fitting.fit_raster(jp.read_raster(path, columns=columns))
    assert "skewed" in raster.warning_codes
    assert raster.params["elevation_beamwidth"] == pytest.approx(result.params["beamwidth"], rel=0.15)


def gaussian_db(angles, width=1.0, floor=0.0):
    return 10 * np.log10(0.5 ** (4 * (angles / width) ** 2) + floor)


def widths_under_noise(angles, levels, noise_db, **options):
    gains = levels + np.random.default_rng(0).normal(0, noise_db, (12, angles.size))
    return fitting.fit_many(angles, gains, **options).params["beamwidth"]


@pytest.mark.parametrize("reach", [0.6, 0.7, 0.8])
def test_the_skirts_of_a_main_lobe_are_no_floor(reach):
    angles = np.linspace(-reach, reach, 29)
    np.testing.assert_allclose(widths_under_noise(angles, gaussian_db(angles), 0.03), 1, rtol=0.03)


def test_a_sun_scan_on_a_sloping_baseline():
    angles = np.linspace(-2, 2, 41)
    levels = gaussian_db(angles, floor=1 + 0.05 * angles)
    np.testing.assert_allclose(widths_under_noise(angles, levels, 0.02), 1, rtol=0.03)


def test_a_sectors_back_level_is_no_floor():
    angles = np.arange(-180.0, 180)
    levels = np.maximum(gaussian_db(angles, 65), -8)
    np.testing.assert_allclose(widths_under_noise(angles, levels, 0.05), 65, rtol=0.02)


def test_a_beam_just_above_the_horizon_is_not_mirrored():
    angles = np.arange(41.0)
    tail = -3.01 + 20 * np.log10(np.sin(np.radians(3.5)) / np.sin(np.radians(np.maximum(angles, 1))))
    levels = np.where(angles > 3.5, tail, gaussian_db(angles - 1, 5))
    np.testing.assert_allclose(widths_under_noise(angles, levels, 0.05), 5, rtol=0.08)


@pytest.mark.parametrize("fault_db", [-30, -6, 6])
def test_one_wrong_sample_on_a_sparse_main_lobe(truth, fault_db):
    angles = np.linspace(-15, 15, 111)
    levels = truth.level(angles - 0.05) + fault_db * (angles == 0)
    np.testing.assert_allclose(widths_under_noise(angles, levels, 0.1), 1.5, rtol=0.02)
