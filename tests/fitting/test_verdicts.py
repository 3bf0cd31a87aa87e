"""What a result says of itself."""

import json
import pickle
import re
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from click.testing import CliRunner

import fitting
import jaxpattern as jp
from jaxpattern.cli import main

ROOT = Path(__file__).parents[2]
ANGLES = np.linspace(-8, 8, 241)
KNOWN = {"model": "rectangular", "fixed": {"n": 2}}


@pytest.fixture(scope="module")
def gain(truth):
    return 30 + truth.level(ANGLES - 0.3) + np.random.default_rng(0).normal(0, 0.2, ANGLES.size)


def test_a_sound_fit_is_quiet_and_carries_the_measured_beam(gain):
    result = fitting.fit(ANGLES, gain, **KNOWN)
    assert result.warnings == []
    assert "use this pattern" in result.verdict
    for name, value in {"beamwidth": 1.5, "pointing": 0.3, "peak_db": 30}.items():
        error = result.measured_stderr[name]
        assert (
            abs(getattr(result, f"measured_{name}") - value)
            < 3 * error
            < (0.3 if name == "peak_db" else 0.05)
        ), name


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"aperture_wavelengths": 30}, "beamwidth"),
        ({"fixed": {"pointing": 0.6}}, "pointing"),
        ({"fixed": {"peak_db": 32}}, "peak_db"),
    ],
)
def test_a_fit_that_leaves_the_measured_beam_says_so_first(gain, options, name):
    result = fitting.fit(ANGLES, gain, model="rectangular", **options)
    assert result.warning_codes[0] == "disagrees-with-samples"
    assert name in result.warnings[0]
    assert result.verdict.startswith("Do not rely")


def test_codes_survive_pickling_and_json(gain):
    result = fitting.fit(ANGLES, np.where(ANGLES > 7.9, np.nan, gain), **KNOWN)
    assert pickle.loads(pickle.dumps(result)).warning_codes == ["points-ignored"]
    document = json.loads(json.dumps(result.to_dict()))
    assert (document["warnings"], document["warning_codes"]) == (result.warnings, ["points-ignored"])


def test_the_command_leads_with_the_verdict_in_its_own_words():
    sample = str(ROOT / "examples" / "simulated_azimuth.csv")
    output = CliRunner().invoke(main, ["fit", sample], env={"COLUMNS": "400"}).stdout
    assert output.index("Verdict:") < output.index("[sidelobes-understated]") < output.index("peak_db")
    assert output.count("--mask") == 1
    assert "fit_mask" not in output


def test_the_manual_lists_every_code():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "fitting").rglob("*.py"))
    used = set(re.findall(r'(?:Finding\(|yield \(?|yield from \(\()\s*"([a-z-]+)",', sources))
    used |= set(re.findall(r'FitWarning\(\w+, "([a-z-]+)"', sources))
    manual = (ROOT / "docs" / "reference" / "fit-results.md").read_text(encoding="utf-8")
    assert len(used) > 20
    assert {code for code in used if f"`{code}`" not in manual} == set()


def test_quantities_are_converted(gain):
    plain = fitting.fit(ANGLES, gain, model="rectangular", fixed={"n": 2, "pointing": 0.3}, window=(-6, 6))
    given = {"fixed": {"n": 2, "pointing": 18 * u.arcmin}, "window": (-360, 360) * u.arcmin}
    result = fitting.fit(ANGLES * 60 * u.arcmin, gain * u.dB, model="rectangular", **given)
    assert result.params == pytest.approx(plain.params, rel=1e-3)
    with pytest.raises(ValueError, match="angles is in degrees"):
        fitting.fit(ANGLES * u.m, gain)


def test_a_pointing_in_other_units_may_be_fixed_under_auto(gain):
    assert fitting.fit(ANGLES, gain, fixed={"pointing": 18 * u.arcmin}).params["pointing"] == pytest.approx(
        0.3
    )


def test_a_split_or_uncertain_beam_is_called_rough(gain):
    split = fitting.fit(ANGLES, gain - 20 * (np.abs(ANGLES - 0.3) < 0.15))
    assert "split-beam" in split.warning_codes
    bump = 6 * np.exp(-((ANGLES - 3) ** 2) * 4)
    clipped = fitting.fit(ANGLES, np.minimum(gain + bump, 26))
    assert "clipped-peak" in clipped.warning_codes
    assert all("are rough" in result.verdict for result in (split, clipped))


def test_an_elevation_cut_takes_no_cosine_and_its_mask_names_the_tilt(gain):
    cut = jp.Cut(ANGLES + 3, gain, plane="elevation")
    for fit in (fitting.fit, fitting.fit_mask):
        with pytest.raises(ValueError, match="only an azimuth cut"):
            fit(cut, elevation_deg=60)
    mask = fitting.fit_mask(cut, form="piecewise")
    assert "tilt of 3.3°" in mask.warnings[mask.warning_codes.index("tilt-left-out")]


def test_a_cosecant_that_starts_early_says_how_wide_it_is():
    angles, fine = np.linspace(-20, 60, 401), np.linspace(-5, 15, 20001)
    beam = jp.cosecant(4.8, tilt=2, start=2.6, end=30)
    result = fitting.fit(angles, np.asarray(beam(angles)), model="cosecant")
    width = np.ptp(fine[np.asarray(beam(fine)) > -3.0103])
    stated = re.search(r"is ([\d.]+)° wide", result.warnings[result.warning_codes.index("nominal-beamwidth")])
    assert float(stated[1]) == pytest.approx(width, abs=0.01)
