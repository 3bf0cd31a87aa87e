import re

import numpy as np
import pytest

from jaxpattern.io import PatternFileError, read_cut, read_raster
from tests.io import simulated as sim
from tests.io.simulated import PEAK_DBI, SAMPLES, WRITERS, rows

TWO_CUTS = ["simulated.msi", "simulated.adf", "simulated.ant", "simulated_cuts.stk", "simulated_cuts.csv"]
ALONG_Z = ["simulated.cut", "simulated_cst.txt", "simulated.ffd", "simulated_hfss.csv"]
UPRIGHT = ["simulated.ffe", "simulated_chamber.csv", "simulated_raster.csv"]
TWO_FREQUENCIES = [
    "simulated.adf",
    "simulated.ffd",
    "simulated.ffe",
    "simulated_chamber.csv",
    "simulated_hfss.csv",
]


def text(name):
    return (SAMPLES / name).read_text()


def assert_follows(cut, level, atol=2e-3):
    assert cut.angles.size >= 12 and (np.diff(cut.angles) > 0).all()
    np.testing.assert_allclose(cut.gain_db, level(cut.angles), atol=atol)


def noted(result, words):
    return any(words in note for note in result.notes)


def test_each_sample_is_listed():
    assert (
        {path.name for path in SAMPLES.iterdir()}
        == set(WRITERS)
        == {*TWO_CUTS, *ALONG_Z, *UPRIGHT, "simulated.stk"}
    )


@pytest.mark.parametrize("name", TWO_CUTS)
def test_two_cuts(name):
    peak, unit = (0, "dB") if name.endswith(".ant") else (PEAK_DBI, "dBi")
    for plane, level in (("azimuth", sim.azimuth_db), ("elevation", sim.elevation_db)):
        cut = read_cut(SAMPLES / name, plane=plane)
        assert_follows(cut, lambda angles, level=level: peak + level(angles))
        assert (cut.plane, cut.unit) == (plane, unit)
    first = read_cut(SAMPLES / name)
    assert first.plane == ("elevation" if name.endswith(".stk") else "azimuth")
    assert noted(first, "choose with plane=")
    with pytest.raises(
        PatternFileError, match=r"no cut at such an angle.*Give plane= \(--plane\) (azimuth|elevation) or"
    ):
        read_cut(SAMPLES / name, plane=45)
    with pytest.raises(PatternFileError, match="no raster"):
        read_raster(SAMPLES / name)


@pytest.mark.parametrize("name", ALONG_Z)
def test_a_beam_along_z(name):
    path = SAMPLES / name
    for plane, phi in ((None, 0), (45, 45), (270, 270), ("phi=-45", 315)):
        cut = read_cut(path, plane=plane)
        assert_follows(cut, lambda theta, phi=phi: sim.along_z(theta, phi))
        np.testing.assert_array_equal(cut.angles, np.arange(-180, 181, 10))
    assert noted(read_cut(path), "choose with plane=")
    assert_follows(read_cut(path, plane="azimuth"), lambda azimuth: sim.gain(azimuth, 0))
    assert_follows(read_cut(path, plane="elevation"), lambda elevation: sim.gain(0, elevation))
    cone = read_cut(path, plane="theta=20")
    np.testing.assert_allclose(cone.gain_db, sim.along_z(20, cone.angles), atol=2e-3)
    with pytest.raises(PatternFileError, match="nearest is at φ = 45°"):
        read_cut(path, plane=40)


@pytest.mark.parametrize("name", UPRIGHT)
def test_an_upright_beam_is_cut_through_its_peak(name):
    path, select = SAMPLES / name, "Total" if "chamber" in name else None
    assert_follows(read_cut(path, plane="azimuth", select=select), lambda a: sim.gain(a, sim.ELEVATION))
    assert_follows(read_cut(path, plane="elevation", select=select), lambda e: sim.gain(sim.AZIMUTH, e))


