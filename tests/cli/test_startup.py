import pytest

from jaxpattern.cli.cache import cache_folder

COMPILE = """
from jaxpattern.cli.cache import enable_compilation_cache
enable_compilation_cache()
import jax
print(jax.jit(lambda x: x + 1)(1))
"""


def test_help_imports_neither_jax_nor_matplotlib(run_python):
    process = run_python("-X", "importtime", "-m", "jaxpattern", "fit", "--help", PYTHONIOENCODING="ascii")
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "--two-way" in process.stdout
    assert "click" in imported
    assert not imported & {"jax", "matplotlib"}


def test_version(run_python):
    assert run_python("-m", "jaxpattern", "--version").stdout.startswith("jaxpattern, version ")


def test_cache_goes_to_the_xdg_folder(run_python, tmp_path):
    run_python("-c", COMPILE, XDG_CACHE_HOME=str(tmp_path))
    assert any((tmp_path / "jaxpattern").iterdir())


@pytest.mark.thorough
def test_jax_variable_wins_and_may_be_unusable(run_python, tmp_path):
    (tmp_path / "file").touch()
    folders = {"XDG_CACHE_HOME": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "file" / "cache")}
    process = run_python("-c", COMPILE, **folders)
    assert process.stdout == "2\n"
    assert "cache" not in process.stderr
    assert not (tmp_path / "jaxpattern").exists()


@pytest.mark.thorough
def test_unusable_cache_folder_is_skipped(run_python, tmp_path):
    (tmp_path / "jaxpattern").touch()
    process = run_python("-c", COMPILE, XDG_CACHE_HOME=str(tmp_path))
    assert process.stdout == "2\n"
    assert "cache" not in process.stderr


@pytest.mark.parametrize("value", ["", "relative/folder"])
def test_invalid_xdg_folder_falls_back_to_home(monkeypatch, tmp_path, value):
    monkeypatch.setenv("XDG_CACHE_HOME", value)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache_folder().is_relative_to(tmp_path)
