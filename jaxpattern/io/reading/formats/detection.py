"""Recognising a format by its content, since extensions are shared and often wrong."""

import re
from collections.abc import Callable
from itertools import islice

from jaxpattern.io.reading.contents import Contents
from jaxpattern.io.reading.formats import cst, feko, ffd, grasp, msi, nsma, radio_mobile, splat, stk
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table.matrix import is_matrix, read_matrix
from jaxpattern.io.reading.table.reader import read_table

Reader = Callable[[Source, Options], Contents]

_HEAD_LINES = 400
# The looser signatures come last.
_FORMATS = (nsma, stk, feko, cst, msi, grasp, ffd, radio_mobile)
# Each holds rows of numbers that would pass for a table, and mean something else.
_UNSUPPORTED = {
    r"\A// ?cst farfield source": "a CST far-field source (.ffs)",
    r"^\+\+\+\+$": "a GRASP grid (.grd)",
    r"^# *[kmg]?hz +[syzgh] +(?:ma|db|ri)\b": "a Touchstone file of network parameters",
    r"numerical electromagnetics code": "a NEC listing",
    r"\Aversion https://git-lfs": "a Git LFS pointer",
}


def detect(source: Source) -> tuple[str, Reader]:
    """The name of the file's format, and its reader."""
    head = "\n".join(text.strip(' \t,;"')[:400] for _, text in islice(source.lines(), _HEAD_LINES)) + "\n"
    for module in _FORMATS:
        if re.search(module.SIGNATURE, head, re.IGNORECASE | re.MULTILINE):
            return module.NAME, module.read
    if splat.recognises(source):
        return splat.NAME, splat.read
    for signature, kind in _UNSUPPORTED.items():
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE):
            raise source.error(
                f"this is {kind}, not a pattern in a supported format",
                "Export the pattern as a table of angles and levels",
            )
    name, reader = ("matrix", read_matrix) if is_matrix(source) else ("table", read_table)
    return f"xlsx {name}" if source.sheets else name, reader
