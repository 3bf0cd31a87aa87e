import json
import re

import numpy as np
import pytest
from scipy import optimize

import fitting
import jaxpattern as jp

# One length, and mostly one lobe, so that the tests share their compilations.
ANGLES = np.linspace(-30, 30, 601)
LOBE = {"model": "rectangular", "fixed": {"n": 2}}


@pytest.fixture(scope="module")
def gain(truth):
    return 30 + truth.level(ANGLES - 0.4) + np.random.default_rng(0).normal(0, 0.2, ANGLES.size)


@pytest.fixture(scope="module")
def real_cuts(public_data):
    folder = public_data / "measured"
    names = "eiscat_uhf_bp.txt", "alos_palsar_H_azimuth.csv", "alos_palsar_H_elevation.csv"
    cuts = [jp.read_cut(folder / name) for name in names]
    cuts.append(jp.read_cut(folder / "kasacr_azimuth_twoway.csv", two_way=True))
    log = (folder / "salsa_2015-03-10_az.txt").read_text()
    angles, power = np.array(re.findall(r"az=(\S+) deg. Total power = (\S+)", log), float).T
    return [(cut.angles, cut.gain_db) for cut in cuts] + [(angles, 10 * np.log10(power))]


def in_float32(result, angles):
    """The mask after a trip through JSON, evaluated as a scene would."""
    mask = jp.from_dict(json.loads(json.dumps(jp.to_dict(result.pattern))))
    padded = np.resize(angles, 4096).astype(np.float32) - np.float32(result.origin)
    if "elevation_deg" in result.details:
        padded = result.pattern_angles(np.resize(angles, 4096)).astype(np.float32)
    return np.asarray(mask(padded) + np.float32(result.params["peak_db"]))[: angles.size]


def power_ratio_db(result, angles, gain):
    offsets = (angles - result.origin + 180) % 360 - 180
    order = np.argsort(offsets)
    spans = (np.gradient(offsets[order]) * (np.abs(offsets[order]) >= result.sidelobes_from))[
        np.argsort(order)
    ]
    return 10 * np.log10(spans @ 10 ** (in_float32(result, angles) / 10) / (spans @ 10 ** (gain / 10)))


@pytest.mark.thorough
def test_real_cuts_are_covered_and_keep_their_power(real_cuts):
    for angles, gain in real_cuts:
        gaps = in_float32(fitting.fit_mask(angles, gain), angles) - gain
        assert 0 <= gaps.min() < 0.01
        average = fitting.fit_mask(angles, gain, envelope="average")
        if average.sidelobes_from is None:
            assert any("no sidelobes" in warning for warning in average.warnings)
        else:
            assert abs(power_ratio_db(average, angles, gain)) < 0.1


@pytest.mark.thorough
def test_every_pattern_file_is_covered(public_data):
    for path in sorted((public_data / "formats").glob("*/*")):
        cut = jp.read_cut(path)
        result = fitting.fit_mask(cut, **LOBE)
        assert (in_float32(result, cut.angles) >= cut.gain_db).all(), path.name


def test_shoulders_and_a_back_lobe_across_the_seam(truth):
    angles, gain, width, _ = truth.surveillance_cut(1)
    gain[1795:1805] = -31
    result = fitting.fit_mask(angles, gain, **LOBE)
    assert (in_float32(result, angles) >= gain).all()
    assert result.params["floor"] + result.params["peak_db"] == pytest.approx(-31, abs=0.01)
    assert result.params["beamwidth"] == pytest.approx(width, rel=0.15)
    average = fitting.fit_mask(angles, gain, envelope="average", **LOBE)
    assert abs(power_ratio_db(average, angles, gain)) < 0.1


def test_the_skirt_is_as_tight_as_linear_programming_makes_it(gain):
    result = fitting.fit_mask(ANGLES, gain, **LOBE)
    distances = np.abs(ANGLES - result.origin)
    outer = distances > result.params["break_angle"]
    lowest = np.inf
    for knee in np.geomspace(3, 31, 15):
        terms = np.column_stack([np.ones(outer.sum()), -np.log(np.minimum(distances[outer], knee))])
        lowest = min(lowest, optimize.linprog(terms.mean(0), -terms, -gain[outer], bounds=(None, None)).fun)
    assert result.predict(ANGLES)[outer].mean() == pytest.approx(lowest, abs=0.05)
    assert float(result.predict(result.origin + 0 * ANGLES)[0]) == pytest.approx(gain.max(), abs=1e-3)


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.99])
def test_a_stated_share_is_covered_and_spikes_go_first(gain, coverage):
    spiked = gain.copy()
    spiked[[40, 500]] = 45, 20
    levels = fitting.fit_mask(ANGLES, spiked, coverage=coverage, **LOBE).predict(ANGLES)
    assert coverage <= np.mean(levels >= spiked) < coverage + 0.03
    assert levels.mean() < fitting.fit_mask(ANGLES, gain, **LOBE).predict(ANGLES).mean() + 0.1


