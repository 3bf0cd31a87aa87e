"""Tables that hold more than one cut, and workbooks."""

import numpy as np
import openpyxl
import pytest

from jaxpattern.io import PatternFileError, read_cut, read_raster
from tests.io import simulated as sim
from tests.io.simulated import SIGNED, rows

AZIMUTHS, ELEVATIONS = np.arange(-50, 71, 10), np.arange(-35, 30, 5)
AZ, EL = sim.grid(AZIMUTHS, ELEVATIONS)
ACROSS, DOWN = sim.azimuth_db(SIGNED), sim.elevation_db(SIGNED)


def matrix(corner, separator=",", transposed=False):
    levels = sim.gain(AZIMUTHS, ELEVATIONS[:, None])
    across, down, levels = (ELEVATIONS, AZIMUTHS, levels.T) if transposed else (AZIMUTHS, ELEVATIONS, levels)
    header = separator.join([corner, *map(str, across)])
    return f"{header}\n" + rows(separator.join(["{}"] + ["{:.4f}"] * across.size), down, *levels.T)


LONG = rows("{},{},{:.4f}", AZ, EL, sim.gain(AZ, EL))
RASTERS = {
    "long": "az,el,dB\n" + LONG,
    "level in the middle": "Elevation;Pegel (dBm);Azimut\n"
    + rows("{};{:.4f};{}", EL, sim.gain(AZ, EL), AZ).replace(".", ","),
    "radians and watts": "az (rad),el (rad),W\n"
    + rows("{},{},{}", *np.radians([AZ, EL]), 10 ** (sim.gain(AZ, EL) / 10)),
    "polarisations": "pol,az,el,dB\n"
    + rows("H,{},{},{:.4f}", AZ, EL, sim.gain(AZ, EL))
    + rows("V,{},{},-60", AZ, EL),
    "matrix": "Range 2\nFrequency,900 MHz\n" + matrix("El\\Az"),
    "matrix on its side": matrix("Az/El", transposed=True),
    "matrix with one name": matrix("Azimuth", "\t", transposed=True),
    "matrix with an empty corner": matrix("", ";").replace(".", ","),
    "matrix with a filler": matrix("0"),
    "matrix between spaces": matrix("", " "),
    "a column for each cut": "az,"
    + ",".join(f"el={e} (dB)" for e in ELEVATIONS)
    + "\n"
    + matrix("", transposed=True).partition("\n")[2],
}


@pytest.mark.parametrize("text", RASTERS.values(), ids=RASTERS)
def test_a_raster_as_people_save_it(saved, text):
    raster = read_raster(saved(text))
    assert raster.gain_db.size == AZ.size
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-3)
    cut = read_cut(saved(text), plane="azimuth")
    np.testing.assert_allclose([cut.angles, cut.gain_db], [AZIMUTHS, sim.gain(AZIMUTHS, -5)], atol=1e-3)


def test_a_raster_without_names_needs_columns(saved):
    for header in ("", "roll (deg),turntable (deg),dB\n"):
        with pytest.raises(PatternFileError, match="--columns"):
            read_raster(saved(header + LONG))
        np.testing.assert_array_equal(read_raster(saved(header + LONG), columns=(0, 1, 2)).elevation, EL)


def test_a_raster_gives_the_cut_through_its_peak_and_says_so(saved):
    cut = read_cut(saved("az,el,dB\n" + LONG + "20,,3\n20,30,-9999\n"))
    assert cut.gain_db.max() == sim.PEAK_DBI
    assert sum("Dropped line" in note for note in cut.notes) == 2
    assert any("at elevation = -5°" in note and "plane=" in note for note in cut.notes)
    assert "WARNING" in read_cut(saved("az,el,dB\n" + LONG), plane="elevation=25").notes[0]


def test_a_positioners_readings_are_grouped_into_sweeps(saved):
    jitter = np.random.default_rng(0).normal(0, 0.05, (2, AZ.size))
    path = saved(
        "az,el,dB\n" + rows("{:.3f},{:.3f},{:.4f}", AZ + jitter[0], EL + jitter[1], sim.gain(AZ, EL))
    )
    np.testing.assert_allclose(read_cut(path).gain_db, sim.gain(AZIMUTHS, -5), atol=1e-3)
    np.testing.assert_allclose(read_cut(path, plane="elevation").gain_db, sim.gain(10, ELEVATIONS), atol=1e-3)


PAIR = "{:g},{:.4f}"
BOTH_PLANES = {
    "named after planes": "Angle,Horizontal,Vertical\n" + rows("{:g},{:.4f},{:.4f}", SIGNED, ACROSS, DOWN),
    "named as angles": "Angle,Elevation,Azimuth\n" + rows("{:g},{:.4f},{:.4f}", SIGNED, DOWN, ACROSS),
    "own angles": "az,dB,el,dB\n" + rows(f"{PAIR},{PAIR}", SIGNED, ACROSS, SIGNED[::-1], DOWN[::-1]),
    "labelled": "cut,angle,dB\n" + rows(f"H,{PAIR}", SIGNED, ACROSS) + rows(f"V,{PAIR}", SIGNED, DOWN),
    "titled": "Azimuth\nangle,dB\n"
    + rows(PAIR, SIGNED, ACROSS)
    + "\nElevation\nangle,dB\n"
    + rows(PAIR, SIGNED, DOWN),
    "headed": "az,dB\n" + rows(PAIR, SIGNED, ACROSS) + "el,dB\n" + rows(PAIR, SIGNED, DOWN),
}


