import os
from pathlib import Path

import jax
import pytest

PUBLIC_DATA = Path(os.environ.get("JAXPATTERN_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's pattern files, which are not part of this repository."""
    if not PUBLIC_DATA.is_dir():
        reason = f"no public pattern files at {PUBLIC_DATA}; set JAXPATTERN_TEST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return PUBLIC_DATA


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield
