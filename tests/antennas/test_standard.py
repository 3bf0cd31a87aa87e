"""What every model promises: values, gradients in every number, both precisions, vmap, export and JSON."""

import json
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from tests.antennas import equipment_oracle, oracle
from tests.antennas.oracle import cosd, db, sind
from tests.patterns.test_transforms import derivative


class Case(NamedTuple):
    """A model and its oracle, as functions of ``values``, whose first may not be negative."""

    values: list[float]
    build: Any
    exact: Any


def lobe(angle, width):
    return db(np.sinc(50.8 * sind(angle) / width) ** 2)


def row_power(p, weights, angle):
    positions = oracle.lattice(len(weights), 1, p[0], 0)
    return oracle.array_power(positions, weights, (p[1], 0), angle, 0) * cosd(angle) ** p[2]


def panel_power(p, azimuth, elevation):
    weights = np.outer([1, p[5], 1, 0.5], np.ones(3)).ravel()
    power = oracle.array_power(oracle.lattice(4, 3, p[0], p[1]), weights, p[2:4], azimuth, elevation)
    return power * 2 * (p[4] + 1) * (cosd(azimuth) * cosd(elevation)) ** p[4]


def scattered(p, xp):
    return xp.array([[0, 0], [p[3], 0.1], [-0.3, p[4]], [0.9, 0.7]]), xp.array(
        [1, p[5], 1j * p[6], 0.5 - 0.5j]
    )


def scattered_gain(p, azimuth, elevation):
    def power(azimuth, elevation):
        element = (cosd(azimuth) * cosd(elevation)) ** p[7]
        return element * oracle.array_power(*scattered(p, np), p[1:3], azimuth, elevation)

    return db(p[0] * power(azimuth, elevation) / oracle.front_mean(power))


def grid_gain(p, azimuth, elevation):
    rows = [np.interp(elevation, [-20, 0, 50], row) for row in ([0, p[0], 3], [p[1], 9, 1])]
    return rows[0] + (azimuth + 40) / (40 + p[2]) * (rows[1] - rows[0])


CASES = {
    "ground csc²": Case(
        [4.8, 2, 30, -50],
        lambda p: jp.cosecant(p[0], tilt=p[1], end=p[2], floor=p[3]),
        lambda p, a: oracle.cosecant(a, p[0], p[2], p[1], floor=p[3]),
    ),
    "airborne csc² by height": Case(
        [4.8, -5, 12, 100],
        lambda p: jp.cosecant(p[0], tilt=p[1], end=-40, height_km=p[2], range_km=p[3], platform="airborne"),
        lambda p, a: oracle.cosecant(a, p[0], -40, p[1], -np.degrees(np.arcsin(p[2] / p[3] - p[3] / 17008))),
    ),
    "linear array": Case(
        [0.55, 20, 2],
        lambda p: jp.linear_array(9, p[0], scan=p[1], element=jp.cosine_element(p[2])),
        lambda p, a: db(row_power(p, np.ones(9), a) / 9),
    ),
    "weighted linear array": Case(
        [0.55, -20, 1.5, 0.7, 0.2],
        lambda p: jp.linear_array(
            3, p[0], scan=p[1], element=jp.cosine_element(p[2]), weights=[1, p[3], 1j * p[4]], normalize=False
        ),
        lambda p, a: db(row_power(p, [1, p[3], 1j * p[4]], a)),
    ),
    "tabulated": Case(
        [50, 3, 21, 35],
        lambda p: jp.tabulated([-40, p[1], p[0]], [p[2], p[3], 0]),
        lambda p, a: np.interp(a, [-40, p[1], p[0]], [p[2], p[3], 0]) - p[3],
    ),
    "piecewise mask": Case(
        [50, 3, -21, -35],
        lambda p: jp.piecewise_mask([-180, p[1], p[0], 170], [p[3], 0, p[2], -40], envelope="average"),
        lambda p, a: np.interp(a, [-180, p[1], p[0], 170], [p[3], 0, p[2], -40]),
    ),
    "summed": Case(
        [9, 4.8, 33.5, -40],
        lambda p: jp.summed(jp.rectangular(p[0]), jp.cosecant(p[1], end=30), gain=p[2], floor=p[3]),
        lambda p, a, e: p[2] + np.maximum(lobe(a, p[0]) + oracle.cosecant(e, p[1], 30), p[3]),
    ),
    "weighted sum": Case(
        [1.7, 9, 14, 30],
        lambda p: jp.weighted_sum(jp.rectangular(p[1]), jp.rectangular(p[2]), gain=p[3], k=p[0]),
        lambda p, a, e: p[3] + oracle.weighted_sum(lobe(a, p[1]), lobe(e, p[2]), p[0]),
    ),
    "revolved and scaled": Case(
        [9, 25, -2],
        lambda p: jp.scaled(jp.revolved(jp.rectangular(p[0]), gain=p[1]), p[2]),
        lambda p, a, e: p[1] + p[2] + lobe(oracle.off_axis(a, e), p[0]),
    ),
    "statgain": Case(
        [30], lambda p: jp.statgain(p[0]), lambda p, a, e: oracle.statgain(p[0], oracle.off_axis(a, e))
    ),
    "f699": Case(
        [20, 33],
        lambda p: jp.f699(p[1], diameter_wavelengths=p[0]),
        lambda p, a, e: oracle.fixed_link("f699", p[1], oracle.off_axis(a, e), p[0]),
    ),
    "f699 below 1 GHz": Case(
        [600, 5, 21],
        lambda p: jp.f699(p[2], diameter_wavelengths=p[1], frequency_mhz=p[0]),
        lambda p, a, e: equipment_oracle.outer_band_link("f699", p[2], oracle.off_axis(a, e), p[1], p[0]),
    ),
    "f1336 omnidirectional": Case(
        [0.6, 10, -2.5],
        lambda p: jp.f1336(p[1], envelope="average", tilt=p[2], k=p[0]),
        lambda p, a, e: equipment_oracle.omnidirectional(e, p[1], "average", p[2], p[0]),
    ),
    "f1336 sector": Case(
        [45, 20, -2.5, 0.6, 0.8, 0.4],
        lambda p: jp.f1336(p[1], p[0], tilt=p[2], k=p[3], k_h=p[4], k_v=p[5]),
        lambda p, a, e: equipment_oracle.sectoral(a, e, p[1], p[0], None, "peak", *p[2:6]),
    ),
    "m2101": Case(
        [0.5, 1.5, 20, -6, 5, 30, 40, 25, 9, 0.9, 0.7, -3],
        lambda p: jp.m2101(
            4,
            3,
            p[0],
            p[1],
            scan_az=p[2],
            scan_el=p[3],
            element_gain=p[4],
            element_azimuth_beamwidth=p[5],
            element_elevation_beamwidth=p[6],
            front_to_back=p[7],
            vertical_attenuation=p[8],
            correlation=p[9],
            subarray_count=2,
            subarray_spacing=p[10],
            subarray_tilt=p[11],
        ),
        lambda p, a, e: equipment_oracle.m2101(a, e, (4, 3), p[:2], p[2:4], p[4:9], p[9], (2, *p[10:12])),
    ),
    "grid": Case(
        [20, 5, 45],
        lambda p: jp.tabulated_grid([-40, p[2]], [-20, 0, 50], [[0, p[0], 3], [p[1], 9, 1]], floor=-p[0]),
        lambda p, a, e: np.where(e < -20, 0, grid_gain(p, a, e)),
    ),
    "planar array": Case(
        [0.5, 0.6, 20, -10, 1.5, 0.8, 0.9],
        lambda p: jp.planar_array(
            4,
            3,
            p[0],
            p[1],
            scan_az=p[2],
            scan_el=p[3],
            element=jp.cosine_element(p[4]),
            weights=([1, p[5], 1, 0.5], None),
            efficiency=p[6],
        ),
        lambda p, a, e: db(p[6] * panel_power(p, a, e)),
    ),
    "scattered array": Case(
        [0.8, 20, -10, 0.55, 0.45, 0.7, 0.4, 2],
        lambda p: jp.array(
            scattered(p, jnp)[0],
            weights=scattered(p, jnp)[1],
            scan_az=p[1],
            scan_el=p[2],
            element=jp.cosine_element(p[7]),
            efficiency=p[0],
            directivity="integrated",
        ),
        scattered_gain,
    ),
}
AZIMUTHS = np.array([-33, -12.5, -6.1, -1, 0.7, 4, 16, 38, np.nan])
ELEVATIONS = np.array([11, -2, 1.5, 0.6, -3, 22, -27, 42, 0])