@pytest.mark.parametrize("name", ALONG_Z + UPRIGHT)
def test_rasters(name):
    raster = read_raster(SAMPLES / name)
    assert raster.gain_db.size >= 144
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=2e-3)
    assert raster.unit == ("dB" if name.endswith(".ffd") else "dBi")


@pytest.mark.parametrize("name", TWO_FREQUENCIES)
def test_frequencies(name):
    first = read_cut(SAMPLES / name)
    assert first.frequency_mhz == 900 and noted(first, "also holds 950 MHz")
    for frequency in (950, "0.95 GHz", 9.5e8, 0.95):
        second = read_cut(SAMPLES / name, frequency=frequency)
        assert second.frequency_mhz == 950
        np.testing.assert_allclose(second.gain_db, first.gain_db - 1, atol=2e-3)
    with pytest.raises(PatternFileError, match="one of 900, 950 MHz"):
        read_cut(SAMPLES / name, frequency=925)


SAVED_AS = {
    "Windows": lambda text: text.replace("\n", " \r\n").encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode("utf-8-sig"),
    "true minus": lambda text: text.replace("-", "−").rstrip().encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_as_people_save_it(saved, name):
    expected = read_cut(SAMPLES / name, plane="elevation")
    for way, save in SAVED_AS.items():
        cut = read_cut(saved(save(text(name))), plane="elevation")
        np.testing.assert_array_equal([cut.angles, cut.gain_db], [expected.angles, expected.gain_db], way)
        assert (cut.unit, cut.frequency_mhz) == (expected.unit, expected.frequency_mhz), way


@pytest.mark.parametrize(
    "name", ["simulated.msi", "simulated.ant", "simulated.cut", "simulated.ffd", "simulated_cuts.stk"]
)
def test_decimal_commas(saved, name):
    cut = read_cut(saved(text(name).replace(".", ",")))
    np.testing.assert_array_equal(cut.gain_db, read_cut(SAMPLES / name).gain_db)


@pytest.mark.parametrize(
    ("boresight", "direction"),
    [("x", (90, 0)), ("y", (90, 90)), ("-x", (90, 180)), ("-y", (90, 270)), ("z", (0, 0)), ("-z", (180, 0))],
)
def test_the_boresight_is_the_axis_nearest_the_beam_and_no_frame_mirrors(saved, boresight, direction):
    theta, phi = sim.grid(np.arange(0, 181, 10), np.arange(0, 360, 10))

    def unit(theta, phi):
        theta, phi = np.radians(theta), np.radians(phi)
        return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])

    forward, up = unit(*direction), np.array([0, 1, 0] if "z" in boresight else [0, 0, 1])
    ahead, right, above = np.array([forward, np.cross(forward, up), up]) @ unit(theta, phi)
    level = sim.gain(np.degrees(np.arctan2(right, ahead)), np.degrees(np.arcsin(above.clip(-1, 1))))
    path = saved("theta,phi,dBi\n" + rows("{},{},{:.4f}", theta, phi, level))
    raster = read_raster(path)
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-3)
    cut = read_cut(path, plane="azimuth", boresight=boresight)
    assert cut.angles[cut.gain_db.argmax()] == sim.AZIMUTH
    other = read_raster(path, boresight="x" if "z" in boresight else "z")
    assert (
        np.abs(other.elevation[other.gain_db.argmax()]) + np.abs(other.azimuth[other.gain_db.argmax()]) > 70
    )


@pytest.mark.parametrize(
    ("line", "peak"),
    [("GAIN 12dBi", 12), ("gain\t9,85 dBd", 12), ("GAIN (dBi) 12", 12), ("GAIN: 12 DBI", 12), ("TILT 5", 0)],
)
def test_msi_gain(saved, line, peak):
    cut = read_cut(saved(text("simulated.msi").replace("GAIN 9.85", line)))
    assert (cut.gain_db.max(), cut.unit) == (pytest.approx(peak), "dBi" if peak else "dB")


