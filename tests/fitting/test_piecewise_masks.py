"""Piecewise masks, on simulated cuts unless a test reads the public files."""

import json

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize

import fitting
import jaxpattern as jp
from fitting.masks.piecewise.polyline import lowest_cover
from jaxpattern.cli import main

ANGLES = np.linspace(-30, 30, 601)


def fit(angles, gain, **options):
    return fitting.fit_mask(angles, gain, form="piecewise", **options)


def lobes(angles, beamwidth=1.5):
    """A uniform line source over a floor at −60 dB."""
    return 10 * np.log10(np.sinc(0.886 * angles / beamwidth) ** 2 + 1e-6)


def offsets_of(result, angles):
    return (angles - result.origin + 180) % 360 - 180


def in_float32(result, angles):
    """The mask after a trip through JSON, at a length that the tests share so that it compiles once."""
    mask = jp.from_dict(json.loads(json.dumps(jp.to_dict(result.pattern))))
    padded = np.resize(angles, max(angles.size, 4096)).astype(np.float32) - np.float32(result.origin)
    return np.asarray(mask(padded) + np.float32(result.params["peak_db"]))[: angles.size]


def hats(knots, angles):
    return np.column_stack([np.interp(angles, knots, row) for row in np.eye(knots.size)])


def linear_programme_gap(offsets, gain, beamwidth):
    """The least mean gap with 12 fixed segments a side, even either in angle or in log angle."""
    gaps = []
    for spaced in (
        lambda end: np.linspace(0, end, 13)[1:],
        lambda end: np.geomspace(min(beamwidth / 4, end / 12), end, 12),
    ):
        below, above = (spaced(max(end, 1e-3)) for end in (-offsets.min(), offsets.max()))
        terms = hats(np.r_[-below[::-1], 0, above], offsets)
        gaps.append(optimize.linprog(terms.mean(0), -terms, -gain, bounds=(gain.min(), None)).fun)
    return min(gaps) - gain.mean()


def power_db(levels, chosen):
    return 10 * np.log10(np.sum(10 ** (levels[chosen] / 10)))


@pytest.fixture(scope="module")
def speckled(truth):
    angles, gain = truth.surveillance_cut(1)[:2]
    return angles, gain, fit(angles, gain)


@pytest.fixture(scope="module")
def shaped():
    """A rippled csc² beam from 2° to 40°, with a sharp lower edge."""
    angles = np.arange(-20, 60, 0.2)
    law = 20 * np.log10(np.sin(np.radians(4)) / np.sin(np.radians(np.maximum(angles, 4))))
    upper = law - 3 - 1.5 * np.maximum(angles - 40, 0) + 0.7 * np.sin(angles - 4)
    gain = np.where(angles < 4, lobes(angles - 2, 4), upper)
    gain += np.random.default_rng(0).normal(0, 0.1, angles.size)
    return angles, gain, fit(angles, gain)


@pytest.mark.parametrize(("cut", "lead_db"), [("speckled", 0.5), ("shaped", 0.1)])
def test_it_covers_more_tightly_than_a_linear_programme(request, cut, lead_db):
    angles, gain, result = request.getfixturevalue(cut)
    gaps = in_float32(result, angles) - gain
    width = result.details["measured_beamwidth"]
    assert 0 <= gaps.min() < 0.01
    assert gaps.mean() < linear_programme_gap(offsets_of(result, angles), gain, width) - lead_db
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.1)
    assert np.sum(result.pattern.angles > 0) <= 12 and np.sum(result.pattern.angles < 0) <= 12
    assert fitting.check_mask((angles, gain), result.pattern, tolerance_db=0).covered


@pytest.mark.thorough
def test_measured_cuts_are_covered_more_tightly_and_keep_their_power(public_data):
    for name in ("eiscat_uhf_bp.txt", "alos_palsar_H_azimuth.csv", "kasacr_azimuth_twoway.csv"):
        cut = jp.read_cut(public_data / "measured" / name, two_way="twoway" in name)
        result = fit(cut.angles, cut.gain_db)
        gaps = in_float32(result, cut.angles) - cut.gain_db
        width = result.details["measured_beamwidth"]
        assert gaps.min() >= 0
        assert gaps.mean() < linear_programme_gap(offsets_of(result, cut.angles), cut.gain_db, width)
        average = fit(cut.angles, cut.gain_db, envelope="average")
        outer = np.abs(offsets_of(average, cut.angles)) >= average.sidelobes_from
        mask, measured = (
            np.trapezoid(outer * 10 ** (levels / 10), cut.angles)
            for levels in (average.predict(cut.angles), cut.gain_db)
        )
        assert mask == pytest.approx(measured, rel=0.03)


@pytest.mark.thorough
def test_every_pattern_file_is_covered(public_data):
    for path in sorted((public_data / "formats").glob("*/*")):
        cut = jp.read_cut(path)
        assert (in_float32(fit(cut.angles, cut.gain_db), cut.angles) >= cut.gain_db).all(), path.name


