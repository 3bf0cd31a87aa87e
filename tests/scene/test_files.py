import json
from pathlib import Path

import jax
import numpy as np
import openpyxl
import pytest

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.model.slips import slips

pytestmark = pytest.mark.usefixtures("quick_compiling")

FORMATS = Path(__file__).parent / "formats"
SCENE = (FORMATS / "scene-v1.toml").read_text(encoding="utf-8").replace("stations-v1.csv", "stations.csv")
TABLE = (FORMATS / "stations-v1.csv").read_text(encoding="utf-8")
AZIMUTH = 'azimuth = { type = "rectangular", beamwidth = 1.4, n = 2, envelope = "average" }'


@pytest.fixture
def load(tmp_path):
    def load(text=SCENE, table=TABLE, encoding="utf-8", **files):
        for name, content in {"scene.toml": text, "stations.csv": table, **files}.items():
            (tmp_path / name.replace("_", ".")).write_bytes(content.encode(encoding))
        return scene.load(tmp_path / "scene.toml")

    return load


def assert_same(found, expected):
    assert found.transmitter_names == expected.transmitter_names and found.sampling == expected.sampling
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_the_first_format_is_the_scene_that_python_builds():
    cuts = (jp.rectangular(width, n=2, envelope="average") for width in (1.4, 4.8))
    victim = {"azimuth_deg": -10, "rpm": 12.5, "bandwidth_mhz": 1, "noise_figure_db": 4, "threshold_db": -6}
    expected = scene.build(
        frequency_mhz=2800,
        duration_s=4.8,
        step_s=0.01,
        receivers=scene.receivers(position_m=[0, 0, 20], antenna=jp.summed(*cuts, gain=33.5), **victim),
        transmitters=scene.transmitters(
            name=["Mühle", "Hafen", "Turm"],
            position_m=[[1200.5, -8000, 30], [-4000, 300.25, 45], [0, 15000, 120]],
            power_dbm=[-12.5, -20, -7.5],
            bandwidth_mhz=[10, 5, 10],
        ),
    )
    assert_same(scene.load(FORMATS / "scene-v1.toml"), expected)


HEADER = "Name,East (m),North [m],UP_M,Power (dBm),Bandwidth MHz\n"


@pytest.mark.parametrize(
    "files",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
        {"encoding": "cp1252"},
        {"table": TABLE.replace("ü", "u\u0308")},
        {"table": TABLE.replace(",", ";").replace(".", ",")},
        {"table": f"Stations near the airport\n\n{TABLE}\n,,,,,\n".replace("\n", "\r\n")},
        {"table": HEADER + TABLE.partition("\n")[2]},
        {"table": TABLE.replace("-", "−"), "text": SCENE.replace("= -", "=\xa0−")},
        {"table": TABLE.replace("\n", ",operator\n")},
        {
            "table": TABLE.replace("power_dbm", "Leistung"),
            "text": SCENE + 'columns = { power_dbm = "leistung" }',
        },
        {"text": SCENE.replace("[[receiver]]", "[[Receiver]]").replace("rpm", "RPM")},
    ],
)
def test_files_as_people_save_them(load, files):
    assert_same(load(**files), load())


def test_a_workbook(load, tmp_path):
    workbook = openpyxl.Workbook()
    for line in TABLE.splitlines():
        workbook.active.append(
            [float(cell) if cell[-1:].isdigit() else cell or None for cell in line.split(",")]
        )
    workbook.save(tmp_path / "book.xlsx")
    assert_same(load(SCENE.replace("stations.csv", "book.xlsx")), load())


def test_an_ignored_column_is_reported(load):
    table = TABLE.replace("\n", ",owner\n")
    assert load(table=table).notes == (
        "stations.csv: Ignored the column(s) 'owner', which are no transmitter keys.",
    )
    assert load(SCENE + 'ignore_columns = ["Owner"]', table).notes == ()


def test_a_forgotten_gain_is_reported(load):
    (note,) = slips(load(SCENE.replace("gain = 33.5", "")))
    assert "receiver 'airport', the antenna has no gain, so its peak is 0 dBi" in note
    assert slips(load(SCENE.replace("gain = 33.5", "gain = 0"))) == []
    dishes = SCENE + 'antenna = { type = "revolved", cut = { type = "circular", beamwidth = 3 } }'
    table = TABLE.replace("bandwidth_mhz", "antenna.gain")  # Only Hafen's cell is filled.
    (note,) = slips(load(dishes, table))
    assert "transmitter 'Mühle' and 1 more, the antenna has no gain" in note
    assert slips(load(dishes, table.replace(",\n", ",30\n"))) == []


def test_a_table_that_points_its_stations_needs_an_antenna(load):
    table = TABLE.replace("bandwidth_mhz", "azimuth_deg")  # Only Hafen's cell is filled.
    (note,) = slips(load(table=table))
    assert "transmitter 'Hafen', there is no antenna" in note
    assert slips(load(SCENE + 'antenna = "isotropic"', table)) == []


