import errno
import os
from pathlib import Path

import click
import pytest

from jaxpattern.cli.outputs import write_output


@pytest.fixture
def cut(tmp_path, monkeypatch):
    """An input that cannot be fitted, so that an error about an output shows it was checked first."""
    monkeypatch.chdir(tmp_path)
    path = Path("cut.csv")
    path.write_text("unread")
    return path


@pytest.mark.parametrize("option", ["-o", "--plot"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_output_never_replaces_the_input(run_fit, cut, option, link):
    link(cut, "alias.png")
    outcome = run_fit(cut, option, "alias.png")
    assert outcome.exit_code == 2
    assert "it is the input file" in outcome.stderr
    assert cut.read_text() == "unread"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o ./cut.csv", "it is the input file"),
        ("-o same.png --plot ./same.png", "the file given to --output"),
        ("-o missing/model.json", "there is no folder"),
        ("-o .", "is a directory"),
        ("--plot fit.txt", "must end in one of .png"),
    ],
)
def test_bad_output_is_refused_before_the_fit(run_fit, cut, arguments, message):
    outcome = run_fit(cut, *arguments.split())
    assert outcome.exit_code == 2
    assert message in outcome.stderr


def test_a_pipe_is_not_replaced(run_fit, cut):
    os.mkfifo("pipe")
    assert "not a regular file" in run_fit(cut, "-o", "pipe").stderr


def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "model.json", tmp_path / "latest.json"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_output(link, b"new")
    assert link.is_symlink()
    assert target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o640


def test_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    target = tmp_path / "model.json"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(click.ClickException, match="No space left"):
        write_output(target, b"new")
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]
