"""Tables whose meaning lies in their words: headers, titles, groups of columns and sheets."""

import numpy as np
import openpyxl
import pytest

from jaxpattern.io import PatternFileError, read_cut
from jaxpattern.io.reading.antenna import file_cuts
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.pattern_file import open_pattern
from tests.io.test_table import ANGLES, HEADER, assert_is_the_cut, noted
from tests.io.test_table import rows as symmetric_rows

# The peak is off centre, so that a mirrored cut shows.
GAIN = np.round(20 * np.log10(np.abs(np.sinc((ANGLES - 1) / 3.3))), 3)
RADIANS = np.round(np.radians(ANGLES), 5)
FIELD = 10 ** (GAIN / 20)


def rows(template="{a},{g}", angles=ANGLES, levels=GAIN):
    return symmetric_rows(template, angles, levels)


def along(values):
    return ",".join(map(str, values)) + "\n"


SECOND = rows("{a},{x},{g}")
PHASE = rows("{a};{x};{g}")
SAME_CUT = {
    "a word of another role in the level's name": "Angle,Gain no radome (dB)\n" + rows(),
    "gain that mentions a loss": "Angle,Gain incl. cable loss (dB)\n" + rows(),
    "azimuth error": "Az error (deg),Gain (dB)\n" + rows(),
    "counted points": "Point,Position,Value\n" + rows("{i},{a},{g}"),
    "Spanish phase": "Ángulo (°);Fase (°);Amplitud (dB)\n" + PHASE,
    "Russian phase": "Угол, град;Фаза, град;Амплитуда, дБ\n" + PHASE,
    "Chinese phase": "角度(°);相位(°);幅度(dB)\n" + PHASE,
    **{
        f"{name} first": f"Angle,{name} (dB),Measured (dB)\n" + SECOND
        for name in ("Noise", "Mask", "Reference", "S11", "Return loss", "XPD", "AR", "Kreuzpol")
    },
    "polarisations over the header": ",Cross-pol,Co-pol\nAngle,Gain (dB),Gain (dB)\n" + SECOND,
    "real and imaginary": "Angle,Real,Imag\n"
    + "".join(map(along, zip(ANGLES, FIELD * np.cos(ANGLES), FIELD * np.sin(ANGLES), strict=True))),
    "relative field": "Azimuth,Relative Field\n" + rows(levels=FIELD),
    "dB beside the field": "Angle,Relative Field,dB\n" + SECOND,
    "French attenuation": "Angle,Affaiblissement (dB)\n" + rows(levels=-GAIN),
    "names with spaces": "Off-axis angle Relative attenuation (dB)\n" + rows("{a} {g}", levels=-GAIN),
    **{
        name: f"{name},dB\n" + rows(angles=RADIANS)
        for name in ("ANGLERAD", "Ángulo (radianes)", "Winkel (Bogenmaß)", "角度(弧度)")
    },
    "radians in a comment": "# angles in radians\n" + rows(angles=RADIANS),
    "tenths of a degree": "Angle (0.1 deg),dB\n" + rows(angles=10 * ANGLES),
    "depression": "Depression angle (deg),dB\n" + rows(angles=-ANGLES),
    "a count above": "41 2\n" + rows("{a} {g}"),
    "figures below": HEADER + rows() + "\nPeak,Beamwidth\n1.0,2.92\n",
    "last rows on a new page": HEADER + rows().replace("\n9.5,", "\nPage 2\n9.5,"),
    "along rows": "Angle," + along(ANGLES) + "Gain (dB)," + along(GAIN),
}


@pytest.mark.parametrize("text", SAME_CUT.values(), ids=SAME_CUT)
def test_the_words_lead_to_the_same_cut(saved, text):
    assert_is_the_cut(read_cut(saved(text)), GAIN)


@pytest.mark.parametrize("encoding", ["cp437", "mac_roman", "gbk", "shift_jis"])
def test_a_degree_sign_tells_the_code_page(saved, encoding):
    assert_is_the_cut(read_cut(saved(rows("{a}°,{g}"), encoding)), GAIN)


@pytest.mark.parametrize(
    ("above", "offset", "unit"),
    [
        ("Gain in dBd\nAngle,Gain\n", 2.15, "dBi"),
        ("# Column 2: gain (dBi)\n", 0, "dBi"),
        ("ANGLE,GAINDBD\n", 2.15, "dBi"),
        ("Угол,Усиление (дБд)\n", 2.15, "dBi"),
        ("Peak gain (dBd): 12\nAngle,Level\n", 0, "dB"),
    ],
)
def test_the_reference_of_the_gain(saved, above, offset, unit):
    cut = read_cut(saved(above + rows()))
    assert_is_the_cut(cut, GAIN + offset)
    assert cut.unit == unit


def test_db_above_the_lowest_level_are_not_taken_for_attenuation(saved):
    levels = np.maximum(np.round(20 * np.log10(np.abs(np.sinc(ANGLES / 4)) + 1e-9), 3) + 70, 0)
    assert_is_the_cut(read_cut(saved(HEADER + rows(levels=levels))), levels)


def blocks(first, second):
    return f"{first}\n{HEADER}{rows('{a},{x}')}\n{second}\n{HEADER}{rows()}"


