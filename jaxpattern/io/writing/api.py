"""The entry points for writing a pattern."""

import os
import re
import unicodedata
import warnings
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from jaxpattern.io.cut import PLANES
from jaxpattern.io.errors import PatternFileWarning
from jaxpattern.io.reading.antenna import check_gain
from jaxpattern.io.reading.options import parse_frequency, parse_plane
from jaxpattern.io.writing.atomic import write_atomic
from jaxpattern.io.writing.csv_table import csv_text
from jaxpattern.io.writing.msi import msi_text
from jaxpattern.io.writing.radio_mobile import radio_mobile_text
from jaxpattern.io.writing.stk import stk_text
from jaxpattern.io.writing.subject import describe, with_gain
from jaxpattern.quantities import magnitude

FORMATS = ("csv", "msi", "stk", "radiomobile")
_SUFFIXES = {
    ".csv": "csv",
    ".msi": "msi",
    ".pln": "msi",
    ".stk": "stk",
    ".pattern": "stk",
    ".ant": "radiomobile",
}
_LARGEST_STEP = 45


class Rendered(NamedTuple):
    """A file's bytes, and what the format loses or had to assume."""

    content: bytes
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Rendered(content=<{len(self.content):,} bytes>, warnings={self.warnings!r})"


def format_of(path: str | os.PathLike[str]) -> str | None:
    """The format that an extension stands for, if any."""
    return _SUFFIXES.get(Path(path).suffix.lower())


def render_pattern(
    model: Any,
    format: str,
    *,
    step: float | None = None,
    plane: str | None = None,
    gain: float | None = None,
    frequency: float | str | None = None,
    name: str | None = None,
) -> Rendered:
    """Make the content of a pattern file, without writing it.

    Args:
        model: A cut model, an antenna, a fit result (its `.pattern`), a `Cut`, an (azimuth, elevation)
            pair of them, or a function of one angle or two.
        format: "csv", "msi", "stk" or "radiomobile".
        step: The degrees between samples. By default it suits the beam, but is 1° for MSI and Radio Mobile.
        plane: "azimuth" or "elevation": the plane that a cut lies in, or the one cut of an antenna to write.
        gain: The peak gain in dBi, which replaces the model's own.
        frequency: For MSI's header, in MHz or as in "2.8 GHz". By default a `Cut`'s own.
        name: For MSI's header.

    Returns:
        The pair `(content, warnings)`: the file's bytes, and a sentence for each thing that the format loses.

    Raises:
        ValueError: An argument is out of range, or the format cannot hold it.

    Example:
        >>> import jaxpattern as jp
        >>> content, warnings = jp.io.render_pattern(jp.read_cut("examples/simulated_azimuth.csv"), "csv")
        >>> content.splitlines()[0]
        b'azimuth_deg,gain_dbi'
    """
    kind = re.sub("[ _-]", "", str(format).lower())
    if kind not in FORMATS:
        raise ValueError(f"format={format!r} is not known: use one of {', '.join(FORMATS)}")
    step, gain = magnitude("step", step, "deg"), check_gain(gain)
    if step is not None and not (isinstance(step, Real) and 0 < float(step) <= _LARGEST_STEP):
        raise ValueError(f"step={step!r} must be above 0 and at most {_LARGEST_STEP} degrees")
    if (named := parse_plane(plane)) not in (None, *PLANES):
        raise ValueError(f"plane={plane!r} cannot be written: use azimuth or elevation")
    first = model[0] if isinstance(model, tuple | list) and model else model
    mhz = getattr(first, "frequency_mhz", None) if frequency is None else parse_frequency(frequency)

    subject = describe(model, named and str(named))
    subject = subject if gain is None else with_gain(subject, gain)
    if kind == "msi":
        text = msi_text(subject, step, _one_ascii_line(name), mhz)
    else:
        writer = {"csv": csv_text, "stk": stk_text, "radiomobile": radio_mobile_text}
        text = writer[kind](subject, step)
    return Rendered(text.encode("ascii"), tuple(dict.fromkeys(subject.warnings)))


def write_pattern(
    path: str | os.PathLike[str], model: Any, format: str | None = None, **options: Any
) -> None:
    """Write a pattern to a file for another tool. The file is either written whole, or left as it was.

    It issues a `PatternFileWarning` for each thing that the format loses.

    Args:
        path: The file to write.
        model: A cut model, an antenna, a fit result, a `Cut`, an (azimuth, elevation) pair of them, or a
            function of one angle or two.
        format: "csv", "msi", "stk" or "radiomobile". By default it follows from the extension: .csv, .msi or
            .pln, .stk or .pattern, and .ant for Radio Mobile.
        **options: Those of `jaxpattern.io.render_pattern`: `step` in degrees, `plane`, `gain` in dBi,
            `frequency` in MHz, and `name`.

    Raises:
        ValueError: An argument is out of range, or the format cannot hold it.

    Example:
        >>> import jaxpattern as jp
        >>> jp.write_pattern("sector.msi", jp.f1336(18, 65), frequency=2600)
    """
    if not (format := format or format_of(path)):
        raise ValueError(f"the extension of {path} names no format: give format= one of {', '.join(FORMATS)}")
    rendered = render_pattern(model, format, **{"name": Path(path).stem, **options})
    write_atomic(path, rendered.content)
    for warning in rendered.warnings:
        warnings.warn(f"{path}: {warning}", PatternFileWarning, stacklevel=2)


def _one_ascii_line(name: str | None) -> str:
    plain = unicodedata.normalize("NFKD", name or "").encode("ascii", "ignore").decode()
    return " ".join(re.findall("[!-~]+", plain))[:100] or "pattern"
