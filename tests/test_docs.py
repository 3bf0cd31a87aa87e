import json
import re
import runpy
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner

import jaxpattern as jp
from jaxpattern.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [
    path.relative_to(ROOT).as_posix() for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
]
NOTEBOOKS = [path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
# Stand-ins for the files that the examples suppose a user to have.
USERS_FILES = {
    "sector.msi": "tests/io/samples/simulated.msi",
    "horn.ffe": "tests/io/samples/simulated.ffe",
    "stations.csv": "examples/stations.csv",
    **dict.fromkeys(("day1.csv", "day2.csv", "azimuth.csv", "echo.csv"), "examples/simulated_azimuth.csv"),
}


def text(page):
    content = (ROOT / page).read_text(encoding="utf-8")
    if page in NOTEBOOKS:
        cells = json.loads(content)["cells"]
        return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return content


def prose(page):
    return re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)


def leads_somewhere(folder, target):
    """Whether the file exists, and has the heading that an anchor names, as GitHub spells anchors."""
    name, _, anchor = target.partition("#")
    path = (folder / name).resolve()
    if not (anchor and path.exists()):
        return path.exists()
    headings = re.findall(r"^#+ (.*)", prose(path.relative_to(ROOT.resolve()).as_posix()), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL))


def commands(script):
    """Those that run on one host. The scene tests run the others, between two processes."""
    lines = map(str.strip, script.replace("\\\n", "").splitlines())
    return [line for line in lines if line.startswith("jaxpattern ") and "--coordinator" not in line]


def without_spacing(lines):
    return " ".join(lines.split())


@pytest.fixture
def run_as_user(tmp_path, monkeypatch, quick_compiling):
    """Run commands in a folder with a user's files. They share this process, to compile each kernel once."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, sample in USERS_FILES.items():
        shutil.copy(ROOT / sample, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    for name in ("fit.json", "model.json"):
        Path(name).write_text('{"pattern": {"type": "circular", "beamwidth": 3, "sll": -25}}')
    Path("mask.json").write_text('{"type": "rectangular", "beamwidth": 10, "n": 0, "envelope": "peak"}')
    Path("models").mkdir()
    azimuth, elevation = np.mgrid[-6:6.1:0.4, -12:12.1:0.8].reshape(2, -1)
    levels = 20 * np.log10(abs(np.sinc(azimuth / 2.3) * np.sinc(elevation / 4.7)) + 1e-3)
    table = np.column_stack([azimuth, elevation, levels])
    np.savetxt("scan.csv", table, "%.2f", ",", header="azimuth_deg,elevation_deg,gain_db")
    np.savetxt("elevation.csv", table[abs(azimuth) < 0.1, 1:], "%.2f", ",", header="elevation_deg,gain_db")
    for module in ("check", "convert", "fit", "pattern", "scene_devices"):
        monkeypatch.setattr(f"jaxpattern.cli.{module}.enable_compilation_cache", lambda: None)

    def run(line):
        words = shlex.split(line, comments=True)[1:]
        expanded = [str(name) for word in words for name in (Path().glob(word) if "*" in word else [word])]
        result = CliRunner().invoke(main, expanded, catch_exceptions=False)
        assert result.exit_code == ("exits with status 1" in line), f"{line}: {result.output}"
        assert words[0] != "scene" or "Warning" not in result.stderr, f"{line}: {result.stderr}"
        return result.output

    return run


@pytest.mark.thorough
@pytest.mark.parametrize("page", [page for page in PAGES if commands(blocks(page, "sh"))])
def test_shell_examples_run(page, run_as_user):
    lines = commands(blocks(page, "sh"))
    if scene := blocks(page, "toml"):
        Path("study.toml").write_text(scene, encoding="utf-8")
        assert any("study.toml" in line for line in lines)
    printed = without_spacing(" ".join(map(run_as_user, lines)))
    if "/tutorials/" in page or page.endswith("worked-studies.md"):
        shown = map(without_spacing, blocks(page, "text").splitlines())
        assert [line for line in shown if line not in printed] == []


@pytest.mark.thorough
@pytest.mark.parametrize("command", ["check", "convert", "fit", "pattern", "scene"])
def test_examples_in_the_help_run(command, run_as_user):
    lines = commands(CliRunner().invoke(main, [command, "--help"]).stdout)
    assert lines
    for line in lines:
        run_as_user(line)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page == "README.md" else pytest.mark.thorough)
        for page in PAGES
        if "```python" in text(page)
    ],
)
def test_python_examples_run(page, monkeypatch, quick_compiling):
    monkeypatch.chdir(ROOT)
    plt.switch_backend("agg")
    try:
        exec(blocks(page, "python"), {})
    finally:
        plt.close("all")


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS)
def test_links_lead_to_files_and_headings(page):
    path = ROOT / page
    targets = re.findall(r"\]\((?!https?:)([^)\s]+)", prose(page))
    targets = [path.name + target if target.startswith("#") else target for target in targets]
    assert [target for target in targets if not leads_somewhere(path.parent, target)] == []


def test_pages_named_in_the_source_exist():
    folders = ("jaxpattern", "fitting", "benchmarks", "examples", "scripts", "tests")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    sources = [path.read_text("utf-8") for path in files if path.suffix in (".py", ".toml", ".html")]
    named = set(re.findall(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?", "\n".join(sources)))
    assert named
    assert [name for name in named if not leads_somewhere(ROOT, name)] == []


def test_the_readme_lists_every_page():
    table = text("README.md").partition("\n## Manual\n")[2]
    assert [page for page in PAGES + NOTEBOOKS if f"({page})" not in table] == ["README.md"]


def test_every_image_is_shown():
    pages = "".join(map(text, PAGES))
    assert [path.name for path in (ROOT / "docs/images").iterdir() if f"/{path.name})" not in pages] == []


def test_the_python_reference_has_every_public_name():
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/reference/api/*.rst"))
    modules = re.findall(r"automodule:: (\S+)", pages)
    shown = {name for module in modules for name in import_module(module).__all__}
    assert {name for name in jp.__all__ if f"jaxpattern.{name}" not in modules} <= shown


def test_the_citation_has_the_present_version():
    assert f"\nversion: {jp.__version__}\n" in text("CITATION.cff")


def test_the_conformance_page_names_real_tests():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", text("docs/explanation/conformance.md")))
    assert named
    assert named <= set(re.findall(r"def (test_\w+)", sources))


def test_the_site_finds_what_a_page_would_load_from_a_network(tmp_path):
    pytest.importorskip("latex2mathml", reason="it needs the docs extra")
    find = runpy.run_path(ROOT / "docs/site/offline.py")["remote_addresses"]
    loaded = '<script src="https://a.test/x.js"></script><link rel="stylesheet" href="//b.test/x.css">'
    (tmp_path / "page.html").write_text(f'{loaded}<a href="https://c.test">A link</a><img src="own.png">')
    (tmp_path / "style.css").write_text("@import url('https://d.test/font'); p { background: url(own.png) }")
    found = {address for _, address in find(tmp_path)}
    assert found == {"https://a.test/x.js", "//b.test/x.css", "https://d.test/font"}
