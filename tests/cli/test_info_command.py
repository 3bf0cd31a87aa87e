import json

import numpy as np
import pytest
from click.testing import CliRunner

from jaxpattern.cli import main
from tests.io.simulated import SAMPLES, rows


def info(*arguments, charset="utf-8"):
    return CliRunner(charset=charset).invoke(main, ["info", *map(str, arguments)], catch_exceptions=False)


def test_json():
    summary = json.loads(info(SAMPLES / "simulated.adf", "--json", "--frequency", "950").stdout)
    assert (summary["format"], summary["name"]) == ("NSMA", "Simulated sector")
    assert (summary["frequencies_mhz"], summary["frequency_mhz"]) == ([900, 950], 950)
    figures = [
        [cut[key] for key in ("step_deg", "peak_deg", "peak_db", "beamwidth_deg")] for cut in summary["cuts"]
    ]
    np.testing.assert_allclose(figures, [[5, 10, 11, 60.1], [5, -5, 11, 40.06]], atol=0.01)
    assert [(cut["plane"], cut["unit"]) for cut in summary["cuts"]] == [
        ("azimuth", "dBi"),
        ("elevation", "dBi"),
    ]
    assert any("left out V/H" in note for note in summary["notes"])


@pytest.mark.parametrize("centre", [0, 178])
def test_a_uniform_apertures_figures_even_across_the_seam(tmp_path, centre):
    angles = np.arange(-20, 20, 0.02) + 0.001
    path = tmp_path / "sinc.csv"
    path.write_text(
        "az,dB\n" + rows("{:.3f},{:.4f}", angles + centre, 20 * np.log10(np.abs(np.sinc(angles / 5))))
    )
    (cut,) = json.loads(info(path, "--json").stdout)["cuts"]
    assert cut["beamwidth_deg"] == pytest.approx(0.8859 * 5, abs=1e-3)
    assert cut["left_sidelobe"] == pytest.approx(
        {"level_db": -13.26, "angle_deg": centre - 1.4303 * 5}, abs=0.015
    )
    assert cut["right_sidelobe"]["level_db"] == pytest.approx(-13.26, abs=0.01)


def test_text_for_a_grid_on_an_ascii_terminal():
    output = info(SAMPLES / "simulated.ffe", charset="ascii").stdout
    for words in (
        "FEKO",
        "900, 950 MHz",
        "144 points",
        "12.00 dBi at 10 deg",
        "Cut: elevation",
        "+x as the boresight",
    ):
        assert words in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--frequency", "1"], "900, 950 MHz"),
        (["--plane", "up"], "--plane"),
        (["--frequency", "high"], "--frequency"),
    ],
)
def test_errors_are_messages(arguments, message):
    result = info(SAMPLES / "simulated.adf", *arguments)
    assert result.exit_code and message in result.stderr


def test_reading_imports_no_jax(run_python):
    process = run_python("-X", "importtime", "-m", "jaxpattern", "info", str(SAMPLES / "simulated.cut"))
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "GRASP" in process.stdout and "numpy" in imported
    assert not imported & {"jax", "matplotlib", "openpyxl"}
