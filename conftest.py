"""What the doctests need, and share with the tests. The tests' own fixtures are in tests/conftest.py."""

import os
import shutil
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Nearly every example compiles a kernel, so doctests are thorough unless their path is asked for."""
    for item in items:
        if isinstance(item, pytest.DoctestItem) and not config.option.file_or_dir:
            item.add_marker(pytest.mark.thorough)


@pytest.fixture(autouse=True)
def _users_folder(request):
    """A doctest runs as a user would after `jaxpattern examples`, and leaves no file or figure behind."""
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "examples", folder / "examples")
        request.getfixturevalue("monkeypatch").chdir(folder)
        request.getfixturevalue("quick_compiling")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def quick_compiling():
    """For tests whose sums take far less time than their compilation."""
    import jax  # Not at the top: tests/conftest.py sets JAX's environment first.

    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
