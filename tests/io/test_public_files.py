"""Other people's files against the figures in their manifest, which are in each file's own convention."""

import csv

import numpy as np
import pytest

from jaxpattern.io import PatternFileError, load_antenna, read_cut, read_raster
from jaxpattern.io.curve import Curve

MSI_DBI = {"RI_": 18.5, "TQJ": 10.0, "800": 3.10 + 2.15, "B80": 13.6 + 2.15}
PLANES = {"H": "azimuth", "V": "elevation", "a": "azimuth", "e": "elevation"}
NO_FIGURES = {"SymmetricAntenna.ant", "ets_chamber.csv", "kasacr_raster_gate.csv", "salsa_2015-03-10_az.txt"}


@pytest.fixture(scope="module")
def manifest(public_data):
    with (public_data / "MANIFEST.tsv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def test_every_file_is_in_the_manifest(public_data, manifest):
    files = {path.relative_to(public_data).as_posix() for path in public_data.glob("formats/*/*")}
    assert files == {row["file"] for row in manifest if row["file"].startswith("formats/")}
    assert {row["file"].split("/")[-1] for row in manifest if not row["points"]} < NO_FIGURES


@pytest.mark.parametrize(
    "folder", ["measured", "msi", "nsma", "radiomobile", "grasp_cut", "cst", "feko_ffe", "hfss", "stk"]
)
def test_cuts_match_the_manifest(public_data, manifest, folder):
    listed = [row for row in manifest if f"{folder}/" in row["file"]]
    listed = [row for row in listed if row["file"].split("/")[-1] not in NO_FIGURES]
    assert listed
    for row in listed:
        name = row["file"].split("/")[-1]
        plane = float(row["cut"].split("=")[1]) if "=" in row["cut"] else PLANES.get(row["cut"][:1])
        cut = read_cut(public_data / row["file"], plane=plane)
        sign = -1 if row["cut"] == "VERTICAL" else 1
        peak = float(row["peak_value_db"]) + (MSI_DBI[name[:3]] if folder == "msi" else 0)
        # The manifest counts one half of this cut, which is read joined with the other.
        counted = cut.angles >= 0 if name == "FFcut_1freq.cut" else np.isfinite(cut.angles)
        assert counted.sum() == int(row["points"]), name
        assert cut.gain_db.max() == pytest.approx(peak, abs=0.006), name
        at_peak = np.abs(cut.angles - sign * float(row["peak_angle_deg"])) < 0.003
        assert cut.gain_db[at_peak].max() == pytest.approx(peak, abs=0.006), name

        figures = Curve.of(cut.angles, cut.gain_db).figures()
        if row["bw3db_deg"] != "n/a":
            # The manifest's widths are at 3 dB and not 3.01, which on one file's flat step is 2° less.
            tolerance = 0.02 if (name, plane) == ("DB413-B.ant", "azimuth") else 0.003
            assert figures.beamwidth == pytest.approx(float(row["bw3db_deg"]), rel=tolerance), name
        lobes = (figures.left_sidelobe, figures.right_sidelobe)[::sign]
        for lobe, text in zip(lobes, (row["first_sidelobe_left"], row["first_sidelobe_right"]), strict=True):
            if text != "none":
                level, angle = map(float, text.split(" dB @ "))
                assert lobe.level_db == pytest.approx(level, abs=0.06), name
                assert lobe.angle == pytest.approx(sign * angle, rel=0.005, abs=0.005), name


def test_stk_symmetric_pattern(public_data):
    cut = read_cut(public_data / "formats/stk/SymmetricAntenna.ant")
    np.testing.assert_array_equal(cut.angles, np.arange(-26, 27))
    np.testing.assert_allclose(cut.gain_db[25:29], [36.3396525, 41.03757033, 36.3396525, 22.245899])
    assert cut.gain_db[37:].max() < -400 and any("16 point(s) with no gain" in note for note in cut.notes)


@pytest.mark.parametrize(
    ("frequency", "peak", "phi", "theta"),
    [(617, 7.6088, 240, 75), (696, 2.7527, 165, 90), (1447, 2.4248, 300, 150)],
)
def test_chamber_matches_its_own_summary(public_data, frequency, peak, phi, theta):
    raster = read_raster(public_data / "formats/csv/ets_chamber.csv", frequency=frequency)
    (level,) = raster.gain_db[(raster.azimuth % 360 == phi) & (raster.elevation == 90 - theta)]
    assert raster.gain_db.size == 25 * 12
    assert level == raster.gain_db.max() == pytest.approx(peak, abs=0.006)


def test_chamber_cut(public_data):
    cut = read_cut(public_data / "formats/csv/ets_chamber.csv", plane="theta=120")
    assert cut.frequency_mhz == 617 and set(np.diff(cut.angles)) == {15}
    assert cut.gain_db[cut.angles == 90] == -48.8
    assert any("left out Vertical, Total" in note for note in cut.notes)


def test_a_measured_raster(public_data):
    path = public_data / "measured/kasacr_raster_gate.csv"
    raster = read_raster(path, two_way=True)
    best = raster.gain_db.argmax()
    assert raster.gain_db.size == 6707
    assert (raster.azimuth[best], raster.elevation[best]) == pytest.approx((2.305, 0.9), abs=0.002)
    for plane, width in (("azimuth", 0.31), ("elevation", 0.30)):
        cut = read_cut(path, two_way=True, plane=plane)
        assert Curve.of(cut.angles, cut.gain_db).figures().beamwidth == pytest.approx(width, abs=0.012)


def test_a_one_sided_cut_is_mirrored_for_its_width(public_data):
    cut = read_cut(public_data / "measured/eiscat_uhf_bp.txt")
    assert Curve.of(cut.angles, cut.gain_db).figures().beamwidth == pytest.approx(0.685, abs=0.002)


def test_a_log_is_no_table(public_data):
    with pytest.raises(PatternFileError, match="found 0 rows"):
        read_cut(public_data / "measured/salsa_2015-03-10_az.txt")


def test_a_downtilted_panel_as_an_antenna(public_data):
    antenna, _ = load_antenna(public_data / "formats/msi/B800A065-18-4E.pln")
    np.testing.assert_allclose(
        antenna(np.array([1.0, 180.0]), np.array([-4.0, -4.0])), [15.75, 15.75 - 33.2], atol=1e-4
    )
