import gc
import os
from pathlib import Path

# The tests' matrices are small, and BLAS threads that wait for a busy core make them several times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import pytest

PUBLIC_DATA = Path(os.environ.get("JAXPATTERN_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PUBLIC_PATTERNS = Path(os.environ.get("JAXPATTERN_TEST_PATTERNS", PUBLIC_DATA.parent / "public" / "patterns"))
PUBLIC_PROPAGATION = Path(
    os.environ.get("JAXPATTERN_TEST_PROPAGATION", PUBLIC_DATA.parent / "public" / "propagation")
)


def _present(folder, variable):
    if not folder.is_dir():
        reason = f"no public pattern files at {folder}; set {variable}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's pattern files, which are not part of this repository."""
    return _present(PUBLIC_DATA, "JAXPATTERN_TEST_DATA")


@pytest.fixture(scope="session")
def public_patterns():
    """The folder of other people's radar patterns, as tables and array files. It is read in place too."""
    return _present(PUBLIC_PATTERNS, "JAXPATTERN_TEST_PATTERNS")


@pytest.fixture(scope="session")
def public_propagation():
    """The folder of the propagation models' validation cases and one SRTM tile, read in place too."""
    return _present(PUBLIC_PROPAGATION, "JAXPATTERN_TEST_PROPAGATION")


@pytest.fixture(scope="module", autouse=True)
def _spare_the_collector():
    """JAX's caches grow to millions of objects, which each full collection would otherwise walk again."""
    gc.freeze()


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield
