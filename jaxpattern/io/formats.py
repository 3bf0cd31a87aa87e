"""Recognising a file's format by its content, since extensions are shared and often wrong."""

import re

from jaxpattern.io.source import Source

_HEAD_LINES = 2000
_NUMBER = r"[-+]?\d[\d.]*(?:e[-+]?\d+)?"

# Each of these holds rows of numbers that would pass for a table, and mean something else.
_SIGNATURES = {
    "MSI/Planet": r"^(?:horizontal|vertical)[ \t]+\d+$",
    "NSMA": r"^(?:revnum|patcut|gunits|nupoin):?,",
    "STK": r"^(?:stk\.v\.\d|patterndata$|elevationazimuthcuts)",
    "FEKO": r"^##file type:",
    "CST far-field": r"^(?:theta|elev\.) *\[deg\.\] +(?:phi|azim\.) *\[deg\.\].*\n-{10}",
    "GRASP": rf"^(?:{_NUMBER} +){{4}}-?\d(?: +[12] +[23])?\n(?:{_NUMBER} +){{3}}{_NUMBER}\n(?:\S+ +){{3}}\S+$"
    r"|\Afield data in cuts",
    "HFSS .ffd": rf"\A(?:{_NUMBER} +{_NUMBER} +\d+\n){{2}}(?:freq|(?:{_NUMBER} +){{3}}{_NUMBER}$)",
    "ETS-Lindgren chamber": r"\Atest method,",
    "Radio Mobile": r"\A(?:-?\d+(?:\.\d+)?\n){359}|\A(?:(?:-\d\d?|0)(?:,\d+)?\n){359}",
}


def foreign_format(source: Source) -> str | None:
    """The name of the antenna tool's format that the file is in, or None for a plain table."""
    head = "\n".join(line.strip()[:200] for _, line in source.lines(1, _HEAD_LINES))
    for name, signature in _SIGNATURES.items():
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE):
            return name
    return None