def test_a_fitted_mask_is_not_relabelled_in_silence(load):
    saved = json.dumps(jp.to_dict(jp.custom_mask(jp.rectangular(1.4, n=2), a=8, b=6, floor=-45)))
    text = SCENE.replace(AZIMUTH, 'azimuth = { file = "a.json", envelope = "average" }')
    (note,) = load(text, a_json=saved).notes
    assert "keeps its peak levels" in note and "--mask average" in note
    assert load(text.replace('"average"', '"peak"'), a_json=saved).notes == ()


def test_saved_models_fit_results_and_pattern_files(load, tmp_path):
    cut = jp.circular(2.0, n=1)
    saved = json.dumps(jp.to_dict(cut))
    table = "angle_deg,gain_db\n" + "".join(f"{a},{-abs(a) / 3}\n" for a in range(-180, 180))
    for line, content, expected in [
        ('{ file = "a.json" }', saved, cut(3.0)),
        ('{ file = "a.json" }', f'{{"model": "circular", "pattern": {saved}}}', cut(3.0)),
        ('{ file = "a.json", envelope = "peak" }', saved, cut.with_envelope("peak")(3.0)),
        ('{ file = "a.csv" }', saved, -1),
    ]:
        study = load(SCENE.replace(AZIMUTH, f"azimuth = {line}"), a_json=content, a_csv=table)
        assert study.receivers[0].antenna.azimuth(3.0) == pytest.approx(float(expected), abs=1e-4)
    rows = "".join(f"{a} {min(a, 360 - a) / 10}\n" for a in range(360))
    msi = f"NAME panel\nGAIN 17 dBi\nHORIZONTAL 360\n{rows}VERTICAL 360\n{rows}"
    study = load(SCENE + 'antenna = { file = "panel.msi" }', panel_msi=msi)
    assert study.transmitters[0].antenna(30.0, 0.0) == pytest.approx(14, abs=1e-3)
    assert Path(study.files[-1]).name in ("panel.msi", "stations.csv") and len(study.files) == 3


MIXED = """name,east_m,north_m,up_m,power_dbm,antenna,antenna.gain,rpm
a,1,0,9,0,small,,
b,2,0,9,0,,,
c,3,0,9,0,large,,
d,4,0,9,0,small,,5
e,5,0,9,0,small,{},
"""
DISHES = '\n[antenna.small]\ntype = "statgain"\ngain = 30\n[antenna.large]\ntype = "statgain"\ngain = 40\n'


@pytest.mark.parametrize("has_gain", [False, True])
def test_rows_with_different_antennas_and_scans(load, has_gain):
    table = MIXED.format(35) if has_gain else MIXED.format("").replace("antenna.gain", "remarks")
    study = load(SCENE + DISHES, table)
    rows = {name: group.take(row) for group in study.transmitters for row, name in enumerate(group.names)}
    gains = {name: row.antenna and round(float(row.antenna(0.0, 0.0))) for name, row in rows.items()}
    assert gains == {"a": 30, "b": None, "c": 40, "d": 30, "e": 35 if has_gain else 30}
    assert [name for name, row in rows.items() if row.has("rpm")] == ["d"]
    assert has_gain or study.transmitters[0].names == ("a", "c", "e")


