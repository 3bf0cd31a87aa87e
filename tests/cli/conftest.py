import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from jaxpattern.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def sample():
    return ROOT / "examples" / "simulated_azimuth.csv"


def runner_for(command, monkeypatch):
    """Run a command in this process, without changing JAX's settings or the user's cache."""
    monkeypatch.setattr(f"jaxpattern.cli.{command}.enable_compilation_cache", lambda: None)

    def run(*arguments, charset="utf-8"):
        runner = CliRunner(charset=charset, env={"COLUMNS": "100", "FORCE_COLOR": None})
        return runner.invoke(main, [command, *map(str, arguments)], catch_exceptions=False)

    return run


@pytest.fixture
def run_fit(monkeypatch):
    return runner_for("fit", monkeypatch)


@pytest.fixture
def run_check(monkeypatch):
    return runner_for("check", monkeypatch)


@pytest.fixture
def run_python(tmp_path):
    """Run a fresh interpreter whose home folder is a temporary one."""

    def run(*arguments, **variables):
        inherited = {key: value for key, value in os.environ.items() if "CACHE" not in key}
        environment = {**inherited, "HOME": str(tmp_path / "home"), **variables}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=True)

    return run
