"""The `jaxpattern` command. Commands import JAX and matplotlib only once they run, so help is instant."""

import click

from jaxpattern import __version__
from jaxpattern.cli.fit import fit_command


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Radar antenna patterns after Recommendation ITU-R M.1851."""


main.add_command(fit_command)
