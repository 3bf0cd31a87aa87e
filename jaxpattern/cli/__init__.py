"""The `jaxpattern` command. Commands import JAX and matplotlib only once they run, so help is instant."""

import atexit
import gc
from importlib import import_module

import click

from jaxpattern import __version__

_COMMANDS = ("check", "convert", "examples", "fit", "info", "pattern", "scene")


class _Commands(click.Group):
    """Loads only the command that runs: `NAME_command` in the module NAME."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"jaxpattern.cli.{cmd_name}"), f"{cmd_name}_command")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Radar antenna patterns after Recommendation ITU-R M.1851."""
    # Importing JAX and tracing make many objects that live to the end. Searching them for garbage is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