@pytest.mark.parametrize("text", BOTH_PLANES.values(), ids=BOTH_PLANES)
def test_plane_chooses_between_two_cuts(saved, text):
    for plane, levels in (("azimuth", ACROSS), ("elevation", DOWN)):
        cut = read_cut(saved(text), plane=plane)
        np.testing.assert_allclose([cut.angles, cut.gain_db], [SIGNED, levels], atol=1e-3)


def test_two_sweeps_that_cross_are_not_pooled(saved):
    across, down = sim.gain(AZIMUTHS, -5), sim.gain(10, ELEVATIONS)
    path = saved(
        "az,el,dB\n" + rows("{},-5,{:.4f}", AZIMUTHS, across) + rows("10,{},{:.4f}", ELEVATIONS, down)
    )
    for plane, angles, levels in ((None, AZIMUTHS, across), ("elevation", ELEVATIONS, down)):
        cut = read_cut(path, plane=plane)
        np.testing.assert_allclose(cut.gain_db, np.interp(cut.angles, angles, levels), atol=1e-3)


SECOND = {
    "long": (
        "Freq [GHz],az,dB\n" + rows(f"2.7,{PAIR}", SIGNED, DOWN) + rows(f"2.8,{PAIR}", SIGNED, ACROSS),
        {"frequency": 2800},
    ),
    "wide": (
        "az,2700 MHz,2800 MHz\n" + rows("{:g},{:.4f},{:.4f}", SIGNED, DOWN, ACROSS),
        {"frequency": "2.8GHz"},
    ),
    "five in GHz": (
        "az,2.4,2.5,2.6,2.7,2.8\n" + rows("{:g},-4,-3,-2,{:.4f},{:.4f}", SIGNED, DOWN, ACROSS),
        {"columns": (0, "2.8")},
    ),
    "labelled": (
        "pol,az,dB\n" + rows(f"H,{PAIR}", SIGNED, DOWN) + rows(f"V,{PAIR}", SIGNED, ACROSS),
        {"select": "v"},
    ),
    "stacked": ("az,dB\n" + rows(PAIR, SIGNED, DOWN) + rows(PAIR, SIGNED, ACROSS), {"select": 2}),
    "planes": ("Theta,Phi=0,Phi=90\n" + rows("{:g},{:.4f},{:.4f}", SIGNED, DOWN, ACROSS), {"plane": 90}),
    "two swept parameters": (
        "w [mm],h [mm],Theta [deg],dB(GainTotal) [],ang_deg(rETheta) [deg]\n"
        + "".join(
            rows(f"{w},{h},{PAIR},{{:.0f}}", SIGNED, ACROSS if (w, h) == (2, 5) else DOWN, SIGNED**2 % 170)
            for w in (1, 2)
            for h in (5, 6)
        ),
        {"select": "2"},
    ),
    "after many comments": ("# remark\n" * 9000 + "az,dB\n" + rows(PAIR, SIGNED, ACROSS), {}),
    "dBd": ("az,Gain (dBd)\n" + rows(PAIR, SIGNED, ACROSS - 2.15), {}),
}


@pytest.mark.parametrize(("text", "options"), SECOND.values(), ids=SECOND)
def test_options_choose_a_later_cut(saved, text, options):
    cut = read_cut(saved(text), **options)
    np.testing.assert_allclose([cut.angles, cut.gain_db], [SIGNED, ACROSS], atol=1e-3)


def test_a_row_of_rising_levels_is_no_matrix_header(saved):
    text = "az,a,b,c,d,e\n" + rows("{:g},{:.4f},-4,-3,-2,-1", SIGNED, ACROSS).replace("\n-150,", "\n,")
    assert read_cut(saved(text)).angles.size == SIGNED.size - 1


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Simulated", 2800, 3])
    for title, levels in (("Azimuth", ACROSS), ("Elevation", DOWN)):
        sheet = book.create_sheet(title)
        for row in (["Range 2"], [], [None, "Level\n(dB)", "Angle (°)"]):
            sheet.append(row)
        for angle, level in zip(SIGNED, levels, strict=True):
            sheet.append([None, level, f"{angle}".replace(".", ",")])
        sheet.append([None, "#DIV/0!", 12.5])
    path = tmp_path / "book.csv"
    book.save(path)
    cut = read_cut(path)
    np.testing.assert_allclose([cut.angles, cut.gain_db], [SIGNED, ACROSS])
    assert any("'Elevation'" in note for note in cut.notes) and any("line 76" in note for note in cut.notes)
    for sheet in ("elevation", 3):
        np.testing.assert_allclose(read_cut(path, sheet=sheet).gain_db, DOWN)
    with pytest.raises(PatternFileError, match="no sheet 'x'"):
        read_cut(path, sheet="x")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(PatternFileError, match="no readable xlsx"):
        read_cut(path)


def test_a_long_table_is_read_in_blocks_without_losing_its_line_numbers(saved):
    angles = np.arange(-6000, 6000) / 50
    lines = rows("{},{:.4f}", angles, sim.azimuth_db(angles) + angles / 1e3).splitlines()
    lines[9000:9000] = ["page 2", "", "# remark", "1.5,"]
    cut = read_cut(saved("az_deg,dB\n" + "\n".join(lines)))
    np.testing.assert_allclose(
        [cut.angles, cut.gain_db], [angles, sim.azimuth_db(angles) + angles / 1e3], atol=1e-4
    )
    assert [note.split(":")[0] for note in cut.notes] == ["Dropped line 9002", "Dropped line 9005"]


def test_each_sample_knows_its_line(saved):
    assert read_cut(saved("az,dB\n10,-9\n5,\n0,0\n350,-8\n")).lines.tolist() == [5, 4, 2]
    raster = read_raster(saved("az,el,dB\n0,0,\n" + LONG))
    np.testing.assert_array_equal(raster.lines, 3 + np.arange(AZ.size))
