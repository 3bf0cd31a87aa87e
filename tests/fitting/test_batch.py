import tracemalloc

import numpy as np
import pytest

import fitting
import jaxpattern as jp

ANGLES = np.linspace(-15, 15, 601)
KNOWN = {"model": "rectangular", "fixed": {"n": 2}}


@pytest.fixture(scope="module")
def cuts(truth):
    """Twenty shapes, each under ten draws of noise, and the parameters behind every row."""
    rng = np.random.default_rng(0)
    shapes = rng.uniform([1, 0.03, -1, -30], [3, 0.7, 1, 40], (20, 4))
    clean = [peak + truth.level(ANGLES - at, beamwidth=width, pedestal=c) for width, c, at, peak in shapes]
    expected = dict(
        zip(("beamwidth", "pedestal", "pointing", "peak_db"), np.repeat(shapes, 10, 0).T, strict=True)
    )
    gains = np.repeat(clean, 10, 0) + rng.normal(0, 0.3, (200, ANGLES.size))
    return gains, expected | {"noise_floor_db": expected["peak_db"] - 50}


@pytest.mark.thorough
def test_cuts_are_recovered_with_honest_errors(cuts):
    gains, expected = cuts
    done = []
    batch = fitting.fit_many(ANGLES, gains, progress=done.append, **KNOWN)
    assert batch.vectorised.all()
    assert batch.converged.all()
    assert sum(done) == len(batch) == 200
    np.testing.assert_allclose(batch.params["beamwidth"], expected["beamwidth"], rtol=0.003)
    for name, values in expected.items():
        assert 0.9 <= np.mean(np.abs(batch.params[name] - values) < 1.96 * batch.stderr[name]) <= 0.99, name


def test_a_row_agrees_with_a_single_fit(cuts):
    gain = cuts[0][0]
    row, single = fitting.fit_many(ANGLES, [gain], **KNOWN)[-1], fitting.fit(ANGLES, gain, **KNOWN)
    for name, value in single.params.items():
        assert row.params[name] == pytest.approx(value, abs=2 * row.stderr[name]), name
        assert row.stderr[name] == pytest.approx(single.stderr[name], rel=0.5), name
    assert row.rms_db == pytest.approx(np.sqrt(np.mean((row.predict(ANGLES) - gain) ** 2)), abs=0.002)


def test_families_and_tapers_are_ranked(truth):
    kinds = [("circular", 1, 0.1), ("rectangular", 3, 0.05), ("rectangular", 0, 1.0)]
    noise = np.random.default_rng(1).normal(0, 0.1, ANGLES.size)
    batch = fitting.fit_many(ANGLES, [truth.level(ANGLES, *kind, floor=-60) + noise for kind in kinds])
    assert batch.vectorised.all()
    assert list(zip(batch.model, batch.params["n"], strict=True)) == [kind[:2] for kind in kinds]
    np.testing.assert_allclose(batch.params["pedestal"], [kind[2] for kind in kinds], atol=0.003)
    assert batch.params["sll"][2] == pytest.approx(-13.26, abs=0.01)


def test_ragged_rows_and_gaps_and_failures_stay_in_their_own_row(cuts):
    gain, width = cuts[0][0], cuts[1]["beamwidth"][0]
    order = np.random.default_rng(2).permutation(601)
    rows = [
        (ANGLES[100:450], gain[100:450]),
        (ANGLES[order] % 360, gain[order].tolist()),
        (ANGLES, np.ma.masked_where(order < 100, gain)),
        (ANGLES, np.where(order < 3, -999, gain)),
        (ANGLES, np.nan * gain),
        (ANGLES, 0 * gain),
        (ANGLES[1:], gain),
        ([], []),
        (ANGLES, ["x"] * 601),
    ]
    batch = fitting.fit_many(*zip(*rows, strict=True), **KNOWN)
    np.testing.assert_allclose(batch.params["beamwidth"], [width] * 4 + [np.nan] * 5, rtol=0.005)
    assert batch.vectorised.tolist() == [True] * 4 + [False] * 5
    assert batch.failed.tolist() == (~batch.converged).tolist() == [False] * 4 + [True] * 5
    for error, cause in zip(
        batch.errors[4:], ("NaN", "flat", "length", "empty", "real numbers"), strict=True
    ):
        assert cause in error
    assert "Ignored 100 points" in batch.warnings[2][0]
    assert {len(column) for column in batch.columns().values()} == {9}
    with pytest.raises(ValueError, match="row 5 has no fit"):
        batch[5]