# The default run leaves these to test_equipment.py, which checks their values.
THOROUGH = {"f699 below 1 GHz", "f1336 omnidirectional", "f1336 sector"}


@pytest.fixture(
    params=[pytest.param(name, marks=[pytest.mark.thorough] * (name in THOROUGH)) for name in CASES]
)
def case(request):
    return CASES[request.param]


def directions(case):
    return (AZIMUTHS, ELEVATIONS)[: case.exact.__code__.co_argcount - 1]


@pytest.mark.thorough
def test_values_and_gradients_in_float32_under_vmap(case):
    """One compilation: a row of the batch for each direction, and a last one with a number out of range."""
    count = len(case.values)
    rows = np.column_stack([np.tile(case.values, (9, 1)), *directions(case)])
    rows = np.vstack([rows, rows[0] * np.r_[-1, np.ones(rows.shape[1] - 1)]])
    both = jax.jit(jax.vmap(jax.value_and_grad(lambda p: case.build(p)(*p[count:]))))
    exported = jax.export.export(both, platforms=["cuda", "tpu"])(rows.astype(np.float32))
    assert "callback" not in exported.mlir_module()

    values, gradients = map(np.asarray, both(rows))
    assert values.dtype == np.float32
    assert np.isnan(values[8:]).all()
    for row, value, gradient in zip(rows[:8], values, gradients, strict=False):
        assert value == pytest.approx(case.exact(row, *row[count:]), abs=1e-3)
        expected = derivative(lambda p: case.exact(p, *p[count:]), row, 1e-4)
        np.testing.assert_allclose(gradient, expected, rtol=2e-3, atol=1e-4)


def test_float64_values_survive_json_and_wrap(case, x64):
    model = case.build(case.values)
    loaded = jp.from_dict(json.loads(json.dumps(jp.to_dict(model))))
    assert loaded == model
    angles = directions(case)
    levels = loaded(*(angle + 720 for angle in angles))
    assert levels.dtype == np.float64
    np.testing.assert_allclose(levels[:8], case.exact(case.values, *(a[:8] for a in angles)), atol=1e-8)
    assert jax.eval_shape(model, *(angle.astype(np.float32) for angle in angles)).dtype == np.float32


@pytest.mark.parametrize("first", [False, True])
def test_one_model_and_one_array_of_angles_serve_both_precisions(first):
    model, angles = jp.tabulated([-1, 0, 1], [-0.1, 0, -0.7]), np.array([1 / 3])
    traced = jax.jit(lambda: model(angles))
    for double in (first, not first):
        with jax.enable_x64(double):
            np.testing.assert_allclose([traced(), model(angles)], -0.7 / 3, rtol=1e-15 if double else 1e-6)