@pytest.mark.parametrize("heading", [" 72\n# angle, attenuation\n", "\n", "\t0\t72\n"])
def test_msi_headings(saved, heading):
    cut = read_cut(saved(text("simulated.msi").replace(" 72\n", heading)))
    assert_follows(cut, lambda angles: PEAK_DBI + sim.azimuth_db(angles))


def test_msi_with_negative_or_mixed_values(saved):
    head = "NAME x\nGAIN 12 dBi\nHORIZONTAL 72\n"
    cut = read_cut(saved(head + rows("{:g} {:.3f}", sim.CIRCLE, sim.azimuth_db(sim.CIRCLE))))
    assert_follows(cut, lambda angles: 12 + sim.azimuth_db(angles))
    assert noted(cut, "WARNING: the format holds attenuation") and noted(cut, "may be cut short")
    mixed = saved(head + rows("{:g} {:.3f}", sim.CIRCLE, 5 + sim.azimuth_db(sim.CIRCLE)))
    with pytest.raises(PatternFileError, match="--unit"):
        read_cut(mixed)
    assert read_cut(mixed, unit="db").gain_db.max() == 17


def test_msi_with_a_closing_row_and_a_second_frequency(saved):
    first = text("simulated.msi").replace("VERTICAL", "360 0.333\nVERTICAL")
    path = saved(first + first.replace("0900", "1.8 GHz").replace("9.85", "15 dBi"))
    cut = read_cut(path, frequency=1800)
    assert_follows(cut, lambda angles: 15 + sim.azimuth_db(angles))
    assert noted(cut, "repeats an earlier one")


@pytest.mark.parametrize(
    ("units", "levels"),
    [
        ("DBI/DBI", lambda db: db + 12),
        ("DBI/DBD", lambda db: db + 9.85),
        ("DBI/LIN", lambda db: 10 ** (db / 20)),
        ("DBI/DBR", lambda db: db + 12),
    ],
)
def test_nsma_units(saved, units, levels):
    head = f"REVNUM:,x\nGUNITS:,{units}\nMDGAIN:,12 ! mid-band\nPATCUT:,AZ\nNUPOIN:,73\nFSTLST:,-175,180\n"
    cut = read_cut(
        saved(head + rows("{:g},{:.6f},", sim.SIGNED, levels(sim.azimuth_db(sim.SIGNED))) + "ENDFIL:,EOF")
    )
    assert_follows(cut, lambda angles: 12 + sim.azimuth_db(angles))
    assert noted(cut, "promises 73 rows but 72")
    assert noted(cut, "declared relative") == units.endswith("DBR")


def test_nsma_polarisations_and_phi_cuts(saved):
    cross = read_cut(SAMPLES / "simulated.adf", select="v/h")
    assert_follows(cross, lambda angles: -8 + sim.azimuth_db(angles))
    cuts = (
        f"PATCUT:,{phi}\n" + rows("{},{:.3f}", sim.THETAS, sim.along_z(sim.THETAS, phi)) for phi in sim.PHIS
    )
    path = saved("REVNUM:,x\nGUNITS:,DBI/DBI\n" + "".join(cuts) + "ENDFIL:,EOF")
    assert_follows(read_cut(path, plane=90), lambda theta: sim.along_z(theta, 90))


@pytest.mark.parametrize(("length", "points"), [(540, 180), (541, 181)])
def test_radio_mobile_version_2(saved, length, points):
    cut = read_cut(saved("\n".join(text("simulated.ant").split()[:length])), plane="elevation")
    assert_follows(cut, sim.elevation_db)
    assert (cut.angles.size, cut.angles[-1]) == (points, 90)


def test_radio_mobile_with_positive_values_needs_a_unit(saved):
    path = saved(text("simulated.ant").replace("-", ""))
    with pytest.raises(PatternFileError, match="--unit"):
        read_cut(path)
    assert_follows(read_cut(path, unit="attenuation"), sim.azimuth_db)