@pytest.mark.parametrize("seed", range(4))
def test_the_levels_on_given_knots_are_those_of_scipy(seed):
    rng = np.random.default_rng(seed)
    distances, knots = np.sort(rng.uniform(0, 9, 300)), np.r_[0, np.sort(rng.uniform(0, 9, 7)), 9]
    bounds, costs = -np.abs(rng.normal(2 * distances, 3)), rng.uniform(0.1, 1, knots.size)
    limits = [(0, 0)] + [(bounds.min(), 0)] * 8
    expected = optimize.linprog(costs, -hats(knots, distances), -bounds, bounds=limits)
    assert lowest_cover(knots, costs, distances, bounds, 0).levels == pytest.approx(expected.x, abs=1e-5)


def test_straight_segments_are_given_back():
    gain = np.interp(ANGLES, [-30, -11.3, -2.1, 0, 3.7, 17.9, 30], [-50, -31, -22, 0, -18, -24, -45])
    result = fit(ANGLES, gain, segments=3, fixed={"pointing": 0})
    assert result.predict(ANGLES) == pytest.approx(gain, abs=0.01)


def test_it_stays_out_of_nulls_and_above_the_lines_between_points():
    # The data end in a null, and one point on a sidelobe has dropped out.
    angles = np.linspace(-4, 4, 401) * 1.5 / 0.886
    gain = lobes(angles)
    gain[325] = -90
    result = fit(angles, gain, segments=30)
    fine = np.linspace(-8, 8, 4001)
    mask = result.predict(fine)
    assert (mask >= np.interp(fine, angles, gain)).all()
    assert result.predict(angles[325]) >= min(gain[324], gain[326])
    # The nulls are at −60 dB. The mask stays within 6 dB of the data's level half a beamwidth from the last.
    assert mask.min() > gain[angles >= angles[-1] - 0.75].max() - 6


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.99])
def test_a_stated_share_is_covered_and_spikes_go_first(speckled, coverage):
    angles, gain, whole = speckled
    spiked, offsets = gain.copy(), offsets_of(whole, angles)
    spikes = [np.argmin(np.abs(offsets - angle)) for angle in (-100, 60)]
    spiked[spikes] = 15, -10
    levels = in_float32(fit(angles, spiked, coverage=coverage, segments=8), angles)
    assert coverage <= np.mean(levels >= spiked) < coverage + 0.04
    assert levels[spikes].max() < -35
    assert (levels - gain)[np.abs(offsets) < 1].min() > -1
    for side in (offsets < 0, offsets > 0):
        assert np.mean((levels < spiked)[side]) < 1.6 * (1 - coverage)


def test_the_average_keeps_the_power_on_each_side_and_locally(speckled):
    angles, gain, peak = speckled
    offsets = offsets_of(peak, angles)
    gain = gain - 8 * (offsets < -3) + 20 * np.exp(-(((offsets - 120) / 6) ** 2))
    result = fit(angles, gain, envelope="average")
    mask, start = in_float32(result, angles), result.sidelobes_from
    for outward in (offsets_of(result, angles), -offsets_of(result, angles)):
        parts = [(start, 180, 0.01), (0, start, 0.1), (start, 20, 0.3)]
        for low, high, tolerance_db in parts + [(low, low + 40, 1) for low in range(20, 180, 40)]:
            chosen = (outward >= low) & (outward < high)
            assert power_db(mask, chosen) == pytest.approx(power_db(gain, chosen), abs=tolerance_db)
    assert result.params["beamwidth"] == pytest.approx(peak.details["measured_beamwidth"], rel=0.05)
    assert result.warnings == []


@pytest.mark.parametrize("envelope", ["peak", "average"])
def test_one_side_is_mirrored_and_the_last_level_is_held(envelope):
    result = fit(ANGLES[300:], lobes(ANGLES[300:]), envelope=envelope, segments=6, fixed={"pointing": 0})
    assert result.predict(-ANGLES) == pytest.approx(result.predict(ANGLES), abs=1e-6)
    assert result.predict([-170, 90, 180]) == pytest.approx([float(result.predict(30))] * 3)
    assert "below the axis, so the mask mirrors the other side" in " ".join(result.warnings)
    assert "The data end 30° above the axis" in " ".join(result.warnings)
    assert jp.from_dict(jp.to_dict(result.pattern)).envelope == envelope