def test_what_the_model_does_not_explain_is_vectorised_too(cuts):
    gain = cuts[0][0]
    shoulder = np.maximum(gain, gain.max() - 17 - 5 * (ANGLES - 4) ** 2)
    spike = np.where(np.arange(601) == np.argmax(gain) + 5, gain - 8, gain)
    gains = [shoulder, spike, np.minimum(gain, gain.max() - 3)]
    # So many rows are compiled, and a single fit is not.
    batch = fitting.fit_many([jp.Cut(ANGLES, gain) for gain in gains] * 20, **KNOWN)
    assert batch.vectorised.all()
    for row, gain in enumerate(gains):
        single = fitting.fit(ANGLES, gain, **KNOWN)
        assert batch[row].params == pytest.approx(single.params, rel=1e-5, abs=1e-6)
        assert batch[row].stderr == pytest.approx(single.stderr, rel=1e-4)
        assert (batch[row].verdict, batch[row].warnings) == (single.verdict, single.warnings)


def test_fixed_values_sigma_and_window(cuts):
    gains, expected = cuts[0][:3].copy(), {name: values[0] for name, values in cuts[1].items()}
    gains[:, :50] = 60
    sigma = np.where(np.arange(601) % 2, 0.3, 3)
    gains += (sigma > 1) * np.random.default_rng(3).normal(0, 3, gains.shape)
    fixed = {"n": 2, "beamwidth": 2.0} | {name: expected[name] for name in ("pointing", "noise_floor_db")}
    batch = fitting.fit_many(ANGLES, gains, model="rectangular", fixed=fixed, sigma=sigma, window=(-12, 15))
    assert batch.vectorised.all()
    for name, value in fixed.items():
        assert (batch[0].params[name], batch[0].stderr[name]) == (value, 0)
    np.testing.assert_allclose(batch.params["pedestal"], expected["pedestal"], atol=0.004)
    assert float(batch[0].pattern(expected["beamwidth"] / 2 + 0 * ANGLES)[0]) == pytest.approx(
        -3.01, abs=0.02
    )


@pytest.mark.thorough
def test_memory_grows_only_by_the_results(cuts, monkeypatch):
    # With several threads, the peak would depend on how their blocks happen to overlap.
    monkeypatch.setattr("fitting.batch._THREADS", 1)

    def peak(count):
        gains = list(cuts[0]) * (count // 200)
        tracemalloc.start()
        fitting.fit_many(ANGLES, gains, **KNOWN)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    fitting.fit_many(ANGLES, cuts[0], **KNOWN)
    # One copy of the extra rows would take 19 MB.
    assert peak(6000) - peak(2000) < 6e6


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((ANGLES, ANGLES), {}, "for a single cut, use fit"),
        (([ANGLES] * 2, [ANGLES] * 3), {}, "2 rows and gains_db has 3"),
        ((ANGLES,), {}, "list of cuts"),
        ((ANGLES, [ANGLES]), {"fixed": {"sll": 30}}, "negative"),
        ((ANGLES, [ANGLES]), {"model": "horn"}, "unknown model"),
        ((ANGLES, [ANGLES]), {"window": (5, 5)}, "window"),
    ],
)
def test_a_bad_request_fails_as_a_whole(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitting.fit_many(*arguments, **options)


def test_an_empty_batch():
    assert fitting.fit_many(ANGLES, np.empty((0, 601))).params["beamwidth"].shape == (0,)
