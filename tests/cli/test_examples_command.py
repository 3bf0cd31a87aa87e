from pathlib import Path

import pytest
from click.testing import CliRunner

from jaxpattern.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, ["examples", *words], catch_exceptions=False)


def test_the_samples_are_copied_and_an_edited_one_is_kept(run):
    assert run().exit_code == 0
    for name in ("simulated_azimuth.csv", "scene.toml", "stations.csv"):
        assert Path("examples", name).read_bytes() == (EXAMPLES / name).read_bytes()
    Path("examples/scene.toml").write_text("mine")
    Path("examples/stations.csv").unlink()
    lines = run().stdout.splitlines()
    assert f"Kept {Path('examples/scene.toml')}" in lines
    assert f"Wrote {Path('examples/stations.csv')}" in lines
    assert Path("examples/scene.toml").read_text() == "mine"


@pytest.mark.parametrize(("folder", "status"), [("taken", 2), ("taken/inside", 1)])
def test_a_file_in_the_folders_way_is_named(run, folder, status):
    Path("taken").touch()
    result = run(folder)
    assert result.exit_code == status
    assert "taken" in result.stderr
