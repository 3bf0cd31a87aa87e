import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text(page)])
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


def test_the_conformance_page_names_real_tests():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", text("conformance.md")))
    assert named
    assert named <= set(re.findall(r"def (test_\w+)", sources))
