import json
import re
import runpy
import shutil

import numpy as np
import pytest

import fitting
import jaxpattern as jp
from fitting.models.catalogue import STANDARD_MODELS
from jaxpattern.cli.fit_options import MODELS

pytestmark = pytest.mark.usefixtures("quick_compiling")

# One family and one n, on files of one length, so that the tests share their compilations.
QUICK = ("--model", "rectangular", "--fix", "n=1")


def parse(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(scope="module")
def simulation(sample):
    return runpy.run_path(str(sample.parents[1] / "scripts" / "make_sample.py"))


@pytest.fixture(scope="module")
def sample_columns(sample):
    return np.loadtxt(sample, delimiter=",", skiprows=2, unpack=True)


def test_sample_is_what_its_script_makes(simulation, sample_columns):
    angles, gain_db = sample_columns
    np.testing.assert_allclose(gain_db, simulation["measure"](angles), atol=0.0051)


def test_fit_finds_the_beam_of_the_noise_free_aperture(run_fit, sample, simulation, tmp_path):
    angles = np.linspace(-1, 1.5, 1251)
    beam = angles[np.abs(simulation["far_field"](angles)) ** 2 >= 0.5]

    document = parse(run_fit(sample, "--model", "rectangular", "--json", "-o", tmp_path / "model.json"))

    assert document.keys() >= {"model", "params", "stderr", "rms_db", "converged", "warnings", "ranking"}
    assert document["converged"]
    assert document["params"]["beamwidth"] == pytest.approx(np.ptp(beam), rel=0.02)
    assert document["params"]["pointing"] == pytest.approx(beam.mean(), abs=0.02)
    saved = json.loads((tmp_path / "model.json").read_text())
    assert saved == document["pattern"]
    assert float(jp.from_dict(saved)(document["params"]["beamwidth"] / 2)) == pytest.approx(-3.01, abs=0.02)


@pytest.mark.parametrize("columns", ["2,0", "bearing, echo"])
def test_reader_options_recover_the_same_cut(run_fit, sample, sample_columns, tmp_path, columns):
    angles, gain_db = sample_columns
    path = tmp_path / "echo.csv"
    table = np.column_stack([10 ** (gain_db / 5), np.arange(angles.size), np.radians(angles)])
    np.savetxt(path, table, delimiter=",", header="echo,row,bearing", comments="")
    options = ("--columns", columns, "--unit", "power", "--angle-unit", "rad", "--two-way")

    params = parse(run_fit(path, *options, *QUICK, "--json"))["params"]

    assert params == pytest.approx(parse(run_fit(sample, *QUICK, "--json"))["params"], rel=1e-3)


def test_every_model_is_offered():
    """The command has a list of its own, so that its help need not load JAX. The help relies on the order."""
    assert tuple(dict.fromkeys([*STANDARD_MODELS, *fitting.MODELS])) == MODELS


def test_model_options_reach_the_fit(run_fit, sample, monkeypatch):
    def refuse(_cut, **options):
        received.update(options)
        raise ValueError("refused")

    received = {}
    monkeypatch.setattr("fitting.fit", refuse)
    options = "--model circular --fix sll=−30 --fix pointing=0 --free n --parameterization sll"
    run_fit(sample, *options.split(), "--aperture-wavelengths", 48)
    assert received == {
        "model": "circular",
        "fixed": {"sll": -30, "pointing": 0},
        "free": ("n",),
        "parameterization": "sll",
        "aperture_wavelengths": 48,
    }


@pytest.mark.parametrize(("charset", "plus_minus"), [("utf-8", "±"), ("cp1252", "±"), ("ascii", "+/-")])
def test_table(run_fit, sample, charset, plus_minus):
    beamwidth = parse(run_fit(sample, *QUICK, "--json"))["params"]["beamwidth"]
    text = run_fit(sample, *QUICK, charset=charset).stdout
    shown = re.search(rf"beamwidth[ |]+([\d.]+)[ |]+{re.escape(plus_minus)} ([\d.]+)[ |]+deg", text)
    assert float(shown[1]) == pytest.approx(beamwidth, abs=float(shown[2]) / 10)
    assert re.search(r"^n[ |]+1[ |]+fixed", text, re.MULTILINE)
    assert re.search(r"Highest sidelobe: measured -\d+\.\d dB, model -\d+\.\d dB", text)
    assert re.search(
        r"^ +1[ |]+rectangular", run_fit(sample, *QUICK[:2], charset=charset).stdout, re.MULTILINE
    )


def test_reader_notes_are_shown(run_fit, sample, tmp_path):
    path = tmp_path / "gap.csv"
    path.write_text(sample.read_text() + "30.1,nan\n")
    note = jp.read_cut(path).notes[0]
    assert note in parse(run_fit(path, *QUICK, "--json"))["warnings"]
    assert note in run_fit(path, *QUICK).stdout


def test_file_name_stays_text(run_fit, sample, tmp_path):
    name = "[bold]$x^^$:smile:天.csv"
    outcome = run_fit(shutil.copy(sample, tmp_path / name), *QUICK, "--plot", tmp_path / "fit.SVG")
    assert name in outcome.stdout
    assert name in (tmp_path / "fit.SVG").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fix width=1", "choose from beamwidth"),
        ("--fix n", "write n=VALUE"),
        ("--model horn", "not a model"),
        ("--window 5", "LOW,HIGH"),
        ("--window 1,2,3,4", "a raster four"),
        ("--coverage 0.9", "needs --mask"),
        ("--mask peak --coverage 95", "0.95 for 95%"),
        ("--mask peak --bootstrap 9", "does not apply with --mask"),
        ("--mask peak --raster", "different kinds"),
        ("--sigma 1 --weights 1", "not both"),
        ("--sigma error", "no column 'error'"),
        ("--fix k=nan", "must be finite"),
        ("--fix n=1 --fix n=2", "given twice"),
        ("--fix sll=30", "negative"),
        ("--fix beamwidth=-1", "beamwidth"),
        ("--columns 1", "not two columns"),
        ("--columns azimuth_deg,[/level]", "[/level]"),
        ("--aperture-wavelengths 0", "x>0"),
        ("--aperture-wavelengths nan", "aperture"),
    ],
)
def test_bad_option_gets_one_message(run_fit, sample, arguments, message):
    outcome = run_fit(sample, "--json", *arguments.split())
    assert outcome.exit_code != 0
    assert outcome.stdout == ""
    assert message in outcome.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("content", "cause"), [("", "empty"), ("".join(f"{angle},-3\n" for angle in range(50)), "flat")]
)
def test_bad_data_gets_one_message_and_no_output(run_fit, tmp_path_factory, content, cause):
    path = tmp_path_factory.mktemp("data") / "cut.csv"
    path.write_text(content)
    outcome = run_fit(path, "-o", path.with_name("model.json"))
    assert outcome.exit_code == 1
    (message,) = outcome.stderr.splitlines()
    assert cause in message
    assert list(path.parent.iterdir()) == [path]


def test_measured_two_way_cut(run_fit, public_data):
    path = public_data / "measured" / "kasacr_azimuth_twoway.csv"
    params = parse(run_fit(path, "--two-way", "--model", "rectangular", "--json"))["params"]
    assert params["beamwidth"] == pytest.approx(0.309, rel=0.05)
    assert params["pointing"] == pytest.approx(2.30, abs=0.015)