@pytest.mark.parametrize(
    ("value", "losses"),
    [
        ('"loss.csv"', "transmitter,other,Airport (dB)\ne,1,105\nd,1,104\nc,1,103\nb,1,102\na,1,101\n"),
        ('"loss.csv"', "airport\n101\n102\n103\n104\n105\n"),
        ("[[101, 102, 103, 104, 105]]", ""),
    ],
)
def test_losses_follow_their_transmitters_into_groups(load, value, losses):
    study = load(f"path_loss = {value}\n{SCENE}{DISHES}", MIXED.format(""), loss_csv=losses)
    assert study.transmitter_names != sorted(study.transmitter_names)
    assert study.path_loss[0].tolist() == [101 + "abcde".index(name) for name in study.transmitter_names]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rpm = 12.5", "rmp = 12.5", r"scene.toml, line 20, \[\[receiver\]\] number 1: unknown key 'rmp'"),
        ("noise_figure_db", "noise_figure", "line 22.*did you mean 'noise_figure_db'"),
        ("frequency_mhz = 2800", "frequency_ghz = 2.8", "scene.toml, line 3: .*did you mean 'frequency_mhz'"),
        ("frequency_mhz = 2800", "", "frequency_mhz is missing"),
        ("frequency_mhz = 2800", 'frequency_mhz = "S"', "line 3: frequency_mhz = 'S' is not a number"),
        ("[time]", "[tiem]", "line 5: unknown key 'tiem'"),
        ("[time]", "[monte_carlo]\ntrials = 5\n[time]", "not both"),
        ("step_s = 0.01", "step_s = 0", r"line 7, \[time\]: step_s = 0 is out of range"),
        ("step_s = 0.01", "step_s = 1e-12", "line 7.*limit of 20,000,000"),
        ("step_s = 0.01", "", "step_s is missing"),
        ("step_s = 0.01", "step_s = 0,01", r"scene.toml: not valid TOML: .*line 7"),
        ("format_version = 1", "format_version = 2", "upgrade jaxpattern"),
        ("beamwidth = 1.4", "beamwdith = 1.4", r"\[antenna.radar\]: azimuth: .*did you mean 'beamwidth'"),
        (AZIMUTH, 'azimuth = { file = "lost.json" }', "line 12.*lost.json, which does not exist"),
        ('antenna = "radar"', 'antenna = "radr"', "line 18.*unknown antenna 'radr'; did you mean 'radar'"),
        ('antenna = "radar"', 'antenna = "fit.json"', 'line 18.*write { file = "fit.json" }'),
        ('antenna = "radar"', AZIMUTH.replace("azimuth", "antenna"), 'line 18.*one cut.*type = "revolved"'),
        ("[0, 0, 20]", "[0, 0]", r"line 17.*position_m must be \[east, north, up\]"),
        (
            "[0, 0, 20]",
            "[0, 15000, 120]",
            "stations.csv, line 4: transmitter 'Turm' and receiver 'airport' are in one",
        ),
        ("position_m = [0, 0, 20]", "lat_deg = 1\nlon_deg = 2\nheight_m = 3", "use one form"),
        ("bandwidth_mhz = 10", "bandwidth_mhz = -1", r"scene.toml, line 27, \[\[transmitter\]\]"),
        ("stations.csv", "lost.csv", "line 26.*lost.csv, which does not exist"),
        (
            "power_dbm",
            "powr_dbm",
            "stations.csv, line 1: unknown column 'powr_dbm'; did you mean 'power_dbm'",
        ),
        ("power_dbm", "Power (W)", "stations.csv, line 1: unknown column 'Power .W.'"),
        ("bandwidth_mhz\n", "Gain (dBi)\n", "stations.csv, line 1: unknown column .*antenna.gain"),
        ("bandwidth_mhz\n", "tilt_deg\n", "stations.csv, line 1: unknown column .*give elevation_deg"),
        ("rpm = 12.5", "downtilt_deg = 2", "line 20.*negative for a down-tilt"),
        ("frequency_mhz = 2800", "frequency_mhz = 2.8e9", "line 3: frequency_mhz = 2.8e.09 is out of range"),
        ("-20,5", "5000,5", "stations.csv, line 3: power_dbm = 5000 is out of range"),
        ("[0, 0, 20]", "[0, true, 20]", "line 17.*is not a number"),
        ("[0, 0, 20]", "[0, 0, 1e25]", "up_m = 1e.25 is out of range"),
        ('name = "airport"', "name = []", "name must be text"),
        ("north_m", "remark", "stations.csv, line 1: north_m is missing"),
        ("up_m", "East (m)", "two columns give east_m"),
        ("-20,5", "high,5", "stations.csv, line 3: 'high' in column 'power_dbm'"),
        ("-20,5", ",5", "stations.csv, line 3: power_dbm is missing"),
        ("-20,5", "-20,NaN", "stations.csv, line 3: 'NaN' in column 'bandwidth_mhz'"),
        ("-20,5", "-20,#N/A", "stations.csv, line 3: '#N/A' in column 'bandwidth_mhz'"),
        ("-20,5", "-20,0", "stations.csv, line 3: bandwidth_mhz = 0 is out of range"),
        ("-20,5", "-20,5,7", "stations.csv, line 3"),
    ],
)
def test_errors_name_the_file_and_the_key_or_line(load, old, new, message):
    assert old in SCENE + TABLE
    with pytest.raises(scene.SceneError, match=message):
        load(SCENE.replace(old, new), TABLE.replace(old, new))


def test_a_value_of_any_wrong_kind_gets_a_scene_error(load):
    lines, refused = SCENE.splitlines(), 0
    for index, line in enumerate(lines):
        for value in (
            ('"x"', "true", "[]", '[1, "x"]', "{ a = 1 }", "nan", "2020-01-01") if " = " in line else ()
        ):
            try:
                load("\n".join([*lines[:index], f"{line.split()[0]} = {value}", *lines[index + 1 :]]))
            except scene.SceneError as error:
                refused += "scene.toml" in str(error)
    assert refused == 18 * 7 - 1  # "x" is a good name.


def test_all_misspelt_columns_are_named_at_once(tmp_path):
    (tmp_path / "sites.csv").write_text("Latitude,Longitude,height_m,power_dbm\n44,7,20,0\n45,7,20,0\n")
    (tmp_path / "study.toml").write_text(
        'frequency_mhz = 900\ntransmitter = { table = "sites.csv" }\n'
        "receiver = { lat_deg = 44, lon_deg = 8, height_m = 9, bandwidth_mhz = 1 }"
    )
    with pytest.raises(scene.SceneError, match='lat_deg = "Latitude", lon_deg = "Longitude"'):
        scene.load(tmp_path / "study.toml")


@pytest.mark.parametrize("function", [scene.run, scene.aggregate, scene.links, scene.separation_distance])
def test_a_file_name_is_not_a_scene(function):
    with pytest.raises(scene.SceneError, match="read a file with load first"):
        function("study.toml")
