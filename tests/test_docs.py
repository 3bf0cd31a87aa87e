import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from scripts.make_api_reference import make_page

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# Stand-ins for the files that the examples suppose a user to have.
USERS_FILES = {
    "sector.msi": "tests/io/samples/simulated.msi",
    "horn.ffe": "tests/io/samples/simulated.ffe",
    "day1.csv": "examples/simulated_azimuth.csv",
    "day2.csv": "examples/simulated_azimuth.csv",
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def commands(page):
    """Those that run on one host. The scene tests run the others, between two processes."""
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text(page), re.DOTALL)).replace("\\\n", "")
    lines = [
        line for line in blocks.splitlines() if line.startswith("jaxpattern ") and "--coordinator" not in line
    ]
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.thorough
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_shell_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, sample in USERS_FILES.items():
        shutil.copy(ROOT / sample, tmp_path / name)
    (tmp_path / "fit.json").write_text('{"pattern": {"type": "circular", "beamwidth": 3, "sll": -25}}')
    (tmp_path / "models").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for words in commands(page):
        expanded = [str(name) for word in words for name in (tmp_path.glob(word) if "*" in word else [word])]
        process = subprocess.run(
            [sys.executable, "-m", *expanded], cwd=tmp_path, capture_output=True, text=True
        )
        assert process.returncode == 0, f"{words}: {process.stderr}"


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page == "README.md" else pytest.mark.thorough)
        for page in PAGES
        if "```python" in text(page)
    ],
)
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    plt.switch_backend("agg")
    try:
        exec("\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)), {})
    finally:
        plt.close("all")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    targets = re.findall(
        r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)
    )
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


def test_the_api_reference_is_current():
    assert text("api.md") == make_page(), "run python scripts/make_api_reference.py"


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"(docs/{page})" not in text("README.md")] == ["README.md"]


def test_the_conformance_page_names_real_tests():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", text("conformance.md")))
    assert named
    assert named <= set(re.findall(r"def (test_\w+)", sources))
