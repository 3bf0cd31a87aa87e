import sys

import jax.numpy as jnp
import numpy as np
import pytest

from jaxpattern.frames import to_frame


def test_columns_keep_their_order_and_types():
    levels = np.array([1.5, 2.5])
    columns = {"name": ["a", "b"], "level": levels, "count": jnp.asarray([3, 4]), "unit": "dB"}
    frame = to_frame(columns, index="name")
    levels[0] = 0
    assert frame.to_dict("index") == {
        "a": {"level": 1.5, "count": 3, "unit": "dB"},
        "b": {"level": 2.5, "count": 4, "unit": "dB"},
    }
    assert frame["count"].dtype.kind == "i"


def test_the_error_without_pandas_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"jaxpattern\[pandas\]"):
        to_frame({"level": [1]})
