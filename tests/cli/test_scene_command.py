import csv
import hashlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from jaxlib.xla_client import generate_pjrt_gpu_plugin_options

from jaxpattern import scene
from jaxpattern.cli import main
from tests.scene import oracle

pytestmark = pytest.mark.usefixtures("quick_compiling")

ROOT = Path(__file__).parents[2]
DEPLOYMENT = """
frequency_mhz = 1000
monte_carlo = { trials = 101, seed = 3 }
receiver = { position_m = [0, 0, 50], bandwidth_mhz = 1, threshold_db = 30 }
transmitter = { position_m = [0, 5000, 50], power_dbm = 0, count = 203, radius_m = 4000 }
"""


@pytest.fixture
def run_scene(monkeypatch, tmp_path):
    """Run `jaxpattern scene` in this process, in a folder that holds the sample."""
    monkeypatch.setattr("jaxpattern.cli.scene_devices.enable_compilation_cache", lambda: None)
    shutil.copytree(ROOT / "tests" / "scene" / "formats", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(*arguments, charset="utf-8"):
        runner = CliRunner(charset=charset, env={"COLUMNS": "100", "FORCE_COLOR": None})
        return runner.invoke(main, ["scene", *map(str, arguments)], catch_exceptions=False)

    return run


def rows(name):
    with Path(name).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_json_and_csv_agree_with_the_loop(run_scene):
    sources = [
        {"position_m": [1200.5, -8000, 30], "power_dbm": -12.5, "bandwidth_mhz": 10},
        {"position_m": [-4000, 300.25, 45], "power_dbm": -20, "bandwidth_mhz": 5},
        {"position_m": [0, 15000, 120], "power_dbm": -7.5, "bandwidth_mhz": 10},
    ]
    victim = {
        "position_m": [0, 0, 20],
        "azimuth_deg": -10,
        "rpm": 12.5,
        "bandwidth_mhz": 1,
        "noise_figure_db": 4,
    }
    each = oracle.links(
        sources, [victim | {"antenna": oracle.radar(1.4, 4.8, 33.5)}], np.arange(480) / 100, 2800
    )[:, 0]
    levels = oracle.total(each)

    outputs = ["--csv", "series.csv", "--cdf", "cdf.csv", "--links", "links.csv", "--links-at", 0.13]
    result = run_scene("scene-v1.toml", "--json", "--progress", *outputs)
    (found,) = json.loads(result.stdout)["receivers"]
    expected = {"max": levels.max(), "mean": oracle.total(levels) - 10 * np.log10(480)}
    expected |= {f"p{percent}": np.percentile(levels, percent) for percent in (50, 90, 99, 99.9)}
    assert found["name"] == "airport" and found["i_n_db"] == pytest.approx(expected, abs=0.01)
    assert 0 < found["exceedance"] == np.mean(levels > -6)
    ranking = np.array(["Mühle", "Hafen", "Turm"])[np.argsort(-oracle.total(each.T))]
    assert [one["name"] for one in found["worst_transmitters"]] == ranking.tolist()
    assert "Warning" not in result.stderr

    np.testing.assert_allclose(
        [float(row["airport i_n_db"]) for row in rows("series.csv")], levels, atol=0.01
    )
    np.testing.assert_allclose([float(row["i_n_db"]) for row in rows("links.csv")], each[13], atol=0.01)
    assert rows("cdf.csv")[-1]["share_at_or_below"] == "1"


def test_names_stay_text_in_tables_plots_and_csv(run_scene):
    path = Path("scene-v1.toml")
    path.write_text(path.read_text().replace("airport", "=1+1 [red] $x^$"))
    outputs = ["--plot", "study.svg", "--csv", "series.csv", "--map", "map.png", "--map-csv", "map.csv"]
    result = run_scene(path, *outputs, "--map-points", 3, "--map-extent", "-900,900,0,500", charset="ascii")
    assert result.exit_code == 0 and "=1+1 [red] $x^$: I/N is above -6 dB" in result.stdout
    assert "'=1+1 [red] $x^$ i_n_db" in rows("series.csv")[0]
    assert "$x^$" in Path("study.svg").read_text() and Path("map.png").read_bytes().startswith(b"\x89PNG")
    home = rows("map.csv")[1]
    assert (home["east_m"], home["north_m"]) == (
        "0",
        "0",
    ) and f"{float(home['max_i_n_db']):.2f}" in result.stdout


def test_a_warning_goes_to_stderr_and_into_the_json(run_scene):
    path = Path("scene-v1.toml")
    path.write_text(path.read_text().replace("rpm = 12.5", "rpm = 50"))
    result = run_scene(path, "--json")
    (warning,) = json.loads(result.stdout)["warnings"]
    assert "skip" in warning and warning in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scene-v1.toml", "--csv", "stations-v1.csv"], "it is the input file"),
        (["scene-v1.toml", "--csv", "scene-v1.toml"], "it is the input file"),
        (["stations-v1.csv"], "stations-v1.csv: not valid TOML"),
        (["scene-v1.toml", "--links-at", 2], "needs --links"),
        (["scene-v1.toml", "--map-extent", "0,1,0,1"], "need --map"),
        (["scene-v1.toml", "--processes", 2], "go together"),
        (["scene-v1.toml", "--map", "a.png", "--map-extent", "3,1,0,1"], "west must be below east"),
        (["scene-v1.toml", "--map", "a.png", "--map-receiver", "airprt"], "did you mean 'airport'"),
    ],
)
def test_refusals_lose_nothing(run_scene, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run_scene(*arguments)
    assert result.exit_code in (1, 2) and message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.thorough
def test_two_processes_of_two_devices_give_the_result_of_one(tmp_path):
    (tmp_path / "scene.toml").write_text(DEPLOYMENT)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
    environment["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"  # Compiling takes far longer than these sums.
    command = [
        sys.executable,
        "-m",
        "jaxpattern",
        "scene",
        tmp_path / "scene.toml",
        "--json",
        "--devices",
        "2",
    ]
    command += [
        "--csv",
        tmp_path / "series.csv",
        "--coordinator",
        address,
        "--processes",
        "2",
        "--process-id",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen([*command, number], cwd=ROOT, env=environment, **pipes) for number in "01"]
    try:
        outputs = [worker.communicate(timeout=240) for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
            worker.communicate()
    assert [worker.returncode for worker in workers] == [0, 0], outputs

    expected = scene.run(scene.load(tmp_path / "scene.toml"))[0]
    (found,) = json.loads(outputs[0][0])["receivers"]
    assert outputs[1][0] == ""
    assert [one["name"] for one in found["worst_transmitters"]] == [
        one.name for one in expected.worst_transmitters
    ]
    for column, series in (
        ("i_n_db", expected.series_db),
        ("single_entry_db", expected.single_entry_series_db),
    ):
        np.testing.assert_allclose(
            [float(row[f"rx1 {column}"]) for row in rows(tmp_path / "series.csv")], series, atol=1e-4
        )


def test_a_models_warning_is_reported_once_with_the_scenes(run_scene):
    path = Path("scene-v1.toml")
    path.write_text(path.read_text().replace("beamwidth = 1.4", "beamwidth = 0.0244"))
    result = run_scene(path, "--json")
    (warning,) = [text for text in json.loads(result.stdout)["warnings"] if "looks like radians" in text]
    assert "receiver 'airport'" in warning and result.stderr.count("looks like radians") == 1


def test_the_method_comes_from_the_file_unless_the_command_gives_one(run_scene):
    text = Path("scene-v1.toml").read_text(encoding="utf-8")
    Path("study.toml").write_text(f'method = "convolution"\n{text}', encoding="utf-8")
    assert scene.load("study.toml").method == "convolution"
    shown = json.loads(run_scene("study.toml", "--json", "--method", "direct").stdout)
    assert shown["inputs"]["method"] == "direct"
    Path("study.toml").write_text(f'method = "fft"\n{text}', encoding="utf-8")
    refused = run_scene("study.toml")
    assert refused.exit_code == 1 and "study.toml" in refused.stderr and '"direct"' in refused.stderr


@pytest.mark.parametrize(("setting", "preallocates"), [(None, False), ("true", True)])
def test_a_gpus_memory_is_not_reserved_unless_the_user_asks(run_scene, monkeypatch, setting, preallocates):
    monkeypatch.setattr(os, "environ", {"XLA_PYTHON_CLIENT_PREALLOCATE": setting} if setting else {})
    assert run_scene("--help").exit_code == 0
    assert generate_pjrt_gpu_plugin_options()["preallocate"] is preallocates


# Free space gives these three an I/N of 21.5, 7.5 and -12.5 dB, and the mask takes off 2 dB for each MHz.
THREE_MASTS = """
frequency_mhz = 1000
[[receiver]]
name = "<b>radar</b>"
position_m = [0, 0, 200]
bandwidth_mhz = 1
[[transmitter]]
name = ["=near", "middle", "far"]
position_m = [[0, 1000, 200], [5000, 0, 200], [0, -50000, 200]]
power_dbm = 0
emission_mask = [[0.5, 0], [0.5, -40], [20.5, -80]]
"""


def test_answers_as_json_csv_geojson_and_a_report(run_scene):
    Path("three.toml").write_text(THREE_MASTS)
    files = {f"--{name}-csv": f"{name}.csv" for name in ("margin", "separation", "move-list", "offset")}
    files |= {"--geojson": "zone.json", "--report": "report.html", "--origin": "50,7", "--sectors": 4}
    result = run_scene(
        "three.toml", "--json", "--threshold", -10, *(x for pair in files.items() for x in pair)
    )
    assert (result.exit_code, result.stderr) == (0, "")
    document = json.loads(result.stdout)
    zone, moves, offset = document["answers"]
    excess = 21.527 + 10 * np.log10(1 + 1 / 25 + 1 / 2500) + 10
    assert document["receivers"][0]["margin"]["extra_loss_db"] == pytest.approx(excess, abs=0.01)
    assert float(rows("margin.csv")[0]["margin_db"]) == pytest.approx(-excess, abs=0.01)
    assert zone["distance_m"] == 5001 and zone["distances_m"] == [1001, 5001, 0, 0]
    assert [row["distance_m"] for row in rows("separation.csv")] == ["1001", "5001", "0", "0"]
    assert moves["stations"] == ["=near", "middle"]
    assert [row["transmitter"] for row in rows("move-list.csv")] == ["'=near", "middle"]
    assert offset["offset_mhz"] == float(rows("offset.csv")[0]["least_offset_mhz"]) == 1
    assert json.loads(Path("zone.json").read_text())["features"][2]["geometry"]["coordinates"] == [7, 50]

    page = Path("report.html").read_text(encoding="utf-8")
    checksum = hashlib.sha256(Path("three.toml").read_bytes()).hexdigest()
    order = [
        "is NOT met",
        "distance is 5.01 km",
        "distribution",
        "Sites",
        "Antennas",
        "Worst",
        "SM.337",
        checksum,
    ]
    places = [page.index(words, page.index("<body")) for words in order]
    assert places == sorted(places) and "--threshold -10" in page
    assert "<b>" not in page and "&lt;b&gt;radar" in page and str(Path.cwd()) not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}

    text = run_scene("three.toml", "--separation", "--move-list", "--offset", "--threshold", -30).stdout
    assert text.count("CANNOT be met") == 2 and "least frequency offset" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sectors", 4], "--sectors needs --separation"),
        (["--receiver", "radar"], "--receiver needs --separation, --move-list or --offset"),
        (["--separation", "--receiver", "nobody"], "unknown receiver 'nobody'"),
        (["--geojson", "zone.json"], "--origin"),
        (["--geojson", "zone.json", "--origin", "50"], "--origin"),
        (["--report", "three.toml"], "it is the input file"),
    ],
)
def test_a_mistake_in_asking_for_an_answer_is_refused_before_the_run(run_scene, arguments, message):
    Path("three.toml").write_text(THREE_MASTS)
    result = run_scene("three.toml", *arguments, "--csv", "series.csv")
    assert result.exit_code and message in result.stderr and not Path("series.csv").exists()
