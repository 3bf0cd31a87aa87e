import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxpattern as jp


def test_version_1_files_open_whole():
    saved = json.loads((Path(__file__).parent / "formats" / "model-v1.json").read_text())
    models = [jp.from_dict(entry) for entry in saved]
    assert [jp.to_dict(model) for model in models] == saved
    np.testing.assert_allclose(
        [model(3.0) for model in models], [-25.619, -26.522, -47.064, -41.351], atol=1e-3
    )


def test_version_1_antennas_open_whole():
    saved = json.loads((Path(__file__).parent / "formats" / "antennas-v1.json").read_text())
    assert [jp.to_dict(jp.from_dict(entry)) for entry in saved] == saved


def test_arrays_survive_json():
    model = jp.rectangular(jnp.array([1.1, 2.2]), sll=jnp.float32(-13.2))
    saved = json.loads(json.dumps(jp.to_dict(model)))
    assert saved == {"format_version": 1, "type": "rectangular", "beamwidth": [1.1, 2.2], "sll": -13.2}
    np.testing.assert_array_equal(jp.from_dict(saved)(0.7), model(0.7))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "dictionary"),
        ({"pattern": {}}, "under 'pattern'"),
        ({"type": "linear_array", "count": 2, "weights": {"real": [1, 2], "imag": [1]}}, "weights: real has"),
        ({"type": "dish"}, "'circular'"),
        ({"type": "circular"}, "needs 'beamwidth'"),
        ({"type": "circular", "beamwith": 1}, "did you mean 'beamwidth'"),
        ({"type": "circular", "beamwidth": None}, "not a number"),
        ({"type": "circular", "beamwidth": 1, "format_version": 2}, "upgrade"),
    ],
)
def test_bad_dictionaries_name_the_cause(data, message):
    with pytest.raises(ValueError, match=message):
        jp.from_dict(data)