CHOSEN = {
    "titled frequency": (blocks("Frequency: 2700 MHz", "Frequency: 2800 MHz"), {"frequency": 2800}),
    "keyed frequency": (blocks("Freq (GHz),2.7", "Freq (GHz),2.8"), {"frequency": 2800}),
    "titled φ": (blocks("Phi = 0", "Phi = 90"), {"plane": 90}),
    "titled plane": (blocks("Azimuth cut, 9.4 GHz", "Elevation cut, 9.4 GHz"), {"plane": "elevation"}),
    "a later header's unit": (
        HEADER + rows("{a},{x}") + "Elevation,Gain (dBd)\n" + rows(levels=GAIN - 2.15),
        {"plane": "elevation"},
    ),
    "a title that names no plane": ("Vertical monopole\n" + HEADER + rows(), {"plane": "azimuth"}),
    "planes as names": ("Angle,Azimuth,Elevation\n" + SECOND, {"plane": "elevation"}),
    "merged planes": (
        "Azimuth,,Elevation,\nAngle,Gain,Angle,Gain\n" + rows("{a},{x},{a},{g}"),
        {"plane": "elevation"},
    ),
    "frequencies over the header": (",2.7 GHz,2.8 GHz\nAngle,dB,dB\n" + SECOND, {"frequency": 2800}),
    "zenith angle": ("Zenith angle (deg),dB\n" + rows(angles=90 - ANGLES), {"plane": "elevation"}),
    "numbered cuts": ("Cut,Angle,dB\n" + rows("0,{a},{x}") + rows("90,{a},{g}"), {"plane": 90}),
    "φ beside any angle": ("Phi,Angle,dB\n" + rows("0,{a},{x}") + rows("90,{a},{g}"), {"plane": 90}),
    "φ alone as a name": ("Theta,0°,90°\n" + SECOND, {"plane": 90}),
    "named planes of φ": ("Theta,E-plane (phi=0),H-plane (phi=90)\n" + SECOND, {"plane": 90}),
    "HFSS's second trace": (
        "Theta [deg],dB(GainTotal) [] - Phi='0deg',dB(GainTotal)_1 [] - Phi='90deg'\n" + SECOND,
        {"plane": 90},
    ),
    "HFSS in radians": (
        "Phi[rad],Theta[rad],dB(DirTotal)\n" + rows("0,{a},{x}", RADIANS) + rows("1.570796,{a},{g}", RADIANS),
        {"plane": 90},
    ),
    "HFSS with a swept angle": (
        "scan_theta [deg],Phi [deg],Theta [deg],dB(GainTotal) []\n"
        + "".join(rows(f"{s},{phi},{{a}},{{{'x' if s else 'g'}}}") for s in range(6) for phi in (0, 90)),
        {"plane": 90},
    ),
    "a column's name": ("Theta,E-plane,H-plane\n" + SECOND, {"select": "H-plane"}),
}


@pytest.mark.parametrize(("text", "options"), CHOSEN.values(), ids=CHOSEN)
def test_an_option_finds_the_cut_that_the_words_name(saved, text, options):
    assert_is_the_cut(read_cut(saved(text), **options), GAIN)


def test_a_title_gives_the_frequency_but_a_band_or_a_bandwidth_does_not(saved):
    assert read_cut(saved("Range 2, 9.41 GHz\nRBW 1 MHz\n" + HEADER + rows())).frequency_mhz == 9410
    assert read_cut(saved("2700 to 2900 MHz\n" + HEADER + rows())).frequency_mhz is None


def test_a_weak_first_hand_is_read_with_a_warning(saved):
    cut = read_cut(saved("Theta [deg],dB(GainLHCP) [],dB(GainRHCP) []\n" + SECOND))
    assert noted(cut, "WARNING: column 2 ('dB(GainRHCP) []') peaks 40 dB above")


def test_a_zero_far_above_every_reading_gives_a_warning(saved):
    cut = read_cut(saved("az,dBm\n" + rows(levels=np.where(ANGLES == 5, 0, GAIN - 40))))
    assert noted(cut, "WARNING: the level on line 32 is exactly 0 dB")


NOISY = 100 * FIELD**2 + np.random.default_rng(0).normal(0, 8, ANGLES.size)
REFUSED = {
    "round degrees in radians": (rows(angles=RADIANS), "--angle-unit"),
    "attenuation off the boresight": (HEADER + rows(angles=ANGLES + 6, levels=0.2 - GAIN), "--unit"),
    "noisy linear power": (rows(levels=NOISY), "--unit"),
    **{
        name: (f"Angle,{name}\n" + rows(levels=GAIN + 60), "--unit")
        for name in ("Gain w/o radome", "W-band", "Gain linear pol", "Abs gain")
    },
    "tenths of a dB": ("Angle,Gain (0.1 dB)\n" + rows(), "fractions of a dB"),
    "direction cosines": ("u,dB\n" + rows(angles=ANGLES / 10), "sine"),
    "stations": ("lat,lon,power_dbm\n" + SECOND, "no angle"),
    "distance": ("Distance,Level (dB)\n" + rows(), "no angle"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_doubt_stops_the_reading(saved, text, cause):
    with pytest.raises(PatternFileError, match=cause):
        read_cut(saved(text))


def workbook(tmp_path, weaker, wanted):
    book = openpyxl.Workbook()
    for row in (("Band", 2700, 2900), ("Size", 4, 2), ("Gain", 33, 34)):
        book.active.append(row)
    for title, levels in ((weaker, GAIN / 2), (wanted, GAIN)):
        sheet = book.create_sheet(title)
        for row in (("Angle", "Gain"), *zip(ANGLES, levels, strict=True)):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_sheets_are_chosen_by_their_names(tmp_path):
    assert_is_the_cut(read_cut(workbook(tmp_path, "2700 MHz", "2.8 GHz"), frequency=2800), GAIN)
    path = workbook(tmp_path, "Azimuth", "Elevation")
    assert_is_the_cut(read_cut(path), GAIN / 2)
    assert_is_the_cut(read_cut(path, plane="elevation"), GAIN)
    azimuth, elevation = file_cuts(open_pattern(path, Options(), whole=True))
    assert_is_the_cut(azimuth, GAIN / 2)
    assert_is_the_cut(elevation, GAIN)
