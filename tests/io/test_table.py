import numpy as np
import pytest

from jaxpattern.io import PatternFileError, read_cut

ANGLES = np.arange(-10, 10.1, 0.5)
GAIN = np.round(20 * np.log10(np.abs(np.sinc(ANGLES / 3.3))), 3)
HEADER = "angle_deg,gain_db\n"


def rows(template="{a},{g}", angles=ANGLES, levels=GAIN):
    pairs = enumerate(zip(angles.tolist(), levels.tolist(), strict=True))
    return "".join(template.format(i=i, a=a, g=g, x=round(g / 3 - 40, 2)) + "\n" for i, (a, g) in pairs)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "cut.csv"
        path.write_bytes(text.encode(encoding))
        return read_cut(path, **options)

    return read


def assert_is_the_cut(cut, gain=GAIN):
    np.testing.assert_allclose(cut.angles, ANGLES, atol=1e-9)
    np.testing.assert_allclose(cut.gain_db, gain, atol=1e-9)


def noted(cut, text):
    return any(text in note for note in cut.notes)


SHUFFLE = np.random.default_rng(0).permutation(ANGLES.size)
SAME_CUT = {
    "no header": rows("{a}, {g}"),
    "spaces": "Angle (deg) Gain (dB)\n" + rows("  {a}   {g}"),
    "tabs and old Mac line ends": rows("{a}\t{g}\t").replace("\n", "\r"),
    "decimal commas": "Winkel;Pegel\n" + rows("{a};{g}").replace(".", ","),
    "decimal commas and spaces": rows("{a} {g}").replace(".", ","),
    "quoted decimal commas": HEADER + rows('"{a}"|"{g}"').replace(".", ",").replace("|", ","),
    "title and trailer": "Range 2\nFrequency,2800,Gain,33\n\n" + HEADER + rows() + "# CRC:\n1e4f22a0\n",
    "commented header": "# gain_db angle_deg\n# made today\n" + rows("{g} {a}"),
    "units in cells": rows("{a}° {g} dB").replace("-", "−"),
    "Fortran exponents": rows("{a:.6E} {g:.6E}").replace("E", "D"),
    "remarks": rows("{a},{g} # checked"),
    "level first": "GAIN,AZIMUTH\n" + rows("{g},{a}"),
    "level first with no header": rows("{g},{a}"),
    "shuffled": rows(angles=ANGLES[SHUFFLE], levels=GAIN[SHUFFLE]),
    "descending": rows(angles=ANGLES[::-1], levels=GAIN[::-1]),
    "across the seam": rows(angles=ANGLES % 360),
    "0 to 360": rows(angles=np.roll(ANGLES % 360, -20), levels=np.roll(GAIN, -20)),
    "counter and empty column": ",No,Scan angle,,Level\n" + rows(",{i},{a},,{g}"),
    "unnamed counter": ",angle,gain\n" + rows("{i},{a},{g}"),
    "fixed elevation": "el,az,dBm\n" + rows("0.5,{a},{g}"),
    "cross-polar first": "az,cross (dB),co (dB)\n" + rows("{a},{x},{g}"),
    "planes": "Angle,E-plane,H-plane\n" + rows("{a},{g},{x}"),
    "frequencies": "Angle,2700,2800\n" + rows("{a},{g},{x}"),
    "own angles": "az,cross dB,az,co dB\n" + rows("{i},{x},{a},{g}"),
    "ragged": "az,a,b\n"
    + rows("{a},{g},{x}", ANGLES[:30], GAIN[:30])
    + rows("{a},{g}", ANGLES[30:], GAIN[30:]),
    "header on each page": HEADER
    + rows(angles=ANGLES[:20], levels=GAIN[:20])
    + HEADER
    + rows(angles=ANGLES[20:], levels=GAIN[20:]),
    "row of units": "Angle,Level\nrad,mW\n" + rows(angles=np.radians(ANGLES), levels=10 ** (GAIN / 10)),
    "milliradians": "az [mrad],dB\n" + rows(angles=1e3 * np.radians(ANGLES)),
    "field": "az,E (V/m)\n" + rows(levels=10 ** (GAIN / 20)),
    "attenuation": "Winkel,Dämpfung (dB)\n" + rows(levels=-GAIN),
    "HFSS linear": '"Freq [GHz]","Phi [deg]","Theta [deg]","abs(GainTotal) []"\n'
    + rows("2.8,0,{a},{g}", levels=10 ** (GAIN / 10)),
}


@pytest.mark.parametrize("text", SAME_CUT.values(), ids=SAME_CUT)
def test_a_table_as_people_save_it_gives_the_same_cut(read, text):
    assert_is_the_cut(read(text))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "增益,角度"),
        ("utf-16", "Gain,θ"),
        ("utf-16-be", "Gain,θ"),
        ("utf-32", "Gain,θ"),
        ("cp1252", "Niveau,Élévation (°)"),
        ("cp1251", "Усиление антенны,Угол поворота"),
        ("cp1251", "дБ,Угол"),
        ("gbk", "增益,角度"),
        ("gbk", "电平(dB),方位角"),
    ],
)
def test_encodings(read, encoding, header):
    cut = read(f"{header}\n" + rows("{g},{a}"), encoding)
    assert_is_the_cut(cut)
    assert not noted(cut, "Took the angle"), "the header was not understood"


def test_a_clean_table_needs_no_notes_and_keeps_its_offset(read):
    cut = read(HEADER + rows(levels=GAIN + 60))
    assert_is_the_cut(cut, GAIN + 60)
    assert cut.notes == ()


