"""Masks, many files, two dimensions, weights and the report, through the command."""

import csv
import hashlib
import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import fitting
import jaxpattern as jp
from fitting.report import Entry, result_html
from jaxpattern.cli.fit_output import print_result

pytestmark = pytest.mark.usefixtures("quick_compiling")

QUICK = ("--model", "rectangular", "--fix", "n=1")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def received(monkeypatch):
    """The arguments of the last call to a fit, which is then refused."""
    call = {}

    def refuse(*data, **options):
        call.update(options, data=data)
        raise ValueError("refused")

    for name in ("fit", "fit_cuts", "fit_raster"):
        monkeypatch.setattr(fitting, name, refuse)
    return call


@pytest.mark.thorough
def test_a_fitted_mask_passes_the_check_and_a_raised_lobe_fails_it(run_fit, run_check, sample, tmp_path):
    mask = tmp_path / "mask.json"
    outcome = run_fit(sample, *QUICK, "--mask", "peak", "-o", mask, "--plot", tmp_path / "mask.png")
    assert "No standard M.1851 rectangular peak mask covers" in outcome.stdout
    assert run_check(sample, mask).exit_code == 0

    cut = jp.read_cut(sample)
    gain = cut.gain_db.copy()
    gain[550] = gain.max() + json.loads(mask.read_text())["floor"] + 2
    np.savetxt(raised := tmp_path / "raised.csv", np.column_stack([cut.angles, gain]), delimiter=",")
    outcome = run_check(raised, mask, "--json", "--report", tmp_path / "check.html")
    found = json.loads(outcome.stdout)
    assert (outcome.exit_code, found["covered"]) == (1, False)
    expected = 2, 25, 1 / 601
    assert (found["worst_excess_db"], found["worst_angle"], found["share_over"]) == pytest.approx(expected)
    assert "NOT covered: worst excess +2.00 dB at 25°" in (tmp_path / "check.html").read_text(
        encoding="utf-8"
    )
    assert run_check(raised, mask, "--tolerance", 2.1).exit_code == 0
    assert run_check(raised, mask, "--window", "-30,20").exit_code == 0


def test_check_takes_the_peak_mask_of_a_theoretical_curve(run_check, tmp_path):
    angles = np.linspace(-30, 30, 601)
    # Table 6 puts the floor of the cosine's mask at −50 dB.
    gain = np.maximum(-14 * (angles / 1.4) ** 2, -51)
    np.savetxt(path := tmp_path / "cut.csv", np.column_stack([angles, gain]), delimiter=",")
    (model := tmp_path / "model.json").write_text('{"type": "rectangular", "beamwidth": 1.4, "n": 1}')
    found = json.loads(run_check(path, model, "--json", "--beyond", 10).stdout)
    assert found["worst_excess_db"] == pytest.approx(-1)
    assert "checked its peak mask" in found["warnings"][0]


