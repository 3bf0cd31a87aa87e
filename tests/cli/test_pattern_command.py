import json

import numpy as np
import pytest
from click.testing import CliRunner

import jaxpattern as jp
from jaxpattern.cli import main
from jaxpattern.cli.pattern_data_sheet import DataSheet, build_model

pytestmark = pytest.mark.usefixtures("quick_compiling")


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.setattr("jaxpattern.cli.pattern.enable_compilation_cache", lambda: None)
    monkeypatch.chdir(tmp_path)
    runner = CliRunner(env={"COLUMNS": "100", "FORCE_COLOR": None})
    return lambda line: runner.invoke(main, ["pattern", *line.split()], catch_exceptions=False)


def test_a_mask_from_a_data_sheet_with_its_published_break(run, tmp_path):
    result = run(
        "--beamwidth 1.45 --sll −25 --no-pedestal --envelope peak --gain 34 --angles 3.552 --json -o mask.csv"
    )
    summary = json.loads(result.stdout)
    cut = summary["cuts"]["cut"]
    assert (cut["n"], cut["pedestal"], cut["k"], cut["peak_break_db"]) == pytest.approx((1, 0, 68.8, -14.4))
    assert (cut["peak_break_angle"], cut["true_sll"]) == pytest.approx((1.416, -23), abs=5e-3)
    assert summary["table"]["cut"]["levels"] == pytest.approx([3.5], abs=0.01)
    assert summary["total_integrated_gain"] is None
    table = jp.read_cut(tmp_path / "mask.csv")
    assert np.interp([0, 3.552, 180], table.angles, table.gain_db) == pytest.approx([34, 3.5, -16], abs=0.02)


@pytest.mark.thorough
def test_the_gain_of_a_scanned_array_is_at_its_peak_on_screen_and_in_the_file(run, tmp_path):
    # Its elements lose 4.8 dB at 55°.
    array = {"type": "linear_array", "count": 100, "scan": 55, "element": {"type": "cosine_element"}}
    (tmp_path / "array.json").write_text(json.dumps(array))
    summary = json.loads(run("array.json --gain 30 --angles 55 --json -o array.csv").stdout)
    assert summary["table"]["cut"]["levels"] == pytest.approx([30], abs=0.02)
    assert jp.read_cut(tmp_path / "array.csv").gain_db.max() == pytest.approx(30, abs=0.02)


@pytest.mark.thorough
def test_an_omnidirectional_antenna_has_a_beam_in_elevation_alone(run):
    cuts = json.loads(run("--type f1336 --gain 9 --elevation-beamwidth 14 --json").stdout)["cuts"]
    assert cuts["azimuth"] == {"peak_angle": 0, "true_sll": None, "true_beamwidth": None}
    width = pytest.approx(14 * np.sqrt(3.0103 / 3), abs=1e-3)
    assert cuts["elevation"] == {"peak_angle": 0, "true_sll": None, "true_beamwidth": width}


def test_a_radar_that_radiates_too_much_is_saved_drawn_and_opened_again(run, tmp_path):
    sheet = "--beamwidth 1.45 --n 1 --envelope peak --gain 40 --elevation-beamwidth 4.8 --tilt 2 --end 30"
    text = run(f"{sheet} -o radar.json --plot radar.svg").stdout
    assert "above 1" in text
    assert ["30", "20.70"] in [line.split() for line in text.splitlines()]
    assert "Elevation (degrees)" in (tmp_path / "radar.svg").read_text()
    assert run("radar.json").stdout == text


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ({"type": "circular", "gain": 44.5, "sll": -30}, jp.revolved(jp.circular(1, sll=-30), gain=44.5)),
        ({"type": "f699", "gain": 40}, jp.f699(40)),
        ({"type": "f1336", "gain": 18, "beamwidth": 65, "tilt": -6}, jp.f1336(18, 65, tilt=-6)),
        ({"type": "f1336", "gain": 9, "envelope": "average", "k": 0}, jp.f1336(9, envelope="average", k=0)),
        (
            {"type": "m2101", "columns": 8, "rows": 4, "spacing_y": 0.7, "scan": 20, "tilt": -6},
            jp.m2101(8, 4, 0.5, 0.7, scan_az=20, scan_el=-6),
        ),
        (
            {"type": "cosecant", "beamwidth": 4.8, "end": 30, "edition": 1},
            jp.cosecant(4.8, end=30, edition=1),
        ),
        (
            {
                "beamwidth": 1,
                "n": 2.0,
                "elevation_beamwidth": 10,
                "tilt": 3,
                "combine": "weighted_sum",
                "total_floor": -60,
            },
            jp.weighted_sum(jp.rectangular(1, n=2), jp.rectangular(10, n=2, scan=3), gain=34.5, floor=-60),
        ),
    ],
)
def test_figures_make_the_right_model(figures, expected):
    assert build_model(DataSheet(figures)) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "needs --beamwidth"),
        ("--type m2101 --columns 8", "needs --rows"),
        ("--type m2101 --columns 8 --rows 8 --gain 20", "--gain would have no effect"),
        ("--beamwidth 1 --sll 30", "--sll 30 is out of range: sidelobe levels are negative"),
        ("--beamwidth 1 --sll -50", "add --no-pedestal"),
        ("--beamwidth nan", "not finite"),
        ("--beamwidth 1 --end 30", "--end would have no effect"),
        ("--beamwidth 1 --elevation-beamwidth 5 --end 30 --tilt -9", "in elevation, start=-6.5"),
        ("--type statgain", "needs --gain"),
        ("--beamwidth 1 -o mask.doc", "add --format"),
        ("--beamwidth 1 --step 1", "add -o"),
        ("model.json -o model.json", "it is the input file"),
        ("model.json --sll -30", "no effect on a saved model"),
        ("model.json --envelope peak", "this is a statgain model"),
        ("notes.txt", "notes.txt, line 1"),
    ],
)
def test_bad_input_names_the_cause(run, tmp_path, line, message):
    (tmp_path / "model.json").write_text('{"pattern": {"type": "statgain", "gain": 40}}', encoding="utf-16")
    (tmp_path / "notes.txt").write_text("beamwidth 1.4")
    result = run(line)
    assert result.exit_code != 0
    assert message in result.stderr