@pytest.mark.parametrize(
    "levels",
    [0 * ANGLES, ANGLES, np.cos(np.radians(12 * ANGLES)), np.where(ANGLES == 20, 9, -np.abs(ANGLES))],
    ids=["flat", "rising", "three beams", "spike"],
)
def test_any_shape_is_covered(levels):
    result = fitting.fit_mask(ANGLES, levels, **LOBE)
    assert (result.predict(ANGLES) >= levels).all()
    assert fitting.fit_mask(ANGLES, levels, envelope="average", **LOBE).predict(ANGLES).max() < np.inf


@pytest.mark.thorough
def test_the_nearest_standard_mask_is_named_or_denied(truth):
    gain = truth.level(ANGLES, pedestal=0.3, floor=-70)
    highest = gain[np.abs(ANGLES) > 2].max()
    result = fitting.fit_mask(ANGLES, gain, **LOBE)
    assert result.standard.pattern.sll == pytest.approx(highest, abs=1.5)
    assert (result.standard.peak_db + result.standard.pattern(ANGLES - result.origin) >= gain).all()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["standard"]["name"].startswith("rect")

    gain[(ANGLES > 20) & (ANGLES < 22)] = -15
    result = fitting.fit_mask(ANGLES, gain, **LOBE)
    assert result.standard is None
    # No standard mask is higher out there than the uniform aperture's floor of −30 dB.
    assert result.nearest_standard.excess_db == pytest.approx(15, abs=0.1)
    assert result.standard_verdict.startswith("No standard")


def test_check_finds_the_worst_excess_in_the_datas_frame():
    def mask(angle):
        return np.maximum(-12 * (angle / 2) ** 2, -30)

    gain = 41 + mask(ANGLES - 5) - np.where(np.abs(ANGLES - 5) > 4, 2, 0)
    gain[100:106] += [3, 4, 5.5, 4, 3, 1]
    check = fitting.check_mask((ANGLES, gain), mask)
    assert not check.covered
    assert (check.worst_excess_db, check.worst_angle) == pytest.approx((3.5, -19.8))
    assert (check.share_over, check.pointing, check.peak_db) == pytest.approx((5 / 601, 5, 41))
    assert fitting.check_mask((ANGLES, gain), mask, tolerance_db=3.6).covered
    assert fitting.check_mask((ANGLES, gain), mask, window=(-15, 0)).covered
    assert fitting.check_mask((ANGLES, gain), mask, beyond=26).worst_excess_db == pytest.approx(-2)
    assert fitting.check_mask((ANGLES, gain), mask, peak_db=40).worst_excess_db == pytest.approx(4.5)
    steered = fitting.check_mask((ANGLES, gain), lambda angle: mask(angle - 5))
    assert (steered.pointing, steered.worst_excess_db) == pytest.approx((0, 3.5))


def test_a_fitted_mask_passes_its_check_with_or_without_its_place(gain):
    result = fitting.fit_mask(ANGLES, gain, **LOBE)
    for mask in (result, result.pattern):
        assert fitting.check_mask((ANGLES, gain), mask, tolerance_db=0).covered
    assert not fitting.check_mask((ANGLES, gain + 0.1), result).covered


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coverage": 95}, "0.95 for 95%"),
        ({"coverage": 0.9, "envelope": "average"}, "for the peak mask"),
        ({"envelope": "theoretical"}, "'peak', 'average'"),
        ({"fixed": {"sll": -30}}, "cannot hold 'sll'"),
        ({"fixed": {"n": 2.5}}, "whole number"),
        ({"window": (100, 120)}, "too few points"),
    ],
)
def test_bad_options(gain, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit_mask(ANGLES, gain, **options)


@pytest.mark.parametrize(("angles", "levels", "cause"), [([], [], "empty"), (ANGLES, np.nan * ANGLES, "NaN")])
def test_missing_data_are_named(angles, levels, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit_mask(angles, levels)
    with pytest.raises(ValueError, match=cause):
        fitting.check_mask((angles, levels), np.zeros_like)


def test_an_option_without_its_name_is_refused():
    with pytest.raises(ValueError, match="envelope="):
        fitting.fit_mask(np.arange(9.0), "average")
