import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from tests.patterns import oracle

FAMILIES = ["rectangular", "circular"]
BEAMWIDTHS = [0.25, 1.5, 30.0]
# Every row and every piece of B and A, and both sides of each boundary between rows.
LEVELS = {
    "rectangular": [-13.2, -13.21, -16, -18, -21, -22.7, -22.71, -30, -36, -40],
    "circular": [-17.66, -17.67, -20, -21.55, -24.2, -24.21, -30, -31.55, -32.6, -34.7, -34.71, -40, -44.72],
}


def angles_for(beamwidth, limit=90):
    """Angles that float32 holds exactly, half of them near the beam."""
    rng = np.random.default_rng(1)
    near = rng.uniform(-1, 1, 120) * min(6 * beamwidth, limit)
    return np.concatenate([near, rng.uniform(-limit, limit, 119), [limit]]).astype(np.float32).astype(float)


def assert_matches(model, angles, expected):
    with jax.enable_x64():
        double = np.asarray(model(angles))
    single = np.asarray(model(angles))
    assert (double.dtype, single.dtype) == (np.float64, np.float32)
    assert np.abs(double - expected)[expected > -100].max() < 1e-6
    assert np.abs(single - expected)[expected > -60].max() < 0.02


@pytest.mark.parametrize("n", range(5))
@pytest.mark.parametrize("family", FAMILIES)
def test_tabled_curves_and_masks(family, n):
    for beamwidth in BEAMWIDTHS:
        model, angles = getattr(jp, family)(beamwidth, n=n), angles_for(beamwidth)
        assert_matches(
            model, angles, oracle.level(family, beamwidth, n, 0, oracle.PRINTED_K[family][n], angles)
        )
        angles = angles_for(beamwidth, 180)
        for envelope in ("peak", "average"):
            expected = oracle.tabled_mask(family, beamwidth, n, envelope, angles)
            assert_matches(model.with_envelope(envelope), angles, expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_pedestal_curves(family):
    for sll in LEVELS[family]:
        for beamwidth in BEAMWIDTHS:
            angles = angles_for(beamwidth)
            expected = oracle.level(family, beamwidth, *oracle.pedestal_row(family, sll)[:3], angles)
            assert_matches(getattr(jp, family)(beamwidth, sll=sll), angles, expected)


@pytest.mark.parametrize("envelope", ["peak", "average"])
@pytest.mark.parametrize("family", FAMILIES)
def test_pedestal_masks(family, envelope):
    for sll in LEVELS[family]:
        for beamwidth in (0.25, 20.0):
            angles = angles_for(beamwidth, 180)
            if sll == -13.2:
                expected = oracle.tabled_mask(family, beamwidth, 0, envelope, angles)
            else:
                row = oracle.pedestal_row(family, sll)
                expected, _ = oracle.pedestal_mask(family, beamwidth, row, envelope, angles)
            assert_matches(getattr(jp, family)(beamwidth, sll=sll, envelope=envelope), angles, expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_real_exponents(family):
    for n, pedestal in [(0.0, 0.0), (0.4, 0.0), (1.0, 0.3), (2.3, 0.2), (4.5, 0.02), (6.0, 0.0), (3.0, 1.0)]:
        for beamwidth in BEAMWIDTHS:
            model, angles = (
                getattr(jp, family)(beamwidth, n=n, pedestal=pedestal, k=70.0),
                angles_for(beamwidth),
            )
            assert_matches(model, angles, oracle.level(family, beamwidth, n, pedestal, 70, angles))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.thorough
def test_explicit_mask_takes_its_skirt_from_its_own_sidelobe_level(family):
    skirt = oracle.pedestal_row(family, oracle.highest_sidelobe(family, 2, 0.3))[3:]
    row, angles = (2, 0.3, oracle.half_power_k(family, 2, 0.3), *skirt), angles_for(2, 180)
    expected, _ = oracle.pedestal_mask(family, 2, row, "peak", angles)
    assert_matches(getattr(jp, family)(2, n=2, pedestal=0.3, envelope="peak"), angles, expected)


def test_break_is_the_crossing_or_else_the_closest_approach(x64):
    for beamwidth, sll, tolerance in [(1.0, -30, 1e-9), (6.0, -44, 1e-9), (30.0, -44.72, 0.3)]:
        _, edge = oracle.pedestal_mask(
            "circular", beamwidth, oracle.pedestal_row("circular", sll), "average", 1
        )
        assert jp.circular(beamwidth, sll=sll, envelope="average").break_angle == pytest.approx(
            edge, abs=tolerance
        )


def test_published_cosine_mask():
    """Figures from the MATLAB implementation nicklasorte/mutual_antenna_gain."""
    mask = jp.rectangular(1.45, n=1, envelope="peak")
    assert mask.break_angle == pytest.approx(1.416, abs=1e-3)
    assert mask(3.552) == pytest.approx(-30.5, abs=0.01)


@pytest.mark.parametrize(
    ("family", "exact"),
    [
        ("rectangular", [50.758, 68.123, 82.539, 95.023, 106.15]),
        ("circular", [58.957, 72.748, 84.380, 94.623, 103.876]),
    ],
)
def test_explicit_models_default_to_the_exact_k_and_the_nearest_floor(family, exact):
    factory = getattr(jp, family)
    np.testing.assert_allclose(factory(1, n=np.arange(5.0), pedestal=0).k, exact, atol=2e-3)
    np.testing.assert_array_equal(factory(1, n=[0.6, 2.4, 6], pedestal=0, k=70)(120), [-50, -60, -80])


def test_the_back_is_the_floor_and_masks_run_on():
    assert jp.rectangular(1.5, n=2)([90.5, 180, -179]).tolist() == [-60] * 3
    assert jp.rectangular(1.5, n=2, floor=-45)(180) == -45
    assert jp.rectangular(1.5, n=2, floor=-45)(60) == pytest.approx(-129.893, abs=0.01)
    assert jp.rectangular(30, n=0, envelope="peak")(120) == pytest.approx(-8.584 * np.log(2.876 * 4))
    assert jp.rectangular(30, n=0, envelope="peak", edition=0)(120) == -30
    assert jp.rectangular(1, n=4, envelope="peak", floor=-25)(np.linspace(0, 5, 200)).min() == -25


def test_an_offset_of_minus_six_makes_the_dish_mask_continuous():
    steps = []
    for offset in (None, -6):
        mask = jp.circular(1.0, n=2, envelope="average", average_offset=offset)
        steps.append(mask(1.2731) - mask(1.2729))
    np.testing.assert_allclose(steps, [2, 0], atol=0.05)


@pytest.mark.parametrize("scan", [-30.0, 179.5, 359.75])
def test_scan_shifts_the_beam_and_angles_wrap(scan):
    offsets = np.arange(-180, 180, 0.375)
    for turns in (-2, 0, 1):
        scanned = jp.rectangular(0.5, sll=-28, envelope="peak", scan=scan)(offsets + scan + 360 * turns)
        np.testing.assert_allclose(scanned, jp.rectangular(0.5, sll=-28, envelope="peak")(offsets), atol=1e-4)


def test_the_result_takes_the_type_of_the_angles(x64):
    model = jp.rectangular(np.array([[1.0], [2.0]]), sll=np.float32(-13.2), envelope="peak")
    with jax.numpy_dtype_promotion("strict"):
        single = model(jnp.array([0, 1, 5], jnp.float32))
    assert (single.dtype, single.shape, model([0, 1, 5]).dtype) == (jnp.float32, (2, 3), jnp.float64)
    np.testing.assert_allclose(single, model([0, 1, 5]), atol=1e-4, equal_nan=False)


@pytest.mark.thorough
def test_float32_finds_the_same_breaks_as_float64():
    levels = np.linspace(-39.9, -13.3, 1000, dtype=np.float32)
    mask = jp.rectangular([[0.25], [6], [30]], sll=levels, envelope="average")
    with jax.enable_x64():
        expected = np.asarray(mask.break_angle)
    np.testing.assert_allclose(mask.break_angle, expected, rtol=1e-4)


@pytest.mark.parametrize(("double", "tolerance"), [(True, 1e-10), (False, 3e-3)])
@pytest.mark.thorough
def test_a_masks_series_gives_its_main_lobe_for_every_width(double, tolerance):
    """A dish's average masks break furthest out, and so need the longest series."""
    widths, levels = np.geomspace(0.1, 180, 20)[:, None], np.linspace(-44.72, -17.66, 20)
    with jax.enable_x64(double):
        mask = jp.circular(widths, sll=levels, envelope="average", floor=-200)
        angles = np.linspace(0, 0.999, 50)[:, None, None] * np.asarray(mask.break_angle)
        fast, general = np.asarray(mask(angles)), np.asarray(mask.with_envelope("theoretical")(angles))
    np.testing.assert_allclose(fast[general > -60], general[general > -60], rtol=0, atol=tolerance)
