import jax
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene


@pytest.mark.parametrize("first", [False, True])
def test_arrays_that_a_trace_has_used_serve_in_the_other_precision(first):
    east = np.array([1000.1, 2000.2])
    built = scene.build(
        frequency_mhz=1000,
        transmitters=scene.transmitters(east_m=east, north_m=0, up_m=0, power_dbm=np.array([0.1, 0.2])),
        receivers=scene.receivers(position_m=[0, 0, 0], bandwidth_mhz=1, antenna=jp.isotropic(np.array(3.0))),
    )
    loss_db = 20 * np.log10(4 * np.pi * east / 0.299792458)
    with jax.enable_x64(first):
        # JAX keeps its conversions for as long as the traced program lives.
        traced = jax.make_jaxpr(lambda x: [x * leaf for leaf in jax.tree.leaves(built)])(1.0)
    with jax.enable_x64(not first):
        levels = np.asarray(scene.links(built, 0.0).interference_dbm)[0]
        np.testing.assert_allclose(levels, [3.1, 3.2] - loss_db, rtol=1e-6 if first else 1e-12)
        assert levels.dtype == built.transmitters[0].position_m.dtype == (np.float32 if first else np.float64)
    np.testing.assert_allclose(scene.loss_matrix(built, lambda path: path.distance_m), [east], rtol=1e-14)
    assert traced.consts