def test_two_columns_of_whole_numbers_are_no_radio_mobile_file(saved):
    angles = np.arange(-180, 180)
    cut = read_cut(saved(rows("{},{:.0f}", angles, 30 + sim.azimuth_db(angles))), unit="db")
    assert_follows(cut, lambda angles: 30 + sim.azimuth_db(angles), atol=0.5)


LEVELS = PEAK_DBI + sim.azimuth_db(sim.SIGNED)
FIELD_ROWS = rows(sim.FIELDS, *sim.fields(LEVELS))
GRASP = {
    "two text lines and five fields": "Horn\nsimulated\n-175 5 72 0 3\n" + FIELD_ROWS,
    "blank text line": "\n-175 5 72 0 -2 1 2\n" + FIELD_ROWS,
    "conical": "cone\n-175 5 72 90 1 2 2\n" + FIELD_ROWS,
    "three components": "x\n-175 5 72 0 1 1 3\n" + FIELD_ROWS.replace("\n", " 0.1234-100 0.0D+00\n"),
    "total power": "x\n-175 5 72 0 9 1 2\n" + rows("{:.6f} 0 7 0", 10 ** (LEVELS / 20)),
}


@pytest.mark.parametrize("content", GRASP.values(), ids=GRASP)
def test_grasp_layouts(saved, content):
    assert_follows(read_cut(saved(content)), lambda angles: PEAK_DBI + sim.azimuth_db(angles))


def test_grasp_cuts_that_come_again_are_another_set(saved):
    second = "x\n-175 5 72 0 3 1 2\n" + rows(sim.FIELDS, *sim.fields(LEVELS - 1))
    path = saved(GRASP["blank text line"] + second)
    assert noted(read_cut(path), "left out 2")
    assert read_cut(path, select=2).gain_db.max() == pytest.approx(11, abs=1e-3)


def cst_text(angles, total, tilt, turn, level):
    header = f"{angles} {total} Abs(A)[V] Phase(A)[deg.] Abs(B)[V] Phase(B)[deg.] Ax.Ratio[ ]\n{'-' * 99}\n"
    return header + rows("{} {} {:.6e} 1 0 1 0 1", tilt, turn, level)


@pytest.mark.parametrize(
    ("total", "per_decade", "unit"),
    [("Abs(Grlz)[      ]", 10, "dBi"), ("Abs(E   )[V/m   ]", 20, "dB"), ("Abs(P)[W/m2]", 10, "dB")],
)
def test_cst_linear_levels_over_signed_theta(saved, total, per_decade, unit):
    theta, phi = sim.grid(np.arange(-180, 180, 10), np.arange(-90, 91, 45))
    level = 10 ** (sim.along_z(theta, phi) / per_decade)
    cut = read_cut(saved(cst_text("Theta [deg.] Phi [deg.]", total, theta, phi, level)), plane=135)
    assert_follows(cut, lambda theta: sim.along_z(theta, 135))
    assert cut.unit == unit


def test_cst_grids_that_pass_the_pole_or_turn_about_another_axis(saved):
    elevation, azimuth = sim.grid(np.arange(-175, 180, 10), np.arange(-80, 91, 10))
    behind = np.abs(elevation) > 90
    level = sim.gain(azimuth + 180 * behind, np.where(behind, 180 - elevation, elevation))
    path = saved(cst_text("Elev. [deg.] Azim. [deg.]", "Abs(Dir.)[dBi]", elevation, azimuth, level))
    assert_follows(read_cut(path, plane="azimuth"), lambda azimuth: sim.gain(azimuth, -5))
    assert read_cut(path, plane="azimuth").angles.size == 36

    alpha, epsilon = np.radians(sim.grid(np.arange(-90, 91, 10), np.arange(-180, 180, 10)))
    ahead, right, up = np.cos(alpha) * np.cos(epsilon), np.sin(alpha), np.cos(alpha) * np.sin(epsilon)
    level = sim.gain(np.degrees(np.arctan2(right, ahead)), np.degrees(np.arcsin(up)))
    angles = np.degrees([alpha, epsilon]).round()
    path = saved(cst_text("Alpha [deg.] Epsi. [deg.]", "Abs(Dir.)[dBi]", *angles, level))
    raster = read_raster(path)
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-3)
    assert_follows(read_cut(path, plane="elevation"), lambda elevation: sim.gain(0, elevation))


