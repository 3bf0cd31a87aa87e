import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import jaxpattern as jp
from tests.antennas import oracle
from tests.antennas.oracle import cosd, db

RNG = np.random.default_rng(0)
AZIMUTH, ELEVATION = RNG.uniform(-85, 85, (2, 200))
MATRIX = RNG.uniform(0.3, 1, (6, 4)) * np.exp(1j * RNG.normal(0, 0.5, (6, 4)))


def gaussian(angle):
    return -12 * (angle / 65) ** 2


def sector(azimuth, elevation):
    return 5 + gaussian(azimuth) + gaussian(1.5 * elevation)


def revolved_gaussian(azimuth, elevation):
    return 10 ** (gaussian(oracle.off_axis(azimuth, elevation)) / 10)


@pytest.mark.parametrize(
    ("arguments", "element"),
    [
        ({}, lambda a, e: 2),
        (
            {"element": jp.cosine_element(2), "element_gain": 5},
            lambda a, e: 10**0.5 * (cosd(a) * cosd(e)) ** 2,
        ),
        ({"element": gaussian}, lambda a, e: revolved_gaussian(a, e) / oracle.front_mean(revolved_gaussian)),
        ({"element": sector}, lambda a, e: 10 ** (sector(a, e) / 10)),
        ({"directivity": "integrated", "weights": MATRIX}, lambda a, e: 1),
        ({"directivity": "integrated", "element": sector}, lambda a, e: 10 ** (sector(a, e) / 10)),
    ],
)
def test_elements_and_directivities(arguments, element):
    weights = arguments.get("weights", np.ones(24)).ravel()

    def power(a, e):
        return element(a, e) * oracle.array_power(oracle.lattice(6, 4, 0.5, 0.6), weights, (25, -10), a, e)

    expected = db(power(AZIMUTH, ELEVATION) / (oracle.front_mean(power) if "directivity" in arguments else 1))
    panel = jp.planar_array(6, 4, 0.5, 0.6, **arguments).steered(25, -10)
    gains, behind = jax.jit(lambda: (panel(AZIMUTH, ELEVATION), panel(91.0, 0.0)))()
    seen = expected > -35
    np.testing.assert_allclose(np.asarray(gains)[seen], expected[seen], atol=2e-3)
    assert -90 < behind < -75


@pytest.mark.thorough
def test_complex_and_real_weights_under_strict_promotion():
    """One element lit, so the gain is its own."""
    weights = np.array([[0.5j, 0]])
    with jax.numpy_dtype_promotion("strict"):
        gains = [
            jp.planar_array(1, 2, weights=weights, directivity="integrated")(10, 20),
            jp.array([[0, 0], [0.5, 0]], weights=weights.imag[0], directivity="integrated")(10, 20),
            jp.linear_array(2, weights=weights[0])(10),
        ]
    np.testing.assert_allclose(gains, [db(2), db(2), 0], atol=1e-5)


def test_integrated_directivity_broadcasts_over_scan_angles():
    def gain(scan):
        def power(a, e):
            factor = oracle.array_power(oracle.lattice(2, 2, 0.5, 0.5), np.ones(4), (scan, 0), a, e)
            return 10 ** (sector(a, e) / 10) * factor

        return db(power(10, 5) / oracle.front_mean(power))

    panel = jp.planar_array(2, 2, scan_az=[0, 40], element=sector, directivity="integrated")
    np.testing.assert_allclose(jax.jit(lambda: panel(10, 5))(), [gain(0), gain(40)], atol=2e-3)


