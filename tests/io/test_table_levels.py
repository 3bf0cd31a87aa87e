"""Which column is the level and what its cells mean, where a wrong guess would go unnoticed."""

import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern.io import PatternFileError, load_antenna, read_cut, read_raster, render_pattern
from tests.io import simulated as sim
from tests.io.simulated import rows

ANGLES = np.arange(-40.0, 41, 2)
LEVELS = np.maximum(-12 * (ANGLES / 20) ** 2, -30.0 + ANGLES / 100)
FIELDS = 10 ** (LEVELS / 20) * np.exp(0.2j * ANGLES)
JITTER = np.random.default_rng(0).normal(0, 0.5, ANGLES.size).round(1)


def assert_is_the_cut(cut, levels=LEVELS):
    np.testing.assert_allclose([cut.angles, cut.gain_db], [ANGLES, levels], atol=2e-3)


def warnings(result):
    return " ".join(note.message for note in result.notes if note.is_warning)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [("relative field", 1, "0"), ("mW", 1, "0.0"), ("E (V/m)", 1, "1e-99"), ("dB", 0, "-Inf")],
)
def test_a_linear_zero_is_no_gain(saved, name, inside, outside):
    angles = np.arange(-180, 180, 2)
    text = f"azimuth_deg,{name}\n" + "".join(f"{a},{inside if abs(a) <= 4 else outside}\n" for a in angles)
    cut = read_cut(saved(text))
    np.testing.assert_array_equal([cut.angles, cut.gain_db], [angles, np.where(np.abs(angles) <= 4, 0, -300)])
    np.testing.assert_array_equal(read_cut(saved(render_pattern(cut, "csv").content)).gain_db, cut.gain_db)


def test_an_antenna_has_no_gain_where_its_table_has_zeros(saved):
    azimuth, elevation = sim.grid(np.arange(-180, 180, 10), np.arange(-90, 91, 10))
    path = saved("az,el,mW\n" + rows("{},{},{:d}", azimuth, elevation, np.hypot(azimuth, elevation) < 15))
    model, _ = load_antenna(path, gain=30)
    np.testing.assert_allclose(model(np.array([0.0, 10, 90]), np.zeros(3)), [30, 30, -270], atol=1e-3)


def test_lone_zeros_at_the_ends_are_kept_and_one_in_the_main_lobe_warns(saved):
    text = "az,mW\n-180,0\n" + rows("{},{}", ANGLES, 10 ** (LEVELS / 10)) + "180,0\n"
    cut = read_cut(saved(text))
    assert cut.gain_db[[0, -1]].tolist() == [-300, -300] and not warnings(cut)
    assert "line 23, in the middle" in warnings(read_cut(saved(text.replace("\n0.0,1.0", "\n0.0,0"))))


@pytest.mark.parametrize(
    ("cell", "separator"),
    [
        ("({0.real:.6f}{0.imag:+.6f}j)", ","),
        (" ({0.real:.18e}{0.imag:+.18e}j)", " "),
        ("{0.real:.6f}{0.imag:+.6f}i", "\t"),
        ("{0.real:.6f} + {1:.6f}i", " "),
        ("{0.real:.6f} - j{1:.6f}", ";"),
        ("({0.real:.6f},{0.imag:.6f})", " "),
        ("{2:.6f}∠{0.imag:.1f}°", ","),
    ],
)
@pytest.mark.parametrize("header", ["", "Azimuth,Elevation,CH1\n"])
def test_complex_cells_are_fields(saved, cell, separator, header):
    cells = [cell.format(field, abs(field.imag), abs(field)) for field in FIELDS]
    path = saved(header.replace(",", separator) + rows(separator.join(["{}"] * 3), ANGLES, JITTER, cells))
    assert_is_the_cut(read_cut(path))
    assert_is_the_cut(read_cut(path, columns=("Azimuth", "Elevation", "CH1") if header else (0, 2)))


def test_a_matrix_of_complex_cells(saved):
    lines = (f"{el}," + ",".join(f"{field:.6f}" for field in FIELDS / (1 + abs(el))) for el in range(-2, 3))
    assert_is_the_cut(read_cut(saved("El/Az," + ",".join(map(str, ANGLES)) + "\n" + "\n".join(lines))))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Azimuth,Elevation,CH1\n", "{:.2f}@12"),
        ("Azimuth,Elevation,Gain (dB)\n", ""),
        ("Angle,Elevation,CH1\n", "[{:.2f} 0]"),
        ("Azimuth,Wind,Gain (dB)\n", "low"),
        ("Azimuth,Cross-pol (dB),Co-pol (dB)\n", "<{:.2f}>"),
        ("", "{:.2f}@12"),
    ],
)
def test_a_column_that_cannot_be_parsed_is_never_passed_over(saved, header, cell):
    path = saved(header + rows("{},{}," + cell, ANGLES, JITTER - 2, LEVELS))
    with pytest.raises(PatternFileError, match=r"line \d: column 2 .*seems to be the level"):
        read_cut(path)


