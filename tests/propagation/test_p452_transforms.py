"""`p452` under JAX's transformations, and with inputs out of range."""

import astropy.units as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxpattern import propagation

pytestmark = pytest.mark.usefixtures("quick_compiling")
KM, HILL = [0, 10, 20, 30, 40], [100, 120, 310, 90, 60]
GIVEN = {
    "frequency_mhz": 2800,
    "percent": 20,
    "transmitter_height_m": 25,
    "receiver_height_m": 20,
    "latitude_deg": 44.5,
}


def hills(seed, count, length, relief):
    random = np.random.default_rng(seed)
    return np.linspace(0, length, count), 300 + relief * np.cumsum(random.normal(size=count)) / count**0.5


@pytest.mark.parametrize(
    "change, message",
    [
        ({"frequency_mhz": 2.8}, "frequency_mhz=2.8 is out of range: P.452 holds from 100 to 50000 MHz"),
        ({"percent": 95}, "percent=95 is out of range"),
        ({"receiver_height_m": 0}, "receiver_height_m=0 is out of range"),
        ({"delta_n": -45}, "delta_n=-45 is out of range"),
        ({"temperature_c": 288}, "temperature_c=288 is out of range"),
        ({"pressure_hpa": 101_300}, "pressure_hpa=101300 is out of range"),
        ({"zone": 4}, "1 for coastal land"),
        ({"zone": [1, 2]}, "do not broadcast"),
        ({"polarization": "v"}, "not one of 'horizontal', 'vertical'"),
        ({"height_m": [100, 120, -32768, 90, 60]}, "fill any voids"),
        ({"height_m": HILL[:4]}, "give both for each point"),
        ({"distance_km": [1, 10, 20, 30, 40]}, "must start at 0"),
        ({"distance_km": [0, 20, 10, 30, 40]}, "must start at 0"),
        ({"distance_km": [0, 10, 10, 30, 40]}, "only the last point may be repeated"),
        ({"distance_km": [0, 10, 40, 40, 40]}, "4 points or more"),
        ({"distance_km": [0, 10, 20, 30, np.nan]}, "repeating its last point"),
        ({"distance_km": [KM, KM[:4]], "height_m": [HILL[:4], HILL]}, "different numbers of points"),
    ],
)
def test_a_concrete_value_out_of_range_raises(change, message):
    with pytest.raises(ValueError, match=message):
        propagation.p452(**{"distance_km": KM, "height_m": HILL} | GIVEN | change)


def test_quantities_are_converted():
    units = {"frequency_mhz": 2.8 * u.GHz, "pressure_hpa": 101.3 * u.kPa, "temperature_c": 15 * u.deg_C}
    path = propagation.p452(np.multiply(KM, 1000) * u.m, HILL * u.m, **GIVEN | units)
    np.testing.assert_allclose(path.loss_db, propagation.p452(KM, HILL, **GIVEN).loss_db, atol=1e-4)


def test_points_that_float32_cannot_tell_apart_do_no_harm():
    crowded = propagation.p452([0, 10, 20, 20 + 1e-9, 30, 40], [100, 120, 310, 310, 90, 60], **GIVEN)
    np.testing.assert_allclose(crowded.loss_db, propagation.p452(KM, HILL, **GIVEN).loss_db, atol=1e-3)


def test_another_percentage_needs_no_profile():
    path = propagation.p452(KM, HILL, **GIVEN)
    afresh = [propagation.p452(KM, HILL, **GIVEN | {"percent": p}).loss_db for p in (0.001, 50)]
    np.testing.assert_allclose(path.at([0.001, 50]).loss_db, afresh, atol=1e-4)
    with pytest.raises(ValueError, match="percent=51"):
        path.at(51)


def test_an_antenna_near_the_coast_couples_into_a_sea_duct():
    """Eq. 49, for an antenna 25 m above the sea and 2 km from it."""
    near, far = (propagation.p452(KM, [0] * 5, zone=3, transmitter_coast_km=km, **GIVEN) for km in (2, 6))
    assert float(near.ducting_db - far.ducting_db) == pytest.approx(-3 / np.e * (1 + np.tanh(1.75)), abs=1e-3)