@pytest.mark.parametrize(
    ("name", "column"), [("simulated_cst.txt", "Abs(Theta)"), ("simulated.ffe", "gain(theta)")]
)
def test_columns_choose_a_component(name, column):
    total, part = read_cut(SAMPLES / name), read_cut(SAMPLES / name, columns=("Theta", column))
    np.testing.assert_allclose(part.gain_db, total.gain_db - 1.938, atol=2e-3)


def test_ffd_without_frequencies(saved):
    lines = text("simulated.ffd").splitlines(keepends=True)
    cut = read_cut(saved("".join(lines[:2] + lines[4 : 4 + 19 * 9])))
    assert_follows(cut, lambda theta: sim.along_z(theta, 0))


@pytest.mark.parametrize("kind", ["AzElPattern", "ElAzPattern"])
def test_stk_in_radians_with_two_polarisations(saved, kind):
    azimuth, elevation = sim.grid(np.arange(-60, 61, 10), np.arange(-35, 36, 5))
    columns = np.radians([azimuth, elevation] if kind == "AzElPattern" else [elevation, azimuth])
    upward = np.degrees(np.arctan(np.tan(np.radians(elevation)) * np.cos(np.radians(azimuth))))
    half = sim.gain(azimuth, upward) - 10 * np.log10(2)
    head = f"stk.v.9.0\n{kind}\nIEEE1979\nAngleUnits Radians\nNumberOfPoints {half.size}\nPatternData\n"
    path = saved(head + rows("{:.9f} {:.9f} {:.4f} {:.4f} 0", *columns, half, half))
    assert_follows(read_cut(path, plane="elevation"), lambda elevation: sim.gain(10, elevation))


def test_options_that_cannot_apply_are_not_passed_over():
    assert noted(read_cut(SAMPLES / "simulated.cut", unit="power"), "WARNING: unit=")
    assert noted(read_cut(SAMPLES / "simulated.ant", frequency=900), "states no frequency")
    with pytest.raises(PatternFileError, match="nothing for select"):
        read_cut(SAMPLES / "simulated.stk", select="H")


@pytest.mark.parametrize("name", ["simulated.msi", "simulated.cut"])
def test_two_way(name):
    np.testing.assert_allclose(
        2 * read_cut(SAMPLES / name, two_way=True).gain_db, read_cut(SAMPLES / name).gain_db
    )


@pytest.mark.parametrize(
    "line",
    [
        "GAIN 12 +/- 0.5 dBi",
        "GAIN 1.2E+01 dBi",
        "GAIN 12\nGAIN_UNIT dBi",
        "GAIN_DBI 12",
        "GAIN 9.85\nVERTICAL",
    ],
)
def test_msi_gain_as_vendors_write_it(saved, line):
    cut = read_cut(saved(text("simulated.msi").replace("GAIN 9.85", line)))
    assert cut.gain_db.max() == pytest.approx(12) and cut.unit == "dBi"


