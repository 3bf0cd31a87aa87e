"""`jaxpattern examples`: the simulated samples, for those who installed without a clone."""

from importlib import metadata
from pathlib import Path

import click

import jaxpattern
from jaxpattern.cli.outputs import write_output


@click.command("examples")
@click.argument("folder", default="examples", type=click.Path(file_okay=False, path_type=Path))
def examples_command(folder: Path) -> None:
    """Copy the simulated samples and worked studies to a folder.

    FOLDER is "examples" by default, as in the manual. A file that is there already is left as it is.
    """
    samples = _samples()
    if not samples:
        raise click.ClickException("this installation has lost its samples: install jaxpattern again")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for sample in samples:
            target = folder / sample.name
            is_taken = target.exists() or target.is_symlink()
            if not is_taken:
                write_output(target, sample.read_bytes())
            click.echo(f"{'Kept' if is_taken else 'Wrote'} {click.format_filename(target)}")
    except OSError as error:
        raise click.ClickException(f"{error.filename}: {error.strerror}") from error


def _samples() -> list[Path]:
    """Those of the clone that this code runs from, or else those that the wheel installed as data."""
    root = Path(jaxpattern.__file__).parents[1]
    if (root / "pyproject.toml").is_file():
        paths = list((root / "examples").glob("*"))
    else:
        installed = (file for one in metadata.distributions(name="jaxpattern") for file in one.files or [])
        paths = [Path(file.locate()) for file in installed if file.parent.match("jaxpattern/examples")]
    return sorted(path for path in paths if path.is_file())
