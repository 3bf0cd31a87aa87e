import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp
from examples import scene_mitigation
from jaxpattern import scene
from tests.scene import oracle


def beam(width, az, el):
    return 30 - 40 * (az**2 + 2 * el**2) / (width**2 + az**2 + el**2)


@pytest.mark.thorough
def test_a_scenes_gradient_matches_differences_of_the_loop():
    """In float32 on the globe, in blocks, with respect to the scene itself."""
    sources = {"lat_deg": [50.1, 50.2, 49.9], "lon_deg": [8.1, 7.8, 8.3], "height_m": [30.0, 900.0, 60.0]}
    sources |= {"power_dbm": [10.0, 14.0, 12.0], "azimuth_deg": [200.0, 150.0, 280.0]}
    victim = {"lat_deg": 50.0, "lon_deg": 8.0, "height_m": 40.0, "azimuth_deg": 20.0, "elevation_deg": 2.0}
    victim |= {"roll_deg": 10.0, "rpm": 3.0, "bandwidth_mhz": 1.0}
    widths, times = {"source": 40.0, "victim": 15.0}, np.arange(5.0)

    def loop(sources=sources, victim=victim, widths=widths):
        def antenna(side):
            return {"antenna": lambda az, el: beam(widths[side], az, el)}

        rows = [
            dict(zip(sources, row, strict=True)) | antenna("source")
            for row in zip(*sources.values(), strict=True)
        ]
        return oracle.total(oracle.links(rows, [victim | antenna("victim")], times, 3000)).sum()

    def slope(name, values, key, direction=1.0):
        step = 1e-6 if key in ("lat_deg", "lon_deg") else 1e-3
        high, low = (
            loop(**{name: values | {key: np.add(values[key], sign * step * direction)}}) for sign in (1, -1)
        )
        return (high - low) / (2 * step)

    study = scene.build(
        frequency_mhz=3000,
        transmitters=scene.transmitters(antenna=jax.tree_util.Partial(beam, widths["source"]), **sources),
        receivers=scene.receivers(antenna=jax.tree_util.Partial(beam, widths["victim"]), **victim),
    )
    found = jax.jit(jax.grad(lambda one: scene.aggregate(one, times, block_size=2).sum()))(study)
    (by_source,), (by_victim,) = found.transmitters, found.receivers
    for key in sources:
        expected = [slope("sources", sources, key, direction) for direction in np.eye(3)]
        np.testing.assert_allclose(getattr(by_source, key), expected, rtol=2e-3, err_msg=key)
    for key in victim:
        assert getattr(by_victim, key) == pytest.approx(slope("victim", victim, key), rel=2e-3), key
    for side, stations in (("source", by_source), ("victim", by_victim)):
        assert stations.antenna.args[0] == pytest.approx(slope("widths", widths, side), rel=2e-3)


def test_gradients_through_a_mask_with_sources_on_boresight_and_overhead():
    positions = np.array([[0, 5e3, 0], [0, 0, 800], [90, 4e3, 30], [400, 4e3, -20]])

    def ours(width, positions):
        cuts = jp.rectangular(width, n=2, envelope="average"), lambda el: -(el**2) / 400
        victim = scene.receivers(position_m=[0, 0, 0], antenna=jp.summed(*cuts), rpm=1, bandwidth_mhz=1)
        sources = scene.transmitters(position_m=positions, power_dbm=0)
        return scene.aggregate(scene.build(frequency_mhz=1000, transmitters=sources, receivers=victim), 0.0)[
            0
        ]

    def loop(width, positions):
        victim = {"position_m": [0, 0, 0], "bandwidth_mhz": 1}
        victim["antenna"] = lambda az, el: oracle.cosine_squared_mask(az, width) - el**2 / 400
        return oracle.total(
            oracle.links([{"position_m": p, "power_dbm": 0} for p in positions], [victim], [0], 1000)
        )

    by_width, by_position = jax.jit(jax.grad(ours, (0, 1)))(2.0, positions)
    assert by_width == pytest.approx(
        (loop(2.001, positions) - loop(1.999, positions)).item() / 0.002, rel=2e-3
    )
    assert np.isfinite(by_position).all()
    for row, axis in [(0, 0), (0, 1), (1, 2), (2, 0), (2, 2), (3, 0)]:
        step = np.zeros((4, 3))
        step[row, axis] = 0.01
        expected = (loop(2, positions + step) - loop(2, positions - step)).item() / 0.02
        assert by_position[row, axis] == pytest.approx(expected, rel=2e-3, abs=1e-8)


def test_vmap_over_scenes_and_nan_for_a_traced_value_out_of_range():
    def level(activity):
        source = scene.transmitters(position_m=[0, 1e3, 0], power_dbm=0, activity=activity)
        victim = scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1)
        return scene.aggregate(scene.build(frequency_mhz=1000, transmitters=source, receivers=victim), 0.0)[0]

    found = jax.jit(jax.vmap(level))(jnp.array([1, 0.1, 0, 1.5]))
    np.testing.assert_allclose(found, [21.5274, 11.5274, -np.inf, np.nan], atol=1e-3)


@pytest.mark.parametrize(
    ("method", "instants", "most_bytes"),
    [("direct", 10_000, 40e6), pytest.param("convolution", 1_000_000, 600e6, marks=pytest.mark.thorough)],
)
@pytest.mark.thorough
def test_memory_does_not_grow_with_the_links(method, instants, most_bytes):
    def peak(power):
        sources = scene.transmitters(east_m=1e3 + power, north_m=0, up_m=0, power_dbm=power)
        victim = scene.receivers(
            position_m=[0, 0, 0], antenna=jax.tree_util.Partial(beam, 2.0), rpm=1, bandwidth_mhz=1
        )
        study = scene.build(frequency_mhz=1000, transmitters=sources, receivers=victim)
        return scene.aggregate(study, np.arange(instants) * 0.01, method=method).max()

    lowered = jax.jit(jax.value_and_grad(peak)).lower(jax.ShapeDtypeStruct((100_000,), jnp.float32))
    compiled = lowered.compile({"xla_backend_optimization_level": 0})
    # One float for each link would be 4 GB for the direct sum, and 400 GB for the convolution.
    assert compiled.memory_analysis().temp_size_in_bytes < most_bytes


@pytest.mark.thorough
def test_the_mitigation_example_just_meets_the_criterion():
    sources = scene.transmitters(
        position_m=[[0, 3e3, 30], [9e3, 0, 30], [0, -3e4, 30]],
        azimuth_deg=[180, 270, 0],
        elevation_deg=-3,
        power_dbm=-45,
        antenna=jax.tree_util.Partial(beam, 10.0),
    )
    victim = scene.receivers(position_m=[0, 0, 30], bandwidth_mhz=1, threshold_db=-20)
    study = scene.build(frequency_mhz=1000, transmitters=sources, receivers=victim)
    plan = scene_mitigation.mitigate(study, steps=100)
    before, after = (
        scene_mitigation.excess_db(one).max() for one in (study, scene_mitigation.apply(study, plan))
    )
    assert before > 5 and -0.01 < after <= 0
    assert scene_mitigation.cost(plan) < before / 2
    assert plan["tilt_deg"][0] > 1 and plan["tilt_deg"][2] + plan["cut_db"][2] < 0.1