@pytest.mark.thorough
def test_integrated_directivity_broadcasts_over_spacings_and_exponents():
    """Two elements have three separations, which three spacings must not be mixed with."""

    def gain(spacing, q):
        def power(a, e):
            factor = oracle.array_power(oracle.lattice(2, 1, spacing, 0), np.ones(2), (20, 0), a, e)
            return (cosd(a) * cosd(e)) ** q * factor

        return db(power(10, 5) / oracle.front_mean(power))

    spacings = [0.3, 0.4, 0.5]
    shared = {"scan_az": 20, "element": jp.cosine_element([[1], [2]]), "directivity": "integrated"}
    expected = np.array([[gain(spacing, q) for spacing in spacings] for q in (1, 2)])
    np.testing.assert_allclose(jp.planar_array(2, 1, spacings, **shared)(10, 5), expected, atol=1e-4)
    np.testing.assert_allclose(jp.array([[0, 0], [0.3, 0]], **shared)(10, 5), expected[:, :1], atol=1e-4)


@pytest.mark.thorough
def test_a_nested_function_is_given_wrapped_angles():
    """One element has its own gain."""
    same_direction = np.array([10, 370, -170]), np.array([5, -355, 175])
    np.testing.assert_allclose(
        jp.planar_array(1, 1, element=sector)(*same_direction), sector(10, 5), atol=1e-5
    )
    np.testing.assert_allclose(jp.scaled(sector, 2)(*same_direction), sector(10, 5) + 2, atol=1e-5)


def test_layouts():
    hexagon, disc = np.asarray(jp.hexagonal_layout(3, 0.6)), np.asarray(jp.circular_layout(3, 0.6))
    # A hexagon of 37 has 90 pairs of nearest neighbours.
    assert (len(hexagon), np.isclose(pdist(hexagon), 0.6).sum(), pdist(hexagon).min()) == pytest.approx(
        (37, 90, 0.6)
    )
    assert np.unique(np.hypot(*disc.T).round(4), return_counts=True)[1].tolist() == [1, 6, 12, 18]


def test_warnings_follow_the_layout():
    """A triangular lattice has its grating lobes 2/√3 times as far out as a square one."""
    jp.array(jp.hexagonal_layout(2, 0.7), scan_el=35)
    jp.planar_array(8, 1, 0.5, 3.0, scan_el=35)
    with pytest.warns(jp.PatternWarning, match="grating lobe appears 58.8°"):
        jp.planar_array(4, 4, 0.5, 0.7, scan_el=35)
    with pytest.warns(jp.PatternWarning, match="grating lobe"):
        jp.array(jp.hexagonal_layout(2, 0.7), scan_el=45)
    with pytest.warns(jp.PatternWarning, match="steered 65.6°"):
        jp.planar_array(4, 4, scan_az=50, scan_el=50)


def test_ten_thousand_elements_at_a_million_directions_need_little_memory():
    def total(positions, weights, azimuth):
        return jp.array(positions, weights=weights)(azimuth, 0.1 * azimuth).sum()

    shapes = (jax.ShapeDtypeStruct(shape, jnp.float32) for shape in [(10**4, 2), (10**4,), (10**6,)])
    compiled = jax.jit(jax.value_and_grad(total, (0, 1))).lower(*shapes).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 200e6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jp.planar_array(4, 3, weights=np.ones((3, 4))), r"elements have shape \(4, 3\)"),
        (lambda: jp.planar_array(4, 3, efficiency=70), "up to 1"),
        (lambda: jp.planar_array(4, 3, directivity="exact"), "'integrated'"),
        (lambda: jp.planar_array(4, 3, element=sector, element_gain=5), "no effect"),
        (lambda: jp.planar_array(4, 3, edition=1), "edition 1 has no planar arrays"),
        (lambda: jp.planar_array(4, 3, element=jp.rectangular([60, 70]))(0, 0), "batch of elements"),
        (
            lambda: jp.planar_array(4, 3, [0.4, 0.5], element=sector, directivity="integrated")(0, 0),
            "batch of spacings",
        ),
        (lambda: jp.array(np.zeros((4, 3))), r"a row of \(x, y\)"),
        (lambda: jax.jit(jp.planar_array)(4, 3), "cannot be traced"),
    ],
)
def test_bad_arguments_name_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