def test_the_plotted_ray_grazes_both_horizons():
    km, height = hills(3, 200, 60, 200)
    path = propagation.p452(km, height, **GIVEN)
    lines = {
        line.get_label(): line.get_data()
        for line in propagation.plot_path(km, height, path, ax=Figure().add_subplot()).lines
    }
    clearance = np.interp(km, *lines["Ray"]) - height - 500 * km * (60 - km) / (6371 * 157 / (157 - 45))
    assert clearance.min() > -1e-3
    np.testing.assert_allclose(km[clearance < 1e-3], np.unique(lines["Horizons"][0]), atol=1e-4)


@pytest.mark.thorough
def test_vmap_over_ragged_profiles_and_traced_values_out_of_range():
    profiles = [hills(seed, count, count / 3, 150) for seed, count in enumerate((4, 31, 200, 90, 90, 90))]
    km, height = (np.array([np.pad(p[i], (0, 200 - len(p[i])), "edge") for p in profiles]) for i in (0, 1))
    frequency = np.array([2800.0] * 5 + [60_000])
    km[3, 5], height[4, 7] = 0, np.nan

    def one(km, height, frequency):
        return propagation.p452(km, height, **GIVEN | {"frequency_mhz": frequency})

    paths = jax.jit(jax.vmap(one))(km, height, frequency)
    np.testing.assert_allclose(paths.loss_db[:3], [one(*p, 2800).loss_db for p in profiles[:3]], atol=1e-3)
    assert all(np.isnan(leaf[3:]).all() for leaf in jax.tree.leaves(paths))


@pytest.mark.thorough
def test_gradients_match_differences_in_every_regime(x64):
    """Within sight, grazing, behind hills and far over the sea, at common and at rare percentages."""
    random, count = np.random.default_rng(0), 120
    lengths, reliefs = np.geomspace(0.5, 600, count), random.choice([1, 10, 200], count)
    km, height = np.stack([hills(i, 40, lengths[i], reliefs[i]) for i in range(count)], axis=1)
    zone = np.where(
        random.random((count, 1)) < 0.3, 3, np.repeat(random.integers(1, 4, (count, 5)), 8, axis=1)
    )
    point = {
        "height_m": height,
        "stretch": np.ones(count),
        "clutter_m": random.uniform(1, 10, km.shape),
        "frequency_mhz": 10 ** random.uniform(2.1, 4.6, count),
        "percent": 10 ** random.uniform(-2.9, 1.69, count),
        "transmitter_height_m": 10 ** random.uniform(0.3, 2.7, count),
        "receiver_height_m": 10 ** random.uniform(0.3, 2, count),
        "delta_n": random.uniform(30, 70, count),
        "latitude_deg": random.uniform(-80, 80, count),
    }

    @jax.jit
    def outcome(point):
        path = propagation.p452(km * point.pop("stretch")[:, None], zone=zone, **point)
        return path.loss_db + 3 * path.transmitter_elevation_deg - 2 * path.receiver_elevation_deg

    gradient = jax.jit(jax.grad(lambda point: outcome(point).sum()))(point)
    for name, value in point.items():
        step = 1e-7 * value * random.uniform(0.5, 1, value.shape)
        change = (outcome(point | {name: value + step}) - outcome(point | {name: value - step})) / 2
        predicted = (gradient[name] * step).reshape(count, -1).sum(axis=1)
        assert np.abs(predicted).max() > 1e-9, name
        np.testing.assert_allclose(predicted, change, rtol=1e-4, atol=1e-11, err_msg=name)


@pytest.mark.thorough
def test_gradients_in_float32_at_the_edges_of_the_ranges():
    """Flat ground ties every maximum, mountains underflow β, and troposcatter is infinitely steep at 50%."""
    km = np.array([0.004, 8, 60, 900, 200], np.float32)[:, None] * np.linspace(0, 1, 64, dtype=np.float32)
    height = np.zeros_like(km)
    height[4, 20:40] = np.linspace(5000, 8000, 20)

    def loss(mast, percent, height):
        given = GIVEN | {"transmitter_height_m": mast, "percent": percent}
        return propagation.p452(km, height, **given).loss_db

    mast, percent = jnp.array([5000.0, 22, 25, 25, 25]), jnp.array([50, 50, 0.001, 50, 1])
    gradient = jax.jit(jax.grad(lambda *x: loss(*x).sum(), (0, 1, 2)))(mast, percent, height)
    assert all(np.isfinite(part).all() for part in gradient)
    change = loss(mast + 0.5, percent, height) - loss(mast - 0.5, percent, height)
    np.testing.assert_allclose(gradient[0], change, rtol=0.02, atol=2e-4)
