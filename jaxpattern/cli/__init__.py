"""The `jaxpattern` command. Commands import JAX and matplotlib only once they run, so help is instant."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from jaxpattern import __version__
from jaxpattern.cli.interrupts import stop_on_interrupt
from jaxpattern.cli.streams import guarded_streams

_COMMANDS = ("check", "convert", "examples", "fit", "info", "pattern", "scene")


class _Commands(click.Group):
    """Guards every command, and loads only the one that runs: `NAME_command` in the module NAME."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **settings: Any) -> Any:  # type: ignore[override]
        # A notebook or a test that calls a command keeps its own signals and streams.
        if sys.stdout is not sys.__stdout__ or not settings.get("standalone_mode", True):
            return super().main(args, *more, **settings)
        stop_on_interrupt()
        warnings.formatwarning = _plain_warning
        words = sys.argv[1:] if args is None else args
        with guarded_streams(_failure_status(words[0] if words else None)):
            return super().main(args, *more, **settings)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (MemoryError, RuntimeError) as error:
            if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
                raise
            failure = click.ClickException("there is not enough memory: make the input smaller, or split it")
            failure.exit_code = _failure_status(ctx.invoked_subcommand)  # type: ignore[misc]
            raise failure from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"jaxpattern.cli.{cmd_name}"), f"{cmd_name}_command")


def _failure_status(command: str | None) -> int:
    # The status 1 of `check` would say that the mask does not cover the cut.
    return 2 if command == "check" else 1


def _plain_warning(message: Warning | str, *_place: Any, **_more: Any) -> str:
    """A warning that no command collects is shown without a line of our source."""
    return f"Warning: {message}\n"


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Model radar antennas by Recommendation ITU-R M.1851, and find the interference into them.

    \b
    To start, copy out the samples, and try a fit and a study:
      jaxpattern examples
      jaxpattern fit examples/simulated_azimuth.csv
      jaxpattern scene examples/scene.toml

    `jaxpattern COMMAND --help` describes one command.
    """
    # Importing JAX and tracing make many objects that live to the end. Searching them for garbage is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Left to itself, JAX takes three quarters of a GPU's memory as it starts, however small the job.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