@pytest.mark.parametrize(
    ("saved", "options", "cause"),
    [
        ("[1", (), "A model is a JSON file"),
        ('{"type": "statgain", "gain": 40}', (), "holds no cut"),
        ('{"type": "cosecant", "beamwidth": 4, "end": 30}', ("--envelope", "average"), "no average curve"),
        ('{"type": "rectangular", "beamwidth": 1.4, "n": 1}', ("--tolerance", "-1"), "not negative"),
    ],
)
def test_a_check_that_cannot_be_made_has_its_own_status(run_check, sample, tmp_path, saved, options, cause):
    (model := tmp_path / "model.json").write_text(saved)
    outcome = run_check(sample, model, *options)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_the_report_is_whole_and_a_name_stays_text(run_fit, sample, tmp_path):
    path = shutil.copy(sample, tmp_path / "<script>a&b.csv")
    document = json.loads(run_fit(path, *QUICK[:2], "--json", "--report", tmp_path / "fit.html").stdout)
    page = Page((tmp_path / "fit.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script", "link"}
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"]
    checksum = hashlib.sha256(sample.read_bytes()).hexdigest()
    wanted = [
        path.name,
        checksum,
        f"jaxpattern {jp.__version__}",
        "--model rectangular",
        "cosⁿ(πx/2)",
        "Ranking",
    ]
    for words in [
        *wanted,
        "peak mask does NOT cover",
        json.dumps(document["pattern"]),
        *document["warnings"],
    ]:
        assert words in page.text
    assert str(tmp_path) not in page.text


def test_results_display_in_notebooks():
    params, errors = {"beamwidth": 1.40372, "<b>": 2.0}, {"beamwidth": 0.01234, "<b>": 0.0}
    result = fitting.FitResult("custom", None, params, errors, 0.5, False, ["<i>"], fixed=["<b>"])
    page = Page(result._repr_html_())
    assert not page.tags & {"b", "i", "html"}
    for words in ("1.404± 0.012", "<b>2fixed", "<i>", "NOT converged"):
        assert words in page.text
    batch = fitting.BatchResult.empty(1)
    batch.errors[0] = "the data are flat"
    assert "Row 0: the data are flat" in result_html(batch)


def test_many_files_fail_one_by_one(run_fit, sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(sample, "=good.csv")
    (tmp_path / "flat.csv").write_text("".join(f"{angle},-3\n" for angle in range(50)))
    files = "flat.csv", "=good.csv", "absent.csv"
    outcome = run_fit(*files, *QUICK, "--summary", "all.csv", "-o", "{name}.json", "--json")
    assert outcome.exit_code == 1
    assert "Fitting 3/3" in outcome.stderr
    with (tmp_path / "all.csv").open(encoding="utf-8", newline="") as file:
        flat, good, absent = csv.DictReader(file)
    single = json.loads(run_fit(sample, *QUICK, "--json").stdout)
    assert (good["file"], good["error"]) == ("'=good.csv", "")
    assert float(good["beamwidth_stderr"]) == single["stderr"]["beamwidth"]
    assert "flat" in flat["error"]
    assert "no such file" in absent["error"]
    assert json.loads(outcome.stdout)["results"][1]["params"] == single["params"]
    assert [path.name for path in tmp_path.glob("*.json")] == ["=good.json"]
    table = run_fit(*(tmp_path / file for file in files), *QUICK).stdout
    assert re.search(r"^absent.csv +FAILED", table, re.MULTILINE)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("-o", "model.json"), "{name}.json"),
        (("-o", "{name}.json"), "for file 1"),
        (("--summary", "a.csv"), "input"),
    ],
)
def test_many_files_never_share_an_output(run_fit, sample, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    outcome = run_fit(shutil.copy(sample, "a.csv"), "elsewhere/a.csv", *options)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_two_cuts_make_one_antenna(run_fit, sample, tmp_path):
    angles = np.linspace(-30, 30, 601)
    gain = 10 * np.log10(np.sinc(np.sin(np.radians(angles)) * 50.76 / 4) ** 2 + 1e-5)
    np.savetxt(path := tmp_path / "up.csv", np.column_stack([angles, gain]), delimiter=",")
    options = "--model rectangular --fix n=1 --fix elevation_pedestal=1 --gain 33"
    outcome = run_fit(
        sample, "--elevation", path, *options.split(), "-o", tmp_path / "a.json", "--plot", tmp_path / "a.png"
    )
    assert "elevation_noise_floor_db" in outcome.stdout
    saved = json.loads((tmp_path / "a.json").read_text())
    assert (saved["type"], saved["gain"], saved["azimuth"]["n"]) == ("summed", 33, 1)
    assert saved["azimuth"]["pedestal"] < saved["elevation"]["pedestal"] == 1
    assert saved["elevation"]["beamwidth"] == pytest.approx(4, rel=0.002)


@pytest.mark.parametrize(("columns", "has_meanings"), [(80, False), (120, True)])
def test_a_narrow_terminal_keeps_names_and_errors_whole(monkeypatch, capsys, columns, has_meanings):
    monkeypatch.setenv("COLUMNS", str(columns))
    params = {"beamwidth": 1.4, "elevation_noise_floor_db": -51.25, "elevation_pedestal": 1.0}
    errors = dict.fromkeys(params, 0.17)
    result = fitting.FitResult("custom", None, params, errors, 0.5, True, at_bound=["elevation_pedestal"])
    print_result(Entry("Two cuts", result))
    text = capsys.readouterr().out
    assert "elevation_noise_floor_db   -51.25" in text
    assert "± 0.17 (at bound)" in text
    assert ("half-power width" in text) == has_meanings


def test_sigma_follows_its_rows_through_the_reader(run_fit, received, tmp_path):
    rows = [(350, -9, 1), (355, -5, 2), (0, 0, 3), (0, -0.1, 4), (5, "nan", ""), (10, -8, 6), (15, -12, 7)]
    (path := tmp_path / "cut.csv").write_text(
        "angle,gain,Error\n" + "".join(f"{a},{g},{s}\n" for a, g, s in rows[::-1])
    )
    run_fit(path, "--columns", "angle,gain", "--sigma", "error", "--window", "−9,9", "--bootstrap", 50)
    assert dict(zip(received["data"][0].gain_db, received["sigma"], strict=True)) == {
        gain: sigma for _, gain, sigma in rows if sigma
    }
    assert (received["window"], received["bootstrap"]) == ((-9, 9), 50)
    path.write_text(path.read_text().replace("10,-8,6", "10,-8,"))
    assert (
        "line 3: column 'error' has no value" in run_fit(path, "--columns", "0,1", "--sigma", "error").stderr
    )


def test_a_raster_gets_its_window_and_weights(run_fit, received, tmp_path):
    rows = [
        f"{az},{el},{-az * az - el * el},{20 + az + el / 10}\n" for az in range(-5, 6) for el in range(-4, 5)
    ]
    (path := tmp_path / "scan.csv").write_text("azimuth,elevation,gain,w\n" + "".join(rows))
    run_fit(path, "--raster", "--columns", "0,1,2", "--weights", "w", "--window", "-3,3,0,4")
    (raster,) = received["data"]
    np.testing.assert_allclose(received["weights"], 20 + raster.azimuth + raster.elevation / 10)
    assert received["window"] == ((-3, 3), (0, 4))


def test_a_saved_model_and_an_optimizer_reach_the_fit(run_fit, received, sample, tmp_path):
    (model := tmp_path / "start.json").write_text('{"type": "rectangular", "beamwidth": 1.4, "n": 1}')
    run_fit(sample, "--model", model, "--bound", "beamwidth=1,2", "--optimizer", "adam")
    assert (received["model"], received["bounds"]) == (jp.rectangular(1.4, n=1), {"beamwidth": (1, 2)})
    assert hasattr(received["optimizer"], "update")
    assert "input" in run_fit(sample, "--model", model, "-o", model).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--mask", "peak", "--model", "cosecant"), "--mask takes auto, rectangular or circular"),
        (("--smoothness", 1), "needs --model free_form"),
        (("--bound", "n=1,2", *QUICK), "needs --model MODEL.json"),
    ],
)
def test_an_option_of_another_model_is_refused(run_fit, sample, options, cause):
    outcome = run_fit(sample, *options)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_a_models_own_option_goes_only_to_its_cut(run_fit, received, tmp_path):
    np.savetxt(path := tmp_path / "cut.csv", [(angle, -(angle**2)) for angle in range(-5, 6)], delimiter=",")
    run_fit(path, "--elevation", path, "--elevation-model", "free_form", "--smoothness", 0.5, "--seed", 3)
    assert received["azimuth"] == {"seed": 3, "fixed": {}}
    assert received["elevation"] == {"seed": 3, "fixed": {}, "model": "free_form", "smoothness": 0.5}