def test_an_msi_band_holds_any_frequency_within_it(saved):
    path = saved(text("simulated.msi").replace("0900", "806-960"))
    assert (read_cut(path).frequency_mhz, read_cut(path, frequency=900).frequency_mhz) == (883, 900)
    with pytest.raises(PatternFileError, match="no pattern at 1800 MHz"):
        read_cut(path, frequency=1800)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("simulated.adf", r"(?m)^(-?\d+,.*)$", r"\1,45.0"),  # a phase
        ("simulated.adf", "9.85", "9.85 +/-0.5"),
        ("simulated_cst.txt", r"4\.000e\+01\n", "inf\n"),  # the axial ratio
        ("simulated_cst.txt", r"Abs\(Theta\)\[dBi   \]", "Horiz(Abs) "),
    ],
)
def test_extras_leave_the_levels_alone(saved, name, old, new):
    changed, count = re.subn(old, new, text(name))
    assert count
    np.testing.assert_array_equal(read_cut(saved(changed)).gain_db, read_cut(SAMPLES / name).gain_db)


def test_a_symmetric_stk_pattern_lies_at_every_phi(saved):
    path = saved("stk.v.11.0\nSymmetricPattern\nNumberOfPoints 3\nPatternData\n0 30\n1 27\n2 18\n")
    np.testing.assert_array_equal(read_cut(path, plane=45).gain_db, [18, 27, 30, 27, 18])


@pytest.mark.parametrize("name", ["simulated.ffd", "simulated.cut"])
@pytest.mark.parametrize("separator", [",", ", "])
def test_commas_between_the_numbers(saved, name, separator):
    lines = (line.replace("Field data in cuts", "Horn").split() for line in text(name).splitlines())
    raster = read_raster(saved("".join(separator.join(line) + "\n" for line in lines)))
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-3)


@pytest.mark.parametrize("row", ["0.0,0.0,3.0,4.0", "0,0,3,4"])
def test_hfss_as_the_vendors_help_writes_it(saved, row):
    raster = read_raster(saved("0,180,3\n0,360,5\n" + f"{row}\n" * 15))
    np.testing.assert_allclose(raster.gain_db, np.full(15, 20 * np.log10(5)))


@pytest.mark.parametrize("name", ["pattern.el", "pattern.txt"])
@pytest.mark.parametrize("first", ["0.0 0.0", "2.5 130 ; tilt and its direction"])
def test_splat_elevations_are_fields_and_grow_downward(tmp_path, name, first):
    down = np.arange(-10, 90.1, 0.5)
    (tmp_path / name).write_text(f"{first}\n" + rows("{} {:.6f}", down, 10 ** (sim.elevation_db(-down) / 20)))
    for unit in (None, "field"):
        cut = read_cut(tmp_path / name, unit=unit)
        assert (cut.plane, cut.angles[0], cut.angles[-1], cut.angles.size) == ("elevation", -90, 10, 201)
        assert_follows(cut, sim.elevation_db)
        assert noted(cut, "WARNING: the first line tilts the antenna 2.5° down") == first.startswith("2.5")


@pytest.mark.parametrize("name", ["pattern.az", "pattern.txt"])
def test_splat_azimuths_leave_the_rotation_to_the_site(tmp_path, name):
    (tmp_path / name).write_text(
        "183.0\n" + rows("{} {:.6f}", sim.CIRCLE, 10 ** (sim.azimuth_db(sim.CIRCLE) / 20))
    )
    cut = read_cut(tmp_path / name)
    assert_follows(cut, sim.azimuth_db)
    assert cut.plane == "azimuth" and noted(cut, "WARNING: the first line turns the antenna 183°")


@pytest.mark.parametrize(("first", "angles"), [("", np.arange(-10, 91)), ("72\n", sim.CIRCLE)])
def test_a_plain_table_of_fields_is_not_taken_for_splat(saved, first, angles):
    with pytest.raises(PatternFileError, match="--unit"):
        read_cut(saved(first + rows("{} {:.6f}", angles, 10 ** (sim.azimuth_db(angles) / 20))))


def test_a_zero_field_in_a_fixed_format_is_no_gain(saved):
    fields = np.where(np.arange(360) < 10, 1.0, 0.0)
    cut = read_cut(saved(rows("{:.1f}", fields)), unit="field")
    np.testing.assert_array_equal(cut.gain_db, np.where((cut.angles >= 0) & (cut.angles < 10), 0, -300))
