"""The options that every command takes for reading a pattern file."""

import csv
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from jaxpattern.io import Cut, Raster, read_cut, read_raster
from jaxpattern.io.reading.options import ANGLE_UNITS, BORESIGHTS, UNITS, parse_frequency, parse_plane


def _parse_columns(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    # A comma within an index, as in data[:,0], parts no columns.
    guarded = re.sub(r"\[[^\[\]]*\]", lambda index: index[0].replace(",", "\x01"), text)
    rows = csv.reader(guarded.splitlines(), skipinitialspace=True)
    names = [name.strip().replace("\x01", ",") for row in rows for name in row]
    if len(names) not in (2, 3) or not all(names):
        raise click.BadParameter(
            f"{text!r} is not two columns, or three for a raster; write for example 0,2 or azimuth,gain"
        )
    return tuple(int(name) if name.isdecimal() else name for name in names)


def _checked_by(parse: Callable[[str], object]) -> Callable[..., str | None]:
    def check(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
        try:
            if text is not None:
                parse(text)
        except ValueError as error:
            raise click.BadParameter(re.sub(r"^\w+=", "", str(error))) from None
        return text

    return check


_OPTIONS: dict[str, dict[str, Any]] = {
    "plane": {
        "metavar": "PLANE",
        "callback": _checked_by(parse_plane),
        "help": "The cut: azimuth, elevation, a phi in degrees, or a cone such as theta=60.",
    },
    "frequency": {
        "metavar": "MHZ",
        "callback": _checked_by(parse_frequency),
        "help": "The frequency to read, in MHz or with a unit (2.8GHz).",
    },
    "columns": {
        "metavar": "ANGLE,LEVEL",
        "callback": _parse_columns,
        "help": "The columns to read, by name, index from 0 or variable's path; AZ,EL,LEVEL for a raster.",
    },
    "select": {
        "metavar": "LABEL",
        "help": "A polarisation, beam, block or group, by label or number from 1.",
    },
    "sheet": {"metavar": "NAME", "help": "A workbook's sheet, by name or by number from 1."},
    "unit": {
        "type": click.Choice(UNITS),
        "help": "Levels are dB, linear power, linear field, or dB below the peak. Overrides the header.",
    },
    "angle_unit": {"type": click.Choice(ANGLE_UNITS), "help": "Overrides the header."},
    "two_way": {"is_flag": True, "help": "The levels passed the antenna twice: halve them in dB."},
    "boresight": {
        "type": click.Choice(BORESIGHTS),
        "help": "The axis that a theta/phi pattern looks along, if not the one nearest its beam.",
    },
}


def reader_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, and pass them to the command as one dictionary, `reading`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **keywords: Any) -> Any:
        reading = {name: keywords.pop(name) for name in _OPTIONS}
        return command(*arguments, reading=reading, **keywords)

    for name, settings in reversed(_OPTIONS.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(gathered)
    return gathered


@contextmanager
def reported() -> Iterator[None]:
    """Turn a bad file or value into a message without a traceback."""
    try:
        yield
    except ValueError as error:
        raise click.ClickException(_as_typed(str(error))) from error


def _as_typed(message: str) -> str:
    """The library's `step=7 is …` as `--step 7 is …`, if the user gave that option that value."""
    context, match = click.get_current_context(silent=True), re.match(r"(\w+)=('?)(\S+?)\2 ", message)
    if context is None or match is None:
        return message
    name, text, value = match[1], match[3], context.params.get(match[1])
    flag = f"--{name.replace('_', '-')}"
    spellings = {str(value), f"{value:g}"} if isinstance(value, float) else {str(value)}
    if text in spellings and any(flag in option.opts for option in context.command.params):
        return f"{flag} {text} {message[match.end() :]}"
    return message


def load_cut(file: Path, reading: Mapping[str, Any], **overrides: Any) -> Cut:
    with reported():
        return read_cut(file, **{**reading, **overrides})


def load_raster(file: Path, reading: Mapping[str, Any]) -> Raster:
    if reading["plane"] is not None:
        raise click.BadParameter("a raster is read whole, and not in one plane", param_hint="--plane")
    with reported():
        return read_raster(file, **{name: value for name, value in reading.items() if name != "plane"})