@pytest.mark.parametrize(
    "row",
    [
        "3.1,",
        "3.1,n/a",
        ",-3",
        "3.1,nan",
        "3.1,inf",
        "3.1,-9999.99",
        "3.1,9.91e37",
        "-1e3,-50",
        "-90,-80",
        "page 2",
    ],
)
def test_a_bad_row_is_dropped_and_reported(read, row):
    cut = read(HEADER + rows() + row)
    assert_is_the_cut(cut)
    assert noted(cut, "Dropped line 43:")


@pytest.mark.parametrize(("name", "unit"), [("Gain (dBi)", "dBi"), ("Power [dBm]", "dB"), ("gainDBi", "dBi")])
def test_positive_levels_are_db_if_the_header_says_so(read, name, unit):
    cut = read(f"az,{name}\n" + rows(levels=GAIN + 60))
    assert_is_the_cut(cut, GAIN + 60)
    assert cut.unit == unit


def test_repeated_angles_are_kept(read):
    assert read(HEADER + rows("{a},{g}\n{a},{g}")).angles.size == 2 * ANGLES.size


def test_padding_is_dropped_but_a_floor_is_kept(read):
    pad = np.arange(10.5, 14, 0.5)
    cut = read(HEADER + rows() + rows(angles=pad, levels=0 * pad))
    assert_is_the_cut(cut)
    assert noted(cut, "lines 43-49")
    floored = np.maximum(GAIN, -15)
    cut = read(HEADER + rows(levels=floored))
    assert_is_the_cut(cut, floored)
    assert noted(cut, "not a noise floor")


SEVERAL = {
    "side by side": ("az,H dB,V dB\n" + rows("{a},{g},{x}"), "'V dB'"),
    "long form": ("Phi [deg],Theta [deg],dB(GainTotal) []\n" + rows("0,{a},{g}\n90,{a},{x}"), "φ = 0°, 90°"),
    "labelled": ("pol,az,dB\n" + rows("H,{a},{g}") + rows("V,{a},{x}"), "left out V"),
    "stacked": (HEADER + rows() + "\n" + rows("{a},{x}"), "lines 44-84"),
}


@pytest.mark.parametrize(("text", "note"), SEVERAL.values(), ids=SEVERAL)
def test_the_first_of_several_cuts_is_read_and_the_rest_named(read, text, note):
    cut = read(text)
    assert_is_the_cut(cut)
    assert noted(cut, note)


def test_a_rotation_that_overruns_gives_one_whole_turn(read):
    angles = np.arange(300.0, 700.0, 2) % 360
    cut = read(HEADER + rows(angles=angles, levels=20 * np.cos(np.radians(angles))))
    np.testing.assert_array_equal(cut.angles, np.arange(-178, 181, 2))


@pytest.mark.parametrize("columns", [("AZ", "v"), (0, 2), ("0", "2"), ("az", "V (dB)")])
def test_columns_option(read, columns):
    assert_is_the_cut(read("az,H (dB),V (dB)\n" + rows("{a},{x},{g}"), columns=columns))


@pytest.mark.parametrize(
    ("header", "levels", "unit"),
    [
        ("", 10 ** (GAIN / 10), "power"),
        ("az,amplitude\n", np.sinc(ANGLES / 3.3), "field"),
        ("", -GAIN, "attenuation"),
        (HEADER, -GAIN, "attenuation"),
        ("az,loss\n", GAIN, "db"),
    ],
)
def test_a_doubtful_unit_stops_until_the_option_settles_it(read, header, levels, unit):
    text = header + rows(levels=levels)
    with pytest.raises(PatternFileError, match="--unit"):
        read(text)
    np.testing.assert_allclose(read(text, unit=unit).gain_db, GAIN, atol=1e-3)


def test_angles_that_end_at_pi_stop_until_the_option_settles_it(read):
    text = rows(angles=ANGLES * np.pi / 10)
    with pytest.raises(PatternFileError, match="--angle-unit"):
        read(text)
    np.testing.assert_allclose(read(text, angle_unit="rad").angles, 18 * ANGLES)


def test_two_way_is_halved_only_when_asked(read):
    text = "az,Two-way SNR (dB)\n" + rows(levels=2 * GAIN)
    assert_is_the_cut(read(text, two_way=True))
    cut = read(text)
    assert_is_the_cut(cut, 2 * GAIN)
    assert cut.notes[0].startswith("WARNING") and "--two-way" in cut.notes[0]


RASTER = "".join(rows(f"{{a}},{el},{{g}}") for el in range(-3, 4))
REFUSED = {
    "raster with no header": (RASTER, "cannot tell the angle"),
    "counter with no header": (rows("{i},{a},{g}"), "cannot tell the angle"),
    "fixed direction": ("Freq [GHz],Theta [deg],dB(GainTotal) []\n" + rows("{i},0,{g}"), "parameter sweep"),
    "frequency sweep": ("Freq [GHz],dB(GainTotal) []\n" + rows(), "no angle"),
    "parameter sweep": ("length [mm],dB(GainTotal) []\n" + rows(), "not an angle"),
    "sines": ("sin(theta),dB\n" + rows(angles=ANGLES / 10), "sine"),
    "bare decimal commas": (HEADER + rows().replace(".", ","), "line 2: .*commas"),
    "thousands": ("az;mW\n0;1.5\n1;1,234\n2;3.25\n", "line 3: '1,234'"),
    "header alone": (HEADER, "found 0 rows"),
    "all NaN": (HEADER + rows("{a},nan"), "line 2: .*'nan', which is no number"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_is_not_one_cut_is_refused(read, text, cause):
    with pytest.raises(PatternFileError, match=cause):
        read(text)


def test_an_unknown_column_lists_the_known_ones(read):
    with pytest.raises(PatternFileError, match=r"no column 'snr'.*'gain_db'"):
        read(HEADER + rows(), columns=(0, "snr"))
