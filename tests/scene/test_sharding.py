"""JAX fixes its number of CPU devices when it starts, so the comparisons run in a process of their own."""

import os
import subprocess
import sys
import warnings

import jax
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene


def make_scene(victims, sources, trials):
    """Each link has a loss of its own, and each receiver a random phase."""
    return scene.build(
        frequency_mhz=1000,
        trials=trials,
        transmitters=scene.transmitters(east_m=np.arange(1, sources + 1), north_m=9, up_m=0, power_dbm=0),
        receivers=scene.receivers(
            position_m=[0, 0, 0], count=victims, bandwidth_mhz=1, rpm=1, antenna=lambda az, el: az / 20
        ),
        path_loss=np.random.default_rng(0).uniform(90, 120, (victims, sources)),
    )


def compare_one_device_with_three():
    assert jax.device_count() == 3
    # The longest axis is the one shared out, and three divides none of them.
    for sizes in [(7, 4, 5), (4, 7, 5), (4, 5, 7)]:
        study = make_scene(*sizes)
        powers = 10 ** (np.asarray(scene.links(study).i_n_db, float) / 10)
        for index, result in enumerate(scene.run(study, devices="all", block_size=8).receivers):
            mine = powers[:, index]
            np.testing.assert_allclose(result.series_db, 10 * np.log10(mine.sum(axis=1)), atol=1e-4)
            np.testing.assert_allclose(
                result.single_entry_series_db, 10 * np.log10(mine.max(axis=1)), atol=1e-4
            )
            worst, column = result.worst_transmitters[0], mine[:, mine.mean(axis=0).argmax()]
            expected = 10 * np.log10([column.mean(), column.max()])
            np.testing.assert_allclose([worst.mean_i_n_db, worst.max_i_n_db], expected, atol=1e-4)

    def level(power_dbm):
        sources = study.transmitters[0].replace(power_dbm=power_dbm)
        return scene.aggregate(study.replace(transmitters=sources), devices=3).sum()

    # A dB more from one source raises the aggregate by that source's share of it.
    shares = (powers / powers.sum(axis=2, keepdims=True)).sum(axis=(0, 1))
    np.testing.assert_allclose(jax.jit(jax.grad(level))(np.zeros(5)), shares, rtol=1e-4)


def compare_convolution_on_three_devices():
    random = np.random.default_rng(0)
    east, north, power = random.uniform(-9e3, 9e3, (3, 1000)) * [[1], [1], [1e-3]]
    antenna = jp.summed(lambda az: -60 * az**2 / (400 + az**2), lambda el: -(el**2), gain=30)
    study = scene.build(
        frequency_mhz=1000,
        transmitters=scene.transmitters(east_m=east, north_m=north, up_m=0, power_dbm=power),
        receivers=scene.receivers(position_m=[0, 0, 9], bandwidth_mhz=1, rpm=12, antenna=antenna),
        trials=100,
        method="convolution",
    )
    powers = 10 ** (np.asarray(scene.links(study).i_n_db[:, 0], float) / 10)
    result = scene.run(study, devices="all")[0]
    np.testing.assert_allclose(result.series_db, 10 * np.log10(powers.sum(axis=1)), atol=1e-3)
    np.testing.assert_allclose(result.single_entry_series_db, 10 * np.log10(powers.max(axis=1)), atol=1e-3)
    assert result.worst_transmitters[0].name == f"tx{powers.sum(axis=0).argmax() + 1}"

    def level(power_dbm):
        sources = study.transmitters[0].replace(power_dbm=power_dbm)
        return scene.aggregate(study.replace(transmitters=sources), devices=3).sum()

    shares = (powers / powers.sum(axis=1, keepdims=True)).sum(axis=0)
    np.testing.assert_allclose(jax.jit(jax.grad(level))(power), shares, rtol=1e-3)


@pytest.mark.thorough
def test_three_devices_give_the_result_and_gradient_of_one():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    environment["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"  # Compiling takes far longer than these sums.
    command = [sys.executable, "-W", "error", "-m", "tests.scene.test_sharding"]
    root = __file__.rpartition("tests")[0]
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr


def test_more_devices_than_there_are():
    with pytest.raises(scene.SceneError, match="a number from 1 to"):
        scene.aggregate(make_scene(1, 1, 1), devices=999)


if __name__ == "__main__":
    warnings.simplefilter("ignore", scene.SceneWarning)  # These antennas are no real ones.
    compare_one_device_with_three()
    compare_convolution_on_three_devices()