def test_two_angles_are_no_pattern_and_a_time_is_no_level(saved):
    with pytest.raises(PatternFileError, match="found no level"):
        read_cut(saved("Azimuth,Elevation\n" + rows("{},{}", ANGLES, JITTER)))
    assert_is_the_cut(read_cut(saved(rows("12:00:{:02d},{},{}", np.arange(41), ANGLES, LEVELS))))


def test_a_column_of_labels_may_be_named_like_a_level(saved):
    assert_is_the_cut(read_cut(saved("Pattern,Angle,Value\n" + rows("sum,{},{}", ANGLES, LEVELS))))


CROSS = -25 - (ANGLES - 9) ** 2 / 200
TOTAL = 10 * np.log10(10 ** (LEVELS / 10) + 10 ** (CROSS / 10))


@pytest.mark.parametrize("header", ["", "Var1 Var2 Var3 Var4 Var5\n", "theta phi a b c\n"])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_of_unnamed_levels_the_total_is_read(saved, header, order):
    columns = np.array([CROSS, LEVELS, TOTAL])[list(order)]
    assert_is_the_cut(read_cut(saved(header + rows("87 {} {:.3f} {:.3f} {:.3f}", ANGLES, *columns))), TOTAL)


@pytest.mark.parametrize(("unit", "per_decade"), [("power", 10), ("field", 20)])
def test_a_linear_total_is_found_too(saved, unit, per_decade):
    columns = 10 ** (np.array([CROSS, LEVELS, TOTAL]) / per_decade)
    assert_is_the_cut(read_cut(saved(rows("{} {:.5e} {:.5e} {:.5e}", ANGLES, *columns)), unit=unit), TOTAL)


def test_unnamed_levels_with_no_total_need_columns_and_unknown_names_warn(saved):
    table = rows("{},{:.3f},{:.3f}", ANGLES, CROSS, LEVELS)
    with pytest.raises(PatternFileError, match=r"may each be the level.*--columns"):
        read_cut(saved(table))
    assert_is_the_cut(read_cut(saved(table), columns=(0, 2)))
    assert "peaks 25 dB above" in warnings(read_cut(saved("az,CH1,CH2\n" + table)))


@pytest.mark.parametrize(
    "name", ["temperature_K", "Tant (K)", "T [K]", "Antenna temperature (kelvin)", "Flux (Jy)"]
)
def test_kelvin_are_a_power(saved, name):
    cut = read_cut(saved(f"az_offset_deg,{name}\n" + rows("{},{}", ANGLES, 100 + 200 * 10 ** (LEVELS / 10))))
    assert_is_the_cut(cut, 10 * np.log10(100 + 200 * 10 ** (LEVELS / 10)))
    assert ("baseline" in warnings(cut)) == ("Jy" not in name)


def test_the_weather_is_not_the_level(saved):
    table = rows("{},{},{:.3f}", ANGLES, 290 + JITTER, LEVELS)
    for names in ("temperature_K,gain_db", "temperature_K,CH1", "Tsys (K),gain_db", "Tant (K),gain_db"):
        assert_is_the_cut(read_cut(saved(f"az,{names}\n" + table)))
    with pytest.raises(PatternFileError, match="no angle and level"):
        read_cut(saved("az,Temperature (°C)\n" + rows("{},{}", ANGLES, 20 + JITTER)))


@pytest.mark.parametrize(
    "text",
    [
        "az;mW\n-0,5;950\n0;1.216\n0,5;940\n",
        "az;mW\n-1;950\n0;1.216\n1;940\n",
        "az\tmW\n-1\t950\n0\t1.216\n1\t940\n",
        "az,mW\n-1,2.500.000\n0,1.216\n1,40\n",
        "El/Az (mW);-1;-0,5;0;0,5;1\n-1;1;2;3;2;1\n0;1;950;1.216;940;1\n1;1;2;3;2;1\n",
        "El/Az (mW)\t-1\t-0.5\t0\t0.5\t1\n-1\t1\t2\t3\t2\t1\n0\t1\t950\t1,216\t940\t1\n1\t1\t2\t3\t2\t1\n",
    ],
)
def test_a_mark_that_may_group_thousands_is_refused(saved, text):
    with pytest.raises(PatternFileError, match=r"line 3: '1[.,]216' may have"):
        read_cut(saved(text))