@pytest.mark.parametrize(
    ("offsets", "beamwidth", "pointing"),
    [
        (np.linspace(-0.6, 0.6, 7), 1.5, 0),
        (np.arange(-180, 180, 15.0), 20, 7),
        (np.repeat(ANGLES[::4], 3), 1.5, 180),
        (np.r_[ANGLES, ANGLES + 1e-9], 1.5, -3),
        (ANGLES / 100, 0.02, 347.3),
        (np.linspace(-180, 180, 50_001), 1.5, 90),
    ],
    ids=["short", "coarse", "repeated", "nearly repeated", "narrow and far from zero", "long"],
)
def test_any_grid_is_covered_in_float32(offsets, beamwidth, pointing):
    angles = pointing + offsets
    gain = 60 + lobes(offsets, beamwidth) + np.random.default_rng(0).normal(0, 0.2, offsets.size)
    assert (in_float32(fit(angles, gain, segments=5), angles) >= gain).all()
    assert fit(angles, gain, segments=5, envelope="average").converged


@pytest.mark.parametrize("levels", [0 * ANGLES, ANGLES, np.where(ANGLES == 20, 9, -np.abs(ANGLES))])
def test_any_shape_is_covered(levels):
    assert (fit(ANGLES, levels, segments=4).predict(ANGLES) >= levels).all()
    assert np.isfinite(fit(ANGLES, levels, segments=4, envelope="average").predict(ANGLES)).all()


def test_a_window_leaves_the_rest_out_and_a_coarse_cut_is_named():
    gain = np.where(ANGLES > 25, -3, lobes(ANGLES))
    assert fit(ANGLES, gain, segments=4, window=(-20, 20)).predict(28) < -25
    coarse = fit(ANGLES[::10], lobes(ANGLES[::10]), segments=4)
    assert any("too far apart" in warning for warning in coarse.warnings)


def test_the_pattern_transforms(shaped):
    pattern = shaped[2].pattern
    middles = (pattern.angles[1:] + pattern.angles[:-1]) / 2
    levels, slopes = jax.jit(jax.vmap(jax.value_and_grad(pattern)))(middles)
    assert levels == pytest.approx(np.interp(middles, pattern.angles, pattern.gain_db), abs=1e-3)
    assert slopes == pytest.approx(np.diff(pattern.gain_db) / np.diff(pattern.angles), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"segments": count}, "from 2 to 50") for count in (0, 1, 10**9, 2.5, "12", True)),
        ({"form": "skirt", "segments": 12}, 'add form="piecewise"'),
        ({"form": "steps"}, "'skirt', 'piecewise'"),
        ({"fixed": {"beamwidth": 1.5}}, "only pointing"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit_mask(ANGLES, lobes(ANGLES), **{"form": "piecewise"} | options)


@pytest.mark.parametrize(
    ("angles", "cause"),
    [([0, 10, 350], "within ±180"), ([0, 5, 5], "must ascend"), ([0, 5], "one length")],
)
def test_bad_knots(angles, cause):
    with pytest.raises(ValueError, match=cause):
        jp.piecewise_mask(angles, [0, -10, -20])


SCENE = """
frequency_mhz = 2800
[time]
duration_s = 1
step_s = 0.5
[antenna.dish]
type = "revolved"
gain = 30
cut = { file = "mask.json" }
[[receiver]]
position_m = [0, 0, 20]
antenna = "dish"
bandwidth_mhz = 1
noise_figure_db = 4
"""
TRANSMITTER = "[[transmitter]]\nposition_m = [{}, 5000, 20]\npower_dbm = 30\nbandwidth_mhz = 1\n"


@pytest.mark.thorough
def test_the_commands_save_draw_report_check_and_use_it(shaped, tmp_path, monkeypatch):
    def run(*arguments):
        return CliRunner(env={"COLUMNS": "120"}).invoke(main, arguments, catch_exceptions=False)

    for module in ("fit", "check", "scene_devices"):
        monkeypatch.setattr(f"jaxpattern.cli.{module}.enable_compilation_cache", lambda: None)
    monkeypatch.chdir(tmp_path)
    np.savetxt("cut.csv", np.column_stack(shaped[:2]), delimiter=",")
    form = "fit", "cut.csv", "--mask", "peak", "--form", "piecewise"
    outcome = run(*form, "--segments", "5", "--model", "circular", "-o", "mask.json", "--report", "mask.html")
    assert "5 segments below the axis and 5 above" in outcome.stdout
    page = (tmp_path / "mask.html").read_text(encoding="utf-8")
    assert "between the knots" in page and "Below the axis" in page and "ln(B·r)" not in page
    assert run("check", "cut.csv", "mask.json", "--envelope", "peak").exit_code == 0
    (tmp_path / "scene.toml").write_text(SCENE + "".join(map(TRANSMITTER.format, range(0, 3000, 100))))
    outcome = run("scene", "scene.toml")
    assert outcome.exit_code == 0 and "peak mask" in outcome.output

    assert "from 2 to 50" in run(*form, "--segments", "0").stderr
    assert "--segments needs --form piecewise" in run(*form[:4], "--segments", "5").stderr
    assert "--form needs --mask" in run(*form[:2], *form[4:]).stderr
