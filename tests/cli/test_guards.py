"""Commands in processes of their own, under a memory cap and a time-out."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from jaxpattern import scene
from jaxpattern.cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits, signals and devices")

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "examples" / "simulated_azimuth.csv"
LAUNCH = """
import os, resource, signal
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
signal.signal(signal.SIGINT, signal.default_int_handler)
{}
from jaxpattern.cli import main
main()
"""
SCENE = """frequency_mhz = 2800
transmitter = { position_m = [5000, 0, 20], power_dbm = 0 }
[receiver]
position_m = [0, 0, 20]
bandwidth_mhz = 1
"""


@pytest.fixture
def launch(tmp_path):
    def launch(*words, before="", redirect="", stdout=subprocess.PIPE, **variables):
        command = ["sh", "-c", f'exec "$@" {redirect}', "sh", sys.executable, "-c", LAUNCH.format(before)]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path / "cache")}
        settings = {"cwd": tmp_path, "env": environment | variables, "text": True, "timeout": 120}
        done = subprocess.run([*command, *map(str, words)], stdout=stdout, stderr=subprocess.PIPE, **settings)
        assert "Traceback" not in done.stderr and "Exception ignored" not in done.stderr, done.stderr
        return done

    return launch


def test_ctrl_c_inside_a_collector_callback_stops_the_command(launch, tmp_path):
    (tmp_path / "mask.csv").write_text("kept")
    before = """
import gc, sys
def interrupt(phase, info):
    if "jax" in sys.modules:
        gc.callbacks.remove(interrupt)
        signal.raise_signal(signal.SIGINT)
gc.callbacks.append(interrupt)
"""
    done = launch("pattern", "--beamwidth", 1.4, "-o", "mask.csv", before=before)
    assert done.returncode == -signal.SIGINT and (tmp_path / "mask.csv").read_text() == "kept"


def test_ctrl_c_during_a_write_leaves_that_file_whole_and_no_draft(launch, tmp_path):
    done = launch("examples", "out", before="os.fsync = lambda _: signal.raise_signal(signal.SIGINT)")
    (written,) = (tmp_path / "out").iterdir()
    assert done.returncode == -signal.SIGINT
    assert written.read_bytes() == (ROOT / "examples" / written.name).read_bytes()


@pytest.mark.parametrize(
    ("words", "redirect", "encoding", "status", "cause"),
    [
        (["info", SAMPLE], ">/dev/full", "utf-8", 1, "No space left"),
        (["info", SAMPLE, "--json"], ">/dev/full", "ascii", 1, "No space left"),
        (["info", SAMPLE], ">&-", "utf-8", 1, "it is closed"),
        (["--version"], ">/dev/full", "utf-8", 1, "No space left"),
        (["check", "--help"], ">&-", "utf-8", 2, "it is closed"),
    ],
)
def test_output_that_cannot_be_written(launch, words, redirect, encoding, status, cause):
    done = launch(*words, redirect=redirect, PYTHONIOENCODING=encoding)
    assert done.returncode == status and f"cannot write to standard output: {cause}" in done.stderr


def test_a_closed_pipe_is_quiet_and_loses_no_file(launch, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = launch("examples", "out", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
    assert len(list((tmp_path / "out").iterdir())) == len(list((ROOT / "examples").glob("*.*")))


@pytest.mark.parametrize("redirect", ["2>&-", "2>/dev/full"])
def test_a_broken_standard_error_keeps_the_status(launch, redirect):
    assert launch("info", "lost.csv", redirect=redirect).returncode == 2


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("scene", "dots.toml", "a." * 60_000 + "a = 1"),
        (
            "scene",
            "array.toml",
            SCENE + 'antenna = {type="planar_array", count_x=30000, count_y=30000, directivity="integrated"}',
        ),
        ("pattern", "array.json", '{"type": "planar_array", "count_x": 100000, "count_y": 100000}'),
    ],
    ids=["dotted key", "integrated array", "saved array"],
)
def test_huge_inputs_are_refused(launch, tmp_path, command, name, content):
    (tmp_path / name).write_text(content)
    done = launch(command, name)
    assert done.returncode == 1 and "the limit of" in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "[" + "a." * 20 + "a]",
        '"a" . ' * 20 + "a = 1",
        "x = { " + "'a.b'." * 20 + "a = 1 }",
        "antenna = " + "{ a.a.a.a.a.a.a.a = " * 150 + "1" + " }" * 150,
    ],
    ids=["header", "quoted", "inline", "nested"],
)
def test_every_form_of_a_deep_key_is_refused(tmp_path, line):
    (tmp_path / "scene.toml").write_text(SCENE + line)
    with pytest.raises(scene.SceneError, match=r"scene.toml, line \d.* limit of 16"):
        scene.load(tmp_path / "scene.toml")


def test_dots_in_numbers_and_comments_are_no_keys(tmp_path):
    (tmp_path / "scene.toml").write_text(
        f"{SCENE}noise_figure_db = [{'1.5,' * 99}] # {'.' * 99} {'A b. ' * 99}"
    )
    assert len(scene.load(tmp_path / "scene.toml").receivers[0]) == 99


def test_a_deeply_nested_model_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpattern.cli.pattern.enable_compilation_cache", lambda: None)
    model = {"type": "isotropic"}
    for _ in range(200):
        model = {"type": "scaled", "antenna": model, "offset_db": 0}
    (tmp_path / "deep.json").write_text(json.dumps(model))
    result = CliRunner().invoke(main, ["pattern", str(tmp_path / "deep.json")], catch_exceptions=False)
    assert result.exit_code == 1 and "limit of 16 levels" in result.stderr


def test_running_out_of_memory_gives_a_message(launch):
    done = launch("examples", before="import pathlib; pathlib.Path.read_bytes = lambda _: bytearray(2**32)")
    assert done.returncode == 1 and "not enough memory" in done.stderr