@pytest.mark.parametrize(
    ("text", "peak"),
    [
        ("az;dBm\n-0,5;-45.125\n0;-41.216\n0,5;-45.125\n", -41.216),
        ("az;dBm\n-1;-45,125\n0;-41,216\n1;-45,125\n", -41.216),
        ("-1;-45.125\n0;-41.216\n1;-45.125\n", -41.216),
        ("az;mW\n-0,5;0.500\n0;1.000\n0,5;0.500\n", 0),
        ("az;mW\n-0,5;950\n0;1.000.000\n0,5;940\n", 60),
    ],
)
def test_a_mark_that_can_mean_only_one_thing_is_read(saved, text, peak):
    assert read_cut(saved(text)).gain_db.max() == pytest.approx(peak)


@pytest.mark.parametrize("jitter", [0, 0.02])
@pytest.mark.parametrize("options", [{}, {"plane": "elevation"}, {"columns": (0, 1, 2)}])
def test_a_sweep_through_the_zenith_is_one_cut(saved, jitter, options):
    sweep = 90 + ANGLES / 4 + 0.1
    azimuth = np.where(sweep > 90, 190, 10) + jitter * JITTER
    path = saved("az,el,dB\n" + rows("{:.3f},{:.3f},{:.3f}", azimuth, np.minimum(sweep, 180 - sweep), LEVELS))
    cut = read_cut(path, **options)
    # The named plane is counted from the side that holds the peak.
    angles, levels = (180 - sweep[::-1], LEVELS[::-1]) if "plane" in options else (sweep, LEVELS)
    np.testing.assert_allclose([cut.angles, cut.gain_db], [angles, levels], atol=2e-3)
    assert cut.plane == "elevation"


def test_a_raster_round_the_zenith_is_cut_across_it(saved):
    azimuth, elevation = sim.grid(np.arange(0, 360, 30), np.arange(80, 90.1, 0.5))
    cut = read_cut(saved("az,el,dB\n" + rows("{},{},{}", azimuth, elevation, -((90 - elevation) ** 2))))
    np.testing.assert_allclose(
        [cut.angles, cut.gain_db], [80 + np.arange(41) / 2, -((np.arange(41) / 2 - 10) ** 2)]
    )


@pytest.mark.parametrize(
    ("header", "elevations", "options", "expected"),
    [
        ("az,el,dB", 60, {}, 60),
        ("az,el,dB", 60, {"columns": ("az", "dB")}, 60),
        ("az,el,dB", 60, {"columns": (0, 1, 2), "plane": "elevation=60"}, 60),
        ("az,el,dB", 60 + JITTER - np.median(JITTER), {}, 60),
        ("az,el,dB", 60 + ANGLES / 100, {}, 60),
        ("gamma,omega,dB", 60 + JITTER - np.median(JITTER), {"columns": (0, 1, 2)}, 60),
        ("az (deg),el (rad),dB", np.pi / 3, {}, 60),
        ("az,el,dB", 120, {}, 60),
        ("az,el,dB", 90, {}, None),
        ("az on sky,el,dB", 60, {}, None),
        ("phi,theta,dB", 30, {}, None),
        ("az,range,dB", 60, {}, None),
    ],
)
def test_the_elevation_of_an_azimuth_cut(saved, header, elevations, options, expected):
    cut = read_cut(saved(f"{header}\n" + rows("{},{},{:.3f}", ANGLES, elevations, LEVELS)), **options)
    assert_is_the_cut(cut)
    assert cut.elevation_deg == pytest.approx(expected)


def test_only_a_tables_raster_gives_its_cut_an_elevation():
    path = sim.SAMPLES / "simulated_raster.csv"
    planes = (None, "azimuth", "elevation=25", "elevation")
    assert [read_cut(path, plane=plane).elevation_deg for plane in planes] == [-5, -5, 25, None]
    for name in ("simulated.ffe", "simulated.msi", "simulated.stk", "simulated_hfss.csv"):
        assert read_cut(sim.SAMPLES / name, plane="azimuth").elevation_deg is None


def test_writing_a_cut_warns_that_its_elevation_is_lost():
    cut = jp.Cut(ANGLES, LEVELS, plane="azimuth", elevation_deg=60)
    assert "elevation of 60°" in render_pattern(cut, "csv").warnings[0]


def test_a_raster_that_is_read_as_a_cut_warns(saved):
    azimuth = np.concatenate([ANGLES, ANGLES[::-1]] * 3)
    elevation = np.linspace(0, 6, azimuth.size).round(3)
    path = saved("gamma,omega,dB\n" + rows("{},{},{:.3f}", azimuth, elevation, -elevation - azimuth**2 / 50))
    assert "to and fro 6 times" in warnings(read_cut(path, columns=(0, 2)))
    assert not warnings(read_raster(path, columns=(0, 1, 2)))
