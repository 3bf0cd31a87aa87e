import json

import numpy as np
import pytest
from click.testing import CliRunner

from jaxpattern.cli import main
from jaxpattern.io import read_cut, read_raster
from tests.io import simulated as sim
from tests.io.simulated import SAMPLES

pytestmark = pytest.mark.usefixtures("quick_compiling")

MODEL = {"type": "circular", "beamwidth": 1.4, "n": 1}


@pytest.fixture
def convert(monkeypatch, tmp_path):
    monkeypatch.setattr("jaxpattern.cli.convert.enable_compilation_cache", lambda: None)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(
        main, ["convert", *map(str, arguments)], catch_exceptions=False
    )


def test_one_cut_to_standard_output(convert):
    result = convert(SAMPLES / "simulated.msi", "--plane", "elevation")
    assert result.stdout.startswith("elevation_deg,gain_dbi\n") and "dBd" in result.stderr
    angles, levels = np.loadtxt(result.stdout.splitlines()[1:], delimiter=",").T
    np.testing.assert_allclose(levels, 12 + sim.elevation_db(angles), atol=1e-3)


@pytest.mark.parametrize("name", ["simulated.adf", "simulated.ffe", "simulated_chamber.csv"])
def test_to_msi_with_both_planes_and_the_frequency(convert, name):
    assert convert(SAMPLES / name, "out.msi", "--frequency", "950").exit_code == 0
    for plane, peak in (("azimuth", sim.AZIMUTH), ("elevation", sim.ELEVATION)):
        cut = read_cut("out.msi", plane=plane)
        assert (cut.angles[cut.gain_db.argmax()], cut.gain_db.max(), cut.frequency_mhz) == (peak, 11, 950)


@pytest.mark.parametrize("arguments", [["-o", "out", "--format", "STK"], ["out", "--to", "csv", "--sphere"]])
def test_two_cuts_to_a_grid(convert, arguments):
    convert(SAMPLES / "simulated.ant", *arguments, "--gain", 12, "--step", 5)
    raster = read_raster("out")
    # The file's cuts are 1° apart, and a grid over θ and φ falls between their samples.
    nodes = np.arange(-180, 181)
    across = np.interp(raster.azimuth, nodes, sim.azimuth_db(nodes))
    down = np.interp(raster.elevation, nodes, sim.elevation_db(nodes))
    np.testing.assert_allclose(raster.gain_db, 12 + np.maximum(across + down, -25), atol=2e-3)


@pytest.mark.parametrize("document", [MODEL, {"model": "circular", "pattern": MODEL}])
def test_a_saved_model_or_fit(convert, tmp_path, document):
    (tmp_path / "saved").write_text(json.dumps(document), encoding="utf-16")
    result = convert("saved", "dish.msi", "--gain", 41, "--frequency", "2.8GHz")
    assert "WARNING: The 1° step is too coarse for the 1.4° beam" in result.stderr
    cut = read_cut("dish.msi")
    assert (cut.gain_db.max(), cut.frequency_mhz) == (41, 2800)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["in.msi", "in.msi"], "the input file"),
        (["in.msi", "old.txt"], "names no format"),
        (["in.msi", "old.txt", "--format", "radiomobile", "--step", "2"], "always 1°"),
        (["in.msi", "old.txt", "--format", "csv", "--gain", "nan"], "--gain nan must be"),
        (["old.txt", "new.csv"], "found 0 rows"),
        (["model.json", "new.csv", "--two-way"], "for pattern files"),
    ],
)
def test_errors_leave_every_file_as_it_was(convert, tmp_path, arguments, message):
    files = {
        "in.msi": (SAMPLES / "simulated.msi").read_text(),
        "old.txt": "keep",
        "model.json": json.dumps(MODEL),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = convert(*arguments)
    assert result.exit_code and message in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
